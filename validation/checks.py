"""Each check yields the rows of a table, and whether each row meets its target."""

import functools
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import sweep
from analysis.exact.legendre import legendre
from analysis.readings import Readings
from analysis.words import p_figure, percent
from sweep.results.analysing import analyse_run
from sweep.results.text import figure
from sweep.schedule.measure import Workers, measure
from sweep.spec.presets import PAPER
from sweep.store.run import store_for

Rows = Iterator[tuple[dict[str, str], bool]]


def span(points: int, start: float = 500, stop: float = 2500) -> dict[str, Any]:
    return {"start": start, "stop": stop, "points": points, "spacing": "geometric"}


def measured(
    spec: str | sweep.Spec, seeds: range = range(1), **sections: dict[str, Any]
) -> list[sweep.Result]:
    """A spec or a preset with some keys changed, measured afresh for each seed."""
    keys = (sweep.Spec.read(spec) if isinstance(spec, str) else spec).to_dict()
    keys |= {name: keys[name] | changes for name, changes in sections.items()}
    with tempfile.TemporaryDirectory() as folder:
        specs = [sweep.Spec(**keys | {"run": keys["run"] | {"seed": seed}}) for seed in seeds]
        stores = [store_for(Path(folder, str(spec.run.seed)), spec) for spec in specs]
        measure(stores, Workers(None, None, False))
        return [analyse_run(store) for store in stores]


@functools.cache
def preset(name: str) -> sweep.Result:
    """At default settings."""
    return measured(name)[0]


def presets() -> Rows:
    """At default settings the two anchored economies fail path independence. The rest are
    supported, with a fit below the paper's, and an exact economy agrees to 5e-7."""
    for name, paper in PAPER.items():
        summary, agreement = preset(name).summary, preset(name).goodness_of_agreement
        money, fit = summary["pure_money"], summary["goodness_of_fit"]
        row = {
            "economy": name,
            "verdict": summary["verdict"],
            "within": percent(summary["within"]) if summary["within"] else "-",
            "fit": figure(fit),
            "agreement": figure(agreement),
            "path p": p_figure(summary["path_independence"]["p_value"]),
            "meter p": p_figure(summary["meter_independence"]["p_value"]),
            "meter size": percent(summary["meter_independence"]["size"]),
            "start p": p_figure(summary["start_independence"]["p_value"]),
            "pure money p": p_figure(money["p_value"]),
            "eta": f"{money['eta']:.4f} ± {money['eta_err']:.4f}" if "eta" in money else "-",
        }
        anchored = name in ("price-anchored", "price-five-types")
        met = summary["verdict"] == ("refuted" if anchored else "supported")
        met = met and not summary["unsound_points"]
        fails = summary["outcomes"]["path independence"] == "fails"
        met = met and (fails if anchored else fit <= paper.fit / (1 if name == "price-band" else 3))
        yield row, met and (agreement or 0) <= 5e-7


def _standardised(result: sweep.Result) -> np.ndarray:
    readings, groups = Readings.of(result.readings), result.spec.agents
    _, exact = legendre(
        lambda v: sum(g.count * g.log_partition(v) for g in groups) / 1000, readings.totals / 1000
    )
    return (readings.values - exact) / np.sqrt(np.einsum("pkk->pk", readings.covariance))


def coverage() -> Rows:
    """92 to 98% of values lie within 2 standard errors of the exact answer. `S_err` includes a
    bound on the integration error, so at least 92% of S do, with a spread of at least 0.7 stated
    errors."""
    grid = {"G1": span(4, 810, 1313), "G2": span(4, 500, 810)}  # the presets' spacing
    for name in ("cobb-douglas", "satiable", "substitutes-complements"):
        results = measured(name, range(150), grid=grid, run={"replicas": 1, "precision": 0.006})
        values = np.concatenate([_standardised(result) for result in results])
        table = pd.concat(result.entropy[1:] for result in results)
        entropies = ((table["S"] - table["S_exact"]) / table["S_err"]).to_numpy()
        for what, z in (("values", values), ("S", entropies)):
            covered, spread = np.mean(np.abs(z) < 2), np.sqrt(np.mean(z**2))
            row = {
                "economy": name,
                "of": f"{len(z)} readings' {what}",
                "within 2 errors": f"{covered:.1%}",
                "spread over error": f"{spread:.2f}",
            }
            yield row, covered >= 0.92 and (spread >= 0.7 if what == "S" else covered <= 0.98)


def seeds() -> Rows:
    """Over 40 seeds the p-values are uniform, and a 1% rotation of the readings is rejected."""
    grid = {"G1": span(7), "G2": span(7)}
    results = measured("substitutes-complements", range(40), grid=grid, run={"replicas": 1})
    tests = pd.DataFrame(result.summary["path_independence"] for result in results)
    uniform = stats.kstest(tests["p_value"], "uniform").pvalue
    mean = tests["chi2"].sum() / tests["dof"].sum()
    found = f"Kolmogorov-Smirnov p = {uniform:.2f}; chi-square per degree of freedom {mean:.2f}"
    yield {"check": "p-values of 40 seeds", "found": found}, uniform > 0.01

    turned = []
    for table in (result.readings for result in results):
        across, up = (table["G1"] - 1500) / 1000, (table["G2"] - 1500) / 1000
        table = table.assign(
            nu1=table["nu1"] * (1 - 0.01 * up), nu2=table["nu2"] * (1 + 0.01 * across)
        )
        turned.append(sweep.analyse(table).summary["path_independence"]["p_value"])
    found = f"largest p = {max(turned):.1e}"
    yield {"check": "the same with a 1% rotation", "found": found}, max(turned) < 0.001


def mixtures() -> Rows:
    """On the whole grid, where complements may hold much that they cannot use, the chi-squares of
    twelve further seeds add up to their degrees of freedom, within 4 standard errors."""
    for name in ("substitutes-complements", "three-way-mixture"):
        results, row, met = measured(name, range(1, 13)), {"economy": name}, True
        for key in ("path_independence", "replica_agreement"):
            tests = pd.DataFrame(result.summary[key] for result in results)
            mean, error = tests["chi2"].sum() / tests["dof"].sum(), np.sqrt(2 / tests["dof"].sum())
            row[key.replace("_", " ")] = f"{mean:.2f} ± {error:.2f}"
            met = met and abs(mean - 1) < 4 * error
        yield row, met


def limits() -> Rows:
    """The five types never settle under a seller's floor and a buyer's ceiling."""
    grid = {"M": span(3), "G1": span(3)}
    (result,) = measured("price-five-types", grid=grid, economy={"price_rule": "limits"})
    unsettled = result.readings["status"].str.contains("unsettled")
    yield {"check": "points unsettled", "found": f"{unsettled.sum()} of 9"}, unsettled.all()


def balance() -> Rows:
    """With the balance meter the goodness of fit is 1e-8 or less."""
    for name in ("substitutes-complements", "satiable", "interdependent-tanh"):
        (result,) = measured(name, meter={"method": "balance"}, run={"precision": 1.5e-4})
        row = {
            "economy": name,
            "fit": figure(result.goodness_of_fit),
            "agreement": figure(result.goodness_of_agreement),
            "path p": p_figure(result.summary["path_independence"]["p_value"]),
            "replica p": p_figure(result.summary["replica_agreement"]["p_value"]),
        }
        yield row, result.unsound.empty and result.goodness_of_fit <= 1e-8


def contact() -> Rows:
    """A prediction is within 0.5% of the closed form, or of the joined simulation."""
    grid = {"M": span(5), "G1": span(5), "G2": [1000]}
    starts = [{"M": 2000, "G1": 900}, {"M": 800, "G1": 1500}]
    pairs = [("cobb-douglas", "cobb-douglas-mixed"), ("substitutes-complements", "satiable")]
    for names in pairs:
        results = [measured(name, grid=grid, run={"precision": 0.001})[0] for name in names]
        found = sweep.contact(*zip(results, starts, strict=True), goods=["G1"], simulate=True)
        columns = ["M", "G1", "temperature", "price1"]
        truth, label = found.simulated[columns].to_numpy(), "the joined simulation"
        if names[0] == "cobb-douglas":
            truth = [[2800 * x / 5.5, 2400 * x / 5.5, 2800 / 5500, 2800 / 2400] for x in (3, 2.5)]
            label = "the closed form"
        gap = np.abs(found.outcome[columns].to_numpy() / truth - 1).max()
        yield (
            {"economies": " with ".join(names), "against": label, "largest gap": f"{gap:.2%}"},
            gap <= 0.005,
        )
