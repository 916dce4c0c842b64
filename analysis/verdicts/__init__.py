"""The tests. To add one, write its file and name it at the end of `TESTS`."""

from analysis.verdicts import concavity, meters, path, pure_money, replicas

TESTS = [
    path.TEST,
    concavity.TEST,
    pure_money.TEST,
    meters.TEST,
    replicas.TEST,
]
