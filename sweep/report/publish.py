"""Write publications into their folders."""

import re
from collections import deque
from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import ExitStack, closing
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from actors.processes import pool
from sweep import plugins
from sweep.report.publication import Publication, figure_files, table_files
from sweep.report.stamp import stamp
from sweep.store import atomic
from sweep.store.folder import HOLDINGS_TABLES, SUMMARY
from sweep.store.ledger import Content, Ledger

_OF_THE_ENTROPY = ("readings", "entropy", "misfit", "second_meter", "utility")
_MOST_ROWS = 200_000  # of holdings as CSV, which would take longer to write than to measure
_FORMULA = re.compile(r"^(\s*[-=+@])")

Drawings = dict[str, Future[dict[str, bytes]]]  # each figure, by the ending of its file


class PublishJob(NamedTuple):
    """A publication, and the folder that it is for."""

    publication: Publication
    folder: Path
    inputs: bytes | None = None  # all that it came from, with which the folder is stamped


def publish(every: Iterable[PublishJob], drawing_cores: int) -> None:
    """Write the tables, the figures and the page of each. With no cores, nothing is drawn.

    A page waits until there are figures of later ones to keep the cores busy.
    """
    waiting: deque[tuple[PublishJob, Drawings | None]] = deque()
    with ExitStack() as held:
        drawing_pool = None
        if drawing_cores:
            drawing_pool = held.enter_context(closing(plugins.drawing.DrawingPool(drawing_cores)))
        for one in every:
            waiting.append(
                (one, drawing_pool.begin(*one.publication.figures()) if drawing_pool else None)
            )
            _write_tables(one)
            if len(waiting) > drawing_cores:
                _write_page(*waiting.popleft())
        while waiting:
            _write_page(*waiting.popleft())


def _write_tables(one: PublishJob) -> None:
    """The old page and figures go first, so that none is left beside tables that are newer."""
    made, ledger, files = one.publication, Ledger(one.folder), _files_of(one.publication)
    lacking = [name for name in table_files(made.tables) if name not in files]
    ledger.remove([made.page, *figure_files(made.figure_names), *lacking])
    ledger.write(files)


def _write_page(one: PublishJob, drawings: Drawings | None) -> None:
    ledger, pictures = Ledger(one.folder), {}
    for name, drawing in (drawings or {}).items():
        formats = pool.result_of(drawing)
        ledger.write({f"figures/{name}.{ending}": data for ending, data in formats.items()})
        pictures[name] = formats["png"]
    page = one.publication.rendered(None if drawings is None else pictures)
    ledger.write({one.publication.page: page})
    if one.inputs:
        stamp(one.folder, one.inputs, drawn=drawings is not None)


def as_csv(table: pd.DataFrame) -> str:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    words = table.select_dtypes(exclude=["number", "bool", "boolean"])
    safe = table.copy()
    for name in words:
        safe[name] = words[name].replace(_FORMULA, r"'\1", regex=True)
    return safe.to_csv(index=False, header=[_FORMULA.sub(r"'\1", str(name)) for name in table])


def _files_of(made: Publication) -> dict[str, Content]:
    """Its summary and its tables. A CSV file is read apart from its folder, so each of its rows
    carries any caution."""
    files: dict[str, Content] = {}
    if made.summary is not None:
        files[SUMMARY] = atomic.json_of(made.summary)
    for name, table in made.tables.items():
        if table is None:
            continue
        files[f"{name}.parquet"] = atomic.parquet(table)
        if made.caution and name in _OF_THE_ENTROPY:
            table = table.assign(caution=made.caution)
        if name not in HOLDINGS_TABLES or len(table) <= _MOST_ROWS:
            files[f"{name}.csv"] = as_csv(table)
    return files
