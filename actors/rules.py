"""The rules of encounter, written out as deals for the kernels."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln

from actors.kernels.deal import DEAL
from actors.kernels.draws import draw_jointly, draw_separately
from actors.kernels.jit import Record, address_of
from actors.kernels.metropolis import metropolis_step
from actors.kernels.refine import CELL, MOST_CELLS, draw_refined
from actors.kernels.supply import Supply
from actors.kinds.base import Anchor, Factor, Group

_QUICK_TRIALS = 48  # about the cost of refining an envelope


class Party(NamedTuple):
    """A group as one side of an encounter."""

    group: Group
    factors: list[Factor]
    ring: range = range(0)  # the rows of the economy that it belongs to


class Bands(NamedTuple):
    """How price bands act."""

    limits: bool = False  # only the seller's floor and the buyer's ceiling count
    softness: float = 0.0


def check_can_meet(groups: Sequence[Group], goods: int) -> None:
    """Raise ValueError, as "number.key: cause; mend", if no rule joins two of the groups."""
    for number, group in enumerate(groups):
        if group.conditional(goods) and not all(other.factored for other in groups):
            raise ValueError(
                f"{number}.kind: custom agents take Metropolis steps, which would change what "
                "these agents do; mix them only with kinds that look at their own outcome alone"
            )


class Rules(Supply):
    """Writes deals, and owns the memory that they point to."""

    def __init__(self) -> None:
        super().__init__()
        self._cells = np.zeros(MOST_CELLS, CELL)

    def deals(
        self,
        firsts: Sequence[Party],
        seconds: Sequence[Party],
        bands: Bands | None = None,
        traded: Sequence[int] | None = None,
    ) -> NDArray[Any]:
        """A deal for each pair. Bands apply only if given; all goods are traded unless listed."""
        width = max(len(party.factors) for party in (*firsts, *seconds))
        deals = np.zeros((len(firsts), len(seconds)), DEAL)
        deals["width"], deals["uniform"] = width, self.law(1, 1)
        deals["scratch"]["cells"], deals["sampler"]["quick_trials"] = (
            self._cells.ctypes.data,
            _QUICK_TRIALS,
        )
        deals["traded"][..., range(width) if traded is None else list(traded)] = True
        for (g, first), (h, second) in product(enumerate(firsts), enumerate(seconds)):
            for side, party in enumerate((first, second)):
                _write_party(deals[g, h], side, party)
            self._write_draw(deals[g, h])
            shortcut = first.group.shortcut(len(first.factors) - 1)
            if shortcut and first.factors == second.factors and traded is None:
                deals[g, h]["draw"] = address_of(shortcut.draw)
                for k, law in enumerate(shortcut.laws):
                    deals[g, h]["sampler"]["own_law"][k] = self.law(*law)
            if bands is not None:
                _write_band(deals[g, h], first.group, second.group, bands)
        return deals

    def _write_draw(self, deal: Record) -> None:
        for good in range(deal["width"]):
            deal["sampler"]["law"][good] = self.law(*deal["utility"]["exponent"][:, good])
        separable = (deal["utility"]["chance"] != 0) & (deal["utility"]["cover"] == 0)[:, None]
        uneven = deal["utility"]["slope"][0] != deal["utility"]["slope"][1]
        deal["sampler"]["weighted"] = deal["traded"] & (separable.any(axis=0) | uneven)
        if deal["utility"]["rest"].any():
            deal["draw"] = address_of(metropolis_step)
            return
        if deal["sampler"]["weighted"].any() or deal["utility"]["cover"].any():
            deal["sampler"]["refine"] = address_of(draw_refined)
        deal["draw"] = address_of(
            draw_jointly if deal["utility"]["cover"].any() else draw_separately
        )
        if deal["utility"]["cover"].any():
            log_mass = np.zeros(4)
            for term, lifted in enumerate(product((0, 1), repeat=2)):
                exponents = deal["utility"]["exponent"][:, 1:3].copy()
                for side in np.flatnonzero(deal["utility"]["cover"]):
                    exponents[side] = 1.0
                    exponents[side, lifted[side]] += deal["utility"]["p"][side, 1]
                deal["sampler"]["term_law"][term] = [self.law(a, b) for a, b in exponents.T]
                log_mass[term] = betaln(*exponents).sum()
            deal["sampler"]["term_mass"] = np.exp(np.maximum(log_mass - log_mass.max(), -600))


def _write_party(deal: Record, side: int, party: Party) -> None:
    group, factors, ring = party
    deal["utility"]["exponent"][side] = 1.0
    for good, factor in enumerate(factors):
        for name in ("floor", "exponent", "slope", "p", "q"):
            deal["utility"][name][side, good] = getattr(factor, name)
        for name in ("chance", "log_weight"):
            deal["utility"][name][side, good] = address_of(getattr(factor, name))
    deal["utility"]["cover"][side] = address_of(factors[1].cover)
    deal["watch"]["anchored"] |= any(factor.anchor for factor in factors)
    deal["watch"]["compares"][side] = factors[1].anchor == Anchor.NEIGHBOURS
    deal["watch"]["reach"][side] = group.reach
    deal["watch"]["ring_start"][side], deal["watch"]["ring_size"][side] = ring.start, len(ring)
    deal["utility"]["rest"][side] = group.address(len(factors) - 1)


def _write_band(deal: Record, first: Group, second: Group, bands: Bands) -> None:
    deal["band"]["applies"] = bool(first.price_band or second.price_band)
    deal["band"]["softness"] = bands.softness
    lows, highs = zip(*(g.price_band or (-np.inf, np.inf) for g in (first, second)), strict=True)
    deal["band"]["low"] = lows[::-1] if bands.limits else max(lows)
    deal["band"]["high"] = highs if bands.limits else min(highs)
