"""Give a function back its bytecode. A saved spec with code from a prompt may call this."""

import marshal
import sys
from collections.abc import Callable
from types import CellType, FunctionType
from typing import Any

PYTHON = sys.implementation.cache_tag


def revive(python: str, bytecode: bytes, *enclosed: Any) -> Callable[[FunctionType], FunctionType]:
    """Return a decorator that puts the bytecode in an empty function with the right arguments."""
    if python != PYTHON:
        raise RuntimeError(f"this code was kept without its source, and runs only on {python}")

    def replace(empty: FunctionType) -> FunctionType:
        code, cells = marshal.loads(bytecode), tuple(map(CellType, enclosed))
        function = FunctionType(code, empty.__globals__, empty.__name__, empty.__defaults__, cells)
        function.__kwdefaults__ = empty.__kwdefaults__
        return function

    return replace
