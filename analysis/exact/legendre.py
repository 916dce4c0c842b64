"""The exact entropy of a large economy: the Legendre transform of its free energy.

S(X) = min over values v of  v . X + log Z(v)
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from analysis.arrays import Floats

LogPartition = Callable[[Floats], Floats]  # of one agent on average; NaN or inf where it diverges

_STEP = 2e-4  # for differences, as a share of the scale on which each value matters


def _derivatives(f: LogPartition, at: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """The gradient and Hessian at each row, in units of its steps."""
    eye, here = np.eye(at.shape[1]), f(at)
    ahead, behind = (np.column_stack([f(at + s * steps * e) for e in eye]) for s in (1, -1))
    bend = ahead + behind - 2 * here[:, None]
    hessian = bend[:, :, None] * eye
    for j, k in combinations(range(len(eye)), 2):
        step = steps * (eye[j] + eye[k])
        both = f(at + step) + f(at - step) - 2 * here
        hessian[:, j, k] = hessian[:, k, j] = (both - bend[:, j] - bend[:, k]) / 2
    return (ahead - behind) / 2, hessian


def legendre(log_partition: LogPartition, holdings: Floats) -> tuple[Floats, Floats]:
    """The entropy per agent and the values at each row of holdings per agent, by Newton's method.

    Rows without a minimum, as past the onset of condensation, are NaN.
    """

    def cost(values: Floats) -> Floats:
        total = (values * holdings).sum(axis=1) + log_partition(values)
        return np.where(np.isfinite(total), total, np.inf)

    with np.errstate(all="ignore"):
        values = 2 / holdings
        for _ in range(60):
            outside = np.isinf(cost(0.9 * values))
            if not outside.any():
                break
            values[outside] *= 2
        steps, solved = _STEP / holdings, np.zeros(len(holdings), bool)
        for _ in range(100):
            gradient, hessian = _derivatives(cost, values, steps)
            bend = np.einsum("pkk->pk", hessian).copy()
            usable = np.isfinite(hessian.sum(axis=(1, 2)))
            gradient[~usable], hessian[~usable] = 0, np.eye(values.shape[1])
            move = -(np.linalg.pinv(hessian) @ gradient[:, :, None])[:, :, 0]
            solved = usable & (np.abs((move * gradient).sum(axis=1)) < 1e-13)
            move, here = move * steps, cost(values)
            for _ in range(40):
                worse = cost(values + move) > here + 1e-12 * (1 + np.abs(here))
                if not worse.any():
                    break
                move[worse] /= 2
            values = values + move
            if solved.all():
                break
            fitting = np.clip(_STEP / np.sqrt(np.maximum(bend, 1e-30)), 0.1, 10)
            steps = steps * np.where(usable[:, None], fitting, 0.1)
        return np.where(solved, cost(values), np.nan), np.where(solved[:, None], values, np.nan)
