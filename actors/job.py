"""What an actor is asked to do, and what it gives back."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from actors.code.files import Digests
from actors.economies.design import Design
from actors.meters.base import MeterDesign
from actors.recorder import Summary
from analysis.arrays import Floats

Point = tuple[float, ...]  # totals of money, good 1, ...
CHECK = 2**30  # replicas from this number on check a few points, and are never pooled


@dataclass(frozen=True)
class Job:
    """An economy to measure. `key` is a number that names the economy and the meter."""

    key: int
    economy: Design
    meter: MeterDesign
    seed: int
    budget: float


class Visit(NamedTuple):
    """One reading to take. The result depends on this and the job alone."""

    point: Point
    replica: int
    round: int  # how many readings this replica already has here
    exponent: float  # of the meter
    precision: float

    @property
    def start(self) -> str:
        return "unequal" if self.replica % 2 else "equal"

    @property
    def shows_its_start(self) -> bool:
        """Whether it keeps its history even if it is sound: one from each start does."""
        return self.round == 0 and self.replica in (0, 1, CHECK + 1)


class Reading(NamedTuple):
    status: str
    values: Floats
    covariance: Floats
    tilt: Floats
    encounters: int = 0
    seconds: float = 0.0
    summary: Summary = Summary()
    unseen: Digests | None = None  # files that a model read, which its trial did not
    observed: bytes | None = None  # for reweighting, whose `values` are only rough: see `Observed`

    @classmethod
    def unsound(cls, why: str, width: int) -> "Reading":
        blank = np.full(width, np.nan)
        return cls(why, blank, np.outer(blank, blank), blank)
