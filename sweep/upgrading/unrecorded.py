"""Find which files we wrote in a folder that has no record of them, as in formats 1 to 4.

A name is not enough, as a user may since have saved a file under it. So each file must also hold
what those releases wrote there, and one that is in doubt is taken to be the user's.
"""

import base64
import json
import re
import tomllib
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import tomli_w

from sweep.store.folder import EXPERIMENT, FAMILY, REPORT, RUN, SPEC, STAMP, SUMMARY, kind_of

# Each table, with the pattern of a column that it always had.
_OF_A_RESULT = {
    "readings": "status",
    "entropy": "S_trapezoid",
    "misfit": "integration_error",
    "second_meter": "encounters",
    "holdings": "lorenz50",
    "history": "largest_share_M",
    "starts": "largest_share_M",
    "utility": "log_utility_err",
    "resamples": "resample",
}
_TABLES = {
    RUN: _OF_A_RESULT,
    SUMMARY: _OF_A_RESULT,
    FAMILY: {"variants": "unsound_points", "boundary": "departs"},
    EXPERIMENT: {"path": "stage", "table": ".*_err", "trace": "stages_done"},
}
_COMMON_COLUMNS = ("readings", "table")  # a user's own table may well have theirs
_PAGES = (REPORT, "index.html")
_FIGURE = re.compile(r"figures/[a-z]+\.(png|pdf)")
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, pa.ArrowException)


def could_be_ours(name: str) -> bool:
    """Tell whether `written_in` would look at the file with this path in a folder."""
    stem, _, ending = name.rpartition(".")
    is_table = ending in ("parquet", "csv") and any(stem in x for x in _TABLES.values())
    return is_table or name in (SUMMARY, SPEC, STAMP, *_PAGES) or bool(_FIGURE.fullmatch(name))


def _is_copy(csv: Path) -> bool:
    """Tell whether a CSV file has the cells of the Parquet file beside it, and no others."""
    table = pd.read_parquet(csv.with_suffix(".parquet"))
    cells = pd.read_csv(csv, dtype=str, keep_default_na=False, skip_blank_lines=False)
    if list(cells) not in (list(table), [*table, "caution"]) or len(cells) != len(table):
        return False
    for name, column in table.items():
        if column.dtype.kind in "iuf":
            numbers = cells[name].replace("", "nan").astype(float)
            same = np.allclose(numbers, column.astype(float), rtol=1e-6, atol=0, equal_nan=True)
        else:
            words = ["" if pd.isna(x) else str(x).lstrip("'") for x in column]
            same = words == [cell.lstrip("'") for cell in cells[name]]
        if not same:
            return False
    return True


def _is_table(path: Path, column: str) -> bool:
    parquet = path.with_suffix(".parquet")
    if not any(re.fullmatch(column, str(name)) for name in pd.read_parquet(parquet)):
        return False
    alone_will_do = path == parquet and path.stem not in _COMMON_COLUMNS
    return alone_will_do or _is_copy(path.with_suffix(".csv"))


def _is_summary(path: Path) -> bool:
    return {"format_version", "versions"} <= set(json.loads(path.read_bytes()))


def _is_stamp(path: Path) -> bool:
    return bool(re.fullmatch(rb"[0-9a-f]{64} (drawn|bare)", path.read_bytes()))


def _is_page(path: Path) -> bool:
    page = path.read_bytes()
    return b"Made by entropy-sweep" in page and page.rstrip().endswith(b"</html>")


def _is_spec(path: Path) -> bool:
    """Tell whether we wrote a spec: it has no comment, and says what the marker says.

    The marker of a search has no copy of its spec, so only the boundary is compared.
    """
    text = path.read_bytes().decode()
    keys = tomllib.loads(text)
    if tomli_w.dumps(keys, multiline_strings=True) != text:
        return False
    if kind_of(path.parent) == FAMILY:
        asked = json.loads((path.parent / FAMILY).read_bytes())["boundary"]["asked"]
        return keys["boundary"].items() <= asked.items()
    return keys == json.loads((path.parent / RUN).read_bytes())["spec"]


def _is_figure(path: Path, pages: bytes) -> bool:
    """Tell whether we drew a figure.

    Our page has a copy of each PNG. Our PDFs have no date, which Matplotlib adds by default.
    """
    png = path.with_suffix(".png").read_bytes()
    if not png or b"base64," + base64.b64encode(png) + b'"' not in pages:
        return False
    data = path.read_bytes()
    return path.suffix == ".png" or (b"Matplotlib" in data and b"/CreationDate" not in data)


def _passes(test: Callable[..., bool], path: Path, *further: object) -> bool:
    try:
        return path.is_file() and test(path, *further)
    except _UNREADABLE:
        return False


def written_in(folder: Path) -> list[str]:
    """List the results and the spec in a folder that we can be seen to have written."""
    kind = kind_of(folder)
    if not kind:
        return []
    tests = {SUMMARY: _is_summary, STAMP: _is_stamp, SPEC: _is_spec}
    tests |= dict.fromkeys(_PAGES, _is_page)
    names = [name for name, test in tests.items() if _passes(test, folder / name)]
    for table, column in _TABLES[kind].items():
        files = (f"{table}.parquet", f"{table}.csv")
        names += [name for name in files if _passes(_is_table, folder / name, column)]
    pages = b"".join((folder / name).read_bytes() for name in _PAGES if name in names)
    figures = (f"figures/{path.name}" for path in sorted(folder.glob("figures/*")))
    return names + [
        name
        for name in figures
        if _FIGURE.fullmatch(name) and _passes(_is_figure, folder / name, pages)
    ]
