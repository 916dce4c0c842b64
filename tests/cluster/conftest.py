import shutil
import tempfile
from pathlib import Path

import pytest


@pytest.fixture
def work():
    """Outside /tmp, as each host mounts its own over that."""
    folder = Path(tempfile.mkdtemp(dir="/var/tmp"))
    yield folder
    shutil.rmtree(folder)
