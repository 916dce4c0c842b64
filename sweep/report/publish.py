"""Write results' tables, figures and reports, some of them while other runs are still measured."""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import Any, Self

from sweep.report import figures, pages
from sweep.report.edition import Edition
from sweep.report.family import Family
from sweep.report.stamp import is_current
from sweep.report.studio import Order, Studio
from sweep.report.tables import write_table
from sweep.store import atomic


class Publisher:
    """Nothing is written once its `with` block has ended, so the folder's lock can then go."""

    def __init__(self, draw: bool, cores: int) -> None:
        self._draw, self._studio = draw, Studio(cores)
        self._writing, self._closed, self._busy = threading.Lock(), False, True
        self._early: SimpleQueue[Edition | None] = SimpleQueue()
        self._begun: set[Edition] = set()
        self._failure: Future[None] = Future()

    def __enter__(self) -> Self:
        threading.Thread(target=self._work, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        self._studio.close()
        self._early.put(None)
        with self._writing:
            pass

    def prepare(self) -> None:
        if self._draw:
            self._studio.prepare()

    def publish_soon(self, edition: Edition) -> None:
        """On another thread, so that the caller can go on handing out work."""
        self._begun.add(edition)
        self._early.put(edition)

    def publish(self, editions: list[Edition]) -> list[Any]:
        """Finish these, and give their results."""
        self._busy = False
        for edition in editions:
            if edition not in self._begun:
                self._begin(edition)
        for edition in editions:
            while not edition.done.done():
                if self._failure.done():
                    self._failure.result()
                if not self._studio.lend_a_hand():
                    wait([edition.done], timeout=0.02)
        return [edition.done.result() for edition in editions]

    def _work(self) -> None:
        while (edition := self._early.get()) and not self._closed:
            self._guarded(self._begin, edition)

    def _guarded(self, step: Callable[..., Any], *arguments: Any) -> None:
        """An error waits until the measuring is done, and so costs no readings."""
        try:
            step(*arguments)
        except Exception as error:
            with self._writing:
                if not self._failure.done():
                    self._failure.set_exception(error)

    def _write(self, step: Callable[..., Any], *arguments: Any) -> Any:
        with self._writing:
            return None if self._closed else step(*arguments)

    def _begin(self, edition: Edition) -> None:
        if is_current(edition.folder, edition.inputs(), self._draw):
            self._write(edition.keep)
            return
        result = edition.make()
        if wanted := self._write(edition.begin, result, self._draw):
            subject = figures.Subject.of(result)
            deliver = partial(self._guarded, self._write, edition.receive)
            orders = [Order(subject, p, partial(deliver, name)) for name, p in wanted.items()]
            self._studio.take(orders, self._busy)


def publish_family(family: Family, folder: Path) -> None:
    write_table(folder / "variants", family.table)
    atomic.write(folder / "index.html", pages.index(family))
