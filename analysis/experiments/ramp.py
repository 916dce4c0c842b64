"""A price is raised in more and more stages. The entropy produced must fall as one over them."""

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.experiments.forecast import Step, entropies, posting, terms_at
from analysis.experiments.outcome import (
    Branch,
    Findings,
    critical_t,
    entropy_columns,
    mean_and_error,
)
from analysis.interpolation.surface import Surface
from analysis.words import with_error

_STAGES = (1, 2, 4, 8, 16)
_RATIO = 2.0  # of the last price to the first, at full size


def steps(surface: Surface, start: Floats, goods: list[int], size: float) -> list[list[Step]]:
    price = terms_at(surface, start)[goods[0]] * _RATIO**size
    return [[Step(posting(len(start), {goods[0]: price}), count)] for count in _STAGES]


def _power(produced: Floats, covariance: Floats) -> tuple[float, float]:
    """The k, with its error, for which c / stages^k fits best."""
    from scipy.optimize import curve_fit  # slow to load, and most commands never need it

    (_, power), errors = curve_fit(
        lambda stages, first, power: first / stages**power,
        np.array(_STAGES, float),
        produced,
        (produced[0], 1.0),
        covariance,
        absolute_sigma=True,
    )
    return float(power), float(np.sqrt(errors[1, 1]))


def findings(surface: Surface, branches: list[Branch]) -> Findings:
    names = ["produced", "produced_err", "produced_predicted"]
    paths = [entropy_columns(surface, branch) for branch in branches]
    table = pd.DataFrame({"stages": _STAGES} | {x: [path[x][-1] for path in paths] for x in names})
    produced, errors, predicted = table[names].to_numpy().T
    if np.isnan(produced).any():
        return Findings({}, [], table)
    # The branches end near each other, so they share the surface's part in their errors.
    own = np.array([mean_and_error(entropies(surface, *b)[1][:, -1])[1] for b in branches])
    shared = np.sqrt(np.maximum(errors**2 - own**2, 0))
    covariance = np.outer(shared, shared) + np.diag(own**2 + (1e-6 * predicted[0]) ** 2)
    (power, error), (wanted, _) = _power(produced, covariance), _power(predicted, covariance)
    critical = critical_t(len(branches[0].record))
    positive = bool((produced > -critical * errors).all())
    falls = bool(abs(power - wanted) < critical * error)
    sentences = [
        "The entropy produced is never negative beyond its error."
        if positive
        else "The entropy produced is negative, which the theory forbids.",
        f"It falls as the number of stages to the power {with_error(power, error)}, "
        f"{'as' if falls else 'though'} S predicts {wanted:.2f}.",
    ]
    numbers = {"never_negative": positive, "power": power, "power_err": error}
    return Findings(
        numbers | {"power_predicted": wanted, "holds": positive and falls}, sentences, table
    )
