"""What the cluster tests need of the machine, beyond Debian's essential packages."""

import os
import shutil
import subprocess

from tests.cluster.lab import ISOLATED, PATH

# The programs of each Debian package: for every test, and for those of one file.
_COMMON = {"util-linux": "unshare nsenter prlimit", "iproute2": "ip ss", "procps": "pgrep sysctl"}
_HOSTS = {"mount": "mount", "hostname": "hostname"}
_FURTHER = {
    "test_ray_up": {
        **_HOSTS,
        "git": "git",
        "openssh-client": "ssh ssh-keygen",
        "openssh-server": "sshd",
        "rsync": "rsync",
    },
    "test_bucket": _HOSTS,
    "test_slurm": {
        **_HOSTS,
        "munge": "munged",
        "slurmctld": "slurmctld",
        "slurmd": "slurmd slurmstepd",
        "slurm-client": "sbatch scancel scontrol sinfo squeue srun",
    },
}


def _lacking_rights(path):
    if os.geteuid():
        return "Run them as root."
    if not shutil.which("unshare", path=path):
        return None
    done = subprocess.run([*ISOLATED, "true"], env={"PATH": path}, capture_output=True, text=True)
    if done.returncode:
        return f"Allow namespaces, as a privileged container does ({done.stderr.strip()})."


def obstacles(files, path=PATH):
    """A line for each thing that the tests of these files would lack."""
    wanted, lines, packages = dict(_COMMON), [], []
    for file in files:
        wanted |= _FURTHER.get(file, {})
    for package, programs in sorted(wanted.items()):
        if missing := [name for name in programs.split() if not shutil.which(name, path=path)]:
            lines.append(f"Missing: {', '.join(missing)} (Debian's {package})")
            packages.append(package)
    if packages:
        lines.append(f"apt-get install --no-install-recommends {' '.join(packages)}")
    return [*lines, rights] if (rights := _lacking_rights(path)) else lines
