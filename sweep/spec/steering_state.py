"""What steering has added to a spec so far. It is no part of the spec's keys: a run that starts
again from those comes to the same decisions."""

from dataclasses import dataclass, field, replace
from typing import Any


@dataclass(frozen=True)
class SteeringState:
    levels: dict[str, list[float]] = field(default_factory=dict)  # added to each total
    # By test: the factor by which the readings that it rests on have more weight than the spec's.
    efforts: dict[str, float] = field(default_factory=dict)
    decisions: list[str] = field(default_factory=list)  # one for each round after the first
    stopped: str = ""  # why

    @property
    def round(self) -> int:
        return 1 + len(self.decisions)

    @property
    def lines(self) -> list[str]:
        lines = [f"Round {k} {words}." for k, words in enumerate(self.decisions, 2)]
        return lines + [f"Stopped after round {self.round}, as {self.stopped}."] * bool(
            self.stopped
        )

    def then(self, decision: str, **changes: Any) -> "SteeringState":
        """`decision` follows the words "Round 2"."""
        return replace(self, decisions=[*self.decisions, decision], stopped="", **changes)

    def stop(self, why: str) -> "SteeringState":
        return replace(self, stopped=why)
