"""The outcome of a test of the theory, as a sentence that can be quoted."""

import math
from typing import NamedTuple

from scipy.special import chdtrc

LEVEL = 0.001  # a p-value below this rejects


class Verdict(NamedTuple):
    test: str
    holds: bool | None  # None: not enough data
    sentence: str


class ChiSquare(NamedTuple):
    chi2: float | None = None
    dof: int = 0
    p_value: float | None = None

    @classmethod
    def of(cls, chi2: float, dof: int) -> "ChiSquare":
        return cls(float(chi2), int(dof), float(chdtrc(dof, chi2)))

    @property
    def holds(self) -> bool | None:
        return None if self.p_value is None else self.p_value >= LEVEL

    def __str__(self) -> str:
        p = f"p = {self.p_value:.2g}" if (self.p_value or 0) >= 1e-15 else "p < 1e-15"
        degrees = "degree" if self.dof == 1 else "degrees"
        return f"chi-square {self.chi2:.4g} on {self.dof} {degrees} of freedom, {p}"


def with_error(value: float, error: float | None) -> str:
    """To two figures of the error."""
    if error is None or not error > 1e-8 * abs(value):
        return f"{value:.6g}"
    places = max(0, 1 - math.floor(math.log10(error)))
    return f"{value:.{places}f} +/- {error:.{places}f}"


def untested(test: str, reason: str) -> Verdict:
    return Verdict(test, None, f"{test.capitalize()} was not tested: not enough data, as {reason}.")
