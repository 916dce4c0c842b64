"""Keep each agent in its own row, where a model shuffles or sorts the agents that give the rows."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import suppress
from functools import partial, reduce
from numbers import Real
from operator import is_
from types import ModuleType
from typing import Any

import numpy as np

from analysis.arrays import Floats

_DEPTH = 3  # as in wrapper.model.schedule.agents
_SAMPLE = 50  # agents that have moved, whose attributes are compared with the rows
_NO_AGENT = (Real, str, bytes, list, tuple, np.ndarray, type(None))
identity_of = object.__hash__  # `id` would call the audit hook


def is_agent(value: Any) -> bool:
    """Whether it could be one: an object with attributes of its own."""
    return not isinstance(value, (*_NO_AGENT, Mapping, type, ModuleType))


def attributes_of(value: Any) -> dict[str, Any]:
    slots = [name for cls in type(value).__mro__ for name in vars(cls).get("__slots__", ())]
    found = {name: getattr(value, name, None) for name in slots if not name.startswith("__")}
    return found | dict(getattr(value, "__dict__", {}))


def _members(model: Any, path: tuple[str, ...]) -> list[Any]:
    found = reduce(getattr, path, model)
    return list(found.values() if isinstance(found, Mapping) else found)


def _collections(holder: Any, count: int, path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """The attributes that hold one object for each row."""
    for name, value in attributes_of(holder).items():
        with suppress(Exception):
            if isinstance(value, Collection) and len(value) == count:
                if not isinstance(_members(value, ())[0], _NO_AGENT):
                    yield (*path, name)
            elif len(path) + 1 < _DEPTH and not isinstance(value, (*_NO_AGENT, type, ModuleType)):
                yield from _collections(value, count, (*path, name))


def _numbers(value: Any, depth: int = 2) -> Iterator[Any]:
    if isinstance(value, Real):
        yield value
    elif depth and isinstance(value, Mapping | list | tuple | np.ndarray):
        for item in value.values() if isinstance(value, Mapping) else np.array(value, object).flat:
            yield from _numbers(item, depth - 1)


def _owns(agent: Any, row: Floats) -> bool:
    """Whether any of the row's amounts is among the agent's attributes."""
    parts = agent if isinstance(agent, Mapping) else attributes_of(agent)
    return not set(row.tolist()).isdisjoint(_numbers(parts))


class RowOrder:
    """When a collection of agents changes its order, the rows either follow it or they do not."""

    def __init__(self, model: Any, count: int) -> None:
        self._undecided: dict[Callable[[], list[Any]], list[Any]] = {}
        for path in _collections(model, count):
            self._undecided[partial(_members, model, path)] = _members(model, path)
        self._followed: Callable[[], list[Any]] | None = None

    def in_order(self, holdings: Floats) -> Floats:
        """The rows, as the agents stood when the model was made."""
        for members, first in list(self._undecided.items()):
            if self._followed is None:
                self._decide(members, first, holdings)
        if self._followed is None:
            return holdings
        ordered = np.full_like(holdings, np.nan)
        ordered[self._rows(self._followed)] = holdings
        return ordered

    def as_the_model_has(self, holdings: Floats) -> Floats:
        """The inverse of `in_order`."""
        return holdings if self._followed is None else holdings[self._rows(self._followed)]

    def _rows(self, members: Callable[[], list[Any]]) -> list[int]:
        return [self._row_of[identity_of(agent)] for agent in members()]

    def _decide(self, members: Callable[[], list[Any]], first: list[Any], rows: Floats) -> None:
        now = None
        with suppress(AttributeError, TypeError):  # the model has dropped it
            now = members()
        if now and len(now) == len(first) and all(map(is_, now, first)):
            return
        row_of = {identity_of(agent): row for row, agent in enumerate(first)}
        if now and len(now) == len(row_of) and row_of.keys() == set(map(identity_of, now)):
            moved = [k for k, agent in enumerate(now) if agent is not first[k]]
            if all(_owns(now[k], rows[k]) for k in moved[:_SAMPLE]):
                if not all(_owns(first[k], rows[k]) for k in moved):
                    self._followed, self._row_of = members, row_of
                return  # or else they hold the same as yet, and there is no telling
        del self._undecided[members]
