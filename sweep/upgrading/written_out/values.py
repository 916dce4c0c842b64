"""Write live values as Python expressions."""

import functools
import sys
from abc import ABC, abstractmethod
from contextlib import suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from actors.code import owners

PLAIN = (type(None), bool, int, str, bytes, range)


def is_library(name: str | None) -> bool:
    module = sys.modules.get(name or "")
    if module is None or name == "__main__":
        return False
    file = getattr(module, "__file__", None)
    return owners.is_library(file) if file else getattr(module, "__spec__", None) is not None


def name_of(value: Any) -> str:
    name = getattr(value, "__name__", "").replace(".", "_")
    return name if name.isidentifier() else "function"


def importable(value: Any) -> tuple[str, str] | None:
    """Find the library that offers a value, and the name under which it does."""
    name = getattr(value, "__qualname__", getattr(value, "__name__", None))
    if isinstance(name, str) and callable(value):
        home = getattr(value, "__module__", None)
        if isinstance(value, np.ufunc) and hasattr(sys.modules.get("scipy.special"), name):
            home = home or "scipy.special"
        if is_library(home := home or "numpy"):
            with suppress(AttributeError):
                if functools.reduce(getattr, name.split("."), sys.modules[home]) == value:
                    return home, name
    return None


class Writer(ABC):
    folder: Path  # of the script

    @abstractmethod
    def _bind(self, name: str, value: Any) -> str:
        """Make the value a global, and return its name: the one asked for, unless that is taken."""

    def _module(self, name: str) -> str:
        return self._bind(f"_{name.replace('.', '_')}", __import__(name, fromlist=["_"]))

    def _text(self, value: Any) -> str:
        """Write an expression for a value."""
        kind, text = type(value), self._text
        if kind in PLAIN or (kind is float and np.isfinite(value)):
            return repr(value)
        if kind is float:
            return f"float('{value}')"
        if kind in (list, tuple):
            items = "".join(f"{text(item)}, " for item in value)
            return f"[{items}]" if kind is list else f"({items})"
        if kind in (set, frozenset):
            return f"{kind.__name__}([{', '.join(sorted(map(text, value)))}])"
        if kind is dict:
            return "{" + ", ".join(f"{text(k)}: {text(v)}" for k, v in value.items()) + "}"
        if (kind is np.ndarray or isinstance(value, np.number)) and value.dtype.kind in "biuf":
            made = f"{self._module('numpy')}.array({text(value.tolist())}, '{value.dtype.name}')"
            return made if kind is np.ndarray else f"{made}[()]"
        if isinstance(value, Path) and value.absolute().is_relative_to(self.folder):
            within = value.absolute().relative_to(self.folder).as_posix()
            return f"{self._module('pathlib')}.Path(__file__).parent / {within!r}"
        if found := importable(value):
            return f"{self._module(found[0])}.{found[1]}"
        if isinstance(value, FunctionType | type | ModuleType):
            return self._bind(name_of(value), value)
        if kind is functools.partial:
            named = [f"{key}={text(item)}" for key, item in value.keywords.items()]
            given = ", ".join([*map(text, (value.func, *value.args)), *named])
            return f"{self._module('functools')}.partial({given})"
        if kind is property:
            return f"property({text(value.fget)}, {text(value.fset)})"
        if kind in (staticmethod, classmethod):
            return f"{kind.__name__}({text(value.__func__)})"
        if hasattr(value, "py_func"):
            options = {k: v for k, v in value.targetoptions.items() if v is not None}
            return f"{self._module('numba')}.jit(**{text(options)})({text(value.py_func)})"
        if hasattr(value, "cache_info"):
            return f"{self._module('functools')}.cache({text(value.__wrapped__)})"
        try:
            make, arguments, *rest = value.__reduce_ex__(2)
            assert callable(make)
        except Exception:
            raise ValueError(f"format 2 could not write a {kind.__name__}") from None
        parts = [make, arguments, *rest[:1], *(items and list(items) for items in rest[1:3])]
        return f"{self._module('copy')}._reconstruct(None, None, {', '.join(map(text, parts))})"
