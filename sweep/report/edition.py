"""One folder's results, on their way to disk."""

from abc import ABC, abstractmethod
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from analysis.inside import Inside
from sweep.report import figures, pages
from sweep.report.stamp import FIGURES, stamp
from sweep.report.tables import write_tables
from sweep.spec.model import Spec
from sweep.store import atomic
from sweep.store.folder import REPORT


class Edition(ABC):
    """`done` gives the result once all is written."""

    def __init__(self, folder: Path, spec: Spec | None) -> None:
        self.folder, self.spec = folder, spec
        self.done: Future[Any] = Future()

    @abstractmethod
    def inputs(self) -> bytes:
        """All that the result depends on, but for our own code."""

    @abstractmethod
    def make(self) -> Inside:
        """Work the result out. This writes nothing."""

    def reopen(self) -> Inside:
        """The result, when the folder has it already."""
        return self.make()

    def finish(self) -> None:  # noqa: B027
        """Mark the folder as whole."""

    def keep(self) -> None:
        self.finish()
        self.done.set_result(self.reopen())

    def begin(self, result: Inside, draw: bool) -> dict[str, list[figures.Panel]]:
        """Remove the old figures, write what needs no drawing, and say what to draw."""
        for name in (REPORT, *FIGURES):
            (self.folder / name).unlink(missing_ok=True)
        write_tables(result, self.folder)
        self._result, self._wanted = result, figures.figures_of(result)
        self._pictures: dict[str, bytes] = {}
        if draw and self._wanted:
            return self._wanted
        self._end()
        return {}

    def receive(self, name: str, formats: dict[str, bytes]) -> None:
        for ending, content in formats.items():
            atomic.write(self.folder / "figures" / f"{name}.{ending}", content)
        self._pictures[name] = formats["png"]
        if len(self._pictures) == len(self._wanted):
            self._end()

    def _end(self) -> None:
        page = pages.report(self._result, self._pictures, self.spec, bool(self._wanted))
        atomic.write(self.folder / REPORT, page)
        stamp(self.folder, self.inputs(), drawn=len(self._pictures) == len(self._wanted))
        self._pictures = {}
        self.finish()
        self.done.set_result(self._result)
