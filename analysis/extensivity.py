"""Whether S grows in step with the economy: at the same holdings per agent, S / N must not change.

S / N is the integral of the values, so they are what is tested. Their errors are independent from
point to point, as those of S are not. Each may differ from its limit by a share c / N.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.estimators.chi_square import ChiSquare
from analysis.readings import ROUNDING, Readings
from analysis.result import Analysis
from analysis.reweighting.convention import convention_of
from analysis.summary import Numbers
from analysis.surfaces import agents_in
from analysis.words import percent

# The largest c that is put down to finite size. With no limit, two sizes could never disagree.
_MOST_FINITE_SIZE = 2.0


class Extensivity(NamedTuple):
    """Whether S / N is the same at every size, in a sentence and in numbers."""

    holds: bool | None  # None if it was not tested
    sentence: str
    numbers: Numbers


def _untested(reason: str) -> Extensivity:
    sentence = f"Whether S grows in step with the economy was not tested, as {reason}."
    return Extensivity(None, sentence, ChiSquare()._asdict() | {"size": None})


def _per_agent(result: Analysis) -> pd.DataFrame:
    """Values and their variances, by holdings per agent and by good."""
    every = Readings.of(result.readings)
    sound = every[every.sound]
    holdings, goods = sound.totals / agents_in(result), sound.totals.shape[1]
    places = [(*(f"{x:.9g}" for x in row), good) for row in holdings for good in range(goods)]
    columns = {
        "value": sound.values.ravel(),
        "variance": np.einsum("pkk->pk", sound.covariance).ravel(),
        "scale": np.fmax(np.abs(sound.values), 1 / holdings).ravel(),
    }
    return pd.DataFrame(columns, pd.Index(places, tupleize_cols=False))


def extensivity(results: Sequence[Analysis]) -> Extensivity:
    """Test runs that differ in the number of agents alone."""
    if any(convention_of(result.summary).applies for result in results):
        return _untested("reweighting fixes each value only up to a constant")
    agents = np.array([agents_in(result) for result in results], float)
    tables = pd.concat(map(_per_agent, results), axis=1, join="inner")
    if tables.empty or len(set(agents)) < 2:
        return _untested("no two sizes share holdings per agent; set grid.per_agent = true")
    values, variances, scales = (tables[name].to_numpy() for name in ("value", "variance", "scale"))
    scale = scales.mean(axis=1, keepdims=True)
    weights = 1 / (variances + (100 * ROUNDING * scale) ** 2)

    def centred(x: np.ndarray) -> np.ndarray:
        return x - (weights * x).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)

    gaps, smallness = centred(values), centred(scale / agents)
    slopes = (weights * gaps * smallness).sum(axis=1) / (weights * smallness**2).sum(axis=1)
    left = gaps - slopes.clip(-_MOST_FINITE_SIZE, _MOST_FINITE_SIZE)[:, None] * smallness
    test = ChiSquare.of((weights * left**2).sum(), left.size - len(left))
    size = float(np.sqrt(np.mean((np.ptp(values, axis=1, keepdims=True) / scale) ** 2)))
    sizes = f"From {agents.min():.0f} to {agents.max():.0f} agents"
    verdict = "no more than noise and 1 / N explain" if test.holds else "more than 1 / N explains"
    sentence = (
        f"{sizes}, the slopes of S / N change by {percent(size)}, which is {verdict} ({test})."
    )
    return Extensivity(test.holds, sentence, test._asdict() | {"size": size})
