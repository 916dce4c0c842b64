"""`--address local`, watched from outside."""

import subprocess
import sys

import pytest

from tests.cluster.lab import ISOLATED, PATH
from tests.helpers import ROOT, small, write_spec

pytestmark = pytest.mark.cluster


def test_a_private_ray_keeps_to_loopback_by_itself_even_under_uv(tmp_path, work):
    """The host has a way out, to a dead end that counts packets, and sets nothing for Ray."""
    script = """
        set -e
        ip link set lo up
        ip link add out type veth peer name dead-end
        sysctl -qw net.ipv6.conf.all.disable_ipv6=1
        ip addr add 10.77.0.2/24 dev out
        ip link set out up
        ip link set dead-end up
        ip route add default via 10.77.0.1
        uv run --offline --no-project --python "$PYTHON" \
            sweep run spec.toml --out run --address local --no-figures &
        while kill -0 $! 2>/dev/null; do ss -Hltun | awk '{print $5}' >>listening; sleep 0.2; done
        wait $!
        awk '$1 == "out:" {print $11}' /proc/net/dev >sent
    """
    write_spec(tmp_path / "spec.toml", small())
    environment = {"PATH": PATH, "PYTHON": sys.executable, "PYTHONPATH": str(ROOT)}
    environment |= {"HOME": str(tmp_path), "RAY_TMPDIR": str(work)}
    subprocess.run(
        [*ISOLATED, "bash", "-c", script], cwd=tmp_path, env=environment, check=True, timeout=300
    )
    hosts = {line.rpartition(":")[0] for line in (tmp_path / "listening").read_text().split()}
    assert hosts
    assert hosts <= {"127.0.0.1", "[::1]", "[::ffff:127.0.0.1]"}
    assert (tmp_path / "sent").read_text().strip() == "0"
    assert (work / "ray/session_latest").exists()
    assert not list(work.rglob("_ray_pkg_*"))  # no copy of the working folder was made
