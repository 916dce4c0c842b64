"""A reader of the command's output may go away, or never be there."""

import os
import subprocess

import pytest

from tests.helpers import ROOT, SWEEP, small, write_spec

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs a POSIX shell")
OLD = ROOT / "tests/released/format-3"


def unheard(*arguments, closed=""):
    """The exit status, with both outputs in a pipe that has no reader, or else closed."""
    reader, writer = os.pipe()
    os.close(reader)
    words = ["sh", "-c", f'exec "$@" {closed}', "sh", *map(str, arguments)]
    with os.fdopen(writer, "w") as pipe:
        return subprocess.run(words, stdout=pipe, stderr=pipe).returncode


@pytest.mark.long
@pytest.mark.parametrize("closed", ["", ">&- 2>&- <&-"])
def test_a_run_writes_its_report(tmp_path, closed):
    spec = write_spec(tmp_path / "a.toml", small())
    options = "--out", tmp_path / "a", "--workers", 1, "--no-figures"
    assert unheard(*SWEEP, "run", spec, *options, closed=closed) == 0
    assert (tmp_path / "a/report.html").exists()


@pytest.mark.parametrize("closed", ["", pytest.param(">&-", marks=pytest.mark.long)])
def test_a_comparison_is_written(tmp_path, closed):
    out = tmp_path / "table.tex"
    assert unheard(*SWEEP, "compare", OLD / "meters", "--out", out, closed=closed) == 0
    assert "tabular" in out.read_text()


@pytest.mark.long
def test_a_refusal_keeps_its_status(tmp_path):
    assert unheard(*SWEEP, "status", tmp_path, closed="2>&-") == 2


def test_a_users_code_may_print_in_a_worker():
    script = "from actors.processes import pool; pool.call(print, 'a line')"
    assert unheard(SWEEP[0], "-c", script) == 0
