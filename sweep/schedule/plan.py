"""What is still to be measured, cut into stretches of neighbouring points.

A reading has the weight 1 / precision^2 that it was asked for. Each replica of a point is done
when its weights add up to its share of the spec's, so one rule resumes, extends and tightens.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from actors import status
from actors.job import Job, Point, Visit
from actors.meters.base import MeterDesign
from analysis.readings import total_name
from sweep.spec.identity import key_of
from sweep.spec.model import Spec, axes_of, design_of

STRETCH = 16  # fixed, so that readings do not depend on the number of workers
_SLACK = 1e-9


def job_of(spec: Spec) -> Job:
    meter = MeterDesign(**spec.meter.model_dump(exclude={"second_exponent"}))
    return Job(key_of(spec), design_of(spec), meter, spec.run.seed, spec.run.budget)


def exponents_of(spec: Spec) -> list[float]:
    return [x for x in (spec.meter.exponent, spec.meter.second_exponent) if x is not None]


def _paths(spec: Spec) -> Iterator[tuple[Point, ...]]:
    """The grid as a snake, so that each point neighbours the last, in pieces."""
    axes = axes_of(spec)
    shape = [len(axis) for axis in axes]
    for first in range(0, points := int(np.prod(shape)), STRETCH):
        steps, levels = np.arange(first, min(first + STRETCH, points)), []
        for axis in reversed(axes):
            steps, place = np.divmod(steps, len(axis))
            levels.append(np.where(steps % 2, axis[::-1][place], axis[place]).tolist())
        yield tuple(zip(*reversed(levels), strict=True))


class Plan:
    def __init__(self, spec: Spec, kept: pd.DataFrame) -> None:
        self.spec = spec
        self._rounds: dict[Any, dict[int, float]] = defaultdict(dict)
        self._given_up: dict[Any, list[tuple[float, str]]] = defaultdict(list)
        self.failures: dict[Any, str] = {}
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

    def stretches(self) -> Iterator[list[Visit]]:
        for exponent in exponents_of(self.spec):
            for path in _paths(self.spec):
                for replica in range(self.spec.run.replicas):
                    visits = []
                    for point in path:
                        if not isinstance(wanted := self.standing(exponent, replica, point), str):
                            taken = self._rounds.get((exponent, replica, point), {})
                            turn = next(k for k in count() if k not in taken)
                            visits.append(Visit(point, replica, turn, exponent, wanted))
                    if visits:
                        yield visits

    @property
    def total(self) -> int:
        points = np.prod([len(axis) for axis in axes_of(self.spec)])
        return int(points) * self.spec.run.replicas * len(exponents_of(self.spec))

    def outstanding(self) -> int:
        return sum(map(len, self.stretches()))
