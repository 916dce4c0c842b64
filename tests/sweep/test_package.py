"""The shape of the package: what it imports, what it exports, and how it installs."""

import inspect
import os
import subprocess
import sys

import pytest

import sweep
from tests.helpers import ROOT, command


def loaded_by(code):
    script = f"import sys\ntry:\n    {code}\nfinally:\n    print(*sys.modules, file=sys.stderr)"
    return set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, text=True
        ).stderr.split()
    )


def test_help_loads_neither_ray_nor_numba():
    modules = loaded_by("sys.argv = ['sweep', '--help']; from sweep.cli import main; main()")
    assert "typer" in modules
    assert not modules & {"ray", "numba", "pandas"}
    assert "predict" in command("--help").stdout


def test_local_mode_loads_no_ray(tmp_path):
    spec = "sweep.Spec(agents=[dict(kind='cobb-douglas', count=9)], grid=dict(M=1, G1=1))"
    modules = loaded_by(f"import sweep; sweep.run({spec}, {str(tmp_path)!r})")
    assert (tmp_path / "report.html").exists()
    assert "ray" not in modules


def test_every_public_name_is_there_and_documented():
    manual = (ROOT / "docs/python.md").read_text("utf-8")
    for name in sweep.__all__:
        assert inspect.getdoc(getattr(sweep, name))
        assert name in manual


@pytest.mark.parametrize("name", ["analysis.py", "actors.py"])
def test_a_users_file_that_shadows_a_package_is_named(tmp_path, name):
    (tmp_path / name).write_text("raise SystemError")
    (tmp_path / "script.py").write_text("import sweep\nsweep.run('satiable', 'out')")
    done = subprocess.run([sys.executable, tmp_path / "script.py"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert str(tmp_path / name) in done.stderr


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_it_installs_in_a_new_environment_and_runs_a_preset(tmp_path, source):
    def call(*arguments):
        environment = os.environ | {"HOME": os.environ["REAL_HOME"]}  # for pip's settings
        return subprocess.check_output(arguments, cwd=tmp_path, env=environment, text=True)

    call(sys.executable, "-m", "venv", "env")
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        call("env/bin/pip", "wheel", "--no-deps", ROOT)
        target = next(tmp_path.glob("*.whl"))
    call("env/bin/pip", "install", target)
    assert "121 of 121" in call(
        "env/bin/sweep", "run", "cobb-douglas", "--out", "out", "--precision", "0.01"
    )
    assert str(tmp_path) in call("env/bin/python", "-c", "import actors; print(actors.__file__)")
    assert (tmp_path / "out/figures/entropy.pdf").exists()
