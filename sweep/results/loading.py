"""Make a result from the readings that a run has kept, or read one back from its folder."""

import logging
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from actors.economies.design import Mixing
from actors.job import CHECK
from actors.recorder import STEPS
from analysis.analyse import Analysis, analyse
from analysis.errors import InputError
from analysis.verdicts.base import Run
from analysis.verdicts.overall import sentences
from sweep.results.exact import exact_answer
from sweep.results.experiment import Experiment, load_experiment
from sweep.results.holdings import holdings_tables
from sweep.results.replicas import pool, pool_any
from sweep.results.result import Result, Variants
from sweep.results.reweighted import reweighted
from sweep.schedule.plan import Plan, check_exponent, exponents_of
from sweep.spec.model import design_of
from sweep.store.folder import (
    EXPERIMENT,
    FAMILY,
    FORMAT_VERSION,
    OPTIONAL_TABLES,
    RUN,
    SUMMARY,
    TABLES,
    kind_of,
    read_marker,
)
from sweep.store.run import Store

_FEWER_CHECKS = (
    "these results are from a release that made fewer checks; run the same command again, which "
    "keeps the readings"
)
log = logging.getLogger("sweep")


def wrap(analysis: Analysis, versions: list[dict[str, str]], **more: Any) -> Result:
    summary = {"format_version": FORMAT_VERSION} | analysis.summary | {"versions": versions}
    fields: dict[str, Any] = vars(analysis) | {"summary": summary} | more
    return Result(**fields)


def _how_measured(store: Store) -> dict[str, str | None]:
    """Keys of the summary that come from the run, and not from its readings."""
    mixing = design_of(store.spec).mixing
    if mixing and store.manifest["format_version"] == 1:
        mixing = Mixing.AT_FIRST  # its release knew no other way
    return {"mixing": mixing and mixing.value, "fault": store.fault()}


def _steps(kept: pd.DataFrame) -> dict[str, float | None] | None:
    """The median of a model's steps in each phase, over the readings that reached it."""
    if f"{STEPS[0]}_steps" not in kept:
        return None
    columns = {name: kept[f"{name}_steps"].dropna() for name in STEPS}
    return {name: float(steps.median()) if len(steps) else None for name, steps in columns.items()}


def _undecided(fault: str) -> dict[str, Any]:
    sentence, next_step = sentences("undecided", *fault.rsplit("; ", 1))
    return {"verdict": "undecided", "verdict_sentence": sentence, "next_step": next_step}


def _up_to_date(summary: dict[str, Any], store: Store | None) -> dict[str, Any]:
    """A saved summary, with what earlier releases did not say."""
    summary = summary if "verdict" in summary else _undecided(_FEWER_CHECKS) | summary
    if store and "blind" not in summary:
        summary["blind"] = design_of(store.spec).blind
    if store and "fault" not in summary:
        summary |= _how_measured(store)
        if fault := summary["fault"]:
            summary |= _undecided(fault)
    return summary


def warned_of_fault(result: Result, folder: Path) -> Result:
    if fault := result.summary.get("fault"):
        log.warning("%s: %s", folder, fault)
    return result


def result_of(store: Store, run_code: bool = True) -> Result:
    """Pool and analyse what a run has kept. Without `run_code`, no custom utility is called."""
    spec, kept = store.spec, store.read()
    plan = Plan(spec, kept)
    (table, singles), *others = (pool(plan, kept, exponent) for exponent in exponents_of(spec))
    second, design = others[0][0] if others else None, design_of(spec)
    first_meter = kept[kept["meter_exponent"] == spec.meter.exponent]
    checked = kept[(kept["meter_exponent"] == check_exponent(spec)) & (kept["replica"] == CHECK)]
    equal, unequal = (
        pool_any(plan, first_meter[first_meter["start"] == start]) for start in ("equal", "unequal")
    )
    run = Run(
        singles=singles,
        starts=(equal, unequal),
        other_meter=pool_any(plan, checked) if second is None else second,
        exponents=(spec.meter.exponent, spec.meter.second_exponent or check_exponent(spec)),
        read_twice=second is not None,
        exact=exact_answer(spec) if run_code or not design.runs_code else None,
        blind=design.blind,
        modelled=bool(spec.economy.model),
        fault=store.fault(),
    )
    if design.reweighted:
        analysis = reweighted(spec, table, run)
    else:
        analysis = analyse(table, spec.name, design.agents, run)
    analysis.summary.update(_how_measured(store), steps=_steps(kept))
    versions, census = store.manifest["versions"], holdings_tables(spec, kept, table, singles)
    return wrap(analysis, versions, second_meter=second, spec=spec, folder=store.folder, **census)


def load(folder: str | Path) -> Result | Variants | Experiment:
    """Open the results in a folder. It runs none of the code that the folder holds.

    Parameters
    ----------
    folder : one that was given as `out`

    Returns
    -------
    A `Result`, `Variants` or `Experiment`. An unfinished run gives what it has so far.

    Examples
    --------
    >>> len(sweep.load("runs/small").readings)
    9
    """
    folder = Path(folder).expanduser()
    if kind_of(folder) == EXPERIMENT:
        return load_experiment(folder)
    if family := read_marker(folder, FAMILY):
        results = [load_one(folder / member["folder"]) for member in family["members"]]
        return Variants(family["name"], folder, [m["settings"] for m in family["members"]], results)
    return load_one(folder)


def load_one(folder: Path) -> Result:
    return warned_of_fault(_read(folder), folder)


def _read(folder: Path) -> Result:
    kind = kind_of(folder)
    if kind is None:
        raise InputError(f"{folder} holds no results; give a folder that was passed to --out")
    if kind == FAMILY:
        raise InputError(f"{folder} holds a set of runs; give one of the folders in it")
    if kind == EXPERIMENT:
        raise InputError(f"{folder} holds an experiment; give the folder of its run")
    store = Store.open(folder) if kind == RUN else None
    if store and not store.manifest["finished"]:
        log.warning("%s is unfinished; using the readings so far", folder)
        return result_of(store, run_code=False)
    try:
        summary = _up_to_date(read_marker(folder, SUMMARY) or {}, store)
        twice = store and store.spec.meter.second_exponent
        wanted = [name for name in TABLES if twice or name != "second_meter"]
        wanted += [name for name in OPTIONAL_TABLES if (folder / f"{name}.parquet").exists()]
        wanted += ["resamples"] * bool((summary.get("reweighting") or {}).get("powers"))
        tables = {name: pd.read_parquet(folder / f"{name}.parquet") for name in wanted}
    except (OSError, KeyError, InputError, pa.ArrowException) as error:
        if store is None:
            raise InputError(
                f"{folder} cannot be read ({error}); analyse its table again"
            ) from None
        log.warning("%s has a damaged or missing result file; using its parts", folder)
        return result_of(store, run_code=False)
    return Result(summary=summary, spec=store.spec if store else None, folder=folder, **tables)
