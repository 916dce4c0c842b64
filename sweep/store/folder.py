"""The files of an output folder, and the markers: JSON files that say what a folder holds."""

import json
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from analysis.errors import InputError
from analysis.summary import FORMAT_VERSION
from sweep import plugins
from sweep.errors import RunError

RUN, FAMILY, SUMMARY = "run.json", "family.json", "summary.json"
EXPERIMENT, EXPERIMENT_TABLES = "experiment.json", ("path", "table", "trace")
REPORT, SPEC, STAMP, LEDGER = "report.html", "spec.toml", ".stamp", ".sweep-written"
MARKERS = (RUN, FAMILY, EXPERIMENT)
READINGS = {RUN: "parts", EXPERIMENT: "replicas"}  # the subfolder of readings, by marker
DAMAGED = "damaged"  # the subfolder to which damaged readings are moved
TABLES = ("readings", "entropy", "misfit", "second_meter")
HOLDINGS_TABLES = ("holdings", "history", "starts")  # these come from the census
OPTIONAL_TABLES = (*HOLDINGS_TABLES, "utility", "resamples")  # the last two are reweighting's
_READING = re.compile(r"parts/(0-)?[0-9a-f]{20}\.parquet|replicas/\d+-\d+\.npz")
_OF_A_SPEC = re.compile(r"spec\.toml|(edges|comparisons|table-\d+)\.csv")
_KEYS = {RUN: {"spec", "identity"}, FAMILY: {"members"}, EXPERIMENT: {"identity"}}
_HOLDS = {
    RUN: "a single run",
    FAMILY: "a set of runs",
    EXPERIMENT: "an experiment",
    SUMMARY: "the analysis of a table",
}


def is_reading(name: str) -> bool:
    """Tell whether a path within a folder is that of a part or of a replica."""
    return bool(_READING.fullmatch(name))


def is_of_a_spec(name: str) -> bool:
    """Tell whether a path within a folder is that of a saved spec, or of a file that it names."""
    return bool(_OF_A_SPEC.fullmatch(name))


def readings_in(folder: Path, marker: str) -> list[Path]:
    inner = READINGS[marker]
    paths = (folder / inner).glob("*")
    return sorted(x for x in paths if is_reading(f"{inner}/{x.name}") and x.is_file())


def read_marker(folder: Path, name: str) -> dict[str, Any] | None:
    """Read one of our JSON files as it was written, if it is there. A later format is refused."""
    path = folder / name
    if not path.is_file():
        return None
    try:
        marker = json.loads(path.read_bytes())
        newer = marker["format_version"] > FORMAT_VERSION
        ours = newer or _KEYS.get(name, set()) <= marker.keys()
    except (OSError, ValueError, KeyError, TypeError):
        ours = False
    if not ours:
        raise InputError(
            f"{path} is damaged or is not entropy-sweep's; restore it, or use another folder"
        )
    if newer:
        raise InputError(
            f"{folder} has format {marker['format_version']}, newer than this release's "
            f"{FORMAT_VERSION}; upgrade entropy-sweep"
        )
    return marker


def is_current(marker: dict[str, Any]) -> bool:
    """Tell whether a marker has the format that this release writes."""
    return marker.get("format_version") == FORMAT_VERSION


def open_marker(folder: Path, name: str) -> dict[str, Any] | None:
    """Read one of our JSON files in today's terms, whichever release wrote it."""
    marker = read_marker(folder, name)
    if marker is None or is_current(marker):
        return marker
    return plugins.upgrading.upgraded(folder, name, marker)


def kept_specs(folder: Path) -> dict[str, Any]:
    """Collect the saved spec of each run in a family's folder, even if the family omits it."""
    specs = {}
    for path in folder.glob(f"*/{RUN}"):
        with suppress(InputError, KeyError):  # a damaged run is refused if a variant needs it
            specs[path.parent.name] = (read_marker(path.parent, RUN) or {})["spec"]
    return specs


def kind_of(folder: Path) -> str | None:
    """Return the name of the marker that says what a folder holds, or None if it has none."""
    return next((name for name in _HOLDS if (folder / name).is_file()), None)


def check_usable(folder: Path, kind: str) -> dict[str, Any] | None:
    """Refuse a folder that holds another kind of result. Return its marker, if it has one."""
    for path in (folder, *folder.parents):
        if path.is_file():
            raise InputError(f"{path} is a file; give a folder for the output")
    found = kind_of(folder)
    marker = read_marker(folder, found) if found else None
    if found and found != kind:
        raise InputError(f"{folder} holds {_HOLDS[found]}, not {_HOLDS[kind]}; use another folder")
    if (folder / kind).is_symlink() or (not found and os.path.lexists(folder / kind)):
        raise InputError(f"{folder / kind} would be overwritten; use another folder")
    return marker


@contextmanager
def disk_errors(folder: Path) -> Iterator[None]:
    """Raise any OSError as a RunError that names the folder and says how to resume."""
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot write to {folder}: {error.strerror or error}; what was written is kept, so "
            "fix that and run the same command"
        ) from error
