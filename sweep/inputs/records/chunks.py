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
from sweep.inputs import arrow
from sweep.inputs.columns import Columns
from sweep.inputs.header import Top
from sweep.inputs.tables import frame_of, sheet_rank
from sweep.inputs.text import (
    UNPACKING_ERRORS,
    decode,
    encoding_of,
    opened,
    read_bytes,
    unpacked,
    unpasted,
)
from sweep.inputs.workbook import table_in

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


def _delimited(file: IO[Any], head: str, columns: Columns, name: object) -> Iterator[pd.DataFrame]:
    """Unless commas split the cells, they are left as text, since a comma may be a decimal mark."""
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
    for chunk in pd.read_csv(
        file,
        sep=r"\s+" if delimiter == " " else delimiter,
        names=names,
        index_col=False,
        dtype=None if delimiter == "," else str,
        skipinitialspace=True,
        skip_blank_lines=False,
        chunksize=_ROWS,
        low_memory=False,
    ):
        chunk.index = pd.Index(chunk.index + above + 1, name="line")
        first = chunk.iloc[:, 0]
        if not pd.api.types.is_numeric_dtype(first):  # comments, and the header of a joined file
            again = (chunk.iloc[:, len(cells) - 1] == cells[-1]) & bool(cells[-1])
            chunk = chunk[~(again | first.astype(str).str.match(r"\s*(#(?![A-Z])|```|\x1a)"))]
        if len(long := chunk[names[-1]].dropna()):
            raise InputError(
                f"{name}, line {long.index[0]}: it has more cells than the header; fix the line"
            )
        yield chunk.dropna(how="all").drop(columns=[x for x in names if x.startswith("\0")])


def _of_file(path: Path, columns: Columns) -> Iterator[pd.DataFrame]:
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
            encoding = encoding_of(start)
            text = io.TextIOWrapper(file, (encoding or "utf-8").replace("-8", "-8-sig"), "replace")
            head = text.read(_HEAD_BYTES)
            decode(head.encode(), path)  # which refuses what is not text
            text.seek(0)
            yield from _delimited(text, head, columns, path)


def chunks_of(source: Any, columns: Columns) -> Iterator[pd.DataFrame]:
    """Of a path, or of whatever makes a DataFrame. The index is the line, if there are lines."""
    if not isinstance(source, Path):
        frame = _plain(frame_of(source))
        yield from (frame.iloc[k : k + _ROWS] for k in range(0, max(len(frame), 1), _ROWS))
        return
    try:
        yield from _of_file(source, columns)
    except pd.errors.EmptyDataError:
        return
    except (pd.errors.ParserError, pa.ArrowException, *UNPACKING_ERRORS) as error:
        cause = getattr(error, "strerror", None) or " ".join(str(error).split())
        raise InputError(
            f"{source} cannot be read ({cause}); check the path and the file"
        ) from None
