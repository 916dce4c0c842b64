"""The tests of reweighted values. Some of a meter's say nothing here, and only give the reason."""

from analysis.battery import (
    CONCAVITY,
    EXACT_ANSWER,
    FLUCTUATIONS,
    METERS,
    PATH,
    PURE_MONEY,
    REPLICAS,
    STARTS,
    Test,
    moot,
)
from analysis.outcomes import Outcome, Role
from analysis.reweighting import convention, one_law, time_reversal, wording
from analysis.wording.fluctuations import no_ratios

ONE_LAW = Test(
    "one law", Role.PREMISE, one_law.judge, wording.of_one_law, summary_key=convention.KEY
)
TIME_REVERSAL = Test(
    "time reversal",
    Role.ASSUMPTION,
    time_reversal.judge,
    wording.of_time_reversal,
    time_reversal.role_in,
)


REWEIGHTING_TESTS = (
    ONE_LAW,
    moot(
        PATH,
        Outcome.BY_CONSTRUCTION,
        "Path independence holds by construction under one law, and is no evidence.",
    ),
    moot(
        CONCAVITY,
        Outcome.BY_CONSTRUCTION,
        "Concavity holds by construction, as a variance is positive, and is no evidence.",
    ),
    moot(PURE_MONEY, Outcome.DOES_NOT_APPLY)._replace(describe=wording.of_pure_money),
    moot(
        METERS,
        Outcome.DOES_NOT_APPLY,
        "Meter independence does not arise, as no meter agents trade.",
    ),
    REPLICAS,
    STARTS,
    EXACT_ANSWER,
    moot(
        FLUCTUATIONS,
        Outcome.BY_CONSTRUCTION,
        "Holdings fluctuate as S says by construction, as S was found from them.",
        **no_ratios(),
    ),
    TIME_REVERSAL,
)
