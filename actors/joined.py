"""Simulate economies in contact, as a check on a prediction."""

import time
from collections.abc import Callable

import numpy as np

from actors import status
from actors.economies import open_economy
from actors.economies.design import Design
from actors.economies.graph import network_of
from actors.equilibration.burn_in import equilibrate
from actors.kernels.loops.trade import WORKSPACE, Market, trade_any
from actors.kernels.loops.waves import trade_in_waves
from actors.kernels.variates.sfc64 import BLOCK
from actors.rules import Rules
from analysis.arrays import Floats
from analysis.estimators.covariance import long_run_covariance
from analysis.estimators.equilibration import equilibration_time, geweke_z
from analysis.estimators.resampling import BatchMeans

_OWN_PER_CROSSING = 4  # contact is weak beside each economy's own trade
_FIRST_ROUNDS = 1024
_DRIFT = 4  # standard errors; a false alarm only costs more rounds
_QUIET_SECONDS = 3


def _crossing(
    designs: list[Design], goods: list[int], rules: Rules, seed: np.random.SeedSequence
) -> Market:
    """Encounters between agents of different economies. No price band applies to them."""
    sizes = np.array([design.agents for design in designs])
    firsts = np.cumsum(sizes) - sizes
    random, count = np.random.default_rng(seed), 8 * sizes.sum()
    here = random.integers(len(sizes), size=count)
    there = (here + random.integers(1, len(sizes), size=count)) % len(sizes)
    ends = [firsts[k] + random.integers(sizes[k]) for k in (here, there)]
    group_rules = [
        p for design, row in zip(designs, firsts, strict=True) for p in design.group_rules(row)
    ]
    edges = np.column_stack([*ends, np.ones(count)])
    network = network_of([one.group for one in group_rules], edges, rules)
    holdings = np.ones((sizes.sum(), max(design.goods for design in designs) + 1))
    return Market(
        holdings,
        network,
        rules.pair_rules(group_rules, group_rules, traded=goods),
        np.zeros(1, WORKSPACE),
    )


def simulate_contact(
    designs: list[Design],
    starts: list[Floats],
    goods: list[int],
    seed: int,
    precision: float,
    budget: float,
    tell: Callable[[str], None],
) -> tuple[Floats, Floats]:
    """The time-averaged totals of the exchanged goods in each economy, and their errors."""
    tell(f"Equilibrating {len(designs)} economies apart, then joining them")
    for_pairs, for_crossing, *streams = np.random.SeedSequence(seed).spawn(2 + len(designs))
    economies = [open_economy(design) for design in designs]
    for economy, start, stream in zip(economies, starts, streams, strict=True):
        economy.start(economy.design.shared_out(start), stream)
        equilibrate(economy, precision, budget)
    rules = Rules()
    market = _crossing(designs, goods, rules, for_pairs)
    rules.reseed(for_crossing)
    parts = np.split(market.holdings, np.cumsum([design.agents for design in designs])[:-1])
    views = [part[:, : design.goods + 1] for part, design in zip(parts, designs, strict=True)]
    blocks, scratch = -(-len(market.holdings) // (4 * BLOCK)), market.holdings[None].copy()

    trade = trade_in_waves if market.pair_rules["sampler"]["state"].any() else trade_any
    for economy, view in zip(economies, views, strict=True):
        view[:] = economy.holdings
    rules.fit_proposals(market.holdings.mean(axis=0))
    series, done, told, standing = BatchMeans(), 0, -np.inf, "equilibrating"
    while sum(economy.encounters for economy in economies) < budget:
        rounds = max(_FIRST_ROUNDS, done)
        for _ in range(rounds):
            if time.monotonic() - told > _QUIET_SECONDS:
                told, spent = time.monotonic(), sum(economy.encounters for economy in economies)
                tell(f"In contact: {spent:.2g} encounters of at most {budget:.2g}; {standing}")
            for economy, view in zip(economies, views, strict=True):
                economy.trade(_OWN_PER_CROSSING * blocks * BLOCK // len(designs))
                view[:] = economy.holdings
            trade(market, blocks, scratch)
            for economy, view in zip(economies, views, strict=True):
                economy.holdings[:] = view
            series.add(np.concatenate([view[:, goods].sum(axis=0) for view in views])[None])
        done += rounds
        kept = series.batches[equilibration_time(series.batches) :]
        mean, covariance = kept.mean(axis=0), long_run_covariance(kept) / len(kept)
        errors = np.sqrt(np.diag(covariance))
        mostly = 2 * len(kept) >= len(series.batches)  # else the run may have ended in its burn-in
        steady = mostly and np.abs(geweke_z(kept, covariance)).max() < _DRIFT
        if steady and np.all(errors <= precision * mean):
            return mean.reshape(len(designs), -1), errors.reshape(len(designs), -1)
        share = np.max(errors / mean)
        standing = f"error {share:.3%}, aiming at {precision:.2%}" if steady else "equilibrating"
    raise status.Unsound(status.DRIFTING)
