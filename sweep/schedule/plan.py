"""What is still to be measured, and which few points to check.

A reading has the weight 1 / precision^2 that it was asked for. Each replica of a point is done
when its weights add up to its share of the spec's, so one rule resumes, extends and tightens.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, count, product

import numpy as np
import pandas as pd

from actors.equilibration.settle import Start
from actors.tasks.reading import Point, Purpose, ReadingJob, ReadingTask, Series
from analysis.readings import total_name
from analysis.status import SOUND, Status, StatusCode
from sweep.methods.base import Check
from sweep.spec.identity import key_of
from sweep.spec.model import Spec, axes_of, configuration_of

_CHECKED, _FEWEST_CHECKS = 0.05, 3  # a share of the readings, and a number of points
_PRIMES = (2, 3, 5, 7, 11, 13, 17)
_SLACK = 1e-9
PENDING = Status(StatusCode.PENDING, "not measured yet", "run the same command again")

_Key = tuple[float, int, Point]  # a series as the parts know it, and a point


def job_of(spec: Spec) -> ReadingJob:
    given = configuration_of(spec), spec.meter.samplers, spec.run.seed, spec.run.budget
    return ReadingJob(key_of(spec), *given)


def _check_points(spec: Spec) -> list[Point]:
    """A few points, spread evenly over the grid by a Halton sequence."""
    axes = axes_of(spec)
    points = math.prod(map(len, axes))
    wanted = min(points, max(_FEWEST_CHECKS, round(_CHECKED * points * spec.run.replicas)))
    chosen: dict[Point, None] = {}
    for index in count(1):
        places = (_mirrored(index, base) for base in _PRIMES)
        chosen[tuple(float(a[int(x * len(a))]) for a, x in zip(axes, places, strict=False))] = None
        if len(chosen) == wanted:
            break
    return list(chosen)


def _ends(spec: Spec) -> list[Point]:
    """Three points, as a Latin square of the lowest, middle and highest totals of each good."""
    levels = [axis[[0, len(axis) // 2, -1]] for axis in axes_of(spec)]
    rows = np.array([np.roll(three, good) for good, three in enumerate(levels)]).T
    return list(dict.fromkeys(map(tuple, rows.tolist())))


def _mirrored(number: int, base: int) -> float:
    """The digits of a number, written backwards after the point."""
    return (number % base + _mirrored(number // base, base)) / base if number else 0.0


class Plan:
    def __init__(self, spec: Spec, kept: pd.DataFrame) -> None:
        self.spec = spec
        self._rounds: dict[_Key, dict[int, float]] = defaultdict(dict)
        self._given_up: dict[_Key, list[tuple[float, Status]]] = defaultdict(list)
        self.failures: dict[_Key, Status] = {}
        checks = list(spec.meter.checks)
        if not self._starts_unequal(kept):
            checks.append(Check(Series(Purpose.START_CHECK, 0, Start.UNEQUAL, spec.meter.exponent)))
        self._checks = {one.series: (_ends if one.dear else _check_points)(spec) for one in checks}
        totals = kept[[total_name(k) for k in range(len(spec.grid))]].to_numpy().tolist()
        columns = ["meter_exponent", "replica", "round", "precision", "budget", "status", "code"]
        for point, row in zip(totals, kept[columns].itertuples(index=False), strict=True):
            key = (row.meter_exponent, row.replica, tuple(point))
            if row.code == StatusCode.OK:
                self._rounds[key][row.round] = row.precision**-2
            elif row.code == StatusCode.FAILED:
                self.failures[key] = Status.read(row.status)
            elif row.budget >= spec.run.budget:
                self._given_up[key].append((row.precision, Status.read(row.status)))

    def pooled(self, exponent: float) -> list[Series]:
        return [Series.alternating(replica, exponent) for replica in range(self.spec.run.replicas)]

    def _starts_unequal(self, kept: pd.DataFrame) -> bool:
        """Whether a pooled series does. In format 1, even that series started from equal shares."""
        for series in self.pooled(self.spec.meter.exponent):
            if series.start is Start.UNEQUAL:
                return bool((kept["start"][kept["replica"] == series.number] == series.start).all())
        return False

    def _wanted(self, key: _Key) -> Status | float:
        """A status if there is no more to do here, or else the precision still wanted.

        An unsound reading stands until the budget grows or the precision loosens.
        """
        share = self.spec.run.precision**-2 / self.spec.run.replicas
        lacking = share - sum(self._rounds.get(key, {}).values())
        if lacking < _SLACK * share:
            return SOUND
        wanted = lacking**-0.5
        tried = [why for was, why in self._given_up.get(key, []) if was >= wanted * (1 - _SLACK)]
        return min(tried, key=str) if tried else wanted

    def status(self, series: Series, point: Point) -> Status:
        wanted = self._wanted(key := (series.exponent, series.number, point))
        return wanted if isinstance(wanted, Status) else self.failures.get(key, PENDING)

    def tasks(self) -> Iterator[ReadingTask]:
        whole = [series for x in self.spec.meter.exponents for series in self.pooled(x)]
        grid = product(*(axis.tolist() for axis in axes_of(self.spec)))
        # The checks come first, as some are the longest tasks, and a run should end evenly.
        checks = ((point, series) for series, points in self._checks.items() for point in points)
        for point, series in chain(checks, ((point, series) for point in grid for series in whole)):
            wanted = self._wanted(key := (series.exponent, series.number, point))
            if not isinstance(wanted, Status):
                turn = next(k for k in count() if k not in self._rounds.get(key, {}))
                yield ReadingTask(point, series, turn, wanted, not turn and _is_shown(series))

    @property
    def total(self) -> int:
        points = math.prod(map(len, axes_of(self.spec)))
        whole = points * self.spec.run.replicas * len(self.spec.meter.exponents)
        return whole + sum(map(len, self._checks.values()))

    def outstanding(self) -> int:
        return sum(1 for _ in self.tasks())


def _is_shown(series: Series) -> bool:
    """The report draws the course of one series from each start."""
    return series.purpose.is_plain and series.replica < len(Start)
