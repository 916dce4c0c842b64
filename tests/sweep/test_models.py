"""Whole runs of users' own code: models, and the files that go with them."""

import re
import shutil
import subprocess
import sys
import tomllib

import pytest
from pandas.testing import assert_frame_equal

import sweep
from sweep.spec import presets
from sweep.spec.schema import runs_code
from sweep.status import describe
from tests.helpers import command, contents, kept, run, sentences, small, write_spec
from tests.models import IMMEDIATE, SWAPS, YARD_SALE, modelled, read_model, savers, tried

GRID = {"M": [100, 200, 400], "G1": [100, 200, 400]}


def starter(name, **changes):
    return tomllib.loads(presets.commented(name)) | changes


@pytest.mark.parametrize("name", presets.EXAMPLES)
def test_a_starter_is_whole_in_one_file(name, tmp_path):
    (tmp_path / "mine.toml").write_text(presets.commented(name))
    assert sweep.Spec.read(tmp_path / "mine.toml") == sweep.Spec.read(name)
    assert runs_code(sweep.Spec.read(name))


def test_a_file_that_the_specs_source_hides_is_pointed_out(tmp_path, caplog):
    (tmp_path / "mine.toml").write_text(presets.commented("order-book"))
    (tmp_path / "market.py").write_text("edited = True")
    sweep.Spec.read(tmp_path / "mine.toml")
    assert "market.py differs from the spec's `source`, and is not used" in caplog.text


@pytest.mark.parametrize("replica", [0, 1])
@pytest.mark.long
def test_the_order_book_settles_from_either_start(replica):
    keys = starter("order-book", grid={"M": 200, "G1": 200})
    assert read_model(keys, replica, 0.02).status.sound


def mesa_keys(count=100, **changes):
    pytest.importorskip("mesa")
    agents = [{"kind": "cobb-douglas", "count": count, "eta": 2, "alpha": 2}]
    keys = starter("immediate-exchange", agents=agents, grid={"M": [100, 200], "G1": [100, 200]})
    return keys | {"run": {"precision": 0.01, "replicas": 1}} | changes


@pytest.mark.long
def test_immediate_exchange_fluctuates_as_exponent_2_says(tmp_path):
    """The ratio is within 4 standard errors of 1, and of 1.5 for exponent 3."""
    family = run(tmp_path, mesa_keys(vary={"agents.0.eta": [2, 3]}), workers=1)
    for result, ratio, verdict in zip(
        family.results, [1, 1.5], ["supported", "refuted"], strict=True
    ):
        money = result.summary["fluctuations"]["totals"]["M"]
        assert abs(money["ratio"] - ratio) < 4 * money["ratio_err"] < 0.3
        assert result.summary["verdict"] == verdict
    assert "same readings whatever the model does" in str(family.results[1])


@pytest.mark.xdist_group("ray")
@pytest.mark.long
def test_mesa_reads_the_same_on_ray_with_a_module_that_is_gone(tmp_path):
    keys = mesa_keys(50, grid={"M": 200, "G1": 200}, run={"precision": 0.05})
    (own := tmp_path / "own").mkdir()
    (own / "traders.py").write_text(keys["economy"].pop("source"))
    (own / "exchange.py").write_text("from traders import Exchange")
    local = sweep.run(write_spec(own / "spec.toml", keys), tmp_path / "local", progress=False)
    shutil.rmtree(own)
    options = "--out", tmp_path / "ray", "--address", "local", "--workers", 1, "--no-figures"
    done = command("run", tmp_path / "local/spec.toml", *options)
    assert done.returncode == 0, done.stderr
    assert set(kept(tmp_path / "ray")["node"]) == {"127.0.0.1"}
    assert_frame_equal(sweep.load(tmp_path / "ray").readings, local.readings, check_exact=True)


@pytest.mark.long
def test_a_model_is_watched_for_long_enough_to_test_its_fluctuations(tmp_path):
    """So many agents reach the precision in a few steps."""
    count, totals = 10_000, [10_000, 20_000]
    keys = modelled(count=count) | {"grid": {"M": totals, "G1": totals}, "run": {"precision": 0.02}}
    result = run(tmp_path, keys, workers=1)
    steps = result.summary["steps"]
    assert result.summary["verdict"] == "supported"
    assert steps["reading"] > 100 * steps["autocorrelation"] > 0
    assert re.search(r"Equilibration +[\d,]+ steps\n.*\n +Autocorrelation time", str(result))
    assert result.summary["outcomes"]["pure money"] == "holds by construction"


@pytest.mark.long
def test_savers_too_slow_for_a_precise_tilted_reading_are_still_refuted(tmp_path):
    """Some save nearly all their money, and so move too slowly to show how far it varies."""
    source = savers("self.keep[:, 0] = (np.arange(n) + 0.5) / n")
    keys = modelled(source=source, exponent=1) | {"grid": {"M": [200, 400], "G1": [200, 400]}}
    result = run(tmp_path, keys, workers=1)
    ratios = result.summary["fluctuations"]["ratios"]
    assert ratios["M"] < 0.3 and ratios["G1"] == pytest.approx(1, abs=0.1)
    assert result.summary["verdict"] == "refuted"
    assert "Holdings fluctuate as S says" not in sentences(result)


@pytest.mark.long
def test_the_ginis_error_covers_the_traits_that_each_replica_draws(tmp_path):
    """Many draws give 0.436. The gaps' root mean square is within 4 standard errors of 1."""
    source = savers("self.keep += 0.9 * rng.random((n, 1))")
    keys = modelled(source=source, exponent=1) | {"grid": GRID, "run": {"precision": 0.03}}
    table = run(tmp_path, keys, workers=1).holdings.query("good == 'M' and group == 'all'")
    gaps = (table["gini"] - 0.436) / table["gini_err"]
    assert abs((gaps**2).mean() ** 0.5 - 1) < 4 / 18**0.5


def test_groups_whose_bands_leave_them_no_trade_are_refused(tmp_path):
    def banded(*bands, **economy):
        agents = [{"kind": "cobb-douglas", "count": 3, "price_band": band} for band in bands]
        return small(agents=agents, economy=economy)

    low, high, wide = [0.5, 0.6], [1.5, 2.0], [0.5, 2.0]
    for keys in (
        banded(low, high),
        banded(low, high, price_rule="limits"),
        banded(low, high, price_softness=0.01),
        banded(wide, low, high, low, graph="ring"),
    ):
        with pytest.raises(sweep.InputError, match=r"price_band: the bands leave the economy disc"):
            run(tmp_path / "out", keys)
    assert not (tmp_path / "out").exists()
    tried(banded(low, wide, high)), tried(banded(low, high, price_softness=0.3))


def test_the_yard_sale_is_reported_as_unsettled(tmp_path):
    result = run(tmp_path, modelled(net=YARD_SALE) | {"run": {"budget": 3e6}}, workers=1)
    assert "unsettled" in result.unsound["status"].item() and "unsettled" in str(result)
    assert result.summary["verdict"] == "undecided"


@pytest.mark.long
def test_a_model_varies_resumes_and_is_only_run_to_measure(tmp_path):
    mark = tmp_path / "mark"
    source = SWAPS.format(net=IMMEDIATE, extra="pass") + f"open({str(mark)!r}, 'w').close()"
    keys = modelled(source=source, parameters={"rounds": 1})
    run(tmp_path / "out", keys | {"vary": {"economy.parameters.rounds": [1]}}, workers=1)
    first = kept(tmp_path / "out/economy.parameters.rounds=1")
    family = run(
        tmp_path / "out", keys | {"vary": {"economy.parameters.rounds": [1, 3]}}, workers=1
    )
    assert [r.spec.economy.parameters for r in family.results] == [{"rounds": 1}, {"rounds": 3}]
    assert_frame_equal(kept(tmp_path / "out/economy.parameters.rounds=1"), first)
    mark.unlink()
    (
        sweep.load(tmp_path / "out"),
        describe(tmp_path / "out"),
        sweep.analyse(family.results[0].folder),
    )
    assert not mark.exists()


def test_a_faulty_model_is_refused_before_its_folder_is_made(tmp_path):
    with pytest.raises(sweep.InputError, match=r"economy.model: .*not conserve money.*line 14"):
        run(tmp_path / "out", modelled("h[0] += 1"))
    assert not (tmp_path / "out").exists()


@pytest.mark.long
def test_a_utility_with_a_module_and_data_runs_and_guards_its_folder(tmp_path):
    """u = m^2 g^2, so beta is 3 within 4 standard errors."""
    files = {
        "own.py": "import math\nfrom taste import POWER\n"
        "def f(h): return POWER * math.log(h[0] * h[1])",
        "taste.py": "import pathlib\nPOWER = pathlib.Path('power.bin').read_bytes()[1]",
        "power.bin": "\0\2",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    agents = [{"kind": "custom", "count": 200, "log_utility": "own.py:f"}]
    spec = write_spec(tmp_path / "spec.toml", small(agents=agents, grid={"M": 200, "G1": 200}))
    readings = sweep.run(spec, tmp_path / "out", progress=False).readings
    assert abs(readings["beta"] - 3).item() < 4 * readings["beta_err"].item()
    before = contents(tmp_path / "out")
    for name in ("taste.py", "power.bin"):
        (tmp_path / name).write_text(files[name] + "\n")
        with pytest.raises(sweep.InputError, match=f"{name}, which agents.0.log_utility uses, has"):
            sweep.run(spec, tmp_path / "out")
        (tmp_path / name).write_text(files[name])
    assert contents(tmp_path / "out") == before


def test_mesa_is_optional():
    script = (
        "import sys, sweep; sweep.run, sweep.Spec.read('immediate-exchange'); print(*sys.modules)"
    )
    assert "mesa" not in subprocess.check_output([sys.executable, "-c", script], text=True).split()
