"""The tests that say nothing of reweighted values. Each gives the reason, and decides nothing."""

from typing import Any

import numpy as np

from analysis.estimators.chi_square import ChiSquare
from analysis.verdicts import concavity, fluctuations, meters, path, pure_money
from analysis.verdicts.base import BY_CONSTRUCTION, Evidence, Finding, Test, with_error


def _moot(sentence: str, outcome: str = "does not apply", **numbers: Any) -> Finding:
    numbers = ChiSquare()._asdict() | numbers
    return Finding(None, sentence, numbers, tested=False, applies=False, outcome=outcome)


def _pure_money(evidence: Evidence) -> Finding:
    read, noise = evidence.surface.readings, evidence.surface.noise
    sentence = "Pure money is not judged, as it rests on the convention for the constant"
    if noise is None or not evidence.agents:
        return _moot(f"{sentence}.")
    money = read.totals[:, 0] / evidence.agents
    etas = read.values[:, 0] * money
    eta, error = float(etas.mean()), float(np.linalg.norm(money @ noise[:, 0]) / len(read))
    above = ", with M counted from the floor," * bool(np.any(read.origin))
    return _moot(
        f"{sentence}: beta M / N{above} runs from {etas.min():.4g} to {etas.max():.4g}, with a "
        f"mean of {with_error(eta, error)}.",
        eta=eta,
        eta_err=error,
    )


def _in_place_of(test: Test, finding: Finding) -> Test:
    return test._replace(judge=lambda _: finding)


PATH = _in_place_of(
    path.TEST,
    _moot(
        "Path independence holds by construction under one law, and is no evidence.",
        BY_CONSTRUCTION,
    ),
)
CONCAVITY = _in_place_of(
    concavity.TEST,
    _moot(
        "Concavity holds by construction, as a variance is positive, and is no evidence.",
        BY_CONSTRUCTION,
    ),
)
PURE_MONEY = pure_money.TEST._replace(judge=_pure_money)
METERS = _in_place_of(
    meters.TEST, _moot("Meter independence does not arise, as no meter agents trade.")
)
FLUCTUATIONS = _in_place_of(
    fluctuations.TEST,
    _moot(
        "Holdings fluctuate as S says by construction, as S was found from them.",
        BY_CONSTRUCTION,
        **dict.fromkeys(["ratio", "ratio_err", "size"]),
        totals={},
        ratios={},
    ),
)
