"""Copies of a user's functions, and of all that they name, in forms that Numba takes."""

import inspect
import math
import sys
from contextlib import suppress
from types import CellType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from actors.code.fingerprint import codes_in
from actors.code.owners import is_own
from actors.utilities.elementary import STAND_INS

_KNOWN = sys.stdlib_module_names | {"numpy", "scipy", "numba"}  # Numba has its own, or nothing


def _numeric(value: Any) -> Any:
    """Return an array of these numbers, or None if they do not make one."""
    with suppress(ValueError):
        array = np.array(value)
        if array.dtype.kind in "biuf":
            return array
    return None


def _quickest(value: Any) -> Any:
    return next((quick for original, quick in STAND_INS.items() if value is original), value)


class Translation:
    """A translation copies a user's functions and values into forms that Numba takes.

    The originals are not touched. Without `compiled`, the copies are plain Python throughout.
    """

    def __init__(self, compiled: bool) -> None:
        self._compiled = compiled
        self._done: dict[int, Any] = {}

    def __call__(self, value: Any, names: frozenset[str] = frozenset()) -> Any:
        """Translate a value. `names` are the attributes that may be asked of a module."""
        value = value.py_func if numba.extending.is_jitted(value) else value
        if isinstance(value, FunctionType) and self._is_theirs(value.__globals__):
            return self._done.get(id(value)) or self._function(value)
        if isinstance(value, ModuleType) and self._is_theirs(vars(value)):
            module = ModuleType(value.__name__)
            for name in names & vars(value).keys():
                setattr(module, name, self(vars(value)[name], names - {name}))
            return module
        if not self._compiled:
            return value
        if (value is math or value is np) and names & {"log", "exp"}:
            module = ModuleType(value.__name__)
            for name in names & set(dir(value)):
                setattr(module, name, _quickest(getattr(value, name)))
            return module
        return self._constant(_quickest(value))

    def _is_theirs(self, namespace: dict[str, Any]) -> bool:
        return is_own(namespace) or str(namespace.get("__name__")).partition(".")[0] not in _KNOWN

    def _constant(self, value: Any) -> Any:
        """A list becomes an array or a tuple, and a dict of names becomes a record."""
        if isinstance(value, list):
            array = _numeric(value)
            if array is not None:
                return array
        if type(value) in (list, tuple):
            return tuple(map(self, value))
        if isinstance(value, dict) and value and all(isinstance(key, str) for key in value):
            arrays = [_numeric(item) for item in value.values()]
            if all(array is not None for array in arrays):
                fields = [(key, a.dtype, a.shape) for key, a in zip(value, arrays, strict=True)]
                return np.array([tuple(arrays)], np.dtype(fields, align=True))[0]
        return value

    def _function(self, function: FunctionType) -> Any:
        code, defaults = function.__code__, function.__defaults__ or ()
        if code.co_kwonlyargcount and not code.co_flags & inspect.CO_VARARGS:
            count = code.co_argcount + code.co_kwonlyargcount
            named = code.co_varnames[code.co_argcount : count]
            if defaults or function.__kwdefaults__:
                defaults += tuple((function.__kwdefaults__ or {}).get(name) for name in named)
            code = code.replace(co_argcount=count, co_kwonlyargcount=0)
        space = {"__name__": __name__, "__builtins__": function.__globals__.get("__builtins__")}
        cells = tuple(CellType() for _ in code.co_freevars)
        copy = FunctionType(code, space, None, tuple(map(self, defaults)) or None, cells)
        copy.__kwdefaults__ = function.__kwdefaults__ if code.co_kwonlyargcount else None
        jit = numba.njit(error_model="numpy", boundscheck=True, forceinline=True, _nrt=True)
        self._done[id(function)] = jit(copy) if self._compiled else copy  # it may call itself
        names = frozenset(name for inner in codes_in(code) for name in inner.co_names)
        for name in names & function.__globals__.keys():
            space[name] = self(function.__globals__[name], names)
        for cell, theirs in zip(cells, function.__closure__ or (), strict=True):
            cell.cell_contents = self(theirs.cell_contents, names)
        return self._done[id(function)]
