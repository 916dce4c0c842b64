"""What is still to be measured, and which few points to check.

A reading has the weight 1 / precision^2 that it was asked for. Each replica of a point is done
when its weights add up to its share of the spec's, so one rule resumes, extends and tightens.
Steering multiplies the shares of the series that serve a test.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, count, product

import numpy as np
import pandas as pd

from actors.equilibration.settle import Start
from actors.reading import Point, Purpose, ReadingJob, ReadingTask, Series
from analysis.readings import total_name
from analysis.status import SOUND, Status, StatusCode
from analysis.verdicts import starts
from sweep.methods.base import Check
from sweep.spec.identity import key_of
from sweep.spec.schema import Spec, axes_of, configuration_of, course_of, stated_axes

_CHECKED, _FEWEST_CHECKS = 0.05, 3  # a share of the readings, and a number of points
_PRIMES = (2, 3, 5, 7, 11, 13, 17)
_SLACK = 1e-9
_TOO_DEAR = (StatusCode.BUDGET, StatusCode.SLOW)  # what a reading says if its budget runs out
PENDING = Status(StatusCode.PENDING, "not measured yet", "run the same command again")

_Key = tuple[float, int, Point]  # a series as the parts know it, and a point


def _key(series: Series, point: Point) -> _Key:
    return series.exponent, series.number, point


def job_of(spec: Spec) -> ReadingJob:
    configuration, method = configuration_of(spec), spec.meter
    given = method.samplers, spec.run.seed, spec.run.budget, method.kernels(configuration)
    return ReadingJob(key_of(spec), configuration, *given, spec.run.precision)


def _check_points(spec: Spec) -> list[Point]:
    """A few points, spread evenly over the grid by a Halton sequence."""
    axes = stated_axes(spec)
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
    levels = [axis[[0, len(axis) // 2, -1]] for axis in stated_axes(spec)]
    rows = np.array([np.roll(three, good) for good, three in enumerate(levels)]).T
    return list(dict.fromkeys(map(tuple, rows.tolist())))


def _mirrored(number: int, base: int) -> float:
    """The digits of a number, written backwards after the point."""
    return (number % base + _mirrored(number // base, base)) / base if number else 0.0


class Plan:
    """A steered run's plan sees only the readings that it asks for, as `kept`. Later rounds may
    have added others, and its decisions must come out the same when it is resumed."""

    def __init__(self, spec: Spec, kept: pd.DataFrame) -> None:
        self.spec, self._course = spec, course_of(spec)
        checks = spec.meter.checks(configuration_of(spec))
        if not self._starts_unequal(kept):
            series = Series(Purpose.START_CHECK, 0, Start.UNEQUAL, spec.meter.exponent)
            checks.append(Check(series, starts.TEST.name))
        self._checks = {one: (_ends if one.dear else _check_points)(spec) for one in checks}
        self._least_share = spec.run.precision**-2 / spec.run.replicas
        self._shares = self._steered_shares(self._course.efforts) if self._course else {}
        self._note(kept)
        if self._course:
            needed = {key: self._rounds_needed(key) for key in self._shares}
            asked = zip(self._keys(kept), kept["round"], strict=True)
            self._note(kept[np.array([turn < needed.get(key, 0) for key, turn in asked], bool)])

    def _keys(self, rows: pd.DataFrame) -> list[_Key]:
        totals = rows[[total_name(k) for k in range(len(self.spec.grid))]].to_numpy().tolist()
        return list(zip(rows["meter_exponent"], rows["replica"], map(tuple, totals), strict=True))

    def _note(self, kept: pd.DataFrame) -> None:
        self.kept = kept
        self._rounds: dict[_Key, dict[int, float]] = defaultdict(dict)
        self._spent: dict[_Key, dict[int, float]] = defaultdict(dict)
        self._given_up: dict[_Key, list[tuple[float, Status]]] = defaultdict(list)
        self.failures: dict[_Key, Status] = {}
        rows = kept[["round", "precision", "budget", "encounters", "status", "code"]]
        for key, row in zip(self._keys(kept), rows.itertuples(index=False), strict=True):
            if row.code == StatusCode.OK:
                self._rounds[key][row.round] = row.precision**-2
                self._spent[key][row.round] = row.encounters if self._course else 0
            elif row.code == StatusCode.FAILED:
                self.failures[key] = Status.read(row.status)
            elif row.budget >= self.spec.run.budget:
                self._given_up[key].append((row.precision, Status.read(row.status)))

    def _every(self) -> Iterator[tuple[Point, Series]]:
        """The checks come first, as some are the longest tasks, and a run should end evenly."""
        checks = ((point, one.series) for one, points in self._checks.items() for point in points)
        grid = product(*(axis.tolist() for axis in axes_of(self.spec)))
        return chain(checks, product(grid, self._whole()))

    def _whole(self) -> list[Series]:
        return [series for x in self.spec.meter.exponents for series in self.pooled(x)]

    def serving(self, test: str) -> set[_Key]:
        """The readings on which a test rests. One that has no check of its own takes the grid's."""
        own = {one: points for one, points in self._checks.items() if one.test == test}
        every = [(p, series) for p, series in self._every() if series.purpose is Purpose.POOLED]
        if own:
            compared = {point for one in own if one.compared for point in own[one]}
            every = [(point, series) for point, series in every if point in compared]
            every += [(point, one.series) for one in own for point in own[one]]
        return {_key(series, point) for point, series in every}

    def _steered_shares(self, efforts: dict[str, float]) -> dict[_Key, float]:
        shares = {_key(series, point): self._least_share for point, series in self._every()}
        for test, effort in efforts.items():
            for key in self.serving(test):
                shares[key] = max(shares[key], effort * self._least_share)
        return shares

    def _rounds_needed(self, key: _Key) -> int:
        """Those that make up its share, or else all that are sound and the one that follows."""
        weights, lacking, turn = self._rounds.get(key, {}), self._shares[key], 0
        while lacking >= _SLACK * self._shares[key]:
            lacking, turn = lacking - weights.get(turn, np.inf), turn + 1
        return turn

    def rows_for(self, test: str) -> pd.DataFrame:
        serving = self.serving(test)
        return self.kept[np.array([key in serving for key in self._keys(self.kept)], bool)]

    def pooled(self, exponent: float) -> list[Series]:
        return [Series.alternating(replica, exponent) for replica in range(self.spec.run.replicas)]

    def _starts_unequal(self, kept: pd.DataFrame) -> bool:
        """Whether a pooled series does. In format 1, even that series started from equal shares."""
        for series in self.pooled(self.spec.meter.exponent):
            if series.start is Start.UNEQUAL:
                return bool((kept["start"][kept["replica"] == series.number] == series.start).all())
        return False

    def _lacking(self, key: _Key, share: float) -> float:
        lacking = share - sum(self._rounds.get(key, {}).values())
        return lacking if lacking >= _SLACK * share else 0.0

    def _wanted(self, key: _Key) -> Status | float:
        """A status if there is no more to do here, or else the precision still wanted.

        An unsound reading stands until the budget grows or the precision loosens. But a point
        stays sound if it is only what steering has added that the budget cannot pay for.
        """
        if not (lacking := self._lacking(key, self._shares.get(key, self._least_share))):
            return SOUND
        wanted = lacking**-0.5
        tried = [why for was, why in self._given_up.get(key, []) if was >= wanted * (1 - _SLACK)]
        if not self._lacking(key, self._least_share):
            spent = 2 * sum(self._spent[key].values()) > self.spec.run.budget
            if all(why.code in _TOO_DEAR for why in tried) and (tried or spent):
                return SOUND
        return min(tried, key=str) if tried else wanted

    def is_short(self, test: str) -> bool:
        """Whether the budget has denied a test some of the readings that were asked for it."""
        short = (key for key in self.serving(test) if self._lacking(key, self._shares[key]))
        return any(self._wanted(key) == SOUND for key in short)

    def status(self, series: Series, point: Point) -> Status:
        wanted = self._wanted(key := _key(series, point))
        return wanted if isinstance(wanted, Status) else self.failures.get(key, PENDING)

    def tasks(self) -> Iterator[ReadingTask]:
        for point, series in self._every():
            if not isinstance(wanted := self._wanted(key := _key(series, point)), Status):
                turn = next(k for k in count() if k not in self._rounds.get(key, {}))
                spent = (
                    0 if self._lacking(key, self._least_share) else sum(self._spent[key].values())
                )
                yield ReadingTask(
                    point, series, turn, wanted, not turn and _is_shown(series), spent
                )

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
