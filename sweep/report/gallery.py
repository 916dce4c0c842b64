"""The figures in a folder, and the stamp that says what they were drawn from."""

import functools
import hashlib
import json
from importlib.metadata import version
from pathlib import Path

from sweep.report.figures import NAMES
from sweep.store import atomic

Figures = dict[str, dict[str, bytes]]  # by name, then by format
_FORMATS = ("png", "pdf")
_CODE = ("analysis/**/*.py", "sweep/report/*.py", "sweep/results/*.py")


@functools.cache
def _code() -> bytes:
    digest, root = hashlib.sha256(version("matplotlib").encode()), Path(__file__).parents[2]
    for path in sorted(path for pattern in _CODE for path in root.glob(pattern)):
        digest.update(path.read_bytes())
    return digest.digest()


class Gallery:
    """`data` is a digest of the result's tables."""

    def __init__(self, folder: Path, data: str) -> None:
        self._folder, self._data = folder / "figures", data
        self._stamp_file = self._folder / ".stamp"

    def _stamp(self, figures: Figures) -> bytes:
        """It covers the files too, so one that is lost, damaged or edited is drawn again."""
        digest = hashlib.sha256(_code() + json.dumps([self._data, sorted(figures)]).encode())
        for name in sorted(figures):
            digest.update(b"".join(figures[name][ending] for ending in _FORMATS))
        return digest.hexdigest().encode()

    def current(self, names: list[str]) -> Figures | None:
        """These figures, if drawing them again would change nothing."""
        try:
            figures = {
                name: {end: (self._folder / f"{name}.{end}").read_bytes() for end in _FORMATS}
                for name in names
            }
            return figures if self._stamp_file.read_bytes() == self._stamp(figures) else None
        except OSError:
            return None

    def clear(self) -> None:
        self._stamp_file.unlink(missing_ok=True)
        for name in NAMES:
            for ending in _FORMATS:
                (self._folder / f"{name}.{ending}").unlink(missing_ok=True)

    def hang(self, figures: Figures) -> None:
        for name, formats in figures.items():
            for ending, content in formats.items():
                atomic.write(self._folder / f"{name}.{ending}", content)
        atomic.write(self._stamp_file, self._stamp(figures))
