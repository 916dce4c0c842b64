"""Tables of numbers as people save them: any usual delimiter, decimal mark, title or spacing."""

import csv
import io
import logging
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from analysis.errors import InputError

Namer = Callable[[str], str | None]  # from a header, lower case and bare, to the column it means
Header = tuple[str, int, list[str]]  # the delimiter, the line and the cells

_COMMENT = r"\s*#(?![A-Z]+[/!?]|NV\b)\s*"  # but not a spreadsheet's error, such as #DIV/0!
_DELIMITERS = ",;\t| "
_TITLE_LINES = 50
_BLANKS = ["", "na", "n/a", "nan", "null", "none", "#n/a", "-"]
_GROUPED = {mark: rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+" for mark in ",."}


def bare(header: object) -> str:
    return re.sub(r"[\W_]", "", str(header)).lower()


def _rows(lines: list[str], delimiter: str, path: Path) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}; check its quotes") from None


def _is_number(cell: str) -> bool:
    return bool(re.fullmatch(r"[+-]?[\d.,]+([eE][+-]?\d+)?", cell))


def _find_header(lines: list[str], path: Path, namer: Namer, least: int = 2) -> Header | None:
    """The line that names the most columns, and at least `least`, under any delimiter."""
    most, best = least - 1, None
    for delimiter in _DELIMITERS:
        for line, cells in islice(_rows(lines, delimiter, path), _TITLE_LINES):
            known = sum(namer(bare(cell)) is not None for cell in cells)
            if known > most and (delimiter != " " or known == len(cells)):
                most, best = known, (delimiter, line, cells)
    return best


def _find_numbers(lines: list[str], path: Path, default: list[str]) -> Header | None:
    """For a file with no header: the default names, as if above its first row of numbers."""
    for delimiter in ";\t|, ":
        for line, cells in islice(_rows(lines, delimiter, path), _TITLE_LINES):
            if 2 <= len(cells) <= len(default) and all(map(_is_number, cells)):
                return delimiter, line - 1, default[: len(cells)]
    return None


def _decimal_mark(cells: pd.Series, delimiter: str, path: Path) -> str:
    """A number such as 1,250 fits either mark, so the others in the file must decide."""
    sure = {}
    for mark, other in (".,", ",."):
        marked = cells[cells.str.contains(mark, regex=False)]
        last = marked.str.rfind(mark) > marked.str.rfind(other)
        once = marked.str.count(f"[{mark}]") == 1
        if len(clear := marked[last & once & ~marked.str.fullmatch(_GROUPED[mark])]):
            sure[mark] = f"{clear.iloc[0]!r} on line {clear.index[0]}"
    if len(sure) == 2:
        raise InputError(f"{path} has both {sure['.']} and {sure[',']}; use one decimal mark")
    unsure = cells[cells.str.contains("," if delimiter in ", " else "[.,]")]
    if not sure and len(unsure):
        raise InputError(
            f"{path}, line {unsure.index[0]}: the mark in {unsure.iloc[0]!r} could be decimal or "
            "mark thousands; save with commas between cells and no thousands marks"
        )
    return next(iter(sure), ".")


def _numbers(cells: pd.Series, mark: str, path: Path) -> pd.Series:
    other = "," if mark == "." else "."
    grouped = cells.str.fullmatch(rf"{_GROUPED[other]}(?:[{mark}]\d*)?")
    plain = cells.mask(grouped, cells[grouped].str.replace(other, "", regex=False))
    plain = plain.str.replace(mark, ".", regex=False).mask(cells.str.lower().isin(_BLANKS), "nan")
    valid = plain.str.fullmatch(r"(?i)[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf)")
    if not valid.all():
        line = valid.index[~valid][0]
        raise InputError(
            f"{path}, line {line}: {cells[line]!r} under {cells.name} is not a number; mend it or "
            "remove the row"
        )
    return pd.Series(np.array(plain.tolist(), float), cells.index)


def known_columns(headers: list[str], namer: Namer, source: object) -> dict[int, str]:
    """The meaning of each header that has one, by position."""
    names = {k: name for k, header in enumerate(headers) if (name := namer(bare(header)))}
    if twice := [name for name in names.values() if list(names.values()).count(name) > 1]:
        raise InputError(f"{source} has two columns for {twice[0]}; remove one")
    if unknown := [repr(h) for k, h in enumerate(headers) if k not in names and bare(h)]:
        logging.getLogger("sweep").warning(
            "%s: ignoring the columns %s", source, ", ".join(unknown)
        )
    return names


def read_delimited(
    text: str,
    path: Path,
    namer: Namer,
    example: str,
    default: list[str] | None = None,
    words: str = "",
) -> pd.DataFrame:
    """The known columns, indexed by line number. All are numbers but the one named `words`."""
    lines = io.StringIO(text.replace("\N{NO-BREAK SPACE}", " ")).readlines()
    uncommented = [re.sub(_COMMENT, "", line) for line in lines[:_TITLE_LINES]]
    lines = ["\n" if re.match(_COMMENT, line) else line for line in lines]
    found = _find_header(lines, path, namer) or _find_header(uncommented, path, namer)
    found = found or _find_numbers(lines, path, default or [])
    if not (found := found or _find_header(lines, path, namer, 1)):
        raise InputError(f"{path} has no header that names columns such as {example}")
    delimiter, header_line, headers = found
    names = known_columns(headers, namer, path)
    needed = max(k for k, header in enumerate(headers) if header) + 1
    rows = {}
    for line, cells in _rows(lines, delimiter, path):
        if line > header_line and cells != headers:
            if len(cells) < needed or any(cells[max(needed, len(headers)) :]):
                raise InputError(
                    f"{path}, line {line}: it has {len(cells)} cells but the header has {needed}; "
                    "mend or remove the line"
                )
            rows[line] = [cells[k] for k in names]
    if not rows:
        raise InputError(f"{path} has a header but no rows; add them")
    table = pd.DataFrame(list(rows.values()), list(rows), list(names.values()), dtype=str)
    table.index.name = "line"
    numeric = [name for name in table if name != words]
    for name in numeric:
        signed = table[name].str.replace("\N{MINUS SIGN}", "-", regex=False)
        table[name] = signed.str.replace("(\\d)[ '\u2019\u202f](\\d{3})", r"\1\2", regex=True)
    mark = _decimal_mark(pd.concat([table[name] for name in numeric]), delimiter, path)
    return table.assign(**{name: _numbers(table[name], mark, path) for name in numeric})
