"""Import a user's file under its own name, as Python would."""

import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module, invalidate_caches
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from actors.code.notebooks import fix_for_a_cell, refuse_a_notebook
from actors.code.owners import OURS, is_library, is_own
from actors.code.place import CodePlace, fix_for

_turn = threading.RLock()  # sys.path, sys.modules and the working folder are the whole process's


class _FromSource(SourceFileLoader):
    """Cached bytecode outlives an edit that keeps a file's size and second, so none is used."""

    def get_code(self, fullname: str) -> CodeType:
        return self.source_to_code(self.get_data(self.path), self.path)


class _Finder(MetaPathFinder, Loader):
    """This searches as Python does, but makes the main file one module under any of its names.

    Nothing says whether its author would import it as `model` or as `package.model`.
    """

    def __init__(self, main: Path) -> None:
        self._main, self._name = str(main), ""

    def claim(self, spec: ModuleSpec) -> ModuleSpec:
        if spec.origin == self._main:
            if self._name in sys.modules:
                return ModuleSpec(spec.name, self)
            self._name = spec.name
        if spec.origin and type(spec.loader) is SourceFileLoader and not is_library(spec.origin):
            spec.loader = _FromSource(spec.name, spec.origin)
        return spec

    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        spec = PathFinder.find_spec(name, path, target)
        return self.claim(spec) if spec else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = sys.modules[self._name]


def _offered(folder: Path) -> set[str]:
    with suppress(OSError):
        return {
            path.name.removesuffix(".py")
            for path in folder.iterdir()
            if path.suffix == ".py" or os.path.exists(path / "__init__.py")  # noqa: PTH110
        }
    return set()


def _in_the_way(place: CodePlace) -> list[str]:
    """Name the user's loaded modules, and any that a file beside the code hides, even ours."""
    folder = place.file.parent
    ours = Path(place.original(str(folder))) == OURS
    hidden = set() if ours else _offered(folder) - set(sys.builtin_module_names)
    return [
        name
        for name, module in list(sys.modules.items())
        if not name.startswith("__")
        and (name.partition(".")[0] in hidden or _is_a_file_of_theirs(module))
    ]


def _is_a_file_of_theirs(module: Any) -> bool:
    namespace = vars(module) if type(module) is ModuleType else {}
    return bool(namespace.get("__spec__")) and is_own(namespace)


def _enter(place: CodePlace) -> _Finder:
    for name in _in_the_way(place):
        del sys.modules[name]
    own = [str(folder) for folder in dict.fromkeys([place.file.parent, *place.path])]
    originals = set(map(place.original, own)) - {str(OURS)}
    sys.path[:] = [*own, *(entry for entry in sys.path if entry and entry not in originals)]
    finder = _Finder(place.file)
    sys.meta_path.insert(sys.meta_path.index(PathFinder), finder)
    invalidate_caches()
    os.chdir(place.working)
    return finder


def _as_member(file: Path) -> ModuleType:
    """Import a file as a member of the package that its folder is."""
    root = file.parent.parent
    while (root / "__init__.py").is_file() and root != root.parent:
        root = root.parent
    sys.path.insert(1, str(root))
    return import_module(".".join(file.relative_to(root).with_suffix("").parts))


def _imported(file: Path, finder: _Finder) -> ModuleType:
    plain = file.suffix == ".py" and "." not in file.stem + file.parent.name
    if plain and (file.parent / "__init__.py").is_file() and file.parent.name != file.stem:
        return _as_member(file)
    name = "_main" if file.stem == "__main__" else file.stem.replace(".", "_")
    spec: Any = spec_from_file_location(name, file, loader=SourceFileLoader(name, str(file)))
    sys.modules[name] = module = module_from_spec(finder.claim(spec))
    try:
        spec.loader.exec_module(module)
    except ImportError as error:
        if "no known parent package" not in str(error):
            raise
        del sys.modules[name]
        return _as_member(file)
    return module


def load(place: CodePlace) -> Any:
    """Make this process the user's, and give the object named. Raises ValueError: "cause; fix"."""
    finder = _enter(place)
    if not place.pickled:
        refuse_a_notebook(place.file)
    try:
        if place.pickled:
            from actors.code.live import restore  # only this needs cloudpickle

            return restore(place)
        found = getattr(_imported(place.file, finder), place.name, None)
    except (Exception, SystemExit) as error:
        what = place.name if place.pickled else place.file.name
        fix = fix_for_a_cell(error) or fix_for(error, "fix the code")
        raise ValueError(f"{what} cannot be run ({place.blame(error)}); {fix}") from error
    if not callable(found):
        raise ValueError(
            f"{place.file.name} has no function or class {place.name!r}; define it or fix the name"
        )
    return found


@contextmanager
def loaded(place: CodePlace) -> Iterator[Any]:
    """Load the object named, and afterwards put this process back as it was.

    The user's modules last as long as the `with` block.
    """
    with _turn:
        modules, path, finders = dict(sys.modules), list(sys.path), list(sys.meta_path)
        working = Path.cwd()
        try:
            yield load(place)
        finally:
            for name in _in_the_way(place):
                del sys.modules[name]
            sys.modules.update(modules)
            sys.path[:], sys.meta_path[:] = path, finders
            os.chdir(working)
