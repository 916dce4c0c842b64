"""The files that go with a user's code: the modules that it imports and the data that it names."""

import logging
import os
import re
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import suppress
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from actors.code.files import packed, stays_inside
from analysis.errors import InputError
from sweep import limits
from sweep.inputs.code.names import Named
from sweep.inputs.text import read_bytes

_OURS = [Path(__file__).resolve().parents[3] / name for name in ("sweep", "actors", "analysis")]

log = logging.getLogger("sweep")


def is_installed(path: Path) -> bool:
    """Whether a file is Python's, a library's or ours, and so is expected on every node."""
    homes = [Path(sysconfig.get_path("stdlib")).resolve(), *_OURS]
    path = path.resolve()
    return bool({"site-packages", "dist-packages"} & set(path.parts)) or any(
        path.is_relative_to(home) for home in homes
    )


def _matches(folder: Path, pattern: str) -> list[Path]:
    with suppress(OSError, ValueError, NotImplementedError):
        if (folder / pattern).exists():
            return [folder / pattern]
        if re.search(r"\*.*\.\w+$", pattern):  # without a suffix, it is more likely a message
            return sorted(folder.glob(pattern))
    return []


def _within(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.rglob("*")):
        parts = path.relative_to(folder).parts
        if path.is_file() and not any(part.startswith((".", "__pycache__")) for part in parts):
            yield path


class _Search:
    """`found` maps the name that a file will have beside the code to where it is."""

    def __init__(self, main: Path, spec_folder: Path) -> None:
        self.main, self.found = main, dict[str, Path]()
        places = [main.parent, spec_folder, *map(Path, sys.path)]
        self._roots = list(dict.fromkeys(place.absolute() for place in places))

    def add(self, root: Path, path: Path) -> None:
        name = Path(os.path.relpath(path, root)).as_posix()
        if name in self.found or name == self.main.name:
            return
        if not stays_inside(name):
            log.warning(
                "%s names %s, which is not beside it: nodes do not get that file, and a resumed "
                "run cannot tell if it was edited; move it there",
                *(self.main.name, path),
            )
            return
        self.found[name] = path
        if path.suffix == ".py":
            self.follow(root, path, read_bytes(path, limits.CODE_BYTES))

    def follow(self, root: Path, path: Path, source: str | bytes) -> None:
        named = Named(source)
        texts = sorted(named.texts | {path.stem + suffix for suffix in named.suffixes})
        folders = self._data(root, list(dict.fromkeys([path.parent, root])), texts)
        for level, name in named.modules:
            if level:
                self._module(root, path.parents[min(level, len(path.parents)) - 1], name)
            elif name.partition(".")[0] not in sys.builtin_module_names:
                for place in [root, *folders, *self._roots]:
                    if self._module(root if place in folders else place, place, name):
                        break

    def _data(self, root: Path, folders: list[Path], texts: list[str]) -> list[Path]:
        """Add the files that the texts name, and return the folders that they name."""
        for folder in folders:  # the list grows, as in HERE / "data" / "a.csv"
            for text in texts:
                # A slash at the start may follow a folder's name, as in HERE + "/a.csv".
                for path in _matches(folder, text.removeprefix("*/").lstrip("/")):
                    if path.is_file() and ("*" not in text or path.suffix != ".py"):
                        self.add(root, path)
                    elif path.is_dir() and not {"*", ".."} & {*text, *Path(text).parts}:
                        seen = [known.resolve() for known in folders]
                        folders += [path] if path.resolve() not in seen else []
        for text in filter(stays_inside, texts):  # a bare name may mean the working folder
            if os.path.isfile(text):  # noqa: PTH113 (never raises)
                self.add(Path.cwd(), Path(text).absolute())
        for text in texts:
            if Path(text).is_absolute() and os.path.isfile(text):  # noqa: PTH113 (never raises)
                log.warning(
                    "%s names %s in full: nodes do not get that file, and a resumed run cannot "
                    "tell if it was edited; name it from Path(__file__).parent",
                    *(self.main.name, text),
                )
        return [folder for folder in folders if folder != root]

    def _module(self, root: Path, folder: Path, name: str) -> bool:
        """Add what importing the name from this folder would run. Say whether it is there."""
        files, top = [], folder / name.partition(".")[0]
        for part in name.split("."):
            package, module = folder / part / "__init__.py", folder / f"{part}.py"
            files += [path for path in (package, module) if path.is_file()][:1]
            folder /= part
        if files and not is_installed(files[0]):
            compiled = any(next(top.rglob(f"*{end}"), None) for end in EXTENSION_SUFFIXES)
            if not compiled and (root == self._roots[0] or top.name not in sys.stdlib_module_names):
                for path in files:
                    self.add(root, path)
        return bool(files)


def files_beside(main: Path, source: str, listed: list[str], spec_folder: Path) -> list[list[str]]:
    """Pairs of a name and its content. `listed` holds more names or patterns, from the user."""
    search = _Search(main := main.absolute(), spec_folder)
    search.follow(main.parent, main, source)
    for pattern in listed:
        if not (stays_inside(pattern.rstrip("/")) and (paths := sorted(main.parent.glob(pattern)))):
            raise InputError(f"nothing beside {main.name} is called {pattern!r}; mend the name")
        for path in paths:
            for file in _within(path) if path.is_dir() else [path]:
                search.add(main.parent, file)
    sizes = {name: path.stat().st_size for name, path in search.found.items()}
    if sum(sizes.values()) > limits.CODE_BYTES:
        raise InputError(
            f"those of {main.name} come to over {limits.CODE_BYTES / 1e6:g} MB, the largest being "
            f"{max(sizes, key=sizes.__getitem__)}; keep only what the code needs"
        )
    files = []
    for name, path in sorted(search.found.items()):
        data = read_bytes(path, limits.CODE_BYTES)
        files.append([name, packed(data.replace(b"\r\n", b"\n") if name.endswith(".py") else data)])
    return files
