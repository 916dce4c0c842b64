"""A user's compiled function, called from Python on many rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from actors.kernels.jit import Kernel, call
from analysis.arrays import Floats


@Kernel
def evaluate(
    address: int,
    scratch: NDArray[Any],
    holdings: Floats,
    numbers: Floats,
    before: Floats,
    neighbours: Floats,
    average: Floats,
    out: Floats,
    reached: NDArray[np.int64],
) -> None:
    """Evaluate a user's compiled function at each row of holdings, into `out`.

    `scratch` is a wave. `reached` shows another thread the row in hand. `numbers` may have one row
    for all.
    """
    wave = scratch[0]
    wave.encounter[0] = wave.agent[0, 0] = 0
    wave.powers[:] = 0.0
    for k in range(len(out)):
        reached[0], wave.weights[0], wave.numbers[0] = k, 0.0, numbers[k % len(numbers)].ctypes.data
        for good in range(holdings.shape[1]):
            wave.amounts[0, good, 0], wave.held[0, good, 0] = holdings[k, good], before[k, good]
            wave.neighbours[0, good, 0], wave.average[0, good] = (
                neighbours[k, good],
                average[k, good],
            )
        call(address, (wave, np.int64(0), np.uint64(1)))
        out[k] = wave.weights[0]
