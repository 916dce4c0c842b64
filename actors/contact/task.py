"""Economies in contact with each other, simulated as a check on a prediction."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from actors.actor import Actor
from actors.code.bundle import Code
from actors.contact.crossing import ByRule, ByUtilities, Crossing, Exchange
from actors.contact.flow import FlowCollector
from actors.contact.followers import ByTheirRule
from actors.contact.rest import come_to_rest
from actors.economies.base import Configuration, runs_code_here
from actors.equilibration.burn_in import own_time
from actors.equilibration.starts import equal_start
from actors.pair_rules import Bands
from actors.processes.crashes import CodeError
from analysis.arrays import Floats
from analysis.status import Status, Unsound, failed


@dataclass(frozen=True)
class ContactJob:
    configurations: Sequence[Configuration]
    starts: Sequence[Floats]  # the totals of each
    goods: list[int]  # that are exchanged
    precision: float  # of the totals
    budget: float
    bands: Bands | None = None  # how they act between the economies, if they do
    rule: Code | None = None  # by which agents meet, if not by their utilities

    @property
    def runs_code(self) -> bool:
        return any(runs_code_here(one) for one in self.configurations)

    @property
    def reversible(self) -> bool:
        """Whether the whole has detailed balance, so that the rate of contact cannot matter."""
        groups = [group for one in self.configurations for group in one.preferences.groups]
        one_way = self.bands and self.bands.one_way([group.price_band for group in groups])
        return not (self.rule or one_way) and all(one.reversible for one in self.configurations)

    def exchange(self) -> Exchange:
        if self.rule:
            return ByRule(self.configurations, self.goods, self.bands, self.rule)
        if self.configurations[0].compiles_code:
            return ByTheirRule(self.configurations, self.goods)
        return ByUtilities(self.configurations, self.goods, self.bands)


class ContactResult(NamedTuple):
    """Where a contact came to rest, and its way there. Totals count from the origin."""

    totals: Floats  # [economy, exchanged good], averaged over time
    errors: Floats
    meetings: Floats  # between agents of different economies, up to each time of the `flow`
    flow: Floats  # the totals, by [time, economy, exchanged good]


class ContactTask(NamedTuple):
    seed: int
    halvings: int = 0  # of the rate of contact

    def run(self, job: ContactJob, actor: Actor) -> ContactResult | Status:
        """Run the contact to rest."""
        seeds = np.random.SeedSequence(self.seed, spawn_key=(self.halvings,))
        economies = [configuration.open() for configuration in job.configurations]
        times = []
        with ExitStack() as ending:
            try:
                for economy, totals in zip(economies, job.starts, strict=True):
                    ending.callback(economy.end)
                    for_start, for_trade = seeds.spawn(2)
                    random = np.random.default_rng(for_start)
                    economy.start(equal_start(economy.configuration, totals, random), for_trade)
                    times.append(own_time(economy, job.precision, job.budget))
                exchange = job.exchange()
                ending.callback(exchange.end)
                slowed = None if job.reversible else 2**self.halvings
                crossing = Crossing(economies, exchange, times, slowed, seeds.spawn(1)[0])
                crossing.collector = flow = FlowCollector(np.concatenate(job.starts))
                rest = come_to_rest(crossing, (slowed or 1) * job.budget, job.precision)
            except Unsound as why:
                # Once all have settled, only one with rules of its own can give a bare status.
                suspects = economies[len(times) :] or sorted(
                    economies, key=lambda one: not one.configuration.own_rules
                )
                return why.status.advised(suspects[0].configuration.wording.advice)
            except CodeError as error:
                return failed(str(error))
        firsts = np.cumsum([0, *map(len, job.starts[:-1])])
        columns = firsts[:, None] + job.goods
        rounds, totals = np.split(np.array(flow.rows), [1], axis=1)
        meetings = crossing.meetings * rounds[:, 0]
        return ContactResult(
            rest.totals[columns], rest.errors[columns], meetings, totals[:, columns]
        )
