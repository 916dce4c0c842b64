"""The figures by which runs are set side by side, in a family's table or in a paper's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.estimators.chi_square import LEVEL
from analysis.predictions.caveats import lacks_only_a_loop
from analysis.readings import OK
from analysis.result import goods_of
from analysis.summary import CHECKED_FORMAT, TILTS_FORMAT, Summary, numbers_of
from analysis.verdicts import EVERY_TEST, OWN_CHECKS
from analysis.verdicts.base import BY_CONSTRUCTION, MOOT, Role, Test, key_of
from sweep.results.result import Result
from sweep.spec.schema import stated_axes

_NO_EVIDENCE = (BY_CONSTRUCTION, MOOT)
_NUMBERS = ("departure", "departure_err", "p_value")


def middle_of(result: Result) -> dict[str, float]:
    """The middle level of each total. Steering does not move it."""
    names = [name for name in goods_of(result) if name in result.readings]
    axes = (
        stated_axes(result.spec) if result.spec else [np.unique(result.readings[x]) for x in names]
    )
    return {name: float(axis[len(axis) // 2]) for name, axis in zip(names, axes, strict=True)}


def _at(table: pd.DataFrame, point: dict[str, float]) -> pd.DataFrame:
    return table[(table[list(point)] == list(point.values())).all(axis=1)]


def state_of(result: Result) -> dict[str, float]:
    """The temperature and each good's Gini coefficient at the middle point, if that is sound."""
    point, found = middle_of(result), {"temperature": np.nan, "temperature_err": np.nan}
    if not (_at(result.readings, point)["status"] == OK).any():
        return found
    found |= _at(result.entropy, point).reindex(columns=list(found)).iloc[0].to_dict()
    if result.holdings is not None:
        for row in _at(result.holdings, point).query("group == 'all'").itertuples():
            found |= {f"gini_{row.good}": row.gini, f"gini_{row.good}_err": row.gini_err}
    return found


def exponent_of(result: Result) -> dict[str, float | None]:
    """Of money. An undecided run has none, as it may be wrong by far more than its error.

    Nor has a run whose money is not pure, in which it is a mean over whatever grid was chosen.
    """
    summary, money = result.summary, result.summary["pure_money"]
    anew = summary["format_version"] >= CHECKED_FORMAT  # an older table opens whole
    if anew and summary["verdict"] == "undecided" and not lacks_only_a_loop(result):
        money = {}
    impure = money.get("p_value") is not None and money["p_value"] < LEVEL
    if impure and summary["format_version"] >= TILTS_FORMAT:
        money = {}
    return {"eta": money.get("eta"), "eta_err": money.get("eta_err")}


def is_faulty(summary: Summary, but: str = "") -> bool:
    """Whether the measurement fails its own checks, so that even its holdings are in doubt."""
    outcomes = summary.get("outcomes", {})
    return bool(summary.get("fault")) or any(outcomes.get(x) == "fails" for x in OWN_CHECKS - {but})


def departures_of(summary: Summary) -> dict[str, float]:
    """Of every test. One that was not made, or holds by construction, has none."""
    found: dict[str, Any] = {}
    for test in EVERY_TEST:
        numbers, outcome = numbers_of(summary, test.key), summary.get("outcomes", {}).get(test.name)
        if outcome in _NO_EVIDENCE or (outcome == "not tested" and test.role is Role.CHECK):
            numbers = {}
        found |= {f"{key_of(test.name)}_{name}": numbers.get(name) for name in _NUMBERS}
    return {column: np.nan if x is None else x for column, x in found.items()}


def tests_in(table: pd.DataFrame, deciding: bool = False) -> Sequence[Test]:
    """Those that any row of `departures_of` has; or only those on which a verdict turns."""
    made = [t for t in EVERY_TEST if table.filter(like=f"{key_of(t.name)}_").notna().any(axis=None)]
    return [t for t in made if not deciding or (t.role.decisive and t.name not in OWN_CHECKS)]


def numbers_in(row: Any, test: Test) -> tuple[float, ...]:
    """A test's departure, its error and its p-value."""
    return tuple(row[f"{key_of(test.name)}_{name}"] for name in _NUMBERS)
