"""What reweighting brings for its own tests."""

from collections.abc import Sequence
from typing import NamedTuple

from analysis.reweighting.convention import Convention
from analysis.reweighting.sampling.reversal import Asymmetry
from analysis.reweighting.tilt import Straightness
from analysis.verdicts.evidence import Evidence


class HoldingsEvidence(NamedTuple):
    """What values that came from holdings alone rest on."""

    straightness: Straightness | None
    convention: Convention
    lack: tuple[str, str]  # why there is no `straightness`, and what to do
    asymmetry: Asymmetry | tuple[str, str] | None = None  # or why there is none, if not for `lack`
    gaps: Sequence[list[list[float]]] = ()  # the pairs of points whose holdings do not overlap
    live: bool = False  # whether the economy was run here, and not recorded


def holdings_evidence(evidence: Evidence) -> HoldingsEvidence:
    assert isinstance(evidence.of_the_method, HoldingsEvidence)
    return evidence.of_the_method
