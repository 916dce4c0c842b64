"""Progress on standard error: a bar on a terminal, and plain lines elsewhere."""

import sys
import time
from datetime import timedelta
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from analysis.verdicts.base import counted

_LINE_SECONDS = 10
_LONG_SECONDS = 90  # compiling takes less, so the economy itself is slow
_SLOW = (
    "None has ended yet. Each must outlast the economy's slowest change many times over, so an "
    "economy that mixes slowly takes long at any precision. You can stop it and resume later."
)


def time_left(done: int, remaining: int, seconds: float) -> str:
    if not done:
        return "time left unknown"
    return f"about {timedelta(seconds=round(seconds * remaining / done))} left"


class Display:
    def __init__(self, total: int, remaining: int, shown: bool, noun: str = "readings") -> None:
        self._noun, self._explained = noun, not shown
        self._total, self._at_start, self._shown = total, remaining, shown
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
        now, done = time.monotonic(), self._total - remaining
        left = time_left(self._at_start - remaining, remaining, now - self._began)
        if remaining:
            text = f"{done}/{self._total} {self._noun}, {counted(workers, 'worker')}, {left}"
        else:
            taken = timedelta(seconds=round(now - self._began))
            text = f"{done}/{self._total} {self._noun} in {taken}"
        self._bar.update(self._task, completed=done, description=text)
        if (
            remaining == self._at_start
            and now - self._began > _LONG_SECONDS
            and not self._explained
        ):
            print(_SLOW, file=sys.stderr, flush=True)
            self._explained = True
        if (
            self._shown
            and self._bar.disable
            and (now - self._printed > _LINE_SECONDS or not remaining)
        ):
            print(text, file=sys.stderr, flush=True)
            self._printed = now
