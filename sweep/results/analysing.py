"""From the readings that a run has kept to its result."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from actors.census import STEPS
from actors.economies.base import Configuration, why_no_meter
from actors.equilibration.starts import Start
from actors.kinds.base import Agents
from actors.kinds.tabled import WithTable
from actors.reading import Series
from analysis.analyse import Provenance, analyse
from analysis.readings import with_codes
from analysis.verdicts.evidence import Look, Run, StartReadings
from sweep import plugins
from sweep.methods.base import Taken
from sweep.results.exact import exact_answer
from sweep.results.holdings import holdings_tables
from sweep.results.replicas import of_the_result, pool, pool_any, taken_by
from sweep.results.result import Result, result_from
from sweep.schedule.plan import Plan, plan_for
from sweep.spec.schema import Spec, configuration_of, runs_code, steering_of
from sweep.store.run import Store


def analyse_run(store: Store, run_code: bool = True) -> Result:
    """Pool a run's readings by point, fit S, and make the method's tests.

    Without `run_code`, no custom utility is called, and its exact answer is as the folder has it.
    """
    spec, method = store.spec, store.spec.meter
    configuration, plan = configuration_of(spec), plan_for(spec, store.read())
    withholds_exact = runs_code(spec) and method.reversible(configuration) and not run_code

    table, singles = pool(plan, method.exponent)
    further = [(exponent, *pool(plan, exponent)) for exponent in method.exponents[1:]]
    others = [Taken(Series.alternating(0, x), with_codes(rows), own) for x, rows, own in further]
    others += [taken_by(plan, check.series) for check in method.checks(configuration)]

    run = Run(
        singles=singles,
        starts=_starts(plan, configuration.wording.start_advice),
        exact=None if withholds_exact else exact_answer(spec),
        reversible=method.reversible(configuration),
        subject=configuration.wording.subject,
        how_to_test=_how_to_test(configuration),
        fault=store.fault(),
        look=_look(spec),
    )
    measured = method.estimate(table, run, others, configuration, spec.run.precision)
    measured = replace(measured, notes=[*measured.notes, *_notes_on_tables(spec.agents)])

    agents, provenance = configuration.population.agents, _provenance(store, plan)
    if withholds_exact:
        kept = plugins.kept_exact.KeptExact(store.folder, measured.table)
        tests = kept.among(method.tests)
        analysis = kept.added_to(analyse(measured, spec.name, agents, tests, provenance))
    else:
        analysis = analyse(measured, spec.name, agents, method.tests, provenance)

    census = holdings_tables(plan, table, singles)
    second = further[0][1] if further else None
    return result_from(analysis, second_meter=second, spec=spec, folder=store.folder, **census)


def _how_to_test(configuration: Configuration) -> str:
    if configuration.compiles_code:
        return "and its --simulate to test that by the rule"
    if why_no_meter(configuration):
        return "and its --simulate with a --rule to test that"
    return Run.how_to_test


def _starts(plan: Plan, advice: str) -> StartReadings:
    rows = of_the_result(plan)
    equal, unequal = (pool_any(plan, rows[rows["start"] == start]) for start in Start)
    return StartReadings(equal, unequal, advice)


def _look(spec: Spec) -> Look | None:
    """Return this round of a run that is steered to a tolerance, or None for any other run."""
    course, tolerance = steering_of(spec), spec.run.tolerance
    return Look(course.round, tolerance) if course and tolerance else None


def _provenance(store: Store, plan: Plan) -> Provenance:
    spec, fault, course = store.spec, store.fault(), steering_of(store.spec)
    unlike = [check.series.number for check, _ in plan.checks if not check.compared]
    return Provenance(
        mixing=store.manifest["mixing"],
        fault=str(fault) if fault else None,
        stated_utilities=configuration_of(spec).own_rules and spec.meter.by_utilities,
        steps=_median_steps(plan.kept[~plan.kept["replica"].isin(unlike)]),
        versions=store.manifest["versions"],
        steering=course.lines if course else [],
    )


def _median_steps(kept: pd.DataFrame) -> dict[str, float | None] | None:
    """The median of a model's steps in each phase, over the readings that reached it."""
    if f"{STEPS[0]}_steps" not in kept:
        return None
    columns = {name: kept[f"{name}_steps"].dropna() for name in STEPS}
    return {name: float(steps.median()) if len(steps) else None for name, steps in columns.items()}


def _notes_on_tables(groups: Sequence[Agents]) -> list[str]:
    """A sentence for each group whose table had rows that were not taken as agents."""
    notes = []
    for number, group in enumerate(groups):
        if isinstance(group, WithTable) and group.table and group.table.left_out:
            rows = "1 row" if group.table.left_out == 1 else f"{group.table.left_out:,} rows"
            notes.append(
                f"Read {len(group.table):,} agents from agents.{number}.table, and left out {rows} "
                "as a total or a mean."
            )
    return notes
