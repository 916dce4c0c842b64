"""The tests. To add one, write its file and give it a role at the end of `TESTS`."""

from analysis.verdicts import (
    concavity,
    exact_answer,
    fluctuations,
    meters,
    one_law,
    path,
    pure_money,
    replicas,
    starts,
)
from analysis.verdicts.overall import Role

TESTS = {
    path.TEST: Role.THEORY,
    concavity.TEST: Role.THEORY,
    pure_money.TEST: Role.FINDING,
    meters.TEST: Role.THEORY,
    replicas.TEST: Role.CHECK,
    starts.TEST: Role.PRECONDITION,
    exact_answer.TEST: Role.CHECK,
    fluctuations.TEST: Role.CORROBORATION,
    one_law.TEST: Role.PREMISE,
}
DECISIVE = frozenset(test.name for test, role in TESTS.items() if role.decisive)
