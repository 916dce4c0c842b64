"""Load a user's function, give it a signature of ours, and watch it while it is tried.

This serves utilities and rules of exchange alike. Every error is a ValueError that reads "key:
cause; fix", where the key is the one that names the function in a spec.
"""

import functools
import inspect
import logging
import re
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from actors.code.bundle import Code
from actors.code.copies import place_of
from actors.code.loading import loaded
from actors.code.owners import is_library
from actors.utilities.translate import Translation

_PATIENCE = 10.0  # seconds


class Calling(NamedTuple):
    """How a kind of function is called, and what messages say of it."""

    key: str  # that names it in a spec
    signature: Sequence[str]  # the arguments of our wrapper
    leading: Sequence[str]  # those that the user's function takes first, in order
    arguments: str  # advice on its arguments
    returns: str  # what it must return


@functools.cache
def _function_of(code: Code) -> Any:
    """Load a user's function. Its file runs only once in a process."""
    with loaded(place_of(code)) as function:
        return function


def _given(code: Code, calling: Calling, places: Mapping[str, str]) -> tuple[Any, list[Any]]:
    """Return the user's function, and what to pass for each of its arguments.

    That is either the text of a place in our signature, or a fixed value in a tuple of one.
    """
    try:
        function = _function_of(code)
    except ValueError as error:
        raise ValueError(f"{calling.key}: {error}") from None
    partial = functools.partial(function)  # which flattens one that is there
    function = getattr(partial.func, "py_func", partial.func)
    if not inspect.isfunction(function):
        raise ValueError(
            f"{calling.key}: {code.reference} is not a plain function; write it with def"
        )
    signature = inspect.signature(function)
    placed = [(value,) for value in partial.args]
    fixed = {name: (value,) for name, value in partial.keywords.items()}
    try:
        bound = signature.bind(*placed, *calling.leading, **fixed | dict(places))
    except TypeError as error:
        ours = [name for name in calling.signature if name not in calling.leading]
        if "missing" in str(error) and any(repr(name) in str(error) for name in ours):
            raise ValueError(
                f"{calling.key}: the arguments of {code.reference} cannot be read from its text; "
                "define it with def, at the top level of its file"
            ) from None
        raise ValueError(
            f"parameters: {code.reference} does not take these ({error}); {calling.arguments}"
        ) from None
    given = []
    for name, argument in signature.parameters.items():
        if argument.kind is argument.VAR_POSITIONAL:
            given += bound.arguments.get(name, ())
        elif argument.kind is not argument.VAR_KEYWORD:
            given.append(bound.arguments.get(name, (argument.default,)))
    return function, given


def wrapped(
    code: Code, calling: Calling, places: Mapping[str, str], compiled: bool
) -> Callable[..., Any]:
    """Wrap a user's function in our signature, for Numba if `compiled` and else for Python.

    `places` has, for each argument that it takes by name, an expression in our signature.
    """
    function, given = _given(code, calling, places)
    translate = Translation(compiled)
    space = {"function": translate(function)}
    space |= {f"fixed{k}": translate(g[0]) for k, g in enumerate(given) if isinstance(g, tuple)}
    arguments = ", ".join(g if isinstance(g, str) else f"fixed{k}" for k, g in enumerate(given))
    return eval(f"lambda {', '.join(calling.signature)}: function({arguments})", space)


def not_compiled(code: Code, calling: Calling, error: Exception) -> ValueError:
    """Make an error of the lines of Numba's that tell a user what is wrong, and add the fix."""
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    cause = next((line for line in lines if not line.startswith("Failed in")), type(error).__name__)
    cause, _, raised_from = cause.partition(". Raised from ")  # as for an import or a `with`
    fix = f"use arithmetic, `math` and NumPy alone, and return {calling.returns}"
    if "Untyped global" in cause or "Record(" in text:
        cause = re.sub(r"Record\(.*\)", "dict", cause)
        fix = (
            "call only `math`, NumPy and your own functions, and make each constant a number, a "
            'list, an array, or a dict of them that is read as TABLE["name"]'
        )
    places = [x for x in re.findall(r'File "([^"]*)", line (\d+)', text) if not is_library(x[0])]
    places += re.findall(r"(.*) \((\d+)\)", raised_from)
    where = ""
    if places:
        file, number = places[0]
        where = f" ({Path(file).name}, line {number})"
    return ValueError(f"{calling.key}: {code.reference} does not compile: {cause}{where}; {fix}")


@contextmanager
def watched(code: Code, doing: Callable[[], str]) -> Iterator[None]:
    """Say what is going on if it takes long, or is interrupted."""
    log = logging.getLogger("sweep")
    timer = threading.Timer(_PATIENCE, lambda: log.warning("still %s; Ctrl-C stops it", doing()))
    timer.start()
    try:
        yield
    except KeyboardInterrupt as stop:
        line = place_of(code).where(traceback.extract_tb(stop.__traceback__))
        raise KeyboardInterrupt(
            f"{doing()}{f', in {line}' if line else ''}; if it was stuck, fix the loop "
            "that does not end there"
        ) from None
    finally:
        timer.cancel()


def run_watched(code: Code, doing: Callable[[], str], work: Callable[[], object]) -> None:
    """Run compiled code. It hears no signals, so it gets a thread that can be left behind."""
    errors = []

    def attempt() -> None:
        try:
            work()
        except Exception as error:
            errors.append(error)

    thread = threading.Thread(target=attempt, daemon=True)
    with watched(code, doing):
        thread.start()
        while thread.is_alive():
            thread.join(0.1)
    if errors:
        raise errors[0]
