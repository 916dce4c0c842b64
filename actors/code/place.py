"""Where a user's code is run from: its own folder, or a copy that mirrors the original paths."""

import os
import re
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from actors.code.owners import is_library

WRITTEN_AT = "  #@ written at "  # in a saved source, this comment says where a line first stood


def mirrored(mirror: Path, original: str | Path) -> Path:
    """Return a path's place in a copy. It lies within `mirror`, whatever system it is from."""
    return mirror.joinpath(*(p for p in re.split(r"[\\/:\0]", str(original)) if p.strip(". ")))


class CodePlace(NamedTuple):
    """This says where a user's code is loaded from, and in which folder it runs."""

    name: str  # of the class or function
    file: Path
    working: Path
    path: tuple[Path, ...]  # for imports, after the file's folder
    pickled: bytes = b""  # a live object, which is loaded instead of the file
    carried: frozenset[str] = frozenset()  # the original paths of the files that go with it
    mirror: Path | None = None

    def original(self, path: str) -> str:
        """Turn a path within the copy back into the user's own. Any other stays as it is."""
        if not (self.mirror and Path(path).is_relative_to(self.mirror)):
            return path
        drive, *rest = Path(path).relative_to(self.mirror).parts or [""]
        return str(Path(f"{drive}:\\" if os.name == "nt" else f"/{drive}", *rest))

    def where(self, frames: Sequence[traceback.FrameSummary]) -> str:
        """Quote the last line of the user's own among these frames, or return "" if none is."""
        for frame in reversed(frames):
            if not is_library(frame.filename):
                path, folder = Path(frame.filename), self.file.parent
                name = path.relative_to(folder) if path.is_relative_to(folder) else Path(path.name)
                text, _, written = (frame.line or "").partition(WRITTEN_AT)
                line = written or f"{name.as_posix()}, line {frame.lineno}"
                return f"{line}: `{text[:80]}`" if text else line
        return ""

    def blame(self, error: BaseException) -> str:
        """Describe an error in one line, with the user's line that raised it."""
        said = " ".join(str(error).replace(f"{self.file.parent}{os.sep}", "").split())[:150]
        where = self.where(traceback.extract_tb(error.__traceback__))
        return f"{type(error).__name__}: {said}" + (f", at {where}" if where else "")


def fix_for(error: BaseException, otherwise: str) -> str:
    """Return the fix for a module that was not found, or `otherwise` for any other error."""
    if isinstance(error, ModuleNotFoundError) and error.name:
        top = error.name.partition(".")[0]
        if "None in sys.modules" in str(error):  # see `live.restore`
            return f"the settings of {top} were left behind, so import it at the top of the file"
        return f"if {top} is a library, install it on every node, as with `pip install {top}`"
    return otherwise
