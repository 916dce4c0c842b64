"""The rules of encounter, written out as deals for the kernels."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaln

from actors.kernels.deal import DEAL
from actors.kernels.draws import draw_jointly, draw_separately
from actors.kernels.fresh import draw_fresh
from actors.kernels.jit import Record, address_of
from actors.kernels.metropolis import metropolis_step
from actors.kernels.refine import CELL, MOST_CELLS, draw_refined
from actors.kernels.slices import CHAIN
from actors.kernels.supply import Supply
from actors.kernels.unlike import draw_unlike
from actors.kinds.base import Group
from actors.parties import Party

__all__ = ["Bands", "Party", "Rules"]

_QUICK_TRIALS = 48  # about the cost of refining an envelope


class Bands(NamedTuple):
    """How price bands act."""

    limits: bool = False  # only the seller's floor and the buyer's ceiling count
    softness: float = 0.0


class Rules(Supply):
    """Writes deals, and owns the memory that they point to."""

    def __init__(self) -> None:
        super().__init__()
        self._cells = np.zeros(MOST_CELLS, CELL)
        self._chains: list[NDArray[Any]] = []
        self._kept: list[Any] = []

    def reseed(self, seed: np.random.SeedSequence) -> None:
        super().reseed(seed)
        for chain in self._chains:
            chain.view(np.uint8)[:] = 0

    def _keep(self, array: NDArray[Any]) -> int:
        self._kept.append(array)
        return int(array.ctypes.data)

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
        for side, (parties, rows) in enumerate(((firsts, deals), (seconds, deals.T))):
            for party, row in zip(parties, rows, strict=True):
                party.write(row, side, self._keep)
        for (g, first), (h, second) in product(enumerate(firsts), enumerate(seconds)):
            if _needs_chain(first, second):
                self._write_chain(deals[g, h])
            else:
                self._write_draw(deals[g, h])
            shortcut = first.group.shortcut(len(first.factors) - 1)
            alike = first.factors == second.factors and second.group.factored
            if shortcut and alike and traded is None:
                deals[g, h]["draw"] = address_of(shortcut.draw)
                for k, law in enumerate(shortcut.laws):
                    deals[g, h]["sampler"]["own_law"][k] = self.law(*law)
            if bands is not None:
                _write_band(deals[g, h], first.group, second.group, bands)
        return deals

    def _write_chain(self, deal: Record) -> None:
        self._chains.append(chain := np.zeros(1, CHAIN))
        deal["draw"], deal["sampler"]["chain"] = address_of(draw_fresh), chain.ctypes.data
        for side, exponents in enumerate(deal["utility"]["exponent"]):
            if deal["utility"]["rest"][side]:  # see Custom.factors; goods that it lacks are at 1
                exponents[exponents > 1] -= 1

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
        if deal["watch"]["personal"]:
            deal["draw"] = address_of(draw_unlike)
            return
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


def _needs_chain(*parties: Party) -> bool:
    """Whether a user's function takes part, and a Metropolis step would not do.

    That step keeps the product of the utilities, which is the steady state only of a reversible
    economy. Its proposals also need the exponents to be the whole group's.
    """
    groups = [(party.group, len(party.factors) - 1) for party in parties]
    return any(group.runs_code for group, _ in groups) and (
        not all(party.reversible for party in parties)
        or any(g.conditional(goods) or not (g.uniform or g.runs_code) for g, goods in groups)
    )


def _write_band(deal: Record, first: Group, second: Group, bands: Bands) -> None:
    deal["band"]["applies"] = bool(first.price_band or second.price_band)
    deal["band"]["softness"] = bands.softness
    lows, highs = zip(*(g.price_band or (-np.inf, np.inf) for g in (first, second)), strict=True)
    deal["band"]["low"] = lows[::-1] if bands.limits else max(lows)
    deal["band"]["high"] = highs if bands.limits else min(highs)
