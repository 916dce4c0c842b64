"""Run a user's file as Python would, from a copy of it and of the files that go with it."""

import hashlib
import os
import re
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, chdir, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from actors.code.copies import Copy
from actors.code.files import Pairs, checked, stays_inside, unpacked

ORIGIN = "  #@ written at "  # marks the comments on code that was written out from a live object
_turn = threading.RLock()  # sys.path, sys.modules and the working folder are the whole process's
_copies: dict["Code", Copy] = {}


@dataclass(frozen=True)
class Code:
    """`reference` is "file.py:name", `source` is that file's text, and `files` lie beside it."""

    reference: str
    source: str = field(repr=False)
    files: Pairs = field(default=(), repr=False)

    @property
    def name(self) -> str:
        return self.reference.rpartition(":")[2]

    @property
    def file(self) -> str:
        """The file's name, without its folder."""
        name = re.split(r"[/\\:]", self.reference.rpartition(":")[0])[-1]
        return name if stays_inside(name) else "code.py"

    @property
    def has_data(self) -> bool:
        return any(not name.endswith(".py") for name, _ in self.files)

    def identity(self) -> dict[str, Any]:
        """What the code does, whatever its file is called. It has no `files` if there are none."""
        digests = {name: hashlib.sha256(unpacked(text)).hexdigest() for name, text in self.files}
        source = re.sub(f"{ORIGIN}.*", "", self.source)
        return {"source": source} | ({"files": digests} if digests else {})

    @property
    def folder(self) -> Path:
        """Where this process has its copy. The user's own functions have their files in it."""
        return self._copy.folder

    @property
    def _copy(self) -> Copy:
        if self not in _copies:
            _copies.setdefault(self, Copy(self._contents()))
        return _copies[self]

    def _contents(self) -> dict[str, bytes]:
        beside = {name: unpacked(text) for name, text in checked(self.files)}
        return beside | {self.file: self.source.encode()}

    @contextmanager
    def inside(self) -> Iterator[None]:
        """While this lasts, imports and relative paths find the code's own files."""
        copy = self._copy
        with ExitStack() as stack:
            if self.files:
                stack.enter_context(_turn)
                stack.enter_context(copy.imports())
            if self.has_data:
                stack.enter_context(chdir(copy.folder))
            yield

    def load(self) -> Any:
        """The object named. The file runs once in a process. Raises ValueError: "cause; mend"."""
        copy = self._copy
        if copy.main is None:
            try:
                with self.inside():
                    copy.run(self.file, self.source)
            except (Exception, SystemExit) as error:
                mend = "mend the file"
                if isinstance(error, FileNotFoundError | ModuleNotFoundError):
                    mend = "if that lies beside the file, list it in the spec, as files = [...]"
                raise ValueError(
                    f"{self.file} cannot be run ({self.blame(error)}); {mend}"
                ) from None
        if not callable(found := getattr(copy.main, self.name, None)):
            raise ValueError(
                f"{self.file} has no function or class {self.name!r}; define it or mend the name"
            )
        return found

    def where(self, frames: Sequence[traceback.FrameSummary]) -> str:
        """The last line of the user's own among these frames, or nothing."""
        for frame in reversed(frames):
            if (path := Path(frame.filename)).is_relative_to(self.folder):
                name = path.relative_to(self.folder).as_posix()
                text, _, origin = (frame.line or "").partition(ORIGIN)
                return f"{origin or f'{name}, line {frame.lineno}'}: `{text[:80]}`"
        return ""

    def blame(self, error: BaseException) -> str:
        """An error in one line, with the user's line that raised it."""
        said = " ".join(str(error).replace(f"{self.folder}{os.sep}", "").split())[:150]
        where = self.where(traceback.extract_tb(error.__traceback__))
        return f"{type(error).__name__}: {said}" + (f", at {where}" if where else "")
