"""A method of reading is one class, which nothing else needs to know of."""

from typing import Literal

import pandas as pd
import pytest

import sweep
from analysis.verdicts import base
from sweep.methods import METHODS, Balance, Simulated
from sweep.spec.identity import identity, key_of
from sweep.spec.options import with_options
from tests.helpers import run, small


def test_a_new_key_changes_no_identity_until_it_is_used(monkeypatch):
    class Later(Simulated):
        patience: float = 1.0

    before = sweep.Spec(**small())
    monkeypatch.setitem(METHODS, "simulated", lambda: Later)
    plain, named, used = (
        sweep.Spec(**small(meter=x)) for x in ({}, {"patience": 1}, {"patience": 2})
    )
    assert used.to_dict()["meter"]["patience"] == 2
    assert identity(before) == identity(plain) == identity(named)
    assert key_of(before) == key_of(plain) != key_of(used)
    with pytest.raises(
        sweep.InputError, match=r"meter\.patients: unknown key; did you mean 'patience'"
    ):
        sweep.Spec(**small(meter={"patients": 2}))


def test_a_new_method_brings_its_check_its_estimate_and_its_tests(tmp_path, monkeypatch):
    class Doubled(Balance):
        method: Literal["doubled"] = "doubled"

        def check(self, economy, points):
            if points > 4:
                raise ValueError("grid: too many points; use four")

        def estimate(self, table, *others):
            return super().estimate(table.assign(beta=2 * table["beta"]), *others)

        @property
        def tests(self):
            return [
                *super().tests,
                base.Test("own", base.Role.FINDING, lambda _: base.Finding(True, "So.", {})),
            ]

    monkeypatch.setitem(METHODS, "doubled", lambda: Doubled)
    with pytest.raises(sweep.InputError, match="grid: too many points"):
        run(tmp_path, meter="doubled")
    result = run(tmp_path, small(grid={"M": [100, 200], "G1": [100, 200]}), meter="doubled")
    assert result.readings["beta"].tolist() == pytest.approx([12, 12, 6, 6])
    assert result.verdicts[-1] == ("own", True, "So.")
    assert "Own " in repr(result)
    pd.testing.assert_frame_equal(sweep.load(tmp_path).readings, result.readings)


@pytest.mark.parametrize("meter", [{"method": 3}, {"method": ["balance"]}, "balance"])
def test_a_method_that_is_no_name_is_refused(meter):
    with pytest.raises(sweep.InputError, match=r"^meter.*: got .*; give "):
        sweep.Spec(**small(meter=meter))


def test_a_meters_keys_outlast_a_method_that_has_no_meter():
    plain = sweep.Spec(**small(meter={"method": "reweighting"}))
    spec = sweep.Spec(**small(meter={"method": "reweighting", "agents": 128}))
    assert identity(spec) == identity(plain)
    assert with_options(spec, {"meter.method": "simulated"}).meter.agents == 128
