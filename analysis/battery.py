"""The tests of a meter's readings. Each pairs a function that judges with one that describes.

Another method of reading has a list of its own, which may take some of these.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from analysis.outcomes import Outcome, Role, TestResult
from analysis.verdicts import (
    concavity,
    exact_answer,
    fluctuations,
    meters,
    path,
    pure_money,
    replicas,
    starts,
)
from analysis.verdicts.evidence import Evidence
from analysis.wording.base import Description
from analysis.wording.comparisons import of_exact_answer, of_meters, of_replicas, of_starts
from analysis.wording.fluctuations import of_fluctuations
from analysis.wording.surface import of_concavity, of_path, of_pure_money


class Test(NamedTuple):
    name: str
    role: Role
    judge: Callable[[Evidence], TestResult[Any] | None]  # None: it has no place in this analysis
    describe: Callable[[TestResult[Any], Evidence], Description]
    role_in: Callable[[Evidence, TestResult[Any]], Role] | None = None  # if its role can differ
    summary_key: str = ""  # if it is not the name
    one_sided: bool = False  # whether its departure can be seen to be below zero
    informative: bool = True  # False where the way of reading leaves it nothing to find

    @property
    def key(self) -> str:
        """The key of its numbers in the summary."""
        return self.summary_key or self.name.replace(" ", "_")


def moot(test: Test, outcome: Outcome, sentence: str = "", **numbers: Any) -> Test:
    """Make a test that always has this outcome and this sentence, and decides nothing."""
    return Test(
        test.name,
        Role.FINDING,
        judge=lambda evidence: TestResult(outcome, None),
        describe=lambda result, evidence: Description(sentence, numbers),
        informative=False,
    )


PATH = Test("path independence", Role.THEORY, path.judge, of_path)
CONCAVITY = Test("concavity", Role.THEORY, concavity.judge, of_concavity, one_sided=True)
PURE_MONEY = Test("pure money", Role.FINDING, pure_money.judge, of_pure_money)
METERS = Test("meter independence", Role.THEORY, meters.judge, of_meters, meters.role_in)
REPLICAS = Test("replica agreement", Role.CHECK, replicas.judge, of_replicas)
STARTS = Test("start independence", Role.PRECONDITION, starts.judge, of_starts, starts.role_in)
EXACT_ANSWER = Test("exact answer", Role.CHECK, exact_answer.judge, of_exact_answer)
FLUCTUATIONS = Test("fluctuations", Role.FINDING, fluctuations.judge, of_fluctuations)

METER_TESTS = (PATH, CONCAVITY, PURE_MONEY, METERS, REPLICAS, STARTS, EXACT_ANSWER, FLUCTUATIONS)
