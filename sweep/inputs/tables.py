"""Tables of readings made elsewhere."""

import io
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.errors import InputError
from analysis.readings import covariance_name, total_name, value_name
from sweep import limits
from sweep.inputs.delimited import Namer, bare, known_columns, read_delimited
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


def _from_frame(frame: pd.DataFrame, namer: Namer, words: str, source: object) -> pd.DataFrame:
    frame = frame.reset_index(drop=not any(namer(bare(name)) for name in frame.index.names))
    columns = {}
    for k, name in known_columns(list(map(str, frame.columns)), namer, source).items():
        try:
            columns[name] = frame.iloc[:, k] if name == words else frame.iloc[:, k].astype(float)
        except (TypeError, ValueError):
            raise InputError(f"{source}: {name} holds things other than numbers; mend it") from None
    return pd.DataFrame(columns)


def read_table(source: Path | pd.DataFrame, names: Sequence[str], words: str = "") -> pd.DataFrame:
    """Those of the columns `names` that a file or a DataFrame has, as floats, in its row order."""
    namer = {bare(name): name for name in names}.get
    if isinstance(source, pd.DataFrame):
        return _from_frame(source, namer, words, "the table")
    data = read_bytes(source, limits.TABLE_BYTES)
    if data.startswith(b"PAR1"):
        try:
            return _from_frame(pq.read_table(io.BytesIO(data)).to_pandas(), namer, words, source)
        except (pa.ArrowException, OSError) as error:
            raise InputError(
                f"{source} is a damaged Parquet file ({error}); save it again"
            ) from None
    return read_delimited(decode(data, source), source, namer, ", ".join(names[:4]), words=words)


def read_readings(source: Path | pd.DataFrame) -> pd.DataFrame:
    table = read_table(source, ["M", "G1", "beta", "nu1", *_COLUMNS.values()], "status")
    _check_size(len(table), source if isinstance(source, Path) else "the table")
    return table


from_frame = read_readings
