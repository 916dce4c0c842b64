"""A method of reading is one class, which nothing else needs to know of."""

from dataclasses import replace
from typing import Literal

import pandas as pd
import pytest

import sweep
from analysis import battery, outcomes
from analysis.outcomes import Departure, Outcome, Role
from analysis.wording.base import Description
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
    def judge(evidence):
        return outcomes.TestResult(Outcome.HOLDS, "So", 0.6, evidence.of_the_method)

    def describe(result, evidence):
        return Description(f"{result.detail}.")

    class Doubled(Balance):
        method: Literal["doubled"] = "doubled"

        def check(self, economy, points):
            if points > 4:
                raise ValueError("grid: too many points; use four")

        def estimate(self, table, *others):
            measured = super().estimate(table.assign(beta=2 * table["beta"]), *others)
            return replace(measured, evidence=Departure.of(0.25, 0.5))

        @property
        def tests(self):
            return [*super().tests, battery.Test("own", Role.FINDING, judge, describe)]

    monkeypatch.setitem(METHODS, "doubled", lambda: Doubled)
    with pytest.raises(sweep.InputError, match="grid: too many points"):
        run(tmp_path, meter="doubled")
    result = run(tmp_path, small(grid={"M": [100, 200], "G1": [100, 200]}), meter="doubled")
    assert result.readings["beta"].tolist() == pytest.approx([12, 12, 6, 6])
    assert result.verdicts[-1] == ("own", True, "So.")
    assert "Own " in repr(result)
    assert sweep.load(tmp_path).tests["own"].departure == (0.25, 0.5, 1.75, 0.0)
    assert sweep.compare(result)["own_p_value"].tolist() == [0.6]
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
