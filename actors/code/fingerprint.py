"""All that a live object uses, and a digest of it that is the same in every process.

A pickle will not do as a digest: it holds line numbers, file names and the order of sets.
"""

import dis
import functools
import hashlib
import random
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum
from pathlib import Path, PurePath
from types import (
    BuiltinFunctionType,
    CodeType,
    FunctionType,
    GeneratorType,
    GetSetDescriptorType,
    MemberDescriptorType,
    ModuleType,
)
from typing import Any, NamedTuple

import cloudpickle
import numpy as np

from actors.code.owners import is_own

Namespace = dict[str, Any]
_PLAIN = (type(None), bool, int, float, complex, range, type(...))
_MADE_WITH_A_CLASS = (GetSetDescriptorType, MemberDescriptorType)
_HEAP_TYPE = 1 << 9
_QUOTED_OR_HEX = re.compile(
    r"""(?<!\w)b?(['"])(?:\\.|(?!\1)[^\\])*\1"""
    r"|(?P<lead> at | @ |(?<=') \(?)?\b(?P<hex>0x[0-9a-fA-F]+)(?![\w/\\.-])"
)
_LEAST_ADDRESS = 1 << 16  # systems leave the pages below this unmapped


def global_generators() -> list[Any]:
    """Return the global generators of `random` and NumPy.

    Each reading seeds these, so `from random import choice` must not take a copy along.
    """
    return [vars(random)["_inst"], vars(np.random.mtrand)["_rand"]]


class Setting(NamedTuple):
    """A setting is a global of a user's module, or an attribute of one of their classes."""

    holder: Namespace | type
    name: str
    value: Any
    digest: str

    @property
    def label(self) -> str:
        holder = self.holder
        owner = holder.__name__ if isinstance(holder, type) else holder.get("__name__", "__main__")
        return f"{owner}.{self.name}".removeprefix("__main__.")


def codes_in(code: CodeType) -> Iterator[CodeType]:
    yield code
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from codes_in(inner)


def _operands(function: FunctionType, *operations: str) -> list[str]:
    steps = (step for code in codes_in(function.__code__) for step in dis.get_instructions(code))
    return list(dict.fromkeys(step.argval for step in steps if step.opname in operations))


def globals_of(function: FunctionType) -> list[str]:
    names = _operands(function, "LOAD_GLOBAL", "LOAD_NAME")
    if {"globals", "eval", "exec"} & set(names):  # any text may then name one
        names += [text for text in function.__globals__ if not text.startswith("_")]
    return [name for name in names if name in function.__globals__ and not name.startswith("__")]


def enclosed(function: FunctionType) -> dict[str, Any]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not set yet
            values[name] = cell.cell_contents
    return values


def _imported_within(function: FunctionType) -> list[ModuleType]:
    """List the user's loaded modules that a function imports when it is called."""
    package, names = function.__globals__.get("__package__"), _operands(function, "IMPORT_NAME")
    wanted = [n for name in names for n in (name, f"{package}.{name}".rstrip("."))]
    found = [sys.modules[name] for name in wanted if name in sys.modules]
    return [module for module in found if is_own(vars(module))]


def is_named(value: Any) -> bool:
    """Whether its module offers it under its own name."""
    with suppress(AttributeError, KeyError, TypeError):
        module = sys.modules[value.__module__]
        return functools.reduce(getattr, value.__qualname__.split("."), module) is value
    return False


def is_own_class(cls: type) -> bool:
    module = sys.modules.get(cls.__module__)
    if not cls.__flags__ & _HEAP_TYPE:
        return False
    return module is None or is_own(vars(module)) or "<locals>" in cls.__qualname__


def is_code_or_number(value: Any) -> bool:
    """Whether a value is code or a number. Text or an array may come from a private file."""
    if isinstance(value, BuiltinFunctionType):  # such as `math.log`, or the `get` of a dict
        return isinstance(value.__self__, ModuleType)
    code = type | ModuleType | FunctionType | np.ufunc | property
    return type(value) in _PLAIN or isinstance(value, code) or bool(wrapped_by(value))


def members_of(holder: Namespace | type) -> dict[str, Any]:
    """Return the members of a module or a class, without those that Python itself puts there."""
    of_class = isinstance(holder, type)

    def wanted(name: str, value: Any) -> bool:
        if name.startswith(("__annotate", "_abc_", "@")) or isinstance(value, _MADE_WITH_A_CLASS):
            return False
        if name.startswith("__") or (isinstance(holder, type) and issubclass(holder, Enum)):
            return isinstance(value, FunctionType) and is_own(value.__globals__)
        return not (of_class and type(value).__name__ == "_tuplegetter")

    found = vars(holder) if isinstance(holder, type) else holder
    return {name: value for name, value in sorted(found.items()) if wanted(name, value)}


def _without_addresses(value: Any) -> str:
    """Return a value's repr, less its own address and any that follows "at" or a quoted C type.

    Quoted text is kept whole.
    """

    def kept(found: re.Match[str]) -> str:
        number, lead = int(found["hex"] or "0", 16), found["lead"] or ""
        return lead if number == id(value) or (lead and number >= _LEAST_ADDRESS) else found[0]

    return _QUOTED_OR_HEX.sub(kept, repr(value))


class Fingerprint:
    """Call a fingerprint on a value to get its digest. Paths within `folder` count from there."""

    def __init__(self, folder: Path) -> None:
        self.settings: dict[tuple[int, str], Setting] = {}  # each after those that it uses
        self.whole: list[Namespace | type] = []  # holders all of whose members were reached
        self.has_data = False  # whether any variable that was reached is more than code or a number
        self._folder = str(folder)
        self._known = {id(g): (g, type(g).__name__) for g in global_generators()}

    def __call__(self, value: Any) -> str:
        if type(value) in _PLAIN:
            return repr(value)
        if type(value) is str or isinstance(value, PurePath):
            return repr(re.sub(rf"{re.escape(self._folder)}(?![^\\/'])", ".", str(value)))
        if type(value) is bytes:
            return hashlib.sha256(value).hexdigest()
        if id(value) not in self._known:
            self._known[id(value)] = value, "itself"
            parts = " ".join([type(value).__name__, *self._parts(value)])
            self._known[id(value)] = value, hashlib.sha256(parts.encode()).hexdigest()[:20]
        return self._known[id(value)][1]

    def setting(self, holder: Namespace | type, name: str) -> str:
        value = vars(holder)[name] if isinstance(holder, type) else holder[name]
        digest = self(value)
        self.has_data |= not is_code_or_number(value)
        self.settings[id(holder), name] = Setting(holder, name, value, digest)
        return digest

    def _members(self, holder: Namespace | type) -> list[str]:
        self.whole.append(holder)
        return [f"{name}={self.setting(holder, name)}" for name in members_of(holder)]

    def _parts(self, value: Any) -> list[str]:
        if type(value) in (list, tuple):
            return list(map(self, value))
        if type(value) in (set, frozenset):
            return sorted(map(self, value))
        if type(value) is dict:
            return [f"{self(key)}:{self(item)}" for key, item in list(value.items())]
        if isinstance(value, ModuleType):
            return self._members(vars(value)) if is_own(vars(value)) else [value.__name__]
        if isinstance(value, CodeType):
            names = value.co_names, value.co_varnames, value.co_argcount, value.co_kwonlyargcount
            return [
                repr(names),
                self(value.co_code + value.co_exceptiontable),
                self(value.co_consts),
            ]
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, FunctionType):
            return self._any_function(value)
        return self._object(value)

    def _class(self, cls: type) -> list[str]:
        if not is_own_class(cls):
            return [cls.__module__, cls.__qualname__]
        choices = [(m.name, m.value) for m in cls] if issubclass(cls, Enum) else []
        self.has_data |= bool(choices)
        made_of = type(cls), cls.__bases__, choices
        return [cls.__name__, self(made_of), *self._members(cls)]

    def _any_function(self, function: FunctionType) -> list[str]:
        if not is_own(function.__globals__):  # a library's, perhaps around one of the user's
            named = is_named(function) and not is_own(vars(sys.modules[function.__module__]))
            self.has_data |= not named
            return [function.__code__.co_qualname, "" if named else self(enclosed(function))]
        given = function.__defaults__, function.__kwdefaults__, _imported_within(function)
        kept = (function.__kwdefaults__ or {}) | enclosed(function) | vars(function)
        values = [*(function.__defaults__ or ()), *kept.values()]
        self.has_data |= not all(map(is_code_or_number, values))
        return [self(given), *self.function(function)]

    def function(self, function: FunctionType) -> list[str]:
        """Return digests of what a user's function does, and of what it takes from around it."""
        used = [self.setting(function.__globals__, name) for name in globals_of(function)]
        return [self(function.__code__), self(enclosed(function)), self(vars(function)), *used]

    def _object(self, value: Any) -> list[str]:
        wrapped = wrapped_by(value)
        if wrapped:
            return [self(wrapped)]
        if isinstance(value, GeneratorType):
            return [value.__name__, self(value.gi_frame and dict(value.gi_frame.f_locals))]
        try:
            reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
            reduced = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:  # it cannot be pickled
            return [self(_without_addresses(value))]
        if isinstance(reduced, str):
            return [reduced]
        return [*map(self, reduced[:3]), *(self(list(items or ())) for items in reduced[3:5])]


def wrapped_by(value: Any) -> Any:
    """Return the function within one that is cached or compiled, or else None."""
    if isinstance(value, functools.cached_property):
        return value.func
    if hasattr(type(value), "cache_info"):
        return value.__wrapped__
    return getattr(value, "py_func", None) if type(value).__module__.startswith("numba.") else None
