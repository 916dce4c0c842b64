"""The flexibility matrix, dG_i / dp_j at fixed S, from a trader who nudges each price in turn."""

import numpy as np

from analysis.arrays import Floats
from analysis.experiments.forecast import Step, posting, terms_at
from analysis.experiments.matrices import NUDGE, matrix_table, symmetry
from analysis.experiments.outcome import Branch, Findings
from analysis.interpolation.surface import Surface

_REPEATS = 8  # stages at each price, over which the totals are averaged


def steps(surface: Surface, start: Floats, goods: list[int], size: float) -> list[list[Step]]:
    """A branch for each price, up and then down. S rises only in the second order, and alike."""
    terms = terms_at(surface, start)
    return [
        [Step(posting(len(start), {g: terms[g] * factor ** (g == nudged) for g in goods}))]
        * _REPEATS
        for nudged in goods
        for factor in np.exp([NUDGE * size, -NUDGE * size])
    ]


def findings(surface: Surface, branches: list[Branch]) -> Findings:
    posted = np.array([branch.forecast.stages[0] for branch in branches])
    goods = np.flatnonzero(~np.isnan(posted[0])).tolist()
    spans = np.diag((posted[::2] - posted[1::2])[:, goods])

    def slopes(totals: list[Floats]) -> Floats:
        """From [branch, any, good] to [any, good, price]."""
        moved = np.subtract(totals[::2], totals[1::2])[:, :, goods]
        return moved.transpose(1, 2, 0) / spans

    samples = slopes([branch.record[:, :, 0].mean(axis=1) for branch in branches])
    (predicted,) = slopes([branch.forecast.states[-1:] for branch in branches])
    errors = np.linalg.norm(slopes([b.forecast.errors(surface)[-1].T for b in branches]), axis=0)
    table = matrix_table(goods, "flexibility", samples, predicted=predicted, predicted_err=errors)
    numbers, sentence = symmetry(samples)
    return Findings(numbers | {"holds": numbers["symmetric"] is not False}, [sentence], table)
