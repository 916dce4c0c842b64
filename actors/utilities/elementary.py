"""`log` and `exp` for users' functions, in forms that vectorise where the C library's do not."""

import math
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from actors.kernels import maths
from actors.kernels.jit import inlined

_LEAST_NORMAL, _LIFT = np.finfo(float).smallest_normal, 2.0**54
_LOG_LIFT = math.log(_LIFT)


@inlined
def log(x: float) -> float:
    tiny = x < _LEAST_NORMAL
    value = maths.log(x * (_LIFT if tiny else 1.0)) - (_LOG_LIFT if tiny else 0.0)
    beyond = -math.inf if x == 0 else (x if x > 0 else math.nan)
    return value if (x > 0) & (x < math.inf) else beyond


@inlined
def exp(x: float) -> float:
    root = maths.exp(x / 2)  # its square overflows and underflows where the exponential does
    return x if math.isnan(x) else root * root


def _stand_in(original: Any, quick: Callable[[float], float]) -> Callable[..., Any]:
    """Make a function that compiles to `quick` for one float, and to the original otherwise."""

    def function(x: Any, out: Any = None) -> Any:
        raise NotImplementedError("it is for compiled code alone")

    @overload(function, jit_options={"forceinline": True})
    def _(x: Any, out: Any = None) -> Any:
        chosen = quick if x == numba.float64 else original

        def alone(x: Any, out: Any = None) -> Any:
            return chosen(x)

        def into(x: Any, out: Any = None) -> Any:
            return original(x, out)

        return alone if out is None else into

    return function


STAND_INS = {
    original: _stand_in(original, quick)
    for original, quick in [(math.log, log), (np.log, log), (math.exp, exp), (np.exp, exp)]
}
