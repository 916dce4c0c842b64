"""Find what a live function or class holds that its source does not show."""

import ast
from types import FunctionType
from typing import Any

import numpy as np

from actors.code.fingerprint import members_of
from sweep.upgrading.written_out.values import PLAIN, is_library

DATA = (*PLAIN, float, list, tuple, dict, set, np.ndarray, np.generic)
METHODS = (FunctionType, property, staticmethod, classmethod)


def is_data(key: str, value: Any) -> bool:
    return not key.endswith("_") and (type(value) in DATA or isinstance(value, np.number))


def unwritten(cls: type) -> set[str]:
    """Find the attributes of a class that are neither methods nor data whose value was written."""
    return {
        key
        for key, value in members_of(cls).items()
        if not (is_data(key, value) or hasattr(type(value), "__get__"))
    }


def made_by_itself(node: ast.ClassDef, known: set[str]) -> set[str]:
    """Find the attributes that a class's text makes from the known names alone."""
    made: set[str] = set()
    for part in node.body:
        names = [x for x in ast.walk(part) if isinstance(x, ast.Name)]
        if isinstance(part, ast.ClassDef):
            made.add(part.name)
        elif {x.id for x in names if isinstance(x.ctx, ast.Load)} <= known | made:
            made |= {x.id for x in names if isinstance(x.ctx, ast.Store)}
    return made


def is_added(node: ast.ClassDef, key: str, value: Any) -> bool:
    """Tell whether a value is a user's function that was set on the class after it was made."""
    if not isinstance(value, FunctionType) or is_library(value.__globals__.get("__name__")):
        return False
    written = [part for part in node.body if getattr(part, "name", None) == key]
    if written:
        own = f"{node.name.rstrip('_')}.{key}"
        return not (
            value.__qualname__.endswith(own) or getattr(written[-1], "decorator_list", False)
        )
    return not key.startswith("__")
