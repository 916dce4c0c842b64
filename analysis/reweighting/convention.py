"""What reweighted values rest on, as holdings fix each of them only up to a constant."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from analysis.summary import Numbers

KEY = "reweighting"  # under which the summary has this, with the numbers of the test of one law


class Convention(NamedTuple):
    """How the constants were set. It is empty for values that a meter read."""

    applies: bool = False
    powers: Mapping[str, Numbers] = {}  # the nearest power law of each good
    by_agent: bool = False  # whether agents were followed one by one
    origin: list[float] | float = 0.0  # the totals at which every agent is on the floor
    units: tuple[float, ...] = ()  # what a whole unit of each good is worth, or 0
    floors: Mapping[str, float] = {}  # of the goods whose holdings show one above that stated

    @property
    def numbers(self) -> Numbers:
        """The convention as the summary has it."""
        return {
            "strata": "agents" if self.by_agent else "groups",
            "powers": dict(self.powers),
            "origin": self.origin,
            "units": list(self.units),
            "floors": dict(self.floors),
        }

    @property
    def arbitrary(self) -> list[str]:
        """The goods whose utility is not seen to be a power, so their constant means nothing."""
        return [good for good, power in self.powers.items() if not power["fits"]]

    @property
    def why_arbitrary(self) -> str:
        unfit = [good for good in self.arbitrary if self.powers[good]["fits"] is False]
        few = [good for good in self.arbitrary if good not in unfit]
        reasons = []
        if unfit:
            reasons.append(f"no power law fits {' or '.join(unfit)}")
        if few:
            reasons.append(
                f"holdings of {' and '.join(few)} take too few values to fit a power law"
            )
        return ", and ".join(reasons)


def convention_of(summary: Mapping[str, Any]) -> Convention:
    """Read the convention back from a summary."""
    numbers = summary[KEY]
    if numbers is None:
        return Convention()
    return Convention(
        applies=True,
        powers=numbers["powers"],
        by_agent=numbers["strata"] == "agents",
        origin=numbers["origin"],
        units=tuple(numbers["units"]),
        floors=numbers["floors"],
    )
