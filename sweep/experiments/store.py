"""An experiment's folder: what was to be done, and the record of each replica that has finished."""

import io
import logging
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from actors.contact.experiment import Replica, ReplicaTask
from analysis.errors import InputError
from analysis.summary import FORMAT_VERSION
from sweep.store import atomic
from sweep.store.folder import EXPERIMENT, check_usable
from sweep.store.ledger import Ledger

log = logging.getLogger("sweep")


class ExperimentStore:
    """A store for an experiment's finished replicas. With no folder, they are only in memory."""

    def __init__(self, folder: Path | None, identity: dict[str, Any]) -> None:
        self.folder, self._identity = folder, identity
        self.replicas: dict[ReplicaTask, Replica] = {}

    @property
    def kept(self) -> int:
        """The number of replicas that would outlast this process."""
        return len(self.replicas) if self.folder else 0

    def check(self) -> None:
        """Refuse, touching nothing, a folder that holds anything else."""
        marker = check_usable(self.folder, EXPERIMENT) if self.folder else None
        if marker:
            for key, wanted in self._identity.items():
                if marker["identity"].get(key) != wanted:
                    raise InputError(
                        f"{self.folder} holds an experiment with another {key}; use another folder"
                    )

    def _path(self, task: ReplicaTask) -> Path | None:
        if not self.folder:
            return None
        return self.folder / "replicas" / f"{task.branch}-{task.replica}.npz"

    def begin(self, tasks: list[ReplicaTask]) -> None:
        """Mark the folder as ours, and load the replicas that it already has of these tasks."""
        if not self.folder:
            return
        ledger = Ledger(self.folder)
        ledger.mark(EXPERIMENT, {"format_version": FORMAT_VERSION, "identity": self._identity})
        ledger.remove_drafts()
        for task in tasks:
            path = self._path(task)
            if path and path.exists():
                try:
                    with np.load(io.BytesIO(path.read_bytes())) as arrays:
                        self.replicas[task] = Replica(**arrays)
                except (ValueError, TypeError, EOFError, BadZipFile):
                    log.warning("%s is damaged; moving it to damaged/ and running it again", path)
                    ledger.set_aside(path)

    def add(self, task: ReplicaTask, replica: Replica) -> None:
        path = self._path(task)
        if path:
            buffer = io.BytesIO()
            np.savez(buffer, record=replica.record, trace=replica.trace)
            atomic.write(path, buffer.getvalue())
        self.replicas[task] = replica
