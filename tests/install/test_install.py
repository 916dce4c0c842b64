"""New environments from the package index: the newest of everything, and the oldest."""

import os
import re
import shutil
import subprocess
import sys
import tomllib

import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.install
UV = [sys.executable, "-m", "uv", "--quiet"]
PYTEST = ["env/bin/pytest", "-q", "-m", ""]  # the long tests too
NEWER = os.environ.get("NEWER_PYTHON", ">=3.12")  # which the newest Mesa needs
# What leans hardest on the libraries, and needs no kernel but those that the preset compiles.
OLDEST_TESTS = [
    "tests/sweep/inputs",
    "tests/sweep/store/test_locks.py",
    "tests/actors/test_cache.py",
]


@pytest.fixture
def call(tmp_path):
    environment = os.environ | {"HOME": os.environ["REAL_HOME"]}  # for pip's settings
    environment.pop("PYTHONPATH", None)

    def call(*arguments, status=0):
        done = subprocess.run(
            arguments, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done.stdout + done.stderr

    return call


def check_it_runs(call, folder):
    assert str(folder) in call("env/bin/python", "-c", "import actors; print(actors.__file__)")
    run = ["env/bin/sweep", "run", "--precision", "0.02"]
    assert "121 of 121" in call(*run, "cobb-douglas", "--out", "out")
    assert (folder / "out/figures/entropy.pdf").exists()
    assert "Missing argument" in call(*run, status=2)


def test_pip_installs_it_from_a_path_and_from_git(call, tmp_path):
    call(sys.executable, "-m", "venv", "env")
    call("env/bin/pip", "install", "--no-compile", ROOT)
    check_it_runs(call, tmp_path)
    assert "ray, version" in call("env/bin/ray", "--version")
    (tmp_path / "model.toml").write_text(call("env/bin/sweep", "init", "order-book"))
    call("env/bin/sweep", "run", "model.toml", "--out", "model", "--precision=0.02", "--no-figures")

    call("env/bin/pip", "install", "--no-deps", "--force-reinstall", f"git+{ROOT.as_uri()}")
    assert "kind =" in call("env/bin/sweep", "init", "satiable")


def test_it_runs_at_the_lower_bounds_and_without_ray(call, tmp_path):
    wanted = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    oldest = [line.replace(">=", "==", 1) for line in wanted if re.match(r"[^;]+>=", line)]
    call(*UV, "venv", "--python", sys.executable, "env")
    for_tests = "pytest", "hypothesis", "networkx", "xlsxwriter"
    call(*UV, "pip", "install", "--python", "env", ROOT, *oldest, *for_tests)
    call(*UV, "pip", "uninstall", "--python", "env", "ray")
    check_it_runs(call, tmp_path)
    refusal = call("env/bin/sweep", "run", "satiable", "--out=ray", "--address=local", status=2)
    assert (refusal.count("\n"), "needs Ray" in refusal) == (1, True)

    shutil.copytree(ROOT / "tests", tmp_path / "tests")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    call(*PYTEST, *OLDEST_TESTS)


@pytest.mark.parametrize(
    ("mesa", "python"),
    [
        ("mesa==2.4.0", sys.executable),
        ("mesa==3.1.3", sys.executable),
        ("mesa>=3.5,<4", NEWER),
        ("mesa>=4.0.0a0", NEWER),  # naming a pre-release lets uv take one, of Mesa alone
    ],
    ids=["2.4", "3.1.3", "newest-3", "newest-4"],
)
def test_the_adapter_on_other_versions_of_mesa(call, tmp_path, mesa, python):
    call(*UV, "venv", "--python", python, "env")
    for_tests = "pytest", "hypothesis", "networkx", "agentpy"
    call(*UV, "pip", "install", "--python", "env", ROOT, mesa, *for_tests)
    shutil.copytree(ROOT / "tests", tmp_path / "tests")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    call(*PYTEST, "tests/actors/model/test_under_mesa.py")
