"""Read a user's own code, which a spec names as a file or gives as a live class or function."""

import inspect
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from importlib.machinery import PathFinder
from importlib.util import decode_source, find_spec
from pathlib import Path
from typing import Any

from actors.code.bundle import INSTALLED, Code, Origin
from actors.code.files import digest_of, packed, stays_inside
from actors.code.live import carry
from actors.code.notebooks import refuse_a_notebook
from actors.code.owners import is_library
from actors.code.proxy import with_imports
from analysis.errors import InputError
from sweep import limits
from sweep.errors import under
from sweep.files import read_bytes


def _full(path: str | Path) -> str:
    return os.path.abspath(path)  # noqa: PTH100 (it takes out "..", and follows no link)


def _source_in(path: Path) -> str:
    """Read a Python file as Python does: as UTF-8, unless it has a `coding` line."""
    data = read_bytes(path, limits.SPEC_BYTES)
    try:
        return decode_source(data)
    except (SyntaxError, UnicodeError, LookupError) as error:
        raise InputError(f"Python cannot decode {path} ({error}); save it as UTF-8") from None


def _origin(folder: Path, roots: list[Path], pickled: bytes = b"") -> Origin:
    """Record where some code came from, with the user's own folders that it may import from."""
    path = [_full(entry) for entry in [*map(str, roots), *sys.path]]
    own = [entry for entry in dict.fromkeys(path) if not is_library(entry) and Path(entry).is_dir()]
    pickle = packed(pickled) if pickled else ""
    return Origin(_full(folder), _full("."), tuple(own), pickle=pickle)


def _folder_of(given: Any) -> Path:
    """Return the folder of the user's file that defines an object, or else the working folder."""
    given = getattr(given, "py_func", getattr(given, "func", given))
    with suppress(TypeError, OSError):
        file = inspect.getfile(given)
        if Path(file).is_file() and not is_library(file) and "ipykernel" not in file:
            return Path(_full(file)).parent
    return Path.cwd()


def _live(given: Any) -> Code:
    """Pack a live class or function, so that other processes can run it."""
    folder = _folder_of(given)
    carried = carry(given, folder)
    origin = _origin(folder, [folder, *carried.roots], carried.pickled)
    code = Code(f"__main__.py:{carried.name}", carried.description, origin=origin)
    if carried.has_data:
        return code.with_private([code.path])
    return replace(code, origin=replace(origin, listed=(code.file,)))


def _file_of(module: str, folder: Path) -> Path:
    """Find the file that Python would import for a module, from `folder`. Nothing is imported."""
    top, *rest = module.split(".")
    spec = PathFinder.find_spec(top, [_full(folder)])
    with suppress(ValueError):
        spec = spec if spec and spec.origin else find_spec(top) or spec
    if spec is None:
        raise InputError(
            f"there is no file {module} and no module {top}; fix the name, or `pip install {top}`"
        )
    for part in rest:
        spec = PathFinder.find_spec(part, list(spec.submodule_search_locations or ()))
        if not spec:
            raise InputError(f"{top} is installed, but has no module {module}; fix the name")
    if not spec.has_location:
        raise InputError(f"{module} is no file of Python; name the module that defines it")
    return Path(str(spec.origin))


def _named(file: str, name: str, folder: Path) -> Code:
    """Read the code that "file:name" refers to.

    A library's class is imported on each node. Any other file is carried there.
    """
    path = folder / Path(file).expanduser()
    roots = [folder.resolve()]
    refuse_a_notebook(path)  # first, as its figures may put it over the limit
    dotted = all(map(str.isidentifier, file.split("."))) and not file.endswith(".py")
    if dotted and not path.is_file():
        path = _file_of(file, folder)
        if is_library(str(path)):
            source = f"{INSTALLED} {digest_of(path)}\nfrom {file} import {name}\n"
            return Code(f"{file}:{name}", source)
        depth = file.count(".")
        if path.stem == "__init__":
            depth += 1
        roots.append(path.parents[depth])
        file = path.name
    source = _source_in(path)
    return Code(f"{file}:{name}", source, origin=_origin(path.parent.resolve(), roots))


def _matching(patterns: list[str], code: Code) -> Iterator[str]:
    """Yield the paths beside some code that match these patterns, and all within those folders."""
    folder = Path(code.home.folder)
    for pattern in patterns:
        paths = sorted(folder.glob(pattern)) if stays_inside(pattern.rstrip("/")) else []
        if not paths:
            raise InputError(f"nothing beside {code.file} is called {pattern!r}; fix the name")
        for path in paths:
            yield str(path)
            for file in path.rglob("*") if path.is_dir() else ():
                if not any(
                    p.startswith((".", "__pycache__")) for p in file.relative_to(path).parts
                ):
                    yield str(file)


def _with_named_files(code: Code, given: Any, origin: Any) -> Code:
    """Add to some code the files that its section names under `files`.

    A pair of a name and its content comes from a spec that has been saved or run. Such a file
    counts as found by us, and not listed by the user, unless the spec's `origin` says otherwise.
    """
    if not isinstance(given, list) or not all(isinstance(n, str | Path | list) for n in given):
        raise InputError(f'got {given!r}; give a list of names, such as ["data/*.csv"]')
    once_listed = origin.get("listed", ()) if isinstance(origin, dict) else ()
    recorded = [str(item[0] if item else item) for item in given if isinstance(item, list)]
    listed = [str(item) for item in given if not isinstance(item, list)]
    listed += [name for name in recorded if name in once_listed]
    return code.with_listed(list(_matching(listed, code))).with_files(_matching(recorded, code))


def read_code(
    section: dict[str, Any], key: str, folder: Path, imported: bool = False, warn: bool = False
) -> None:
    """Put in a section of a spec the `source` and `files` of the code that it names under `key`.

    A section that has a `source` is complete. Otherwise its `files` may list names or patterns of
    files that the code needs. With `imported`, it is imported in another process to find the rest.
    """
    given, listed = section[key], section.get("files", [])
    with under(f"{key}: "):
        if callable(given):
            code = _live(given)
            listed = [name for name in listed if isinstance(name, str)]  # not another code's files
        else:
            file, _, name = str(given).rpartition(":")
            if not (file and name.isidentifier()):
                raise InputError(f'got {given!r}; write "file.py:name" or "package.module:name"')
            if "source" in section:
                if warn:
                    _warn_if_unused(folder / file, section["source"])
                return
            code = _named(file, name, folder)
    with under("files: "):
        code = _with_named_files(code, listed, section.get("origin"))
    section.pop("files", None)
    section[key] = code.reference
    section |= (with_imports(code) if imported else code).keys()


def _warn_if_unused(path: Path, source: Any) -> None:
    """Warn if a file differs from the spec's `source`, as its editor would expect it to be run."""
    with suppress(OSError, ValueError):
        if _source_in(path) != source:
            logging.getLogger("sweep").warning(
                "%s differs from the spec's `source`, and is not used; delete `source` to use it",
                path,
            )
