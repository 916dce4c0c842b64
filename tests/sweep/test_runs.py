"""Whole runs in local mode: what they write, and how they resume, extend and refuse."""

import errno
import json
import signal
import subprocess
import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import sweep
from sweep.schedule.workers.local import LocalPool
from sweep.status import describe
from sweep.store import atomic
from sweep.store.locks import locked
from tests.helpers import (
    SWEEP,
    command,
    contents,
    custom,
    kept,
    run,
    small,
    wait_for,
    write_spec,
)


def same(first, second):
    assert_frame_equal(first.readings, second.readings, check_exact=True)


def test_a_run_writes_the_promised_files(tmp_path):
    result = run(tmp_path)
    readings, entropy = (
        pd.read_parquet(tmp_path / f"{n}.parquet") for n in ("readings", "entropy")
    )
    assert {"M", "G1", "beta", "nu1", "beta_err", "nu1_err", "cov_beta_nu1", "status"} <= set(
        readings
    )
    assert {"M", "G1", "S", "S_err", "S_trapezoid", "temperature", "price1_err"} <= set(entropy)
    assert (abs(readings["nu1"] - 600 / readings["G1"]) < 4 * readings["nu1_err"]).all()
    assert (readings["nu1_err"] < 0.0101 * readings["nu1"]).all()
    assert (abs(entropy["S"] - entropy["S_exact"]) <= 4 * entropy["S_err"]).all()
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["goodness_of_fit"] == summary["rss"] / summary["tss"] == result.goodness_of_fit
    assert (summary["format_version"], summary["path_independence"]["dof"]) == (5, 4)
    assert len(pd.read_parquet(tmp_path / "parts")) == 18 + 3 + 3
    assert_frame_equal(pd.read_csv(tmp_path / "entropy.csv"), entropy)
    same(sweep.load(tmp_path), result)
    assert sweep.analyse(tmp_path).summary == sweep.load(tmp_path).summary == summary


@pytest.mark.long
def test_readings_do_not_depend_on_the_number_of_workers(tmp_path):
    keys = small(
        agents=[{"kind": "satiable", "count": 200}],
        grid={"M": [1, 2, 3, 4, 5], "G1": [70, 99, 200, 400]},
    )
    one, *more = (run(tmp_path / str(n), keys, workers=n, precision=0.03) for n in (1, 2, 7))
    for other in more:
        same(one, other)
    assert kept(tmp_path / "1")["beta"].is_unique
    assert (
        run(tmp_path / "seed", keys, seed=1, precision=0.03).readings["beta"]
        != one.readings["beta"]
    ).all()


@pytest.mark.long
def test_the_entropy_is_the_same_on_a_sparse_graph(tmp_path):
    """Within 4 standard errors at every point. The spec in the folder repeats the run."""
    groups = [{"kind": "satiable", "count": 100}, {"kind": "cobb-douglas", "count": 100}]
    edges = [
        [k, (k + step) % 200, weight] for k in range(200) for step, weight in ((1, 1), (37, 0.3))
    ]
    complete, *sparse = (
        run(tmp_path / str(k), small(agents=groups, economy={"graph": graph}), precision=0.004)
        for k, graph in enumerate(["complete", "ring", edges])
    )
    for result in sparse:
        error = np.hypot(result.entropy["S_err"], complete.entropy["S_err"])
        assert (abs(result.entropy["S"] - complete.entropy["S"]) <= 4 * error).all()
    same(sweep.run(tmp_path / "2" / "spec.toml", tmp_path / "again"), sparse[1])


@pytest.mark.parametrize(("kind", "holds"), [("cobb-douglas", True), ("anchored", False)])
def test_a_second_meter(tmp_path, kind, holds):
    run(tmp_path, small(agents=[{"kind": kind, "count": 500}]), second_meter=5)
    result = sweep.load(tmp_path)
    assert [v.holds for v in result.verdicts if v.test == "meter independence"] == [holds]
    assert len(result.second_meter) == 9


def test_extending_keeps_what_was_measured(tmp_path):
    first = run(tmp_path)
    parts = contents(tmp_path / "parts")
    same(run(tmp_path), first)
    assert contents(tmp_path / "parts") == parts

    wider = small(grid={"M": [100, 200, 300, 400], "G1": [100, 200, 400]})
    readings = run(tmp_path, wider).readings
    assert_frame_equal(readings[readings["M"] != 300].reset_index(drop=True), first.readings)
    assert len(kept(tmp_path, checks=False)) == 24
    run(tmp_path, wider, replicas=3)
    assert len(kept(tmp_path, checks=False)) == 36
    readings = run(tmp_path, wider, replicas=3, precision=0.003).readings
    assert len(kept(tmp_path, checks=False)) == 72
    assert (readings["beta_err"] < 0.00303 * readings["beta"]).all()
    assert (abs(readings["beta"] - 600 / readings["M"]) < 4 * readings["beta_err"]).all()
    assert kept(tmp_path)["beta"].is_unique
    assert parts.items() <= contents(tmp_path / "parts").items()


@pytest.fixture(scope="module")
def one_point(tmp_path_factory):
    keys = small(agents=[custom(count=200)], grid={"M": 200, "G1": 200})
    return run(tmp_path_factory.mktemp("one"), keys, figures=False).folder, keys


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"agents": [custom(count=201)]}, "agents.0.count is 200 there but 201 here"),
        ({"agents": [custom(count=200, power=3.0)]}, "agents.0.parameters.power is 2.0 there"),
        (
            {"agents": [custom(count=200) | {"source": "def log_utility(x, power): return 0.0"}]},
            "edited",
        ),
        ({"meter": {"exponent": 5}}, "meter.exponent is 2.0 there but 5.0 here"),
        ({"economy": {"graph": "ring"}}, "economy.graph is complete there but ring here"),
        ({"run": {"seed": 4}}, "run.seed is 0 there"),
        ({"vary": {"run.seed": [1, 2]}}, "holds a single run"),
    ],
)
def test_a_different_economy_is_refused_and_the_folder_untouched(one_point, change, words):
    folder, keys = one_point
    before = contents(folder)
    with pytest.raises(sweep.InputError, match=words):
        run(folder, keys | change)
    assert contents(folder) == before


def test_a_second_driver_and_a_newer_format_are_refused(tmp_path):
    run(tmp_path)
    with locked(tmp_path, []):
        assert "Running" in describe(tmp_path)
        with pytest.raises(sweep.InputError, match="in use by another sweep"):
            run(tmp_path)
    manifest = json.loads((tmp_path / "run.json").read_text())
    (tmp_path / "run.json").write_text(json.dumps(manifest | {"format_version": 6}))
    before = contents(tmp_path)
    for use in (run, sweep.load, sweep.analyse, describe):
        with pytest.raises(sweep.InputError, match="format 6, newer"):
            use(tmp_path)
    assert contents(tmp_path) == before


def test_a_damaged_part_is_named_and_measured_again(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("sweep.schedule.measure._FLUSH_SECONDS", 0)
    monkeypatch.setattr("sweep.schedule.measure._TICK_SECONDS", 0.01)
    first = run(tmp_path)
    part = sorted((tmp_path / "parts").iterdir())[0]
    data = bytearray(part.read_bytes())
    data[100] ^= 1
    part.write_bytes(data)
    same(run(tmp_path), first)
    assert f"{part} is damaged" in caplog.text
    assert (tmp_path / "damaged" / part.name).read_bytes() == data


@pytest.mark.long
def test_a_full_disk_is_reported_and_resumed(tmp_path, monkeypatch):
    def fill_up(descriptor):
        if len(list(tmp_path.glob("full/parts/*.parquet"))) >= 1:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("sweep.schedule.measure._FLUSH_SECONDS", 0)
        patch.setattr("sweep.schedule.measure._TICK_SECONDS", 0.01)
        patch.setattr(atomic.os, "fsync", fill_up)
        with pytest.raises(
            sweep.RunError, match="No space left on device; what was written is kept"
        ):
            run(tmp_path / "full")
    assert "Stopped" in describe(tmp_path / "full")
    assert not list(tmp_path.rglob("*.partial"))
    same(run(tmp_path / "full"), run(tmp_path / "undisturbed"))


@pytest.fixture(scope="module")
def long_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    keys = small(
        grid={"M": 200, "G1": {"start": 100, "stop": 400, "points": 30}}, run={"precision": 5e-4}
    )
    return write_spec(folder / "spec.toml", keys), run(folder / "undisturbed", keys)


@pytest.mark.parametrize(
    "how",
    [signal.SIGINT, pytest.param(signal.SIGTERM, marks=pytest.mark.long), signal.SIGKILL],
    ids=lambda s: s.name,
)
@pytest.mark.long
def test_a_stopped_driver_resumes_to_the_same_bits(tmp_path, long_run, how):
    spec, undisturbed = long_run
    arguments = [*SWEEP, "run", spec, "--out", tmp_path, "--workers", "1"]
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True) as driver:
        wait_for(lambda: list(tmp_path.glob("parts/*.parquet")))
        for _ in range(200 if how == signal.SIGTERM else 1):  # a batch system sends several
            driver.send_signal(how)
            time.sleep(0.001)
        said = driver.communicate()[1]
    count = len(kept(tmp_path))
    assert 0 < count < 63
    if how != signal.SIGKILL:
        assert driver.returncode == 130
        assert said.endswith(f"{count} of 66 readings are kept; the same command resumes.\n")
    assert "Traceback" not in said and "leaked" not in said
    assert f"{count} of 66 readings" in describe(tmp_path)
    assert sweep.load(tmp_path).readings["status"].str.startswith("pending").any()
    same(sweep.run(spec, tmp_path), undisturbed)
    assert len(kept(tmp_path)) == 66


def test_work_that_keeps_failing_is_recorded_and_the_rest_goes_on(tmp_path, monkeypatch):
    submit = LocalPool.submit

    def spoil(pool, worker, job, task):
        submit(
            pool,
            worker,
            replace(job, sampler=None, check_samplers={}) if task.point == (200, 200) else job,
            task,
        )

    with monkeypatch.context() as patch:
        patch.setattr(LocalPool, "submit", spoil)
        result = run(tmp_path / "failing")
    assert result.unsound[["M", "G1"]].to_numpy().tolist() == [[200, 200]]
    assert result.unsound["status"].item().startswith("failed: TypeError: ")
    same(run(tmp_path / "failing"), run(tmp_path / "undisturbed"))


@pytest.mark.long
def test_unsound_points_give_exit_status_1_until_the_budget_is_raised(tmp_path):
    keys = small(grid={"M": 200, "G1": [100, 200]}, run={"precision": 0.001, "budget": 3e5})
    done = command("run", write_spec(tmp_path / "spec.toml", keys), "--out", tmp_path / "out")
    assert done.returncode == 1
    assert "budget: this precision needs" in done.stdout
    assert "at M = 200, G1 = 100" in done.stdout
    assert len(run(tmp_path / "out", keys).unsound) == 2
    assert len(kept(tmp_path / "out", checks=False)) == 4
    assert run(tmp_path / "out", keys | {"run": {"precision": 0.001}}).unsound.empty


@pytest.mark.long
def test_vary_gives_one_table_through_one_pool(tmp_path, monkeypatch):
    from sweep.schedule import measure

    pools, open_pool = [], measure.open_pool
    monkeypatch.setattr(measure, "open_pool", lambda *a: pools.append(a) or open_pool(*a))
    table = run(tmp_path, small(vary={"agents.0.eta": [2, 4], "agents.0.alpha": [1.5, 3]})).table
    assert (len(table), len(pools)) == (4, 1)
    assert (abs(table["eta"] - table["agents.0.eta"]) < 4 * table["eta_err"]).all()
    assert_frame_equal(pd.read_parquet(tmp_path / "variants.parquet"), sweep.load(tmp_path).table)
    assert (tmp_path / "index.html").read_text().count("/report.html") == 2 * 4  # two tables
    assert describe(tmp_path).endswith("Finished.")
    with locked(tmp_path, []), pytest.raises(sweep.InputError, match="in use"):
        sweep.run(tmp_path / table["folder"][0] / "spec.toml", tmp_path / table["folder"][0])


def test_the_verdict_comes_before_the_report_and_a_closed_pipe_does_not_stop_that(tmp_path):
    spec, page = write_spec(tmp_path / "a.toml", small()), tmp_path / "a/report.html"
    words = [*SWEEP, "run", spec, "--out", page.parent]
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline().startswith("Supported")
        assert not page.exists()
        process.kill()
    with subprocess.Popen([*words, "--no-figures"], stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert (process.returncode, page.exists()) == (0, True)
