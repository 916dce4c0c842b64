"""Find the methods of a model that could take its step, or set it up. None is called here."""

import dis
import inspect
import re
from collections.abc import Collection
from contextlib import suppress
from types import CodeType
from typing import Any, NamedTuple

from actors.code.owners import is_library
from actors.models.agents import attributes_of

# The words in the name of a step, of a trade, and of a whole run: the likeliest first.
_STEPS = re.compile("step|tick|update|advance|iterat|^go$|day|sweep|round|period|evolve")
_TRADES = re.compile("interact|exchang|trade|transact|transfer|play|collid|meet")
_RUNS = re.compile("run|simulat")
_NO_STEPS = re.compile("get|plot|show|save|print|reset|report|draw|record|collect")
_SET_UPS = re.compile(
    "set_?up|init|reset|populate|create|build|make|prepare|generate|spawn|add_|attach|connect|"
    "register|load|set_(agent|graph|network)"
)
_OF_FILES = re.compile("open|write|save|dump|^to_(csv|json|excel|pickle|parquet)|unlink|rmtree")


class ModelMethod(NamedTuple):
    name: str
    code: CodeType
    arguments: tuple[str, ...]
    needed: tuple[str, ...]  # the arguments that have no default

    def calls(self, other: "ModelMethod") -> bool:
        return other.name != self.name and other.name in _names_in(self.code)

    def ignores(self, argument: str) -> bool:
        for instruction in dis.get_instructions(self.code):
            if instruction.opcode in (*dis.haslocal, *dis.hasfree):
                named = instruction.argval  # from Python 3.13, one instruction may load two
                if argument in (named if isinstance(named, tuple) else [named]):
                    return False
        return True

    @property
    def touches_files(self) -> bool:
        """Whether the method seems to use files. Such a method is never called on a guess."""
        return any(map(_OF_FILES.search, [self.name, *_names_in(self.code)]))


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(x) for x in code.co_consts if isinstance(x, CodeType))
    return set(code.co_names).union(*inner)


def methods_of(model: Any) -> list[ModelMethod]:
    """List the public methods that a model's author wrote, in the order of their writing."""
    kind, found = type(model), []
    members = {k: x for base in reversed(kind.__mro__) for k, x in vars(base).items()}
    for name, function in (attributes_of(model) | members).items():
        if inspect.isfunction(function) and not name.startswith("_"):
            with suppress(Exception):
                code = inspect.unwrap(function).__code__
                if function.__module__ == kind.__module__ or not is_library(code.co_filename):
                    taken = list(inspect.signature(function).parameters.values())
                    taken = taken[1:] if name in members else taken
                    taken = [x for x in taken if x.kind not in (x.VAR_POSITIONAL, x.VAR_KEYWORD)]
                    needed = tuple(x.name for x in taken if x.default is x.empty)
                    found.append(ModelMethod(name, code, tuple(x.name for x in taken), needed))
    return found


def _rank(method: ModelMethod) -> int | None:
    name = method.name.lower()
    if _RUNS.search(name) and method.arguments:
        return 2
    return next((k for k, words in enumerate((_STEPS, _TRADES, _RUNS)) if words.search(name)), None)


def steps_of(model: Any) -> list[ModelMethod]:
    """List the methods that could take a step, the likeliest first.

    A method that is only a part of a step is left out, as it would run another model.
    """
    methods = [x for x in methods_of(model) if not (_NO_STEPS.match(x.name) or _sets_up(x))]
    named = [x for x in methods if _rank(x) is not None]

    def is_a_part(method: ModelMethod) -> bool:
        for caller in (x for x in methods if x.calls(method)):
            others = [x for x in methods if caller.calls(x) and x is not method]
            if caller in named and _rank(caller) != 2:
                return True
            if others and _rank(method) != 0:
                return True
        return False

    whole = [x for x in named or methods if not is_a_part(x)]
    return sorted(whole, key=lambda x: (x.name != "step", _rank(x) or 0, len(x.needed)))


def _sets_up(method: ModelMethod) -> bool:
    return bool(_SET_UPS.match(method.name.lower()))


def set_ups_of(model: Any, called: Collection[CodeType]) -> list[ModelMethod]:
    """List the methods that could set a model up, but for those `called` or called by another."""
    methods = methods_of(model)
    callers = [x for x in methods if _sets_up(x) or _rank(x) in (0, 1)]
    found = [x for x in methods if _sets_up(x) and x.code not in called]
    return [x for x in found if not any(caller.calls(x) for caller in callers)]
