"""Write out a live function or class as a file of its own, with all that it uses.

Constants are written as they stand in memory. So the text is the same from run to run, whatever
else the script or notebook holds, and changes when anything that the code uses changes.
"""

import ast
from contextlib import suppress
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from analysis.errors import InputError
from sweep.inputs.code.syntax import (
    class_syntax,
    function_syntax,
    methods_of,
    outer_names,
    with_origins,
)
from sweep.inputs.code.values import PLAIN, Writer, importable, is_library, name_of

_DATA = (*PLAIN, float, list, tuple, dict, set, np.ndarray, np.generic)


def _enclosed(functions: list[FunctionType]) -> dict[str, Any]:
    values = {}
    for function in functions:
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with suppress(ValueError):  # not set yet
                values[name] = cell.cell_contents
    return values


class Script(Writer):
    def __init__(self, given: Any) -> None:
        given = getattr(given, "py_func", given)
        name = name_of(given)
        own = methods_of(given)[:1] if isinstance(given, type) else [getattr(given, "func", given)]
        file = getattr(own[0], "__globals__", {}).get("__file__") if own else None
        self.path = (Path(file).absolute().parent if file else Path.cwd()) / "__main__.py"
        self._lines = ["from __future__ import annotations"]
        self._bound: dict[str, Any] = {}
        try:
            self.reference = f"{self.path.name}:{self._bind(name, given)}"
        except RecursionError:
            raise InputError(f"{name} uses a value that holds itself; put it in a file") from None
        self.source = "\n".join(self._lines) + "\n"

    def _bind(self, name: str, value: Any) -> str:
        while name in self._bound and self._bound[name] is not value:
            name += "_"
        if name not in self._bound:
            defined = isinstance(value, FunctionType | type) and not importable(value)
            known = [key for key, other in self._bound.items() if other is value]
            if known and not isinstance(value, (*PLAIN, float, tuple, ModuleType)):
                return known[0]
            self._bound[name] = value
            if isinstance(value, ModuleType):
                self._import(name, value)
            elif defined:
                (self._class if isinstance(value, type) else self._function)(name, value)
            else:
                self._lines.append(f"{name} = {self._text(value)}")
        return name

    def _import(self, name: str, module: ModuleType) -> None:
        if module.__name__ == "__main__":
            raise InputError("it uses the module __main__; use the names in it directly")
        self._lines.append(f"import {module.__name__} as {name}")
        if not is_library(module.__name__):
            self._pin(name, module, (int, float, tuple))

    def _pin(self, name: str, holder: Any, kinds: tuple[type, ...]) -> None:
        """A script may have set these since the module or class was made."""
        for key, value in sorted(vars(holder).items()):
            if not key.startswith("_") and (type(value) in kinds or isinstance(value, np.number)):
                self._lines.append(f"{name}.{key} = {self._text(value)}")

    def _define(
        self, name: str, node: ast.FunctionDef | ast.ClassDef, around: dict[str, Any]
    ) -> None:
        used = [key for key in outer_names(node) if key in around and not key.startswith("__")]
        names = {key: self._bind(key, around[key]) for key in used}
        for part in ast.walk(node):
            if isinstance(part, ast.Name):
                part.id = names.get(part.id, part.id)
            elif isinstance(part, ast.Global):
                part.names = [names.get(key, key) for key in part.names]
            elif isinstance(part, ast.Attribute) and isinstance(part.value, ast.Name):
                inner = getattr(around.get(part.value.id), "__dict__", {}).get(part.attr)
                if isinstance(inner, ModuleType):  # as after `import scipy.special`
                    self._module(inner.__name__)
        node.name = name
        self._lines.append(f"\n{with_origins(node)}\n")

    def _set_defaults(self, arguments: ast.arguments, function: FunctionType) -> None:
        def syntax(value: Any) -> ast.expr:
            return ast.parse(self._text(value), mode="eval").body

        named = function.__kwdefaults__ or {}
        arguments.defaults = [syntax(value) for value in function.__defaults__ or ()]
        arguments.kw_defaults = [
            syntax(named[a.arg]) if a.arg in named else None for a in arguments.kwonlyargs
        ]

    def _function(self, name: str, function: FunctionType) -> None:
        node = function_syntax(function)
        self._set_defaults(node.args, function)
        self._define(name, node, function.__globals__ | _enclosed([function]))

    def _class(self, name: str, cls: type) -> None:
        (node, namespace), methods = class_syntax(cls), methods_of(cls)
        for part in node.body:
            if isinstance(part, ast.FunctionDef) and vars(cls).get(part.name) in methods:
                self._set_defaults(part.args, vars(cls)[part.name])
            elif isinstance(part, ast.AnnAssign):  # a dataclass's default
                value = vars(cls).get(ast.unparse(part.target), ...)
                if part.value and type(value) in _DATA:
                    part.value = ast.parse(self._text(value), mode="eval").body
        bases = {ast.unparse(b): c for b, c in zip(node.bases, cls.__bases__, strict=False)}
        self._define(name, node, bases | namespace | _enclosed(methods))
        self._pin(name, cls, _DATA)
