"""Learn which files a user's code reads, by an audit hook, in a process that is wholly its own."""

import os
import re
import sys
import time
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from importlib.util import source_from_cache
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple

from actors.code.files import Digests, digest_of
from actors.code.owners import is_library, root_of
from actors.code.place import CodePlace

_WRITING = os.O_WRONLY | os.O_APPEND | os.O_TRUNC | os.O_EXCL
# Libraries keep their settings, caches and fonts in these.
_PREFIXES = "|".join(re.escape(Path(p).as_posix()) for p in (sys.prefix, sys.base_prefix, "/usr"))
_SYSTEM = re.compile(
    rf"/(dev|etc|proc|sys|var/cache|System|Library)/|({_PREFIXES})/(local/)?(etc|lib|share|ssl)/"
    r"|.:/Windows/"
)
_HIDDEN = re.compile(r"(\.[^/]+|Library/Caches|AppData/(?!Local/Temp)\w+)/")  # in the user's home


def importing_a_library() -> bool:
    """Whether a library is being imported now.

    What a library reads as it loads is its own, and a warm process would not read it again.
    """
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_code.co_name != "<module>":
        frame = frame.f_back
    file = frame.f_code.co_filename if frame else "<"
    return not file.startswith("<") and is_library(file)


class Seen(NamedTuple):
    """This is what an audit saw a user's code read, write and import, by original paths."""

    read: Digests  # of the files that were not carried
    written: set[str]
    roots: set[str]  # the folders from which the user's modules came
    libraries: list[str]  # to import beforehand next time
    used: tuple[str, ...] = ()  # the packages that the user's code itself imports
    modules: tuple[str, ...] = ()  # the files of the user's modules, as opposed to data


class Audit:
    """An audit notes every file that this process opens from now on."""

    def __init__(self, place: CodePlace) -> None:
        self._place, self._began = place, time.time()
        self._read: set[str] = set()
        self._written: set[str] = set()
        self._modules = set(sys.modules)
        sys.addaudithook(self._hear)

    def _hear(self, event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and not importing_a_library():
            self.note(arguments[0], writing=bool(arguments[2] & _WRITING))
        elif event == "sqlite3.connect":
            self.note(arguments[0])

    def note(self, file: Any, writing: bool = False) -> None:
        with suppress(TypeError, ValueError, OSError):  # it is a descriptor, or no path at all
            path = os.path.abspath(os.fsdecode(file))  # noqa: PTH100 (it takes out "..")
            (self._written if writing else self._read).add(path)

    def suspect(self, error: BaseException | None) -> None:
        """Note any files that an error names, as the code may have tried to read them.

        Compiled libraries open files unheard by the audit. But in a copy that lacks one, they name
        it.
        """
        while error and self._place.mirror:
            for parts in re.findall(r"""'(.*?)'|"(.*?)"|([^\s'":,()]+)""", str(error)):
                self.note("".join(parts).rstrip("."))
            if isinstance(error, ModuleNotFoundError) and error.name:
                for stem in (Path(entry, *error.name.split(".")) for entry in sys.path):
                    for ending in (".py", *EXTENSION_SUFFIXES, "/__init__.py"):
                        self.note(f"{stem}{ending}")
            error = error.__cause__

    def _is_theirs(self, path: str) -> bool:
        """Whether a file is the user's. All within the code's own folders is, wherever they are."""
        if is_library(path) or "__pycache__" in path:
            return False
        file, home = Path(path), Path.home()
        for folder in (self._place.file.parent, self._place.working):
            own = Path(self._place.original(str(folder)))
            if file.is_relative_to(own) and own not in (own.parent, home):
                return ".git" not in file.parts
        hidden = file.is_relative_to(home) and _HIDDEN.match(file.relative_to(home).as_posix())
        return not (hidden or _SYSTEM.match(file.as_posix()))

    def _changed(self, path: str) -> bool:
        with suppress(OSError):
            return self._began <= Path(path).stat().st_mtime <= time.time()
        return False

    def seen(self) -> Seen:
        """Report what has been seen so far.

        A file that the code writes, or that changes while it runs, is no input of it.
        """
        original = self._place.original
        found = {}
        written = set(map(original, list(self._written)))
        for path in map(_source_of, list(self._read)):
            if original(path) not in self._place.carried and self._is_theirs(original(path)):
                if self._changed(path):
                    written.add(original(path))
                elif original(path) not in written:
                    found[original(path)] = digest_of(Path(path))
        roots, libraries, modules = set(), [], []
        for name, module in list(sys.modules.items()):
            namespace = getattr(module, "__dict__", {})
            file = namespace.get("__file__")
            if isinstance(file, str) and not is_library(file):
                modules.append(original(os.path.abspath(file)))  # noqa: PTH100
            if name in self._modules or not isinstance(file, str):
                continue
            if is_library(file):
                libraries.append(name)
                continue
            root = root_of(namespace)
            if root:
                roots.add(original(str(root)))
        written = set(filter(self._is_theirs, written))
        return Seen(found, written, roots, libraries, modules=tuple(modules))


def _source_of(path: str) -> str:
    with suppress(ValueError):
        return source_from_cache(path) if path.endswith(".pyc") else path
    return path
