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

_OF_THE_ENTROPY = ("readings", "entropy", "misfit", "second_meter", "utility")  # carry any caution
_MOST_ROWS = 200_000  # a longer table of holdings gets no CSV, as writing would outlast measuring
_FORMULA = re.compile(r"^(\s*[-=+@])")  # the start of a cell that a spreadsheet would run

Drawings = dict[str, Future[dict[str, bytes]]]  # by figure, and then by the ending of its file


class PublishJob(NamedTuple):
    """A publication, together with the folder into which it is to be written."""

    publication: Publication
    folder: Path
    inputs: bytes | None = None  # all that it was made from, for the folder's stamp


def publish(jobs: Iterable[PublishJob], drawing_cores: int) -> None:
    """Write each job's tables, figures and page. If `drawing_cores` is 0, nothing is drawn.

    A page is put off until later jobs have enough figures to keep the cores busy.
    """
    waiting: deque[tuple[PublishJob, Drawings | None]] = deque()
    with ExitStack() as held:
        drawing_pool = None
        if drawing_cores:
            drawing_pool = held.enter_context(closing(plugins.drawing.DrawingPool(drawing_cores)))
        for job in jobs:
            drawings = drawing_pool.begin(*job.publication.figures()) if drawing_pool else None
            waiting.append((job, drawings))
            _write_tables(job)
            if len(waiting) > drawing_cores:
                _write_page(*waiting.popleft())
        while waiting:
            _write_page(*waiting.popleft())


def _write_tables(job: PublishJob) -> None:
    """Write the tables, once the old page and figures are gone, so that none is left stale."""
    made = job.publication
    ledger = Ledger(job.folder)
    files = _files_of(made)
    lacking = [name for name in table_files(made.tables) if name not in files]
    ledger.remove([made.page, *figure_files(made.figure_names), *lacking])
    ledger.write(files)


def _write_page(job: PublishJob, drawings: Drawings | None) -> None:
    ledger = Ledger(job.folder)
    pictures = {}
    for name, drawing in (drawings or {}).items():
        formats = pool.result_of(drawing)
        ledger.write({f"figures/{name}.{ending}": data for ending, data in formats.items()})
        pictures[name] = formats["png"]
    page = job.publication.rendered(None if drawings is None else pictures)
    ledger.write({job.publication.page: page})
    if job.inputs:
        stamp(job.folder, job.inputs, drawn=drawings is not None)


def as_csv(table: pd.DataFrame) -> str:
    """Write a table as CSV, with an apostrophe before any text that a spreadsheet would run."""
    words = table.select_dtypes(exclude=["number", "bool", "boolean"])
    safe = table.copy()
    for name in words:
        safe[name] = words[name].replace(_FORMULA, r"'\1", regex=True)
    return safe.to_csv(index=False, header=[_FORMULA.sub(r"'\1", str(name)) for name in table])


def _files_of(made: Publication) -> dict[str, Content]:
    """Encode a publication's summary and tables as files.

    A CSV file is read apart from its folder, so each of its rows carries any caution.
    """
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
