"""Read Parquet and Feather files, and folders of Parquet files."""

from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from analysis.errors import InputError

FORMATS = {
    ".parquet": "Parquet",
    ".parq": "Parquet",
    ".pq": "Parquet",
    ".feather": "Feather",
    ".arrow": "Feather",
    ".arrows": "Arrow stream",
}


def frames_in(file: IO[bytes], kind: str, rows: int) -> Iterator[pd.DataFrame]:
    """Yield a file in one of the `FORMATS` as one or more frames of at most `rows` rows each."""
    if kind == "Parquet":
        reader = pq.ParquetFile(file)
        schema, batches = reader.schema_arrow, reader.iter_batches(rows)
    elif kind == "Feather":
        reader = pa.ipc.open_file(file)
        schema, batches = reader.schema, map(reader.get_batch, range(reader.num_record_batches))
    else:
        batches = pa.ipc.open_stream(file)
        schema = batches.schema
    parts = (x.slice(k, rows) for x in batches for k in range(0, len(x), rows))
    yield next(parts, schema.empty_table()).to_pandas()
    yield from (part.to_pandas() for part in parts)


def files_in(folder: Path) -> list[tuple[Path, dict[str, Any]]]:
    """List each Parquet file with the columns that its path gives, as in run=3/part-0.parquet.

    They are read one by one, as a dataset would drop any column that its first file lacks.
    """
    import pyarrow.dataset as ds

    try:
        dataset = ds.dataset(folder, format="parquet", partitioning="hive")
        files = dataset.get_fragments()
        found = [(Path(x.path), ds.get_partition_keys(x.partition_expression)) for x in files]
    except (pa.ArrowException, OSError):
        found = []
    if not found:
        raise InputError(f"{folder} is a folder, but not of Parquet alone; name the files in it")
    return found
