"""The rules of encounter, written out for the kernels as a record for each pair of groups."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.special import betaln

from actors.kernels.jit import Record, address_of
from actors.kernels.outcome.adaptive_rejection import CELL, MOST_CELLS, draw_adaptively
from actors.kernels.outcome.encounter import reluctance
from actors.kernels.outcome.heterogeneous import draw_heterogeneous
from actors.kernels.outcome.rejection import draw_jointly, draw_separately
from actors.kernels.pair_rules import PAIR_RULES
from actors.kernels.variates.pools import VariatePools, aligned_record
from actors.kernels.wave import WAVE
from actors.kinds.base import Anchor, Factor, Group
from analysis.arrays import Floats

Band = tuple[float, float] | None  # the lowest and highest prices of an agent who has any
Keep = Callable[[NDArray[Any]], int]  # keeps an array alive, and gives its address

_QUICK_TRIALS = 48  # trials of plain rejection that cost about as much as adaptive rejection


class GroupRules(NamedTuple):
    """These rules say how the agents of one group meet others, and where in memory they are."""

    group: Group
    factors: list[Factor]
    ring: range = range(0)  # the rows of the economy that it belongs to
    first: int = 0  # the row of its own first agent
    watched: csr_array | None = None  # whom each agent of the economy watches, if not on the ring
    reversible: bool = True  # whether the economy has detailed balance

    @property
    def _first_good(self) -> Factor:
        """The factor of good 1, which has any weight of both goods or comparison with others."""
        return self.factors[1] if len(self.factors) > 1 else Factor(1.0)

    def write(self, pair_rules: NDArray[Any], side: int, keep: Keep) -> None:
        """Fill in this side of a row of pair rules."""
        utility, watch = pair_rules["utility"], pair_rules["watch"]
        group = self.group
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


class Bands(NamedTuple):
    """These settings say how the agents' price bands act on a trade."""

    limits: bool = False  # only the seller's floor and the buyer's ceiling count
    softness: float = 0.0

    def one_way(self, own: Sequence[Band]) -> bool:
        """Whether some trades among agents with these bands could never be undone."""
        return self.limits and len(set(own)) > 1

    def accepted(self, first: Band, second: Band) -> tuple[list[float], list[float]]:
        """Return the lowest and the highest prices at which the first agent can [buy, sell]."""
        lows, highs = zip(*(band or (-np.inf, np.inf) for band in (first, second)), strict=True)
        if self.limits:
            return [lows[1], lows[0]], [highs[0], highs[1]]
        return [max(lows)] * 2, [min(highs)] * 2

    def willingness(self, low: float | Floats, high: float | Floats, prices: Floats) -> Floats:
        """Return the chance that a trade at each of these prices is accepted."""
        if not self.softness:
            return ((low <= prices) & (prices <= high)).astype(float)
        with np.errstate(over="ignore"):
            return 1 / reluctance.py_func(low, high, self.softness, prices)

    def chance(self, first: Band, second: Band, money: Floats, good: Floats) -> Floats:
        """Return the chance that both accept each trade in which the first gains these amounts."""
        low, high = np.array(self.accepted(first, second))[:, (good < 0).astype(int)]
        priced = good != 0
        prices = -money / np.where(priced, good, 1)
        return priced * self.willingness(low, high, prices)


class TunedDraw(Protocol):
    """A tuned draw is a way of drawing outcomes that adapts itself to the economy."""

    def forget(self) -> None:
        """Drop all that has been learnt, so that what follows depends on the seed alone."""

    def fit(self, typical: Floats) -> None:
        """Suit the proposals to agents who hold about this much."""


class Rules(VariatePools):
    """This object writes pair rules, and owns the memory that they point to."""

    def __init__(self) -> None:
        super().__init__()
        self.tuned: list[TunedDraw] = []
        self._cells = np.zeros(MOST_CELLS, CELL)
        self._wave = aligned_record(WAVE)
        self._kept: list[Any] = []

    def reseed(self, seed: np.random.SeedSequence) -> None:
        super().reseed(seed)
        for draw in self.tuned:
            draw.forget()

    def fit_proposals(self, typical: Floats) -> None:
        """Suit any tuned draws to agents who hold about this much."""
        for draw in self.tuned:
            draw.fit(typical)

    def _keep(self, array: NDArray[Any]) -> int:
        self._kept.append(array)
        return int(array.ctypes.data)

    def pair_rules(
        self,
        firsts: Sequence[GroupRules],
        seconds: Sequence[GroupRules],
        bands: Bands | None = None,
        traded: Sequence[int] | None = None,
    ) -> NDArray[Any]:
        """Write a record of `PAIR_RULES` for each of the first groups with each of the second.

        Price bands apply only if they are given. All goods are traded unless `traded` lists some.
        """
        width = max(len(one.factors) for one in (*firsts, *seconds))
        pair_rules = np.zeros((len(firsts), len(seconds)), PAIR_RULES)
        pair_rules["width"] = width
        pair_rules["uniform"] = self.beta(1, 1)
        pair_rules["scratch"]["cells"] = self._cells.ctypes.data
        pair_rules["scratch"]["wave"] = self._wave.ctypes.data
        pair_rules["sampler"]["quick_trials"] = _QUICK_TRIALS
        pair_rules["traded"][..., range(width) if traded is None else list(traded)] = True
        for side, (group_rules, rows) in enumerate(((firsts, pair_rules), (seconds, pair_rules.T))):
            for one, row in zip(group_rules, rows, strict=True):
                one.write(row, side, self._keep)
        for (g, first), (h, second) in product(enumerate(firsts), enumerate(seconds)):
            write_draw = first.group.own_draw() or second.group.own_draw() or Rules._write_draw
            write_draw(self, pair_rules[g, h], first, second)
            like_pair_draw = first.group.like_pair_draw(len(first.factors) - 1)
            alike = first.factors == second.factors and second.group.factored
            if like_pair_draw and alike and traded is None:
                pair_rules[g, h]["draw"] = address_of(like_pair_draw.draw)
                for k, law in enumerate(like_pair_draw.laws):
                    pair_rules[g, h]["sampler"]["own_law"][k] = self.beta(*law)
        if bands is not None:
            of_firsts = [one.group.price_band for one in firsts]
            write_bands(pair_rules, of_firsts, [one.group.price_band for one in seconds], bands)
        return pair_rules

    def write_proposal(
        self, pair: Record, sides: Sequence[GroupRules], typical: Floats, bounded: bool
    ) -> None:
        """Give a pair the Beta law from which its split of each good is proposed."""
        sampler, utility = pair["sampler"], pair["utility"]
        sampler["proposed"] = utility["exponent"]
        for side, one in enumerate(sides):
            width = len(one.factors)
            if not one.group.factored:
                exponents = one.group.proposed_exponents(typical[:width], bounded)
                sampler["proposed"][side, :width] = exponents
        for good in range(pair["width"]):
            sampler["law"][good] = self.beta(*sampler["proposed"][:, good])

    def _write_draw(self, pair: Record, *sides: GroupRules) -> None:
        """Choose the routine that draws a pair's outcomes, where neither kind has its own."""
        self.write_proposal(pair, sides, np.ones(pair["width"]), bounded=True)
        unlinked = pair["utility"]["envelope"] == 0
        separable = (pair["utility"]["acceptance"] != 0) & unlinked[:, None]
        uneven = pair["utility"]["slope"][0] != pair["utility"]["slope"][1]
        pair["sampler"]["weighted"] = pair["traded"] & (separable.any(axis=0) | uneven)
        if pair["sampler"]["weighted"].any() or pair["utility"]["envelope"].any():
            pair["sampler"]["adaptive"] = address_of(draw_adaptively)
        if pair["watch"]["personal"]:
            pair["draw"] = address_of(draw_heterogeneous)
            return
        pair["draw"] = address_of(
            draw_jointly if pair["utility"]["envelope"].any() else draw_separately
        )
        if pair["utility"]["envelope"].any():
            log_mass = np.zeros(4)
            for term, lifted in enumerate(product((0, 1), repeat=2)):
                exponents = pair["utility"]["exponent"][:, 1:3].copy()
                for side in np.flatnonzero(pair["utility"]["envelope"]):
                    exponents[side] = 1.0
                    exponents[side, lifted[side]] += pair["utility"]["p"][side, 1]
                pair["sampler"]["term_law"][term] = [self.beta(a, b) for a, b in exponents.T]
                log_mass[term] = betaln(*exponents).sum()
            pair["sampler"]["term_mass"] = np.exp(np.maximum(log_mass - log_mass.max(), -600))


def write_bands(
    pair_rules: NDArray[Any], firsts: Sequence[Band], seconds: Sequence[Band], bands: Bands
) -> None:
    """Give each pair of groups the prices at which it trades."""
    for (g, first), (h, second) in product(enumerate(firsts), enumerate(seconds)):
        band = pair_rules[g, h]["band"]
        band["applies"] = bool(first or second)
        band["softness"] = bands.softness
        band["low"], band["high"] = bands.accepted(first, second)
