import json
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w

import sweep
from actors.actor import Actor
from actors.contact.task import ContactJob, ContactTask
from actors.economies.pairwise import Encounters
from actors.meters.to_precision import TiltedSampler
from actors.reading import FIRST_CHECK, ReadingJob, ReadingTask, Series
from analysis.summary import Summary
from sweep.methods import method_in
from sweep.methods.meters import TILTS
from sweep.spec.kinds import kind_in
from sweep.store.run import open_store

ROOT = Path(__file__).parent.parent
SWEEP = [sys.executable, "-m", "sweep"]
COBB_DOUGLAS_SOURCE = """
import math
def log_utility(holdings, power):
    total = 0.0
    for amount in holdings:
        total += power * math.log(amount)
    return total
"""


def group(kind, count=1000, **keys):
    return kind_in({"kind": kind})(count=count, **keys)


def custom(source=COBB_DOUGLAS_SOURCE, count=1000, **parameters):
    """The keys of a custom group; by default Cobb-Douglas with exponents 3."""
    parameters = parameters or ({"power": 2.0} if source is COBB_DOUGLAS_SOURCE else {})
    keys = {"log_utility": "own.py:log_utility", "source": source, "parameters": parameters}
    return {"kind": "custom", "count": count} | keys


def economy(groups, totals, seed=0, **keys):
    made = Encounters(tuple(groups), len(totals) - 1, **keys).open()
    made.start(made.population.shared_out(np.array(totals, float)), np.random.SeedSequence(seed))
    return made


def read(groups, totals, precision=0.002, replica=0, budget=1e9, meter=None, tilted=0, **keys):
    """`tilted` is the multiple of each value by which the meter is tilted."""
    meter = dict(meter or {})
    if any(one.price_band for one in groups) and meter.get("price_limits", True):
        meter.setdefault("method", "balance")
    method, configuration = (
        method_in(meter)(**meter),
        Encounters(tuple(groups), len(totals) - 1, **keys),
    )
    sampler, series = method.sampler(configuration), Series.alternating(replica, method.exponent)
    if tilted:
        first = next(number for number, tilt in TILTS.items() if tilt == tilted)
        sampler = method._sampler(TiltedSampler, int(tilted))
        series = series._replace(number=first + replica)
    task = ReadingTask(tuple(map(float, totals)), series, 0, precision, replica < 2)
    return task.run(ReadingJob(0, configuration, sampler, 0, budget), Actor())


def joined(configurations, starts, goods, precision, budget, bands=False):
    """The totals at which economies in contact come to rest, and their errors."""
    between = configurations[0].preferences.bands if bands else None
    job = ContactJob(configurations, starts, goods, precision, budget, between)
    return ContactTask(0).run(job, Actor())[:2]


def errors(reading):
    return np.sqrt(np.diag(reading.covariance))


def small(**changes):
    """The keys of a spec that takes a fraction of a second."""
    return {
        "name": "small",
        "agents": [{"kind": "cobb-douglas", "count": 200}],
        "grid": {"M": [100, 200, 400], "G1": [100, 200, 400]},
        "run": {"precision": 0.01},
    } | changes


def run(out, keys=None, **options):
    return sweep.run(sweep.Spec(**(keys or small())), out, progress=False, **options)


def sentences(result):
    return " ".join(verdict.sentence for verdict in result.verdicts)


def write_spec(path, keys):
    path.write_text(tomli_w.dumps(keys))
    return path


def command(*arguments, **options):
    return subprocess.run([*SWEEP, *map(str, arguments)], capture_output=True, text=True, **options)


def kept(folder, checks=True):
    order = ["M", "G1", "replica", "round", "meter_exponent"]
    rows = open_store(folder).read()
    return rows[(rows["replica"] < FIRST_CHECK) | checks].sort_values(order, ignore_index=True)


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def gloves(totals):
    """Values of S = 1000 (3 log M + 2 log(G1 + G2) + log G1 + log G2), not a sum over axes."""
    m, g1, g2 = totals.T
    return 1000 * np.column_stack([3 / m, 2 / (g1 + g2) + 1 / g1, 2 / (g1 + g2) + 1 / g2])


def gloves_entropy(table):
    m, g1, g2 = (table[name] for name in ("M", "G1", "G2"))
    return 1000 * (3 * np.log(m) + 2 * np.log(g1 + g2) + np.log(g1) + np.log(g2))


def table_of(axes, field=gloves, noise=None, seed=0, correlation=0.0):
    """Readings of a known field, with relative errors `noise` that are equally correlated."""
    totals = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3).astype(float)
    values, names = field(totals), ["beta", "nu1", "nu2"]
    table = pd.DataFrame(totals, columns=["M", "G1", "G2"])
    if noise is not None:
        sizes = noise * np.abs(values)
        root = np.linalg.cholesky(correlation + (1 - correlation) * np.eye(3))
        values = values + sizes * (np.random.default_rng(seed).normal(size=values.shape) @ root.T)
        table[[f"{name}_err" for name in names]] = sizes
        for j, k in ((0, 1), (0, 2), (1, 2)):
            table[f"cov_{names[j]}_{names[k]}"] = correlation * sizes[:, j] * sizes[:, k]
    table[names] = values
    return table


def assert_opens_with(then, now):
    """Check that a summary has every key, and every value that it was saved with."""

    def as_saved(saved, opened):
        if isinstance(saved, dict):
            return {key: as_saved(value, opened[key]) for key, value in saved.items()}
        return opened

    assert now.keys() >= Summary.__required_keys__
    assert as_saved(then, json.loads(json.dumps(now))) == then
