"""Write out a live function or class as a file of its own, with all that it uses.

Constants are written as they stand in memory. So the text is the same from run to run, whatever
else the script or notebook holds, and changes when anything that the code uses changes.
"""

import ast
import builtins
from collections.abc import Callable
from enum import Enum
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from actors.code.fingerprint import enclosed
from actors.code.revive import PYTHON, revive
from sweep.upgrading.written_out.bytecode import empty_like, frozen, global_names
from sweep.upgrading.written_out.members import (
    DATA,
    METHODS,
    is_added,
    is_data,
    made_by_itself,
    unwritten,
)
from sweep.upgrading.written_out.syntax import (
    class_syntax,
    function_syntax,
    methods_of,
    outer_names,
)
from sweep.upgrading.written_out.values import PLAIN, Writer, importable, is_library, name_of


class Script(Writer):
    """A live object, written out as `source`. Raises ValueError where format 2 refused one."""

    def __init__(self, given: Any, folder: Path) -> None:
        given = getattr(given, "py_func", given)
        self.folder = folder
        self.pinned: dict[str, dict[str, Any]] = {}  # the numbers written for each user's module
        self._lines = ["from __future__ import annotations"]
        self._bound: dict[str, Any] = {}
        self.name = self._bind(name_of(given), given)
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
            raise ValueError("format 2 could not write the module __main__")
        self._lines.append(f"import {module.__name__} as {name}")
        if not is_library(module.__name__):
            numbers = {
                k: x for k, x in vars(module).items() if isinstance(x, int | float | np.number)
            }
            self.pinned[module.__name__] = numbers
            self._pin(name, module, lambda key, _: key in numbers)

    def _pin(self, name: str, holder: Any, wanted: Callable[[str, Any], bool]) -> None:
        """Write out the wanted attributes of a module or class, as a script may have set them."""
        for key, value in sorted(vars(holder).items()):
            if wanted(key, value):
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
        self._lines.append(f"\n{ast.unparse(node)}\n")

    def _set_defaults(self, arguments: ast.arguments, function: FunctionType) -> None:
        def syntax(value: Any) -> ast.expr:
            return ast.parse(self._text(value), mode="eval").body

        named = function.__kwdefaults__ or {}
        arguments.defaults = [syntax(value) for value in function.__defaults__ or ()]
        arguments.kw_defaults = [
            syntax(named[a.arg]) if a.arg in named else None for a in arguments.kwonlyargs
        ]

    def _function(self, name: str, function: FunctionType) -> None:
        node = function_syntax(function) or self._revived(function)
        self._set_defaults(node.args, function)
        around = {} if node.decorator_list else function.__globals__ | enclosed(function)
        self._define(name, node, around)

    def _revived(self, function: FunctionType) -> ast.FunctionDef:
        code, around, node = function.__code__, function.__globals__, empty_like(function)
        used = [key for key in global_names(code) if key in around and not key.startswith("__")]
        bytecode = frozen(code, {key: self._bind(key, around[key]) for key in used})
        given = ", ".join(map(self._text, [PYTHON, bytecode, *enclosed(function).values()]))
        node.decorator_list = [ast.parse(f"{self._text(revive)}({given})", mode="eval").body]
        return node

    def _class(self, name: str, cls: type) -> None:
        if not (found := class_syntax(cls)):
            if issubclass(cls, Enum | tuple) or unwritten(cls):
                raise ValueError(f"format 2 could not write {name} without its source")
            self._lines.append(f"class {name}({', '.join(map(self._text, cls.__bases__))}): pass")
            self._pin(name, cls, lambda key, value: is_data(key, value) or type(value) in METHODS)
            return
        (node, namespace), methods = found, methods_of(cls)
        for part in node.body:
            if isinstance(part, ast.FunctionDef) and vars(cls).get(part.name) in methods:
                self._set_defaults(part.args, vars(cls)[part.name])
            elif isinstance(part, ast.AnnAssign):  # a dataclass's default
                value = vars(cls).get(ast.unparse(part.target), ...)
                if part.value and type(value) in DATA:
                    part.value = ast.parse(self._text(value), mode="eval").body
        bases = {ast.unparse(b): c for b, c in zip(node.bases, cls.__bases__, strict=False)}
        cells = {key: value for method in methods for key, value in enclosed(method).items()}
        if unwritten(cls) - made_by_itself(node, {*namespace, *cells, *vars(builtins)}):
            raise ValueError(f"{name} has an attribute whose value cannot be compared")
        self._define(name, node, bases | namespace | cells)
        self._pin(name, cls, lambda key, value: is_data(key, value) or is_added(node, key, value))
