"""Ask the process of a model that has failed its trial what would work instead."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from actors.code.bundle import INSTALLED, Code
from actors.code.proxy import Answer, Proxy
from actors.models.factories import Home
from actors.processes.crashes import CodeError, Crashed, Stuck


def home_of(code: Code) -> Home:
    """Say where a model is defined, in the words that a spec would use."""
    if code.home.pickle:
        return Home(code.name)
    file = code.reference.rpartition(":")[0]
    if code.source.startswith(INSTALLED):
        return Home(code.name, module=file)
    if code.origin and code.origin.path and not Path(code.origin.path[0], file).exists():
        # It was named as a module, and the first folder of the path is the spec's.
        file = os.path.relpath(Path(code.origin.folder, Path(file).name), code.origin.path[0])
    return Home(code.name, Path(file).as_posix())


def advice_on(code: Code, proxy: Proxy, frozen: str = "") -> str | None:
    """Ask a model's process what would work instead, and return its advice if it has any.

    A method that is called on a guess may hang or crash, which is no fault of the model's. So the
    advice that needs no guess is taken first.
    """
    advice = None
    with suppress(CodeError, Stuck, Crashed):
        for guessing in (False, True):
            advice = proxy.call("advice", tuple(home_of(code)), guessing, frozen)
    return advice


def advised(code: Code, work: Callable[[Proxy], Answer]) -> Callable[[Proxy], Answer]:
    """Wrap some work on a model so that any fault comes with advice."""

    def advising(proxy: Proxy) -> Answer:
        try:
            return work(proxy)
        except CodeError as error:
            raise CodeError(advice_on(code, proxy) or error) from None

    return advising
