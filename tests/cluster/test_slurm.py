"""The sbatch script on real Slurm. Needs slurmctld, slurmd, slurm-client, munge and iproute2."""

import math
import re
import time

import pytest

from actors.actor import Actor
from sweep.schedule.measure import Workers, measure
from sweep.schedule.plan import Plan, job_of
from sweep.spec.schema import Spec
from sweep.store.run import Store
from tests.cluster.lab import in_lab
from tests.helpers import kept, small, write_spec

pytestmark = pytest.mark.cluster
WORK_SECONDS = 30  # enough to be interrupted twice


def keys(replicas):
    """Each replica costs the same, however many there are."""
    agents = [{"kind": "cobb-douglas", "count": 2000}]
    return small(
        agents=agents, run={"precision": 0.005 / math.sqrt(replicas), "replicas": replicas}
    )


def test_a_job_runs_on_both_nodes_resumes_when_requeued_and_stops_only_its_own(work, tmp_path):
    for folder in ("warm", "here"):
        began = time.monotonic()
        measure([Store(tmp_path / folder, Spec(**keys(10)))], Workers(None, 1, False))
    replicas = math.ceil(10 * WORK_SECONDS / (time.monotonic() - began))
    write_spec(work / "long.toml", keys(replicas))
    in_lab("slurm.sh", work)

    def said(name):
        return (work / name).read_text()

    assert {"JobState=COMPLETED", "Restarts=2", "ExitCode=0:0"} <= set(said("job").split())
    first, second = map(int, re.findall(r"Stopped: (\d+) of", said("job.log")))
    assert 0 < first < second

    rows = kept(work / "run", checks=False)
    assert len(rows) == len(rows.groupby(["M", "G1", "replica"])) == 9 * replicas
    assert set(rows["node"]) == {"10.77.0.2", "10.77.0.3"}
    spec, taken = Spec(**keys(replicas)), kept(work / "run")
    values = taken.set_index(["M", "G1", "replica"])[["beta", "nu1"]]
    job, actor = job_of(spec), Actor()
    for task in list(Plan(spec, rows[:0]).tasks())[: len(rows) : len(rows) // 30]:
        again = task.run(job, actor).values
        assert list(values.loc[(*task.point, task.series.number)]) == list(again)

    assert {"JobState=RUNNING", "Restarts=0"} <= set(said("other-task").split())
    assert "AuthenticationError" in said("wrong-token")
    assert said("rays-after") == said("rays-before") != "\n"
    assert not said("folders-left")
