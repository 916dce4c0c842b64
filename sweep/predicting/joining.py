"""Simulate economies in contact, as a check on what their entropies predict."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from actors.code.bundle import Code
from actors.contact.crossing import try_rule
from actors.contact.followers import why_not_by_their_rule
from actors.contact.task import ContactJob, ContactResult, ContactTask
from actors.economies.base import Configuration, why_no_meter
from actors.pair_rules import Bands
from actors.processes.crashes import Crashed, Stuck
from actors.reading import ReadingTask, Series
from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.holdings.units import in_whole_units
from analysis.predictions.contact import Contact
from analysis.predictions.simulated import Halving, agreement, halving
from analysis.readings import total_name
from analysis.status import Status
from analysis.surfaces import shape_of
from sweep.code.reading import read_code
from sweep.errors import RunError
from sweep.results.result import Result
from sweep.schedule.measure import outcomes_of
from sweep.schedule.plan import job_of
from sweep.schedule.workers.choose import resolve
from sweep.spec.options import with_data
from sweep.spec.schema import Spec, configuration_of

_TOTALS_PRECISION, _VALUES_PRECISION = 5e-4, 1e-3
_BANDED_PRECISION = 5e-3  # wealth crosses a band hundreds of times more slowly
# Where Python takes the steps or the meetings, the precision is this share of the runs' own.
_SHARE_IF_EXPENSIVE = 0.25
# How many times the rate of contact is halved. The second pair is tried if the first two differ.
_HALVINGS = ((0, 1), (2, 3))
_MOST_GROUPS = 255  # the most groups, in all the economies, that can meet by their utilities
_AFTER_CONTACT = 2**31  # the first number of a series that reads an economy where it came to rest
_ASK = (
    'say how their agents meet, as in --rule contact.py:meet (see "Contact by a rule" in '
    "docs/predictions.md)"
)
_NO_PRICE = "Agents with a price band refuse money alone, so that is no test of S."
_SLOW_BANDS = "; wealth crosses a narrow price band very slowly, and --no-bands lifts that"
_THEOREM = (
    "These economies have detailed balance, so the rate of contact cannot matter, and agreement "
    "confirms the measurement of S and is no test of the theory."
)
_INSENSITIVE = (
    "The mean flow between Cobb-Douglas agents is the same whatever a model does, so agreement "
    "holds by construction; a rule, or a partner of another kind, would test the model."
)

AnyRule = Callable[..., Any] | str | Path


def spec_to_simulate(result: Result, seed: float) -> Spec:
    """Check the seed, and return a result's spec with any data that its code needs."""
    if not (isinstance(seed, Real) and seed >= 0 and seed % 1 == 0):
        raise InputError(f"seed: got {seed!r}; give a whole number, 0 or more")
    if result.spec is None:
        raise InputError(
            f"{result.name} has no spec, so it cannot be simulated; use a run's folder"
        )
    return with_data(result.spec)


def _check_can_meet(specs: list[Spec], goods: list[int]) -> None:
    """Refuse economies unless they share a rule, or all state their utilities."""
    configurations = [configuration_of(spec) for spec in specs]
    if any(one.compiles_code for one in configurations):
        obstacle = why_not_by_their_rule(configurations, goods)
        if obstacle:
            raise InputError(f"{obstacle}; {_ASK}")
        return
    for spec, configuration in zip(specs, configurations, strict=True):
        what = why_no_meter(configuration)
        if what:
            why = "" if spec.agents else ", and its revealed one would agree by construction"
            raise InputError(f"{spec.name} has {what}{why}; {_ASK}")
    if sum(len(spec.agents) for spec in specs) > _MOST_GROUPS:
        raise InputError(f"over {_MOST_GROUPS} groups cannot meet by their utilities; {_ASK}")


def _bands_between(configurations: list[Configuration]) -> Bands | None:
    rules = {one.preferences.bands for one in configurations if one.preferences.bands}
    if len(rules) > 1:
        raise InputError(
            "bands: the economies differ in price_rule or price_softness, so it is not clear how "
            "their agents meet; make those the same, or pass --no-bands"
        )
    return rules.pop() if rules else None


def _tried(rule: AnyRule, job: ContactJob) -> Code:
    """Read a user's rule of contact, and try it before any work starts."""
    keys: dict[str, Any] = {"rule": rule}
    read_code(keys, "rule", Path())
    code = Code(keys["rule"], keys["source"], keys["files"], keys["origin"])
    try:
        return try_rule(code, [x.population for x in job.configurations], job.starts, job.goods)
    except (ValueError, Stuck, Crashed) as error:
        raise InputError(f"rule: {error}".replace(", or raise economy.step_seconds", "")) from None


def _job(
    specs: list[Spec], starts: list[Floats], goods: list[int], bands: bool, rule: AnyRule | None
) -> ContactJob:
    configurations = [configuration_of(spec) for spec in specs]
    for spec, configuration, start in zip(specs, configurations, starts, strict=True):
        units, totals = configuration.population.units, start + configuration.population.origin
        for good in np.flatnonzero(~in_whole_units(start, units)).tolist():
            raise InputError(
                f"{total_name(good)}: got {totals[good]:g}, but {spec.name} holds whole units of "
                f"{units[good]:g}; give a total that it can hold"
            )
    between = _bands_between(configurations) if bands else None
    precision = _BANDED_PRECISION if between else _TOTALS_PRECISION
    of_the_runs = max(spec.run.precision for spec in specs)
    if any(one.compiles_code for one in configurations):  # weak contact makes these slow
        precision = max(precision, of_the_runs)
    elif rule or any(one.own_rules for one in configurations):
        precision = max(precision, _SHARE_IF_EXPENSIVE * of_the_runs)
    budget = max(spec.run.budget for spec in specs)
    job = ContactJob(configurations, starts, goods, precision, budget, between)
    if rule is None:
        _check_can_meet(specs, goods)
        return job
    return replace(job, rule=_tried(rule, job))


def _sound(outcome: Any, hint: str = "") -> Any:
    """Return an outcome, or raise RunError if it is unsound."""
    status = outcome if isinstance(outcome, Status) else getattr(outcome, "status", None)
    if status and not status.sound:
        raise RunError(f"the joined simulation gave no sound outcome ({status}){hint}")
    return outcome


def _at_rest(job: ContactJob, seed: int, progress: bool) -> tuple[ContactResult, Halving | None]:
    """Run the joined economies until they come to rest.

    Return the outcome at the lowest rate of contact that was tried, and the effect of halving the
    rate to that.
    """

    def rests(*halvings: int) -> list[ContactResult]:
        work = [(job, ContactTask(seed, count)) for count in halvings]
        outcomes = outcomes_of(work, resolve(None, None), progress, "contacts")
        return [_sound(outcome, _SLOW_BANDS if job.bands else "") for outcome in outcomes]

    if progress:
        print(f"In contact: until the totals are known to {job.precision:.2%}", file=sys.stderr)
    if job.reversible:
        return rests(0)[0], None
    agents = min(one.population.agents for one in job.configurations)
    for counts in _HALVINGS:
        quick, slow = rests(*counts)
        found = halving(quick[:2], slow[:2], agents)
        if not found.moves:
            break
    return slow, found


def _rows(
    results: Sequence[Result], job: ContactJob, rest: ContactResult, seed: int, progress: bool
) -> list[dict[str, float]]:
    """Make a row for each economy: its final totals and, if it has a meter, its values there."""
    ends = [start.copy() for start in job.starts]
    work = {}
    for k, (result, end) in enumerate(zip(results, ends, strict=True)):
        end[job.goods] = rest.totals[k]
        spec = spec_to_simulate(result, seed)
        if spec.meter.reads_one_state:
            series = Series.alternating(_AFTER_CONTACT + k, spec.meter.exponent)
            precision = _VALUES_PRECISION
            if job.configurations[k].own_rules:  # its readings are expensive
                precision = max(precision, job.precision)
            if job.configurations[k].preferences.bands:
                precision = max(precision, spec.run.precision)
            population = job.configurations[k].population
            whole = np.round(end / population.measure) * population.measure
            totals = np.where(population.whole, whole, end) + population.origin
            task = ReadingTask(tuple(totals), series, 0, precision)
            work[k] = replace(job_of(spec), seed=seed), task
    taken = outcomes_of(list(work.values()), resolve(None, None), progress, "readings")
    readings = dict(zip(work, map(_sound, taken), strict=True))
    rows = []
    for k, (result, end, errors) in enumerate(zip(results, ends, rest.errors, strict=True)):
        values, covariance = np.full(len(end), np.nan), np.zeros((len(end),) * 2)
        if k in readings:  # an error in the totals moves each value by about the same share
            values = readings[k].values
            share = np.zeros(len(end))
            share[job.goods] = errors / end[job.goods]
            covariance = readings[k].covariance + np.diag((share * values) ** 2)
        row = shape_of(result).report(end, values, covariance)
        rows.append(
            row | {f"{total_name(g)}_err": e for g, e in zip(job.goods, errors, strict=True)}
        )
    return rows


def _flow(names: pd.Index, job: ContactJob, joined: ContactResult) -> pd.DataFrame:
    """Tabulate each economy's exchanged totals against the number of meetings with outsiders."""
    tables = []
    for k, (name, configuration) in enumerate(zip(names, job.configurations, strict=True)):
        totals = joined.flow[:, k] + configuration.population.origin[job.goods]
        columns = dict(zip(map(total_name, job.goods), totals.T, strict=True))
        meetings = joined.meetings.astype(np.int64)
        tables.append(
            pd.DataFrame({"meetings": meetings, "number": k + 1, "economy": name} | columns)
        )
    return pd.concat(tables, ignore_index=True)


def _limit(job: ContactJob) -> str:
    """Say why the outcome could not have been otherwise, or return "" if it could."""
    closed = [one.preferences.refuse_money_alone for one in job.configurations]
    if job.bands and job.goods == [0] and closed.count(False) < 2:
        return _NO_PRICE
    if job.reversible:
        return _THEOREM
    plain = all(one.preferences.pure_power and one.preferences.alike for one in job.configurations)
    if plain and not job.rule and not job.bands:
        return _INSENSITIVE
    return ""


def simulated(
    predicted: Contact,
    results: Sequence[Result],
    starts: list[Floats],
    goods: list[int],
    *,
    seed: int,
    progress: bool,
    bands: bool,
    rule: AnyRule | None,
) -> Contact:
    """Simulate a contact, and add its outcome and its agreement to the prediction."""
    job = _job([spec_to_simulate(x, seed) for x in results], starts, goods, bands, rule)
    rest, halved = _at_rest(job, int(seed), progress)
    table = pd.DataFrame(_rows(results, job, rest, int(seed), progress), predicted.outcome.index)
    verdict = agreement(predicted, table, [one.population.agents for one in job.configurations])
    said = filter(None, [verdict.sentence, halved.sentence if halved else "", _limit(job)])
    verdict = verdict._replace(sentence=" ".join(said))
    flow = _flow(table.index, job, rest)
    return replace(predicted, simulated=table, agreement=verdict, flow=flow)
