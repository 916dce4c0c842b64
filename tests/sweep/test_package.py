"""The shape of the package: what it imports, what it exports, and how it installs."""

import importlib.util
import inspect
import json
import os
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

import sweep
from tests.helpers import ROOT, command, run, small

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]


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


@pytest.mark.long
def test_local_mode_loads_no_ray(tmp_path):
    spec = "sweep.Spec(agents=[dict(kind='cobb-douglas', count=9)], grid=dict(M=1, G1=1))"
    modules = loaded_by(f"import sweep; sweep.run({spec}, {str(tmp_path)!r})")
    assert (tmp_path / "report.html").exists()
    assert "ray" not in modules


OPTIONAL = {
    "sweep": """buckets code comparing experiments families figures inputs latex loading
        methods.references methods.reweighting
        predicting reanalyse records schedule.workers.cluster status steering
        upgrading""",
    "actors": "code contact kernels.outcome.custom models reweighting rules utilities",
    "analysis": """experiments extensivity interpolation plots predictions records references
        reweighting surfaces""",
}


def test_a_built_in_run_with_no_figures_loads_no_optional_part(tmp_path):
    spec = "dict(agents=[dict(kind='cobb-douglas', count=50)], grid=dict(M=[50, 99], G1=50))"
    options = "precision=0.05, figures=False, progress=False, workers=1"
    modules = loaded_by(f"import sweep; str(sweep.run({spec}, {str(tmp_path)!r}, {options}))")
    assert (tmp_path / "report.html").exists()
    optional = {f"{top}.{part}" for top, parts in OPTIONAL.items() for part in parts.split()}
    assert all(importlib.util.find_spec(name) for name in optional)
    assert not modules & (optional | {"ray", "matplotlib", "mesa", "openpyxl"})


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


def test_packages_in_different_folders_are_not_taken_for_a_users(tmp_path):
    """As Ray's `py_modules` lays them out. A user's own package of our name is still named."""
    for name in ("sweep", "actors", "analysis"):
        ignored = shutil.ignore_patterns("__pycache__")
        shutil.copytree(ROOT / name, tmp_path / f"{name}-files" / name, ignore=ignored)
    shipped = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, tmp_path.iterdir()))}
    assert command("--version", cwd=tmp_path, env=shipped).returncode == 0
    (tmp_path / "analysis").mkdir()
    (tmp_path / "analysis/__init__.py").touch()
    assert "hides" in command("--version", cwd=tmp_path, env=shipped).stderr


@pytest.mark.parametrize(
    ("system", "machine", "python", "has_ray"),
    [
        ("linux", "x86_64", "3.11", True),
        ("linux", "aarch64", "3.14", True),
        ("darwin", "arm64", "3.13", True),
        ("win32", "AMD64", "3.12", True),
        ("linux", "x86_64", "3.15", False),
        ("linux", "ppc64le", "3.12", False),
        ("darwin", "x86_64", "3.12", False),
        ("win32", "ARM64", "3.12", False),
    ],
)
def test_only_what_has_wheels_is_asked_for(system, machine, python, has_ray):
    platform = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    listed = map(Requirement, PROJECT["dependencies"])
    wanted = [one for one in listed if not one.marker or one.marker.evaluate(platform)]
    assert any(one.name == "ray" for one in wanted) == has_ray
    newer_numba = all("0.63" in one.specifier for one in wanted if one.name == "numba")
    assert newer_numba == ((system, machine) != ("darwin", "x86_64"))


def test_the_version_is_stated_in_one_place():
    assert PROJECT["dynamic"] == ["version"]
    assert "\nversion:" not in (ROOT / "CITATION.cff").read_text("utf-8")
    assert command("--version").stdout.split() == ["entropy-sweep", sweep.__version__]


def test_a_run_records_the_version_which_never_falls_and_rises_with_the_format(tmp_path):
    def written_by(path):
        marker = json.loads(path.read_text("utf-8"))
        return marker["format_version"], Version(marker["versions"][-1]["entropy-sweep"])

    run(tmp_path, small(grid={"M": 100, "G1": 100}))
    form, version = written_by(tmp_path / "run.json")
    assert version == Version(sweep.__version__)
    samples = set(map(written_by, ROOT.glob("tests/released/format-*/*/run.json")))
    assert version >= max(then for _, then in samples)
    assert all(version > then for older, then in samples if older < form)
