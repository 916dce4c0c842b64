"""What `experiment` returns, and how it is read back from its folder."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import pyarrow as pa

from analysis.errors import InputError
from analysis.experiments.tables import Tables
from sweep.report import experiments
from sweep.store.folder import EXPERIMENT_TABLES, SUMMARY, read_marker


@dataclass(frozen=True, eq=False, repr=False)
class Experiment(Tables):
    """An experiment's outcome beside its prediction.

    `path` has a row for the start and for each stage. `summary` says whether they agree. A named
    experiment may have a `table` of its own, and `trace` has one replica's totals over time.
    """

    folder: Path | None = None

    def __repr__(self) -> str:
        return experiments.as_text(self)

    def _repr_html_(self) -> str:
        return experiments.summary(self)


def load_experiment(folder: Path) -> Experiment:
    paths = {name: folder / f"{name}.parquet" for name in EXPERIMENT_TABLES}
    if not ((summary := read_marker(folder, SUMMARY)) and paths["path"].exists()):
        raise InputError(f"{folder} holds an unfinished experiment; the same command finishes it")
    try:
        tables = {name: pd.read_parquet(path) for name, path in paths.items() if path.exists()}
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{folder} cannot be read ({error}); run its command again") from None
    return Experiment(summary=summary, folder=folder, **tables)
