"""Analyse without measuring: a run's folder, or a table of readings or of snapshots."""

import json
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.analyse import Measured, Provenance
from analysis.analyse import analyse as analyse_table
from analysis.battery import METER_TESTS
from analysis.errors import InputError
from analysis.reweighting.battery import REWEIGHTING_TESTS
from analysis.reweighting.convention import Convention
from analysis.reweighting.evidence import HoldingsEvidence
from analysis.tidy import tidy
from sweep.address import Address, located
from sweep.inputs.tables import read_readings
from sweep.records.layout import Layout
from sweep.records.result import recorded_result
from sweep.report import publication
from sweep.report.publish import PublishJob, publish
from sweep.report.stamp import is_up_to_date
from sweep.results.analysing import analyse_run
from sweep.results.opening import open_result, warned_of_fault
from sweep.results.result import Result, result_from
from sweep.spec.saved import saved
from sweep.store import atomic
from sweep.store.folder import FAMILY, RUN, SUMMARY, disk_errors, kind_of, open_marker
from sweep.store.locks import locked
from sweep.store.places import Place, to_read, to_write
from sweep.store.run import open_store, versions

_VALUES_ALONE = HoldingsEvidence(
    None,
    Convention(applies=True),
    (
        "this table has reweighted values, but not their holdings or their shared errors",
        "analyse the folder that it came from",
    ),
)


def _sources(source: Any) -> list[Any]:
    """Several tables or paths, or one. A list of dicts, as from Mesa's `batch_run`, is one."""
    tables = str | PathLike | pd.DataFrame | list
    several = isinstance(source, list | tuple) and source and isinstance(source[0], tables)
    listed = source if several else [source]
    return [located(x) if isinstance(x, str | PathLike) else x for x in listed]


def _is_of_a_record(folder: Path) -> bool:
    """Whether a folder holds the analysis of snapshots, which its table alone cannot give again."""
    with suppress(KeyError):  # a summary that is damaged is made again from the table
        return (open_marker(folder, SUMMARY) or {})["recorded"] is not None
    return False


def _of_readings(source: Any, agents: int | None) -> Result:
    if isinstance(source, Path) and kind_of(source) == FAMILY:
        raise InputError(f"{source} holds a set of runs; give one of the folders in it")
    if isinstance(source, Path) and kind_of(source) == SUMMARY:
        if _is_of_a_record(source):
            return open_result(source)
        source /= "readings.parquet"
    if isinstance(source, Path) and source.is_dir():
        return warned_of_fault(analyse_run(open_store(source), run_code=False), source)
    table, name = tidy(read_readings(source)), source.stem if isinstance(source, Path) else "table"
    basis = _VALUES_ALONE if "beta_difference" in table else None
    measured, tests = (
        Measured(table, evidence=basis),
        REWEIGHTING_TESTS if basis else METER_TESTS,
    )
    size = agents and int(agents)
    return result_from(
        analyse_table(measured, name, size, tests, Provenance(versions=[versions()]))
    )


def _inputs(result: Result) -> bytes:
    facts = json.dumps([result.summary, result.spec and saved(result.spec).toml])
    return facts.encode() + atomic.parquet(result.readings)


def _check_output(place: Place, sources: list[Any], figures: bool) -> None:
    """`sources` are as the user named them. One that we wrote is no more ours to replace."""

    def full(name: Path | Address) -> Path | Address:
        return name.resolve() if isinstance(name, Path) else name

    assert place.named
    given = [full(x) for x in sources if isinstance(x, Path | Address)]
    for name in publication.files_of_result(drawn=True):
        if full(place.named / name) in given:
            raise InputError(f"{place.named / name} would be overwritten; use another folder")
    in_place = full(place.named) in given and kind_of(place.path) == RUN
    kind = RUN if in_place else SUMMARY
    place.check_output(place.path, kind, publication.files_of_result(figures))


def analyse(
    source: Any,
    out: str | Path | None = None,
    *,
    agents: int | None = None,
    figures: bool = True,
    holdings: Sequence[str] | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    where: Mapping[str, Any] | None = None,
    floor: float | Sequence[float] | None = None,
) -> Result:
    """Fit and test a run's folder, a table of readings, or recorded snapshots, without measuring.

    Parameters
    ----------
    source : a folder, a table's file, or a DataFrame. Snapshots may also be the result of Mesa's
        `batch_run`, a folder of Parquet files, or a list of files or DataFrames.
    out : a folder for the tables and the report, with or without `figures`
    agents : the size of the economy behind a table of readings; it gives S / N and eta
    holdings : the columns that hold an agent's money, good 1, ... They mark a table as snapshots.
    columns : the columns of the "run", "time", "agent" and "group", and any to "ignore"
    where : the values of parameters that pick the runs to use, as in {"tax": 0.1}
    floor : the least that an agent may hold; by default 0, or the deepest debt recorded

    Returns
    -------
    A `Result`, as from `run`.

    Examples
    --------
    >>> sweep.analyse(result.readings, agents=200).summary["concave"]
    True
    >>> sweep.analyse(mesa.batch_run(...), holdings=["Wealth"])  # doctest: +SKIP
    """
    if agents is not None and not (isinstance(agents, Real) and agents >= 1 and agents % 1 == 0):
        raise InputError(f"agents: got {agents!r}; give a whole number of agents, 1 or more")
    sources, named = _sources(source), None if out is None else located(out)
    if holdings is None and (columns or where or floor is not None or len(sources) > 1):
        raise InputError("holdings: this is missing; name the snapshots' column of money")
    if holdings is not None and agents is not None:
        raise InputError("agents: snapshots show their own number; leave this out")
    with ExitStack() as held:
        written = held.enter_context(to_write(named)) if named else None
        if written:
            _check_output(written, sources, figures)
        places = {
            k: written if written and x == named else held.enter_context(to_read(x, tables=True))
            for k, x in enumerate(sources)
            if isinstance(x, Path | Address)
        }
        sources = [places[k].path if k in places else x for k, x in enumerate(sources)]
        if holdings is None:
            result = _of_readings(sources[0], agents)
        else:
            names = [holdings] if isinstance(holdings, str) else list(holdings)
            result = recorded_result(sources, Layout(names, columns or {}), where or {}, floor)
        if not written:
            return replace(result, folder=places[0].named) if result.folder else result
        folder, inputs = written.path, _inputs(result)
        with disk_errors(folder), locked(folder, []):
            if not is_up_to_date(folder, inputs, figures):
                publish([PublishJob(publication.of_result(result), folder, inputs)], int(figures))
        return replace(result, folder=written.named)
