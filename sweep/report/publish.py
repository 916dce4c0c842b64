"""Write publications into their folders, some of them while other runs are still measured."""

import re
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import pandas as pd

from actors.processes import pool
from actors.processes.crashes import Crashed
from sweep.errors import RunError
from sweep.figures.panel import Panel
from sweep.report import publication
from sweep.report.publication import Publication, figure_files, table_files
from sweep.report.stamp import is_current, stamp
from sweep.results.loading import load_one, result_of
from sweep.results.result import Result
from sweep.store import atomic
from sweep.store.folder import HOLDINGS_TABLES, SUMMARY
from sweep.store.ledger import Content, Ledger
from sweep.store.run import Store

_OF_THE_ENTROPY = ("readings", "entropy", "misfit", "second_meter", "utility")
_MOST_ROWS = 200_000  # of holdings as CSV, which would take longer to write than to measure
_FORMULA = re.compile(r"^(\s*[-=+@])")


class Publisher:
    """Nothing is written once its `with` block has ended, so the folder's lock can then go."""

    def __init__(self, draw: bool, cores: int) -> None:
        self._draw = draw
        self._background = ThreadPoolExecutor(1, "publishing")
        self._drawing = ThreadPoolExecutor(cores, "drawing")  # each thread waits for a worker
        self._queued: dict[Store, Future[None]] = {}
        self._results: dict[Store, Result] = {}
        self._analysing = threading.Lock()
        self._lock, self._closed = threading.Lock(), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        for threads in (self._background, self._drawing):
            threads.shutdown(wait=False, cancel_futures=True)
        with self._lock:  # wait for a write that has begun
            pass

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._lock:
            if self._closed:
                raise CancelledError
            yield

    def publish(self, made: Publication, folder: Path, inputs: bytes | None = None) -> None:
        """`inputs` are all that it came from. With them, a folder that has it is left as it is."""
        if inputs and is_current(folder, inputs, self._draw):
            return
        ledger, files = Ledger(folder), _files_of(made)
        lacking = [name for name in table_files(made.tables) if name not in files]
        with self._writing():
            ledger.remove([made.page, *figure_files(made.figure_names), *lacking])
            ledger.write(files)
        pictures = self._pictures(made, ledger) if self._draw and made.figures else {}
        page = made.rendered(pictures)
        with self._writing():
            ledger.write({made.page: page})
            if inputs:
                stamp(folder, inputs, drawn=len(pictures) == len(made.figures))

    def _pictures(self, made: Publication, ledger: Ledger) -> dict[str, bytes]:
        """Draw and write the figures. Gives the PNG of each."""
        data, pictures = made.drawn_from(), {}
        drawings = {name: self._drawing.submit(draw, data, x) for name, x in made.figures.items()}
        for name, drawing in drawings.items():
            formats = pool.result_of(drawing)
            with self._writing():
                ledger.write({f"figures/{name}.{ending}": x for ending, x in formats.items()})
            pictures[name] = formats["png"]
        return pictures

    def analysed(self, store: Store) -> Result:
        """Of a run that has all its readings. A result that its folder has is only read."""
        with self._analysing:
            if store not in self._results:
                if is_current(store.folder, store.inputs(), self._draw):
                    with self._writing():
                        store.finish()
                    self._results[store] = replace(load_one(store.folder), spec=store.spec)
                else:
                    self._results[store] = result_of(store)
            return self._results[store]

    def _finish(self, store: Store) -> None:
        if not is_current(store.folder, store.inputs(), self._draw):
            made = publication.of_result(self.analysed(store), run_code=True)
            self.publish(made, store.folder, store.inputs())
        with self._writing():
            store.finish()

    def finish_soon(self, store: Store) -> None:
        """On another thread. An error waits for `finish`, and so costs no readings."""
        if store not in self._queued:
            self._queued[store] = self._background.submit(self._finish, store)

    def finish(self, stores: list[Store]) -> None:
        """Publish these runs, and mark their folders as whole.

        The other thread works from the first and this one from the last, so that one run is
        written while another is drawn.
        """
        for store in reversed(stores):
            queued = self._queued.get(store)
            if queued is None or queued.cancel():
                self._finish(store)
            else:
                pool.result_of(queued)


def as_csv(table: pd.DataFrame) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    words = table.select_dtypes(exclude=["number", "bool", "boolean"])
    safe = table.copy()
    for name in words:
        safe[name] = words[name].replace(_FORMULA, r"'\1", regex=True)
    return safe.to_csv(index=False, header=[_FORMULA.sub(r"'\1", str(name)) for name in table])


def _files_of(made: Publication) -> dict[str, Content]:
    """Its summary and its tables. A CSV file is read apart from its folder, so each of its rows
    carries any caution."""
    files: dict[str, Content] = {}
    if made.summary is not None:
        files[SUMMARY] = atomic.json_of(made.summary)
    for name, table in made.tables.items():
        if table is None:
            continue
        files[f"{name}.parquet"] = atomic.parquet(table)
        if made.caution and name in _OF_THE_ENTROPY:
            table = table.assign(caution=made.caution)
        if name not in HOLDINGS_TABLES or len(table) <= _MOST_ROWS:
            files[f"{name}.csv"] = as_csv(table)
    return files


def draw(data: Any, panels: list[Panel]) -> dict[str, bytes]:
    """One figure, by format, drawn in a worker; or in a second, if the first dies."""
    for _ in range(2):
        try:
            return pool.call(_draw_here, data, panels)
        except Crashed as crash:
            cause = str(crash)
    raise RunError(
        f"cannot draw the figures: {cause}; run the same command, which takes no reading again, "
        "with --no-figures if it happens again"
    )


def _draw_here(data: Any, panels: list[Panel]) -> dict[str, bytes]:
    from sweep.figures.drawing import drawn  # only workers load Matplotlib

    return drawn(data, panels)
