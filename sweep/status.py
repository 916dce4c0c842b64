"""Describe how far a running or stopped sweep has got. Its folder is only read."""

import time
from pathlib import Path

from analysis.readings import OK
from sweep.results.replicas import pool
from sweep.results.text import unsound_lines
from sweep.schedule.plan import PENDING, plan_for
from sweep.schedule.progress import time_left
from sweep.spec.schema import steering_of
from sweep.store.folder import EXPERIMENT, FAMILY, REPORT, kind_of, read_marker
from sweep.store.places import Given, is_in_use, to_read
from sweep.store.run import open_store


def _of_an_experiment(folder: Path, running: bool) -> str:
    state = "Finished." if (folder / REPORT).exists() else "Stopped. The same command resumes it."
    kept = len(list(folder.glob("replicas/*.npz")))
    return f"An experiment: {kept} replicas are kept\n{'Running.' if running else state}"


def describe(given: Given) -> str:
    """Write the text that `sweep status` prints for a folder or an address."""
    with to_read(given) as place:
        return _described(place.path, is_in_use(place))


def _described(folder: Path, running: bool) -> str:
    if kind_of(folder) == EXPERIMENT:
        return _of_an_experiment(folder, running)
    family = read_marker(folder, FAMILY)
    folders = [folder / member["folder"] for member in family["members"]] if family else [folder]
    lines = []
    finished = True
    remaining = taken = 0
    started = time.time()
    for store in map(open_store, folders):
        kept = store.read(lists=False)
        plan = plan_for(store.spec, kept)
        left = plan.outstanding()
        lines.append(f"{store.spec.name}: {plan.total - left} of {plan.total} readings")
        steering = steering_of(store.spec)
        if steering:
            lines += [f"  {line}" for line in steering.lines[-1:]]
        fault = store.fault()
        if fault:
            lines.append(f"  Warning: {fault}.")
        if len(kept) and not family:
            nodes = kept["node"].value_counts().sort_index().items()
            lines.append("  by node: " + ", ".join(f"{node} {count}" for node, count in nodes))
        for exponent in store.spec.meter.exponents:
            table, _ = pool(plan, exponent)
            lines += unsound_lines(table[~table["status"].isin([OK, str(PENDING)])])
        finished &= store.manifest["finished"] and left <= len(plan.failures)
        remaining += left
        taken += store.manifest["outstanding_at_start"] - left
        started = min(started, store.manifest["started"])
    if running:
        return "\n".join(
            [*lines, f"Running, {time_left(taken, remaining, time.time() - started)}."]
        )
    return "\n".join([*lines, "Finished." if finished else "Stopped. The same command resumes it."])
