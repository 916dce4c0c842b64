"""Find out soon if a model's file does much as it is loaded, which every reading would repeat."""

import logging
from contextlib import suppress
from pathlib import Path
from traceback import FrameSummary

from actors.code.bundle import INSTALLED, Code
from actors.code.owners import is_library, libraries_in
from actors.code.proxy import Proxy, Survey
from actors.models.economy.running import Model
from actors.processes.crashes import Crashed, Stuck

_SLOW, _TOO_SLOW = 3.0, 10.0  # seconds, before a warning and before it is stopped
# The stack is read while the code runs on, so in a busy loop it is cut short one time in twenty.
# And a library's first import, from a shared disk, may be much slower than its next.
_LOOKS = 5
_GUARD = 'put whatever only a script needs under `if __name__ == "__main__":`'

log = logging.getLogger("sweep")


def _top_line(frames: list[FrameSummary], proxy: Proxy, module: str) -> str | None:
    """Quote the line that a file's top level is at, unless it is a library's.

    `module` names the model's own module, if the model is installed.
    """
    tops = [frame for frame in frames if frame.name == "<module>"]
    if not tops:
        return None
    top = tops[-1]
    if not is_library(top.filename):
        return proxy.place.where([top])
    parts = Path(top.filename).with_suffix("").parts
    if module and ".".join(parts).removesuffix(".__init__").endswith(f".{module}"):
        return f"{Path(top.filename).name}, line {top.lineno}: `{(top.line or '')[:80]}`"
    return None


def _line_after(seconds: float, code: Code, looks: int) -> str | None:
    """Load the model's file for so many seconds, and quote the line at which it was stopped.

    Returns None if it had ended, and "" if no look showed a line of the model's. Each look is at a
    new process, which then ends.
    """
    module = ""
    libraries = libraries_in(code.source)
    if code.source.startswith(INSTALLED):  # nothing watches what the server imports
        module = code.reference.rpartition(":")[0]
        libraries = module.rpartition(".")[0].split()

    def load(proxy: Proxy) -> str | None:
        with suppress(Stuck):
            return proxy.call("load", 1)
        return _top_line(proxy.frames, proxy, module) or ""

    for _ in range(looks):
        try:
            line = Survey(code).first(load, seconds=seconds, libraries=libraries)
        except (ValueError, Crashed):  # whoever loads it next will report these
            return None
        if line != "":
            return line
    return ""


def check_top_level(model: Model, patient: bool) -> None:
    """Warn if a model's file is slow to load, and raise ValueError if it passes the limit.

    If `patient`, the spec has its own limit on a call, and that holds here too.
    """
    code = model.code
    limit = model.step_seconds if patient else _TOO_SLOW
    if code.home.pickle:
        return
    if limit > _SLOW:
        slow = _line_after(_SLOW, code, 1)
        if slow is None:
            return
        if slow:
            log.warning(
                "%s is still running its top level after %g seconds, at %s, and each reading "
                "loads it again; %s",
                *(code.file, _SLOW, slow, _GUARD),
            )
    line = _line_after(limit, code, _LOOKS)
    if line is not None:
        where = f"at {line}" if line else "in the import of a library"
        raise ValueError(
            f"the top level of {code.file} was stopped after {limit:g} seconds, {where}; {_GUARD}, "
            "or raise economy.step_seconds to wait for it"
        )
