"""A function's arguments, read from its text, so that opening a spec runs no code."""

import ast
import functools
from collections.abc import Iterator
from contextlib import suppress

from actors.code.bundle import Code

SURROUNDINGS = ("before", "neighbours", "average")
Arguments = dict[str, bool]  # in order, with whether each has a default
_MOST_LINKS = 8


def _of_definition(arguments: ast.arguments) -> Arguments:
    placed = [*arguments.posonlyargs, *arguments.args]
    found = {a.arg: k >= len(placed) - len(arguments.defaults) for k, a in enumerate(placed)}
    named = zip(arguments.kwonlyargs, arguments.kw_defaults, strict=True)
    return found | {a.arg: default is not None for a, default in named}


def _statements(source: str) -> Iterator[ast.stmt]:
    """Yield a file's statements from last to first, as the last definition is what counts."""
    with suppress(SyntaxError, ValueError, RecursionError):  # loading will explain these
        yield from reversed(ast.parse(source).body)


def _of_value(value: ast.expr, source: str, files: dict[str, str], links: int) -> Arguments:
    match value:
        case ast.Lambda():
            return _of_definition(value.args)
        case ast.Name():
            return _of_name(value.id, source, files, links - 1)
        case ast.Attribute(value=ast.Name(id=module)):
            return _of_name(value.attr, files.get(f"{module}.py", ""), files, links - 1)
        case ast.Call(args=[inner, *placed]) if ast.unparse(value.func).endswith(
            ("partial", "jit")
        ):
            found = list(_of_value(inner, source, files, links).items())[len(placed) :]
            given = {keyword.arg for keyword in value.keywords}
            return {name: default or name in given for name, default in found}
    return {}


def _of_name(name: str, source: str, files: dict[str, str], links: int) -> Arguments:
    for statement in _statements(source if links else ""):
        match statement:
            case ast.FunctionDef() if statement.name == name:
                return _of_definition(statement.args)
            case ast.Assign(targets=[ast.Name(id=target)]) if target == name:
                return _of_value(statement.value, source, files, links)
            case ast.ImportFrom(module=str(module)):
                text = files.get(f"{module.replace('.', '/')}.py", "")
                for alias in statement.names:
                    if (alias.asname or alias.name) == name:
                        return _of_name(alias.name, text, files, links - 1)
    return {}


@functools.lru_cache(maxsize=256)
def arguments_of(code: Code) -> Arguments:
    """Return a function's arguments after the holdings, or none if its text does not define it."""
    found = _of_name(code.name, code.source, code.modules, _MOST_LINKS)
    return dict(list(found.items())[1:])
