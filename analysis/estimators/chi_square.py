"""The chi-square test, and how large a departure it has the power to find."""

import math
from typing import NamedTuple

from scipy.special import chdtrc, chdtri, chndtrinc, ndtri

LEVEL = 0.001  # every test rejects at a p-value below this
POWER = 0.9  # "would have been found" always means with this probability


def p_words(p_value: float) -> str:
    return f"p = {p_value:.2g}" if p_value >= 1e-15 else "p < 1e-15"


class ChiSquare(NamedTuple):
    """A statistic, its degrees of freedom and its upper tail. Empty if there was no test."""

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
        degrees = "degree" if self.dof == 1 else "degrees"
        p = p_words(self.p_value or 0)
        return f"chi-square {self.chi2:.4g} on {self.dof} {degrees} of freedom, {p}"


def sidak(p_value: float, tests: int) -> float:
    """The p-value of the least of so many independent ones, by Sidak's correction."""
    return -math.expm1(tests * math.log1p(-p_value)) if p_value < 1 else 1.0


def sidak_level(tests: int) -> float:
    """The level for each of so many tests at which `sidak` gives `LEVEL`."""
    return 1 - (1 - LEVEL) ** (1 / tests)


def level_at_look(number: int) -> float:
    """The level for each look, from the first, at evidence that grows: alpha spending.

    These add up to `LEVEL`. So by Bonferroni's inequality a true hypothesis is rejected no more
    often than at one look, however many there are and however their times are chosen.
    """
    return LEVEL / (number * (number + 1))


def noncentrality(dof: int, level: float = LEVEL, power: float = POWER) -> float:
    """The noncentrality at which a chi-square test has this power.

    A true mean d, in a test of d = 0 with covariance V, gives the statistic a noncentral
    chi-square law with the parameter d' V^-1 d. This solves P(statistic > critical value) = power
    for that parameter, as `statsmodels.stats.power.GofChisquarePower` does for its effect size.

    Parameters
    ----------
    dof : the degrees of freedom
    level : the probability of rejecting a true hypothesis
    power : the probability of rejecting under the departure
    """
    return float(chndtrinc(chdtri(dof, level), dof, 1 - power))


def detectable_variance_ratio(dof: int, level: float = LEVEL, power: float = POWER) -> float:
    """The factor by which variances must be understated for a chi-square test to have this power.

    The statistic is then that factor times a central chi-square, so the factor is the ratio of
    two of its quantiles. The parameters are those of `noncentrality`.
    """
    return float(chdtri(dof, level) / chdtri(dof, power))


def detectable_z(critical: float, power: float = POWER) -> float:
    """The true mean, in standard errors, at which a normal statistic has this power.

    Parameters
    ----------
    critical : the value of the statistic above which the test rejects
    power : the probability that it does
    """
    return float(critical + ndtri(power))
