"""All that the rest of the simulator needs of an economy: what defines it, and how it runs.

Time is counted in encounters throughout.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import Enum, StrEnum, auto
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from actors.economies.preferences import Preferences
from actors.kernels.variates.sfc64 import BLOCK
from actors.pair_rules import GroupRules
from analysis.arrays import Floats
from analysis.holdings.dependence import Dependence
from analysis.holdings.population import Population
from analysis.holdings.units import in_whole_units
from analysis.status import Advice, Status

FRAME = 1 / 8  # encounters for each agent between frames of a trajectory: one agent in four trades


class Mixing(StrEnum):
    """This says when free trade mixes an economy whose bands or graph hold its trade back."""

    THROUGHOUT = "throughout"  # in spells, as that leaves its steady state as it is
    AT_FIRST = "at first"
    WIDENED = "in wider bands"  # at first, and then by spells of trade in those
    NEVER = "never"


class Wording(NamedTuple):
    """These are the words that messages use for one form of economy."""

    subject: str  # what a verdict is of, as in "this economy"
    advice: Advice  # for the statuses that come with none
    start_advice: str  # for when its two starts read differently
    other_method: str = ""  # a sentence on what could read it, where reweighting is used


class Configuration(ABC):
    """A configuration defines an economy, but for its totals.

    By default, nothing is known of how the economy trades.
    """

    wording: ClassVar[Wording]
    own_rules: ClassVar[bool]  # whether it trades by rules that its utilities do not give
    compiles_code: ClassVar[bool] = False  # whether those rules run in our own process

    @property
    @abstractmethod
    def population(self) -> Population:
        """The population says how many agents there are, and what they can hold."""

    @property
    @abstractmethod
    def preferences(self) -> Preferences:
        """The preferences are the utilities and price bands that the spec states, if any."""

    @property
    @abstractmethod
    def dependence(self) -> Dependence:
        """This says which agents are interchangeable, and whose holdings move together."""

    @abstractmethod
    def open(self) -> "Economy":
        """Make such an economy, ready to be started."""

    @property
    def reversible(self) -> bool:
        """Whether its steady state is known to be the product of its agents' utilities."""
        return False

    @property
    def alike(self) -> bool:
        """Whether nothing is stated that sets its agents apart."""
        return self.preferences.alike

    @property
    def mixing(self) -> Mixing | None:
        """This says when free trade mixes it, and is None unless bands or a graph hold it back."""
        return None

    @property
    def slowness(self) -> float | None:
        """Wealth evens out this many times more slowly than if everyone met; None if they do."""
        return None


def runs_code(configuration: Configuration) -> bool:
    """Whether any of a user's code decides the economy's trades."""
    return configuration.own_rules or configuration.preferences.runs_code


def runs_code_here(configuration: Configuration) -> bool:
    """Whether a user's code runs in the process that holds the economy, as a model's does not."""
    return configuration.compiles_code or configuration.preferences.runs_code


def insensitive_to_dynamics(configuration: Configuration) -> bool:
    """Whether a Cobb-Douglas meter would read the economy the same whatever its own rules were.

    That is so if its stated utilities are power laws, as each agent then gives the meter a flow
    that is linear in its holdings.
    """
    return configuration.own_rules and configuration.preferences.pure_power


def why_no_meter(configuration: Configuration) -> str | None:
    """Name what the economy has that keeps it from meeting outsiders by stated utilities."""
    if not configuration.preferences.groups:
        return "no [[agents]] that state a utility"
    if configuration.population.whole.any():
        return "holdings in whole units"
    if configuration.population.zero.any():
        return "holdings whose floor is not 0"
    return None


def group_rules(configuration: Configuration, first_row: int = 0) -> list[GroupRules]:
    """Return the rules by which each group meets others, with agents from `first_row` on."""
    return configuration.preferences.rules(configuration.reversible, first_row)


class Pace(NamedTuple):
    """The pace says how a running economy's time is divided, and how much it costs."""

    step: float  # the encounters in one step
    frame: float  # the encounters between frames of a trajectory: as near `FRAME` as it can stop
    grain: int = BLOCK  # the fewest over which an autocorrelation is worth measuring
    reuse: float = 1.0  # where encounters are expensive, a meter asks for this many times fewer
    warmup: int | None = None  # the steps that a model takes as it starts; None if it is no model

    @property
    def expensive(self) -> bool:
        """Whether a step costs far more than a snapshot, as a model's does."""
        return self.warmup is not None


class Capacity(Enum):
    """This says what is known of how much an agent can hold, which limits an unequal start."""

    STATED = auto()  # its utility says
    MAYBE_A_FORTUNE = auto()  # it may or may not be able to spend half of everything
    NO_FORTUNE = auto()  # it should be given no more than agents are seen to hold


class Twin(NamedTuple):
    """A twin is a second copy of an economy, which is run from another start."""

    economy: "Economy"
    capacity: Capacity


class Economy(ABC):
    """An economy is a set of agents who trade.

    `holdings` has a row for each agent, and `encounters` counts the work done.

    Holdings count from the population's `zero`. An outside party may change them in place between
    two spells of trade, as `transfer` does, and the economy goes on from there.
    """

    seed: np.random.SeedSequence  # that it was last started with
    pace: Pace

    def __init__(self, configuration: Configuration, alike: Sequence[bool] | bool) -> None:
        """`alike` says of each group whether its agents are known to be all the same."""
        self.configuration, self.population = configuration, configuration.population
        self.holdings = np.zeros((self.population.agents, self.population.goods + 1))
        self.groups = self.population.groups(alike)
        self.encounters = 0
        self.collector: Callable[[Floats], None] | None = None  # is shown all snapshots

    @abstractmethod
    def start(self, holdings: Floats, seed: np.random.SeedSequence) -> None:
        """Begin again. What follows depends on these holdings and this seed alone."""

    def reset(self) -> None:
        """Get ready for a burn-in from where it stands, and count its encounters from zero."""
        self.encounters = 0

    def snapshots(self, count: int, spacing: int, free: bool = False) -> Floats:
        """Trade on, and return the holdings after each of `count` runs of `spacing` encounters.

        This is the quick way to the steady state. Runs may be rounded up, and spells of free trade
        may come between them. With `free`, nothing that can be lifted holds trade back.
        """
        return self._collected(self._snapshots(count, spacing, free))

    def trade(self, encounters: int, free: bool = False) -> None:
        self.snapshots(1, encounters, free)

    def trajectory(self, count: int, steps: float) -> Floats:
        """Return `count` snapshots that are exactly so many steps of its own rules apart."""
        return self._collected(self._trajectory(count, steps))

    def transfer(self, agents: ArrayLike, amounts: ArrayLike) -> None:
        """Give each of these agents its row of amounts from outside, or take what is negative.

        Raises ValueError, and changes nothing, if they could not hold the outcome.
        """
        population = self.population
        after = self.holdings.copy()
        np.add.at(after, np.asarray(agents), amounts)
        if not (np.isfinite(after) & (after >= population.floor_of)).all():
            raise ValueError(
                "a transfer must leave every holding finite, and on or above its floor"
            )
        if not in_whole_units(amounts, population.units).all():
            raise ValueError("a transfer must be in whole units where the holdings are")
        self._hold(after)

    @abstractmethod
    def drift(self, before: Floats, sample: Callable[[], Floats]) -> Status | None:
        """Return a status if it has drifted from `before`. `sample` gives snapshots since then."""

    def check_moving(self) -> None:  # noqa: B027
        """Raise Unsound if it has stopped trading."""

    def twin(self) -> Twin | None:
        """Return a twin if the economy may have slow parts that nothing declares, or else None."""
        return None

    def end(self) -> dict[str, str | None]:
        """Release what `start` took, and return digests of files that its trial did not read."""
        return {}

    @abstractmethod
    def _snapshots(self, count: int, spacing: int, free: bool) -> Floats: ...

    @abstractmethod
    def _trajectory(self, count: int, steps: float) -> Floats: ...

    def _collected(self, snapshots: Floats) -> Floats:
        if self.collector:
            self.collector(snapshots)
        return snapshots

    def _hold(self, holdings: Floats) -> None:
        self.holdings[:] = holdings
