"""The sheets of an Excel workbook, as delimited text with a line for each row."""

import csv
import io
import warnings
import zipfile
from typing import Any

from analysis.errors import InputError
from sweep import limits
from sweep.inputs.cells import unmistakable
from sweep.inputs.text import too_large

Cells = list[list[Any]]


def sheets_of(data: bytes, source: object) -> dict[str, str]:
    """The text of each sheet that is not empty, by its name."""
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > limits.TABLE_BYTES:
            raise too_large(source, limits.TABLE_BYTES)
        sheets = _cells(data, computed=False)
        if any(str(cell)[:1] == "=" for rows in sheets.values() for row in rows for cell in row):
            sheets = {n: _filled(rows, sheets[n]) for n, rows in _cells(data, True).items()}
    except InputError:
        raise
    except Exception:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{source} is not a text file or a whole .xlsx workbook; save it as .xlsx or CSV"
        ) from None
    return {name: text for name, rows in sheets.items() if (text := _text(rows)).strip()}


def _cells(data: bytes, computed: bool) -> dict[str, Cells]:
    import openpyxl

    with warnings.catch_warnings(action="ignore"):  # of styles and other parts that it drops
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=computed)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs state too few rows
        return {sheet.title: list(map(list, sheet.values)) for sheet in book.worksheets}


def _filled(values: Cells, formulas: Cells) -> Cells:
    """In a workbook that was never calculated, formulas stay as text, lest they pass as blank."""
    pairs = [list(zip(*rows, strict=True)) for rows in zip(values, formulas, strict=True)]
    if any(value is not None and value != written for row in pairs for value, written in row):
        return values
    return formulas


def _text(rows: Cells) -> str:
    def written(cell: Any) -> str:
        text = unmistakable(cell) if isinstance(cell, float) else "" if cell is None else str(cell)
        return " ".join(text.splitlines())

    out, width = io.StringIO(), max(map(len, rows), default=0)
    for row in rows:
        cells = [*map(written, row), *[""] * (width - len(row))]
        csv.writer(out, lineterminator="\n").writerow(cells if any(cells) else [])
    return out.getvalue()
