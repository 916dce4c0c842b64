"""A group as one side of an encounter, and how it writes that side of the pair rules."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from actors.kernels.jit import address_of
from actors.kinds.base import Anchor, Factor, Group

Keep = Callable[[NDArray[Any]], int]  # keeps an array alive, and gives its address


class GroupRules(NamedTuple):
    group: Group
    factors: list[Factor]
    ring: range = range(0)  # the rows of the economy that it belongs to
    first: int = 0  # the row of its own first agent
    watched: csr_array | None = None  # whom each agent of the economy watches, if not on the ring
    reversible: bool = True  # whether the economy is

    @property
    def _first_good(self) -> Factor:
        """Its factor has any weight of both goods, and any comparison with neighbours."""
        return [*self.factors, Factor(1.0)][1]

    def write(self, pair_rules: NDArray[Any], side: int, keep: Keep) -> None:
        """Fill in this side of a row of pair rules."""
        utility, watch, group = pair_rules["utility"], pair_rules["watch"], self.group
        utility["exponent"][:, side] = 1.0
        for good, factor in enumerate(self.factors):
            for name in ("floor", "exponent", "slope", "p", "q"):
                utility[name][:, side, good] = getattr(factor, name)
            for name in ("acceptance", "log_weight"):
                utility[name][:, side, good] = address_of(getattr(factor, name))
        utility["envelope"][:, side] = address_of(self._first_good.envelope)
        self._write_watch(watch, side, keep)
        if not group.factored:
            goods = len(self.factors) - 1
            lacking = pair_rules["width"][0] - len(self.factors)  # only the other side has these
            numbers = np.pad(group.numbers(goods), ((0, 0), (0, lacking)), constant_values=1)
            stride = 0 if group.uniform else numbers[0].nbytes
            utility["rest"][:, side] = group.address(goods)
            utility["numbers"][:, side] = keep(numbers) - self.first * stride
            utility["numbers_stride"][:, side] = stride
            watch["personal"] |= not group.uniform or group.conditional(goods)
            watch["anchored"] |= watch["personal"]

    def _write_watch(self, watch: NDArray[Any], side: int, keep: Keep) -> None:
        watch["anchored"] |= any(factor.anchor for factor in self.factors)
        watch["compares"][:, side] = self._first_good.anchor == Anchor.NEIGHBOURS
        watch["averages"][:, side] = self.group.takes_average
        watch["reach"][:, side] = self.group.reach
        watch["ring_start"][:, side], watch["ring_size"][:, side] = self.ring.start, len(self.ring)
        if self.watched is not None:
            watch["weights"][:, side] = keep(self.watched.data)
            for name in ("indptr", "indices"):
                watch[name][:, side] = keep(np.asarray(getattr(self.watched, name), np.int64))
