"""The tests that say nothing of reweighted values. Each gives the reason, and decides nothing."""

from typing import Any

import numpy as np

from analysis.summary import Convention
from analysis.verdicts import concavity, fluctuations, meters, path, pure_money
from analysis.verdicts.base import BY_CONSTRUCTION, MOOT, Evidence, Finding, Test
from analysis.words import with_error


def _pure_money(evidence: Evidence) -> Finding:
    read, noise = evidence.surface.readings, evidence.surface.noise
    sentence = "Pure money is not judged, as it rests on the convention for the constant"
    if noise is None or not evidence.agents:
        return pure_money.TEST.moot(f"{sentence}.")
    assert evidence.reweighting
    floors = Convention.of(evidence.reweighting.numbers).floors
    money = read.totals[:, 0] / evidence.agents
    if "M" in floors:
        money = (read.totals + read.origin)[:, 0] / evidence.agents - floors["M"]
    etas = read.values[:, 0] * money
    eta, error = float(etas.mean()), float(np.linalg.norm(money @ noise[:, 0]) / len(read))
    above = ", with M counted from the floor," if np.any(read.origin) or "M" in floors else ""
    return pure_money.TEST.moot(
        f"{sentence}: beta M / N{above} runs from {etas.min():.4g} to {etas.max():.4g}, with a "
        f"mean of {with_error(eta, error)}.",
        eta=eta,
        eta_err=error,
    )


def _moot(test: Test, sentence: str, outcome: str = BY_CONSTRUCTION, **numbers: Any) -> Test:
    return test._replace(judge=lambda _: test.moot(sentence, outcome, **numbers), informative=False)


PATH = _moot(
    path.TEST, "Path independence holds by construction under one law, and is no evidence."
)
CONCAVITY = _moot(
    concavity.TEST,
    "Concavity holds by construction, as a variance is positive, and is no evidence.",
)
PURE_MONEY = pure_money.TEST._replace(judge=_pure_money, informative=False)
METERS = _moot(meters.TEST, "Meter independence does not arise, as no meter agents trade.", MOOT)
FLUCTUATIONS = _moot(
    fluctuations.TEST,
    "Holdings fluctuate as S says by construction, as S was found from them.",
    ratio=None,
    ratio_err=None,
    size=None,
    totals={},
    ratios={},
)
