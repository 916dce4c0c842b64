"""A run in a bucket of a real S3 server, SeaweedFS, which `make test-cluster` installs."""

import math
import re

import pandas as pd
import pytest

import sweep
from tests.cluster.lab import in_lab
from tests.helpers import contents, kept, run, small, write_spec

pytestmark = pytest.mark.cluster
WORK_SECONDS = 40  # on any machine; the head must be lost, and the store away, before it is done


def keys_for(replicas):
    """Each replica costs the same, however many there are."""
    return small(run={"precision": 0.001 / math.sqrt(replicas), "replicas": replicas})


def test_a_new_cluster_resumes_from_the_bucket_when_the_head_is_lost(work, tmp_path):
    run(tmp_path / "trial", keys_for(4), workers=1)
    each = kept(tmp_path / "trial", checks=False)["seconds"].median()
    keys = keys_for(math.ceil(WORK_SECONDS / (9 * each)))
    write_spec(work / "long.toml", keys)
    in_lab("bucket.sh", work)

    def said(name):
        return (work / name).read_text()

    for name in ("no-keys", "wrong-keys", "wrong-bucket"):
        assert re.search(r"^error: cannot use s3://l.b/run: (access|there is no)", said(name), re.M)
        assert "Taking" not in said(name)
    assert "Running" in said("status")
    assert re.search(r"in use by another sweep, process \d+ on head", said("second-driver"))
    assert "Report: s3://lab/run/report.html" in said("resumed.log")
    assert "Report: s3://lab/ramp/report.html" in said("experiment")
    assert "emperature" in said("prediction") and "tabular" in said("table.tex")

    fetched = work / "fetched/lab/run"
    pd.testing.assert_frame_equal(
        sweep.load(fetched).readings, run(tmp_path / "here", keys).readings, check_exact=True
    )
    assert (fetched / "figures/entropy.pdf").exists()
    written = [*contents(fetched).values(), *(log.read_bytes() for log in work.glob("[fr]*.log"))]
    assert not any(b"made-up" in data for data in written)
