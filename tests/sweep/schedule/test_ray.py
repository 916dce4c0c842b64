"""Real Ray actors: the same bits as local mode, through faults, and clear refusals."""

import os
import socket
import subprocess
import sys

import pytest
import ray
import yaml
from pandas.testing import assert_frame_equal
from ray.autoscaler._private.util import prepare_config, validate_config
from ray.cluster_utils import Cluster

import sweep
from actors.actor import Actor
from actors.reading import ReadingTask
from analysis.status import Status, StatusCode
from sweep.schedule.measure import Workers, measure
from sweep.schedule.workers.cluster import RayPool, pool
from sweep.store.run import Store, open_store
from tests.helpers import ROOT, command, custom, kept, run, small, wait_for, write_spec
from tests.snapshots import pairs

pytestmark = pytest.mark.xdist_group("ray")
KEYS = small(
    agents=[custom(count=100), {"kind": "satiable", "count": 100}],
    grid={"M": [100, 200, 400], "G1": [100, 150, 200, 400]},
)


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    assert not ray.is_initialized()
    return run(tmp_path_factory.mktemp("local"), KEYS).readings


@pytest.fixture
def cluster(undisturbed):
    """A head with no CPUs. The caller's Ray must be left running, with its CPUs given back."""
    made = Cluster(initialize_head=True, head_node_args={"num_cpus": 0, "include_dashboard": False})
    try:
        yield made
    finally:
        ray.shutdown()
        made.shutdown()


def on_submit(monkeypatch, number, action):
    submit, count = RayPool.submit, iter(range(10**6))

    def hooked(self, worker, job, task):
        submit(self, worker, job, task)
        if next(count) == number:
            action(self, worker)

    monkeypatch.setattr(RayPool, "submit", hooked)


def test_a_private_ray_gives_the_same_bits(tmp_path, undisturbed):
    (tmp_path / "own.py").write_text(KEYS["agents"][0]["source"])
    agents = [{k: v for k, v in group.items() if k != "source"} for group in KEYS["agents"]]
    spec = write_spec(tmp_path / "spec.toml", KEYS | {"agents": agents})
    done = command("run", spec, "--out", tmp_path / "out", "--address", "local", "--workers", 2)
    assert done.returncode == 0, done.stderr
    assert set(kept(tmp_path / "out")["node"]) == {"127.0.0.1"}
    assert_frame_equal(sweep.load(tmp_path / "out").readings, undisturbed, check_exact=True)


@pytest.mark.long
def test_reweighting_gives_the_same_bits(tmp_path, cluster):
    local = run(tmp_path / "local", keys := pairs())
    cluster.add_node(num_cpus=1)
    ray.init(cluster.address)
    assert_frame_equal(run(tmp_path / "ray", keys).readings, local.readings, check_exact=True)
    assert set(open_store(tmp_path / "ray").read()["node"]) == {"127.0.0.1"}


@pytest.mark.long
def test_an_experiment_gives_the_same_bits(tmp_path, cluster):
    result, steps = run(tmp_path), [{"prices": {"G1": 1.5}, "temperature": 0.4}]
    local = sweep.experiment(result, steps, progress=False)
    cluster.add_node(num_cpus=2)
    ray.init(cluster.address)
    assert_frame_equal(sweep.experiment(result, steps).path, local.path, check_exact=True)


@pytest.mark.long
def test_a_simulated_contact_gives_the_same_bits(tmp_path, cluster, monkeypatch):
    result, sent = run(tmp_path), []
    states = (result, {"M": 300, "G1": 200}), (result, {"M": 150, "G1": 200})
    local = sweep.contact(*states, simulate=True, progress=False).simulated
    cluster.add_node(num_cpus=2)
    ray.init(cluster.address)
    on_submit(monkeypatch, 2, lambda *_: sent.append(True))
    assert_frame_equal(sweep.contact(*states, simulate=True).simulated, local, check_exact=True)
    assert sent  # the contact, and a reading of each economy


@pytest.mark.long
def test_a_killed_actor_changes_nothing(tmp_path, cluster, undisturbed, monkeypatch, caplog):
    cluster.add_node(num_cpus=2)
    ray.init(cluster.address)
    on_submit(monkeypatch, 5, lambda pool, worker: ray.kill(pool._actors[worker].handle))
    assert_frame_equal(run(tmp_path, KEYS).readings, undisturbed, check_exact=True)
    assert "lost a worker" in caplog.text
    assert ray.is_initialized()
    wait_for(lambda: ray.available_resources().get("CPU") == 2)


@pytest.mark.long
def test_nodes_that_come_and_go_change_nothing(tmp_path, cluster, undisturbed, monkeypatch, caplog):
    """The run starts with no CPUs at all, and later loses the only node that it has."""
    first, grow = [], RayPool.grow

    def autoscale(pool, useful):
        grow(pool, useful)
        if not first and ray._private.state.actors(actor_state_name="PENDING_CREATION"):
            first.append(cluster.add_node(num_cpus=1))

    def swap(pool, worker):
        cluster.remove_node(first[0], allow_graceful=False)
        cluster.add_node(num_cpus=2)

    ray.init(cluster.address)
    monkeypatch.setattr(RayPool, "grow", autoscale)
    on_submit(monkeypatch, 5, swap)
    assert_frame_equal(run(tmp_path, KEYS).readings, undisturbed, check_exact=True)
    assert "lost a worker" in caplog.text


@pytest.mark.long
def test_tasks_that_travel_together_are_blamed_apart(tmp_path, cluster, monkeypatch):
    """One point kills its actor, one raises, and the job is too large to send with each call."""

    def touchy(task, job, actor):
        if task.point == (200, 200) and task.series.number == 3:
            os._exit(1)
        if task.point == (400, 400):
            raise ValueError("no")
        return Status(StatusCode.OTHER, f"{task.point} {task.series.number}")

    known = f"{pool.VERSION} ({pool.source_digest()})"

    class Worker(pool.worker_class()):
        def hello(self):
            ReadingTask.run, self.actor = touchy, Actor()
            return "node", known

    monkeypatch.setattr(pool, "worker_class", lambda: Worker)
    monkeypatch.setattr(pool, "_LARGE_BYTES", 0)
    monkeypatch.setattr("sweep.schedule.scheduler.MOST_LOSSES", 2)
    cluster.add_node(num_cpus=1)
    ray.init(cluster.address)
    store = Store(tmp_path, sweep.Spec(**small(run={"replicas": 10})))
    measure([store], Workers("auto", 1, False))

    rows = kept(tmp_path).query("replica < 10")
    assert len(rows) == 90
    for row in rows.itertuples():
        if (row.M, row.G1, row.replica) == (200, 200, 3):
            assert "ActorDiedError" in row.status
        elif (row.M, row.G1) == (400, 400):
            assert row.status.startswith("failed: ValueError: no;")
        else:
            assert row.status == f"{(row.M, row.G1)} {row.replica}"


@pytest.mark.long
def test_actors_that_do_not_start_are_reported_once(cluster, monkeypatch, caplog):
    monkeypatch.setattr(pool, "_STALL_SECONDS", 0)
    cluster.add_node(num_cpus=1)
    ray.init(cluster.address)
    ray.get(ray.util.placement_group([{"CPU": 1}]).ready())
    starved = RayPool("auto", None)
    for _ in range(5):
        starved.grow(1)
    starved.close(hurry=False)
    assert caplog.text.count("only 0 of the cluster's 1 CPUs have an actor") == 1


@pytest.mark.long
def test_a_script_outlives_the_sigterm_that_it_catches(tmp_path):
    script = """
import os, signal, time, sweep
from sweep.schedule.workers.cluster import RayPool
RayPool.grow = lambda *_: os.kill(os.getpid(), signal.SIGTERM)
try:
    sweep.run("cobb-douglas", "out", address="local", workers=1)
except sweep.Interrupted as stop:
    time.sleep(4)  # Ray's own handler would abort after three
    print(stop)
"""
    done = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, "readings are kept" in done.stdout) == (0, True), done.stderr


@pytest.mark.long
def test_another_version_and_a_wrong_token_are_named(tmp_path, cluster, monkeypatch):
    cluster.add_node(num_cpus=1)
    spec = write_spec(tmp_path / "spec.toml", small())
    wrong = os.environ | {"RAY_ADDRESS": cluster.address, "RAY_AUTH_TOKEN": "0" * 64}
    done = command("run", spec, "--out", tmp_path / "a", env=wrong)
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    assert "did not accept this machine's token" in done.stderr

    monkeypatch.setattr("sweep.schedule.workers.cluster.pool.VERSION", "99")
    with pytest.raises(sweep.RunError, match=r"driver has entropy-sweep version 99 .* node 127"):
        run(tmp_path / "b", address=cluster.address)
    assert not ray.is_initialized()


def test_an_unreachable_address_is_named(tmp_path):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(sweep.RunError, match=f"cannot join a Ray cluster at {address}"):
            run(tmp_path, address=address)


@pytest.mark.parametrize("name", ["cluster.yaml", "examples/cluster-aws.yaml"])
def test_cluster_files_pass_rays_schema_and_stay_private(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    config = yaml.safe_load((ROOT / name).read_text())
    validate_config(prepare_config(config))
    start = config["head_start_ray_commands"][-1]
    assert "--dashboard-host=127.0.0.1" in start
    for command_line in (start, config["worker_start_ray_commands"][-1]):
        assert command_line.startswith("ulimit -Sn hard;")
        assert "RAY_AUTH_MODE=token" in command_line
    assert any("setup.sh ray==" in line for line in config["setup_commands"])


def test_the_aws_example_takes_none_of_rays_wide_defaults():
    config = yaml.safe_load((ROOT / "examples/cluster-aws.yaml").read_text())
    nodes = {name: kind["node_config"] for name, kind in config["available_node_types"].items()}
    assert all(node["SecurityGroupIds"] for node in nodes.values())
    assert nodes[config["head_node_type"]]["IamInstanceProfile"]
