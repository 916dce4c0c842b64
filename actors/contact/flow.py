"""Keep the totals of economies in contact as time goes on, thinned to suit a logarithmic axis."""

import math

import numpy as np

from analysis.arrays import Floats

_GROWTH = 1.05  # each round that is kept is at least this many times the last


class FlowCollector:
    """`rows` has the number of a round, and then every economy's totals after it."""

    def __init__(self, start: Floats) -> None:
        self.rows = [np.r_[0, start]]
        self._done, self._next = 0, 1

    def __call__(self, totals: Floats) -> None:
        """Take the totals of the next rounds, with a row for each."""
        while self._next <= self._done + len(totals):
            self.rows.append(np.r_[self._next, totals[self._next - self._done - 1]])
            self._next = math.ceil(_GROWTH * self._next)
        self._done += len(totals)
