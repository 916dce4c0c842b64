"""Make a user's model, in whichever form its author wrote it, and find what takes its step."""

import ast
import copy
import difflib
import inspect
import random
import re
import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path as File
from typing import Any, NamedTuple

import numpy as np

from actors.code.owners import is_own
from actors.models import under_agentpy, under_mesa
from actors.models.agents import is_a
from actors.models.faults import Fault, Misfit, NoStep
from actors.models.places import Path
from actors.models.seeds import seed_globals, stage_of
from analysis.arrays import Floats

GENERATORS = ("rng", "generator", "random_state")  # the names under which a function takes one
_NAME_IT = "name the method that takes a step in economy.step"
_ANY = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


class Recipe(NamedTuple):
    """A recipe says how a model is made."""

    parameters: dict[str, Any]
    holdings: tuple[str, ...] = ()  # their places; with none, it is made from an array of them
    floor: tuple[float, ...] | float = 0.0  # outside this process, holdings are counted from it
    traits: int | None = None  # the seed that it is made with, if that is not its seed for trade
    step: str = ""  # the method, if it is not `step`
    integers: bool = False  # whether a function is given its holdings as such


class Made(NamedTuple):
    model: Any
    generator: Any = None  # that it was given
    simulator: Any = None  # of Mesa's
    warnings: tuple[str, ...] = ()
    arguments: Mapping[str, Any] = {}  # that it was made with


class Misspelt(Fault):
    def __init__(self, name: str, near: str) -> None:
        super().__init__(f"the model has no parameter {name!r}", "", "check economy.parameters")
        self.name, self.near = name, near


def parameters_of(maker: Any) -> dict[str, inspect.Parameter]:
    """Return a model's parameters, with those of any base class to which it may pass keywords."""
    found: dict[str, inspect.Parameter] = {}
    bases = [x for x in getattr(maker, "__mro__", ())[1:-1] if "__init__" in vars(x)]
    for one in [maker, *(x for x in bases if x.__module__ != "mesa.model")]:
        with suppress(ValueError):  # it has no signature
            taken = inspect.signature(one).parameters
            found = found | {k: x for k, x in taken.items() if k not in found}
            if all(x.kind is not x.VAR_KEYWORD for x in taken.values()):
                break
    return {name: x for name, x in found.items() if x.kind not in _ANY}


def _bind(maker: Any, *given: Any, **named: Any) -> None:
    try:
        signature = inspect.signature(maker)
        signature.bind_partial(*given, **named)  # an unknown name is the likelier cause
        signature.bind(*given, **named)
    except ValueError:  # it has no signature
        pass
    except TypeError as error:
        fix = f"economy.parameters must fit its arguments, {signature}"
        raise Misfit(f"the model cannot be made ({error})", "", fix) from None


class OfAnArray:
    """This makes a model of a function that takes the holdings, and returns or changes them."""

    def __init__(self, function: Any, start: Floats, rng: Any, recipe: Recipe) -> None:
        self.function, self.rng, self.holdings = function, rng, start.copy()
        self._kind = int if recipe.integers else float
        takes = parameters_of(function)
        self._named = {name: rng for name in GENERATORS if name in takes}
        self._named |= copy.deepcopy(recipe.parameters)
        self._seeded = "seed" in takes and "seed" not in self._named
        _bind(function, start, **self._named | ({"seed": 0} if self._seeded else {}))

    def step(self) -> None:
        shape = self.holdings.shape
        given = self.holdings.astype(self._kind).reshape(-1 if shape[1] == 1 else shape)
        seed = {"seed": int(self.rng.integers(2**31))} if self._seeded else {}
        result = self.function(given, **self._named, **seed)
        # It may return more than the holdings, or change them and return something else.
        for part in (result, *(result if isinstance(result, tuple) else ())):
            with suppress(Exception):
                returned = np.array(part, float)
                if returned.shape in (given.shape, shape):
                    given = returned
                    break
        self.holdings = given.astype(float).reshape(shape)


def from_holdings(maker: Any, recipe: Recipe, start: Floats, seed: np.random.SeedSequence) -> Made:
    """Make a model from the holdings that we give it.

    `maker` is a class or function that makes a model from holdings and a generator, or else a
    function that takes a step. Only a call tells the two kinds of function apart.
    """

    def generator() -> np.random.Generator:
        seed_globals(stage_of(seed, 1))
        return np.random.default_rng(copy.deepcopy(seed))

    def stepping() -> Made:
        rng = generator()
        return Made(OfAnArray(maker, start, rng, recipe), rng)

    try:
        _bind(maker, start, None, **recipe.parameters)
        rng, number = generator(), number_of(seed)
        with under_mesa.attended(number) as simulators:
            make = partial(maker, start.copy(), rng, **copy.deepcopy(recipe.parameters))
            model = make() if inspect.isclass(maker) else under_agentpy.set_up(make, number)
    except Exception as error:
        if inspect.isclass(maker):
            raise
        if not isinstance(error, Misfit):
            try:
                stepping().model.step()
            except Exception:
                raise error from None
        return stepping()
    if model is None or isinstance(model, np.ndarray | list | tuple | int | float | np.number):
        return stepping()
    return Made(model, rng, _simulator_of(model, simulators))


def number_of(seed: np.random.SeedSequence) -> int:
    return int(seed.generate_state(1)[0] >> 1)


def _simulator_of(model: Any, simulators: list[Any]) -> Any:
    return next((one for one in simulators if one.model is model), None)


def _words_in(maker: Any) -> set[str]:
    """Return the words in a model's files and its base classes'. A live object gives none."""
    spaces = [getattr(module, "__dict__", {}) for module in list(sys.modules.values())]
    owners = [x.__module__ for x in getattr(maker, "__mro__", [maker])]
    if not getattr(sys.modules.get(owners[0]), "__file__", None) or owners[0] == "__main__":
        return set()
    files = {
        x["__file__"]
        for x in spaces
        if isinstance(x.get("__file__"), str) and (x.get("__name__") in owners or is_own(x))
    }
    return {w for file in files for w in re.findall(r"\w+", File(file).read_text("latin-1"))}


def _check_names(maker: Any, names: list[str], known: list[str]) -> tuple[str, ...]:
    """Check the names of parameters that a model takes under any name, and return warnings.

    Such names may be misspelt unnoticed. `known` are those of its scenario, if that lists any.
    """
    words = set(known) or (_words_in(maker) if names else set())
    unknown = [name for name in names if words and name not in words]
    for name in unknown:
        near = difflib.get_close_matches(name, words, 1, 0.75)
        if near:
            raise Misspelt(name, near[0])
        if known:
            fix = f"choose economy.parameters from {', '.join(known)}"
            raise Fault(f"the model's scenario has no {name!r}", "", fix)
    return tuple(f"never mentions {name!r}; check economy.parameters" for name in unknown)


def _source_of_chance(maker: Any, parameter: inspect.Parameter, seed: int) -> Any:
    """Mesa takes a seed for `rng`, and anything else expects a generator."""
    if parameter.name == "seed" or under_mesa.is_model(maker):
        return seed
    said = str(parameter.annotation)
    if "RandomState" in said:
        return np.random.RandomState(seed)
    if re.search(r"\bRandom\b", said):
        return random.Random(seed)
    return seed if re.search(r"\bint\b", said) else np.random.default_rng(seed)


def with_its_own(
    maker: Any, recipe: Recipe, start: Floats | None, seed: np.random.SeedSequence
) -> Made:
    """Make a model that has holdings of its own. It gets `start` only if it asks for holdings."""
    seed_globals(stage_of(seed, 1))  # again, as a file may seed them on import
    given = copy.deepcopy(recipe.parameters)
    number = number_of(seed)
    if is_a(maker, "agentpy", "Model"):
        warnings = _check_names(maker, list(given), [])
        model = maker(given)
        model.sim_setup(seed=given.get("seed", number))
        return Made(model, warnings=warnings)
    if is_a(maker, "mesa", "Agent"):
        raise Fault(f"{maker.__name__} is an agent", "", "name the class of your model")
    age = under_mesa.age_warning() if under_mesa.is_model(maker) else None
    takes, own = parameters_of(maker), inspect.signature(maker).parameters
    unnamed = [name for name in given if name not in takes and name != "rng"]
    known: list[str] = []
    chance = [name for name in ("rng", "seed") if name in own]
    scenario = under_mesa.with_scenario(maker, takes, given, number)
    if scenario:
        given, known = scenario
    elif chance and given.keys().isdisjoint(chance):
        given[chance[0]] = _source_of_chance(maker, own[chance[0]], number)
    for name in GENERATORS:
        if name in own and own[name].default is inspect.Parameter.empty:
            given.setdefault(name, _source_of_chance(maker, own[name], number))
    asked = _asked_holdings(takes, given, recipe)
    if asked:
        if start is None:
            raise Misfit(f"the model is made from its {asked}", "", "say how many agents it has")
        given[asked] = start.copy() if asked == "holdings" else start.squeeze().copy()
    if "simulator" in takes and takes["simulator"].default is inspect.Parameter.empty:
        given.setdefault("simulator", under_mesa.new_simulator(maker, takes["simulator"]))
    _bind(maker, **given)
    warnings = (*filter(None, [age]), *_check_names(maker, unnamed, known))
    generator = given.get("rng") if not inspect.isclass(maker) else None
    with under_mesa.attended(number, generator) as simulators:
        model = under_agentpy.set_up(partial(_called, maker, takes, given, seed), number)
        simulator: Any = given.get("simulator")
        if is_a(simulator, *under_mesa.SIMULATOR) and not simulator.model:
            simulator.setup(model)
    if model is None:
        raise Fault("the function returned nothing", "", "end it with `return model`")
    return Made(model, None, _simulator_of(model, simulators), warnings, given)


def _asked_holdings(
    takes: Mapping[str, inspect.Parameter], given: Mapping[str, Any], recipe: Recipe
) -> str | None:
    """Name the model's first argument, if that must be given and is named for the holdings."""
    first = next(iter(takes.values()), None)
    if first and first.default is first.empty and first.name not in given:
        places = [re.split(r"\W", text.strip())[0] for text in recipe.holdings]
        return first.name if first.name in ("holdings", *places) else None
    return None


def _called(
    maker: Any,
    takes: Mapping[str, inspect.Parameter],
    given: dict[str, Any],
    seed: np.random.SeedSequence,
) -> Any:
    """Call the maker, and try a second way if that fails.

    A model may need a simulator though it has None by default, or a seed for its `rng`.
    """
    try:
        return maker(**given)
    except (AttributeError, TypeError) as error:
        if isinstance(error, TypeError) and isinstance(given.get("rng"), np.random.Generator):
            given["rng"] = number_of(seed)
        elif "NoneType" in str(error) and "simulator" in takes.keys() - given:
            given["simulator"] = under_mesa.new_simulator(maker, takes["simulator"])
        else:
            raise
        first = error
    seed_globals(stage_of(seed, 1))
    try:
        return maker(**given)
    except Exception:
        raise first from None  # the second way was only our guess


def call_in(text: str) -> tuple[Path, list[Any], dict[str, Any]]:
    """Parse a call such as "tick" or "play(1)". Raise ValueError unless its arguments are plain."""
    with suppress(SyntaxError, ValueError):
        node = ast.parse(text.strip(), mode="eval").body
        if not isinstance(node, ast.Call):
            node = ast.Call(node, [], [])
        name = ast.unparse(node.func)
        if re.fullmatch(r"[\w.]+", name):
            named = {str(x.arg): ast.literal_eval(x.value) for x in node.keywords}
            return Path.read(name), [*map(ast.literal_eval, node.args)], named
    raise ValueError(f'got {text!r}; give the name of a method, as in "tick" or "play(1)"')


def method_of(model: Any, text: str) -> Callable[[], Any]:
    """Return the call that this text names, or raise NoStep if the model cannot take it."""
    path, arguments, named = call_in(text)
    method = path.find(model)
    if not callable(method):
        raise NoStep(f"the model, a {type(model).__name__}, has no `{path.text}`", "", _NAME_IT)
    signature = None
    with suppress(Exception):
        signature = inspect.signature(method)
    try:
        if signature:
            signature.bind(*arguments, **named)
    except TypeError as error:
        cause = f"the model's `{path.text}` cannot be called so ({error})"
        raise NoStep(cause, "", _NAME_IT) from None
    return partial(method, *arguments, **named) if arguments or named else method
