"""All that the rest of the simulator needs of an economy: what defines it, and how it runs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import Enum, StrEnum, auto
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from actors.code.bundle import Code
from actors.code.files import Digests
from actors.economies.preferences import Preferences
from actors.kernels.variates.sfc64 import BLOCK
from actors.pair_rules import Bands, GroupRules
from analysis.arrays import Floats
from analysis.holdings.dependence import Dependence
from analysis.holdings.population import GroupRows, Population
from analysis.holdings.units import in_whole_units
from analysis.status import Advice, Status

FRAME = 1 / 8  # encounters for each agent between two frames of a film: one agent in four trades


class Mixing(StrEnum):
    """When an economy that bands or a graph hold back is mixed by free trade."""

    THROUGHOUT = "throughout"  # in spells, as that leaves its steady state as it is
    AT_FIRST = "at first"
    WIDENED = "in wider bands"  # at first, and then by spells of trade in those
    NEVER = "never"


class Stirring(NamedTuple):
    """A cycle of trade that is held back less, and of the economy's own. Times are encounters."""

    spell: int | None  # of freer trade; None for as much as the economy's own that follows it
    rest: int  # under its own rules, before any snapshot is taken
    sampled: int  # under its own rules, in which snapshots are taken


class Capacity(Enum):
    """What is known of how much an agent can hold, which limits how unequal a start can be."""

    STATED = auto()  # its utility says
    MAYBE_A_FORTUNE = auto()  # it may or may not be able to spend half of everything
    NO_FORTUNE = auto()  # it should be given no more than agents are seen to hold


class Configuration(ABC):
    """All that defines an economy but its totals. By default, nothing is known of how it trades."""

    advice: ClassVar[Advice]  # for the statuses that come with none
    start_advice: ClassVar[str]  # if its two starts read differently
    subject: ClassVar[str]  # what a meter's verdict is of
    own_rules: ClassVar[bool]  # whether it trades by rules that its utilities do not give

    @property
    @abstractmethod
    def population(self) -> Population: ...

    @property
    @abstractmethod
    def preferences(self) -> Preferences: ...

    @property
    @abstractmethod
    def group_rows(self) -> list[GroupRows]: ...

    @property
    @abstractmethod
    def dependence(self) -> Dependence: ...

    @property
    @abstractmethod
    def runs_code(self) -> bool:
        """Whether any of a user's code decides its trades."""

    @abstractmethod
    def check(self) -> None:
        """Raise ValueError, as "key: cause; fix", if there can be no such economy."""

    @abstractmethod
    def try_out(self, typical: Floats) -> Code | None:
        """Raise ValueError unless the economy works near these rows of holdings.

        Gives any code of its own, with the files that it reads.
        """

    @abstractmethod
    def open(self) -> "Economy": ...

    @property
    def mixing(self) -> Mixing | None:
        """None unless something that can be lifted holds its trade back."""
        return None

    @property
    def slowness(self) -> float | None:
        """How many times longer wealth takes to even out than if everyone met; None if they do."""
        return None

    @property
    def bands(self) -> Bands | None:
        """How its price bands act, if it has any."""
        return None

    @property
    def passes_no_money(self) -> bool:
        """Whether every agent has a price band, and so refuses to trade in money alone."""
        return bool(self.bands) and all(group.price_band for group in self.preferences.groups)

    @property
    def reversible(self) -> bool:
        """Whether its steady state is known to be the product of its agents' utilities."""
        return False

    @property
    def blind(self) -> bool:
        """Whether a Cobb-Douglas meter would read the same under any rules of trade."""
        return False

    @property
    def capacity(self) -> Capacity:
        return Capacity.STATED

    @property
    def beyond_utilities(self) -> str | None:
        """What keeps its agents from meeting outsiders by stated utilities, if anything."""
        if not self.preferences.groups:
            return "no [[agents]] to state a utility"
        if self.population.whole.any():
            return "holdings in whole units"
        return "holdings whose floor is not 0" if self.population.zero.any() else None

    def group_rules(self, first_row: int = 0) -> list[GroupRules]:
        return self.preferences.rules(self.reversible, first_row)


class Economy(ABC):
    """Agents who trade. `holdings` has a row per agent, and `encounters` counts the work done.

    Holdings count from the population's `zero`. An outside party may change them in place between
    two spells of trade, as `transfer` does, and the economy goes on from there.
    """

    seed: np.random.SeedSequence  # that it was last started with
    grain = BLOCK  # the fewest encounters over which an autocorrelation is worth measuring
    reuse = 1.0  # where encounters are dear, a meter asks for this many times fewer
    looks = 1  # the snapshots that are worth taking in each autocorrelation time

    def __init__(self, configuration: Configuration) -> None:
        self.configuration, self.population = configuration, configuration.population
        self.holdings = np.zeros((self.population.agents, self.population.goods + 1))
        self.groups = configuration.group_rows
        self.encounters = 0
        self.collector: Callable[[Floats], None] | None = None  # is shown all snapshots

    @abstractmethod
    def start(self, holdings: Floats, seed: np.random.SeedSequence) -> None:
        """Begin again. What follows depends on these holdings and this seed alone."""

    @abstractmethod
    def _advance(self, count: int, spacing: int, free: bool) -> Floats:
        """Do the trading for `snapshots`."""

    @abstractmethod
    def census_size(self, encounters: int) -> float:
        """The snapshots that the census of a reading this long can afford."""

    @abstractmethod
    def drift(self, before: Floats, sample: Callable[[], Floats]) -> Status | None:
        """What shows that it has changed since it held `before`. `sample` gives snapshots since."""

    def snapshots(self, count: int, spacing: int, free: bool = False) -> Floats:
        """Trade on, and return the holdings after each of `count` runs of `spacing` encounters.

        With `free`, nothing that can be lifted holds trade back.
        """
        taken = self._advance(count, spacing, free)
        if self.collector:
            self.collector(taken)
        return taken

    @property
    @abstractmethod
    def moment(self) -> float:
        """The encounters between two frames of a film: as near to `FRAME` as it can stop."""

    def film(self, frames: int) -> Floats:
        """Snapshots that are a `moment` apart, after one of the holdings as they are."""
        first, taken = self.holdings[None].copy(), self._frames(frames)
        if self.collector:
            self.collector(taken)
        return np.concatenate([first, taken])

    @abstractmethod
    def _frames(self, count: int) -> Floats:
        """Do the trading for `film`, by its own rules alone."""

    def trade(self, encounters: int, free: bool = False) -> None:
        self.snapshots(1, encounters, free)

    def transfer(self, agents: ArrayLike, amounts: ArrayLike) -> None:
        """Give each of these agents its row of amounts from outside, or take what is negative.

        Raises ValueError, and changes nothing, if they could not hold the outcome.
        """
        after, population = self.holdings.copy(), self.population
        np.add.at(after, np.asarray(agents), amounts)
        if not (np.isfinite(after) & (after >= population.floor_of)).all():
            raise ValueError(
                "a transfer must leave every holding finite, and on or above its floor"
            )
        if not in_whole_units(amounts, population.units).all():
            raise ValueError("a transfer must be in whole units where the holdings are")
        self._hold(after)

    def _hold(self, holdings: Floats) -> None:
        self.holdings[:] = holdings

    def reset(self) -> None:
        """Forget the work done so far."""
        self.encounters = 0

    def stir(self, stirring: Stirring | None) -> None:  # noqa: B027
        """Until `reset`, let spells of `free` trade alternate with its own."""

    def widen_bands(self, angle: float) -> None:  # noqa: B027
        """Until `reset`, let `free` trade be on its own graph, in bands of about this angle."""

    def check_moving(self) -> None:  # noqa: B027
        """Raise Unsound if it has stopped trading."""

    def in_steps(self, encounters: Sequence[float]) -> Floats | None:
        """The steps of its warm-up, and then these times in steps. None if it takes no steps."""
        return None

    def twin(self) -> "Economy | None":
        """A copy to run from another start, if it may have slow parts that nothing declares."""
        return None

    def end(self) -> Digests:
        """Let go of what `start` took. Gives any files read that do not go with its code."""
        return {}
