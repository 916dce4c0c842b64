"""Predict the outcome of contact from measured surfaces, and simulate it as a check."""

import re
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np
import pandas as pd

from actors.tasks.contact import ContactJob, ContactTask
from actors.tasks.reading import Purpose, ReadingJob, ReadingTask, Series
from analysis.errors import InputError
from analysis.predictions.caveats import caveats_of, warn
from analysis.predictions.contact import Contact, agreement
from analysis.predictions.contact import contact as predict_contact
from analysis.readings import total_name
from analysis.result import surface_of
from analysis.status import Status
from sweep.errors import RunError
from sweep.results.result import Result
from sweep.schedule.measure import outcomes_of
from sweep.schedule.plan import job_of
from sweep.schedule.workers.choose import resolve
from sweep.spec.model import Spec, configuration_of

_TOTALS_PRECISION = 5e-4
_BANDED_PRECISION = 5e-3  # wealth crosses a band hundreds of times more slowly
_VALUES_PRECISION = 1e-3
_MOST_GROUPS = 255
_INSTEAD = "predict without simulating"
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

    specs = [spec_to_simulate(result, seed, _INSTEAD) for result in results]
    jobs = _jobs(specs, int(seed))
    if bands and not any(job.configuration.bands for job in jobs):
        raise InputError("bands: no agent has a price band; leave this out")
    if bands and any(job.configuration.population.goods != 1 for job in jobs):
        raise InputError("bands: a price needs exactly one good in each economy; leave this out")
    configurations, budget = [job.configuration for job in jobs], max(job.budget for job in jobs)
    precision = _BANDED_PRECISION if bands else _TOTALS_PRECISION
    joined = ContactJob(configurations, starts, sorted(exchanged), precision, budget, bands)
    rows = _simulate(results, specs, jobs, joined, progress)
    simulated = pd.DataFrame(rows, outcome.outcome.index)
    verdict = agreement(outcome, simulated, [job.configuration.population.agents for job in jobs])
    if bands and exchanged == {0}:
        verdict = verdict._replace(sentence=f"{verdict.sentence} {_NO_PRICE}")
    return replace(outcome, simulated=simulated, agreement=verdict)


def spec_to_simulate(result: Result, seed: float, instead: str) -> Spec:
    """Raises InputError, ending with `instead`, if the economy cannot meet an outside party."""
    if not (isinstance(seed, Real) and seed >= 0 and seed % 1 == 0):
        raise InputError(f"seed: got {seed!r}; give a whole number, 0 or more")
    if result.spec is None:
        raise InputError(
            f"{result.name} has no spec, so it cannot be simulated; use a run's folder"
        )
    if not configuration_of(result.spec).joinable:
        raise InputError(f"{result.name} is a model, which cannot meet outsiders; {instead}")
    return result.spec


def _jobs(specs: list[Spec], seed: int) -> list[ReadingJob]:
    for spec in specs:
        spec.meter.check_one_state(spec.name)
    if sum(len(spec.agents) for spec in specs) > _MOST_GROUPS:
        raise InputError(f"over {_MOST_GROUPS} groups cannot be joined; {_INSTEAD}")
    return [replace(job_of(spec), seed=seed) for spec in specs]


def _check(status: Status) -> None:
    if not status.sound:
        raise RunError(f"the joined simulation gave no sound outcome ({status})")


def _simulate(
    results: list[Result],
    specs: list[Spec],
    jobs: list[ReadingJob],
    joined: ContactJob,
    progress: bool,
) -> list[dict[str, float]]:
    """Run the economies together, and then read each with its meter where it ended."""
    address, goods = resolve(None, None), joined.goods
    if progress:
        print(f"In contact: until the totals are known to {joined.precision:.2%}", file=sys.stderr)
    (rest,) = outcomes_of([(joined, ContactTask(jobs[0].seed))], address, progress, "contact")
    if isinstance(rest, Status):
        _check(rest)
    ends, tasks = [start.copy() for start in joined.starts], []
    for k, (spec, end) in enumerate(zip(specs, ends, strict=True)):
        end[goods] = rest.totals[k]
        series = Series.alternating(k, spec.meter.exponent, Purpose.AFTER_CONTACT)
        tasks.append(ReadingTask(tuple(end), series, 0, _VALUES_PRECISION))
    readings, rows = (
        outcomes_of([*zip(jobs, tasks, strict=True)], address, progress, "readings"),
        [],
    )
    for result, end, errors, reading in zip(results, ends, rest.errors, readings, strict=True):
        _check(reading if isinstance(reading, Status) else reading.status)
        # An error in the totals moves each value by about the same share.
        share = np.zeros(len(end))
        share[goods] = errors / end[goods]
        covariance = reading.covariance + np.diag((share * reading.values) ** 2)
        row = surface_of(result).report(end, reading.values, covariance)
        rows.append(row | {f"{total_name(g)}_err": e for g, e in zip(goods, errors, strict=True)})
    return rows
