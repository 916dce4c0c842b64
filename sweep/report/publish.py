"""Write a result's tables, figures and report."""

from pathlib import Path

import pandas as pd

from analysis.analyse import Analysis
from sweep.report import pages
from sweep.report.family import Family
from sweep.spec.model import Spec
from sweep.store import atomic
from sweep.store.folder import INSIDE, SUMMARY, TABLES


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    words = table.select_dtypes(exclude=["number", "bool", "boolean"])
    return table.assign(
        **{name: words[name].replace(r"^(\s*[-=+@])", r"'\1", regex=True) for name in words}
    )


def _write_table(path: Path, table: pd.DataFrame | None) -> None:
    parquet, csv = path.with_suffix(".parquet"), path.with_suffix(".csv")
    if table is None:
        parquet.unlink(missing_ok=True)
        csv.unlink(missing_ok=True)
    else:
        atomic.write(parquet, atomic.parquet(table))
        atomic.write(csv, _as_text(table).to_csv(index=False))


def publish(result: Analysis, folder: Path, spec: Spec | None, draw: bool) -> None:
    from sweep.report.figures import NAMES, figures_of  # Matplotlib is slow to load

    atomic.write_json(folder / SUMMARY, result.summary)
    for name in (*TABLES, *INSIDE):
        _write_table(folder / name, getattr(result, name, None))
    figures = figures_of(result) if draw else {}
    for name in NAMES:
        for ending in ("png", "pdf"):
            path = folder / "figures" / f"{name}.{ending}"
            if name in figures:
                atomic.write(path, figures[name][ending])
            else:
                path.unlink(missing_ok=True)
    pictures = {name: figure["png"] for name, figure in figures.items()}
    atomic.write(folder / "report.html", pages.report(result, pictures, spec))


def publish_family(family: Family, folder: Path) -> None:
    _write_table(folder / "variants", family.table)
    atomic.write(folder / "index.html", pages.index(family))
