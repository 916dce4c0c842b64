"""Draw figures on several cores: in other processes, and in this one when it is free."""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from actors.processes.child import Child, Died, Raised
from sweep.report.artist import Artist, hire, warm_up
from sweep.report.figures import Panel, Subject

_WORTH_A_PROCESS = 24  # figures that take twice as long to draw as a process does to start


def draw(subject: Subject, panels: list[Panel]) -> dict[str, bytes]:
    """One figure, by format. Matplotlib is loaded only where there is drawing to do."""
    from sweep.report.drawing import drawn

    return drawn(subject, panels)


class Order(NamedTuple):
    subject: Subject
    panels: list[Panel]
    deliver: Callable[[dict[str, bytes]], None]  # called on any thread; it must not raise


class Studio:
    def __init__(self, cores: int) -> None:
        self._cores, self._working, self._closed = cores, 0, False
        self._orders: SimpleQueue[Order | None] = SimpleQueue()
        self._children: list[Artist] = []
        self._lock = threading.Lock()

    def prepare(self) -> None:
        """Have a process load Matplotlib while this one measures."""
        if "matplotlib.figure" not in sys.modules:
            self._staff(1)

    def take(self, orders: list[Order], busy: bool) -> None:
        """`busy` says that this process has other work for now."""
        for order in orders:
            self._orders.put(order)
        self._staff(self._orders.qsize() // _WORTH_A_PROCESS + busy)

    def _staff(self, wanted: int) -> None:
        wanted = min(wanted, self._cores) if self._cores > 1 else 0
        with self._lock, suppress(OSError):  # the drawing then falls to this process
            while not self._closed and len(self._children) < wanted:
                self._children.append(hire())
                self._working += 1
                threading.Thread(target=self._serve, args=self._children[-1], daemon=True).start()

    def _serve(self, child: Child, answers: "SimpleQueue[Any]") -> None:
        """If the child fails, its order goes back, and any error shows when this process draws."""
        answer = answers.get()
        while not isinstance(answer, Raised | Died) and (order := self._orders.get()):
            child.call(draw, order.subject, order.panels)
            if isinstance(answer := answers.get(), Raised | Died):
                self._orders.put(order)
            else:  # on another thread, so that the child need not wait for the disk
                threading.Thread(target=order.deliver, args=(answer,), daemon=True).start()
        child.kill()
        with self._lock:
            self._working -= 1

    def lend_a_hand(self) -> bool:
        """Draw one figure here, if one is waiting and a core is free. Says whether it did."""
        if self._working >= self._cores or self._orders.empty():
            return False
        warm_up()  # before taking an order, which a child might finish sooner
        with suppress(Empty):
            if order := self._orders.get_nowait():
                order.deliver(draw(order.subject, order.panels))
        return True

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for child, answers in self._children:
            child.kill()
            answers.put(Raised("closed"))
            self._orders.put(None)
