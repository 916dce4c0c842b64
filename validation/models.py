"""Models of a user's own, and the examples that `sweep init` prints, at full size."""

import tempfile
import time
from typing import Any

import psutil

import sweep
from actors.actor import Actor
from actors.reading import ReadingTask, Series
from sweep.schedule.plan import job_of
from sweep.spec.presets import EXAMPLES
from validation.checks import Rows

YARD_SALE = """
import numpy as np

class YardSale:
    def __init__(self, holdings, rng, stake):
        self.holdings, self.rng, self.stake = holdings, rng, stake

    def step(self):
        held = self.holdings
        i, j = self.rng.permutation(len(held)).reshape(2, -1)
        won = self.rng.choice([-1, 1], held[i].shape) * self.stake * np.minimum(held[i], held[j])
        held[i] += won
        held[j] -= won
"""


def _run(keys: dict[str, Any], **options: Any) -> tuple[Any, float]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        result = sweep.run(sweep.Spec(**keys), folder, progress=False, **options)
        return result, time.perf_counter() - began


def _ratio(numbers: dict[str, Any]) -> str:
    return f"{numbers['ratio']:.3f} ± {numbers['ratio_err']:.3f}"


_VERDICTS = {2: "supported", 3: "refuted"}


def mesa() -> Rows:
    """Immediate exchange on its 5 by 5 grid: the ratio is exponent / 2 within 4 standard errors,
    exponent 2 is supported and 3 refuted, Ray gives the same bits, and two workers take under
    2 minutes."""
    keys = sweep.Spec.read("immediate-exchange").to_dict()
    for exponent in (2, 3):
        keys["agents"][0] |= {"eta": exponent, "alpha": exponent}
        local, seconds = _run(keys, workers=2)
        same = local.readings.equals(_run(keys, workers=2, address="local")[0].readings)
        found, verdict = local.summary["fluctuations"], local.summary["verdict"]
        row = {
            "exponent": str(exponent),
            "ratio": _ratio(found),
            "verdict": verdict,
            "same on Ray": str(same),
            "seconds": f"{seconds:.0f}",
        }
        right = abs(found["ratio"] - exponent / 2) < 4 * found["ratio_err"]
        yield row, right and same and seconds < 120 and verdict == _VERDICTS[exponent]


def memory() -> Rows:
    """Over 500 readings of a Mesa model, a worker and its own processes grow by under 5%."""
    keys = sweep.Spec.read("immediate-exchange").to_dict()
    keys["agents"][0]["count"] = 50
    job, actor, sizes = job_of(sweep.Spec(**keys)), Actor(), []
    earlier = psutil.Process().children(recursive=True)
    for replica in range(500):
        ReadingTask((50.0, 50.0), Series.alternating(replica, 2.0), 0, 0.05).run(job, actor)
        if replica in (19, 499):
            own = [p for p in psutil.Process().children() if p not in earlier]
            sizes.append(sum(p.memory_info().rss for p in (psutil.Process(), *own)) / 1e6)
    row = {"after 20 readings": f"{sizes[0]:.0f} MB", "after 500": f"{sizes[1]:.0f} MB"}
    yield row, sizes[1] < 1.05 * sizes[0]


def yard_sale() -> Rows:
    """Every point is reported as unsettled, however small the stake and however few the agents."""
    for count, stake in ((1000, 0.5), (1000, 0.1), (1000, 0.01), (50, 0.1)):
        keys = {
            "agents": [{"kind": "cobb-douglas", "count": count}],
            "grid": {"M": [count, 2 * count], "G1": [count, 2 * count]},
            "economy": {
                "model": "sale.py:YardSale",
                "source": YARD_SALE,
                "parameters": {"stake": stake},
            },
        }
        result = _run(keys)[0]
        unsettled = int(result.unsound["status"].str.contains("unsettled").sum())
        row = {"agents": str(count), "stake": str(stake), "unsettled": f"{unsettled} of 4"}
        yield row, unsettled == 4 and result.summary["verdict"] == "undecided"


def _tilted(test: dict[str, Any]) -> str:
    return f"{test['departure']:.1%} ± {test['departure_err']:.1%}"


def examples() -> Rows:
    """The figures of docs/examples.md. Each example, as printed, is sound at every point."""
    for name in EXAMPLES[:5]:  # the rest are read by reweighting, and are in that module
        result, seconds = _run(sweep.Spec.read(name).to_dict())
        money, totals = result.summary["pure_money"], result.summary["fluctuations"]["totals"]
        row = {
            "example": name,
            "verdict": result.summary["verdict"],
            "tilted meter": _tilted(result.summary["meter_independence"]["meters"]["tilted"]),
            "beta M / N": f"{money['eta']:.4f} ± {money['eta_err']:.4f}" if "eta" in money else "-",
            **{f"ratio, {k}": _ratio(totals[k]) if k in totals else "-" for k in ("M", "G1")},
            "seconds": f"{seconds:.0f}",
        }
        yield row, result.unsound.empty
