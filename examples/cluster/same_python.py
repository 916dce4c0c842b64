"""Run on the head by `ray up`: stop if a worker has another Python.

Ray refuses a node whose Python differs even in its last digit, but says so only in a log on the
head, and the cluster would run without that node.
"""

import json
import platform
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

config = json.loads((Path.home() / "ray_bootstrap_config.yaml").read_text())
ASK = 'source ~/.bashrc; PATH=${PATH//"$HOME/.entropy-sweep/bin:"/}; python3 -V'


def python_on(worker: str) -> str | None:
    """As `ray up` will find it: over SSH with Ray's own options, in a login shell."""
    options = ["StrictHostKeyChecking=no", "UserKnownHostsFile=/dev/null", "ConnectTimeout=10"]
    login = ["-i", config["auth"]["ssh_private_key"], f"{config['auth']['ssh_user']}@{worker}"]
    asked = subprocess.run(
        ["ssh", "-n", *(f"-o{o}" for o in options), *login, f"bash -lic {shlex.quote(ASK)}"],
        capture_output=True,
        text=True,
    )
    if asked.returncode == 255:
        print(f"warning: worker {worker} does not answer, so its Python is not checked")
        return None
    return (re.findall(r"^Python (\S+)", asked.stdout, re.M) or ["none"])[-1]


workers, ours = config["provider"]["worker_ips"], platform.python_version()
with ThreadPoolExecutor(16) as threads:
    found = zip(workers, threads.map(python_on, workers), strict=True)
    odd = [f"{worker} has {theirs}" for worker, theirs in found if theirs not in (ours, None)]
if odd:
    sys.exit(f"error: the head has Python {ours} but {', '.join(odd)}; make python3 the same")
