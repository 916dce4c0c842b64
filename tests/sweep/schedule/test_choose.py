"""The options that choose a pool."""

import sys

import numpy as np
import pytest

import sweep
from sweep.schedule.workers.choose import resolve
from tests.helpers import run


@pytest.mark.parametrize("workers", [np.int64(1), 2.0, np.float32(1)])
def test_a_whole_number_of_any_type_counts_workers(tmp_path, workers):
    assert len(run(tmp_path, workers=workers).readings) == 9


@pytest.mark.parametrize("workers", [0, -1, 1.5, np.nan, np.inf, "2"])
def test_nothing_else_does(workers):
    with pytest.raises(sweep.InputError, match="workers: got"):
        resolve(None, workers)


@pytest.mark.parametrize(
    ("exported", "given", "used"),
    [
        ("head:6379", None, "head:6379"),
        ("head:6379", "auto", "head:6379"),
        ("head:6379", "local", "local"),
        ("ray://head:10001", None, "ray://head:10001"),
        ("", None, None),
        ("http://127.0.0.1:8265", "auto", "auto"),
        ("nonsense", "local", "local"),
    ],
)
def test_the_flag_comes_before_the_variable(monkeypatch, caplog, exported, given, used):
    monkeypatch.setenv("RAY_ADDRESS", exported)
    assert resolve(given, None) == used
    assert not caplog.text


def test_the_variable_is_named_when_it_cannot_be_used(monkeypatch, caplog):
    monkeypatch.setenv("RAY_ADDRESS", "http://127.0.0.1:8265")
    assert resolve(None, None) is None
    assert "RAY_ADDRESS is http://127.0.0.1:8265" in caplog.text
    monkeypatch.setenv("RAY_ADDRESS", "head")
    with pytest.raises(sweep.InputError, match="RAY_ADDRESS: got 'head'"):
        resolve(None, None)


def test_without_ray_an_address_is_refused_before_anything_is_written(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    with pytest.raises(sweep.InputError, match="address: local needs Ray, which is not installed"):
        run(tmp_path / "out", address="local")
    assert not (tmp_path / "out").exists()
