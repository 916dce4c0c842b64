"""Predict the outcome of contact from measured surfaces, and simulate it as a check."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from actors.actor import Actor
from actors.job import Visit
from actors.joined import simulate_contact
from actors.rules import check_can_meet
from actors.status import OK, Unsound
from analysis.analyse import surface_of
from analysis.errors import InputError
from analysis.predictions.contact import Contact
from analysis.predictions.contact import contact as predict_contact
from analysis.readings import Floats, total_name
from sweep.errors import RunError
from sweep.results.result import Result
from sweep.schedule.plan import job_of

_TOTALS_PRECISION = 5e-4
_VALUES_PRECISION = 1e-3
_MOST_GROUPS = 255


def contact(
    *economies: tuple[Result, Mapping[str, float]],
    goods: Sequence[str] = (),
    simulate: bool = False,
    seed: int = 0,
) -> Contact:
    """Put two or more (result, totals) in contact, exchanging money and any `goods` such as "G1".

    With `simulate`, the joined economies are also simulated, and read with their own meters.
    """
    if len(economies) < 2:
        raise InputError("contact takes two or more economies; give each as (result, totals)")
    exchanged = {0}
    for name in [goods] if isinstance(goods, str) else goods:
        if not (match := re.fullmatch(r"M|G([1-9])", name.strip().upper())):
            raise InputError(f"goods: got {name!r}; name them as G1, G2, ...")
        exchanged.add(int(match[1] or 0))
    results = [result for result, _ in economies]
    starts = [surface_of(result).state(totals) for result, totals in economies]
    outcome = predict_contact([surface_of(result) for result in results], starts, sorted(exchanged))
    if not simulate:
        return outcome
    rows = _simulate(results, starts, sorted(exchanged), seed)
    return replace(outcome, simulated=pd.DataFrame(rows, outcome.outcome.index))


def _simulate(
    results: list[Result], starts: list[Floats], goods: list[int], seed: int
) -> list[dict[str, float]]:
    if seed < 0:
        raise InputError(f"seed: got {seed}; give 0 or more")
    jobs = []
    for result in results:
        if result.spec is None:
            raise InputError(
                f"{result.name} has no spec, so it cannot be simulated; use a run's folder"
            )
        jobs.append(replace(job_of(result.spec), seed=seed))
    groups = [group for job in jobs for group in job.economy.groups]
    try:
        check_can_meet(groups, 2)
    except ValueError:
        raise InputError(
            "these economies' agents cannot be mixed; predict without simulating"
        ) from None
    if len(groups) > _MOST_GROUPS:
        raise InputError(f"over {_MOST_GROUPS} groups cannot be joined; predict without simulating")
    try:
        designs, budget = [job.economy for job in jobs], max(job.budget for job in jobs)
        totals, errors = simulate_contact(designs, starts, goods, seed, _TOTALS_PRECISION, budget)
        rows = []
        for k, (result, job) in enumerate(zip(results, jobs, strict=True)):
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
