"""Economies in contact with each other, simulated as a check on a prediction."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from actors.actor import Actor
from actors.contact.parties import EachOther
from actors.contact.rest import Meetings, Rest, come_to_rest
from actors.economies.base import Configuration
from actors.equilibration.burn_in import equilibrate
from analysis.arrays import Floats
from analysis.status import Status, Unsound

_OWN_PER_CROSSING = 4  # contact is weak beside each economy's own trade


@dataclass(frozen=True)
class ContactJob:
    configurations: Sequence[Configuration]
    starts: Sequence[Floats]  # the totals of each
    goods: list[int]  # that are exchanged
    precision: float  # of the totals
    budget: float
    bands: bool = False  # whether they apply between the economies

    @property
    def runs_code(self) -> bool:
        return any(one.preferences.runs_code for one in self.configurations)


class ContactTask(NamedTuple):
    seed: int

    def run(self, job: ContactJob, actor: Actor) -> Rest | Status:
        """The totals and their errors are [economy, exchanged good]."""
        for_crossing, *streams = np.random.SeedSequence(self.seed).spawn(1 + len(job.starts))
        economies = [configuration.open() for configuration in job.configurations]
        try:
            for economy, start, stream in zip(economies, job.starts, streams, strict=True):
                economy.start(economy.population.shared_out(start), stream)
                equilibrate(economy, job.precision, job.budget)
            party = EachOther(economies, job.goods, job.bands, for_crossing)
            # Bands cancel most crossings, which makes the contact weak enough.
            own = 1 / _OWN_PER_CROSSING if job.bands else _OWN_PER_CROSSING
            rest = come_to_rest(Meetings(economies, [party], own), job.budget, job.precision)
        except Unsound as why:
            return why.status.advised(economy.configuration.advice)
        finally:
            for opened in economies:
                opened.end()
        firsts = np.cumsum([0, *map(len, job.starts[:-1])])
        columns = firsts[:, None] + job.goods
        return rest._replace(totals=rest.totals[columns], errors=rest.errors[columns])
