"""The two tests of the zeroth law, against figures that were found apart from this package."""

import tempfile
from typing import Any, NamedTuple

import numpy as np

import sweep
from actors.actor import Actor
from actors.equilibration.starts import Start
from actors.reading import ReadingTask, Series
from actors.reweighting.trajectory import COLUMN
from analysis.reweighting.sampling.reversal import Asymmetry
from analysis.reweighting.sampling.time_reversal import reversibility_p
from analysis.words import p_figure, with_error
from sweep.methods.meters import SECOND_METER, TILTS
from sweep.methods.reweighting import TRAJECTORY
from sweep.schedule.plan import job_of
from sweep.spec.options import try_out
from validation.checks import Rows
from validation.random_economies import uniformity
from validation.rules import RULES
from validation.utilities import SAVERS

GIFTS = """
class Gifts:
    def __init__(self, holdings, rng, share):
        self.holdings, self.rng, self.share = holdings, rng, share

    def step(self):
        given = self.share * self.rng.random(self.holdings.shape) * self.holdings
        self.holdings += self.rng.permutation(given) - given
"""

# In a step each agent has one turn, and meets anyone. `turns` is the order in which they come.
TURNS = """
import numpy as np

class Turns:
    def __init__(self, holdings, rng, rule, turns="shuffled", keep=0.0, tax=0.0):
        self.money, self.rng, self.turns = holdings[:, 0].tolist(), rng, turns
        self.rule, self.keep, self.tax = getattr(self, rule), keep, tax

    @property
    def holdings(self):
        return np.array(self.money)[:, None]

    def step(self):
        x, rng, count = self.money, self.rng, len(self.money)
        first = rng.permutation(count) if self.turns == "shuffled" else np.arange(count)
        first = rng.integers(count, size=count) if self.turns == "random" else first
        second = (first + rng.integers(1, count, size=count)) % count
        for i, j, u, v in zip(first.tolist(), second.tolist(), *rng.random((2, count)).tolist()):
            paid = self.rule(x[i], x[j], u, v)
            x[i], x[j] = x[i] - paid, x[j] + paid
        if self.tax:
            self.money = ((1 - self.tax) * np.array(x) + self.tax * np.mean(x)).tolist()

    def split(self, a, b, u, v):
        return (1 - self.keep) * (a - u * (a + b))

    def coins(self, a, b, u, v):
        return float(a > 0.5)

    def both_give(self, a, b, u, v):
        return u * a - v * b

    def one_gives(self, a, b, u, v):
        return u * a

    def yard_sale(self, a, b, u, v):
        return (0.25 if u < 0.5 else -0.25) * min(a, b)
"""

RANDOM_TURNS = """
from mesa.examples import BoltzmannWealth

class RandomTurns(BoltzmannWealth):
    def step(self):
        for agent in self.random.choices(list(self.agents), k=len(self.agents)):
            agent.step()
"""


class Tilted(NamedTuple):
    """What a tilted meter of exponent 2 reads over a plain one, at a mean holding of 1."""

    keys: dict[str, Any]
    ratio: float
    good: int = 0


def _savers(keep: float) -> dict[str, Any]:
    code = {"log_utility": "savers.py:log_utility", "source": SAVERS, "parameters": {"keep": keep}}
    return {"agents": [{"kind": "custom", "count": 1000} | code]}


def gifts(share: float, exponent: float) -> dict[str, Any]:
    model = {"model": "gifts.py:Gifts", "source": GIFTS, "parameters": {"share": share}}
    agents = {"kind": "cobb-douglas", "count": 1000, "eta": exponent, "alpha": exponent}
    return {"agents": [agents], "economy": model}


_TANH = {"kind": "interdependent", "count": 1000, "comparison": "tanh"}
TILTED = {
    "Cobb-Douglas": Tilted({"agents": [{"kind": "cobb-douglas", "count": 1000}]}, 1.0),
    "Satiable, its good": Tilted({"agents": [{"kind": "satiable", "count": 1000}]}, 1.0, 1),
    "Savers who keep 0.03": Tilted(_savers(0.03), 0.987),
    "Savers who keep 0.1": Tilted(_savers(0.1), 0.960),
    "Savers who keep 0.5": Tilted(_savers(0.5), 0.878),
    "Savers who keep 0.9": Tilted(_savers(0.9), 0.843),
    "Gifts of any share, with exponent 2": Tilted(gifts(1.0, 2), 1.0),
    "The same, with exponent 3": Tilted(gifts(1.0, 3), 1.055),
    "Gifts of up to a half, with exponent 2": Tilted(gifts(0.5, 2), 0.895),
    "`interdependent-tanh`, its good": Tilted({"agents": [_TANH]}, 1.0, 1),
}
KNOWN_TO = 0.002


def meters_ratio(
    case: Tilted, method: str, precision: float, exponent: float = 2.0, tilted: bool = True
) -> tuple[float, float]:
    """Another meter's reading over the plain meter's, and its error."""
    spec = sweep.Spec(**case.keys, grid={"M": 1000, "G1": 1000}, meter={"method": method})
    other = Series(min(TILTS) if tilted else SECOND_METER, Start.EQUAL, exponent)
    values, variances = [], []
    for series in (Series.alternating(0, 2.0), other):
        reading = ReadingTask((1000.0, 1000.0), series, 0, precision).run(job_of(spec), Actor())
        if not reading.status.sound:
            raise RuntimeError(str(reading.status))
        values.append(reading.values[case.good])
        variances.append(reading.covariance[case.good, case.good])
    scale = max(abs(values[0]), 1.0)
    return 1 + (values[1] - values[0]) / scale, float(np.sqrt(sum(variances)) / scale)


def tilted() -> Rows:
    """Each ratio is within 4 errors of its known figure."""
    for name, case in TILTED.items():
        found = {"tilted": meters_ratio(case, "simulated", 0.002)}
        found["exponent 5, no tilt"] = meters_ratio(case, "simulated", 0.002, 5.0, tilted=False)
        known = [case.ratio, 1.0]
        gaps = [
            abs(x - k) / np.hypot(e, KNOWN_TO)
            for (x, e), k in zip(found.values(), known, strict=True)
        ]
        row = {"economy": name, "known": f"{case.ratio:.3f}"}
        yield row | {meter: with_error(*x) for meter, x in found.items()}, max(gaps) < 4


class Filmed(NamedTuple):
    economy: dict[str, Any]
    asymmetry: float  # the mean of d^3, at a mean holding of 1

    def keys(self, **run: Any) -> dict[str, Any]:
        return {"economy": self.economy, "grid": {"M": [200, 300, 400]}, "run": run}


def _turns(rule: str, asymmetry: float, **parameters: Any) -> Filmed:
    code = {"model": "turns.py:Turns", "source": TURNS, "agents": 200}
    return Filmed(code | {"parameters": {"rule": rule} | parameters}, asymmetry)


def _mesa(asymmetry: float, **code: str) -> Filmed:
    parameters = {"n": 200, "width": 5, "height": 5}
    return Filmed(code | {"parameters": parameters, "holdings": ["wealth"]}, asymmetry)


FILMED = {
    "A uniform split, with random turns": _turns("split", 0, turns="random"),
    "The same, with shuffled turns": _turns("split", 0),
    "The same, with fixed turns": _turns("split", 0, turns="fixed"),
    "Coins, with random turns": _turns("coins", 0, turns="random"),
    "Each hands over a share": _turns("both_give", 0),
    "Mesa's example, with random turns": _mesa(0, model="own.py:RandomTurns", source=RANDOM_TURNS),
    "The same, as it ships": _mesa(0.41, model="mesa.examples:BoltzmannWealth"),
    "Savers who keep 0.03": _turns("split", 0.02, keep=0.03),
    "Savers who keep 0.5": _turns("split", 0.09, keep=0.5),
    "Savers who keep 0.9": _turns("split", 0.04, keep=0.9),
    "Savers who keep 0.98": _turns("split", 0.01, keep=0.98),
    "A yard sale with a tax of 5%": _turns("yard_sale", -0.11, tax=0.05),
    "One hands over a share": _turns("one_gives", 0.28, turns="random"),
}


def reversal() -> Rows:
    """The models in equilibrium are supported. The rest fail time reversal, and are undecided."""
    for name, case in FILMED.items():
        with tempfile.TemporaryDirectory() as folder:
            result = sweep.run(case.keys(precision=0.01), folder, progress=False, figures=False)
        summary, known = result.summary, case.asymmetry
        test = summary["time_reversal"]
        row = {
            "model": name,
            "known": f"{known:g}",
            "asymmetry": with_error(test["departure"], test["departure_err"]),
            "p": p_figure(test["p_value"]),
            "one law": summary["outcomes"]["one law"],
            "verdict": summary["verdict"],
        }
        failed = summary["outcomes"]["time reversal"] == "fails"
        yield row, failed if known else summary["verdict"] == "supported"


def reversal_uniform() -> Rows:
    """Over 60 films of each of three rules in equilibrium, the p-values are uniform."""
    for name in ("Coins", "A uniform split", "Each hands over a share"):
        job, actor = job_of(try_out(sweep.Spec(**RULES[name].keys(200)))), Actor()
        tasks = [
            ReadingTask((200.0,), Series(TRAJECTORY, Start.EQUAL, 2.0), k, 0.014) for k in range(60)
        ]
        readings = [task.run(job, actor) for task in tasks]
        films = [Asymmetry.from_bytes(one.kept[COLUMN]) for one in readings if one.status.sound]
        words, met = uniformity(reversibility_p(film.blocks[:, 0, 0]) for film in films)
        yield {"rule": name, "p that they are uniform": words}, met
