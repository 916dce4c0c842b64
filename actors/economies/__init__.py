"""Economies: agents, their holdings, and the trade among them."""

import threading

from actors.economies.base import Economy
from actors.economies.design import Design
from actors.economies.model import ModelDesign, ModelEconomy
from actors.economies.pairwise import Pairwise


def open_economy(design: Design, stop: threading.Event | None = None) -> Economy:
    if isinstance(design, ModelDesign):
        return ModelEconomy(design, stop)
    return Pairwise(design, stop)
