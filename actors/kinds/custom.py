"""u = exp(f(holdings, **parameters)) for a user's function f, times any Cobb-Douglas factor.

The function's source travels inside the group, so workers need no copy of its file.
"""

import functools
import inspect
import math
import re
from collections.abc import Callable
from typing import Any, ClassVar, Literal, NamedTuple

import numba
import numpy as np
from pydantic import Field

from actors.arrays import Flags, Floats
from actors.kernels.jit import Kernel, call
from actors.kinds.base import Exponent, Factor, Group, Real, power_law


class Compiled(NamedTuple):
    function: Any  # kept so that the address stays valid
    address: int


def _first_cause(error: Exception) -> str:
    """The line of a Numba error that tells a user what is wrong."""
    text = re.sub(r"\x1b\[\d+m", "", str(error))
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    cause = next((line for line in lines if not line.startswith("Failed in")), type(error).__name__)
    where = re.search(r'File "[^"]*", line (\d+)', text)
    return f"{cause} (line {where[1]})" if where else cause


@functools.cache
def _load(source: str, reference: str) -> tuple[Any, inspect.Signature]:
    """Run the user's file, and make every function that it defines callable from compiled code."""
    file, _, name = reference.rpartition(":")
    namespace: dict[str, Any] = {"__name__": "custom_utility"}
    try:
        exec(compile(source, file, "exec"), namespace)
    except (Exception, SystemExit) as error:
        raise ValueError(
            f"log_utility: {file} cannot be run ({type(error).__name__}: {error}); mend the file"
        ) from None
    for key, value in namespace.items():
        function: Callable[..., Any] = getattr(value, "py_func", value)
        if inspect.isfunction(function) and function.__globals__ is namespace:
            namespace[key] = numba.njit(error_model="numpy", boundscheck=True)(function)
    if not hasattr(namespace.get(name), "py_func"):
        raise ValueError(
            f"log_utility: {file} has no function {name!r}; define it or mend the name"
        )
    return namespace[name], inspect.signature(namespace[name].py_func)


@functools.cache
def _compile(
    source: str, reference: str, parameters: tuple[tuple[str, float], ...], goods: int
) -> Compiled:
    function, signature = _load(source, reference)
    try:
        bound = signature.bind(None, **dict(parameters))
    except TypeError as error:
        raise ValueError(
            f"parameters: {reference} does not take these ({error}); its first argument is the "
            "holdings, and `parameters` must name the others"
        ) from None
    bound.apply_defaults()
    rest = bound.args[1:]

    @numba.njit
    def with_parameters(holdings: Floats) -> float:
        return function(holdings, *rest)

    def at(pointer: Any) -> float:
        try:
            return with_parameters(numba.carray(pointer, goods + 1))
        except Exception:
            return math.nan

    try:
        holdings = numba.float64[::1]
        function.compile((holdings, *map(numba.typeof, rest)))
        compiled = numba.cfunc(numba.float64(numba.types.CPointer(numba.float64)))(at)
    except Exception as error:
        raise ValueError(
            f"log_utility: {reference} does not compile: {_first_cause(error)}; use arithmetic, "
            "`math` and NumPy alone, and return one number"
        ) from None
    return Compiled(compiled, compiled.address)


@Kernel
def _evaluate(address: int, holdings: Floats, out: Floats) -> None:
    for k in range(len(out)):
        out[k] = call(address, (holdings[k].ctypes.data,))


class Custom(Group):
    allowed_goods: ClassVar[range] = range(1, 7)
    factored: ClassVar[bool] = False
    runs_code: ClassVar[bool] = True

    kind: Literal["custom"] = "custom"
    eta: Exponent = 1.0
    alpha: Exponent | tuple[Exponent, ...] = 1.0
    log_utility: str
    parameters: dict[str, Real] = Field(default_factory=dict)
    source: str = Field(repr=False)

    def address(self, goods: int) -> int:
        """Where the compiled function is; it takes a pointer to the holdings."""
        parameters = tuple(sorted(self.parameters.items()))
        return _compile(self.source, self.log_utility, parameters, goods).address

    def identity(self, goods: int) -> dict[str, Any]:
        return super().identity(goods) | {"log_utility": self.log_utility.rpartition(":")[2]}

    def log_utility_of(self, new: Floats, old: Floats, neighbours: Floats) -> Floats:
        goods = new.shape[-1] - 1
        rows = np.array(new.reshape(-1, goods + 1), float, order="C")
        out = np.empty(len(rows))
        _evaluate(self.address(goods), rows, out)
        return out.reshape(new.shape[:-1]) + power_law(new, self.exponents(goods))

    def factors(self, goods: int) -> list[Factor]:
        """The Metropolis proposal: the Cobb-Douglas part, with one more power of each holding."""
        return [Factor(exponent + 1) for exponent in self.exponents(goods)]

    def admits(self, holdings: Floats) -> Flags:
        return np.isfinite(self.log_utility_of(holdings, holdings, holdings))

    def try_out(self, typical: Floats) -> None:
        spread = np.exp(np.random.default_rng(0).uniform(-7, 3, (4096, typical.shape[1])))
        holdings = np.vstack([typical, np.resize(typical, spread.shape) * spread])
        logs = self.log_utility_of(holdings, holdings, holdings)
        if (bad := ~(logs < np.inf)).any():
            where = np.array2string(holdings[bad][0], precision=4, separator=", ")
            raise ValueError(
                f"log_utility: {self.log_utility} returns NaN or +inf, or raises an error, at "
                f"holdings {where}; return -math.inf where the utility is zero"
            )
        if not np.isfinite(logs).any():
            raise ValueError(
                f"log_utility: {self.log_utility} is -inf at every holding tried; make it finite "
                "near the grid's totals per agent"
            )
