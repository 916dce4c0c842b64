"""A long table from any source, a part at a time, so that its text is never in memory at once."""

import csv
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa

from analysis.errors import InputError
from sweep import limits
from sweep.files import (
    UNPACKING_ERRORS,
    decode,
    encoding_of,
    opened,
    read_bytes,
    unpacked,
    unpasted,
)
from sweep.inputs import arrow
from sweep.inputs.header import Top
from sweep.inputs.tables import frame_of, sheet_rank
from sweep.inputs.workbook import table_in
from sweep.records.layout import Known, matching

_ROWS = 250_000
_HEAD_BYTES = 1 << 16


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """Mesa keeps the step and the agent in the index."""
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    frame = frame.reset_index(levels) if levels else frame
    return frame.rename(columns=lambda name: str(name).strip()).reset_index(drop=True)


def _numbered(frames: Iterator[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    first = 0
    for frame in map(_plain, frames):
        yield frame.set_axis(range(first, first := first + len(frame)))


def _whole_rows(file: IO[str]) -> int | None:
    """The rows that are left to read before one that the file ends within, or None if none is.

    A row ends with its line, unless that opens a list in quotes, as NumPy wraps a long one.
    """
    rows, within, whole = 0, False, True
    for line in file:
        if line.count('"') % 2:
            within = not within and "[" in line
        whole = line.endswith("\n") and not within
        rows += whole
    return None if whole else rows


def _delimited(
    file: IO[str], head: str, columns: Known, name: object, rows: int | None = None
) -> Iterator[pd.DataFrame]:
    """Unless commas split the cells, they are left as text, since a comma may be a decimal mark.

    Ids are always text, since 1.1 and 1.10 are two agents. `rows` are those to read of the file.
    """
    lines = io.StringIO(unpasted(head[:_HEAD_BYTES])).readlines()
    if not (header := Top(lines, columns, name).best()[1]):
        yield pd.DataFrame(columns=next(csv.reader(lines), []))
        return
    cells, above, delimiter = header.cells, header.line, header.delimiter
    for _ in range(above):
        file.readline()
    # One more column catches a row that is too long, which pandas would read askew.
    names = [
        cell if cell and cell not in cells[:k] else f"{cell}\0{k}"
        for k, cell in enumerate([*cells, ""])
    ]
    ids = [cell for name in columns.ids for cell in matching(name, names)]
    # An id such as #7 starts no comment.
    comment = r"\s*(#(\s|$)|```|\x1a)" if names[0] in ids else r"\s*(#(?![A-Z])|```|\x1a)"
    for chunk in pd.read_csv(
        file,
        sep=r"\s+" if delimiter == " " else delimiter,
        names=names,
        index_col=False,
        dtype=dict.fromkeys(ids, str) if delimiter == "," else str,
        nrows=None if rows is None else max(rows - above, 0),
        skipinitialspace=True,
        skip_blank_lines=False,
        chunksize=_ROWS,
        low_memory=False,
    ):
        chunk.index = pd.Index(chunk.index + above + 1, name="line")
        first = chunk.iloc[:, 0]
        if not pd.api.types.is_numeric_dtype(first):  # comments, and the header of a joined file
            again = (chunk.iloc[:, len(cells) - 1] == cells[-1]) & bool(cells[-1])
            chunk = chunk[~(again | first.astype(str).str.match(comment))]
        if len(long := chunk[names[-1]].dropna()):
            raise InputError(
                f"{name}, line {long.index[0]}: it has more cells than the header; fix the line"
            )
        yield chunk.dropna(how="all").drop(columns=[x for x in names if x.startswith("\0")])


def _text_of(file: IO[bytes], start: bytes) -> IO[str]:
    encoding = (encoding_of(start) or "utf-8").replace("-8", "-8-sig")
    return io.TextIOWrapper(file, encoding, "replace")


def rows_before_the_cut(source: Any) -> int | None:
    """How many whole rows a text file has, if it ends within another. Otherwise it is None."""
    if not isinstance(source, Path):
        return None
    try:
        with opened(source) as file:
            start = file.read(_HEAD_BYTES)
            file.seek(0)
            if arrow.kind_of(start) or start.startswith(b"PK\3\4"):
                return None
            return _whole_rows(_text_of(file, start))
    except UNPACKING_ERRORS:  # which `chunks_of` explains
        return None


def _of_file(path: Path, columns: Known, rows: int | None) -> Iterator[pd.DataFrame]:
    with opened(path) as file:
        start = file.read(_HEAD_BYTES)
        file.seek(0)
        if kind := arrow.kind_of(start):
            yield from _numbered(arrow.frames_in(file, kind, _ROWS))
        elif start.startswith(b"PK\3\4"):
            data = unpacked(read_bytes(path, limits.TABLE_BYTES), path)
            sheet = table_in(data, path, partial(sheet_rank, columns))
            yield from _delimited(io.StringIO(sheet), sheet, columns, path)
        else:
            text = _text_of(file, start)
            head = text.read(_HEAD_BYTES)
            decode(head.encode(), path)  # which refuses what is not text
            text.seek(0)
            yield from _delimited(text, head, columns, path, rows)


def chunks_of(source: Any, columns: Known, rows: int | None = None) -> Iterator[pd.DataFrame]:
    """Of a path, or of whatever makes a DataFrame. The index is the line, if there are lines.

    `rows` limits the reading of a text file, and counts from its first line.
    """
    if not isinstance(source, Path):
        frame = _plain(frame_of(source))
        yield from (frame.iloc[k : k + _ROWS] for k in range(0, max(len(frame), 1), _ROWS))
        return
    try:
        yield from _of_file(source, columns, rows)
    except pd.errors.EmptyDataError:
        return
    except (pd.errors.ParserError, pa.ArrowException, *UNPACKING_ERRORS) as error:
        cause = getattr(error, "strerror", None) or " ".join(str(error).split())
        raise InputError(
            f"{source} cannot be read ({cause}); check the path and the file"
        ) from None
