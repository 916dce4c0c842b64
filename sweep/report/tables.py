"""Write a result's tables, as Parquet and as CSV."""

from pathlib import Path

import pandas as pd

from analysis.with_holdings import WithHoldings
from sweep.store import atomic
from sweep.store.folder import HOLDINGS_TABLES, OPTIONAL_TABLES, SUMMARY, TABLES

_MOST_ROWS = 200_000  # of holdings as CSV, which would take longer to write than to measure


def _as_text(table: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet runs a cell that starts like a formula, unless an apostrophe comes first."""
    words = table.select_dtypes(exclude=["number", "bool", "boolean"])
    return table.assign(
        **{name: words[name].replace(r"^(\s*[-=+@])", r"'\1", regex=True) for name in words}
    )


def write_table(path: Path, table: pd.DataFrame | None) -> None:
    parquet, csv = path.with_suffix(".parquet"), path.with_suffix(".csv")
    if table is None:
        parquet.unlink(missing_ok=True)
        csv.unlink(missing_ok=True)
        return
    atomic.write(parquet, atomic.parquet(table))
    if path.name in HOLDINGS_TABLES and len(table) > _MOST_ROWS:
        csv.unlink(missing_ok=True)
    else:
        atomic.write(csv, _as_text(table).to_csv(index=False))


def write_tables(result: WithHoldings, folder: Path) -> None:
    atomic.write_json(folder / SUMMARY, result.summary)
    for name in (*TABLES, *OPTIONAL_TABLES):
        write_table(folder / name, getattr(result, name))
