"""The tests, and those that each way of reading takes."""

from analysis.verdicts import (
    concavity,
    exact_answer,
    fluctuations,
    meters,
    one_law,
    path,
    pure_money,
    replicas,
    reweighted,
    starts,
    time_reversal,
)
from analysis.verdicts.base import Role

_OF_THE_SURFACE = (path.TEST, concavity.TEST, pure_money.TEST)
_CHECKS = (starts.TEST, exact_answer.TEST)

METER_TESTS = (*_OF_THE_SURFACE, meters.TEST, replicas.TEST, *_CHECKS, fluctuations.TEST)
REWEIGHTING_TESTS = (
    *(one_law.TEST, reweighted.PATH, reweighted.CONCAVITY, reweighted.PURE_MONEY),
    *(reweighted.METERS, replicas.TEST, *_CHECKS, reweighted.FLUCTUATIONS),
    time_reversal.TEST,
)

EVERY_TEST = (*METER_TESTS, one_law.TEST, time_reversal.TEST)
KEYS = {test.name: test.key for test in EVERY_TEST}  # under which a summary has their numbers
DECISIVE = frozenset(test.name for test in EVERY_TEST if test.role.decisive)
OWN_CHECKS = frozenset(t.name for t in EVERY_TEST if t.role in (Role.CHECK, Role.PRECONDITION))
