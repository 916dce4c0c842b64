"""Economies: agents, their holdings, and the trade among them."""

import threading

from actors.economies.base import Design, Economy
from actors.economies.pairwise import Pairwise


def open_economy(design: Design, stop: threading.Event | None = None) -> Economy:
    return Pairwise(design, stop)
