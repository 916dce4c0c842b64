"""Tables of readings made elsewhere."""

import io
from itertools import combinations
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.errors import InputError
from analysis.readings import covariance_name, total_name, value_name
from sweep import limits
from sweep.inputs.delimited import bare, known_columns, read_delimited
from sweep.inputs.text import decode, read_bytes

_GOODS = range(10)
_COLUMNS = {
    bare(name): name
    for name in (
        *map(total_name, _GOODS),
        *map(value_name, _GOODS),
        *(f"{value_name(k)}_err" for k in _GOODS),
        *(covariance_name(j, k) for j, k in combinations(_GOODS, 2)),
        *("status", "encounters"),
    )
}


def _check_size(rows: int, source: object) -> None:
    if rows > limits.POINTS:
        raise InputError(f"{source} has over {limits.POINTS:,} rows, which is the limit; thin it")


def from_frame(frame: pd.DataFrame, source: object = "the table") -> pd.DataFrame:
    _check_size(len(frame), source)
    frame = frame.reset_index(drop=not any(bare(name) in _COLUMNS for name in frame.index.names))
    columns = {}
    for k, name in known_columns(list(map(str, frame.columns)), _COLUMNS.get, source).items():
        try:
            columns[name] = frame.iloc[:, k] if name == "status" else frame.iloc[:, k].astype(float)
        except (TypeError, ValueError):
            raise InputError(f"{source}: {name} holds things other than numbers; mend it") from None
    return pd.DataFrame(columns)


def read_readings(path: Path) -> pd.DataFrame:
    """A Parquet or delimited text file, told apart by content."""
    data = read_bytes(path, limits.TABLE_BYTES)
    if data.startswith(b"PAR1"):
        try:
            file = pq.ParquetFile(io.BytesIO(data))
            _check_size(file.metadata.num_rows, path)
            return from_frame(file.read().to_pandas(), path)
        except (pa.ArrowException, OSError) as error:
            raise InputError(f"{path} is a damaged Parquet file ({error}); save it again") from None
    text = decode(data, path)
    _check_size(text.count("\n") // 2, path)  # a first look, which allows for blank lines
    table = read_delimited(text, path, _COLUMNS.get, "M, G1, beta and nu1", words="status")
    _check_size(len(table), path)
    return table
