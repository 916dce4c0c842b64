"""cloudpickle, taught to put a user's functions back into their own modules."""

import builtins
import functools
import io
import marshal
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from importlib import import_module
from pathlib import Path
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from actors.code.fingerprint import (
    Namespace,
    Setting,
    global_generators,
    globals_of,
    is_named,
    wrapped_by,
)
from actors.code.owners import is_own, root_of
from actors.code.place import CodePlace, mirrored

_TRACKING_ID = re.compile("[0-9a-f]{32}")
restoring: ContextVar[CodePlace] = ContextVar("restoring")  # where the object is being unpickled


class _Module:
    """Pickled, this becomes the module that has these globals."""

    def __init__(self, namespace: Namespace) -> None:
        self.name, self.file = namespace.get("__name__", "__main__"), namespace.get("__file__")
        self.root = root_of(namespace)

    def __reduce__(self) -> tuple[Any, ...]:
        if self.root:
            return import_module, (self.name,)
        return _new_module, (self.name, self.file and Path(self.file).absolute())


class Pickler(cloudpickle.Pickler):
    """This pickler leaves a function its module's own globals, where cloudpickle would copy them.

    Without `deep`, those are left out, so that a failure lies in the value itself.
    """

    def __init__(self, file: io.BytesIO, deep: bool, kept: list[Setting]) -> None:
        super().__init__(file)
        self._deep = deep
        self.modules: dict[int, _Module] = {}
        self._given: dict[int, Any]
        self._given = {id(g): (_global_generator, (k,)) for k, g in enumerate(global_generators())}
        for setting in kept:
            self._given[id(setting.value)] = member, (self.holder(setting.holder), setting.name)

    def holder(self, holder: Namespace | type) -> Any:
        if isinstance(holder, type):
            return holder
        if id(holder) not in self.modules:
            self.modules[id(holder)] = _Module(holder)
        return self.modules[id(holder)]

    def reducer_override(self, value: Any) -> Any:
        if id(value) in self._given:
            return self._given[id(value)]
        if isinstance(value, ModuleType) and is_own(vars(value)):
            return _same, (self.holder(vars(value)),)
        if isinstance(value, FunctionType) and is_own(value.__globals__):
            return self._function(value)
        if isinstance(value, CodeType):  # with its file's name, which messages need
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, CellType):
            with suppress(ValueError):  # it is empty
                return _cell, (), (value.cell_contents,), None, None, _fill_cell
        if isinstance(value, Path) and value.is_absolute():
            return _moved, (str(value),)
        wrapped = None if isinstance(value, type) else wrapped_by(value)
        if wrapped:
            return self._wrapper(value, wrapped)
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented:
            # Given its tracking id, cloudpickle would rewrite the user's own class in the driver.
            given = [
                None if type(x) is str and _TRACKING_ID.fullmatch(x) else x for x in reduced[1]
            ]
            return reduced[0], tuple(given), *reduced[2:]
        return reduced

    def _function(self, function: FunctionType) -> tuple[Any, ...]:
        used = {name: function.__globals__[name] for name in globals_of(function) if self._deep}
        names = "name", "qualname", "module", "defaults", "kwdefaults", "dict"
        own = {f"__{name}__": getattr(function, f"__{name}__") for name in names}
        given = function.__code__, self.holder(function.__globals__), function.__closure__
        return _function, given, (own, used), None, None, _fill_function

    def _wrapper(self, value: Any, wrapped: Any) -> tuple[Any, ...]:
        if isinstance(value, functools.cached_property):
            return type(value), (wrapped,), {"attrname": value.attrname}
        if hasattr(value, "cache_info"):
            return _cached, (wrapped, value.cache_parameters())
        if is_named(value):
            module = self.holder(wrapped.__globals__)
            if module.root:
                return member, (module, value.__name__)  # as its file compiles it, cache and all
        return _compiled, (wrapped, {k: v for k, v in value.targetoptions.items() if v is not None})


def _same(value: Any) -> Any:
    return value


def member(holder: Any, name: str) -> Any:
    return vars(holder).get(name)


def _global_generator(number: int) -> Any:
    return global_generators()[number]


def _moved(path: str) -> Path:
    """In a copy, a path to what was carried leads to the copy."""
    mirror = restoring.get().mirror
    if mirror:
        copy = mirrored(mirror, path)
        if copy.exists():
            return copy
    return Path(path)


def _new_module(name: str, file: Path | None) -> ModuleType:
    sys.modules[name] = module = ModuleType(name)
    vars(module)["__builtins__"] = builtins
    if file:
        vars(module)["__file__"] = str(_moved(str(file.parent)) / file.name)
    return module


def _function(code: CodeType, module: ModuleType, cells: Any) -> FunctionType:
    return FunctionType(code, vars(module), None, None, cells)


def _fill_function(function: FunctionType, state: tuple[Namespace, Namespace]) -> None:
    for name, value in state[0].items():
        setattr(function, name, value)
    function.__globals__.update(state[1])


def _cell() -> CellType:
    return CellType()


def _fill_cell(cell: CellType, contents: tuple[Any]) -> None:
    (cell.cell_contents,) = contents


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)


def _compiled(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return import_module("numba").jit(**options)(function)
