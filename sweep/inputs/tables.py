"""Read a table of numbers from delimited text, a workbook, Parquet, Feather or a DataFrame."""

import io
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain, combinations
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from analysis.errors import InputError
from analysis.readings import covariance_name, total_name, value_name
from sweep import limits
from sweep.files import text_of
from sweep.inputs import arrow
from sweep.inputs.cells import is_number, numbers, unmistakable
from sweep.inputs.columns import Columns, Header, check_names
from sweep.inputs.delimited import read_delimited
from sweep.inputs.summaries import AgentColumns
from sweep.inputs.unpacking import WORKBOOK_SUFFIXES, read_unpacked
from sweep.inputs.workbook import table_in

TextReader = Callable[[str, Columns, object], pd.DataFrame]
_GOODS = range(limits.TABLE_GOODS)
_READINGS = [
    *(name(k) for pair in ((0, 1), _GOODS[2:]) for name in (total_name, value_name) for k in pair),
    *(f"{value_name(k)}_err" for k in _GOODS),
    *(covariance_name(j, k) for j, k in combinations(_GOODS, 2)),
    *(f"{value_name(k)}_difference{ending}" for k in _GOODS for ending in ("", "_err")),
    *("status", "encounters"),
]


def read_readings(source: Path | pd.DataFrame) -> pd.DataFrame:
    """Read a table of readings that were made elsewhere."""
    return read_columns(source, Columns(_READINGS, words="status"), limits.POINTS)


def read_table(source: Any, names: Sequence[str], agents: object = None) -> pd.DataFrame:
    """Read those of the columns `names` that a table of agents has, as floats, in its row order.

    `agents` is the number of agents that the spec gives, if it gives one.
    """
    return read_columns(source, AgentColumns(names, counted=True, agents=agents), limits.AGENTS)


def read_columns(
    source: Any, columns: Columns, most: int, read_text: TextReader = read_delimited
) -> pd.DataFrame:
    """Read a table from a path, or from whatever makes a DataFrame. Blanks become NaN.

    A table of more than `most` rows is refused. A file's name tells its format. If the file has
    lines, the index holds their numbers.
    """
    if isinstance(source, Path):
        table = _from_file(source, columns, most, read_text)
        _check_size(len(table), most, source)
    else:
        table = _from_frame(frame_of(source), columns, "the table")
        _check_size(len(table), most, "the table")
    return table


def _check_size(rows: int, most: int, source: object) -> None:
    if rows > most:
        raise InputError(f"{source} has over {most:,} rows, which is the limit; thin it")


def _from_file(path: Path, columns: Columns, most: int, read_text: TextReader) -> pd.DataFrame:
    data, suffix = read_unpacked(path)
    if suffix in arrow.FORMATS:
        kind = arrow.FORMATS[suffix]
        parts: list[pd.DataFrame] = []
        try:
            for part in arrow.frames_in(io.BytesIO(data), kind, most + 1):
                parts.append(part)
                _check_size(sum(map(len, parts)), most, path)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{path} is a damaged {kind} file ({error}); save it again") from None
        return _from_frame(pd.concat(parts), columns, path)
    if suffix in WORKBOOK_SUFFIXES:
        return read_text(table_in(data, path, partial(sheet_rank, columns)), columns, path)
    text = text_of(data, path)
    _check_size(text.count("\n") // 2, most, path)  # a first look, which allows for blank lines
    return read_text(text, columns, path)


def frame_of(source: Any) -> pd.DataFrame:
    try:
        return pd.DataFrame(source)
    except (TypeError, ValueError):
        raise InputError(
            "this is not a table; give a file, a DataFrame, or named columns of one length"
        ) from None


def _from_frame(frame: pd.DataFrame, columns: Columns, source: object) -> pd.DataFrame:
    held = set(map(columns.name_of, frame.columns)) | {None}
    levels = [name for name in frame.index.names if columns.name_of(name) not in held]
    if levels:
        frame = frame.reset_index(levels)
    index = frame.index.to_frame(index=False)
    frame = frame.reset_index(drop=True)
    header = Header([str(c).strip() for c in frame.columns])
    names = columns.interpret(header, source)
    if not names:
        raise columns.lacking(source)
    if frame.empty:
        raise InputError(f"{source} has no rows; add them")
    check_names(names, header, source)
    table = {name: frame.iloc[:, k] for k, name in names.items()}
    for name in (name for name in table if name != columns.words):
        try:
            table[name] = table[name].astype(float)
        except (TypeError, ValueError):
            cells = [unmistakable(x) if isinstance(x, float) else str(x) for x in table[name]]
            text = pd.DataFrame({name: map(str.strip, cells)}, dtype=str)
            table |= numbers(text, ",", source, columns.fixes)
    unread = (frame.iloc[:, k] for k in range(frame.shape[1]) if k not in names)
    labels = (column.tolist() for column in chain(unread, (x for _, x in index.items())))
    return columns.reviewed(pd.DataFrame(table), header, labels, source)


def sheet_rank(columns: Columns, sheet: str) -> float:
    """Rank a sheet by the known names in its header, or by its numbers if it needs no header."""
    rows = [line.split(",") for line in sheet.split("\n", 50)[:50]]
    numbered = columns.headless and any(sum(map(is_number, row)) > 1 for row in rows)
    known = max(len(columns.known(Header(row))) for row in rows)
    if known:
        return min(2, known)
    return 0.5 if numbered else 0.0
