"""Read a long table a part at a time, so that its text is never all in memory at once."""

import csv
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa

from analysis.errors import InputError
from sweep.files import decoded
from sweep.inputs import arrow
from sweep.inputs.header import Top
from sweep.inputs.tables import frame_of, sheet_rank
from sweep.inputs.unpacking import WORKBOOK_SUFFIXES, opened, read_unpacked
from sweep.inputs.workbook import table_in
from sweep.records.layout import Known, matching

_ROWS = 250_000
_HEAD_BYTES = 1 << 16


def _plain(frame: pd.DataFrame) -> pd.DataFrame:
    """Turn a named index into columns, since Mesa keeps the step and the agent there."""
    levels = [name for name in frame.index.names if name is not None and name not in frame]
    frame = frame.reset_index(levels) if levels else frame
    return frame.rename(columns=lambda name: str(name).strip()).reset_index(drop=True)


def _numbered(frames: Iterator[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Number the rows of several frames as those of one table."""
    first = 0
    for frame in map(_plain, frames):
        yield frame.set_axis(range(first, first + len(frame)))
        first += len(frame)


def _whole_rows(file: IO[str]) -> int | None:
    """Count the whole rows of a file that ends within a row. Return None for any other file.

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
    file: IO[str], columns: Known, name: object, rows: int | None = None
) -> Iterator[pd.DataFrame]:
    """Yield the rows under the header, from the first `rows` rows of a file or from all of it.

    Unless commas split the cells, they are left as text, since a comma may be a decimal mark. Ids
    are always text, since 1.1 and 1.10 are two agents.
    """
    lines = io.StringIO(file.read(_HEAD_BYTES)).readlines()
    file.seek(0)
    _, header = Top(lines, columns, name).best()
    if not header:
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
    comment = r"\s*#(\s|$)" if names[0] in ids else r"\s*#(?![A-Z])"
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
        long = chunk[names[-1]].dropna()
        if len(long):
            raise InputError(
                f"{name}, line {long.index[0]}: it has more cells than the header; fix the line"
            )
        yield chunk.dropna(how="all").drop(columns=[x for x in names if x.startswith("\0")])


def _as_text(file: IO[bytes], path: Path) -> IO[str]:
    """Stream a file as text, in the encoding of its first part.

    A later byte that does not fit is spelled out, as in M\\xfcller. It can then neither pass for
    part of a number, nor make two agents' names the same.
    """
    head = file.read(_HEAD_BYTES)
    file.seek(0)
    end = len(head) - len(head) % 2
    while end > 2 and not head[end - 2 : end].isascii():  # so as not to end within a character
        end -= 2
    encoding = decoded(head[:end], path).encoding
    if encoding == "utf_8":
        encoding = "utf_8_sig"  # which skips a byte-order mark, if there is one
    return io.TextIOWrapper(file, encoding, errors="backslashreplace")


def rows_before_the_cut(source: Any) -> int | None:
    """Count the whole rows of a text file that ends within a row. Otherwise return None."""
    if not isinstance(source, Path):
        return None
    try:
        with opened(source) as (file, suffix):
            if suffix in arrow.FORMATS or suffix in WORKBOOK_SUFFIXES:
                return None
            return _whole_rows(_as_text(file, source))
    except InputError:  # which `chunks_of` raises too
        return None


def _of_file(path: Path, columns: Known, rows: int | None) -> Iterator[pd.DataFrame]:
    with opened(path) as (file, suffix):
        if suffix in arrow.FORMATS:
            yield from _numbered(arrow.frames_in(file, arrow.FORMATS[suffix], _ROWS))
        elif suffix in WORKBOOK_SUFFIXES:
            data, _ = read_unpacked(path)
            sheet = table_in(data, path, partial(sheet_rank, columns))
            yield from _delimited(io.StringIO(sheet), columns, path)
        else:
            yield from _delimited(_as_text(file, path), columns, path, rows)


def chunks_of(source: Any, columns: Known, rows: int | None = None) -> Iterator[pd.DataFrame]:
    """Yield the parts of a table, from a path or from whatever makes a DataFrame.

    If the table has lines, the index holds their numbers. `rows` limits the reading of a text file,
    and counts from its first line.
    """
    if not isinstance(source, Path):
        frame = _plain(frame_of(source))
        yield from (frame.iloc[k : k + _ROWS] for k in range(0, max(len(frame), 1), _ROWS))
        return
    try:
        yield from _of_file(source, columns, rows)
    except pd.errors.EmptyDataError:
        return
    except (pd.errors.ParserError, pa.ArrowException) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"{source} cannot be read ({cause}); check the file") from None
