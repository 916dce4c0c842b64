"""The plan of a steered run, which multiplies the shares of the series that serve a test."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from actors.reading import FIRST_CHECK, ReadingTask
from analysis.status import SOUND, Status, StatusCode
from sweep.schedule.plan import SLACK, Key, Plan, key_at
from sweep.spec.schema import Spec, steering_of
from sweep.store.run import Store

_OUT_OF_BUDGET = (StatusCode.BUDGET, StatusCode.SLOW)  # what a reading says if its budget runs out


class SteeredPlan(Plan):
    """It sees only the readings that it asks for, as `kept`.

    Later rounds may have added others, and its decisions must come out the same when it is resumed.
    """

    def __init__(self, spec: Spec, kept: pd.DataFrame) -> None:
        super().__init__(spec, kept)
        course = steering_of(spec)
        assert course
        self._shares = {key_at(series, point): self._share for point, series in self._every()}
        for test, effort in course.efforts.items():
            for key in self.serving(test):
                self._shares[key] = max(self._shares[key], effort * self._share)

        needed = {key: self._rounds_needed(key) for key in self._shares}
        taken = zip(self._keys(kept), kept["round"], strict=True)
        self._note(kept[np.array([turn < needed.get(key, 0) for key, turn in taken], bool)])

        sound = self.kept[self.kept["code"] == StatusCode.OK]
        self._spent: dict[Key, dict[int, float]] = defaultdict(dict)  # by round
        for key, turn, spent in zip(
            self._keys(sound), sound["round"], sound["encounters"], strict=True
        ):
            self._spent[key][turn] = spent

    def serving(self, test: str) -> set[Key]:
        """The readings on which a test rests. One that has no check of its own takes the grid's."""
        own = [(one, points) for one, points in self.checks if one.test == test]
        every = [(point, series) for point, series in self._every() if series.number < FIRST_CHECK]
        if own:
            compared = {point for one, points in own if one.compared for point in points}
            every = [(point, series) for point, series in every if point in compared]
            every += [(point, one.series) for one, points in own for point in points]
        return {key_at(series, point) for point, series in every}

    def rows_for(self, test: str) -> pd.DataFrame:
        serving = self.serving(test)
        return self.kept[np.array([key in serving for key in self._keys(self.kept)], bool)]

    def _rounds_needed(self, key: Key) -> int:
        """Count the rounds that make up its share, or else all that are sound and the next."""
        weights, lacking, turn = self._weights.get(key, {}), self._shares[key], 0
        while lacking >= SLACK * self._shares[key]:
            lacking, turn = lacking - weights.get(turn, np.inf), turn + 1
        return turn

    def _wanted(self, key: Key) -> Status | float:
        """A point stays sound if the budget cannot pay for only what steering has added."""
        lacking = self._lacking(key, self._shares.get(key, self._share))
        if not lacking:
            return SOUND
        tried = self._tried(key, lacking**-0.5)
        if not self._lacking(key, self._share):
            spent = 2 * sum(self._spent[key].values()) > self.spec.run.budget
            if all(why.code in _OUT_OF_BUDGET for why in tried) and (tried or spent):
                return SOUND
        return min(tried, key=str) if tried else lacking**-0.5

    def is_short(self, test: str) -> bool:
        """Whether the budget has denied a test some of the readings that were asked for it."""
        short = (key for key in self.serving(test) if self._lacking(key, self._shares[key]))
        return any(self._wanted(key) == SOUND for key in short)

    def tasks(self) -> Iterator[ReadingTask]:
        """What steering adds to a series shares one budget with the readings that it has."""
        for task in super().tasks():
            key = key_at(task.series, task.point)
            if self._lacking(key, self._share):
                yield task
            else:
                yield task._replace(spent=sum(self._spent[key].values()))


def steered_plan_of(store: Store) -> SteeredPlan:
    """The caller must hold the folder, as damaged parts are set aside."""
    return SteeredPlan(store.spec, store.read(repair=True, lists=False))
