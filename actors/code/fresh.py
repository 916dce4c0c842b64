"""An object that lives in a fresh process, so that nothing it does outlasts it."""

import json
import os
import pickle
import re
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from actors.processes.crashes import Crashed, how_it_ended
from actors.processes.surroundings import ONE_THREAD, surroundings

# On macOS the system's libraries may start threads, so CPython calls a fork without exec unsafe.
FORKING = hasattr(os, "fork") and sys.platform != "darwin"
_START = (
    "import json, sys; sys.path[:], *given = json.loads(sys.argv.pop()); "
    "from actors.code.fork_server import serve; serve(*given)"
)
_HEADING = re.compile(r"^(?=Timeout \(|Fatal Python error|Windows fatal exception)", re.MULTILINE)
_FRAME = re.compile(r'File "(.*)", line (\d+)(?: in (.*))?')


class Died(Crashed):
    """The process crashed or timed out. `frames` are where it was, with the innermost last."""

    def __init__(self, status: int, stacks: str) -> None:
        super().__init__(f"the process crashed ({how_it_ended(status)})")
        stack = _HEADING.split(stacks)[-1]  # on Windows, handled exceptions come before it
        self.timed_out = stack.startswith("Timeout")
        found = reversed(_FRAME.findall(stack))
        self.frames = [traceback.FrameSummary(file, int(line), name) for file, line, name in found]


class ForkServer:
    """This client of a fork server holds one object at a time: `start`, `call`, then `end`."""

    def __init__(self) -> None:
        self.surroundings = surroundings()
        self.libraries: dict[str, None] = {}  # that its objects have imported, in order
        self._told = 0
        self._stacks = tempfile.NamedTemporaryFile(  # noqa: SIM115
            prefix="entropy-sweep-stack-", delete=False
        )
        given = [list(map(str, sys.path)), self._stacks.name, FORKING]
        self._process: Any = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, json.dumps(given)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD | {"PYTHONHASHSEED": "0"},  # which orders sets of text
            start_new_session=True,  # Ctrl-C is for the driver to act on
        )

    @property
    def alive(self) -> bool:
        return not self._process.stdin.closed and self._process.poll() is None

    def warm(self, libraries: Iterable[str]) -> None:
        """Have these imported once, for all later objects."""
        self.libraries.update(dict.fromkeys(libraries))

    def start(self, make: Callable[[], Any], prepare: Callable[[], None]) -> None:
        """Make an object in a new child.

        `prepare` is called in the server, so that what it caches serves all later objects.
        """
        self._ask((make, list(self.libraries)[self._told :], prepare))
        self._told = len(self.libraries)

    def call(self, method: str, *arguments: Any) -> Any:
        """Call a method of the object. Raises any ValueError of the method's, or Died."""
        return self._ask((method, arguments))

    def end(self) -> None:
        self._ask(None)
        if not FORKING:
            self.kill()

    def _ask(self, request: Any) -> Any:
        try:
            with suppress(OSError):  # it has died, as the reply will show
                self._process.stdin.write(pickle.dumps(request, pickle.HIGHEST_PROTOCOL))
                self._process.stdin.flush()
            returned, answer = pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            status = self._process.wait()
            stacks = self._stacks.read().decode(errors="replace")
            self.kill()
            raise Died(128 - status if 128 < status < 192 else status, stacks) from None
        except BaseException:  # Ctrl-C
            self.kill()
            raise
        if not returned:
            raise ValueError(answer)
        return answer

    def kill(self) -> None:
        self._process.terminate()
        for file in (self._process.stdin, self._process.stdout, self._stacks):
            with suppress(OSError):
                file.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(2)
        with suppress(OSError):
            Path(self._stacks.name).unlink()
