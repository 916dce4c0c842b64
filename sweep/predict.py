"""Predict the outcome of contact from measured surfaces, and simulate it as a check."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from actors.actor import Actor
from actors.job import Job, Visit
from actors.joined import simulate_contact
from actors.status import OK, Unsound
from analysis.analyse import surface_of
from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.predictions.agreement import agreement
from analysis.predictions.caveats import caveats_of, warn
from analysis.predictions.contact import Contact
from analysis.predictions.contact import contact as predict_contact
from analysis.readings import total_name
from sweep.errors import RunError
from sweep.results.result import Result
from sweep.schedule.plan import job_of

_TOTALS_PRECISION = 5e-4
_BANDED_PRECISION = 5e-3  # wealth crosses a band hundreds of times more slowly
_VALUES_PRECISION = 1e-3
_MOST_GROUPS = 255
_NO_PRICE = "Money alone has no price, so agents with a band pass none; exchange G1 as well."


def contact(
    *economies: tuple[Result, Mapping[str, float]],
    goods: Sequence[str] = (),
    simulate: bool = False,
    seed: int = 0,
    progress: bool = True,
    bands: bool = False,
) -> Contact:
    """Predict where economies end up when they can trade with each other.

    Parameters
    ----------
    *economies : two or more pairs of a `Result` and its totals at the start
    goods : those that are exchanged beside money, as in ["G1"]
    simulate : whether to run the joined economies too, and compare
    seed, progress : for that simulation
    bands : whether the agents' price bands apply between the economies in that simulation

    Returns
    -------
    A `Contact`, whose `outcome` has a row for each economy.

    Examples
    --------
    >>> met = sweep.contact((result, {"M": 350, "G1": 200}), (result, {"M": 150, "G1": 200}))
    >>> met.outcome["M"].round().tolist()
    [250.0, 250.0]
    """
    if len(economies) < 2:
        raise InputError("contact takes two or more economies; give each as (result, totals)")
    if bands and not simulate:
        raise InputError("bands: a prediction knows nothing of them; simulate the contact too")
    exchanged = {0}
    for name in [goods] if isinstance(goods, str) else goods:
        if not (match := re.fullmatch(r"M|G([1-9])", str(name).strip().upper())):
            raise InputError(f"goods: got {name!r}; name them as G1, G2, ...")
        exchanged.add(int(match[1] or 0))
    results = [result for result, _ in economies]
    starts = [surface_of(result).state(totals) for result, totals in economies]
    outcome = predict_contact([surface_of(result) for result in results], starts, sorted(exchanged))
    caveats = list(dict.fromkeys(caveat for result in results for caveat in caveats_of(result)))
    outcome = replace(outcome, warnings=(*caveats, *outcome.warnings))
    warn(list(outcome.warnings))
    if not simulate:
        return outcome

    def tell(news: str) -> None:
        if progress:
            print(news, file=sys.stderr, flush=True)

    jobs = _jobs(results, seed)
    if bands and not any(job.economy.banded for job in jobs):
        raise InputError("bands: no agent has a price band; leave this out")
    if bands and any(job.economy.goods != 1 for job in jobs):
        raise InputError("bands: a price needs exactly one good in each economy; leave this out")
    rows = _simulate(results, jobs, starts, sorted(exchanged), tell, bands)
    simulated = pd.DataFrame(rows, outcome.outcome.index)
    verdict = agreement(outcome, simulated, [job.economy.agents for job in jobs])
    if bands and exchanged == {0}:
        verdict = verdict._replace(sentence=f"{verdict.sentence} {_NO_PRICE}")
    return replace(outcome, simulated=simulated, agreement=verdict)


def job_to_simulate(result: Result, seed: float, instead: str) -> Job:
    """Raises InputError, ending with `instead`, if the economy cannot meet an outside party."""
    if not (isinstance(seed, Real) and seed >= 0 and seed % 1 == 0):
        raise InputError(f"seed: got {seed!r}; give a whole number, 0 or more")
    if result.spec is None:
        raise InputError(
            f"{result.name} has no spec, so it cannot be simulated; use a run's folder"
        )
    if result.spec.economy.model:
        raise InputError(
            f"{result.name} is a model, whose holdings cannot be changed from outside; {instead}"
        )
    return replace(job_of(result.spec), seed=int(seed))


def _jobs(results: list[Result], seed: float) -> list[Job]:
    jobs = [job_to_simulate(result, seed, "predict without simulating") for result in results]
    for result, job in zip(results, jobs, strict=True):
        if job.economy.reweighted:
            raise InputError(
                f"{result.name} was read by reweighting, which cannot read one state alone; "
                "predict without simulating"
            )
    if sum(len(job.economy.groups) for job in jobs) > _MOST_GROUPS:
        raise InputError(f"over {_MOST_GROUPS} groups cannot be joined; predict without simulating")
    return jobs


def _simulate(
    results: list[Result],
    jobs: list[Job],
    starts: list[Floats],
    goods: list[int],
    tell: Callable[[str], None],
    bands: bool,
) -> list[dict[str, float]]:
    try:
        designs, budget = [job.economy for job in jobs], max(job.budget for job in jobs)
        precision = _BANDED_PRECISION if bands else _TOTALS_PRECISION
        totals, errors = simulate_contact(
            designs, starts, goods, jobs[0].seed, precision, budget, tell, bands
        )
        rows = []
        for k, (result, job) in enumerate(zip(results, jobs, strict=True)):
            tell(f"Reading economy {k + 1} of {len(jobs)}, {result.name}, with its meter")
            end = starts[k].copy()
            end[goods] = totals[k]
            # The replica is one that no run can have, so the reading is new.
            visit = Visit(tuple(end), 2**31 + k, 0, job.meter.exponent, _VALUES_PRECISION)
            if (reading := Actor().measure(job, visit)).status != OK:
                raise Unsound(reading.status)
            # An error in the totals moves each value by about the same share.
            share = np.zeros(len(end))
            share[goods] = errors[k] / totals[k]
            covariance = reading.covariance + np.diag((share * reading.values) ** 2)
            row = surface_of(result).report(end, reading.values, covariance)
            rows.append(
                row | {f"{total_name(g)}_err": e for g, e in zip(goods, errors[k], strict=True)}
            )
    except Unsound as why:
        raise RunError(f"the joined simulation gave no sound outcome ({why})") from None
    return rows
