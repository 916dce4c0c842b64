"""The record of what steering has decided so far in a run of several rounds."""

from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class SteeringState:
    """The grid levels and the effort that steering has added to a spec, and its reasons.

    It is not among the spec's keys: a run that starts again from those makes the same decisions.
    """

    levels: dict[str, list[float]] = field(default_factory=dict)  # those added, by total's name
    # For each test, the factor by which its readings have more weight than the spec asks for.
    efforts: dict[str, float] = field(default_factory=dict)
    decisions: list[str] = field(default_factory=list)  # one for each round after the first
    stopped: str = ""  # why steering stopped; empty while it goes on

    @property
    def round(self) -> int:
        return 1 + len(self.decisions)

    @property
    def lines(self) -> list[str]:
        """A sentence for each decision, and a last one that says why steering stopped."""
        lines = [f"Round {k} {words}." for k, words in enumerate(self.decisions, 2)]
        if self.stopped:
            lines.append(f"Stopped after round {self.round}, as {self.stopped}.")
        return lines

    def then(self, decision: str, **changes: Any) -> "SteeringState":
        """Return the next round's state. `decision` completes a sentence such as "Round 2 ..."."""
        return replace(self, decisions=[*self.decisions, decision], stopped="", **changes)

    def stop(self, why: str) -> "SteeringState":
        return replace(self, stopped=why)
