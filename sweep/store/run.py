"""A run's folder: the spec that it was measured with, and every reading taken.

Readings are appended as small parts. Everything else in the folder can be made again from the
parts and `run.json`.
"""

import json
import logging
import platform
import time
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from actors.kernels.jit import source_digest
from actors.reading import ReadingTask
from actors.simulation import ReadingResult
from analysis.errors import InputError
from analysis.status import Status, StatusCode
from analysis.summary import FORMAT_VERSION
from analysis.verdicts.evidence import KnownFault
from sweep import plugins
from sweep.spec.identity import first_difference, identity, in_words
from sweep.spec.reading import as_saved
from sweep.spec.saved import saved, without_paths
from sweep.spec.schema import Spec, configuration_of, runs_code, steering_of, with_steering
from sweep.spec.steering_state import SteeringState
from sweep.store import atomic, parts
from sweep.store.folder import RUN, check_usable, open_marker, readings_in
from sweep.store.ledger import Ledger
from sweep.store.parts import Row
from sweep.version import VERSION

log = logging.getLogger("sweep")


def versions(spec: Spec | None = None) -> dict[str, str]:
    """Collect the versions of all that a reading depends on, with any library its code imports."""
    found = {
        "entropy-sweep": VERSION,
        "simulator": source_digest(),
        "python": platform.python_version(),
        **{name: version(name) for name in ("numba", "numpy", "scipy")},
    }
    if spec and runs_code(spec):
        found |= plugins.code_store.library_versions(spec)
    return found


def spec_in(manifest: dict[str, Any], folder: Path) -> Spec:
    """Build the spec that a folder's `run.json` holds."""
    return Spec(**as_saved(manifest["spec"], folder))


def store_for(folder: Path, spec: Spec) -> "Store":
    """Make the store in which to measure this spec. Nothing is read or written yet."""
    return plugins.code_store.CodeStore(folder, spec) if runs_code(spec) else Store(folder, spec)


def open_store(folder: Path) -> "Store":
    """Open the run that a folder holds, with its own spec."""
    manifest = open_marker(folder, RUN)
    if manifest is None:
        raise InputError(f"{folder} is not the folder of a run; give what was passed to --out")
    # On disk, the steering state has the name "course".
    steering = SteeringState(**manifest["course"]) if "course" in manifest else None
    store = store_for(folder, with_steering(spec_in(manifest, folder), steering))
    store.manifest = manifest
    return store


class Store:
    """A store keeps the spec and the readings of one run in its folder.

    `manifest` is the content of `run.json`, and is empty until the folder has one.
    """

    def __init__(self, folder: Path, spec: Spec) -> None:
        self.folder, self.spec = folder, spec
        self.ledger = Ledger(folder)
        self.manifest: dict[str, Any] = {}
        self.discarded = 0  # readings that arrived but could not be kept, and must be taken again
        self._waiting: list[Row] = []

    def check(self, warn: bool = False) -> None:
        """Refuse, touching nothing, a folder that holds another measurement."""
        check_usable(self.folder, RUN)
        self.manifest = open_marker(self.folder, RUN) or {}
        if not self.manifest:
            return
        kept = self._kept_identity(warn)
        wanted = self.identity()
        key = first_difference(kept, wanted)
        if key:
            change = self._difference(key, kept, wanted)
            raise InputError(f"{self.folder} holds a different run: {change}; use another folder")

    def identity(self) -> dict[str, Any]:
        """Return the spec's identity, in a form that may be saved."""
        return identity(self.spec)

    def _kept_identity(self, warn: bool) -> dict[str, Any]:
        return self.manifest["identity"]

    def _difference(self, key: str, kept: dict[str, Any], wanted: dict[str, Any]) -> str:
        return in_words(key, kept, wanted)

    def make_lasting(self) -> None:
        """Keep whatever later commands will need that does not belong in the folder itself."""

    def begin(self, outstanding: int, started: float | None = None) -> None:
        """Record the spec. The manifest comes first, as it is what marks the folder as ours."""
        spec = saved(self.spec)
        mixing = configuration_of(self.spec).mixing
        used, now = self.manifest.get("versions", []), versions(self.spec)
        self.manifest = {
            "format_version": FORMAT_VERSION,
            "finished": False,
            "started": started or time.time(),
            "outstanding_at_start": outstanding,
            "spec": spec.data,
            "identity": self.identity(),
            "versions": [*used, now] if outstanding and now not in used else used,
            "mixing": mixing.value if mixing else None,
            # These two are about readings that the folder already has.
            "fault": self.manifest.get("fault"),
            "column_defaults": self.manifest.get("column_defaults", {}),
        }
        steering = steering_of(self.spec)
        if steering:
            self.manifest["course"] = asdict(steering)
        self.ledger.mark(RUN, self.manifest)
        self.ledger.write(self.ledger.to_save(spec.every_file))
        self.ledger.remove_drafts()

    def steer(self, steering: SteeringState) -> None:
        self.spec = with_steering(self.spec, steering)
        self.manifest["course"] = asdict(steering)

    def finish(self) -> None:
        """Mark the folder as having all its readings and its results."""
        self.manifest["finished"] = True
        self.ledger.mark(RUN, self.manifest)

    def add(self, task: ReadingTask, outcome: ReadingResult | Status, node: str) -> None:
        """Take a task's reading, or the status that stands for one. `flush` writes it."""
        if isinstance(outcome, Status):
            outcome = ReadingResult.unsound(outcome, len(task.point))
        self._add(task, outcome, node)

    def _add(self, task: ReadingTask, reading: ReadingResult, node: str) -> None:
        status = reading.status
        if status.code is StatusCode.FAILED:  # an error may name folders of this machine
            reading = reading._replace(status=status._replace(cause=without_paths(status.cause)))
        self._waiting.append((task, reading, node))

    def flush(self) -> int:
        """Write what has arrived, and return how many readings that was."""
        count = len(self._waiting)
        if count:
            data = parts.encoded(self._table(self._waiting))
            atomic.write(self.folder / "parts" / parts.name_of(data), data)
            self._waiting = []
        return count

    def _table(self, rows: list[Row]) -> pa.Table:
        population = configuration_of(self.spec).population
        return parts.table_of(rows, population, self.spec.run.budget, self.spec.meter.columns)

    def parts(self) -> list[Path]:
        return readings_in(self.folder, RUN)

    def inputs(self) -> bytes:
        """Encode all that the result depends on but our own code. A part's name is its checksum."""
        facts = [self.manifest.get(key) for key in ("spec", "identity", "versions", "course")]
        return json.dumps([*facts, [path.name for path in self.parts()]]).encode()

    def fault(self) -> KnownFault | None:
        """Say why some readings here are known to be wrong and what to do, or return None."""
        fault = self.manifest.get("fault")
        return KnownFault(*fault) if fault else None

    def read(self, repair: bool = False, lists: bool = True) -> pd.DataFrame:
        """Read all readings. A damaged part is warned of and left out; `repair` sets it aside.

        Without `lists`, the bulky columns of holdings and histories are left empty.
        """
        tables = []
        for path in self.parts():
            data = path.read_bytes()
            if parts.is_whole(path.name, data):
                tables.append(parts.decoded(data, lists))
            elif repair:
                log.warning("%s is damaged; moving it to damaged/ and measuring it again", path)
                self.ledger.set_aside(path)
            else:
                log.warning("%s is damaged and is left out; run the sweep again to fix it", path)
        return parts.joined(self._table([]), tables, self.manifest.get("column_defaults", {}))
