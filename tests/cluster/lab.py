"""Runs a script among test hosts in namespaces. Needs root."""

import os
import subprocess
import sys
from pathlib import Path

from tests.helpers import ROOT

ISOLATED = ["unshare", "--net", "--pid", "--uts", "--mount-proc", "--fork", "--kill-child"]
PATH = f"{Path(sys.executable).parent}:/usr/sbin:/usr/bin:/sbin:/bin"
# These choose how sums are rounded, and so must be the same wherever bits are compared.
BLAS = {name: value for name, value in os.environ.items() if name.startswith("OPENBLAS_")}


def in_lab(script, work):
    needed = {Path(path).resolve() for path in (ROOT, sys.prefix, sys.base_prefix)}
    environment = {
        "PATH": PATH,
        "PYTHONPATH": str(ROOT),
        "LANG": "C.UTF-8",
        "RAY_USAGE_STATS_ENABLED": "0",
        "ROOT": str(ROOT),
        "WORK": str(work),
        "BASE_PYTHON": str(Path(sys.base_prefix, "bin")),
        "IN_SIGHT": "\n".join(map(str, sorted(needed))),
    }
    environment |= BLAS
    command = [*ISOLATED, "bash", Path(__file__).parent / "scripts" / script]
    try:
        subprocess.run(command, env=environment, stdin=subprocess.DEVNULL, check=True, timeout=1200)
    finally:
        for log in work.glob("*.log"):  # pytest shows these if the test fails
            print(f"--- {log.name}\n{log.read_text()[-3000:]}")
