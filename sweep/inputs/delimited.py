"""Read a table of numbers with any usual delimiter, decimal mark, title or spacing."""

import io
from collections.abc import Iterator

import pandas as pd

from analysis.errors import InputError
from sweep.inputs.cells import is_number, numbers
from sweep.inputs.columns import Columns, Header, log
from sweep.inputs.header import Top
from sweep.inputs.rows import COMMENT, Row, rows_of, split, uncommented


def read_delimited(text: str, columns: Columns, source: object) -> pd.DataFrame:
    """Read the known columns of a table, and index its rows by their line numbers."""
    # Files that were joined end to end have a byte-order mark before each header.
    lines = io.StringIO(text.replace("\ufeff", "")).readlines()
    header, names = Top(lines, columns, source).layout()
    doubtful = "," if header.delimiter in ", " or len(header.cells) == 1 else ".,"
    if len(header.cells) == 1:  # nothing is split, so a comma is a decimal mark
        header = header._replace(delimiter=";")
    words = names.get(header.width - 1) == columns.words and header.delimiter != " "
    labelled = columns.counted and 0 not in names
    least = header.width + 1 if words else header.width
    rows = list(_body(lines, header, least, source, labelled))
    if not rows:
        raise InputError(f"{source} has a header but no rows; add them")
    _check_all_read(rows, header, names, source)
    if columns.counted:
        _check_none_blank(lines[: rows[-1].line], rows[0].line, source)
    cells = {name: [row.cells[k] for row in rows] for k, name in names.items()}
    table = pd.DataFrame(cells, pd.Index([row.line for row in rows], name="line"), dtype=str)
    if columns.words in table:  # an apostrophe only keeps a spreadsheet from seeing a formula
        table[columns.words] = table[columns.words].str.replace(r"^'(\s*[-=+@])", r"\1", regex=True)
    numeric = table.drop(columns=columns.words, errors="ignore")
    table = table.assign(**numbers(numeric, doubtful, source, columns.fixes))
    unread = ([row.cells[k] for row in rows] for k in range(header.width) if k not in names)
    return columns.reviewed(table, header, unread, source)


def _body(
    lines: list[str], header: Header, least: int, source: object, labelled: bool
) -> Iterator[Row]:
    """Yield the rows under the header, and refuse one of the wrong width.

    A comment can start only after `least` cells. `labelled` says whether each row is an agent, and
    begins with a label.
    """
    delimiter, width = header.delimiter, header.width
    repeats = [] if any(map(is_number, header.cells)) else [header.cells, header.cells[1:]]

    def like_a_row(text: str) -> bool:
        cells = split(text.replace('"', ""), delimiter, source)
        return len(cells) >= width and any(map(is_number, cells))

    def live() -> Iterator[str]:
        for line, text in enumerate(lines[header.line :], header.line + 1):
            mark = COMMENT.match(text)
            if not mark:
                # A lone "" is how pandas writes a blank in a table of one column.
                blank = width == 1 and text.strip() == '""'
                yield "nan\n" if blank else uncommented(text, delimiter, least, source)
                continue
            if mark[0].endswith("#") and like_a_row(text):  # its first cell may be a label, as #7
                if labelled:
                    raise InputError(
                        f"{source}, line {line}: {text.strip()[:80]!r} could be an agent or a "
                        "comment; take the # off a label, or put a space after that of a comment"
                    )
                log.warning("%s: taking line %d, %r, as a comment", source, line, text.strip())
            yield "\n"

    for row in rows_of(live(), delimiter, source, header.line):
        if row.end > row.line and sum(map(like_a_row, lines[row.line - 1 : row.end])) > 1:
            raise InputError(
                f"{source}, line {row.line}: a quote opens here and takes in the rows down to "
                f"line {row.end}; close it"
            )
        if row.cells in repeats:
            continue
        if len(row.cells) < width or any(row.cells[len(header.cells) :]):
            top = "header" if header.written else "first row"
            raise InputError(
                f"{source}, line {row.line}: it has {len(row.cells)} cells but the {top} has "
                f"{width}; fix or remove the line"
            )
        yield row


def _check_all_read(rows: list[Row], header: Header, names: dict[int, str], source: object) -> None:
    """Warn of a column that has values but no name, unless it comes first, as an index does."""
    for k in range(min(names), len(header.cells)):
        if not header.cells[k] and any(any(row.cells[k : k + 1]) for row in rows):
            log.warning("%s: ignoring column %d, which has no name", source, k + 1)


def _check_none_blank(lines: list[str], first: int, source: object) -> None:
    """Warn of a blank line among rows that are counted, as its values may have been left out."""
    for line, text in enumerate(lines[first:], first + 1):
        if not text.strip(",;\t| \n"):
            log.warning("%s: blank lines, such as line %d, do not count as rows", source, line)
            return
