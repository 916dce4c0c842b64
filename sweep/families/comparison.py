"""The figures by which runs are set side by side, in a family's table or in a paper's."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.battery import Test
from analysis.outcomes import Outcome, Role, Verdict
from analysis.readings import OK
from analysis.result import Analysis, goods_of
from analysis.summary import ABSOLUTE_SCALE, ReportedTest, scale_in_words
from sweep.methods import METHODS
from sweep.results.result import Result
from sweep.spec.schema import stated_axes

_NUMBERS = ("departure", "departure_err", "p_value")
_ON_A_SCALE = ["temperature", "temperature_err", "eta", "eta_err"]


def _every_test() -> list[Test]:
    """The tests of all the methods, each once. Every table has the columns of them all."""
    tests: dict[str, Test] = {}
    for method in METHODS.values():
        for test in method().model_construct().tests:
            tests.setdefault(test.name, test)
    return list(tests.values())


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


def on_one_scale(table: pd.DataFrame, results: Sequence[Result]) -> pd.DataFrame:
    """Name each row's scale, and blank what rests on one that is not the first row's."""
    scales = pd.Series([scale_in_words(result.summary) for result in results], table.index)
    table = table.assign(scale=scales)
    table.loc[scales != scales.iloc[0], _ON_A_SCALE] = np.nan
    return table


def scale_notes(table: pd.DataFrame) -> list[str]:
    """Say on which scale a table's temperatures are, unless all are on the absolute one."""
    scales = table["scale"]
    if (scales == ABSOLUTE_SCALE).all():
        return []
    notes = [f"Temperatures are on {scales.iloc[0]}."]
    if scales.nunique() > 1:
        notes.append("Those on another scale are left blank, and are in their own reports.")
    return notes


def is_faulty(result: Analysis, but: str = "") -> bool:
    """Whether the measurement fails its own checks, so that even its holdings are in doubt.

    The failure of the test that `but` names does not count.
    """
    tests = result.tests.values()
    checks = [test for test in tests if test.role.checks_the_measurement]
    if result.verdict is not Verdict.REFUTED:  # under detailed balance, these are checks too
        checks += [test for test in tests if test.role is Role.THEORY]
    failed = any(test.outcome is Outcome.FAILS and test.name != but for test in checks)
    return failed or bool(result.summary["fault"])


def column_of(test: Test, number: str) -> str:
    """The column of a table that has this number of a test."""
    return f"{test.name.replace(' ', '_')}_{number}"


def _is_evidence(test: ReportedTest) -> bool:
    if test.outcome in (Outcome.NOT_MADE, Outcome.DUPLICATE):
        return test.role is not Role.CHECK
    return test.outcome not in (Outcome.BY_CONSTRUCTION, Outcome.DOES_NOT_APPLY)


def departures_of(result: Analysis) -> dict[str, float]:
    """The departure of every test. One that was not made, or holds by construction, has none."""
    given = {name: test.numbers for name, test in result.tests.items() if _is_evidence(test)}
    found = {}
    for test in _every_test():
        for name in _NUMBERS:
            number = given[test.name][name] if test.name in given else None
            found[column_of(test, name)] = np.nan if number is None else number
    return found


def numbers_in(row: Any, test: Test) -> tuple[Any, ...]:
    """A test's departure, its error and its p-value, from a row or from a whole table."""
    return tuple(row[column_of(test, name)] for name in _NUMBERS)


def tests_in(table: pd.DataFrame, deciding: bool = False) -> Sequence[Test]:
    """The tests that any row of `departures_of` has, or only those on which a verdict turns."""
    made = [test for test in _every_test() if pd.notna(np.array(numbers_in(table, test))).any()]
    if not deciding:
        return made
    return [test for test in made if test.role.decisive and not test.role.checks_the_measurement]
