"""Plan the readings that a run still needs, and choose the few points at which checks are made.

A reading has the weight 1 / precision^2 that it was asked for. Each replica of a point is done
when its weights add up to its share of the spec's, so one rule resumes, extends and tightens.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, count, product

import numpy as np
import pandas as pd

from actors.equilibration.starts import Start
from actors.reading import FIRST_CHECK, Point, ReadingJob, ReadingTask, Series
from analysis.battery import STARTS
from analysis.readings import total_name
from analysis.status import SOUND, Status, StatusCode
from sweep import plugins
from sweep.methods.base import Check
from sweep.spec.identity import key_of
from sweep.spec.schema import Spec, axes_of, configuration_of, stated_axes, steering_of

START_CHECK = FIRST_CHECK + 1  # the series that starts unequal, where no replica does
PENDING = Status(StatusCode.PENDING, "not measured yet", "run the same command again")
SLACK = 1e-9  # the share of a weight that may be lacking through rounding
_CHECKED = 0.05  # the size of a check, as a share of the run's readings
_FEWEST_CHECKS = 3  # the fewest points that a check reads
_PRIMES = (2, 3, 5, 7, 11, 13, 17)  # the bases of the Halton sequence, one for each total

Key = tuple[float, int, Point]  # the meter's exponent, the number of the series, and the point


def key_at(series: Series, point: Point) -> Key:
    return series.exponent, series.number, point


def job_of(spec: Spec) -> ReadingJob:
    """Collect the settings that all the tasks of a spec share."""
    configuration, method = configuration_of(spec), spec.meter
    return ReadingJob(
        key_of(spec),
        configuration,
        method.sampler(configuration),
        spec.run.seed,
        spec.run.budget,
        check_samplers={one.series.number: one.sampler for one in method.checks(configuration)},
        kernels=method.kernels(configuration),
        precision=spec.run.precision,
    )


def _check_points(spec: Spec) -> list[Point]:
    """Choose a few points for a check, spread evenly over the grid by a Halton sequence."""
    axes = stated_axes(spec)
    points = math.prod(map(len, axes))
    wanted = min(points, max(_FEWEST_CHECKS, round(_CHECKED * points * spec.run.replicas)))
    chosen: dict[Point, None] = {}
    for index in count(1):
        places = (_radical_inverse(index, base) for base in _PRIMES)
        point = tuple(
            float(axis[int(x * len(axis))]) for axis, x in zip(axes, places, strict=False)
        )
        chosen[point] = None
        if len(chosen) == wanted:
            break
    return list(chosen)


def _ends(spec: Spec) -> list[Point]:
    """Choose three points, as a Latin square of the lowest, middle and highest totals."""
    levels = [axis[[0, len(axis) // 2, -1]] for axis in stated_axes(spec)]
    rows = np.array([np.roll(three, good) for good, three in enumerate(levels)]).T
    return list(dict.fromkeys(map(tuple, rows.tolist())))


def _radical_inverse(number: int, base: int) -> float:
    """Return the fraction whose digits in this base are those of `number`, backwards."""
    return (number % base + _radical_inverse(number // base, base)) / base if number else 0.0


class Plan:
    """A plan compares the readings that a spec asks for with the table of those `kept`."""

    def __init__(self, spec: Spec, kept: pd.DataFrame) -> None:
        self.spec = spec
        configuration = configuration_of(spec)
        checks = spec.meter.checks(configuration)
        if not self._starts_unequal(kept):
            series = Series(START_CHECK, Start.UNEQUAL, spec.meter.exponent)
            checks.append(Check(series, STARTS.name, spec.meter.sampler(configuration)))
        self.checks = [
            (one, _ends(spec) if one.expensive else _check_points(spec)) for one in checks
        ]
        self._share = spec.run.precision**-2 / spec.run.replicas
        self._note(kept)

    def _starts_unequal(self, kept: pd.DataFrame) -> bool:
        """Tell whether a replica starts from unequal holdings, and did in all its readings."""
        for series in self.replicas(self.spec.meter.exponent):
            if series.start is Start.UNEQUAL:
                return bool((kept["start"][kept["replica"] == series.number] == series.start).all())
        return False

    def _keys(self, rows: pd.DataFrame) -> list[Key]:
        totals = rows[[total_name(k) for k in range(len(self.spec.grid))]].to_numpy().tolist()
        return list(zip(rows["meter_exponent"], rows["replica"], map(tuple, totals), strict=True))

    def _note(self, kept: pd.DataFrame) -> None:
        """Sort the readings into the sound, the failed, and those that were given up as unsound."""
        self.kept = kept
        self.failures: dict[Key, Status] = {}
        self._weights: dict[Key, dict[int, float]] = defaultdict(dict)  # by round
        self._given_up: dict[Key, list[tuple[float, Status]]] = defaultdict(list)
        rows = kept[["round", "precision", "budget", "status", "code"]]
        for key, row in zip(self._keys(kept), rows.itertuples(index=False), strict=True):
            if row.code == StatusCode.OK:
                self._weights[key][row.round] = row.precision**-2
            elif row.code == StatusCode.FAILED:
                self.failures[key] = Status.read(row.status)
            elif row.budget >= self.spec.run.budget:
                self._given_up[key].append((row.precision, Status.read(row.status)))

    def replicas(self, exponent: float) -> list[Series]:
        """List the series that read every point with this meter, and whose readings are pooled."""
        return [Series.alternating(number, exponent) for number in range(self.spec.run.replicas)]

    def _every(self) -> Iterator[tuple[Point, Series]]:
        """Yield each point with each series that is to read it.

        The checks come first, as some are the longest tasks, and a run should end evenly.
        """
        checks = ((point, one.series) for one, points in self.checks for point in points)
        grid = product(*(axis.tolist() for axis in axes_of(self.spec)))
        pooled = [series for x in self.spec.meter.exponents for series in self.replicas(x)]
        return chain(checks, product(grid, pooled))

    def _lacking(self, key: Key, share: float) -> float:
        """Return the weight that a series still needs at a point to reach `share`."""
        lacking = share - sum(self._weights.get(key, {}).values())
        return lacking if lacking >= SLACK * share else 0.0

    def _tried(self, key: Key, precision: float) -> list[Status]:
        """List the statuses of readings given up here, if asked for this precision or looser."""
        given_up = self._given_up.get(key, [])
        return [why for asked, why in given_up if asked >= precision * (1 - SLACK)]

    def _wanted(self, key: Key) -> Status | float:
        """Return the precision that is still wanted here, or a status if there is no more to do.

        An unsound reading stands until the budget grows or the precision loosens.
        """
        lacking = self._lacking(key, self._share)
        if not lacking:
            return SOUND
        tried = self._tried(key, lacking**-0.5)
        return min(tried, key=str) if tried else lacking**-0.5

    def status(self, series: Series, point: Point) -> Status:
        key = key_at(series, point)
        wanted = self._wanted(key)
        return wanted if isinstance(wanted, Status) else self.failures.get(key, PENDING)

    def tasks(self) -> Iterator[ReadingTask]:
        """Yield the readings that are still to be taken."""
        for point, series in self._every():
            key = key_at(series, point)
            wanted = self._wanted(key)
            if isinstance(wanted, Status):
                continue
            turn = next(k for k in count() if k not in self._weights.get(key, {}))
            # The report draws the history of one series from each start.
            shown = turn == 0 and (series.number < len(Start) or series.number == START_CHECK)
            yield ReadingTask(point, series, turn, wanted, shown)

    @property
    def total(self) -> int:
        """The number of readings in the run, if each series needs one at each of its points."""
        points = math.prod(map(len, axes_of(self.spec)))
        pooled = points * self.spec.run.replicas * len(self.spec.meter.exponents)
        return pooled + sum(len(points) for _, points in self.checks)

    def outstanding(self) -> int:
        return sum(1 for _ in self.tasks())


def plan_for(spec: Spec, kept: pd.DataFrame) -> Plan:
    """Plan a spec's readings, with any that steering has added."""
    return plugins.steered_plan.SteeredPlan(spec, kept) if steering_of(spec) else Plan(spec, kept)
