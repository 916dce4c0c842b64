"""Results, and how to get them back from a folder."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from analysis.analyse import Analysis, analyse
from analysis.errors import InputError
from sweep.folder import FAMILY, FORMAT_VERSION, RUN, SUMMARY, kind_of, read_marker
from sweep.plan import Plan, exponents_of
from sweep.pooling import pool
from sweep.report import pages, text
from sweep.spec import Spec, design_of
from sweep.store import Store
from sweep.theory import exact_entropy

TABLES = ("readings", "entropy", "misfit", "second_meter")
log = logging.getLogger("sweep")


@dataclass(frozen=True, eq=False, repr=False)
class Result(Analysis):
    """A measured economy. `readings`, `entropy`, `misfit` and `summary` are as in its folder."""

    second_meter: pd.DataFrame | None = None
    spec: Spec | None = None  # None for a table from elsewhere
    folder: Path | None = None

    def predict(self, **totals: float) -> pd.Series:
        """S, values, temperature and prices, with errors, at a state such as M=900, G1=1200."""
        return self._surface.predict(totals)

    def __repr__(self) -> str:
        return text.of_result(self)

    def _repr_html_(self) -> str:
        return pages.summary(self)


@dataclass(frozen=True, eq=False, repr=False)
class Variants:
    """The results of `[vary]` or of `sweep paper`, in the order of `table`."""

    name: str
    folder: Path
    settings: list[dict[str, float]]
    results: list[Result]

    @property
    def table(self) -> pd.DataFrame:
        """A row per variant: what was varied, and what the fit and the tests gave."""
        rows = []
        for settings, result in zip(self.settings, self.results, strict=True):
            summary, money = result.summary, result.summary["pure_money"]
            rows.append(
                settings
                | {"folder": result.folder.name if result.folder else None}
                | {key: summary[key] for key in ("goodness_of_fit", "goodness_of_agreement")}
                | summary["path_independence"]
                | {"concave": summary["concave"]}
                | {"eta": money.get("eta"), "eta_err": money.get("eta_err")}
                | {key: summary[key] for key in ("points", "unsound_points")}
            )
        numbers = ["goodness_of_fit", "goodness_of_agreement", "chi2", "p_value", "eta", "eta_err"]
        return pd.DataFrame(rows).astype(dict.fromkeys(numbers, float) | {"concave": "boolean"})

    def __repr__(self) -> str:
        return text.of_family(self)

    def _repr_html_(self) -> str:
        return pages.overview(self)


def wrap(analysis: Analysis, versions: list[dict[str, str]], **more: Any) -> Result:
    summary = {"format_version": FORMAT_VERSION} | analysis.summary | {"versions": versions}
    return Result(analysis.readings, analysis.entropy, analysis.misfit, summary, **more)


def result_of(store: Store, run_code: bool = True) -> Result:
    """Pool and analyse what a run has kept. Without `run_code`, no custom utility is called."""
    spec, kept = store.spec, store.read()
    plan = Plan(spec, kept)
    (table, singles), *others = (pool(plan, kept, exponent) for exponent in exponents_of(spec))
    second = others[0][0] if others else None
    known = run_code or all(group.kind != "custom" for group in spec.agents)
    exact = exact_entropy(spec) if known else None
    analysis = analyse(table, spec.name, design_of(spec).agents, exact, singles, second)
    versions = store.manifest["versions"]
    return wrap(analysis, versions, second_meter=second, spec=spec, folder=store.folder)


def load(folder: str | Path) -> Any:
    """The `Result` in a folder, or its `Variants`. An unfinished run gives what it has so far."""
    folder = Path(folder).expanduser()
    kind = kind_of(folder)
    if kind is None:
        raise InputError(f"{folder} holds no results; give a folder that was passed to --out")
    if family := read_marker(folder, FAMILY):
        results = [load(folder / member["folder"]) for member in family["members"]]
        return Variants(family["name"], folder, [m["settings"] for m in family["members"]], results)

    store = Store.open(folder) if kind == RUN else None
    if store and not store.manifest["finished"]:
        log.warning("%s is unfinished; using the readings so far", folder)
        return result_of(store, run_code=False)
    try:
        summary = read_marker(folder, SUMMARY) or {}
        wanted = TABLES if summary["meter_independence"] else TABLES[:-1]
        tables = {name: pd.read_parquet(folder / f"{name}.parquet") for name in wanted}
    except (OSError, KeyError, InputError, pa.ArrowException) as error:
        if store is None:
            raise InputError(
                f"{folder} cannot be read ({error}); analyse its table again"
            ) from None
        log.warning("%s has a damaged or missing result file; using its parts", folder)
        return result_of(store, run_code=False)
    return Result(summary=summary, spec=store.spec if store else None, folder=folder, **tables)
