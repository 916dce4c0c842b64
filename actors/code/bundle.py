"""A user's code as a spec holds it: with the files that it reads, and where they came from."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib.util import decode_source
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
    unpacked,
)
from actors.code.place import WRITTEN_AT

INSTALLED = "# Installed, with the digest"  # begins a source that only imports from a library
MOST_BYTES = 20_000_000  # of files that are carried; of larger ones, only the digest is
Files = Annotated[Pairs, AfterValidator(checked)]


@dataclass(frozen=True)
class Origin:
    """An origin says where code was found, by full paths.

    Only the content of `outside` is part of the code's identity.
    """

    folder: str  # of its file
    working: str
    path: tuple[str, ...] = ()  # the user's own folders among those that Python imports from
    outside: Pairs = ()  # files that it reads from elsewhere, and any that are too large
    outputs: tuple[str, ...] = ()  # files that it writes
    pickle: str = ""  # a live object, packed
    libraries: tuple[str, ...] = ()  # the installed packages that it imports
    listed: tuple[str, ...] = ()  # the names of files that may be saved, as the user listed them
    private: tuple[str, ...] = ()  # what is carried for the workers alone, and is never saved


@dataclass(frozen=True)
class Code:
    """This is a user's class or function, with the files that go with it.

    `reference` is "file.py:name", `source` is that file's text, and `files` lie beside it.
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
    def short_reference(self) -> str:
        """The reference without any folders, which a report must not show."""
        return re.split(r"[/\\]", self.reference)[-1]

    @property
    def home(self) -> Origin:
        """The code's origin, or the working folder for code that a spec holds whole."""
        return self.origin or Origin(str(Path.cwd()), str(Path.cwd()))

    @property
    def path(self) -> str:
        """The original path of its file."""
        return str(Path(self.home.folder, self.file))

    @property
    def contents(self) -> dict[str, str]:
        """The content of each file that goes with the code, by its original path."""
        beside = {str(Path(self.home.folder, name)): content for name, content in self.files}
        return beside | dict(self.home.outside)

    @property
    def modules(self) -> dict[str, str]:
        """The text of each file of Python that goes with it, by its name."""
        found = {}
        for path, content in self.contents.items():
            if path.endswith(".py"):
                with suppress(SyntaxError, ValueError, LookupError):  # loading will explain these
                    found[self.name_of(path).removeprefix("../")] = decode_source(unpacked(content))
        return found

    def name_of(self, path: str) -> str:
        """Return the name of a file, which stays the same when a whole project is moved."""
        home, file = self.home, Path(path)
        if file.is_relative_to(home.folder):
            return file.relative_to(home.folder).as_posix()
        return f"../{file.name}"

    def identity(self) -> dict[str, Any]:
        """Describe what the code does, whatever its file is called, with any `files` by digest."""
        digests: dict[str, list[str]] = {}
        for path, content in self.contents.items():
            digests.setdefault(self.name_of(path), []).append(digest_in(content))
        files = {name: " ".join(sorted(found)) for name, found in digests.items()}
        source = re.sub(f"{WRITTEN_AT}.*", "", self.source)
        return {"source": source} | ({"files": files} if files else {})

    def lacking(self, paths: Iterable[str]) -> list[str]:
        """Return the paths that are files here, and that the code neither carries nor writes."""
        known = {*self.contents, *self.home.outputs, self.path}
        return sorted(path for path in set(paths) - known if digest_of(Path(path)))

    def with_files(self, paths: Iterable[str]) -> "Code":
        """Add any of these files that the code lacks, as they are now. Each is private at first."""
        added = list(map(Path, self.lacking(paths)))
        if not added:
            return self
        home = self.home
        files, outside = dict(self.files), dict(home.outside)
        room = MOST_BYTES - sum(map(len, self.contents.values()))
        for path in sorted(added, key=lambda path: path.stat().st_size):
            room -= path.stat().st_size
            if room < 0:
                outside[str(path)] = f"{DIGEST}{digest_of(path)}"
                continue
            name = self.name_of(str(path))
            if stays_inside(name):
                files[name] = packed(content_of(path))
            else:
                outside[str(path)] = packed(content_of(path))
        origin = replace(home, outside=tuple(sorted(outside.items())))
        code = replace(self, files=tuple(sorted(files.items())), origin=origin)
        return code.with_private(map(str, added))

    def with_private(self, paths: Iterable[str]) -> "Code":
        """Mark these files as not to be saved. The code's own path stands for a live object."""
        private = {*self.home.private, *paths}
        if private == set(self.home.private):
            return self
        return replace(self, origin=replace(self.home, private=tuple(sorted(private))))

    def with_modules(self, paths: Iterable[str]) -> "Code":
        """Mark these files as modules that the code imports, which are saved with it."""
        modules = {path for path in paths if path.endswith(".py") and path != self.path}
        if modules.isdisjoint(self.home.private):
            return self
        private = tuple(path for path in self.home.private if path not in modules)
        return replace(self, origin=replace(self.home, private=private))

    def with_listed(self, paths: list[str]) -> "Code":
        """Add the files that the user listed, which are saved with the code."""
        code = self.with_files(paths)
        listed = code.contents.keys() & paths
        if not listed:
            return code
        private = tuple(path for path in code.home.private if path not in listed)
        names = tuple(sorted({*code.home.listed, *map(code.name_of, listed)}))
        return replace(code, origin=replace(code.home, listed=names, private=private))

    def with_contents(self, contents: Mapping[str, str]) -> "Code":
        """Return the code with these contents in place of what it has for the same paths."""
        if not contents:
            return self
        home = self.home
        files = [(n, contents.get(str(Path(home.folder, n)), old)) for n, old in self.files]
        outside = [(path, contents.get(path, old)) for path, old in home.outside]
        return replace(self, files=tuple(files), origin=replace(home, outside=tuple(outside)))

    def with_outputs(self, paths: Iterable[str]) -> "Code":
        """Mark these files as written by the code. They are no part of it, even if listed."""
        home = self.home
        outputs = {*home.outputs, *paths}
        if outputs == set(home.outputs):
            return self
        files = [pair for pair in self.files if str(Path(home.folder, pair[0])) not in outputs]
        outside = [pair for pair in home.outside if pair[0] not in outputs]
        origin = replace(home, outside=tuple(outside), outputs=tuple(sorted(outputs)))
        return replace(self, files=tuple(files), origin=origin)

    def keys(self) -> dict[str, Any]:
        """Return the keys of a spec that change as more is learnt about the code."""
        return {"source": self.source, "files": self.files, "origin": self.origin}
