"""The check that comes before the cluster tests. It needs no cluster itself."""

import os
import subprocess
import sys

import pytest

from tests.cluster.needs import obstacles
from tests.helpers import ROOT

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cluster tests are for Linux")


@pytest.fixture
def path(tmp_path, monkeypatch):
    """Of a machine that has what every test needs, and no more."""
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    for name in ("unshare", "nsenter", "prlimit", "ip", "ss", "pgrep", "sysctl"):
        (tmp_path / name).write_text("#!/bin/sh\n")
        (tmp_path / name).chmod(0o755)
    return str(tmp_path)


def test_only_what_the_chosen_tests_need_is_asked_for(path):
    assert obstacles(["test_joining"], path) == []
    *missing, mend = obstacles(["test_ray_up"], path)
    assert "Missing: sshd (Debian's openssh-server)" in missing
    assert {"apt-get", "openssh-server", "rsync"} <= set(mend.split())
    assert "slurm" not in mend


def test_root_and_namespaces_are_asked_for(path, tmp_path, monkeypatch):
    (tmp_path / "unshare").write_text("#!/bin/sh\necho not permitted >&2; exit 1\n")
    assert obstacles([], path) == [
        "Allow namespaces, as a privileged container does (not permitted)."
    ]
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    assert obstacles([], path) == ["Run them as root."]


def test_the_cluster_tests_fail_before_any_starts(path):
    script = (
        f"import sys, pytest, tests.cluster.lab as lab; lab.PATH = {path!r}\n"
        "sys.exit(pytest.main('-m cluster --setup-only -p no:cacheprovider tests/cluster'.split()))"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, "SETUP" in done.stdout) == (1, False), done.stdout + done.stderr
    assert all(name in done.stdout for name in ("sshd", "rsync", "munged", "slurm-client"))
