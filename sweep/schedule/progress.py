"""Show progress on standard error: as a bar on a terminal, and as plain lines elsewhere."""

import sys
import time
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from analysis.words import counted

_LINE_SECONDS = 10  # the time between plain lines of progress
_LONG_SECONDS = 90  # a first task that takes longer is slow itself, as compiling takes less
_SLOW = (
    "None has ended yet. Each must outlast the economy's slowest change many times over, so an "
    "economy that mixes slowly takes long at any precision. You can stop it and resume later."
)


def time_left(done: int, remaining: int, seconds: float) -> str:
    if not done:
        return "time left unknown"
    return f"about {timedelta(seconds=round(seconds * remaining / done))} left"


class Display:
    """A context manager that shows how many tasks are done, unless `shown` is false."""

    def __init__(self, total: int, remaining: int, shown: bool, noun: str = "readings") -> None:
        self._noun, self._shown = noun, shown
        self._total, self._at_start = total, remaining
        self._explained = not shown  # whether there is no more need to explain a slow start
        self._began = self._printed = time.monotonic()
        self._bar = Progress(
            BarColumn(),
            TextColumn("{task.description}"),
            console=Console(stderr=True),
            redirect_stdout=False,
            disable=not (shown and sys.stderr.isatty()),
        )
        self._task = self._bar.add_task("starting", total=total, completed=total - remaining)

    def __enter__(self) -> Self:
        kept = self._total - self._at_start
        if self._shown:
            note = f"; {kept} are kept from before" if kept else ""
            print(f"Taking {self._at_start} {self._noun}{note}", file=sys.stderr)
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def update(self, remaining: int, workers: int) -> None:
        now = time.monotonic()
        done = self._total - remaining
        left = time_left(self._at_start - remaining, remaining, now - self._began)
        if remaining:
            text = f"{done}/{self._total} {self._noun}, {counted(workers, 'worker')}, {left}"
        else:
            taken = timedelta(seconds=round(now - self._began))
            text = f"{done}/{self._total} {self._noun} in {taken}"
        self._bar.update(self._task, completed=done, description=text)
        slow_start = remaining == self._at_start and now - self._began > _LONG_SECONDS
        if slow_start and not self._explained:
            print(_SLOW, file=sys.stderr, flush=True)
            self._explained = True
        line_is_due = now - self._printed > _LINE_SECONDS or not remaining
        if self._shown and self._bar.disable and line_is_due:
            print(text, file=sys.stderr, flush=True)
            self._printed = now
