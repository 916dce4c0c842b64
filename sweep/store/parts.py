"""A part is a small Parquet file of single readings, which is named after its own checksum."""

import hashlib
import io
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from actors.census import STEPS
from actors.kernels.jit import source_digest
from actors.reading import ReadingTask
from actors.simulation import ReadingResult
from analysis.arrays import Floats
from analysis.curvature.variances import Variances
from analysis.holdings.population import Population
from analysis.readings import columns_of, value_name, with_codes

Row = tuple[ReadingTask, ReadingResult, str]  # the text names the node that took the reading
# pandas takes a folder's columns from its first file, so a part with all of them must sort first.
PREFIX = "0-"


def _checksum(data: bytes) -> str:
    return f"{hashlib.sha256(data).hexdigest()[:20]}.parquet"


def name_of(data: bytes) -> str:
    return PREFIX + _checksum(data)


def is_whole(name: str, data: bytes) -> bool:
    """Tell whether a part's content matches the checksum in its name."""
    return name.removeprefix(PREFIX) == _checksum(data)


def _lists(arrays: list[Floats | None]) -> pa.Array:
    return pa.array([x if x is None else x.ravel() for x in arrays], pa.list_(pa.float32()))


def table_of(
    rows: list[Row], population: Population, budget: float, kept: Sequence[str]
) -> pa.Table:
    """Lay readings out as a part's table. `kept` names the columns that the method adds."""
    width = population.goods + 1
    tasks, readings = [row[0] for row in rows], [row[1] for row in rows]
    summaries = [reading.summary for reading in readings]
    points = np.reshape([task.point for task in tasks], (-1, width))
    tilts = np.reshape([reading.tilt for reading in readings], (-1, width))
    columns: dict[str, Any] = columns_of(
        points,
        np.reshape([reading.values for reading in readings], (-1, width)),
        np.reshape([reading.covariance for reading in readings], (-1, width, width)),
    )
    columns |= {
        "status": pa.array([str(reading.status) for reading in readings], pa.large_string()),
        "replica": np.array([task.series.number for task in tasks], np.int64),
        "round": np.array([task.round for task in tasks], np.int64),
        "meter_exponent": np.array([task.series.exponent for task in tasks], float),
        "precision": np.array([task.precision for task in tasks], float),
        "budget": np.full(len(rows), budget),
        **{f"{value_name(k)}_tilt": tilts[:, k] for k in range(width)},
        "encounters": np.array([reading.encounters for reading in readings], np.int64),
        "seconds": np.array([reading.seconds for reading in readings], float),
        "node": pa.array([row[2] for row in rows], pa.large_string()),
        "simulator": pa.array([source_digest()] * len(rows), pa.large_string()),
        "start": pa.array([task.series.start.value for task in tasks], pa.large_string()),
        **Variances.in_units(
            [x.fluctuation for x in summaries], (points - population.origin) / population.agents
        ).columns(),
        "holdings": _lists([summary.holdings for summary in summaries]),
        "history": _lists([summary.history for summary in summaries]),
    }
    for name in kept:
        columns[name] = pa.array([x.kept.get(name) for x in readings], pa.large_binary())
    if any(summary.steps is not None for summary in summaries):
        steps = np.array([[np.nan] * len(STEPS) if s.steps is None else s.steps for s in summaries])
        columns |= {f"{name}_steps": column for name, column in zip(STEPS, steps.T, strict=True)}
    return pa.table(columns)


def encoded(table: pa.Table) -> bytes:
    buffer = io.BytesIO()
    pq.write_table(table, buffer, use_dictionary=["status", "node", "simulator", "start"])
    return buffer.getvalue()


def _is_bulky(kind: pa.DataType) -> bool:
    return pa.types.is_list(kind) or pa.types.is_large_binary(kind)


def decoded(data: bytes, lists: bool) -> pa.Table:
    """Read a part. Without `lists`, its bulky columns of lists and bytes are skipped."""
    file = pq.ParquetFile(io.BytesIO(data))
    wanted = [column.name for column in file.schema_arrow if lists or not _is_bulky(column.type)]
    return file.read(wanted, use_threads=False)


def joined(blank: pa.Table, tables: list[pa.Table], defaults: dict[str, Any]) -> pd.DataFrame:
    """Join parts into one table, with the columns of `blank` and the `code` of each status.

    `defaults` stand in for columns that some of the parts lack.
    """
    frame = pa.concat_tables([blank, *tables], promote_options="permissive").to_pandas()
    return with_codes(frame.fillna(defaults))
