"""The tests. To add one, write its file and name it at the end of `TESTS`."""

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
from analysis.verdicts.overall import Role

TESTS = {
    path.TEST: Role.THEORY,
    concavity.TEST: Role.THEORY,
    pure_money.TEST: Role.FINDING,
    meters.TEST: Role.THEORY,
    replicas.TEST: Role.MEASUREMENT,
    starts.TEST: Role.MEASUREMENT,
    exact_answer.TEST: Role.MEASUREMENT,
    fluctuations.TEST: Role.FINDING,
}
