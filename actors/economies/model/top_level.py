"""Find out soon if a model's file does much as it is loaded, which every reading would repeat."""

import ast
import logging
from contextlib import suppress
from pathlib import Path
from traceback import FrameSummary

from actors.code.bundle import Code
from actors.code.owners import is_library, libraries_in
from actors.code.proxy import Proxy, Survey
from actors.economies.model.running import Model
from actors.processes.crashes import Crashed, Stuck

_SLOW, _TOO_SLOW = 3.0, 7.0  # seconds, before a warning and then before a refusal
# The stack is read while the code runs on, so in a busy loop it is cut short one time in twenty.
_LOOKS = 5
_GUARD = 'put whatever only a script needs under `if __name__ == "__main__":`'

log = logging.getLogger("sweep")


def _line_after(seconds: float, code: Code) -> tuple[str, int] | None:
    """Where the user's top level still is, with its number if that is in the model's own file.

    None if it is over, or importing a library.
    """
    found: list[tuple[str, int]] = []
    torn = False

    def load(proxy: Proxy) -> None:
        nonlocal torn
        with suppress(Stuck):
            proxy.call("load", 1)
            return
        torn = not any(frame.name == "<module>" for frame in proxy.frames)
        theirs = [k for k, frame in enumerate(proxy.frames) if not is_library(frame.filename)]
        if theirs and not any(map(_imports, proxy.frames[theirs[-1] :])):
            tops = [proxy.frames[k] for k in theirs if proxy.frames[k].name == "<module>"]
            top = (tops or [proxy.frames[theirs[0]]])[-1]
            number = (top.lineno or 0) * (Path(top.filename) == proxy.place.file)
            found.append((proxy.place.where([top]), number))

    for _ in range(_LOOKS):
        torn = False
        with suppress(ValueError, Crashed):  # whoever loads it next will report these
            Survey(code).first(load, seconds=seconds, libraries=libraries_in(code.source))
        if not torn:
            break
    return found[-1] if found else None


def _imports(frame: FrameSummary) -> bool:
    return frame.filename.startswith("<frozen importlib")


def _runs_the_model(code: Code, line: int) -> bool:
    """Whether the file has defined the model by this line, and uses it anywhere else."""
    body = ast.parse(code.source).body
    own = [x for x in body if getattr(x, "name", None) == code.name and x.lineno < line]
    rest = (node for x in body if x not in own for node in ast.walk(x))
    return bool(own) and any(isinstance(x, ast.Name) and x.id == code.name for x in rest)


def check_top_level(model: Model, patient: bool) -> None:
    """Warns of one that is slow. Unless `patient`, raises ValueError for one that runs a study."""
    code = model.code
    if code.home.pickle or not (slow := _line_after(_SLOW, code)):
        return
    log.warning(
        "%s is still running its top level after %g seconds, at %s, and each reading loads it "
        "again; %s",
        *(code.file, _SLOW, slow[0], _GUARD),
    )
    if not patient and _runs_the_model(code, slow[1]) and (slow := _line_after(_TOO_SLOW, code)):
        raise ValueError(
            f"{code.file} runs a whole study as it is loaded, at {slow[0]}; {_GUARD}, or set "
            "economy.step_seconds to wait for it"
        )
