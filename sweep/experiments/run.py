"""Predict an experiment from a measured surface, do it to the simulated economy, and compare."""

import hashlib
import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from actors.contact.experiment import ExperimentJob, Flows, Paths, Replica, ReplicaTask
from actors.economies.base import Configuration, Mixing, insensitive_to_dynamics, why_no_meter
from actors.pair_rules import Bands
from analysis.arrays import Floats
from analysis.errors import InputError
from analysis.experiments import onsager, sizing, tables
from analysis.experiments.forecast import Forecast, forecast
from analysis.experiments.outcome import Branch
from analysis.experiments.rest import check_inside
from analysis.interpolation.surface import Surface
from analysis.predictions.caveats import caveats_of, warn
from analysis.status import Status
from analysis.summary import FORMAT_VERSION
from analysis.surfaces import surface_of
from sweep.errors import RunError, under
from sweep.experiments import report
from sweep.experiments.result import Experiment
from sweep.experiments.steps import NAMED, read_steps
from sweep.experiments.store import ExperimentStore
from sweep.predicting.joining import spec_to_simulate
from sweep.report.publish import PublishJob, publish
from sweep.results.opening import load_run
from sweep.results.result import Result
from sweep.schedule.measure import Workers, carry_out
from sweep.schedule.scheduler import Assignment
from sweep.schedule.signals import interruptible
from sweep.schedule.workers.choose import resolve
from sweep.schedule.workers.local import cores
from sweep.spec.identity import key_of
from sweep.spec.schema import Spec, configuration_of
from sweep.store.folder import EXPERIMENT, disk_errors
from sweep.store.locks import locked
from sweep.store.places import to_write
from sweep.store.run import versions

_REPLICAS = 16  # at least; there are three for each pair of totals, to test their symmetry
# Flows with each reservoir, for about 1% on the Onsager matrix. They need little burn-in, so more
# replicas share them, which makes the errors surer.
_FLOWS, _FLOW_REPLICAS = 4_000_000, 64


class _Plan(NamedTuple):
    job: ExperimentJob
    replicas: int
    tables: Callable[[list[list[Replica]]], tables.Tables]  # from the replicas of each branch
    notes: list[str]


class _Setup(NamedTuple):
    """The first fields of any `ExperimentJob`."""

    key: int
    configuration: Configuration
    seed: int
    budget: float
    exponent: float
    bands: Bands | None

    @classmethod
    def of(cls, spec: Spec, seed: int, bands: bool) -> "_Setup":
        configuration = configuration_of(spec)
        reservoir = spec.meter.exponent, configuration.preferences.bands if bands else None
        return cls(key_of(spec), configuration, seed, spec.run.budget, *reservoir)

    @property
    def agents(self) -> int:
        return self.configuration.population.agents

    @property
    def band(self) -> tuple[float, float]:
        """The range of prices at which every agent trades."""
        groups = self.configuration.preferences.groups
        lows, highs = zip(*(g.price_band or (0.0, np.inf) for g in groups), strict=True)
        return max(lows), min(highs)


def _of_flows(surface: Surface, setup: _Setup, starts: list[Floats]) -> _Plan:
    """Plan the measurement of the Onsager matrix, from the first start that allows it."""

    def at(start: Floats) -> _Plan:
        values = onsager.reservoirs(surface, start, setup.agents)

        def made(replicas: list[list[Replica]]) -> tables.Tables:
            return tables.of_flows(
                surface, start, values, np.array([x.record for x in replicas[0]])
            )

        flows = Flows(*setup, start, (values,), _FLOWS // _FLOW_REPLICAS)
        return _Plan(flows, _FLOW_REPLICAS, made, [])

    return sizing.first_that_works(partial(at, start) for start in starts)


def _of_paths(surface: Surface, setup: _Setup, plans: list[Forecast], name: str) -> _Plan:
    """Plan an experiment that takes the economy along each of these forecast paths."""

    def made(replicas: list[list[Replica]]) -> tables.Tables:
        records = [np.array([x.record for x in branch]) for branch in replicas]
        branches = list(map(Branch, plans, records))
        traces = [branch[0].trace for branch in replicas]
        named = sizing.WITH_A_TRADER.get(name)
        findings = named.findings if named else None
        return tables.of_paths(surface, branches, traces, setup.agents, findings)

    start = plans[0].states[0]
    paths = Paths(*setup, start, tuple(plan.stages for plan in plans))
    if paths.has_reservoir and setup.bands and setup.configuration.preferences.refuse_money_alone:
        raise InputError(
            "a reservoir offers money alone, which has no price, so agents with price bands refuse "
            "it and nothing will flow; pass --no-bands to exempt the reservoir"
        )
    notes = []
    if sizing.leaves_band(plans, setup.band):
        notes.append(
            "Some prices lie outside agents' price bands. Those agents then refuse the trader, "
            "which the prediction does not allow for."
        )
    return _Plan(paths, max(_REPLICAS, 3 * math.comb(len(start), 2)), made, notes)


def _plan(
    surface: Surface, setup: _Setup, steps: Any, name: str, at: Mapping[str, float] | None
) -> _Plan:
    surface.check_measured()
    given = [] if at is None else [surface.state(at)]
    if name not in NAMED:
        (start, *_) = given or sizing.starts_in(surface)
        plan = forecast(surface, start, read_steps(steps, len(start)))
        check_inside(surface, plan.states)
        return _of_paths(surface, setup, [plan], name)
    with under(f"{name} does not apply: "):
        named = sizing.WITH_A_TRADER.get(name)
        if not named:
            return _of_flows(surface, setup, given or sizing.starts_in(surface))
        starts = given or sizing.starts_in(surface, named.starts)
        return _of_paths(surface, setup, sizing.sized(surface, named, starts, setup.band), name)


def _notes(job: ExperimentJob) -> list[str]:
    """List what a reader should know before taking agreement as a test of the theory."""
    notes = []
    configuration = job.configuration
    if job.has_reservoir and configuration.preferences.bands and not job.bands:
        notes.append("The reservoir was exempt from the agents' price bands.")
    one_way = job.has_reservoir and job.bands and job.bands.limits
    if configuration.reversible and not one_way:
        notes.append(
            "This economy has detailed balance, under which these predictions are theorems. So "
            "agreement confirms the measurement of S, and is no test of the theory."
        )
    if insensitive_to_dynamics(configuration) and configuration.preferences.alike:
        notes.append(
            "Cobb-Douglas agents give a trader or a reservoir the same mean flows whatever the "
            "model does. So where they come to rest agrees by construction, and is no test of it."
        )
    if configuration.mixing in (Mixing.THROUGHOUT, Mixing.AT_FIRST, Mixing.WIDENED):
        when = (
            "throughout" if configuration.mixing is Mixing.THROUGHOUT else "before the first stage"
        )
        notes.append(f"Free trade mixed the economy {when}.")
    return notes


def _identity(plan: _Plan) -> dict[str, Any]:
    job = plan.job
    digest = hashlib.sha256(repr([np.char.mod("%.9g", x).tolist() for x in job.terms]).encode())
    start = [float(f"{total:.9g}") for total in job.start]
    known = {"economy": str(job.key), "seed": job.seed, "start": start, "path": digest.hexdigest()}
    banded = job.has_reservoir and job.bands
    return known | {"setting of --bands": "held" if banded else None}


def _perform(plan: _Plan, store: ExperimentStore, pool: Workers) -> list[list[Replica]]:
    """Run the replicas that the store lacks, and return all the replicas of each branch."""
    job = plan.job
    branches = [
        [ReplicaTask(branch, k, traced=k == 0) for k in range(plan.replicas)]
        for branch in range(len(job.terms))
    ]
    every = [task for branch in reversed(branches) for task in branch]
    store.begin(every)

    def keep(task: ReplicaTask, outcome: Replica | Status, _node: str) -> None:
        if isinstance(outcome, Status):
            raise RunError(f"the economy did not come to rest ({outcome})")
        store.add(task, outcome)

    tasks = [Assignment(job, task, keep) for task in every if task not in store.replicas]
    carry_out(tasks, len(every), len(tasks), pool, lambda: store.kept, "replicas")
    return [[store.replicas[task] for task in branch] for branch in branches]


def experiment(
    result: Result | str | Path,
    steps: Sequence[Mapping[str, Any]] | str | Path,
    *,
    at: Mapping[str, float] | None = None,
    out: str | Path | None = None,
    seed: int = 0,
    bands: bool = True,
    workers: int | None = None,
    address: str | None = None,
    progress: bool = True,
) -> Experiment:
    """Predict an experiment from a run's S, do it to the simulated economy, and compare the two.

    Parameters
    ----------
    result : a `Result`, or the folder of a run
    steps : "ramp", "carnot", "flexibility" or "onsager"; or a list of dicts, or a file of them.
        A step has `prices` for a trader to post, a `temperature` for a reservoir of money, or both,
        and is reached in `stages`.
    at : the totals to start from. By default they are chosen within the grid.
    out : a folder for the tables and the report. The same call resumes it.
    bands : whether the agents' price bands hold with a reservoir. With a trader they always do.
    seed, workers, address, progress : as for `run`

    Returns
    -------
    An `Experiment`. Raises InputError for a path that would leave the grid, and RunError if the
    economy does not come to rest.

    Examples
    --------
    >>> sweep.experiment(result, [{"prices": {"G1": 2.0}, "stages": 4}]).summary["agrees"]
    True
    """
    result = result if isinstance(result, Result) else load_run(result)
    spec = spec_to_simulate(result, seed)
    what = why_no_meter(configuration_of(spec))
    if what:
        flags = "--simulate" if configuration_of(spec).compiles_code else "--simulate --rule"
        raise InputError(
            f"{result.name} has {what}, so its agents cannot meet a trader or a reservoir; state "
            f'a utility, or join it to another economy with "sweep predict {flags}"'
        )
    setup = _Setup.of(spec, int(seed), bands)
    address = resolve(address, workers)
    name = steps.strip().lower() if isinstance(steps, str) else ""
    plan = _plan(surface_of(result), setup, steps, name, at)
    caveats = caveats_of(result)
    with interruptible(), ExitStack() as held:
        place = held.enter_context(to_write(out)) if out else None
        pool = Workers(address, workers, progress)
        folder = place.path if place else None
        store = ExperimentStore(folder, _identity(plan))
        if place:
            place.check_output(place.path, EXPERIMENT, report.FILES)
        store.check()
        warn(caveats)
        if place and folder:
            pool.check = place.check
            held.enter_context(disk_errors(folder))
            held.enter_context(locked(folder, []))
            store.check()  # another driver may have come and gone since
        replicas = _perform(plan, store, pool)
        found = plan.tables(replicas)
        about: dict[str, Any] = {
            "economy": result.name,
            "experiment": name if name in NAMED else "steps",
        }
        about |= {"seed": setup.seed, "replicas": len(replicas[0]), "versions": versions(spec)}
        notes = {"notes": [*caveats, *plan.notes, *_notes(plan.job)]}
        summary = {"format_version": FORMAT_VERSION} | about | found.summary | notes
        done = Experiment(**vars(found) | {"summary": summary}, folder=folder)
        if folder:
            publish([PublishJob(report.of_experiment(done, result), folder)], min(2, cores()))
    return replace(done, folder=place.named) if place else done
