"""The meters' error bars, against the scatter of single readings over seeds."""

from typing import Any, NamedTuple

import numpy as np

import sweep
from actors.actor import Actor
from actors.reading import ReadingTask, Series
from sweep.schedule.plan import job_of
from validation.checks import Rows

_FIRST_SEED = 20_000  # nothing may be tuned on these
UNLIKE = [{"eta": 1, "alpha": 6}, {"eta": 4, "alpha": 2}]
MIXTURE = [{"kind": "substitutes"}, {"kind": "complements"}]


class Case(NamedTuple):
    groups: list[dict[str, Any]]  # of equal size, and Cobb-Douglas unless they say
    agents: int
    means: tuple[float, ...]
    precision: float = 0.005
    seeds: int = 600


CASES = {
    "Cobb-Douglas": Case([{}], 1000, (1, 0.6, 2), 0.003),
    "substitutes and complements": Case(MIXTURE, 1000, (1, 0.6, 2), 0.003),
    "satiable, with a tilt": Case([{"kind": "satiable"}], 1000, (1, 2, 1), 0.003),
    "satiable, rich in the good": Case([{"kind": "satiable"}], 1000, (1, 2.5, 1), 0.003),
    "interdependent, tanh": Case([{"kind": "interdependent", "comparison": "tanh"}], 1000, (1, 1)),
    "100,000 unlike agents": Case(UNLIKE, 100_000, (1, 2), 0.003, 100),
    "2 like agents": Case([{}], 2, (1, 2)),
    "2 unlike agents": Case(UNLIKE, 2, (1, 2), 0.01),
    "4 satiable agents": Case([{"kind": "satiable"}], 4, (1, 0.7), 0.01),
    "10 substitutes and complements": Case(MIXTURE, 10, (1, 0.6, 2), 0.01),
    "50 substitutes and complements": Case(MIXTURE, 50, (1, 0.6, 2)),
}


def standardised(case: Case, method: str) -> tuple[np.ndarray, float]:
    """Sound readings less their mean, over their stated errors; and the share that are sound."""
    totals = tuple(float(case.agents * mean) for mean in case.means)
    common = {"kind": "cobb-douglas", "count": case.agents // len(case.groups)}
    spec = sweep.Spec(
        agents=[common | keys for keys in case.groups],
        grid=dict(zip(["M", "G1", "G2"], totals, strict=False)),
        meter={"method": method},
    )
    actor, job, seeds = Actor(), job_of(spec), range(_FIRST_SEED, _FIRST_SEED + case.seeds)
    tasks = [
        ReadingTask(totals, Series.alternating(seed, 2.0), 0, case.precision) for seed in seeds
    ]
    sound = [r for task in tasks if (r := task.run(job, actor)).status.sound]
    values = np.array([reading.values for reading in sound])
    errors = np.sqrt([np.diag(reading.covariance) for reading in sound])
    noisy = errors.all(axis=0)
    return (values - values.mean(axis=0))[:, noisy] / errors[:, noisy], len(sound) / case.seeds


def meters() -> Rows:
    """Nearly every reading is sound, and the spread over seeds is 0.8 to 1.10 stated errors."""
    for name, case in CASES.items():
        row, met = {"economy": name}, True
        for method in ("simulated", "balance"):
            z, sound = standardised(case, method)
            row[method] = "exact"
            if z.size:
                spread = np.sqrt(np.mean(z**2))
                row[method] = f"{spread:.2f} ({np.mean(np.abs(z) < 2):.1%} within 2)"
                met = met and 0.8 <= spread <= 1.10
            met = met and sound >= 0.99
        yield row, met
