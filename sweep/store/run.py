"""A run's folder: the spec that it was measured with, and every reading taken.

Readings are appended as small Parquet parts, each named after its own checksum. Everything else
in the folder can be made again from the parts and `run.json`.
"""

import hashlib
import io
import logging
import platform
import time
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from actors.job import Reading, Visit
from actors.kernels.jit import source_digest
from analysis.errors import InputError
from analysis.readings import columns_of, value_name
from sweep.inputs import specs
from sweep.spec.identity import difference, identity
from sweep.spec.model import Spec
from sweep.spec.saved import saved
from sweep.store import atomic
from sweep.store.folder import FORMAT_VERSION, RUN, check_usable, read_marker
from sweep.version import VERSION

log = logging.getLogger("sweep")


def versions() -> dict[str, str]:
    return {
        "entropy-sweep": VERSION,
        "simulator": source_digest(),
        "python": platform.python_version(),
        **{name: version(name) for name in ("numba", "numpy", "scipy")},
    }


def _part_name(data: bytes) -> str:
    return f"{hashlib.sha256(data).hexdigest()[:20]}.parquet"


class Store:
    def __init__(self, folder: Path, spec: Spec) -> None:
        self.folder, self.spec = folder, spec
        self.manifest: dict[str, Any] = {}
        self._waiting: list[tuple[Visit, Reading, str]] = []

    @classmethod
    def open(cls, folder: Path) -> "Store":
        manifest = read_marker(folder, RUN)
        if manifest is None:
            raise InputError(f"{folder} is not the folder of a run; give what was passed to --out")
        store = cls(folder, Spec(**specs.with_files(manifest["spec"], folder)))
        store.manifest = manifest
        return store

    def check(self) -> None:
        """Refuse, touching nothing, a folder that holds another measurement."""
        self.manifest = check_usable(self.folder, RUN) or {}
        if self.manifest and (change := difference(self.manifest["identity"], identity(self.spec))):
            raise InputError(f"{self.folder} holds a different run: {change}; use another folder")

    def begin(self, outstanding: int) -> None:
        """Record the spec. The manifest comes first, as it is what marks the folder as ours."""
        spec = saved(self.spec)
        used = self.manifest.get("versions", [])
        self.manifest = {
            "format_version": FORMAT_VERSION,
            "finished": False,
            "started": time.time(),
            "outstanding_at_start": outstanding,
            "spec": spec.data,
            "identity": identity(self.spec),
            "versions": [*used, versions()] if outstanding and versions() not in used else used,
        }
        atomic.write_json(self.folder / RUN, self.manifest)
        for name, text in (spec.files | {"spec.toml": spec.toml}).items():
            atomic.write(self.folder / name, text)
        for draft in self.folder.rglob(atomic.UNFINISHED):
            draft.unlink()

    def finish(self) -> None:
        self.manifest["finished"] = True
        atomic.write_json(self.folder / RUN, self.manifest)

    def add(self, visit: Visit, reading: Reading, node: str) -> None:
        self._waiting.append((visit, reading, node))

    def flush(self) -> int:
        """Write what has arrived, and return how many readings that was."""
        if count := len(self._waiting):
            data = atomic.parquet(self._table(self._waiting))
            atomic.write(self.folder / "parts" / _part_name(data), data)
            self._waiting = []
        return count

    def _table(self, rows: list[tuple[Visit, Reading, str]]) -> pd.DataFrame:
        width = len(self.spec.grid)
        visits, readings = [row[0] for row in rows], [row[1] for row in rows]
        tilts = np.reshape([reading.tilt for reading in readings], (-1, width))
        columns: dict[str, Any] = columns_of(
            np.reshape([visit.point for visit in visits], (-1, width)),
            np.reshape([reading.values for reading in readings], (-1, width)),
            np.reshape([reading.covariance for reading in readings], (-1, width, width)),
        )
        columns |= {
            "status": pd.Series([reading.status for reading in readings], dtype=str),
            "replica": np.array([visit.replica for visit in visits], np.int64),
            "round": np.array([visit.round for visit in visits], np.int64),
            "meter_exponent": np.array([visit.exponent for visit in visits], float),
            "precision": np.array([visit.precision for visit in visits], float),
            "budget": np.full(len(rows), self.spec.run.budget),
            **{f"{value_name(k)}_tilt": tilts[:, k] for k in range(width)},
            "encounters": np.array([reading.encounters for reading in readings], np.int64),
            "seconds": np.array([reading.seconds for reading in readings], float),
            "node": pd.Series([row[2] for row in rows], dtype=str),
            "simulator": pd.Series([source_digest()] * len(rows), dtype=str),
        }
        return pd.DataFrame(columns)

    def read(self, repair: bool = False) -> pd.DataFrame:
        """Every reading kept. A damaged part is named and left out; `repair` sets it aside."""
        tables = []
        for path in sorted(self.folder.glob("parts/[!._]*.parquet")):
            if _part_name(data := path.read_bytes()) == path.name:
                tables.append(pq.ParquetFile(io.BytesIO(data)).read(use_threads=False))
            elif repair:
                log.warning("%s is damaged; moving it to damaged/ and measuring it again", path)
                (self.folder / "damaged").mkdir(exist_ok=True)
                path.replace(self.folder / "damaged" / path.name)
            else:
                log.warning("%s is damaged and is left out; run the sweep again to mend it", path)
        if not tables:
            return self._table([])
        return pa.concat_tables(tables, promote_options="permissive").to_pandas()
