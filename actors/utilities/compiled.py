"""A user's function with one signature, whatever arguments it takes:

    (holdings, numbers, before, neighbours, average) -> log utility

`numbers` are its parameters, so one compilation serves every agent and every variant.
"""

import functools
import inspect
import re
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

from actors.code.bundle import Code
from actors.code.copies import place_of
from actors.code.loading import loaded
from actors.code.owners import is_library
from actors.utilities.arguments import SURROUNDINGS
from actors.utilities.translate import Translation
from actors.utilities.vectorised import on_lanes

_compiling = threading.Lock()  # two copies of a function would leave one's address dangling


class Utility(NamedTuple):
    code: Code
    numbers: tuple[str, ...]  # the names of its parameters
    surroundings: tuple[str, ...]  # those that it takes
    width: int


@functools.cache
def _function_of(code: Code) -> Any:
    """Load a user's function. Its file runs only once in a process."""
    with loaded(place_of(code)) as function:
        return function


def _given(utility: Utility) -> tuple[Any, list[Any]]:
    """Return the user's function, and what to pass for each of its arguments.

    That is either the text of a place in the one signature, or a fixed value in a tuple of one.
    """
    reference = utility.code.reference
    try:
        function = _function_of(utility.code)
    except ValueError as error:
        raise ValueError(f"log_utility: {error}") from None
    partial = functools.partial(function)  # which flattens one that is there
    placed, named = partial.args, partial.keywords
    function = getattr(partial.func, "py_func", partial.func)
    if not inspect.isfunction(function):
        raise ValueError(f"log_utility: {reference} is not a plain function; write it with def")
    signature = inspect.signature(function)
    places = {name: f"numbers[{k}]" for k, name in enumerate(utility.numbers)}
    places |= {name: name for name in utility.surroundings}
    fixed = {name: (value,) for name, value in named.items()}
    try:
        bound = signature.bind(*[(value,) for value in placed], "holdings", **fixed | places)
    except TypeError as error:
        if any(repr(name) in str(error) and "missing" in str(error) for name in SURROUNDINGS):
            raise ValueError(
                f"log_utility: the arguments of {reference} cannot be read from its text; define "
                "it with def, at the top level of its file"
            ) from None
        raise ValueError(
            f"parameters: {reference} does not take these ({error}); its first argument is the "
            "holdings, and `parameters` or the columns of `table` must name the others"
        ) from None
    given = []
    for name, argument in signature.parameters.items():
        if argument.kind is argument.VAR_POSITIONAL:
            given += bound.arguments.get(name, ())
        elif argument.kind is not argument.VAR_KEYWORD:
            given.append(bound.arguments.get(name, (argument.default,)))
    return function, given


def adapted(utility: Utility, compiled: bool) -> Callable[..., float]:
    """Wrap a user's function in the one signature, for Numba if `compiled` and else for Python."""
    function, given = _given(utility)
    translate = Translation(compiled)
    space = {"function": translate(function)}
    space |= {f"fixed{k}": translate(g[0]) for k, g in enumerate(given) if isinstance(g, tuple)}
    arguments = ", ".join(g if isinstance(g, str) else f"fixed{k}" for k, g in enumerate(given))
    return eval(
        f"lambda holdings, numbers, {', '.join(SURROUNDINGS)}: function({arguments})", space
    )


def _explain(error: Exception) -> str:
    """Return the lines of a Numba error that tell a user what is wrong, and the fix."""
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    cause = next((line for line in lines if not line.startswith("Failed in")), type(error).__name__)
    fix = "use arithmetic, `math` and NumPy alone, and return one number"
    if "Untyped global" in cause or "Record(" in text:
        cause = re.sub(r"Record\(.*\)", "dict", cause)
        fix = (
            "call only `math`, NumPy and your own functions, and make each constant a number, a "
            'list, an array, or a dict of them that is read as TABLE["name"]'
        )
    places = [x for x in re.findall(r'File "([^"]*)", line (\d+)', text) if not is_library(x[0])]
    where = ""
    if places:
        file, number = places[0]
        where = f" ({Path(file).name}, line {number})"
    return f"{cause}{where}; {fix}"


@functools.cache
def _compile(utility: Utility) -> Any:
    function = adapted(utility, True)
    try:
        return on_lanes(function, utility.width, len(utility.numbers))
    except Exception as error:
        raise ValueError(
            f"log_utility: {utility.code.reference} does not compile: {_explain(error)}"
        ) from None


def address_of(utility: Utility) -> int:
    """Return the address of the compiled function, which gives NaN for any error.

    `kernels.wave` says how it is called.
    """
    with _compiling:
        return int(_compile(utility).address)
