"""An experiment's folder: what was to be done, and the record of each replica that has finished."""

import io
import logging
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np

from actors.job import Visit
from analysis.arrays import Floats
from analysis.errors import InputError
from sweep.store import atomic
from sweep.store.folder import EXPERIMENT, FORMAT_VERSION, check_usable

log = logging.getLogger("sweep")


class Replica(NamedTuple):
    record: Floats
    trace: Floats


class ExperimentStore:
    """With no folder, replicas are kept in memory alone."""

    def __init__(self, folder: Path | None, identity: dict[str, Any]) -> None:
        self.folder, self._identity = folder, identity
        self.replicas: dict[Visit, Replica] = {}

    @property
    def kept(self) -> int:
        """The replicas that would outlast this process."""
        return len(self.replicas) if self.folder else 0

    def check(self) -> None:
        """Refuse, touching nothing, a folder that holds anything else."""
        if self.folder and (marker := check_usable(self.folder, EXPERIMENT)):
            for key, wanted in self._identity.items():
                if marker["identity"].get(key) != wanted:
                    raise InputError(
                        f"{self.folder} holds an experiment with another {key}; use another folder"
                    )

    def _path(self, visit: Visit) -> Path | None:
        return self.folder and self.folder / "replicas" / f"{visit.round}-{visit.replica}.npz"

    def begin(self, visits: list[Visit]) -> None:
        """Mark the folder as ours, and take up what it has of these."""
        if self.folder:
            marker = {"format_version": FORMAT_VERSION, "identity": self._identity}
            atomic.write_json(self.folder / EXPERIMENT, marker)
        for visit in visits:
            if (path := self._path(visit)) and path.exists():
                try:
                    with np.load(io.BytesIO(path.read_bytes())) as arrays:
                        self.replicas[visit] = Replica(**arrays)
                except (ValueError, TypeError, EOFError, BadZipFile):
                    log.warning("%s is damaged; running that replica again", path)

    def add(self, visit: Visit, replica: Replica) -> None:
        if path := self._path(visit):
            np.savez(buffer := io.BytesIO(), record=replica.record, trace=replica.trace)
            atomic.write(path, buffer.getvalue())
        self.replicas[visit] = replica
