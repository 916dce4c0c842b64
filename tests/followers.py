"""Specs of agents who follow a rule of exchange, and single readings of them."""

import sweep
from actors.actor import Actor
from actors.reading import ReadingTask, Series
from sweep.schedule.plan import job_of
from sweep.spec.options import try_out
from validation.families import SOURCE


def followers(rule, count=1000, source=SOURCE, **parameters):
    keys = {"kind": "rule", "count": count, "rule": f"rules.py:{rule}", "source": source}
    return keys | {"parameters": parameters}


def family(rule, trait, own, references, count=1000, **shared):
    """The keys of a spec with one group, which references that differ in one trait read."""
    return {
        "name": f"{trait} {own}",
        "agents": [followers(rule, count, **{trait: own}, **shared)],
        "grid": {"M": [count / 2, count, 2 * count]},
        "meter": {"references": [{trait: x} for x in references]},
        "run": {"precision": 0.004},
    }


def reading(keys, total, precision=0.002, reference=0, replica=0):
    spec = try_out(sweep.Spec(**keys))
    job, series = job_of(spec), Series.alternating(replica, spec.meter.exponent)
    if reference:
        series = spec.meter.checks(job.configuration)[reference - 1].series
    return ReadingTask((float(total),), series, 0, precision).run(job, Actor())


def temperature(keys, total, **options):
    """A sound reading's temperature, and its error."""
    taken = reading(keys, total, **options)
    assert taken.status.sound, taken.status
    beta = taken.values[0]
    return 1 / beta, taken.covariance[0, 0] ** 0.5 / beta**2
