"""What is withheld where a good's values are known only up to an arbitrary constant.

Adding k to the values of a good adds k times its total to S, and takes k times a holding from the
log of its utility. Whatever that would change is a *level*, and is left blank. Every `Result`
passes through `without_levels` as it is made, and a second pass changes nothing.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, cast

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.battery import PURE_MONEY
from analysis.interpolation.surface import Surface
from analysis.readings import Readings, difference_name, good_named, total_name, value_name
from analysis.result import Analysis
from analysis.reweighting.convention import KEY, convention_of
from analysis.reweighting.values import flattest
from analysis.summary import Summary

_OF_S = ("S", "S_trapezoid", "S_exact")
_SUMMARY_OF_S = (
    *("tss", "goodness_of_fit", "goodness_of_agreement", "goodness_of_agreement_free_energy"),
    *("edge_noise", "edge_integration_error"),
)
_NO_ETA = "Pure money is not judged, as the constant in the value of money is arbitrary."


def tilts_entropy(goods: list[str], readings: pd.DataFrame) -> bool:
    """Whether the constants of these goods move S, as they do unless their totals are fixed."""
    return any(readings[good].nunique() > 1 for good in goods)


def _is_level(name: str, goods: list[str], of_entropy: bool) -> bool:
    """Whether a column, or the error of one, rests on the constant of any of these goods."""
    name, numbers = name.removesuffix("_err"), [good_named(good) for good in goods]
    values = {value_name(k) for k in numbers}
    if name in _OF_S:
        return of_entropy
    if name.startswith("cov_"):
        return not values.isdisjoint(name.split("_"))
    if name in ("temperature", "money_capacity"):
        return 0 in numbers
    if name.startswith("price"):
        return 0 in numbers or int(name.removeprefix("price")) in numbers
    return name in values or name.startswith("flexibility_")  # which rests on every price


def blanks(names: Iterable[Any], goods: list[str], readings: pd.DataFrame) -> dict[str, float]:
    """A blank for each of these names that is a level. `goods` have the arbitrary constants."""
    if not goods:
        return {}
    of_entropy = tilts_entropy(goods, readings)
    return {name: np.nan for name in names if _is_level(name, goods, of_entropy)}


def resamples_without_levels(resamples: pd.DataFrame, goods: list[str]) -> pd.DataFrame:
    """The shared errors of these goods become those of their differences."""
    names = [value_name(good_named(good)) for good in goods]
    first = resamples.groupby("resample")[names].transform("first")
    return resamples.assign(**{name: resamples[name] - first[name] for name in names})


def utility_without_levels(utility: pd.DataFrame, goods: list[str]) -> pd.DataFrame:
    """Blank each curve that has a nearest power, as the constant then tilts it."""
    tilted = utility["good"].isin(goods) & utility["log_power"].notna()
    names = ("log_utility", "log_utility_err", "log_power")
    return utility.assign(**{name: utility[name].mask(tilted) for name in names})


def summary_without_levels(summary: Summary, readings: pd.DataFrame) -> Summary:
    convention = convention_of(summary)
    goods, changed = convention.arbitrary, dict[str, Any](summary)
    no_exponent = {"exponent": None, "exponent_err": None}
    powers = dict(convention.powers)
    for good in goods:
        powers[good] = powers[good] | no_exponent
    changed[KEY] = changed[KEY] | {"powers": powers}
    if tilts_entropy(goods, readings):
        changed |= dict.fromkeys(_SUMMARY_OF_S)
    if total_name(0) in goods:
        changed["money_exponent"] = {"eta": None, "eta_err": None}
        changed[PURE_MONEY.key] = changed[PURE_MONEY.key] | changed["money_exponent"]
        changed["verdicts"] = [
            one | {"sentence": _NO_ETA} if one["test"] == PURE_MONEY.name else one
            for one in summary["verdicts"]
        ]
    return cast(Summary, changed)


def without_levels(analysis: Analysis) -> dict[str, Any]:
    """Return each field of an analysis that may hold a level, with its levels left blank."""
    goods, readings = convention_of(analysis.summary).arbitrary, analysis.readings
    if not goods:
        return {}
    changes: dict[str, Any] = {
        "readings": readings.assign(**blanks(readings, goods, readings)),
        "entropy": analysis.entropy.assign(**blanks(analysis.entropy, goods, readings)),
        "summary": summary_without_levels(analysis.summary, readings),
    }
    if analysis.resamples is not None:
        changes["resamples"] = resamples_without_levels(analysis.resamples, goods)
    if analysis.utility is not None:
        changes["utility"] = utility_without_levels(analysis.utility, goods)
    return changes


class Shape(Surface):
    """A surface whose `goods` have arbitrary constants. It reports no level that rests on them.

    It is made from the differences of their values, with a constant that only keeps the
    interpolation accurate. `noise` has the errors of those differences.
    """

    def __init__(
        self,
        every: Readings,
        name: str,
        noise: Floats,
        readings: pd.DataFrame,
        goods: list[str],
    ) -> None:
        self._table, self._goods = readings, goods
        values, covariance, noise = every.values.copy(), every.covariance.copy(), noise.copy()
        for k in map(good_named, goods):
            totals = every.totals[every.sound, k]
            differences = readings[difference_name(k)].to_numpy()[every.sound]
            values[every.sound, k] = flattest(differences, totals)
            noise[:, k] = flattest(noise[:, k].T, totals).T
        covariance[every.sound] = noise @ noise.mT
        super().__init__(replace(every, values=values, covariance=covariance), name, noise)

    def report(self, state: Floats, values: Floats, covariance: Floats) -> dict[str, float]:
        row = super().report(state, values, covariance)
        return row | blanks(row, self._goods, self._table)

    def predict(self, totals: Mapping[str, float]) -> pd.Series:
        row = super().predict(totals)
        return row.mask(row.index.isin(blanks(row.index, self._goods, self._table)))
