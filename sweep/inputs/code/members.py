"""What a live function or class holds that its source does not show."""

import ast
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np

from sweep.inputs.code.values import PLAIN, is_library

DATA = (*PLAIN, float, list, tuple, dict, set, np.ndarray, np.generic)
METHODS = (FunctionType, property, staticmethod, classmethod)


def is_data(key: str, value: Any) -> bool:
    return not key.endswith("_") and (type(value) in DATA or isinstance(value, np.number))


def is_added(node: ast.ClassDef, key: str, value: Any) -> bool:
    """Whether this is a function of the user's that was set on the class after it was made."""
    if not isinstance(value, FunctionType) or is_library(value.__globals__.get("__name__")):
        return False
    written = [part for part in node.body if getattr(part, "name", None) == key]
    if written:
        own = f"{node.name.rstrip('_')}.{key}"
        return not (
            value.__qualname__.endswith(own) or getattr(written[-1], "decorator_list", False)
        )
    return not key.startswith("__")


def enclosed(functions: list[FunctionType]) -> dict[str, Any]:
    values = {}
    for function in functions:
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with suppress(ValueError):  # not set yet
                values[name] = cell.cell_contents
    return values
