"""Code runs from the user's own files if those are as the spec has them, and else from a copy."""

import atexit
import functools
import shutil
import tempfile
import time
from contextlib import suppress
from importlib.util import decode_source
from pathlib import Path

from filelock import FileLock

from actors.code.bundle import Code, Origin
from actors.code.files import DIGEST, digest_in, digest_of, unpacked
from actors.code.place import CodePlace, mirrored

_PREFIX = "entropy-sweep-code-"
_SECONDS_TO_LOCK = 60


def _clear_abandoned(folder: Path) -> None:
    """Workers are killed rather than asked to leave, so each process tidies up after the dead."""
    for lock in folder.glob(f"{_PREFIX}*/lock"):
        with suppress(OSError):  # it is in use, or another user's
            if time.time() - lock.stat().st_mtime > _SECONDS_TO_LOCK:
                with FileLock(lock, timeout=0):
                    shutil.rmtree(lock.parent, ignore_errors=True)


@functools.cache
def _home() -> tuple[Path, FileLock]:
    home = Path(tempfile.mkdtemp(prefix=_PREFIX)).resolve()
    _clear_abandoned(home.parent)
    lock = FileLock(home / "lock", thread_local=False)
    with suppress(OSError, NotImplementedError):
        lock.acquire(timeout=0)
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    atexit.register(lock.release)
    return home, lock


@functools.cache
def _mirror(code: Code, home: Origin) -> Path:
    mirror = Path(tempfile.mkdtemp(dir=_home()[0]))
    folder = mirrored(mirror, home.folder)
    written = [mirrored(mirror, path).parent for path in home.outputs]
    for needed in (folder, mirrored(mirror, home.working), *written):
        needed.mkdir(parents=True, exist_ok=True)
    for path, content in code.contents.items():
        copy = mirrored(mirror, path)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if content.startswith(DIGEST):
            shutil.copyfile(path, copy)
        else:
            copy.write_bytes(unpacked(content))
    if not home.pickle:
        (folder / code.file).write_bytes(_encoded(code.source))
    return mirror


def _encoded(source: str) -> bytes:
    """Encode source as UTF-8, with any declaration of another encoding taken out."""
    lines = source.split("\n", 2)
    for k, line in enumerate(lines[:2]):
        lines[k] = "#" if line.lstrip().startswith("#") and "coding" in line else line
    return "\n".join(lines).encode()


def _has_its_source(code: Code, file: Path) -> bool:
    with suppress(OSError, SyntaxError, ValueError):
        return bool(code.home.pickle) or decode_source(file.read_bytes()) == code.source
    return False


def place_of(code: Code, copy: bool = False) -> CodePlace:
    """Find where the code is to run. With `copy`, it runs as on a node without the user's files.

    Raises ValueError if a file that is too large to carry is not here.
    """
    home, contents = code.home, code.contents
    file, working = Path(code.path), Path(home.working)
    changed = [path for path in contents if digest_of(Path(path)) != digest_in(contents[path])]
    for path in changed:
        if contents[path].startswith(DIGEST):
            raise ValueError(
                f"{path} is too large to carry, and here it is missing or edited; put the file "
                "that the run began with at that path on every node"
            )
    carried = frozenset(contents if home.pickle else [*contents, str(file)])
    place = CodePlace(
        code.name, file, working, tuple(map(Path, home.path)), unpacked(home.pickle), carried
    )
    copy = copy or not working.is_dir()
    if not (copy or changed) and _has_its_source(code, file):
        return place
    mirror = _mirror(code, home)
    moved = copy or any(not path.endswith(".py") for path in changed)
    return place._replace(
        file=mirrored(mirror, home.folder) / code.file,
        working=mirrored(mirror, working) if moved else working,
        path=tuple(mirrored(mirror, folder) for folder in home.path),
        mirror=mirror,
    )
