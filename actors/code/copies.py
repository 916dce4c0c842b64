"""Users' code written out in a folder of this process's own, and kept apart from other code."""

import atexit
import functools
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

from filelock import FileLock

_PREFIX = "entropy-sweep-code-"
_PACKAGE = "_own_code_"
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


class Copy:
    """The code on disk, and its modules. They are in `sys.modules` only while the code runs."""

    def __init__(self, contents: dict[str, bytes]) -> None:
        self.folder = Path(tempfile.mkdtemp(dir=_home()[0]))
        for name, data in contents.items():
            (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
            (self.folder / name).write_bytes(data)
        self.main: ModuleType | None = None
        self._modules: dict[str, ModuleType] = {}
        self._path: list[str] = [str(self.folder)]  # and what the code adds to sys.path
        modules = [name.removesuffix(".py") for name in contents if name.endswith(".py")]
        self._tops = {name.partition("/")[0] for name in modules} if len(modules) > 1 else set()
        self._entered = False

    def run(self, file: str, source: str) -> None:
        """The file is a module of a package with a name of its own, so `from . import x` works."""
        package = module_from_spec(ModuleSpec(_PACKAGE + self.folder.name, None, is_package=True))
        package.__path__ = [str(self.folder)]
        main = ModuleType(f"{package.__name__}.{Path(file).stem.replace('.', '_')}")
        main.__file__, main.__package__ = str(self.folder / file), package.__name__
        sys.modules.update({package.__name__: package, main.__name__: main})
        exec(compile(source, main.__file__, "exec", dont_inherit=True), vars(main))
        self.main = main

    def _holds(self, module: ModuleType) -> bool:
        return str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(self.folder))

    def _take_out(self, names: set[str]) -> dict[str, ModuleType]:
        """Remove these top-level modules, with all that is under them."""
        found = [name for name in list(sys.modules) if name.partition(".")[0] in names]
        return {name: sys.modules.pop(name) for name in found}

    @contextmanager
    def imports(self) -> Iterator[None]:
        if self._entered or not self._tops:
            yield
            return
        theirs, path = self._take_out(self._tops), list(sys.path)
        sys.modules.update(self._modules)
        known, self._entered = set(sys.modules), True
        sys.path[:0] = self._path
        try:
            yield
        finally:
            new = [name for name in set(sys.modules) - known if self._holds(sys.modules[name])]
            self._tops |= {n.partition(".")[0] for n in new if not n.startswith(_PACKAGE)}
            self._modules = self._take_out(self._tops)
            self._path += [place for place in sys.path if place not in path + self._path]
            sys.modules.update(theirs)
            sys.path[:], self._entered = path, False
