"""What every kind of agent has, and what a kind must tell the simulator."""

from abc import abstractmethod
from collections.abc import Callable
from enum import IntEnum
from typing import Annotated, Any, ClassVar, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from actors.section import Real, Section, Whole
from analysis.arrays import Flags, Floats

LEAST_EXPONENT, MOST_EXPONENT = 1e-3, 1e6  # past these, shares leave the range of floats
Exponent = Annotated[Real, Field(ge=LEAST_EXPONENT, le=MOST_EXPONENT)]


class Anchor(IntEnum):
    """An anchor is what a utility depends on besides the outcome."""

    NONE = 0
    OWN = 1  # the agent's holding before the encounter
    NEIGHBOURS = 2  # the mean holding of its neighbours on the ring


class Factor(NamedTuple):
    """A factor is one good's part in a utility. For an amount x above `floor`, it is

        x ** (exponent - 1) * exp(slope * x) * weight(x).

    The weight is optional. It must be bounded, and must only rise or only fall. It is given twice,
    as plain functions that Numba can compile:

        log_weight(p, q, x, anchor)
        acceptance(p, q, x, anchor, room, _)   weight(x) / (a bound on it over 0 <= x <= room)

    A weight of both goods at once sits on the factor of good 1, and has an `envelope`. It must rise
    in both goods. With s = x / room for each good, `envelope` gives a constant c of the two rooms
    such that c * s1 ** p + (1 - c) * s2 ** p, suitably scaled, lies above the goods' whole utility:

        log_weight(p, q, x1, x2)
        envelope(p, room1, room2)
        acceptance(p, c, x1, x2, room1, room2)   the utility over its scaled envelope
    """

    exponent: float
    floor: float = 0.0
    slope: float = 0.0
    p: float = 0.0
    q: float = 0.0
    anchor: Anchor = Anchor.NONE
    log_weight: Callable[..., float] | None = None
    acceptance: Callable[..., float] | None = None
    envelope: Callable[..., float] | None = None


class LikePairDraw(NamedTuple):
    """This is a quicker exact draw for two agents whose factors are the same.

    `draw` is a routine on a record of `kernels.pair_rules`, which finds the Beta laws that it asked
    for in `pair.sampler.own_law`.
    """

    draw: Callable[[Any], float]
    laws: tuple[tuple[float, float], ...] = ()


class Agents(Section):
    """One of a spec's `[[agents]]`: some agents of one kind."""

    runs_code: ClassVar[bool] = False  # whether it holds a user's code
    own_rule: ClassVar[bool] = False  # whether its agents meet by a rule, and not by utilities

    kind: str
    count: Annotated[Whole, Field(gt=0)]

    def check(self, goods: int) -> None:
        """Raise ValueError, as "key: cause; fix", if they cannot hold this many goods."""

    def identity(self, goods: int) -> dict[str, Any]:
        """Describe what they do, in a form that is the same however the spec put it."""
        return self.model_dump(mode="json")

    @property
    def uniform(self) -> bool:
        """Whether they are all alike."""
        return True

    @property
    def reach(self) -> int:
        """How many ring neighbours on each side an agent watches, and so does not trade with."""
        return 0


class Group(Agents):
    """Agents who have a utility. The last axis of holdings is money, good 1, ..."""

    allowed_goods: ClassVar[range] = range(1, 3)
    alpha_per_good: ClassVar[bool] = True

    eta: Exponent = 3.0
    alpha: Exponent | tuple[Exponent, ...] = 3.0
    price_band: tuple[Real, Real] | None = None

    @model_validator(mode="after")
    def _band_is_ordered(self) -> Self:
        if self.price_band and not 0 <= self.price_band[0] < self.price_band[1]:
            raise ValueError("price_band: write [low, high] with 0 <= low < high")
        return self

    def check(self, goods: int) -> None:
        if goods not in self.allowed_goods:
            least, most = self.allowed_goods[0], self.allowed_goods[-1]
            allowed = f"{least}" if least == most else f"{least} to {most}"
            raise ValueError(
                f"kind: {self.kind} agents take {allowed} goods beside money but the grid has "
                f"{goods}; change the grid's G1, G2, ... or the kind"
            )
        if isinstance(self.alpha, tuple):
            if not self.alpha_per_good:
                raise ValueError(f"alpha: {self.kind} agents have one exponent; give one number")
            if len(self.alpha) != len(self.powered_goods(goods)):
                raise ValueError(
                    f"alpha: the list has {len(self.alpha)} exponents for "
                    f"{len(self.powered_goods(goods))} goods that take one; give one number, or "
                    "one for each"
                )
        if self.price_band and goods != 1:
            raise ValueError("price_band: a price needs exactly one good; remove the band or G2")

    def powered_goods(self, goods: int) -> range:
        """Return the goods to which `alpha` applies."""
        return range(1, goods + 1)

    def exponents(self, goods: int) -> Floats:
        """Return eta and then alpha for each good, with 1 for a good that has no exponent."""
        exponents = np.ones(goods + 1)
        exponents[0] = self.eta
        exponents[self.powered_goods(goods)] = self.alpha
        return exponents

    def identity(self, goods: int) -> dict[str, Any]:
        return super().identity(goods) | {"alpha": Group.exponents(self, goods)[1:].tolist()}

    def members(self, goods: int, most: int | None = None) -> list["Group"]:
        """Return the same agents as uniform groups, or an even sample of `most` such groups."""
        return [self]

    @property
    def factored(self) -> bool:
        """Whether `factors` are the whole of every agent's utility."""
        return True

    def pure_power(self, goods: int) -> bool:
        """Whether each agent's utility is a power of each holding, and nothing more."""
        plain = all(factor == Factor(factor.exponent) for factor in self.factors(goods))
        return plain and not self.runs_code

    @property
    def takes_average(self) -> bool:
        """Whether the utility looks at the mean holdings of its whole economy."""
        return False

    @abstractmethod
    def log_utility_of(self, new: Floats, old: Floats, neighbours: Floats) -> Floats:
        """Return the log of an outcome's stated utility, against which the draws are tested."""

    @abstractmethod
    def factors(self, goods: int) -> list[Factor]:
        """Return the utility as the kernels take it: a factor for each good, with money first."""

    def address(self, goods: int) -> int:
        """Return the address of the compiled log of what `factors` leave out, or 0 if nothing."""
        return 0

    def numbers(self, goods: int) -> Floats:
        """Return the parameters of the function at `address`, or else the exponents.

        There is one row for the whole group, or one for each agent.
        """
        return self.exponents(goods)[None]

    def conditional(self, goods: int) -> bool:
        """Whether the utility looks at more than the agent's own outcome."""
        return any(factor.anchor for factor in self.factors(goods))

    def admits(self, holdings: Floats) -> Flags:
        """Whether each agent's utility is above zero at its row, which clears the floors."""
        return np.ones(len(holdings), bool)

    def proposed_exponents(self, typical: Floats, bounded: bool) -> Floats:
        """Return the exponents of the power law from which the group's outcomes are proposed.

        They suit agents who hold about `typical`. If the utility over the proposal is to be
        `bounded`, they are no higher than those with which the utility falls to zero.
        """
        goods = len(typical) - 1
        if self.factored:
            return np.array([factor.exponent for factor in self.factors(goods)])
        return self.numbers(goods).min(axis=0)  # each agent has exponents of its own

    def own_draw(self) -> Callable[..., None] | None:
        """Return a function that writes the draw for this group's pairs, if the usual one cannot.

        `actors.pair_rules` calls it with the `Rules`, the pair's record and the two `GroupRules`.
        """
        return None

    def like_pair_draw(self, goods: int) -> LikePairDraw | None:
        """Return a quicker draw for two agents of this group, if the kind has one."""
        return None

    def log_partition(self, values: Floats) -> Floats | None:
        """Return the log of the integral of utility * exp(-values . holdings), if it is known.

        Up to a constant, this is minus the free energy of one agent. It is infinite or NaN where
        the integral diverges. It serves the exact answer alone and never a reading.
        """
        return None


def power_law(holdings: Floats, exponents: Floats) -> Floats:
    """Return the log of the Cobb-Douglas utility."""
    return ((exponents - 1) * np.log(holdings)).sum(axis=-1)
