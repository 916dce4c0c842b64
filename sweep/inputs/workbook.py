"""Turn the table in an Excel workbook into delimited text, with a line for each row."""

import csv
import io
import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Callable
from typing import Any, NamedTuple

from analysis.errors import InputError
from sweep import limits
from sweep.files import too_large
from sweep.inputs.cells import unmistakable
from sweep.inputs.columns import log

Cells = list[list[Any]]
# openpyxl gives neither: it takes the first to be set if it is absent, and streams no row's state.
_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row(?= )(?=[^>]* hidden="(?:1|true)")[^>]* r="(\d+)"')


class _Sheet(NamedTuple):
    name: str
    text: str
    visible: bool
    hidden_rows: list[int]  # the numbers of those that are not empty
    zeros: bool  # whether it has several formulas, and all give 0


def table_in(data: bytes, source: object, rank: Callable[[str], float]) -> str:
    """Return the text of the first sheet of highest `rank`, which is 0 for one with no table.

    A hidden sheet is read only if no visible one has a table.
    """
    sheets = _sheets(data, source)
    if not sheets:
        return ""
    chosen = max(sheets, key=lambda x: (x.visible and rank(x.text) > 0, rank(x.text), x.visible))
    others = [repr(x.name) + ("" if x.visible else " (hidden)") for x in sheets if x is not chosen]
    if others or not chosen.visible:
        which = f"{'' if chosen.visible else 'hidden '}sheet {chosen.name!r}"
        log.warning("%s: reading the %s", source, ", and not ".join([which, *others]))
    rows = chosen.hidden_rows
    if rows:
        log.warning(
            "%s: reading the rows that are hidden or filtered out too (%d, from row %d); delete "
            "any that should not count",
            *(source, len(rows), rows[0]),
        )
    if chosen.zeros:
        log.warning("%s: every formula's saved value is 0; recalculate it to be sure", source)
    return chosen.text


def _sheets(data: bytes, source: object) -> list[_Sheet]:
    """Read every sheet of a workbook that is not empty."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(part.file_size for part in archive.infolist()) > limits.TABLE_BYTES:
            raise too_large(source, limits.TABLE_BYTES)
        books = (name for name in archive.namelist() if name.endswith("workbook.xml"))
        stale = any(_TO_CALCULATE.search(archive.read(name)) for name in books)
        with warnings.catch_warnings(action="ignore"):  # of styles and other parts that it drops
            pairs = zip(_worksheets(data, False), _worksheets(data, True), strict=True)
            sheets = [_read(written, computed, stale) for written, computed in pairs]
        return [sheet for sheet in sheets if sheet.text.strip()]
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{source} is not a whole .xlsx workbook; save it as .xlsx or CSV"
        ) from None


def _worksheets(data: bytes, computed: bool) -> list[Any]:
    import openpyxl

    sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed).worksheets
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs state too few rows
    return sheets


def _read(written: Any, computed: Any, stale: bool) -> _Sheet:
    """Read one sheet, given its cells as they were written and as they were computed.

    A formula that was never calculated stays as its text, lest it pass for a blank or a 0. Programs
    that calculate nothing save no value, or 0, and mark the workbook as `stale`.
    """
    rows = list(map(list, written.values))
    zeros = False
    formulas = _formulas(rows)
    if formulas:
        rows = list(map(list, computed.values))
        saved = {j: {rows[i][j] for i in column} for j, column in formulas.items()}
        every = set().union(*saved.values())
        for j, column in formulas.items():
            if every == {None} or (stale and saved[j] <= {None, 0}):
                for i, text in column.items():
                    rows[i][j] = text
        zeros = every == {0} and not stale and sum(map(len, formulas.values())) > 1
    with written._get_source() as part:
        hidden = [int(number) for number in _HIDDEN_ROW.findall(part.read())]
    hidden = [k for k in hidden if k <= len(rows) and any(x is not None for x in rows[k - 1])]
    return _Sheet(written.title, _text(rows), written.sheet_state == "visible", hidden, zeros)


def _formulas(rows: Cells) -> dict[int, dict[int, str]]:
    """Find each formula's text, by column and row. An array formula is in every cell it fills."""
    from openpyxl.utils import range_boundaries

    found: dict[int, dict[int, str]] = defaultdict(dict)
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            if isinstance(cell, str) and cell.startswith("="):
                found[j][i] = cell
            elif hasattr(cell, "ref"):
                *_, right, bottom = range_boundaries(cell.ref)
                for down, filled in enumerate(rows[i:bottom], i):
                    for across in range(j, min(right, len(filled))):
                        found[across][down] = getattr(cell, "text", None) or "=TABLE()"
    return found


def _text(rows: Cells) -> str:
    def written(cell: Any) -> str:
        if cell is None:
            return ""
        text = unmistakable(cell) if isinstance(cell, float) else str(cell)
        return " ".join(text.splitlines())

    out = io.StringIO()
    width = max(map(len, rows), default=0)
    for row in rows:
        cells = [*map(written, row), *[""] * (width - len(row))]
        csv.writer(out, lineterminator="\n").writerow(cells if any(cells) else [])
    return out.getvalue()
