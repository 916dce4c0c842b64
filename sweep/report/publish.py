"""Write results' tables, figures and reports, some of them while other runs are still measured."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from typing import Any, Self

from actors.processes import pool
from actors.processes.crashes import Crashed
from analysis.with_holdings import WithHoldings
from sweep.errors import RunError
from sweep.report import figures, pages
from sweep.report.family import Family
from sweep.report.figures import FigureData, Panel
from sweep.report.output import Output
from sweep.report.stamp import FIGURES, is_current, stamp
from sweep.report.tables import write_table, write_tables
from sweep.store import atomic
from sweep.store.folder import REPORT


class Publisher:
    """Nothing is written once its `with` block has ended, so the folder's lock can then go."""

    def __init__(self, draw: bool, cores: int) -> None:
        self._draw = draw
        self._background = ThreadPoolExecutor(1, "publishing")
        self._drawing = ThreadPoolExecutor(cores, "drawing")  # each thread waits for a worker
        self._queued: dict[Output, Future[WithHoldings]] = {}
        self._lock, self._closed = threading.Lock(), False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed = True
        for threads in (self._background, self._drawing):
            threads.shutdown(wait=False, cancel_futures=True)
        with self._lock:  # wait for a write that has begun
            pass

    def publish_soon(self, output: Output) -> None:
        """On another thread. An error waits for `publish`, and so costs no readings."""
        if output not in self._queued:
            self._queued[output] = self._background.submit(self._publish, output)

    def publish(self, outputs: list[Output]) -> list[Any]:
        """Finish these, and give their results.

        The other thread works from the first and this one from the last, so that one run is
        analysed while another is drawn.
        """
        for output in outputs[:-1]:
            self.publish_soon(output)
        results = []
        for output in reversed(outputs):
            queued = self._queued.get(output)
            if queued is None or queued.cancel():
                results.append(self._publish(output))
            else:
                results.append(pool.result_of(queued))
        return results[::-1]

    @contextmanager
    def _writing(self) -> Iterator[None]:
        with self._lock:
            if self._closed:
                raise CancelledError
            yield

    def _publish(self, output: Output) -> WithHoldings:
        folder = output.folder
        if is_current(folder, output.inputs(), self._draw):
            with self._writing():
                output.finish()
            return output.reopen()
        result = output.make()
        with self._writing():
            for name in (REPORT, *FIGURES):
                (folder / name).unlink(missing_ok=True)
            write_tables(result, folder)
        wanted = figures.figures_of(result)
        pictures = {}
        if self._draw and wanted:
            data = FigureData.of(result)
            pictures = _write_figures(data, wanted, folder, self._drawing, self._writing)
        page = pages.report(result, pictures, output.spec, bool(wanted))
        with self._writing():
            atomic.write(folder / REPORT, page)
            stamp(folder, output.inputs(), drawn=len(pictures) == len(wanted))
            output.finish()
        return result


def _write_figures(
    data: Any,
    wanted: dict[str, list[Panel]],
    folder: Path,
    threads: ThreadPoolExecutor,
    writing: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> dict[str, bytes]:
    drawings, pictures = {name: threads.submit(draw, data, wanted[name]) for name in wanted}, {}
    for name, drawing in drawings.items():
        formats = pool.result_of(drawing)
        with writing():
            for ending, content in formats.items():
                atomic.write(folder / "figures" / f"{name}.{ending}", content)
        pictures[name] = formats["png"]
    return pictures


def write_figures(data: Any, wanted: dict[str, list[Panel]], folder: Path) -> dict[str, bytes]:
    """Draw a few figures, two at a time. Gives the PNG of each."""
    threads = ThreadPoolExecutor(2, "drawing")
    try:
        return _write_figures(data, wanted, folder, threads)
    finally:
        threads.shutdown(wait=False, cancel_futures=True)


def draw(data: Any, panels: list[Panel]) -> dict[str, bytes]:
    """One figure, by format, drawn in a worker; or in a second, if the first dies."""
    for _ in range(2):
        try:
            return pool.call(_draw_here, data, panels)
        except Crashed as crash:
            cause = str(crash)
    raise RunError(
        f"cannot draw the figures: {cause}; the readings are kept, so run the same command, with "
        "--no-figures if it happens again"
    )


def _draw_here(data: Any, panels: list[Panel]) -> dict[str, bytes]:
    from sweep.report.drawing import drawn  # only workers load Matplotlib

    return drawn(data, panels)


def publish_family(family: Family, folder: Path, draw: bool) -> None:
    write_table(folder / "variants", family.table)
    shown = {name: figures.bare(result) for name, result in figures.variants_shown(family).items()}
    pictures = write_figures(shown, figures.of_family(shown), folder) if draw else {}
    atomic.write(folder / "index.html", pages.index(family, pictures))
