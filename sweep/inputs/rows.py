"""Split lines of text into rows of cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from analysis.errors import InputError

COMMENT = re.compile(r"\s*#(?![A-Z]+[/!?]|NV\b)\s*")  # but not a spreadsheet's error, as #DIV/0!


class Row(NamedTuple):
    line: int
    cells: list[str]
    end: int  # its last line, as a cell in quotes may hold line breaks


def rows_of(lines: Iterable[str], delimiter: str, source: object, after: int = 0) -> Iterator[Row]:
    """Yield the rows that are not blank. A space as delimiter means any run of spaces and tabs."""
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    end = after
    try:
        for row in reader:
            line, end = end + 1, after + reader.line_num
            cells = [cell.strip() for cell in row]
            if any(cells):
                yield Row(line, cells, end)
    except csv.Error as error:
        raise InputError(f"{source}, line {end + 1}: {error}; check its quotes") from None


def split(line: str, delimiter: str, source: object) -> list[str]:
    return next((row.cells for row in rows_of([line], delimiter, source)), [])


def uncommented(line: str, delimiter: str, least: int, source: object) -> str:
    """Remove any comment from the end of a line. A # within its first `least` cells starts none."""
    for mark in COMMENT.finditer(line) if "#" in line else ():
        start = line[: mark.start()]
        if start.count('"') % 2 == 0 and len(split(start, delimiter, source)) >= least:
            return start + "\n"
    return line
