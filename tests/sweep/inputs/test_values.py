"""NumPy's and pandas' values, whole floats and Paths stand wherever Python's own do."""

import shutil

import numpy as np
import pandas as pd
import pytest

import sweep
from sweep.families.vary import variants_of
from sweep.spec.identity import identity
from sweep.spec.reading import plain
from sweep.store.folder import kept_specs
from sweep.store.run import Store, open_store
from tests.helpers import ROOT, table_of

KEYS = {"agents": [{"kind": "cobb-douglas", "count": 100}], "grid": {"M": 100, "G1": [50, 100]}}


def varied(key, values, kept=None):
    return variants_of(sweep.Spec(**KEYS, vary={key: values}), kept)


@pytest.mark.parametrize("sequence", [np.array, pd.Series, pd.Index, pd.array, tuple])
@pytest.mark.parametrize("number", [np.int32, np.uint8, float, np.float32])
def test_a_spec_takes_any_number_and_sequence(number, sequence):
    def spec(number, sequence):
        return sweep.Spec(
            agents=[{"kind": "cobb-douglas", "count": number(100), "alpha": sequence([2, 3])}],
            grid={
                "M": number(100),
                "G1": sequence([number(50), number(100)]),
                "G2": {"start": number(1), "stop": 9, "points": number(3)},
            },
            meter={"agents": number(8)},
            run={"seed": number(7), "replicas": number(3)},
            vary={"agents.0.count": sequence([number(10), number(20)])},
        )

    given, wanted = spec(number, sequence), spec(int, list)
    assert given == wanted
    assert repr([(v.folder, identity(v.spec)) for v in variants_of(given)]) == repr(
        [(v.folder, identity(v.spec)) for v in variants_of(wanted)]
    )


@pytest.mark.parametrize("count", [100.5, True, np.True_, np.nan, np.inf, "100", pd.NA])
def test_a_count_is_still_whole(count):
    with pytest.raises(sweep.InputError, match=r"agents.0.count: .*a whole number"):
        sweep.Spec(**KEYS | {"agents": [{"kind": "cobb-douglas", "count": count}]})


def test_what_is_the_users_own_is_left_alone():
    frame = pd.DataFrame({"Keep": [0.5]})
    given = {"model": np.ndarray, "log_utility": len, "files": {"Data.CSV ": "X"}}
    given |= {"parameters": {"Tax": 0.1, "kind": "Flat"}}
    assert plain(given) == given
    assert plain({"table": frame})["table"] is frame
    assert plain({"table": frame["Keep"]})["table"].equals(frame)
    assert plain({"parameters": frame.iloc[0]}) == {"parameters": {"Keep": 0.5}}


@pytest.mark.parametrize(
    ("made", "typed"),
    [
        (np.arange(2.1, 2.35, 0.1), [2.1, 2.2, 2.3]),
        (np.float32([2.1, 2.2, 2.3]), [2.1, 2.2, 2.3]),
        (np.geomspace(1, 16, 5), [1, 2, 4, 8, 16]),
        ([1 - 2 / 3], [1 / 3]),
        ([0.1 + 0.1 + 0.1 - 0.3, 1e-13, 2**-20], [-0.0, 1e-13, 9.5367431640625e-07]),
        ([0.3, 0.1 + 0.2], [0.3]),
    ],
)
def test_a_variant_is_the_same_however_its_number_was_made(made, typed):
    first, second = (varied("economy.price_softness", values) for values in (made, typed))
    assert first == second
    got = [variant.spec.economy.price_softness for variant in first]
    np.testing.assert_allclose(got, typed, rtol=1e-11)


def test_large_seeds_are_variants_of_their_own():
    variants = varied("run.seed", [2**60, 2**60 + 1])
    assert [variant.spec.run.seed for variant in variants] == [2**60, 2**60 + 1]
    assert variants[0].folder != variants[1].folder


@pytest.mark.parametrize("typed", [2.3, 2.3000000000000003])
def test_a_kept_variant_is_found_under_either_spelling(tmp_path, typed):
    family = shutil.copytree(ROOT / "tests/released/format-1/family", tmp_path / "family")
    keys = open_store(family / "agents.0.eta=2").spec.to_dict()
    spec = sweep.Spec(**keys | {"vary": {"agents.0.eta": [typed, 2.4]}})
    old, new = variants_of(spec, kept_specs(family))
    assert (old.folder, new.folder) == ("agents.0.eta=2.3000000000000003", "agents.0.eta=2.4")
    assert old.settings == {"agents.0.eta": 2.3}
    Store(family / old.folder, old.spec).check()


@pytest.mark.filterwarnings("ignore:table has the verdict")
def test_the_public_functions_take_them_too(tmp_path):
    family = shutil.copytree(ROOT / "tests/released/format-1/family", tmp_path / "family")
    old = sweep.load(family).results[1]
    keys = old.spec.to_dict() | {"vary": {"agents.0.eta": pd.Series([2.3])}}
    options = {"workers": np.int64(1), "seed": float(old.spec.run.seed), "figures": False}
    (new,) = sweep.run(keys, family, **options, progress=False).results
    assert new.folder == old.folder
    pd.testing.assert_frame_equal(new.readings[old.readings.columns], old.readings)

    levels = np.geomspace(500, 2000, 5)
    result = sweep.analyse(table_of([levels, levels, [1000]]), agents=1000.0)
    poor, rich = {"M": 600, "G1": 900}, {"M": 1500, "G1": 900}
    given = sweep.contact((result, pd.Series(poor)), (result, rich), goods=pd.Index(["G1"]))
    assert given.outcome.equals(sweep.contact((result, poor), (result, rich), goods="G1").outcome)
