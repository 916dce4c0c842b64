"""What Mesa does for a model beyond calling it: its seed, its scenario, and its scheduled events.

Mesa is never imported here. A model that uses a part of it will have imported that.
"""

import inspect
import random
import re
import sys
import typing
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from actors.models.agents import is_a
from actors.models.faults import Fault, NoStep

SCENARIOS, _EVENTS = "mesa.experimental.scenarios", "mesa.experimental.devs.simulator"
SIMULATOR = _EVENTS, "Simulator"
_NO_PARAMETERS = ("model", "to_dict", "rng")
_RUNS = {"run_for", "run_until", "run_next_event"}  # with which a step may drive its simulator
_LARGEST_SEED = 2**64  # that anyone writes; NumPy takes 128 bits from the system
_UPGRADE = "use Mesa 2.4, or 3.1.3 or later"


def is_model(thing: Any) -> bool:
    return is_a(thing, "mesa", "Model")


def age_warning() -> str | None:
    """Return a warning if Mesa is old. Raise Fault if it keeps no list of a model's agents."""
    text = getattr(sys.modules.get("mesa"), "__version__", "")
    version = tuple(map(int, re.findall(r"\d+", text)[:3]))
    if () < version < (2, 2):
        raise Fault(f"Mesa {text} is too old", "", _UPGRADE)
    if () < version < (2, 4):
        return f"runs on Mesa {text}, which is older than any that has been tried; {_UPGRADE}"
    if (3,) <= version < (3, 1, 3):
        return f"runs on Mesa {text}, in which a seed need not reach the model's rng; {_UPGRADE}"
    return None


@contextmanager
def before(module: str, name: str, method: str, first: Callable[..., None]) -> Iterator[None]:
    """Have a method of a library's class show `first` its object and its keywords."""
    base = getattr(sys.modules.get(module), name, None)
    if base is None:
        yield
        return
    original = getattr(base, method)

    def call(own: Any, *arguments: Any, **named: Any) -> Any:
        first(own, named)
        return original(own, *arguments, **named)

    setattr(base, method, call)
    try:
        yield
    finally:
        setattr(base, method, original)


def _seed_scenario(scenario: Any, seed: int) -> None:
    """Seed a scenario that was given no seed.

    Mesa 3.5 then keeps None, and Mesa 4 a generator that the system has seeded, in a scenario that
    is frozen.
    """
    if scenario.rng is None:
        vars(scenario)["rng"] = seed
    elif hasattr(type(scenario), "initial_rng_state"):
        entropy = getattr(scenario.rng.bit_generator.seed_seq, "entropy", None)
        if isinstance(entropy, int) and entropy > _LARGEST_SEED:
            state = np.random.PCG64(seed).state
            object.__setattr__(scenario, "rng", np.random.default_rng(seed))
            object.__setattr__(scenario, "initial_rng_state", state)


@contextmanager
def attended(seed: int, generator: Any = None) -> Iterator[list[Any]]:
    """Watch Mesa while a model is made. Yield a list, which gains each simulator that is set up.

    A model need not pass a seed on to its base class, which would then take a new one. If it
    passes on the `generator` that was made from this seed, Mesa gets the seed, as a class would.
    """

    def seeded(model: Any, named: dict[str, Any]) -> None:
        scenario: Any = named.get("scenario")
        if is_a(scenario, SCENARIOS, "Scenario") and not inspect.isclass(scenario):
            if named.get("seed") is None and named.get("rng") is None:
                _seed_scenario(scenario, seed)
        elif named.get("seed") is None and named.get("rng") is None:
            named["rng"] = seed
        elif isinstance(generator, np.random.Generator):
            passed = [name for name in ("seed", "rng") if named.get(name) is generator]
            if passed:  # the two streams must then differ
                named.update(dict.fromkeys(passed, seed))
                generator.bit_generator.state = np.random.PCG64(seed).jumped().state

    simulators: list[Any] = []
    with (
        before("mesa", "Model", "__init__", seeded),
        before(*SIMULATOR, "setup", lambda own, _: simulators.append(own)),
    ):
        yield simulators


def _named_by(annotation: Any, maker: Any, module: str, name: str) -> list[type]:
    """List the subclasses of a library's class that an annotation names, even as text."""
    if isinstance(annotation, str):
        words = re.findall(r"\w+", annotation)
        return [x for word in words for x in beside(maker, module, name) if x.__name__ == word]
    parts = typing.get_args(annotation)
    if parts:
        return [x for part in parts for x in _named_by(part, maker, module, name)]
    if inspect.isclass(annotation) and is_a(annotation, module, name):
        return [annotation]
    return []


def beside(maker: Any, module: str, name: str) -> list[type]:
    """List the subclasses of a library's class in the modules of a model and its base classes."""
    owners = [x.__module__ for x in getattr(maker, "__mro__", [maker])]
    spaces = [vars(sys.modules[x]) for x in owners if x in sys.modules and x != "mesa.model"]
    found = (x for space in spaces for x in space.values() if inspect.isclass(x))
    return list(dict.fromkeys(x for x in found if is_a(x, module, name)))


def _values_of(scenario: Any) -> dict[str, Any]:
    return {k: x for k, x in vars(scenario).items() if k not in _NO_PARAMETERS and k[0] != "_"}


def _default_scenario(
    maker: Any, parameter: inspect.Parameter, own: dict[str, Any], needed: bool
) -> Any:
    """Return the scenario that a model has by default, or None if `scenario` is something else."""
    base, default = sys.modules[SCENARIOS].Scenario, parameter.default
    if inspect.isclass(default) and issubclass(default, base):  # as is usual from Mesa 4
        return default()
    if default is not None and default is not parameter.empty:
        return default if isinstance(default, base) else None
    states = random.getstate(), np.random.get_state()  # noqa: NPY002
    try:
        made = maker(**own).scenario
        if type(made) is not base or _values_of(made):
            return made if isinstance(made, base) else None
    except Exception:
        needed = True
    finally:
        random.setstate(states[0])
        np.random.set_state(states[1])  # noqa: NPY002
    for annotation in (parameter.annotation, *getattr(maker, "__orig_bases__", ())):
        for kind in _named_by(annotation, maker, SCENARIOS, "Scenario"):
            return kind()
    if not needed or parameter.annotation is not parameter.empty:
        return None
    kinds = [x for x in beside(maker, SCENARIOS, "Scenario") if x is not base]
    if len(kinds) > 1:
        names = " or ".join(kind.__name__ for kind in kinds)
        fix = f"annotate its argument, as in `scenario: {kinds[0].__name__}`"
        raise Fault(f"the model's scenario could be {names}", "", fix)
    return kinds[0]() if kinds else base()


def with_scenario(
    maker: Any, takes: Mapping[str, inspect.Parameter], parameters: dict[str, Any], seed: int
) -> tuple[dict[str, Any], list[str]] | None:
    """Put a model's parameters in a `Scenario`, as Mesa allows from 3.5.

    Returns the model's arguments and the names that the scenario knows, or None if it takes none.
    """
    if "scenario" not in takes or "scenario" in parameters or SCENARIOS not in sys.modules:
        return None
    own = {k: x for k, x in parameters.items() if k in takes and k != "rng"}
    rest = {k: x for k, x in parameters.items() if k not in own}
    default = _default_scenario(maker, takes["scenario"], own, bool(rest.keys() - {"rng"}))
    if default is None:
        return None
    kind, values = type(default), _values_of(default)
    annotated = [name for base in kind.__mro__[:-1] for name in inspect.get_annotations(base)]
    names = dict.fromkeys([*values, *dir(kind), *annotated])
    mesas = {*_NO_PARAMETERS, *dir(sys.modules[SCENARIOS].Scenario)}
    known = [name for name in names if name not in mesas and name[0] != "_"]
    with suppress(Exception):  # what it would have anyway need not be among its arguments
        usual = _values_of(kind())
        values = {k: x for k, x in values.items() if k not in usual or usual[k] != x}
    if "rng" in takes:  # Mesa refuses one beside the scenario's
        own["rng"] = None
    return own | {"scenario": kind(**values | {"rng": seed} | rest)}, known


def new_simulator(maker: Any, parameter: inspect.Parameter) -> Any:
    """Make a simulator for a model whose argument `simulator` must be given one."""
    named = _named_by(parameter.annotation, maker, *SIMULATOR)
    kinds = [x for x in named or beside(maker, *SIMULATOR) if x.__name__ != "Simulator"]
    if len(kinds) != 1:
        fix = "annotate it, as in `simulator: ABMSimulator`"
        raise Fault("the model takes a simulator, and does not say of which kind", "", fix)
    return kinds[0]()


class Clock:
    """A clock takes a step of a Mesa model as Mesa would, with all the events that fall due in it.

    `method` is the step that the spec names, or else the model's own `step`.
    """

    def __init__(self, model: Any, simulator: Any, method: Callable[[], Any], named: str) -> None:
        self._model, self._simulator, self._method = model, simulator, method
        own = type(model).step
        self._has_step = own is not sys.modules["mesa"].Model.step
        self._ticks = is_a(simulator, _EVENTS, "ABMSimulator")  # which calls `step` itself
        self._drives = inspect.isfunction(own) and not _RUNS.isdisjoint(own.__code__.co_names)
        self._named = named not in ("", "step")
        if self._ticks and self._named and self._has_step:
            fix = "let step() call it"
            raise NoStep(f"the model's ABMSimulator calls step(), and not {named}", "", fix)
        if named == "step" and simulator and hasattr(model, "run_for"):
            self._method = lambda: own(model)  # from Mesa 3.5, `model.step` only runs the clock
        self.step = method
        if simulator and not self._named and (self._ticks or not (named or self._drives)):
            self.step = self._tick
        elif simulator or (self._named and not self._has_step and hasattr(model, "run_for")):
            self.step = self._with_events

    @property
    def _now(self) -> float:
        """From Mesa 3.4, the model has the time."""
        own = self._simulator and "time" in vars(self._simulator)
        return (self._simulator if own else self._model).time

    def _tick(self) -> None:
        (self._simulator or self._model).run_until(self._now + 1)

    def _with_events(self) -> None:
        before = self._now
        self._method()
        if self._now == before:
            self._tick()

    def warning(self) -> str | None:
        """Warn of any part of the model that the steps so far did not run."""
        if not self._has_step or self._ticks or vars(self._model).get("steps"):
            return None
        if self.step == self._tick:
            return (
                "runs under a DEVSimulator, which calls step() only if that is scheduled; if you "
                "call it yourself, name it in economy.step"
            )
        waiting = len(vars(self._model).get("_event_list", ())) > 1
        if self.step == self._method and waiting and not self._now:  # Mesa 4 counts no steps
            return "has scheduled events, which fire only under step(), and that was not called"
        return None
