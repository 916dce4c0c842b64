"""Make a result from the readings that a run has kept, or read one back from its folder."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar, cast

import pandas as pd
import pyarrow as pa

from actors.census import STEPS
from actors.economies.base import Mixing
from actors.equilibration.settle import Start
from actors.reading import Purpose, Series
from analysis.analyse import analyse
from analysis.errors import InputError
from analysis.readings import with_codes
from analysis.summary import (
    CHECKED_FORMAT,
    EXEMPT_SENTENCE,
    TILTS_FORMAT,
    Provenance,
    Summary,
    convention_of,
    with_its_steps,
)
from analysis.verdicts import meters
from analysis.verdicts.base import (
    KnownFault,
    Look,
    Run,
    StartReadings,
    Verdict,
    lacking,
    sentence_of,
)
from analysis.verdicts.overall import outcome, sentences
from sweep.code.kept_exact import KeptExact
from sweep.experiments.result import Experiment, load_experiment
from sweep.families.boundary import Searched, judged_again
from sweep.families.variants import Variants
from sweep.inputs.people import notes_on_tables
from sweep.methods.base import Taken
from sweep.results.exact import exact_answer
from sweep.results.holdings import holdings_tables
from sweep.results.replicas import of_the_result, pool, pool_any, taken_by
from sweep.results.result import Result, result_from
from sweep.schedule.plan import Plan
from sweep.spec.schema import configuration_of, course_of
from sweep.store.folder import (
    EXPERIMENT,
    FAMILY,
    OPTIONAL_TABLES,
    RUN,
    SUMMARY,
    TABLES,
    kind_of,
    read_marker,
)
from sweep.store.places import Place, to_read
from sweep.store.run import Store

_FEWER_CHECKS = KnownFault(
    "these results are from a release that made fewer checks",
    "run the same command again, which keeps the readings",
)

Outcome = TypeVar("Outcome", bound=Result | Variants | Experiment)

log = logging.getLogger("sweep")


def _how_measured(store: Store) -> Provenance:
    mixing, fault = configuration_of(store.spec).mixing, store.fault()
    version = store.manifest["format_version"]
    if (mixing and version == 1) or (mixing is Mixing.WIDENED and version <= 4):
        mixing = Mixing.AT_FIRST  # its release knew no other way
    return {
        "mixing": mixing.value if mixing else None,
        "fault": str(fault) if fault else None,
        "stated_utilities": _by_stated_utilities(store),
    }


def _by_stated_utilities(store: Store) -> bool:
    return configuration_of(store.spec).own_rules and store.spec.meter.reads_one_state


def _steps(kept: pd.DataFrame) -> dict[str, float | None] | None:
    """The median of a model's steps in each phase, over the readings that reached it."""
    if f"{STEPS[0]}_steps" not in kept:
        return None
    columns = {name: kept[f"{name}_steps"].dropna() for name in STEPS}
    return {name: float(steps.median()) if len(steps) else None for name, steps in columns.items()}


def _undecided(fault: KnownFault) -> dict[str, Any]:
    sentence, next_step = sentences("undecided", *fault)
    return {"verdict": "undecided", "verdict_sentence": sentence, "next_step": next_step}


def _without_its_check(summary: Any, store: Store | None, meter: str) -> dict[str, Any]:
    """Support now needs this meter or time reversal, unless detailed balance makes it sure."""
    reweighted = convention_of(summary).applies
    cause, advice = lacking("of time reversal" if reweighted else f"with {meter}")
    if not store:
        advice = "run or analyse it again from where it came"
    if summary["verdict"] != "supported" or (store and configuration_of(store.spec).reversible):
        return {"notes": [*summary.get("notes", ()), sentence_of(f"{cause}; {advice}")]}
    changes = _undecided(KnownFault(cause, advice))
    if not reweighted:
        untested, name = meters.TEST.untested(cause), meters.TEST.name
        own = Verdict(name, None, untested.sentence)._asdict()
        changes["verdicts"] = [own if one["test"] == name else one for one in summary["verdicts"]]
        changes["outcomes"] = summary.get("outcomes", {}) | {name: outcome(meters.TEST, untested)}
    return changes


def _up_to_date(summary: dict[str, Any], store: Store | None) -> Any:
    """A saved summary, with what earlier releases did not say."""
    if "verdict" not in summary:
        summary = _undecided(_FEWER_CHECKS) | summary
    elif summary["format_version"] < CHECKED_FORMAT and summary["replica_agreement"]:
        summary |= _without_its_check(summary, store, "a tilted meter")
    elif summary["format_version"] < TILTS_FORMAT and store and _by_stated_utilities(store):
        summary |= _without_its_check(summary, store, "a strongly tilted meter")
    if store and "stated_utilities" not in summary:
        summary["stated_utilities"] = _by_stated_utilities(store)
    if store and "blind" not in summary:
        summary["blind"] = store.spec.meter.blind(configuration_of(store.spec))
    if store and "fault" not in summary:
        summary |= _how_measured(store)
        if fault := store.fault():
            summary |= _undecided(fault)
    if store and "exempt_meter" not in summary:
        summary["exempt_meter"] = store.spec.meter.is_exempt(configuration_of(store.spec))
        if summary["exempt_meter"]:
            summary["verdict_sentence"] += f" {EXEMPT_SENTENCE}"
    return with_its_steps(cast(Summary, summary))


def warned_of_fault(result: Result, folder: Path) -> Result:
    if fault := result.summary.get("fault"):
        log.warning("%s: %s", folder, fault)
    return result


def result_of(store: Store, run_code: bool = True) -> Result:
    """Pool and analyse what a run has kept. Without `run_code`, no custom utility is called."""
    spec, plan = store.spec, Plan(store.spec, store.read())
    kept, method, configuration = plan.kept, spec.meter, configuration_of(spec)
    course, tolerance = course_of(spec), spec.run.tolerance
    (table, singles), *others = (pool(plan, kept, exponent) for exponent in method.exponents)
    second = others[0][0] if others else None
    first_meter = of_the_result(kept, method.exponent)
    equal, unequal = (pool_any(plan, first_meter[first_meter["start"] == x]) for x in Start)
    taken = [
        Taken(Series.alternating(0, exponent), with_codes(pooled), its_singles)
        for exponent, (pooled, its_singles) in zip(method.exponents[1:], others, strict=True)
    ]
    taken += [taken_by(plan, kept, check.series) for check in method.checks(configuration)]
    run = Run(
        singles=singles,
        starts=StartReadings(equal, unequal, configuration.start_advice),
        exact=exact_answer(spec) if run_code or not configuration.runs_code else None,
        blind=method.blind(configuration),
        reversible=method.reversible(configuration),
        exempt=method.is_exempt(configuration),
        subject=configuration.subject,
        joinable=not configuration.beyond_utilities,
        fault=store.fault(),
        look=Look(course.round, tolerance) if course and tolerance else None,
    )
    measured = method.estimate(table, run, taken, configuration, spec.run.precision)
    measured = replace(measured, notes=[*measured.notes, *notes_on_tables(spec.agents)])
    provenance = _how_measured(store) | Provenance(
        steps=_steps(kept[kept["purpose"] != Purpose.FILM]), versions=store.manifest["versions"]
    )
    if course and course.lines:
        provenance["steering"] = course.lines
    agents = configuration.population.agents
    if run_code or not (configuration.runs_code and method.reversible(configuration)):
        analysis = analyse(measured, spec.name, agents, method.tests, provenance)
    else:
        exact = KeptExact(store.folder, measured.table)
        tests = exact.among(method.tests)
        analysis = exact.added_to(analyse(measured, spec.name, agents, tests, provenance))
    census = holdings_tables(spec, kept, table, singles)
    return result_from(analysis, second_meter=second, spec=spec, folder=store.folder, **census)


def at_its_place(outcome: Outcome, place: Place) -> Outcome:
    """With its folder as the user named it, where that is not the one that was worked on."""
    if place.named == place.path:
        return outcome
    changes: dict[str, Any] = {"folder": place.named}
    if isinstance(outcome, Variants):
        changes["results"] = [
            replace(one, folder=one.folder and place.named / one.folder.name)
            for one in outcome.results
        ]
    return replace(outcome, **changes)


def load(folder: str | Path) -> Result | Variants | Experiment:
    """Open the results in a folder. It runs none of the code that the folder holds.

    Parameters
    ----------
    folder : one that was given as `out`, which may be in a bucket

    Returns
    -------
    A `Result`, `Variants` or `Experiment`. An unfinished run gives what it has so far.

    Examples
    --------
    >>> len(sweep.load("runs/small").readings)
    9
    """
    with to_read(folder) as place:
        return at_its_place(_load(place.path), place)


def load_run(folder: str | Path) -> Result:
    """As `load`, for a single run."""
    with to_read(folder) as place:
        return at_its_place(load_one(place.path), place)


def _load(folder: Path) -> Result | Variants | Experiment:
    if kind_of(folder) == EXPERIMENT:
        return load_experiment(folder)
    if family := read_marker(folder, FAMILY):
        members, found = family["members"], family.get("boundary")
        results = [load_one(folder / member["folder"]) for member in members]
        settings, found = [member["settings"] for member in members], found and Searched(**found)
        found = found and judged_again(found, settings, results)
        return Variants(family["name"], folder, settings, results, _searched=found)
    return load_one(folder)


def load_one(folder: Path) -> Result:
    return warned_of_fault(_read(folder), folder)


def _read(folder: Path) -> Result:
    kind = kind_of(folder)
    if kind is None:
        raise InputError(f"{folder} holds no results; give a folder that was passed to --out")
    if kind == FAMILY:
        raise InputError(f"{folder} holds a set of runs; give one of the folders in it")
    if kind == EXPERIMENT:
        raise InputError(f"{folder} holds an experiment; give the folder of its run")
    store = Store.open(folder) if kind == RUN else None
    if store and not store.manifest["finished"]:
        log.warning("%s is unfinished; using the readings so far", folder)
        return result_of(store, run_code=False)
    try:
        summary = _up_to_date(read_marker(folder, SUMMARY) or {}, store)
        twice = store and store.spec.meter.second_exponent
        wanted = [name for name in TABLES if twice or name != "second_meter"]
        wanted += [name for name in OPTIONAL_TABLES if (folder / f"{name}.parquet").exists()]
        wanted += ["resamples"] * bool(convention_of(summary).powers)
        tables = {name: pd.read_parquet(folder / f"{name}.parquet") for name in wanted}
    except (OSError, KeyError, InputError, pa.ArrowException) as error:
        if store is None:
            raise InputError(
                f"{folder} cannot be read ({error}); analyse its table again"
            ) from None
        log.warning("%s has a damaged or missing result file; using its parts", folder)
        return result_of(store, run_code=False)
    return Result(summary=summary, spec=store.spec if store else None, folder=folder, **tables)
