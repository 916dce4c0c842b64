"""Find the syntax of a live function or class, from its file or its notebook's cell."""

import ast
import inspect
import linecache
import symtable
import sys
from types import CodeType, FunctionType
from typing import Any


def _tree(file: str, namespace: dict[str, Any]) -> ast.AST:
    try:
        return ast.parse("".join(linecache.getlines(file, namespace)))
    except SyntaxError:
        return ast.Module([], [])


def _is_source(node: Any, code: CodeType) -> bool:
    """Tell whether a node of syntax is the source of some code.

    Lambdas can share a line, so all the code's instructions must lie in a lambda's body.
    """
    if isinstance(node, ast.FunctionDef) and node.name == code.co_name:
        first = node.decorator_list[0].lineno if node.decorator_list else node.lineno
        return first == code.co_firstlineno
    if not (isinstance(node, ast.Lambda) and code.co_name == "<lambda>"):
        return False
    body: Any = node.body
    start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    spans = [span for span in code.co_positions() if span[3]]
    within = all(start <= (a, c) and (b, d) <= end for a, b, c, d in spans)
    return within and node.lineno == code.co_firstlineno


def function_syntax(function: FunctionType) -> ast.FunctionDef | None:
    """Find a function's syntax, without annotations or decorators, which have done their work."""
    code = function.__code__
    nodes = reversed(list(ast.walk(_tree(code.co_filename, function.__globals__))))
    found: Any = next((node for node in nodes if _is_source(node, code)), None)
    if isinstance(given := found, ast.Lambda):
        found = ast.parse("def f(): pass").body[0]
        found.args, found.body = given.args, [ast.Return(given.body)]
    if found is None or any(isinstance(node, ast.Nonlocal) for node in ast.walk(found)):
        return None
    found.decorator_list, found.returns = [], None
    for argument in ast.walk(found.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    return found


def methods_of(cls: type) -> list[FunctionType]:
    """List the functions that were written in a class's body."""
    members = [getattr(m, "fget", getattr(m, "__func__", m)) for m in vars(cls).values()]
    functions = [inspect.unwrap(m) for m in members if callable(m)]
    return [
        f
        for f in functions
        if isinstance(f, FunctionType) and f.__code__.co_qualname.startswith(f"{cls.__qualname__}.")
    ]


def class_syntax(cls: type) -> tuple[ast.ClassDef, dict[str, Any]] | None:
    """Find a class's syntax, and the globals where it was defined. Its methods tell which cell."""
    if methods := methods_of(cls):
        code, namespace = methods[0].__code__, methods[0].__globals__
        files, line = [code.co_filename], code.co_firstlineno
    else:
        namespace, line = getattr(sys.modules.get(cls.__module__), "__dict__", {}), None
        cells = [name for name in linecache.cache if "ipy" in name or name.startswith("<")]
        files = [namespace["__file__"]] if "__file__" in namespace else cells[::-1]
    for file in files:
        nodes: list[Any] = list(ast.walk(_tree(file, namespace)))
        for node in reversed(nodes):
            named = isinstance(node, ast.ClassDef) and node.name == cls.__name__
            if named and (line is None or node.lineno <= line <= node.end_lineno):
                return node, namespace
    return None


def outer_names(node: ast.stmt) -> list[str]:
    """List the names that a definition takes from around it, in a fixed order."""
    text = f"from __future__ import annotations\n{ast.unparse(node)}"
    tables, names = [symtable.symtable(text, "", "exec")], []
    for table in tables:
        tables += table.get_children()
        names += [s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()]
    for part in ast.walk(node):
        if isinstance(part, ast.ClassDef):  # dataclasses look up what their annotations name
            hints = [line.annotation for line in part.body if isinstance(line, ast.AnnAssign)]
            names += [n.id for hint in hints for n in ast.walk(hint) if isinstance(n, ast.Name)]
    return sorted(set(names))
