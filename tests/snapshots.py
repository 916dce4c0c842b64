"""Economies that are read from their holdings alone: exact snapshots, and models as source."""

import numpy as np
import pandas as pd

from analysis.analyse import analyse
from analysis.holdings.population import Population
from analysis.readings import total_name
from analysis.reweighting.battery import REWEIGHTING_TESTS
from analysis.reweighting.estimate import reweighted
from analysis.reweighting.sampling.collector import SampleCollector
from analysis.verdicts.evidence import Run
from sweep.results.result import result_from

MEANS = np.array([1, 1.5, 2, 3])


def gammas(exponents):
    """Draws (random, times, means) of the exact steady state of agents with these exponents."""

    def draw(random, times, means):
        held = random.gamma(exponents[:, None], size=(times, len(exponents), len(means)))
        return held / held.mean(axis=1, keepdims=True) * means

    return draw


def coins(agents):
    """Every way of sharing the coins is as likely."""

    def draw(random, times, means):
        chances = random.dirichlet(np.ones(agents), times)
        return random.multinomial(round(agents * means[0]), chances)[..., None].astype(float)

    return draw


def walk(rule, agents=100):
    """A `draw` that steps a rule for pairs from equal shares. It gives what the first pays."""

    def draw(random, times, means):
        held, path = np.diff((means[0] * np.arange(agents + 1.0)).round()), []
        for _ in range(times):
            path.append(held.copy())
            i, j = random.permutation(agents).reshape(2, -1)
            moved = rule(random, held[i], held[j])
            held[i], held[j] = held[i] - moved, held[j] + moved
        return np.array(path)[..., None]

    return draw


def saving(keep):
    return lambda random, a, b: (1 - keep) * (a - random.random(len(a)) * (a + b))


def analysed(draw, agents, times=256, means=MEANS, seed=0, whole=False, alike=True, counts=None):
    """Two replicas of independent snapshots at each row of means."""
    random, counts, observed = np.random.default_rng(seed), counts or [agents], []
    means = np.reshape(means, (len(means), -1)).astype(float)
    for point in means:
        collectors = [SampleCollector(counts, alike, 16, random) for _ in range(2)]
        for collector in collectors:
            for block in range(16):
                collector.add(block, draw(random, times // 16, point))
        observed.append([collector.samples() for collector in collectors])
    width = means.shape[1]
    table = pd.DataFrame(agents * means, columns=[*map(total_name, range(width))])
    population = Population.of(counts, width - 1, units=whole)
    run = Run(table.head(0).assign(start=""))
    measured = reweighted(
        table.assign(status="ok"), observed, population, run, ("they are independent", "none")
    )
    return result_from(analyse(measured, "made", agents, REWEIGHTING_TESTS))


def errors_off(result, exact, column="beta"):
    return ((result.readings[column] - exact) / result.readings[f"{column}_err"]).to_numpy()


def long_table(draw, agents=100, times=400, means=MEANS, runs=1, seed=0, **columns):
    """As Mesa's `batch_run` gives it. `columns` are functions of the run's number and mean."""
    random, parts = np.random.default_rng(seed), []
    for run, mean in enumerate(np.repeat(means, runs)):
        held = draw(random, times, np.array([mean]))
        index = {"Step": np.repeat(range(times), agents), "AgentID": np.tile(range(agents), times)}
        own = {name: value(run, mean) for name, value in columns.items()}
        parts.append(pd.DataFrame({"RunId": run} | index | own | {"Wealth": held.ravel()}))
    return pd.concat(parts, ignore_index=True)


# Everyone pairs off, and `rule` gives the new holding of the first of each pair.
PAIRS = """\
import numpy as np

class Model:
    def __init__(self, holdings, rng):
        self.holdings, self.rng, n = holdings, rng, len(holdings)
        {made}

    def step(self):
        x, rng = self.holdings[:, 0], self.rng
        i, j = rng.permutation(len(x)).reshape(2, -1)
        a, b, u = x[i], x[j], rng.random(len(i))
        new = {rule}
        x[i], x[j] = new, a + b - new
"""


def pairs(rule="u * (a + b)", made="pass", means=(1, 2), agents=400, **economy):
    source = PAIRS.format(rule=rule, made=made)
    return {
        "economy": {"model": "own.py:Model", "source": source, "agents": agents} | economy,
        "grid": {"M": [agents * mean for mean in means]},
        "run": {"precision": 0.02},
    }


def netlogo(table, reporter="[wealth] of turtles"):
    """As BehaviorSpace's Table output, in which the runs are interleaved."""
    lines = ['"BehaviorSpace results (NetLogo 6.4.0)"', '"coins.nlogo"', '"experiment"']
    lines += ['"01/02/2026 10:00:00:000 +0000"', '"min-pxcor","max-pxcor","min-pycor","max-pycor"']
    lines += ['"-16","16","-16","16"', f'"[run number]","step","[step]","{reporter}"']
    for (step, run), held in table.groupby(["Step", "RunId"])["Wealth"]:
        lines.append(f'"{run + 1}","2","{step}","[{" ".join(map(str, held))}]"')
    return "\n".join(lines) + "\n"
