"""Output folders: what marks one as ours, and its format version."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.summary import FORMAT_VERSION
from sweep.errors import RunError

RUN, FAMILY, SUMMARY = "run.json", "family.json", "summary.json"
EXPERIMENT, EXPERIMENT_TABLES = "experiment.json", ("path", "table", "trace")
REPORT, STAMP = "report.html", ".stamp"
TABLES = ("readings", "entropy", "misfit", "second_meter")
HOLDINGS_TABLES = ("holdings", "history", "starts")  # tables that a run of format 1 lacks
OPTIONAL_TABLES = (*HOLDINGS_TABLES, "utility", "resamples")  # the last two are reweighting's
_OUR_NAMES = [
    *(RUN, FAMILY, SUMMARY, "spec.toml", "edges.csv", "parts", "figures"),
    *(REPORT, "index.html"),
    *(
        f"{table}.{ending}"
        for table in (*TABLES, *OPTIONAL_TABLES, "variants", "boundary")
        for ending in ("parquet", "csv")
    ),
]
_OF_AN_EXPERIMENT = [
    "replicas",
    *(f"{t}.{e}" for t in EXPERIMENT_TABLES for e in ("parquet", "csv")),
]
_HOLDS = {
    RUN: "a single run",
    FAMILY: "a set of runs",
    EXPERIMENT: "an experiment",
    SUMMARY: "the analysis of a table",
}


def is_ours(name: str) -> bool:
    """Whether we may write a file or a folder of this name, other than a variant's."""
    beside = re.fullmatch(r"(comparisons|table-\d+)\.csv", name)  # a spec
    return bool(beside) or name in (*_OUR_NAMES, *_OF_AN_EXPERIMENT, EXPERIMENT, STAMP, "damaged")


def read_marker(folder: Path, name: str) -> dict[str, Any] | None:
    """One of our JSON files, if the folder has it. A later format is refused."""
    path = folder / name
    if not path.is_file():
        return None
    try:
        marker = json.loads(path.read_bytes())
        newer = marker["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{path} is damaged or is not entropy-sweep's; restore it, or use another folder"
        ) from None
    if newer:
        raise InputError(
            f"{folder} has format {marker['format_version']}, newer than this release's "
            f"{FORMAT_VERSION}; upgrade entropy-sweep"
        )
    return marker


def kept_specs(folder: Path) -> dict[str, Any]:
    """The saved spec of each run within, by its folder, whether or not the family lists it."""
    specs = {}
    for path in folder.glob(f"*/{RUN}"):
        with suppress(InputError, KeyError):  # a damaged run is refused if a variant needs it
            specs[path.parent.name] = (read_marker(path.parent, RUN) or {})["spec"]
    return specs


def kind_of(folder: Path) -> str | None:
    return next((name for name in _HOLDS if (folder / name).is_file()), None)


def check_usable(folder: Path, kind: str) -> dict[str, Any] | None:
    """Refuse a folder in which we would overwrite something else. Returns its marker, if any."""
    if blocking := next((p for p in (folder, *folder.parents) if p.is_file()), None):
        raise InputError(f"{blocking} is a file; give a folder for the output")
    found = kind_of(folder)
    marker = read_marker(folder, found) if found else None
    if found and found != kind:
        raise InputError(f"{folder} holds {_HOLDS[found]}, not {_HOLDS[kind]}; use another folder")
    ours = _OUR_NAMES + _OF_AN_EXPERIMENT * (kind == EXPERIMENT)
    if not found and (taken := [name for name in ours if (folder / name).exists()]):
        raise InputError(f"{folder / taken[0]} would be overwritten; use another folder")
    return marker


@contextmanager
def disk_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot write to {folder}: {error.strerror or error}; what was written is kept, so "
            "fix that and run the same command"
        ) from error
