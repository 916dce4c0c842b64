"""The Onsager matrix: an economy's gains per encounter with a reservoir, against the amounts by
which its values exceed the reservoir's. The theory has it symmetric and positive definite."""

import numpy as np

from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.experiments.matrices import NUDGE, matrix_table, symmetry
from analysis.experiments.outcome import Findings, critical_t, mean_and_error
from analysis.interpolation.surface import Surface
from analysis.readings import describe, total_name
from analysis.words import with_error

_LEAST_SCALED = 0.2  # value times mean holding; below it, a reservoir's agents dwarf the economy's


def reservoirs(surface: Surface, state: Floats, agents: int) -> Floats:
    """Rows of values: each of the economy's own in turn is nudged down, and then up."""
    values = surface.at(state).values
    for good in np.flatnonzero(values * state / agents < _LEAST_SCALED).tolist():
        raise InputError(
            f"the value of {total_name(good)} is {values[good]:.2g} at {describe(state)}, too low "
            "for a reservoir to match; start where that total is lower"
        )
    nudges = NUDGE * np.kron(np.eye(len(values)), [[-1], [1]])
    return values * np.exp(nudges)


def findings(values: Floats, record: Floats) -> Findings:
    """`record` is [replica, reservoir, (mean, mean square), good] of the gain in one encounter."""
    gains, squares = record[:, :, 0], record[:, :, 1]
    samples = (gains[:, ::2] - gains[:, 1::2]).swapaxes(1, 2) / np.diag(values[1::2] - values[::2])
    half, error = mean_and_error((squares - gains**2).mean(axis=1) / 2)
    off = np.where(np.eye(len(half)), 0, np.nan)
    goods = list(range(len(half)))
    table = matrix_table(
        goods, "onsager", samples, half_variance=half + off, half_variance_err=error + off
    )
    numbers, sentence = symmetry(samples)
    # In units that make the diagonal 1, along the direction in which the mean matrix is least.
    scaled = samples / np.sqrt(np.outer(half, half))
    direction = np.linalg.eigh((scaled + scaled.swapaxes(1, 2)).mean(axis=0))[1][:, 0]
    least, spread = map(float, mean_and_error(scaled @ direction @ direction))
    positive = least > 0 if abs(least) > critical_t(len(record)) * spread else None
    words = {True: "positive definite", False: "not positive definite", None: "of no clear sign"}
    sign = (
        f"It is {words[positive]}: its least eigenvalue is {with_error(least, spread)}, in units "
        "of half the variance of a transfer."
    )
    numbers |= {"positive": positive, "least_eigenvalue": least, "least_eigenvalue_err": spread}
    numbers |= {"p_value": numbers["symmetry_p_value"], "size": numbers["symmetry_size"]}
    agrees = numbers["symmetric"] is not False and positive
    return Findings({"agrees": agrees} | numbers, [sentence, sign], table)
