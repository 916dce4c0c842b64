"""`ray up cluster.yaml` on two test hosts. Needs openssh-server, rsync and iproute2."""

import os
import re
import shutil
import subprocess
import sys

import pandas as pd
import pytest

import sweep
from tests.cluster.lab import in_lab
from tests.helpers import ROOT, run, small, write_spec

pytestmark = pytest.mark.cluster


def prepare(work):
    config = (ROOT / "cluster.yaml").read_text()
    listed = subprocess.check_output(
        ["git", "ls-files", "-co", "--exclude-standard"], cwd=ROOT, text=True
    )
    for name in listed.splitlines():
        (work / "checkout" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, work / "checkout" / name)
    wheels = ["-qd", work / "wheels", ROOT, "hatchling", *re.findall(r"ray==\S+", config)]
    subprocess.run(
        [sys.executable, "-m", "pip", "download", *wheels],
        env=os.environ | {"HOME": os.environ["REAL_HOME"]},  # for pip's settings
        check=True,
    )
    for key in ("key", "host-key"):
        subprocess.run(["ssh-keygen", "-qN", "", "-t", "ed25519", "-f", work / key], check=True)
    blanks = {"HEAD_ADDRESS": "10.77.0.2", "WORKER_ADDRESS": "10.77.0.3", "SSH_USER": "root"}
    for blank, value in (blanks | {"SSH_KEY": str(work / "key")}).items():
        config = config.replace(blank, value)
    (work / "checkout/cluster.yaml").write_text(config)

    write_spec(work / "checkout/small.toml", small())


def test_ray_up_runs_a_job_on_both_nodes(work, tmp_path):
    prepare(work)
    in_lab("laptop.sh", work)

    def said(name):
        return (work / name).read_text()

    assert "but 10.77.0.3 has 3.11.99" in said("other-python")
    assert (said("shared-home").count("building"), said("shared-home").count("installing")) == (
        1,
        1,
    )

    here = run(tmp_path).readings
    for folder in ("fetched", "client"):
        pd.testing.assert_frame_equal(sweep.load(work / folder).readings, here, check_exact=True)
    assert set(pd.read_parquet(work / "fetched/parts")["node"]) == {"10.77.0.2", "10.77.0.3"}
    assert "Running" in said("status")
    assert said("not-a-node").count("\n") == 1
    assert "ray://10.77.0.2:10001" in said("not-a-node")

    assert [w for w in said("listening").split() if w.endswith(":8265")] == ["127.0.0.1:8265"]
    assert "401" in said("tokenless")
    assert int(said("descriptors")) > 1024
