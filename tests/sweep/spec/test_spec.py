import tomllib

import numpy as np
import pytest

import sweep
from sweep.families.vary import variants_of
from sweep.spec import presets
from sweep.spec.identity import key_of
from sweep.spec.schema import points_of
from tests.helpers import command, run, small, write_spec

NAN = float("nan")
SPAN = {"start": 100, "stop": 400, "points": 3}


def agents(**keys):
    return {"agents": [{"kind": "cobb-douglas", "count": 200} | keys]}


BAD = [
    (agents(alhpa=2), "agents.0.alhpa: unknown key; did you mean 'alpha'?"),
    (
        {"agents": [{"kind": "satiable", "cuont": 2}]},
        "agents.0.cuont: unknown key; did you mean 'count'",
    ),
    (agents(count=-5), "agents.0.count: got -5; give a number above 0"),
    (agents(count=2.5), "agents.0.count: got 2.5; give a whole number"),
    (agents(count=True), "agents.0.count: got True"),
    (agents(count=1), "count adds up to 1;"),
    (agents(count=10**12), "use 2 to 10,000,000 agents"),
    (agents(eta=NAN), "agents.0.eta: got nan; give a finite number"),
    (agents(eta="3"), "agents.0.eta: got '3'; give a number"),
    (agents(alpha=[-1]), "agents.0.alpha.0: got -1"),
    (agents(alpha=[1, 2]), "agents.0.alpha: the list has 2 exponents for 1"),
    (
        agents(kind="cob-douglas"),
        "agents.0.kind: unknown kind 'cob-douglas'; did you mean 'cobb-douglas'?",
    ),
    ({"agents": [{"count": 2}]}, "agents.0.kind: this is missing"),
    (agents(kind="substitutes"), "agents.0.kind: substitutes agents take 2 goods"),
    (agents(kind="satiable", c=0.5), "grid.G1: 100 is impossible"),
    (
        agents(kind="interdependent", neighbours=3),
        "agents.0.neighbours: got 3; give a multiple of 2",
    ),
    (agents(kind="interdependent", comparison="sin"), "give 'exp' or 'tanh'"),
    (agents(price_band=[1.1, 0.9]), "agents.0.price_band: write [low, high]"),
    (agents(price_band=[1]), "agents.0.price_band"),
    (
        agents(price_band=[1, 2]) | {"grid": {"M": 1, "G1": 1, "G2": 1}},
        "a price needs exactly one good",
    ),
    ({"agents": {"kind": "cobb-douglas", "count": 2}}, "begin each with [[agents]]"),
    ({"agents": []}, "agents: this is missing"),
    ({"grid": {"G1": 1}}, "grid.M: this is missing"),
    ({"grid": {"M": 1, "G2": 1}}, "grid.G1: this is missing"),
    ({"grid": {"M": 1, "G": 1}}, "grid.G: unknown total"),
    ({"grid": {"M": 0, "G1": 1}}, "grid.M: got 0"),
    ({"grid": {"M": 1, "G1": [1, NAN]}}, "grid.G1.1: got nan"),
    ({"grid": {"M": 1, "G1": []}}, "grid.G1: got []"),
    ({"grid": {"M": 1, "G1": [2, 2.0]}}, "grid.G1: 2 comes twice"),
    (
        {"grid": {"M": 1, "G1": SPAN | {"pionts": 2}}},
        "grid.G1.pionts: unknown key; did you mean 'points'",
    ),
    ({"grid": {"M": 1, "G1": {"start": 1, "stop": 2}}}, "grid.G1.points: this is missing"),
    ({"grid": {"M": 1, "G1": SPAN | {"points": 10**12}}}, "grid.G1.points: got 1000000000000"),
    ({"grid": dict.fromkeys(["M", "G1"], SPAN | {"points": 10**6})}, "use at most 1,000,000"),
    ({"metre": {}}, "metre: unknown key; did you mean 'meter'?"),
    ({"meter": {"second_exponent": 2}}, "meter.second_exponent"),
    ({"run": {"precision": 0}}, "run.precision: got 0"),
    ({"run": {"seed": -1}}, "run.seed: got -1; give 0 or more"),
    ({"economy": {"graph": "rign"}}, "economy.graph: there is no file 'rign'"),
    ({"economy": {"graph": [[0, 1]]}}, "economy.graph: the graph is disconnected"),
    ({"economy": {"graph": [[1, 200]]}}, "economy.graph: there is no agent 200"),
    ({"economy": {"graph": [[0, 1, -1]]}}, "economy.graph: the edge 0, 1, -1 has a bad weight"),
    ({"economy": {"graph": 3}}, "economy.graph: got 3"),
    (
        {"vary": {"agents.0.alhpa": [1]}},
        "vary.agents.0.alhpa: the spec has no 'alhpa' there; did you",
    ),
    ({"vary": {"agents.0.eta": 2}}, "vary.agents.0.eta: give a list"),
    ({"vary": {"agents.0.eta": [2, -1]}}, "vary, at agents.0.eta=-1: agents.0.eta: got -1"),
    ({"vary": {"name": [1]}}, "vary.name: this cannot vary"),
    (
        {"vary": dict.fromkeys(["run.seed", "agents.0.eta"], range(1, 999))},
        "use at most 10,000",
    ),
    (agents(kind="custom"), "agents.0.log_utility: this is missing"),
    (
        agents(kind="custom", log_utility="nowhere.py:f"),
        "agents.0.log_utility: nowhere.py: No such file",
    ),
]


@pytest.mark.parametrize(("change", "words"), BAD, ids=[words[:50] for _, words in BAD])
def test_bad_input_gets_one_line_before_any_work(tmp_path, change, words):
    with pytest.raises(sweep.InputError) as refusal:
        run(tmp_path / "out", small(**change))
    assert words in str(refusal.value)
    assert "\n" not in str(refusal.value)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("case", [0, 2, 7, 11, 14])
@pytest.mark.long
def test_the_command_exits_with_2_and_no_traceback(tmp_path, case):
    change, words = BAD[case]
    done = command(
        "run", write_spec(tmp_path / "bad.toml", small(**change)), "--out", tmp_path / "out"
    )
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert words in done.stderr


@pytest.mark.parametrize("name", presets.PAPER)
def test_presets_are_the_papers_size_and_init_shows_the_true_defaults(name):
    spec = sweep.Spec.read(name)
    assert sum(group.count for group in spec.agents) == 1000
    assert (len(points_of(spec)), points_of(spec).min(), points_of(spec).max()) == (121, 500, 2500)
    assert (
        sweep.Spec(**tomllib.loads(presets.commented(name))) == spec == sweep.Spec(**spec.to_dict())
    )


def test_ways_of_writing_one_economy_have_one_key():
    def key(**changes):
        return key_of(sweep.Spec(**small(**changes)))

    assert key() == key(
        **agents(eta=3.0, alpha=[3]), name="other", grid={"m": np.int64(5), "g1": 7}
    )
    assert key() != key(**agents(eta=3.001))
    assert key(price_rule="limits") == key(**agents(price_rule="limits")) != key()


def test_vary_takes_the_cross_product_of_any_numbers():
    vary = {
        "agents": {"0": {"count": [10, 20]}},
        "grid.g1.stop": [500, 600.5],
        "meter.exponent": [4],
    }
    found = variants_of(sweep.Spec(**small(grid={"M": 1, "G1": SPAN}, vary=vary)))
    settings = [
        (v.spec.agents[0].count, v.spec.grid["G1"].stop, v.spec.meter.exponent) for v in found
    ]
    assert settings == [(10, 500, 4), (10, 600.5, 4), (20, 500, 4), (20, 600.5, 4)]
    assert len({variant.folder for variant in found}) == 4
