"""A part: some single readings as a small Parquet file, named after its own checksum."""

import hashlib
import io
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from actors.economies.design import Design
from actors.job import Reading, Visit
from actors.kernels.jit import source_digest
from actors.recorder import STEPS
from analysis.arrays import Floats
from analysis.curvature.variances import Variances
from analysis.readings import columns_of, value_name

Row = tuple[Visit, Reading, str]  # the last is the node
LISTS = ("holdings", "history", "observed")
# Readers of a folder take its columns from the first file, and this sorts before parts of format 1.
_PREFIX = "0-"


def _checksum(data: bytes) -> str:
    return f"{hashlib.sha256(data).hexdigest()[:20]}.parquet"


def name_of(data: bytes) -> str:
    return _PREFIX + _checksum(data)


def is_whole(name: str, data: bytes) -> bool:
    return name.removeprefix(_PREFIX) == _checksum(data)


def of_format_1(name: str) -> bool:
    return not name.startswith(_PREFIX)


def _lists(arrays: list[Floats | None]) -> pa.Array:
    return pa.array([x if x is None else x.ravel() for x in arrays], pa.list_(pa.float32()))


def table_of(rows: list[Row], design: Design, budget: float) -> pa.Table:
    width = design.goods + 1
    visits, readings = [row[0] for row in rows], [row[1] for row in rows]
    summaries = [reading.summary for reading in readings]
    points = np.reshape([visit.point for visit in visits], (-1, width))
    tilts = np.reshape([reading.tilt for reading in readings], (-1, width))
    columns: dict[str, Any] = columns_of(
        points,
        np.reshape([reading.values for reading in readings], (-1, width)),
        np.reshape([reading.covariance for reading in readings], (-1, width, width)),
    )
    columns |= {
        "status": pa.array([reading.status for reading in readings], pa.large_string()),
        "replica": np.array([visit.replica for visit in visits], np.int64),
        "round": np.array([visit.round for visit in visits], np.int64),
        "meter_exponent": np.array([visit.exponent for visit in visits], float),
        "precision": np.array([visit.precision for visit in visits], float),
        "budget": np.full(len(rows), budget),
        **{f"{value_name(k)}_tilt": tilts[:, k] for k in range(width)},
        "encounters": np.array([reading.encounters for reading in readings], np.int64),
        "seconds": np.array([reading.seconds for reading in readings], float),
        "node": pa.array([row[2] for row in rows], pa.large_string()),
        "simulator": pa.array([source_digest()] * len(rows), pa.large_string()),
        "start": pa.array([visit.start for visit in visits], pa.large_string()),
        **Variances.in_units(
            [x.fluctuation for x in summaries], (points - design.origin) / design.agents
        ).columns(),
        "holdings": _lists([summary.holdings for summary in summaries]),
        "history": _lists([summary.history for summary in summaries]),
    }
    if design.reweighted:
        columns["observed"] = pa.array([x.observed for x in readings], pa.large_binary())
    if any(summary.steps is not None for summary in summaries):
        steps = np.array([[np.nan] * len(STEPS) if s.steps is None else s.steps for s in summaries])
        columns |= {f"{name}_steps": column for name, column in zip(STEPS, steps.T, strict=True)}
    return pa.table(columns)


def encoded(table: pa.Table) -> bytes:
    buffer = io.BytesIO()
    pq.write_table(table, buffer, use_dictionary=["status", "node", "simulator", "start"])
    return buffer.getvalue()


def decoded(data: bytes, lists: bool) -> pa.Table:
    file = pq.ParquetFile(io.BytesIO(data))
    wanted = [name for name in file.schema_arrow.names if lists or name not in LISTS]
    return file.read(wanted, use_threads=False)


def joined(blank: pa.Table, tables: list[pa.Table]) -> pd.DataFrame:
    """Parts of any format, with the columns of `blank`. Format 1 had equal starts and no census."""
    frame = pa.concat_tables([blank, *tables], promote_options="permissive").to_pandas()
    frame["start"] = frame["start"].fillna("equal")
    return frame
