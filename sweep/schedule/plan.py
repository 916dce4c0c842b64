"""What is still to be measured, and which few points to check.

A reading has the weight 1 / precision^2 that it was asked for. Each replica of a point is done
when its weights add up to its share of the spec's, so one rule resumes, extends and tightens.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import count, product
from typing import Any, NamedTuple

import pandas as pd

from actors import status
from actors.job import CHECK, Job, Point, Visit
from actors.meters.base import MeterDesign
from analysis.readings import total_name
from sweep.spec.identity import key_of
from sweep.spec.model import Spec, axes_of, design_of
from sweep.spec.sections import REWEIGHTING

_CHECKED, _FEWEST_CHECKS = 0.05, 3  # a share of the readings, and a number of points
_PRIMES = (2, 3, 5, 7, 11, 13, 17)
_SLACK = 1e-9


def job_of(spec: Spec) -> Job:
    meter = MeterDesign(**spec.meter.model_dump(exclude={"second_exponent"}))
    return Job(key_of(spec), design_of(spec), meter, spec.run.seed, spec.run.budget)


def exponents_of(spec: Spec) -> list[float]:
    return [x for x in (spec.meter.exponent, spec.meter.second_exponent) if x is not None]


def check_exponent(spec: Spec) -> float:
    """The meter that checks a few points, far enough from the first to show a dependence."""
    exponent = spec.meter.exponent
    return exponent * 2.5 if exponent <= 4 else exponent / 2.5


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


def _mirrored(number: int, base: int) -> float:
    """The digits of a number, written backwards after the point."""
    return (number % base + _mirrored(number // base, base)) / base if number else 0.0


class Series(NamedTuple):
    """The readings of one replica with one meter."""

    exponent: float
    replica: int


class Plan:
    def __init__(self, spec: Spec, kept: pd.DataFrame) -> None:
        self.spec = spec
        self._rounds: dict[Any, dict[int, float]] = defaultdict(dict)
        self._given_up: dict[Any, list[tuple[float, str]]] = defaultdict(list)
        self.failures: dict[Any, str] = {}
        unchecked = spec.meter.second_exponent or spec.meter.method == REWEIGHTING
        self.checks = [] if unchecked else [Series(check_exponent(spec), CHECK)]
        if spec.run.replicas == 1 or ((kept["replica"] == 1) & (kept["start"] == "equal")).any():
            self.checks.append(Series(spec.meter.exponent, CHECK + 1))  # for an unequal start
        self._checked = _check_points(spec) if self.checks else []
        points = map(
            tuple, kept[[total_name(k) for k in range(len(spec.grid))]].to_numpy().tolist()
        )
        columns = ["meter_exponent", "replica", "round", "precision", "budget", "status"]
        for point, row in zip(points, kept[columns].itertuples(index=False), strict=True):
            key = (row.meter_exponent, row.replica, point)
            if row.status == status.OK:
                self._rounds[key][row.round] = row.precision**-2
            elif row.status.startswith(status.FAILED):
                self.failures[key] = row.status
            elif row.budget >= spec.run.budget:
                self._given_up[key].append((row.precision, row.status))

    def standing(self, exponent: float, replica: int, point: Point) -> str | float:
        """A status if there is no more to do here, or else the precision still wanted.

        An unsound reading stands until the budget grows or the precision loosens.
        """
        key, share = (
            (exponent, replica, point),
            self.spec.run.precision**-2 / self.spec.run.replicas,
        )
        lacking = share - sum(self._rounds.get(key, {}).values())
        if lacking < _SLACK * share:
            return status.OK
        wanted = lacking**-0.5
        tried = sorted(
            why for was, why in self._given_up.get(key, []) if was >= wanted * (1 - _SLACK)
        )
        return tried[0] if tried else wanted

    def visits(self) -> Iterator[Visit]:
        replicas = range(self.spec.run.replicas)
        whole = list(map(Series._make, product(exponents_of(self.spec), replicas)))
        grid = product(*(axis.tolist() for axis in axes_of(self.spec)))
        for points, series in ((grid, whole), (self._checked, self.checks)):
            for point in points:
                for exponent, replica in series:
                    if not isinstance(wanted := self.standing(exponent, replica, point), str):
                        taken = self._rounds.get((exponent, replica, point), {})
                        turn = next(k for k in count() if k not in taken)
                        yield Visit(point, replica, turn, exponent, wanted)

    @property
    def total(self) -> int:
        points = math.prod(map(len, axes_of(self.spec)))
        whole = points * self.spec.run.replicas * len(exponents_of(self.spec))
        return whole + len(self._checked) * len(self.checks)

    def outstanding(self) -> int:
        return sum(1 for _ in self.visits())
