"""A process that draws. This imports little, so one can start before the rest is loaded."""

from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from typing import Any, NamedTuple

from actors.processes.child import Child


class Artist(NamedTuple):
    child: Child
    answers: "SimpleQueue[Any]"  # the first says that it is ready, or why not


_waiting: list[Artist] = []


def warm_up() -> None:
    import sweep.report.drawing  # noqa: F401


def _rehearse() -> None:
    from sweep.report.drawing import rehearse

    rehearse()


def _start(first: Callable[[], None]) -> Artist:
    answers: SimpleQueue[Any] = SimpleQueue()
    child = Child(answers.put)
    child.call(first)
    return Artist(child, answers)


def hire() -> Artist:
    return _waiting.pop() if _waiting else _start(warm_up)


def hire_ahead() -> None:
    """For the next `hire`. If none comes, the process ends with this one."""
    with suppress(OSError):
        _waiting.append(_start(_rehearse))
