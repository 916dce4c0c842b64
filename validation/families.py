"""Families of agents who follow one rule of exchange, half with a zeroth law and half without.

Each is measured with two references. One that is supported is then really joined to a third member
of its family, to see whether its temperature misleads by more than its verdict allowed.
"""

import os
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any, NamedTuple

import numpy as np

import sweep
from actors.actor import Actor
from actors.contact.task import ContactJob, ContactResult, ContactTask
from analysis.arrays import Floats
from analysis.words import percent
from sweep.spec.schema import configuration_of
from validation.checks import Rows

SOURCE = """
import math


def savers(a, b, rng, keep_a, keep_b):
    pot = (1 - keep_a) * a + (1 - keep_b) * b
    new = keep_a * a + rng.random() * pot
    return new, a + b - new


def angle(a, b, rng, omega_a, omega_b, bias):
    if rng.random() < (bias if a > b else 1 - bias):
        return a + omega_b * b, b - omega_b * b
    return a - omega_a * a, b + omega_a * a


def yard_sale(a, b, rng, tax_a, tax_b, stake):
    bet = stake * min((1 - tax_a) * a, (1 - tax_b) * b)
    gain = (tax_b * b - tax_a * a) / 2 + (bet if rng.random() < 0.5 else -bet)
    return a + gain, b - gain


def givers(a, b, rng, gift_a, gift_b):
    gain = gift_b * b * rng.random() - gift_a * a * rng.random()
    return a + gain, b - gain


def coins(a, b, rng, chance_a, chance_b):
    toss = 2 * rng.random()
    if toss < chance_a and a >= 1:
        return a - 1, b + 1
    if 2 - toss < chance_b and b >= 1:
        return a + 1, b - 1
    return a, b


def metropolis(a, b, rng, eta_a, eta_b, burden):
    new = (a + b) * rng.random()
    ratio = (new / a) ** (eta_a - 1) * ((a + b - new) / b) ** (eta_b - 1)
    ratio *= math.exp(burden * (eta_a - eta_b) * (a - new))
    return (new, a + b - new) if rng.random() < ratio else (a, b)


def bullies(a, b, rng, keep_a, keep_b, edge):
    pot = (1 - keep_a) * a + (1 - keep_b) * b
    share = (1 - edge) * rng.random() + (edge if a > b else 0.0)
    new = keep_a * a + share * pot
    return new, a + b - new


def charity(a, b, rng, keep_a, keep_b, alms):
    pot = (1 - keep_a) * a + (1 - keep_b) * b
    new = keep_a * a + rng.random() * pot
    other = a + b - new
    gift = alms * (1 - keep_b) * other if b > a else -alms * (1 - keep_a) * new
    return new + gift, other - gift
"""
_FAMILIES, _PRECISION = 60, 0.005
_LEVELS = (0.5, 0.7, 1.0, 1.4, 2.0)  # of the mean holding
_SURE = 3  # errors of a simulated contact, which are allowed beside the verdict's bound

# The temperature, from the mean holding, the traits of the groups, the first reference's, and the
# shared parameter.
Temperature = Callable[[Floats, Floats, float, float], Floats]


class Family(NamedTuple):
    rule: str
    trait: str
    span: tuple[float, float]  # of the trait, at whose ends the two references are
    shared: tuple[str, float, float] | None = None  # a parameter, and its range
    temperature: Temperature | None = None  # if there is a zeroth law
    groups: int = 1
    unit: float = 1.0  # of the mean holding


def _linear(mean: Floats, rates: Floats, first: float, _: float = 0) -> Floats:
    """Where each agent stakes a share of what it has, all stake the same at rest."""
    return mean / np.mean(1 / rates) / first


def _of_savers(mean: Floats, keeps: Floats, first: float, _: float) -> Floats:
    return _linear(mean, 1 - keeps, 1 - first)


def _of_coins(mean: Floats, chances: Floats, first: float, _: float) -> Floats:
    """Holdings are geometric, and each agent pays with the same probability at rest."""
    solvent = chances[0] * mean / (1 + mean) / first
    return solvent / (1 - solvent)


def _of_metropolis(mean: Floats, etas: Floats, first: float, burden: float) -> Floats:
    """The utility is x^(eta - 1) exp(-burden eta x), so the mean is eta / (beta + burden eta)."""
    beta = etas[0] / mean - burden * etas[0]
    return first / (beta + burden * first)


_LAWFUL = [
    Family("savers", "keep", (0.0, 0.9), None, _of_savers, groups=3),
    Family("angle", "omega", (0.6, 0.1), ("bias", 0.5, 0.5), _linear, groups=2),
    Family("yard_sale", "tax", (0.2, 0.03), ("stake", 0.1, 0.3), _linear, groups=2),
    Family("givers", "gift", (0.9, 0.15), None, _linear),
    Family("coins", "chance", (1.0, 0.6), None, _of_coins, unit=0.8),
    Family("metropolis", "eta", (1.0, 4.0), ("burden", 0.0, 0.1), _of_metropolis),
]
_LAWLESS = [
    Family("angle", "omega", (0.7, 0.05), ("bias", 0.5, 0.6)),
    Family("bullies", "keep", (0.0, 0.9), ("edge", 0.0, 0.1)),
    Family("charity", "keep", (0.0, 0.9), ("alms", 0.0, 0.3)),
]


class Found(NamedTuple):
    family: Family
    verdict: str
    errors_off: list[float]  # of each temperature, where the truth is known
    miss: float = 0.0  # of the contact that was predicted, as a share of its bound


def _spec(family: Family, traits: Floats, shared: float, agents: int, seed: int) -> dict[str, Any]:
    common = {family.shared[0]: shared} if family.shared else {}
    group = {"kind": "rule", "rule": f"families.py:{family.rule}", "source": SOURCE}
    group |= {"count": agents // len(traits)}
    return {
        "agents": [group | {"parameters": common | {family.trait: x}} for x in traits.tolist()],
        "grid": {"M": [round(agents * family.unit * level) for level in _LEVELS]},
        "meter": {"references": [{family.trait: x} for x in family.span]},
        "run": {"seed": seed, "precision": _PRECISION},
    }


def _run(keys: dict[str, Any], folder: str) -> sweep.Result:
    result = sweep.run(keys, folder, workers=1, figures=False, progress=False)
    assert isinstance(result, sweep.Result)
    return result


def _miss(results: list[sweep.Result], totals: list[float], seed: int) -> float:
    """Join two economies, and return the prediction's miss as a share of what is allowed."""
    starts = [(result, {"M": total}) for result, total in zip(results, totals, strict=True)]
    predicted = sweep.contact(*starts).outcome["M"].iloc[0]
    configurations = [configuration_of(result.spec) for result in results if result.spec]
    job = ContactJob(configurations, [np.array([x]) for x in totals], [0], _PRECISION / 2, 1e9)
    joined = ContactTask(seed).run(job, Actor())
    assert isinstance(joined, ContactResult), joined
    bound = (results[0].summary["within"] or 0.0) + _SURE * joined.errors[0, 0] / predicted
    return float(abs(joined.totals[0, 0] / predicted - 1) / bound)


def _measured(seed: int) -> Found:
    random, kinds = np.random.default_rng(seed), _LAWLESS if seed % 2 else _LAWFUL
    family = kinds[seed // 2 % len(kinds)]
    first, last = family.span
    shared = 0.0
    if family.shared:  # small departures are the hardest to find, so they are drawn most
        _, low, high = family.shared
        shared = low + (high - low) * random.uniform(0.1, 1) ** 2
    agents = 6 * int(random.integers(100, 400))
    traits = first + (last - first) * random.uniform(0.4, 0.6, family.groups)
    third = first + (last - first) * random.uniform(0.25, 0.75, 1)

    with tempfile.TemporaryDirectory() as folder:
        result = _run(_spec(family, traits, shared, agents, seed), f"{folder}/first")
        found = Found(family, result.summary["verdict"], [])
        table = result.entropy.dropna(subset="temperature")
        if family.temperature:
            truth = family.temperature(table["M"].to_numpy() / agents, traits, first, shared)
            off = (table["temperature"] - truth) / table["temperature_err"]
            found = found._replace(errors_off=off.abs().tolist())
        if found.verdict == "supported":
            partner = _run(_spec(family, third, shared, agents, seed), f"{folder}/third")
            totals = [float(round(agents * family.unit * share)) for share in (1.3, 0.75)]
            found = found._replace(miss=_miss([result, partner], totals, seed))
    sentence = result.summary["verdict_sentence"]
    worst = max(found.errors_off, default=0.0)
    print(
        seed, family.rule, f"{shared:.3f} {worst:.1f} {found.miss:.2f}", sentence, file=sys.stderr
    )
    return found


def _row(name: str, found: list[Found], lawful: bool) -> tuple[dict[str, str], bool]:
    row = {"rule": name, "zeroth law": "yes" if lawful else "no"}
    for verdict in ("supported", "undecided", "refuted"):
        row[verdict] = str(sum(one.verdict == verdict for one in found))
    off = np.array([x for one in found for x in one.errors_off])
    miss = max(one.miss for one in found)
    row["within two errors"] = f"{percent(np.mean(off < 2))} of {len(off)}" if lawful else "-"
    row["largest miss over its bound"] = f"{miss:.2f}"
    return row, miss <= 1 and not (lawful and int(row["refuted"]))


def families() -> Rows:
    """None with a zeroth law is refuted, and 92% of their temperatures are within two errors. Each
    that is supported predicts a contact to within its bound. FIRST_SEED draws others."""
    first = int(os.environ.get("FIRST_SEED", 14000))
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        every = list(pool.map(_measured, range(first, first + _FAMILIES)))
    for family in [*_LAWFUL, *_LAWLESS]:
        found = [one for one in every if one.family == family]
        yield _row(family.rule, found, family in _LAWFUL)
    lawful = [one for one in every if one.family in _LAWFUL]
    row, met = _row("all", lawful, True)
    yield row, met and bool(np.mean([x < 2 for one in lawful for x in one.errors_off]) >= 0.92)
