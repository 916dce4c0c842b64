"""A user's function, inlined into a loop over a wave's lanes so that the loop can vectorise.

Its arrays are then on the stack, and vanish into registers. The loop itself keeps no reference
counts, as a call to update one would keep it scalar.
"""

import math
from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from actors.kernels.jit import float_at
from actors.kernels.wave import LANES, WAVE
from actors.utilities.elementary import log

_POINTER, _ARRAY = numba.types.CPointer(numba.float64), numba.float64[::1]
_SIGNATURE = numba.float64(_ARRAY, _POINTER, _ARRAY, _ARRAY, _ARRAY)


@intrinsic(prefer_literal=True)
def _on_stack(_context: Any, count: Any) -> Any:
    """Allocate room for `count` floats on the stack."""

    def emit(target: Any, builder: Any, _signature: Any, _operands: Any) -> Any:
        number = target.get_data_type(numba.float64)
        return cgutils.alloca_once(builder, number, count.literal_value)

    return _POINTER(count), emit


def _array_at(target: Any, builder: Any, pointer: Any, width: int) -> Any:
    array, whole = target.make_array(_ARRAY)(target, builder), cgutils.intp_t
    populate_array(array, pointer, [whole(width)], [whole(8)], whole(8), meminfo=None)
    return array._getvalue()


def _on_pointers(function: Callable[..., float], width: int) -> Any:
    """Compile a function so that it takes its arrays by address, and gives NaN for any error."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    compiled = numba.njit(_SIGNATURE, **options)(function).overloads[_SIGNATURE.args]

    def guarded(_context: Any, pointers: Any) -> Any:
        def emit(target: Any, builder: Any, _signature: Any, operands: Any) -> Any:
            target.add_linking_libs([compiled.library])
            given = zip(_SIGNATURE.args, cgutils.unpack_tuple(builder, operands[0]), strict=True)
            values = [
                _array_at(target, builder, at, width) if kind == _ARRAY else at
                for kind, at in given
            ]
            status, value = target.call_internal_no_propagate(
                builder, compiled.fndesc, _SIGNATURE, values
            )
            return builder.select(status.is_error, value.type(math.nan), value)

        return numba.float64(pointers), emit

    return intrinsic(guarded)


def on_lanes(function: Callable[..., float], width: int, count: int) -> Any:
    """Compile a function of `width` goods and `count` numbers, as `kernels.wave` calls it.

    The loop writes to the stack alone, so that the compiler can see that it changes no input.
    """
    guarded = _on_pointers(function, width)

    def loop(wave: Any, side: int, used: int) -> float:
        outcome, numbers, logs = _on_stack(width), _on_stack(count), _on_stack(LANES)
        before, neighbours, average = _on_stack(width), _on_stack(width), _on_stack(width)
        powered = False
        for good in range(width):
            powered |= wave.powers[side, good] != 0
        for lane in range(used):
            k = wave.encounter[lane]
            row = wave.numbers[side] + wave.agent[side, k] * wave.numbers_stride[side]
            for place in range(count):
                numbers[place] = float_at(row + 8 * place).value
            for good in range(width):
                outcome[good], before[good] = (
                    wave.amounts[side, good, lane],
                    wave.held[side, good, k],
                )
                neighbours[good] = wave.neighbours[side, good, k]
                average[good] = wave.average[side, good]
            total = guarded((outcome, numbers, before, neighbours, average))
            if powered:
                for good in range(width):
                    total += wave.powers[side, good] * log(wave.amounts[side, good, lane])
            logs[lane] = total
        for lane in range(used):
            wave.weights[lane] += logs[lane]
        return 0.0

    signature = numba.float64(numba.from_dtype(WAVE), numba.uint64, numba.uint64)
    return numba.cfunc(signature, _nrt=False)(loop)
