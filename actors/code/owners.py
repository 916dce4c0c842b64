"""Tell the user's files from a library's. A library is on every node, but theirs must be sent."""

import ast
import functools
import os
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from importlib.machinery import PathFinder
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

OURS = Path(__file__).resolve().parents[2]
_OUR_PACKAGES = {"sweep", "actors", "analysis"}
_LIBRARIES = [
    Path(sysconfig.get_path("stdlib")).resolve(),
    Path(sys.base_prefix, "DLLs").resolve(),
    *(OURS / name for name in _OUR_PACKAGES),
]
_PACKAGES = re.compile(r"(site|dist)-packages|python\d+\.zip")


@functools.lru_cache(8192)
def is_library(file: str) -> bool:
    """Whether a file or folder is Python's, an installed library's, or ours."""
    if file.startswith("<"):  # code with no file: a cell or the prompt, unless Python made it
        return file.startswith(("<frozen", "<string"))
    path = Path(os.path.realpath(file))
    return any(map(_PACKAGES.fullmatch, path.parts)) or any(map(path.is_relative_to, _LIBRARIES))


def is_own(namespace: Mapping[str, Any]) -> bool:
    """Whether these are the globals of a user's module, script or notebook."""
    if namespace.get("__name__") == "__main__":
        return True
    file = namespace.get("__file__")
    if isinstance(file, str):
        return not is_library(file)
    spec = namespace.get("__spec__")
    if spec is None:
        return str(namespace.get("__name__")).partition(".")[0] not in sys.stdlib_module_names
    return not all(map(is_library, list(spec.submodule_search_locations or ())))


def root_of(namespace: Mapping[str, Any]) -> Path | None:
    """Return the folder from which a module can be imported again by its name, if there is one.

    A module that is still being imported is a script in all but name: it may be starting this run.
    """
    name, spec = str(namespace.get("__name__")), namespace.get("__spec__")
    loaded = getattr(sys.modules.get(name), "__dict__", None) is namespace
    if name == "__main__" or not (spec and loaded) or getattr(spec, "_initializing", False):
        return None
    places = list(spec.submodule_search_locations or [spec.origin or ""])
    parts = name.split(".")
    path = Path(places[0].removesuffix(".py")).absolute()
    return path.parents[len(parts) - 1] if list(path.parts[-len(parts) :]) == parts else None


def remember_owners() -> None:
    """Fill the cache of `is_library`, which asks the disk about every module that is loaded."""
    for module in list(sys.modules.values()):
        if type(module) is ModuleType:
            is_own(vars(module))


def _imports(statements: Iterable[ast.AST]) -> Iterator[str]:
    for statement in statements:
        if isinstance(statement, ast.Import):
            yield from (alias.name for alias in statement.names)
        elif isinstance(statement, ast.ImportFrom) and not statement.level:
            yield str(statement.module)


def libraries_used_by(code: Any) -> tuple[str, ...]:
    """Name the installed packages that a class or function, and the user's modules, refer to."""
    classes = getattr(code, "__mro__", ())
    functions = [code, *(member for kind in classes for member in vars(kind).values())]
    spaces = [getattr(x, "__globals__", {}) for x in functions if isinstance(x, FunctionType)]
    spaces += [vars(x) for x in list(sys.modules.values()) if type(x) is ModuleType]
    names = {getattr(x, "__module__", "") for x in (code, *classes)}
    for space in spaces:
        file = space.get("__file__")
        if isinstance(file, str) and not is_library(file):
            with suppress(OSError, SyntaxError, ValueError):
                names.update(_imports(ast.walk(ast.parse(Path(file).read_bytes()))))
        elif file is None and space and is_own(space):
            names |= {x.__name__ for x in space.values() if isinstance(x, ModuleType)}
            names |= {x.__module__ for x in space.values() if isinstance(x, type | FunctionType)}
    tops = {str(name).partition(".")[0] for name in names} - sys.stdlib_module_names
    files = {top: getattr(sys.modules.get(top), "__file__", None) for top in tops - _OUR_PACKAGES}
    return tuple(sorted(top for top, file in files.items() if file and is_library(file)))


@functools.lru_cache(64)
def libraries_in(source: str) -> list[str]:
    """Name the libraries that a file's text imports at its top level, without importing any."""
    names = []
    with suppress(SyntaxError, ValueError, RecursionError):  # loading will explain these
        names = list(_imports(ast.parse(source).body))
    found = {name: PathFinder.find_spec(name.partition(".")[0]) for name in names}
    return [
        name for name, spec in found.items() if spec and spec.origin and is_library(spec.origin)
    ]
