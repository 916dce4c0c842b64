"""Run a user's code in a fresh process, and learn there which files go with it."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from traceback import FrameSummary
from typing import Any, TypeVar

from actors.code.audit import Seen
from actors.code.bundle import Code
from actors.code.child import Child
from actors.code.copies import place_of
from actors.code.fresh import Died, ForkServer
from actors.code.owners import remember_owners
from actors.processes import pool
from actors.processes.crashes import CodeError, Crashed, Stuck

_MISSING = re.compile(r"FileNotFoundError|OSError|No such file|unable to open")

Answer = TypeVar("Answer")


class Proxy:
    """A proxy calls a `Child` in another process, for the driver or a worker. It must be closed.

    The server imports `libraries` first, and so spares its first child from importing them too.
    """

    def __init__(
        self,
        code: Code,
        child: Callable[..., Child] = Child,
        seconds: float = 30.0,
        copy: bool = False,
        server: ForkServer | None = None,
        libraries: Iterable[str] = (),
    ) -> None:
        try:
            self.place = place_of(code, copy)
        except ValueError as error:
            raise CodeError(error) from None
        self._seconds = seconds
        self._lent = server is None
        self.frames: list[FrameSummary] = []  # where it was, if it has died
        self.server = server or pool.take(ForkServer)
        self.server.warm(libraries)
        self.server.start(partial(child, self.place, seconds), remember_owners)

    def call(self, method: str, *arguments: Any) -> Any:
        """Call a method of the child. Raises CodeError, Stuck or Crashed."""
        try:
            return self.server.call(method, *arguments)
        except ValueError as error:
            raise CodeError(error) from None
        except Died as death:
            self.frames = death.frames
            line = self.place.where(death.frames)
            where = f", at {line}" if line else ""
            if death.timed_out:
                raise Stuck(
                    f"a call did not return within {self._seconds:g} seconds{where}; fix the "
                    "loop, or raise economy.step_seconds"
                ) from None
            raise Crashed(f"{death}{where}") from None

    def close(self, thoroughly: bool = False) -> Seen:
        """End the child and return what it saw, with the libraries used only if `thoroughly`."""
        seen = Seen({}, set(), set(), [])
        if self.server.alive:
            with suppress(Died):  # as it leaves, which spoils nothing
                seen = Seen(*self.server.call("seen", thoroughly))
                self.server.warm(seen.libraries)
                self.server.end()
        if self._lent and self.server.alive:
            pool.give_back(self.server)
        return seen


class Survey:
    """A survey tries a user's code, and adds to `code` the files that each try is seen to read."""

    def __init__(self, code: Code, opened: Callable[..., Proxy] = Proxy) -> None:
        self.code = replace(code, origin=code.home)
        self._open = opened

    def _learn(self, seen: Seen) -> None:
        home = self.code.home
        roots = sorted(seen.roots - {home.folder, *home.path})
        used = tuple(sorted({*home.libraries, *seen.used}))
        code = replace(self.code, origin=replace(home, path=(*home.path, *roots), libraries=used))
        self.code = code.with_outputs(seen.written).with_files(seen.read).with_modules(seen.modules)

    def attempt(self, work: Callable[[Proxy], Answer], **options: Any) -> Answer:
        """Do the work in a new process. A copy that lacked a file is tried again with it."""
        while True:
            had = self.code.contents
            proxy = self._open(self.code, **options)
            try:
                try:
                    return work(proxy)
                finally:
                    self._learn(proxy.close(thoroughly=True))
            except ValueError:
                if not proxy.place.mirror or self.code.contents.keys() <= had.keys():
                    raise

    def first(self, work: Callable[[Proxy], Answer], **options: Any) -> Answer:
        """Attempt the work, and find the folder that the code runs in.

        That is the working folder or, if it misses a file there, its own folder or the spec's.
        """
        code, home = self.code, self.code.home
        failures = []
        for working in dict.fromkeys([home.working, home.folder, *home.path[:1]]):
            self.code = replace(code, origin=replace(home, working=working))
            try:
                return self.attempt(work, **options)
            except ValueError as error:
                if not _MISSING.search(str(error)):
                    raise
                failures.append(error)
        self.code = code
        raise failures[0]


def with_imports(code: Code) -> Code:
    """Return the code with the files that it reads as it is imported.

    Any fault is left for whoever loads it to report.
    """
    survey = Survey(code)
    with suppress(ValueError, Stuck, Crashed):
        survey.first(lambda proxy: proxy.call("load"))
        survey.attempt(lambda proxy: proxy.call("load"), copy=True)
    return survey.code
