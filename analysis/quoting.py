"""What may still be quoted of a run whose verdict is not support."""

from analysis.battery import METERS, PURE_MONEY, REPLICAS
from analysis.estimators.chi_square import LEVEL
from analysis.outcomes import Outcome, Verdict
from analysis.summary import ReportedTest, Summary, tests_of


def decisive_failures(tests: dict[str, ReportedTest]) -> list[str]:
    """Name the tests whose failure tells against the surface."""
    return [name for name, test in tests.items() if test.holds is False and test.role.decisive]


def lacks_only_a_loop(summary: Summary, axes: int) -> bool:
    """A grid with one axis is undecided for want of loops, which casts no doubt on its values."""
    tests = tests_of(summary)
    if axes != 1 or summary["scale"]:  # references need no loop
        return False
    if not summary["concave"] or summary["fault"] or decisive_failures(tests):
        return False
    if REPLICAS.name not in tests:  # it is a table from elsewhere, which has no second meter
        return True
    return METERS.name in tests and tests[METERS.name].outcome is Outcome.HOLDS


def money_exponent(summary: Summary) -> dict[str, float | None]:
    """The exponent of money. An undecided run has none, as it may be wrong by far over its error.

    Nor has a run whose money is not pure, in which it is a mean over whatever grid was chosen.
    """
    money = tests_of(summary).get(PURE_MONEY.name)
    in_doubt = summary["verdict"] == Verdict.UNDECIDED and not summary["lacks_only_a_loop"]
    if money is None or in_doubt or (money.p_value is not None and money.p_value < LEVEL):
        return {"eta": None, "eta_err": None}
    return {"eta": money.numbers["eta"], "eta_err": money.numbers["eta_err"]}
