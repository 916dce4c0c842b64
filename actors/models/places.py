"""The places where a model keeps its holdings, as a spec names them, and how each is read and
written.

A place is a path through attributes, keys and indices. It starts either from each agent, and leads
to a number, or from the model, and leads to a number for each agent.
"""

import ast
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from numbers import Number
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from actors.models.agents import Roll, attributes_of, identity_of, members_of
from actors.models.faults import Fault
from analysis.arrays import Floats

KEPT = 1e-6  # the share of a holding that single precision may lose
_AMOUNTS = (Number, list, tuple, np.ndarray, type(None))  # a row may have just one
_ROOTS = ("model", "self")  # a path may begin with either, to say that it starts from the model


class Unusable(Exception):
    """The place with this text cannot serve. The message says why."""

    def __init__(self, text: str, why: str) -> None:
        super().__init__(why)
        self.text = text


class _Lookup(NamedTuple):
    """A look-up is one link of a path: an attribute, or with `subscript` a key or an index."""

    key: Any
    subscript: bool = False

    def within(self, holder: Any) -> "_Lookup":
        """A key of a dict may be named as an attribute is, and an enum's member by its name."""
        if not isinstance(holder, Mapping):
            return self if isinstance(self.key, str) else _Lookup(self.key, True)
        if self.key in holder:
            return _Lookup(self.key, True)
        for key in holder:
            if str(getattr(key, "name", key)) == str(self.key):
                return _Lookup(key, True)
        return _Lookup(self.key, self.key not in attributes_of(holder))

    def get(self, holder: Any) -> Any:
        key, subscript = self.within(holder)
        return holder[key] if subscript else getattr(holder, key)

    def set(self, holder: Any, value: Any) -> None:
        key, subscript = self.within(holder)
        if subscript:
            holder[key] = value
        else:
            setattr(holder, key, value)


def _key_of(node: ast.expr) -> Any:
    if isinstance(node, ast.Tuple):
        return tuple(map(_key_of, node.elts))
    return slice(None) if ast.unparse(node) == ":" else ast.literal_eval(node)


def _steps_of(node: ast.expr) -> tuple[_Lookup, ...]:
    match node:
        case ast.Name(name):
            return (_Lookup(name),)
        case ast.Attribute(holder, name):
            return (*_steps_of(holder), _Lookup(name))
        case ast.Subscript(holder, key):
            return (*_steps_of(holder), _Lookup(_key_of(key), True))
    raise ValueError


class Path(NamedTuple):
    text: str
    steps: tuple[_Lookup, ...]

    @classmethod
    def read(cls, text: str) -> "Path":
        """Parse a path as Python would, or else as names between dots."""
        with suppress(SyntaxError, ValueError):
            return cls(text, _steps_of(ast.parse(text, mode="eval").body))
        return cls(text, tuple(_Lookup(int(x) if x.isdecimal() else x) for x in text.split(".")))

    def get(self, root: Any) -> Any:
        for step in self.steps:
            root = step.get(root)
        return root

    def find(self, root: Any) -> Any:
        """Follow the path, or return None if nothing is there, whatever error says so."""
        with suppress(Exception):
            return self.get(root)
        return None

    def set(self, root: Any, value: Any) -> None:
        self.steps[-1].set(self._replace(steps=self.steps[:-1]).get(root), value)

    def from_the_model(self, model: Any) -> "Path":
        first, *rest = self.steps
        said = rest and first.key in _ROOTS and self.find(model) is None
        return self._replace(steps=tuple(rest)) if said else self


Terms = list[tuple[int, Path]]  # of a sum, with their signs


def terms_of(text: str) -> Terms:
    """Parse a path, or a sum of paths whose first is added. Raise ValueError for anything else."""

    def terms(node: ast.expr, sign: int) -> Iterator[tuple[int, Path]]:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub):
            yield from terms(node.left, sign)
            yield from terms(node.right, sign if isinstance(node.op, ast.Add) else -sign)
        else:
            yield sign, Path(ast.unparse(node), _steps_of(node))

    with suppress(SyntaxError, ValueError):
        return list(terms(ast.parse(text.strip(), mode="eval").body, 1))
    if not text.strip() or set(text) & set("+-*/()[]"):
        raise ValueError(
            f'got {text!r}; give a place such as "wealth" or "purse.gold", or a sum of them such '
            'as "wallet + savings - loans"'
        )
    return [(1, Path.read(text))]


def is_amount(value: Any) -> bool:
    with suppress(Exception):
        return isinstance(value, Number) or value.shape == ()
    return False


def like(old: Any, amount: float) -> Any:
    """Return the amount, with the type of the number that it replaces if that can hold it."""
    if isinstance(old, Decimal | Fraction):
        return type(old)(f"{amount:.15g}")
    with suppress(TypeError, ValueError, OverflowError):
        new = type(old)(amount) if isinstance(old, Number) else amount  # type: ignore[call-arg]
        if new == amount or (isinstance(new, np.floating) and np.isfinite(new)):
            return new
    return amount


def amounts_in(value: Any) -> Floats | None:
    """Return the numbers in an array, a list or a dict, with NaN for None, or else None."""
    if isinstance(value, str | bytes):
        return None
    with suppress(Exception):
        if not hasattr(type(value), "__array__"):
            value = members_of(value)
            if not all(issubclass(kind, _AMOUNTS) for kind in set(map(type, value))):
                return None
        amounts = np.array(value, float)
        if amounts.ndim and amounts.size == len(amounts) > 1:
            return amounts.ravel()
    return None


class Places(ABC):
    """This reads and writes agents' holdings. One whose holding is missing or None is left out."""

    count: int

    def __init__(self, sums: Sequence[Terms]) -> None:
        self._sums = sums

    @abstractmethod
    def has_bystanders(self) -> bool:
        """Whether any agent holds None, and so takes no part."""

    @abstractmethod
    def _column(self, path: Path) -> Floats: ...

    @abstractmethod
    def _put(self, path: Path, rows: list[int], amounts: list[float]) -> None: ...

    def check_members(self) -> None:  # noqa: B027
        """Raise Fault if agents have come or gone."""

    def _added(self, terms: Terms) -> Floats:
        return sum((sign * self._column(path) for sign, path in terms), np.zeros(self.count))

    def read(self) -> Floats:
        self.check_members()
        return np.column_stack([self._added(terms) for terms in self._sums])

    def write(self, holdings: Floats) -> None:
        """Write any change to the first term of each sum. Raise Unusable if it is not kept."""
        for terms, wanted in zip(self._sums, holdings.T, strict=True):
            (_, first), *rest = terms
            rows = np.flatnonzero(wanted != self._added(terms))
            with suppress(Exception):  # it is a property, or in a tuple, or refuses
                self._put(first, rows.tolist(), (wanted - self._added(rest))[rows].tolist())
            if not np.allclose(self._added(terms), wanted, KEPT, KEPT * np.abs(wanted).mean()):
                raise Unusable(first.text, f"{first.text!r} does not keep what is written to it")


def _come_and_go(came: int, went: int) -> Fault:
    return Fault(
        f"the model's agents come and go: it gained {came} and lost {went}",
        "",
        "entropy is that of a fixed set of agents, so turn off births and deaths",
    )


class OnAgents(Places):
    """These holdings are kept by the agents themselves, as in `agent.wealth`."""

    def __init__(self, sums: Sequence[Terms], roll: Roll) -> None:
        super().__init__(sums)
        self._roll = roll
        self._paths = [path for terms in sums for _, path in terms]
        everyone = roll()
        self.agents = list(filter(self._holds, everyone))
        self.count = len(self.agents)
        self._members = set(map(identity_of, self.agents))
        self._know(everyone)
        objects = not any(isinstance(agent, Mapping) for agent in self.agents)
        self._getters: dict[str, Callable[[Any], Any]] = {
            path.text: attrgetter(path.text) if objects and path.text.isidentifier() else path.get
            for path in self._paths
        }

    def _holds(self, agent: Any) -> bool:
        return all(path.find(agent) is not None for path in self._paths)

    def has_bystanders(self) -> bool:
        return any(map(self._has_none, self._others))

    def _has_none(self, agent: Any) -> bool:
        with suppress(Exception):
            return any(path.get(agent) is None for path in self._paths)
        return False

    def _know(self, everyone: list[Any]) -> None:
        self._known = set(map(identity_of, everyone))
        self._others = [agent for agent in everyone if identity_of(agent) not in self._members]

    def check_amounts(self) -> None:
        for path in self._paths:
            for value in map(path.get, self.agents):
                if not is_amount(value):
                    kind = type(value).__name__
                    raise Unusable(path.text, f"an agent's {path.text!r} is a {kind}, not a number")

    def check_members(self) -> None:
        everyone = self._roll()
        if set(map(identity_of, everyone)) != self._known or any(map(self._holds, self._others)):
            self._recount(everyone)

    def _recount(self, everyone: list[Any]) -> None:
        now = set(map(identity_of, filter(self._holds, everyone)))
        if now != self._members:
            raise _come_and_go(len(now - self._members), len(self._members - now))
        self._know(everyone)

    def _column(self, path: Path) -> Floats:
        with suppress(Exception):
            column = np.fromiter(map(self._getters[path.text], self.agents), float, self.count)
            if not np.isnan(column).any():
                return column
        for agent in self.agents:  # a property that did give a holding may now be at fault
            if isinstance(getattr(type(agent), str(path.steps[0].key), None), property):
                path.get(agent)
        self._recount(self._roll())
        values = map(path.get, self.agents)
        return np.array([value if is_amount(value) else np.nan for value in values], float)

    def _put(self, path: Path, rows: list[int], amounts: list[float]) -> None:
        get = self._getters[path.text]
        for row, amount in zip(rows, amounts, strict=True):
            agent = self.agents[row]
            path.set(agent, like(get(agent), amount))


class OnTheModel(Places):
    """These holdings are kept by the model, in collections with an entry for each agent."""

    def __init__(self, sums: Sequence[Terms], model: Any) -> None:
        super().__init__([[(s, path.from_the_model(model)) for s, path in x] for x in sums])
        self._model = model
        self._keys: dict[str, Any] = {}
        columns: list[Floats] = []
        for _, path in (term for terms in self._sums for term in terms):
            held = path.find(model)
            column = amounts_in(held)
            if column is None or np.isnan(column).all():
                raise Unusable(path.text, f"no agent has {path.text!r}")
            if columns and len(column) != len(columns[0]):
                raise Unusable(path.text, f"{path.text!r} is not as long as the other holdings")
            self._keys[path.text] = list(held.keys()) if hasattr(type(held), "keys") else None
            columns.append(column)
        self._rows = np.flatnonzero(~np.isnan(columns).any(axis=0))
        self.count, self._length = len(self._rows), len(columns[0])

    def has_bystanders(self) -> bool:
        return self.count < self._length

    def _column(self, path: Path) -> Floats:
        held, keys = path.get(self._model), self._keys[path.text]
        now = None if keys is None else list(held.keys())
        if now is not None and now != keys:
            if set(now) != set(keys):
                raise _come_and_go(len(set(now) - set(keys)), len(set(keys) - set(now)))
            held = [held[key] for key in keys]
        column = amounts_in(held)
        if column is None:
            return np.full(self.count, np.nan)
        more = len(column) - self._length
        if more:
            raise _come_and_go(max(more, 0), max(-more, 0))
        return column[self._rows]

    def _put(self, path: Path, rows: list[int], amounts: list[float]) -> None:
        """Write in place if that works, as the model may keep other names for its array."""
        held, keys, places = path.get(self._model), self._keys[path.text], self._rows[rows]
        with suppress(Exception):
            for place, amount in zip(places.tolist(), amounts, strict=True):
                key = place if keys is None else keys[place]
                held[key] = like(held[key], amount)
        if not np.allclose(self._column(path)[rows], amounts, KEPT, 0):
            new = np.array(held, float)
            new.reshape(-1)[places] = amounts
            path.set(self._model, tuple(new.tolist()) if isinstance(held, tuple) else new)


def places_in(model: Any, texts: Sequence[str]) -> Places:
    """Find these places on a model's agents, or else on the model itself, or raise Unusable."""
    sums = [terms_of(text) for text in texts]
    try:
        return _found_in(model, sums)
    except Unusable:
        raise
    except Exception as error:  # of a user's object, which was asked what it was not made for
        why = f"{texts[0]!r} cannot be read as a number for each agent ({type(error).__name__})"
        raise Unusable(texts[0], why) from None


def _found_in(model: Any, sums: list[Terms]) -> Places:
    failure = None
    for roll in Roll.each_in(model):
        places = OnAgents(sums, roll)
        if places.agents:
            try:
                places.check_amounts()
                return places
            except Unusable as why:
                failure = why
                break
        if roll.registered:  # its other collections hold cells and the like, so they come last
            with suppress(Unusable):
                return OnTheModel(sums, model)
    try:
        return OnTheModel(sums, model)
    except Unusable as why:
        everyone = [agent for roll in Roll.each_in(model) for agent in roll()]
        for _, path in (term for terms in sums for term in terms):
            if not failure and all(path.find(root) is None for root in (*everyone, model)):
                failure = Unusable(path.text, f"no agent has {path.text!r}")
        raise failure or why from None
