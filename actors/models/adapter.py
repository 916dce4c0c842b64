"""A Mesa or AgentPy model as its author wrote it, given the `step` and `holdings` that we need."""

import inspect
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from numbers import Integral, Real
from operator import attrgetter
from typing import Any

from actors.models.faults import Fault
from actors.models.rows import attributes_of, identity_of, is_agent
from analysis.arrays import Floats

_KEPT = 16  # of the latest records in its own data collectors, which the model may look back at
_NAMED = 8
_SCENARIOS, _NO_PARAMETERS = "mesa.experimental.scenarios", ("model", "to_dict")


def _is(thing: Any, module: str, name: str) -> bool:
    """Whether it is, or is a subclass of, a library's class. The model will have imported that."""
    base = getattr(sys.modules.get(module), name, ())
    return issubclass(thing if inspect.isclass(thing) else type(thing), base)


@contextmanager
def _mesa_seeded(seed: int) -> Iterator[None]:
    """A Mesa model need not pass a seed on to its base class, which then takes a new one."""
    if (base := getattr(sys.modules.get("mesa"), "Model", None)) is None:
        yield
        return
    original = base.__init__

    def seeded(model: Any, *arguments: Any, **named: Any) -> None:
        if all(named.get(name) is None for name in ("seed", "rng", "scenario")):
            named["rng"] = seed
        original(model, *arguments, **named)

    base.__init__ = seeded
    try:
        yield
    finally:
        base.__init__ = original


def _scenario(maker: Callable[..., Any], parameters: dict[str, Any], seed: int) -> Any:
    """From Mesa 3.5, a model may take its parameters in a class that is defined beside it."""
    beside = vars(sys.modules[maker.__module__]).values()
    kinds = [x for x in beside if inspect.isclass(x) and _is(x, _SCENARIOS, "Scenario")]
    kind = max(kinds, key=lambda x: len(x.__mro__), default=sys.modules[_SCENARIOS].Scenario)
    known = [name for name in dir(kind) if not name.startswith("_") and name not in _NO_PARAMETERS]
    if known and (unknown := [name for name in parameters if name not in [*known, "rng"]]):
        fix = f"choose economy.parameters from {', '.join(known)}"
        raise Fault(f"the model's scenario has no {unknown[0]!r}", "", fix)
    return kind(**{"rng": seed} | parameters)


def _made(maker: Callable[..., Any], parameters: dict[str, Any], seed: int) -> Any:
    if _is(maker, "agentpy", "Model"):
        model = maker(parameters)
        model.sim_setup(seed=parameters.get("seed", seed))
        return model
    if _is(maker, "mesa", "Agent"):
        raise Fault(f"{maker.__name__} is an agent", "", "name the class of your model")
    signature = inspect.signature(maker)
    taken = [name for name in ("rng", "seed") if name in signature.parameters]
    if (
        "scenario" in signature.parameters
        and _SCENARIOS in sys.modules
        and "scenario" not in parameters
    ):
        own = {k: x for k, x in parameters.items() if k in signature.parameters and k != "rng"}
        rest = {k: x for k, x in parameters.items() if k not in own}
        parameters = own | {"scenario": _scenario(maker, rest, seed)}
    elif taken and parameters.keys().isdisjoint(taken):
        parameters = parameters | {taken[0]: seed}
    try:
        signature.bind_partial(**parameters)  # an unknown name is the likelier cause
        signature.bind(**parameters)
    except TypeError as error:
        fix = f"economy.parameters must fit its arguments, {signature}"
        raise Fault(f"the model cannot be made ({error})", "", fix) from None
    with _mesa_seeded(seed):
        return maker(**parameters)


def _agents_of(model: Any) -> list[Any]:
    """Those that Mesa has registered, or else those in any of the model's own collections."""
    if _is(model, "mesa", "Model"):
        return list(model.agents)
    found: dict[int, Any] = {}
    for value in attributes_of(model).values():
        members = value.values() if isinstance(value, Mapping) else value
        if hasattr(type(value), "__len__") and isinstance(members, Iterable):
            with suppress(TypeError):
                if is_agent(next(iter(members), None)):
                    found |= {identity_of(agent): agent for agent in members}
    return list(found.values())


class Adapter:
    """`names` are the agents' attributes. Agents that lack any, such as a bank, take no part."""

    def __init__(
        self, maker: Callable[..., Any], parameters: dict[str, Any], names: Sequence[str], seed: int
    ) -> None:
        self.model, self._names, self._steps = _made(maker, parameters, seed), names, 0
        if not hasattr(self.model, "step"):
            cause = f"the model, a {type(self.model).__name__}, has no `step`"
            raise Fault(cause, "", "name a class that has one")
        self._step = self.model.sim_step if _is(self.model, "agentpy", "Model") else self.model.step
        self.agents = self._holders()
        self._members = set(map(identity_of, self.agents))
        if not self.agents:
            raise self._none_hold()

    def _holders(self) -> list[Any]:
        everyone = _agents_of(self.model)
        for name in self._names:
            everyone = [agent for agent in everyone if hasattr(agent, name)]
        return everyone

    def _none_hold(self) -> Fault:
        if not (agents := _agents_of(self.model)):
            return Fault("the model has no agents", "", "keep them in a list, such as self.agents")
        numbers = {k for a in agents for k, x in attributes_of(a).items() if isinstance(x, Real)}
        names = sorted(k for k in numbers - {"unique_id", "id"} if not k.startswith("_"))
        fix = f"choose economy.holdings from {', '.join(names[:_NAMED]) or 'their attributes'}"
        return Fault(f"no agent has {' and '.join(map(repr, self._names))}", "", fix)

    def write(self, start: Floats) -> None:
        """An attribute that is an integer stays one, if its holding is whole."""
        if len(start) != len(self.agents):
            cause = f"the model has {len(self.agents)} agents, and not {len(start)}"
            raise Fault(cause, "", "make it the same number for every seed")
        for agent, row in zip(self.agents, start.tolist(), strict=True):
            for name, amount in zip(self._names, row, strict=True):
                counted = isinstance(getattr(agent, name), Integral) and amount.is_integer()
                setattr(agent, name, int(amount) if counted else amount)

    @property
    def holdings(self) -> list[Any]:
        if (now := set(map(identity_of, self._holders()))) != self._members:
            came, went = len(now - self._members), len(self._members - now)
            raise Fault(
                f"the model's agents come and go: it gained {came} and lost {went}",
                "",
                "entropy is that of a fixed set of agents, so turn off births and deaths",
            )
        columns = [list(map(attrgetter(name), self.agents)) for name in self._names]
        return list(zip(*columns, strict=True))

    def step(self) -> None:
        self._step()
        self._steps += 1
        if self._steps % _KEPT == 0:
            for record in self._records():
                for key in (
                    list(record)[:-_KEPT]
                    if isinstance(record, dict)
                    else [0] * (len(record) - _KEPT)
                ):
                    del record[key]

    def _records(self) -> Iterator[Any]:
        """The sequences and dicts to which the model's data collection adds at every step."""
        for value in attributes_of(self.model).values():
            if _is(value, "mesa", "DataCollector") and not inspect.isclass(value):
                yield from value.model_vars.values()
                yield from (vars(value).get(f"_{k}_records", {}) for k in ("agent", "agenttype"))
                yield vars(value).get("_collection_steps", [])
                yield from (column for table in value.tables.values() for column in table.values())
            elif _is(value, "mesa.experimental.data_collection", "DataRecorder"):
                yield from (stored.blocks for stored in value.storage.values())
        if _is(self.model, "agentpy", "Model"):
            for logs in self.model._logs.values():
                yield from (column for log in logs.values() for column in log.values())
