"""Compare a simulated contact with its prediction, and with itself at half the rate."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from analysis.arrays import Floats
from analysis.estimators.chi_square import LEVEL
from analysis.predictions.contact import Contact
from analysis.readings import total_name, value_name
from analysis.result import Statement
from analysis.words import percent

_NAME = "simulated contact"


class Halving(NamedTuple):
    moves: bool  # whether the outcome depends on the rate
    sentence: str


def halving(quick: tuple[Floats, ...], slow: tuple[Floats, ...], agents: int) -> Halving:
    """Of the totals and their errors at two rates. N agents may differ by a share 1 / N."""
    shifts, errors = np.abs(quick[0] / slow[0] - 1), np.hypot(quick[1], slow[1]) / slow[0]
    allowed = -ndtri(LEVEL / 2 / shifts.size) * errors + 1 / agents
    if (shifts <= allowed).all():
        found = f"a shift of {percent(allowed.max())} would have shown"
        return Halving(False, f"Halving the rate of contact does not move the outcome: {found}.")
    return Halving(
        True,
        f"Halving the rate of contact moves the outcome by {percent(shifts.max())}, even at the "
        "lowest rate that was tried, so the contact is not weak enough to test the prediction.",
    )


def agreement(contact: Contact, simulated: pd.DataFrame, agents: list[int]) -> Statement:
    """Compare every exchanged total and every value. N agents may differ by a share 1 / N."""
    assert contact.maxima is not None
    names = [
        n for k in range(10) for n in (total_name(k), value_name(k)) if f"{n}_err" in simulated
    ]
    errors = [f"{name}_err" for name in names]
    seen, spread = simulated[names].to_numpy(), simulated[errors].to_numpy()
    bound = -ndtri(LEVEL / 2 / np.isfinite(spread).sum())

    def gaps(predicted: pd.DataFrame) -> np.ndarray:
        error = np.hypot(spread, predicted[errors].to_numpy())
        gap = np.abs(seen - predicted[names].to_numpy()) - np.abs(seen) / min(agents)
        return np.nan_to_num(np.maximum(gap, 0) / np.maximum(error, 1e-9 * np.abs(seen)))

    z, predicted = gaps(contact.outcome), contact.outcome[names].to_numpy()
    if z.max() <= bound:
        totals = [name in contact.start for name in names]
        most = percent(np.abs(seen / predicted - 1)[:, totals].max())
        sentence = (
            "The simulation agrees with the prediction within the errors: the totals differ by at "
            f"most {most}."
        )
        return Statement(_NAME, True, sentence)
    k, column = np.unravel_index(z.argmax(), z.shape)
    sentence = (
        f"The simulation does not agree with the prediction: {names[column]} of economy {k + 1}, "
        f"{simulated.index[k]}, is {seen[k, column]:.5g} and not {predicted[k, column]:.5g}, "
        f"which is {z.max():.0f} errors off."
    )
    for number, other in contact.maxima.groupby("maximum"):
        if gaps(other).max() <= bound:
            return Statement(_NAME, False, f"{sentence} It ended at maximum {number} instead.")
    return Statement(_NAME, False, sentence)
