"""A user's function with one signature, whatever arguments it takes:

    (holdings, numbers, before, neighbours, average) -> log utility

`numbers` are its parameters, so one compilation serves every agent and every variant.
"""

import functools
import threading
from collections.abc import Callable
from typing import Any, NamedTuple

from actors.code.bundle import Code
from actors.utilities.arguments import SURROUNDINGS
from actors.utilities.functions import Calling, not_compiled, wrapped
from actors.utilities.vectorised import on_lanes

_CALLING = Calling(
    key="log_utility",
    signature=("holdings", "numbers", *SURROUNDINGS),
    leading=("holdings",),
    arguments="its first argument is the holdings, and `parameters` or the columns of `table` must "
    "name the others",
    returns="one number",
)
_compiling = threading.Lock()  # two copies of a function would leave one's address dangling


class Utility(NamedTuple):
    code: Code
    numbers: tuple[str, ...]  # the names of its parameters
    surroundings: tuple[str, ...]  # those that it takes
    width: int


def adapted(utility: Utility, compiled: bool) -> Callable[..., float]:
    """Wrap a user's function in the one signature, for Numba if `compiled` and else for Python."""
    places = {name: f"numbers[{k}]" for k, name in enumerate(utility.numbers)}
    places |= {name: name for name in utility.surroundings}
    return wrapped(utility.code, _CALLING, places, compiled)


@functools.cache
def _compile(utility: Utility) -> Any:
    function = adapted(utility, True)
    try:
        return on_lanes(function, utility.width, len(utility.numbers))
    except Exception as error:
        raise not_compiled(utility.code, _CALLING, error) from None


def address_of(utility: Utility) -> int:
    """Return the address of the compiled function, which gives NaN for any error.

    `kernels.wave` says how it is called.
    """
    with _compiling:
        return int(_compile(utility).address)
