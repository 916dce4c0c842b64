"""A run's folder: the spec that it was measured with, and every reading taken.

Readings are appended as small parts. Everything else in the folder can be made again from the
parts and `run.json`.
"""

import json
import logging
import platform
import time
from collections.abc import Iterable
from dataclasses import asdict
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from actors.code.files import digest_in
from actors.kernels.jit import source_digest
from actors.reading import Reading, ReadingTask
from analysis.errors import InputError
from analysis.status import Status, failed
from analysis.summary import FORMAT_VERSION
from analysis.verdicts.base import KnownFault
from sweep.code.failures import Failures
from sweep.code.recorded import with_recorded
from sweep.code.spec import codes_of, with_codes
from sweep.spec import reading as specs
from sweep.spec.course import Course
from sweep.spec.identity import difference, identity
from sweep.spec.saved import saved
from sweep.spec.schema import Spec, configuration_of, course_of, on_course
from sweep.store import atomic, parts
from sweep.store.folder import RUN, check_usable, read_marker, readings_in
from sweep.store.ledger import Ledger
from sweep.store.parts import Row
from sweep.upgrading import format_1, format_2
from sweep.version import VERSION

log = logging.getLogger("sweep")


def _versions_of(modules: Iterable[str]) -> dict[str, str]:
    """By the names of the libraries that have these modules, which are most often the same."""
    found = {}
    for module in modules:
        try:
            found[module] = version(module)
        except PackageNotFoundError:
            found |= {name: version(name) for name in packages_distributions().get(module, ())}
    return found


def versions(spec: Spec | None = None) -> dict[str, str]:
    """With those of the libraries that the spec's own code imports."""
    codes = codes_of(spec).values() if spec else ()
    return {
        "entropy-sweep": VERSION,
        "simulator": source_digest(),
        "python": platform.python_version(),
        **{name: version(name) for name in ("numba", "numpy", "scipy")},
        **_versions_of(sorted({name for code in codes for name in code.home.libraries})),
    }


class Store:
    def __init__(self, folder: Path, spec: Spec) -> None:
        self.folder, self.spec = folder, spec
        self.ledger = Ledger(folder)
        self.manifest: dict[str, Any] = {}
        self.to_repeat = 0  # readings that were taken without a file that has since been found
        self._waiting: list[Row] = []
        self._failures = Failures()

    @classmethod
    def open(cls, folder: Path) -> "Store":
        manifest = read_marker(folder, RUN)
        if manifest is None:
            raise InputError(f"{folder} is not the folder of a run; give what was passed to --out")
        spec, course = Spec(**specs.as_saved(manifest["spec"], folder)), manifest.get("course")
        store = cls(folder, on_course(spec, course and Course(**course)))
        store.manifest = manifest
        return store

    def check(self, warn: bool = False) -> None:
        """Refuse, touching nothing, a folder that holds another measurement.

        The spec gains what the folder knows of its code: the files read, and what a trial found.
        """
        self.manifest = check_usable(self.folder, RUN) or {}
        if not self.manifest:
            return
        kept = self.manifest["identity"]
        if self.manifest["format_version"] <= 4 and kept["meter.price_limits"]:
            with_key = self.spec.meter.model_copy(update={"price_limits": True})
            obeyed = with_key.obeys_bands(configuration_of(self.spec))  # or the key did nothing
            kept = kept | {"meter.price_limits": obeyed}
        if codes := codes_of(self.spec):
            then = Spec(**specs.as_saved(self.manifest["spec"], self.folder))
            shared = [(key, old) for key, old in codes_of(then).items() if key in codes]
            self.spec = with_codes(
                self.spec, {k: with_recorded(codes[k], old) for k, old in shared}
            )
            economy = self.spec.economy
            economy = economy.model_copy(update={"found": economy.found or then.economy.found})
            self.spec = self.spec.model_copy(update={"economy": economy})
            if self.manifest["format_version"] <= 3 and economy.found and economy.found.misread:
                raise InputError(
                    f"{self.folder} holds readings of another model than yours, as the release "
                    f"that took them {economy.found.misread}; use another folder"
                )
            if self.manifest["format_version"] <= 2:
                kept = format_2.upgraded(kept, then, self.spec)
                kept = format_2.on_trust(kept, identity(self.spec), warn)
        if change := difference(kept, identity(self.spec)):
            raise InputError(f"{self.folder} holds a different run: {change}; use another folder")

    def begin(self, outstanding: int, started: float | None = None) -> None:
        """Record the spec. The manifest comes first, as it is what marks the folder as ours."""
        spec = saved(self.spec)
        used, now = self.manifest.get("versions", []), versions(self.spec)
        self.manifest = {
            "format_version": FORMAT_VERSION,
            "finished": False,
            "started": started or time.time(),
            "outstanding_at_start": outstanding,
            "spec": spec.data,
            "identity": identity(self.spec),
            "versions": [*used, now] if outstanding and now not in used else used,
        }
        if course := course_of(self.spec):
            self.manifest["course"] = asdict(course)
        self.ledger.mark(RUN, self.manifest)
        self.ledger.write(self.ledger.to_save(spec.every_file))
        self.ledger.remove_drafts()

    def steer(self, course: Course) -> None:
        self.spec = on_course(self.spec, course)
        self.manifest["course"] = asdict(course)

    def finish(self) -> None:
        self.manifest["finished"] = True
        self.ledger.mark(RUN, self.manifest)

    def add(self, task: ReadingTask, reading: Reading | Status, node: str) -> None:
        """A file that a model first opened in this reading goes with it from now on."""
        if isinstance(reading, Status):
            reading = Reading.unsound(reading, len(task.point))
        if reading.unseen:
            code = codes_of(self.spec)["economy"]
            if code.lacking(reading.unseen):
                code = code.with_files(reading.unseen)
                self.spec = with_codes(self.spec, {"economy": code})
                self.begin(self.manifest["outstanding_at_start"], self.manifest["started"])
            for path, digest in reading.unseen.items():
                if path in code.contents and digest != digest_in(code.contents[path]):
                    self.to_repeat += 1
                    return
                if digest and path not in code.contents and path not in code.home.outputs:
                    why = f"the model read {path}, which the driver does not have; put it there"
                    reading = Reading.unsound(failed(why), len(task.point))
        self._waiting.append((task, self._failures.to_keep(reading, self.spec), node))

    def flush(self) -> int:
        """Write what has arrived, and return how many readings that was."""
        if count := len(self._waiting):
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
        """What its result depends on, beside our own code. A part is named by its content."""
        facts = [self.manifest.get(key) for key in ("spec", "identity", "versions", "course")]
        return json.dumps([*facts, [path.name for path in self.parts()]]).encode()

    def fault(self) -> KnownFault | None:
        """Why some readings that are kept here are known to be wrong, and what to do."""
        old = any(parts.of_format_1(path.name) for path in self.parts())
        return format_1.fault_of(self.spec) if old else None

    def read(self, repair: bool = False, lists: bool = True) -> pd.DataFrame:
        """Every reading kept. A damaged part is named and left out; `repair` sets it aside.

        Without `lists`, the bulky columns of holdings and histories are left empty.
        """
        tables = []
        for path in self.parts():
            if parts.is_whole(path.name, data := path.read_bytes()):
                tables.append(parts.decoded(data, lists))
            elif repair:
                log.warning("%s is damaged; moving it to damaged/ and measuring it again", path)
                self.ledger.set_aside(path)
            else:
                log.warning("%s is damaged and is left out; run the sweep again to fix it", path)
        return parts.joined(self._table([]), tables)
