"""The reweighting meter against known answers, against the paper's meter, and at full size."""

import tempfile
import time
from typing import Any

import numpy as np
from scipy import stats
from scipy.integrate import quad

import sweep
from analysis.readings import Readings
from analysis.words import percent
from sweep.spec.options import try_out
from validation.checks import Rows, measured, preset
from validation.rules import MEANS, RULES

_OWN_HOLDINGS = (
    *("cobb-douglas", "cobb-douglas-mixed", "substitutes-complements"),
    *("three-way-mixture", "satiable", "price-band"),
)
_NEW_SEEDS = range(7000, 7100)


def timed_run(spec: Any, **options: Any) -> tuple[Any, float]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        result = sweep.run(spec, folder, progress=False, **options)
        return result, time.perf_counter() - began


def one_law(result: Any) -> dict[str, str]:
    found = result.summary["reweighting"]
    what = "found" if found["p_value"] < 0.001 else "detectable"
    return {
        "verdict": result.summary["verdict"],
        "one law p": f"{found['p_value']:.2g}",
        "bend": f"{percent(found['size'])} {what}",
    }


def rules() -> Rows:
    """With 1000 agents, a straight rule reads within 4 standard errors and 1%. A bent one fails
    the test, and is undecided. How often a straight one fails is in `reweighted_coverage`."""
    for name, rule in RULES.items():
        result, _ = timed_run(rule.keys(1000), figures=False)
        row = {"rule": name} | one_law(result)
        if rule.beta:
            gap = result.readings["beta"] - rule.beta(MEANS)
            z, share = (abs(gap / x).max() for x in (result.readings["beta_err"], rule.beta(MEANS)))
            row["worst value"] = f"{percent(share)}, {z:.1f} errors"
            met = z < 4 and share < 0.01
        else:
            row["worst value"] = "-"
            met = result.summary["verdict"] == "undecided" and result.verdicts[0].holds is False
        yield row, met


def two_routes() -> Rows:
    """The values by both routes, up to a constant for each good: 92% or more agree within 2
    standard errors, and none is 5 off."""
    for name in _OWN_HOLDINGS:
        (ours,), theirs = measured(name, meter={"method": "reweighting"}), preset(name)
        metered, table = Readings.of(theirs.readings), ours.readings
        steps, errors = (table.filter(regex=f"_difference{x}$").to_numpy() for x in ("", "_err"))
        variance = np.einsum("pkk->pk", metered.covariance)
        # The first point's own error is in every difference, so the gaps' mean is taken out.
        gaps = metered.values - steps
        gaps -= np.average(gaps, axis=0, weights=1 / (variance + errors**2))
        z = np.abs(gaps) / np.sqrt(variance + errors**2)
        scale = np.maximum(np.abs(metered.values), 1000 / metered.totals)
        unfit = [k for k, x in ours.summary["reweighting"]["powers"].items() if not x["fits"]]
        row = {"economy": name} | one_law(ours)
        row |= {
            "rms gap": percent(np.sqrt(np.mean((gaps / scale) ** 2))),
            "within 2 errors": f"{np.mean(z < 2):.1%}",
            "worst": f"{z.max():.1f}",
            "no power fits": ", ".join(unfit) or "-",
        }
        yield row, np.mean(z < 2) >= 0.92 and z.max() < 5 and row["verdict"] == "supported"


def reweighted_coverage() -> Rows:
    """Over 100 seeds at precision 0.01, 92 to 98% of values lie within 2 standard errors, 90% or
    more of S do, and Kolmogorov and Smirnov's test does not reject uniform p-values at 0.01."""
    means = MEANS[:3]
    for name in ("A uniform split", "Coins"):
        rule = RULES[name]
        for agents in (50, 200, 1000):
            keys = rule.keys(agents, precision=0.01) | {"grid": {"M": (agents * means).tolist()}}
            if name != "Coins":  # as the built-in kind, which is far quicker
                keys["agents"] = [{"kind": "cobb-douglas", "count": agents, "eta": 1}]
                keys |= {"economy": {}, "meter": {"method": "reweighting"}}
            results, beta = measured(try_out(sweep.Spec(**keys)), _NEW_SEEDS), rule.beta(means)
            # By chance, a run in a thousand finds that no power fits, and gives no levels.
            results = [x for x in results if x.readings["beta"].notna().any()]
            exact = agents * np.array([quad(rule.beta, means[0], m)[0] for m in means[1:]])
            gaps = np.array([x.readings["beta"] - beta for x in results])
            z = gaps / np.array([x.readings["beta_err"] for x in results])
            of_s = np.array(
                [(x.entropy["S"][1:] - exact) / x.entropy["S_err"][1:] for x in results]
            )
            p_values = [x.summary["reweighting"]["p_value"] for x in results]
            uniform = stats.kstest(p_values, "uniform").pvalue
            starts = sum(x.summary["start_independence"]["p_value"] < 0.05 for x in results)
            within, s_within = (np.mean(np.abs(x) < 2) for x in (z, of_s))
            bias = (gaps / beta).mean(axis=1)
            row = {
                "rule": name,
                "agents": str(agents),
                "values": f"{within:.1%}",
                "S": f"{s_within:.1%}",
                "bias": f"{bias.mean():+.2%} ± {stats.sem(bias):.2%}",
                "uniform p": f"{uniform:.2f}",
                "starts' p < 0.05": str(starts),
                "supported": str(sum(x.summary["verdict"] == "supported" for x in results)),
            }
            yield row, 0.92 <= within <= 0.98 and s_within >= 0.9 and uniform > 0.01


def unmodified() -> Rows:
    """Mesa's and AgentPy's own examples, with 200 agents and four points at precision 0.01, each
    take under two minutes and have only sound points."""
    economy = {"model": "agentpy.examples:WealthModel", "parameters": {"agents": 200}}
    agentpy = {"economy": economy | {"holdings": ["wealth"]}, "grid": {"M": [200, 300, 400, 600]}}
    for name, spec in (("Mesa", "mesa-boltzmann"), ("AgentPy", agentpy)):
        result, seconds = timed_run(spec, precision=0.01)
        slope, error = result.readings.loc[2, ["beta_difference", "beta_difference_err"]]
        row = {"model": name} | one_law(result)
        row |= {
            "slope from 1 to 2": f"{-slope:.4f} ± {error:.4f}",
            "strata": result.summary["reweighting"]["strata"],
            "seconds": f"{seconds:.0f}",
        }
        yield row, seconds < 120 and result.unsound.empty
