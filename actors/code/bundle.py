"""A user's code as a spec holds it: with the files that it reads, and where they came from."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator

from actors.code.files import (
    DIGEST,
    Pairs,
    checked,
    content_of,
    digest_in,
    digest_of,
    packed,
    stays_inside,
)
from actors.code.place import WRITTEN_AT

INSTALLED = "# Installed, with the digest"  # begins a source that only imports from a library
MOST_BYTES = 20_000_000  # of files that are carried; of larger ones, only the digest is
Files = Annotated[Pairs, AfterValidator(checked)]


@dataclass(frozen=True)
class Origin:
    """How the code was found, by full paths. Only the content of `outside` is in its identity."""

    folder: str  # of its file
    working: str
    path: tuple[str, ...] = ()  # the user's own folders among those that Python imports from
    outside: Pairs = ()  # files that it reads from elsewhere, and any that are too large
    outputs: tuple[str, ...] = ()  # files that it writes
    pickle: str = ""  # a live object, packed
    libraries: tuple[str, ...] = ()  # the installed packages that it imports


@dataclass(frozen=True)
class Code:
    """`reference` is "file.py:name", `source` is that file's text, and `files` lie beside it.

    Of a live object, `source` is a description that changes whenever the object does.
    """

    reference: str
    source: str = field(repr=False)
    files: Pairs = field(default=(), repr=False)
    origin: Origin | None = field(default=None, repr=False)

    @property
    def name(self) -> str:
        return self.reference.rpartition(":")[2]

    @property
    def file(self) -> str:
        """The file's name, without its folder."""
        if self.source.startswith(INSTALLED):
            return "_installed.py"
        name = re.split(r"[/\\:]", self.reference.rpartition(":")[0])[-1]
        return name if stays_inside(name) else "own.py"

    @property
    def home(self) -> Origin:
        """Code that a spec holds whole, with no origin, is at home in the working folder."""
        return self.origin or Origin(str(Path.cwd()), str(Path.cwd()))

    @property
    def contents(self) -> dict[str, str]:
        """Each file that goes with it, by its original path."""
        beside = {str(Path(self.home.folder, name)): content for name, content in self.files}
        return beside | dict(self.home.outside)

    def name_of(self, path: str) -> str:
        """What a file is known by, which stays the same when a whole project is moved."""
        home, file = self.home, Path(path)
        if file.is_relative_to(home.folder):
            return file.relative_to(home.folder).as_posix()
        return f"../{file.name}"

    def identity(self) -> dict[str, Any]:
        """What the code does, whatever its file is called. It has no `files` if there are none."""
        digests: dict[str, list[str]] = {}
        for path, content in self.contents.items():
            digests.setdefault(self.name_of(path), []).append(digest_in(content))
        files = {name: " ".join(sorted(found)) for name, found in digests.items()}
        source = re.sub(f"{WRITTEN_AT}.*", "", self.source)
        return {"source": source} | ({"files": files} if files else {})

    def lacking(self, paths: Iterable[str]) -> list[str]:
        """Those that are files here, and neither go with the code nor are written by it."""
        known = {*self.contents, *self.home.outputs, str(Path(self.home.folder, self.file))}
        return sorted(path for path in set(paths) - known if digest_of(Path(path)))

    def with_files(self, paths: Iterable[str]) -> "Code":
        """With any of these that it is lacking, as they are now."""
        if not (added := list(map(Path, self.lacking(paths)))):
            return self
        home, files = self.home, dict(self.files)
        outside, room = dict(home.outside), MOST_BYTES - sum(map(len, self.contents.values()))
        for path in sorted(added, key=lambda path: path.stat().st_size):
            if (room := room - path.stat().st_size) < 0:
                outside[str(path)] = f"{DIGEST}{digest_of(path)}"
            elif stays_inside(name := self.name_of(str(path))):
                files[name] = packed(content_of(path))
            else:
                outside[str(path)] = packed(content_of(path))
        origin = replace(home, outside=tuple(sorted(outside.items())))
        return replace(self, files=tuple(sorted(files.items())), origin=origin)

    def with_outputs(self, paths: Iterable[str]) -> "Code":
        """What the code writes is no part of it, even if it was listed."""
        home = self.home
        if (outputs := {*home.outputs, *paths}) == set(home.outputs):
            return self
        files = [pair for pair in self.files if str(Path(home.folder, pair[0])) not in outputs]
        outside = [pair for pair in home.outside if pair[0] not in outputs]
        origin = replace(home, outside=tuple(outside), outputs=tuple(sorted(outputs)))
        return replace(self, files=tuple(files), origin=origin)

    def keys(self) -> dict[str, Any]:
        """Those of a spec that change as more is learnt about the code."""
        return {"files": self.files, "origin": self.origin}
