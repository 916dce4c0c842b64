"""Read a result back from its folder. None of the code that the folder holds is run."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import cast

import pandas as pd
import pyarrow as pa

from analysis.errors import InputError
from analysis.summary import Summary
from sweep.methods import is_reweighted
from sweep.results.analysing import analyse_run
from sweep.results.result import Result
from sweep.store.folder import (
    EXPERIMENT,
    FAMILY,
    OPTIONAL_TABLES,
    RUN,
    SUMMARY,
    TABLES,
    kind_of,
    open_marker,
)
from sweep.store.places import to_read
from sweep.store.run import Store, open_store

log = logging.getLogger("sweep")


def load_run(folder: str | Path) -> Result:
    """Open a folder that a user names, and refuse any that does not hold a single result."""
    with to_read(folder) as place:
        return replace(open_result(place.path), folder=place.named)


def open_result(folder: Path) -> Result:
    """Open the folder of one run or of one analysis, with a warning of any known fault."""
    return warned_of_fault(read_result(folder), folder)


def warned_of_fault(result: Result, folder: Path) -> Result:
    fault = result.summary["fault"]
    if fault:
        log.warning("%s: %s", folder, fault)
    return result


def read_result(folder: Path) -> Result:
    """Read a result. A run that is unfinished or lacks a file is analysed from its readings."""
    kind = kind_of(folder)
    if kind is None:
        raise InputError(f"{folder} holds no results; give a folder that was passed to --out")
    if kind == FAMILY:
        raise InputError(f"{folder} holds a set of runs; give one of the folders in it")
    if kind == EXPERIMENT:
        raise InputError(f"{folder} holds an experiment; give the folder of its run")
    store = open_store(folder) if kind == RUN else None
    if store and not store.manifest["finished"]:
        log.warning("%s is unfinished; using the readings so far", folder)
        return analyse_run(store, run_code=False)
    try:
        return _as_written(folder, store)
    except (OSError, KeyError, InputError, pa.ArrowException) as error:
        if store is None:
            raise InputError(
                f"{folder} cannot be read ({error}); analyse its table again"
            ) from None
        log.warning("%s has a damaged or missing result file; using its parts", folder)
        return analyse_run(store, run_code=False)


def _as_written(folder: Path, store: Store | None) -> Result:
    marker = open_marker(folder, SUMMARY)
    if marker is None:
        raise FileNotFoundError(folder / SUMMARY)
    if not Summary.__required_keys__ <= marker.keys():
        raise KeyError(min(Summary.__required_keys__ - marker.keys()))
    summary = cast(Summary, marker)
    read_twice = store and len(store.spec.meter.exponents) > 1
    wanted = [name for name in TABLES if read_twice or name != "second_meter"]
    wanted += [name for name in OPTIONAL_TABLES if (folder / f"{name}.parquet").exists()]
    if is_reweighted(marker) and marker["reweighting"]["powers"]:
        wanted.append("resamples")
    tables = {name: pd.read_parquet(folder / f"{name}.parquet") for name in wanted}
    return Result(summary=summary, spec=store.spec if store else None, folder=folder, **tables)
