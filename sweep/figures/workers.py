"""Draw figures in worker processes, several at once. Only those load Matplotlib."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

from actors.processes import pool
from actors.processes.crashes import Crashed
from sweep.errors import RunError
from sweep.figures.panel import Panel

Formats = dict[str, bytes]  # one figure, by the ending of its file


class DrawingPool:
    """A pool that draws figures on up to `cores` cores at once. It must be closed."""

    def __init__(self, cores: int) -> None:
        self._threads = ThreadPoolExecutor(cores, "drawing")  # each waits for a worker

    def begin(self, data: Any, figures: dict[str, list[Panel]]) -> dict[str, Future[Formats]]:
        return {name: self._threads.submit(draw, data, panels) for name, panels in figures.items()}

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)


def draw(data: Any, panels: list[Panel]) -> Formats:
    """Draw one figure in a worker, or in a second if the first dies."""
    for _ in range(2):
        try:
            return pool.call(_draw_here, data, panels)
        except Crashed as crash:
            cause = str(crash)
    raise RunError(
        f"cannot draw the figures: {cause}; run the same command, which takes no reading again, "
        "with --no-figures if it happens again"
    )


def _draw_here(data: Any, panels: list[Panel]) -> Formats:
    from sweep.figures.drawing import drawn

    return drawn(data, panels)
