import shutil
import tempfile
from pathlib import Path

import pytest

from tests.cluster.needs import obstacles


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    """A host that lacks a program never comes up, which a test would take minutes to find."""
    if item.get_closest_marker("cluster"):
        chosen = {one.path.stem for one in item.session.items if one.get_closest_marker("cluster")}
        if found := obstacles(chosen):
            lines = ["the cluster tests cannot run here.", *found, "See docs/install.md"]
            pytest.exit("\n".join(lines), returncode=1)


@pytest.fixture
def work():
    """Outside /tmp, as each host mounts its own over that."""
    folder = Path(tempfile.mkdtemp(dir="/var/tmp"))
    yield folder
    shutil.rmtree(folder)
