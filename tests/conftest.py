"""Keeps any Ray that a test starts on loopback, silent, and out of the user's home."""

import atexit
import errno
import os
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings

# This must come before Ray is imported, and is inherited by every subprocess.
os.environ.setdefault("REAL_HOME", str(Path.home()))
_home = tempfile.mkdtemp(prefix="home")
atexit.register(shutil.rmtree, _home, ignore_errors=True)
Path(_home, "ray_bootstrap_config.yaml").write_text("provider: {type: local}\n")
os.environ.pop("RAY_ADDRESS", None)
os.environ.pop("XDG_DATA_HOME", None)
os.environ.update(
    # AgentPy installs a package named `tests`, which would hide ours from a subprocess.
    PYTHONPATH=str(Path(__file__).parents[1]),
    HOME=_home,
    RAY_TMPDIR=_home,
    RAY_USAGE_STATS_ENABLED="0",
    RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER="0",
    MPLBACKEND="agg",
    OMP_NUM_THREADS="1",
)

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=30, database=None)
settings.load_profile("seeded")


def pytest_pyfunc_call():
    """pytest names each test in the environment, and any change there calls for new workers."""
    os.environ.pop("PYTEST_CURRENT_TEST", None)


def pytest_fixture_setup():
    pytest_pyfunc_call()


@pytest.fixture(autouse=True)
def _skip_figures(request, monkeypatch):
    """Figures take longer than a small run, so only tests marked `figures` draw them."""
    if not request.node.get_closest_marker("figures"):
        monkeypatch.setattr("sweep.figures.choice.figures_of", lambda result: {})


@pytest.fixture(autouse=True, scope="session")
def _share_the_cores():
    """Tests that run side by side would each start a worker for every core, at seconds apiece."""
    from sweep.schedule.workers import local

    share = max(1, local.cores() // int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", 1)))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(local.LocalPool, "default_workers", staticmethod(lambda: share))
        yield


@pytest.fixture(params=["ENOSYS", "ENOLCK"])
def without_flock(request, monkeypatch):
    """As on Lustre mounted without it, and on NFS without its lock daemon."""

    def refuse(descriptor, operation):
        number = getattr(errno, request.param)
        raise OSError(number, os.strerror(number))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
