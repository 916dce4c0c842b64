"""Run economies in contact with outside parties until their totals come to rest."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np

from actors import statuses
from actors.contact.parties import Party
from actors.economies.base import Economy
from actors.equilibration.series import Rest, at_rest
from actors.kernels.variates.sfc64 import BLOCK
from analysis.arrays import Floats
from analysis.estimators.resampling import BatchMeans
from analysis.status import Unsound

FORGOTTEN = 0.02  # the share of an economy's state that weak contact leaves to outsiders
_FIRST_ROUNDS = 128
_MOST_ROUNDS = 1024  # whose totals are in memory at once


def spell_after(disturbed: float, time: float) -> float:
    """Return the encounters that an economy needs between meetings with outsiders.

    Each meeting replaces the share `disturbed` of its state, and after the spell all but
    `FORGOTTEN` is its own again. `time` is its autocorrelation time.
    """
    return time * math.log1p(disturbed / FORGOTTEN)


class Rounds(ABC):
    """In a *round*, some agents meet outsiders, and each economy then has a spell of its own."""

    def __init__(self, economies: Sequence[Economy]) -> None:
        self.economies, self.spells = economies, [1] * len(economies)  # in encounters
        self._ones = [np.ones(len(economy.holdings)) for economy in economies]
        self.collector: Callable[[Floats], None] | None = None  # is shown the totals of all rounds

    @abstractmethod
    def _meet(self) -> None: ...

    @property
    def encounters(self) -> int:
        return sum(economy.encounters for economy in self.economies)

    def run(self, rounds: int) -> Floats:
        """Run some rounds, and return a row for each, with every economy's totals in turn."""
        totals = []
        for _ in range(rounds):
            self._meet()
            for ones, economy, spell in zip(self._ones, self.economies, self.spells, strict=True):
                economy.trade(spell)
                totals += (ones @ economy.holdings).tolist()
        series = np.reshape(totals, (rounds, -1))
        if self.collector:
            self.collector(series)
        return series


class Meetings(Rounds):
    """Each party has about one encounter for each agent, and the economy as many of its own."""

    def __init__(self, economy: Economy, parties: Sequence[Party]) -> None:
        super().__init__([economy])
        self._parties = parties
        self.party_encounters = self.spells[0] = math.ceil(len(economy.holdings) / BLOCK) * BLOCK

    def _meet(self) -> None:
        for party in self._parties:
            party.meet(self.party_encounters)


class WeakMeetings(Rounds):
    """These rounds suit an economy whose own rules would be drowned by full `Meetings`.

    Half of its agents meet one party once, and it then has the time to forget that. `time` is its
    autocorrelation time.
    """

    def __init__(
        self, economy: Economy, parties: Sequence[Party], time: float, seed: np.random.SeedSequence
    ) -> None:
        super().__init__([economy])
        self._parties, self._random = parties, np.random.default_rng(seed)
        self.spells[0] = math.ceil(spell_after(1 / 2, time))

    def _meet(self) -> None:
        met = self._random.permutation(len(self.economies[0].holdings))[::2]
        for party, agents in zip(
            self._parties, np.array_split(met, len(self._parties)), strict=True
        ):
            party.meet_each(agents)


def come_to_rest(contact: Rounds, budget: float, precision: float = math.inf) -> Rest:
    """Double the run until it is at rest, with totals of this precision.

    If the budget ends first, the errors are wider. Raises Unsound if it is not at rest by then.
    """
    series = BatchMeans()
    done, rest = 0, None
    limit = contact.encounters + budget
    while contact.encounters < limit:
        rounds = max(_FIRST_ROUNDS, done)
        for _ in range(0, rounds, _MOST_ROUNDS):
            series.add(contact.run(min(rounds, _MOST_ROUNDS)))
        done += rounds
        rest = at_rest(series, done)
        if rest and np.max(rest.errors / rest.totals) <= precision:
            break
    if rest is None:
        raise Unsound(statuses.RESTLESS)
    return rest
