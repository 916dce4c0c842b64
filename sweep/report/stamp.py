"""A stamp is a digest of a folder's results and their inputs. It spares making them again.

It covers the result files themselves, so one that is lost is made again.
"""

import functools
import hashlib
from importlib.metadata import version
from pathlib import Path

from sweep.report.publication import files_of_result
from sweep.store.folder import STAMP
from sweep.store.ledger import Ledger

_CODE = ("actors/**/*.py", "analysis/**/*.py", "sweep/**/*.py", "sweep/**/*.html")


@functools.cache
def _code() -> bytes:
    """Hash our own code, and the versions of the libraries that results depend on."""
    libraries = " ".join(map(version, ("matplotlib", "numpy", "pandas", "scipy")))
    digest = hashlib.sha256(libraries.encode())
    root = Path(__file__).parents[2]
    for path in sorted(path for pattern in _CODE for path in root.glob(pattern)):
        digest.update(path.read_bytes())
    return digest.digest()


def _digest(folder: Path, inputs: bytes) -> str:
    digest = hashlib.sha256(_code() + inputs)
    for name in files_of_result(drawn=True):
        if name != STAMP and (folder / name).is_file():
            with (folder / name).open("rb") as file:
                digest.update(name.encode() + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def stamp(folder: Path, inputs: bytes, drawn: bool) -> None:
    Ledger(folder).write({STAMP: f"{_digest(folder, inputs)} {'drawn' if drawn else 'bare'}"})


def is_up_to_date(folder: Path, inputs: bytes, draw: bool) -> bool:
    """Tell whether a folder has the results of these inputs, with figures if `draw` is set."""
    try:
        digest, _, state = (folder / STAMP).read_text("ascii", "replace").partition(" ")
        return (state == "drawn" or not draw) and digest == _digest(folder, inputs)
    except OSError:
        return False
