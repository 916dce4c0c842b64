"""Find a model's agents, and keep each in its own row though the model shuffles or sorts them.

A look-up may run a user's own `__getattr__`, `__len__` or `__iter__`, which can raise anything.
That only shows that nothing is there, and is never a fault of the model's.
"""

import inspect
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial, reduce
from itertools import islice
from numbers import Number, Real
from operator import is_
from types import ModuleType
from typing import Any

import numpy as np

from analysis.arrays import Floats

_DEPTH = 3  # as in wrapper.model.schedule.agents
_SAMPLE = 50  # agents that have moved, whose attributes are compared with the rows
_NO_AGENT = (Number, str, bytes, list, tuple, np.ndarray, type(None))
identity_of = object.__hash__  # `id` would call the audit hook


def is_a(thing: Any, module: str, name: str) -> bool:
    """Whether a thing is an instance or a subclass of a library's class, if that is imported."""
    base = getattr(sys.modules.get(module), name, ())
    return issubclass(thing if inspect.isclass(thing) else type(thing), base)


def is_agent(value: Any) -> bool:
    """Whether a value could be an agent: an object with attributes of its own."""
    return not isinstance(value, (*_NO_AGENT, Mapping, type, ModuleType))


def attributes_of(value: Any) -> dict[str, Any]:
    """Return the attributes that an object stores, without running any of its own code."""
    found = {}
    for cls in type(value).__mro__:
        if "__slots__" not in vars(cls):
            continue
        for name, slot in vars(cls).items():
            if inspect.ismemberdescriptor(slot) and not name.startswith("__"):
                with suppress(AttributeError):
                    found[name] = slot.__get__(value)
    with suppress(Exception):
        found |= object.__getattribute__(value, "__dict__")
    return found


def members_of(collection: Any) -> list[Any]:
    """List a collection's members, but no more than its length.

    A `__getitem__` that never fails would give them for ever.
    """
    members = collection.values() if isinstance(collection, Mapping) else collection
    return list(islice(members, len(collection)))


def _members(model: Any, path: tuple[str, ...]) -> list[Any]:
    return members_of(reduce(getattr, path, model))


def _agents_in(value: Any) -> list[Any]:
    """List a value's members if it is a collection of objects or dicts, and otherwise none."""
    if hasattr(type(value), "__len__"):
        with suppress(Exception):
            members = value.values() if isinstance(value, Mapping) else value
            first = next(iter(members), None) if isinstance(members, Iterable) else None
            if is_agent(first) or isinstance(first, Mapping):
                return members_of(value)
    return []


class Roll:
    """A roll lists the agents that some objects have now, in any of their own collections."""

    registered = False

    def __init__(self, holders: list[Any]) -> None:
        self._holders = holders

    @classmethod
    def each_in(cls, model: Any) -> Iterator["Roll"]:
        """Yield the rolls on which a model's agents may be.

        Those that Mesa has registered come first, then the model's, and then those of its parts, as
        in model.market.traders.
        """
        if is_a(model, "mesa", "Model"):
            yield _Registered([model])
        yield cls([model])
        yield cls([part for part in attributes_of(model).values() if is_agent(part)])

    def _of(self, holder: Any) -> Iterator[Any]:
        if is_a(holder, "mesa", "Model"):
            yield from _Registered([holder])()
        for value in attributes_of(holder).values():
            yield from _agents_in(value)

    def __call__(self) -> list[Any]:
        found = {identity_of(x): x for holder in self._holders for x in self._of(holder)}
        return list(found.values())


class _Registered(Roll):
    registered = True

    def __call__(self) -> list[Any]:
        with suppress(AttributeError):  # it has not called Mesa's own `__init__`
            return list(self._holders[0].agents)
        return []


def _collections(holder: Any, count: int, path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    """Yield the paths of the attributes that hold one object for each row."""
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
    with suppress(Exception):
        return not set(row.tolist()).isdisjoint(_numbers(parts))
    return False


class RowOrder:
    """This keeps each agent in its own row of the holdings, though the model reorders them.

    When a collection of agents changes its order, the rows either follow it or they do not.
    """

    def __init__(self, model: Any, count: int) -> None:
        self._undecided: dict[Callable[[], list[Any]], list[Any]] = {}
        for path in _collections(model, count):
            self._undecided[partial(_members, model, path)] = _members(model, path)
        self._followed: Callable[[], list[Any]] | None = None

    def in_order(self, holdings: Floats) -> Floats:
        """Return the rows in the order in which the agents stood when the model was made."""
        for members, first in list(self._undecided.items()):
            if self._followed is None:
                self._decide(members, first, holdings)
        if self._followed is None:
            return holdings
        ordered = np.full_like(holdings, np.nan)
        ordered[self._rows(self._followed)] = holdings
        return ordered

    def as_the_model_has(self, holdings: Floats) -> Floats:
        """Put the rows back in the model's present order. This is the inverse of `in_order`."""
        return holdings if self._followed is None else holdings[self._rows(self._followed)]

    def _rows(self, members: Callable[[], list[Any]]) -> list[int]:
        return [self._row_of[identity_of(agent)] for agent in members()]

    def _decide(self, members: Callable[[], list[Any]], first: list[Any], rows: Floats) -> None:
        now = None
        with suppress(Exception):  # the model has dropped it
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
