"""The interface that the user manual shows, so that a program which follows it keeps working.

What README.md and the user's pages under docs/ do not show may change freely, and is not held here.
"""

import inspect
import json
import shutil
import tomllib

import pandas as pd
import pytest
import typer

import sweep
from sweep import cli
from tests.helpers import ROOT, custom, run, small

SAMPLES = ROOT / "tests/released"
PLOT = "result, ax=None, *, at=None"
# An argument with no default here may gain one, and a function may gain optional arguments.
SIGNATURES = {
    "run": "spec, out, *, workers=None, address=None, seed=None, replicas=None, precision=None, "
    "second_meter=None, meter=None, figures=True, progress=True",
    "load": "folder",
    "analyse": "source, out=None, *, agents=None, figures=True, holdings=None, columns=None, "
    "where=None, floor=None",
    "experiment": "result, steps, *, at=None, out=None, seed=0, bands=True, workers=None, "
    "address=None, progress=True",
    "contact": "*economies, goods=(), simulate=False, seed=0, progress=True, bands=True, rule=None",
    "compare": "*results",
    "plot_entropy": PLOT,
    "plot_surface": PLOT,
    "plot_misfit": PLOT,
    "plot_difference": PLOT,
    "plot_values": "result, ax=None, *, column='nu1', at=None",
    "plot_holdings": "result, ax=None, *, good='M', at=None",
    "plot_lorenz": "result, ax=None, *, good=None, at=None",
    "plot_fluctuations": "result, ax=None",
    "plot_history": "result, ax=None, *, show='inequality', at=None",
    "plot_utility": "result, ax=None, *, good='M'",
    "Result.predict": "self, **totals",
    "Result.to_xarray": "self",
    "Spec.read": "source",
    "Spec.to_dict": "self",
}
NAMES = (
    "Contact Experiment InputError Interrupted Result RunError Spec Variants analyse compare "
    "contact experiment load plot_difference plot_entropy plot_fluctuations plot_history "
    "plot_holdings plot_lorenz plot_misfit plot_surface plot_utility plot_values run"
)
RUN_FLAGS = "--out --workers --address --seed --replicas --precision --second-meter"
RUN_FLAGS += " --meter --no-figures"
COMMANDS = {
    "run": f"spec {RUN_FLAGS}",
    "paper": RUN_FLAGS,
    "init": "preset",
    "status": "folder",
    "analyse": "source --out --agents --no-figures --holdings --columns --where --floor",
    "compare": "folders --out",
    "predict": "folders --at --goods --simulate --seed --no-bands --rule",
    "experiment": "folder steps --at --out --seed --workers --address",
}
# Any other flag is optional, and takes one value.
REQUIRED = {"run": "--out", "paper": "--out", "predict": "--at"}
SWITCHES = "--no-figures --simulate --no-bands"
REPEATED = {"analyse": "source --holdings --columns --where --floor", "predict": "folders --at"}
REPEATED["compare"] = "folders"
FLAG_DEFAULTS = {"predict": {"--goods": "", "--seed": 0}, "experiment": {"--seed": 0}}
PRESETS = (
    "saving-rule saving-rule-varied angle yard-sale "
    "cobb-douglas cobb-douglas-mixed substitutes-complements three-way-mixture satiable price-band "
    "price-anchored price-five-types interdependent-exp interdependent-tanh "
    "savers savers-who-differ herding immediate-exchange order-book coins mesa-boltzmann"
)
COMMON = {"count": 9, "eta": 3, "alpha": 3, "price_band": None}
KINDS = {
    "cobb-douglas": COMMON,
    "substitutes": COMMON,
    "complements": COMMON,
    "anchored": COMMON,
    "satiable": COMMON | {"c": 0.3, "k": 0.6},
    "interdependent": COMMON | {"comparison": "exp", "a": 1.5, "b": 0.5, "neighbours": 2},
}
SECTIONS = {
    "economy": {
        "graph": "complete",
        "price_rule": "band",
        "price_softness": 0,
        "free_mixing": True,
    },
    "meter": {
        "exponent": 2,
        "second_exponent": None,
        "agents": 64,
        "method": "simulated",
        "price_limits": True,
    },
    "run": {"seed": 0, "replicas": 2, "precision": 0.002, "budget": 1e9},
}
STATE = "M G1 beta beta_err nu1 nu1_err temperature temperature_err price1 price1_err"
RESPONSES = "money_capacity money_capacity_err flexibility_1_1 flexibility_1_1_err"
MODEL_KEYS = {
    "parameters": {"traders": 9},
    "holdings": ["wealth"],
    "whole": [True],
    "floor": [-1],
    "warmup": 7,
    "step_seconds": 5,
    "step": "tick",
    "unit": [1],
}

ATTRIBUTES = {
    "meters": "readings entropy misfit second_meter holdings starts history utility resamples "
    "unsound summary verdicts goodness_of_fit goodness_of_agreement name spec folder predict "
    "to_xarray",
    "family": "table results settings name folder extensivity",
    "experiment": "path summary table trace folder",
}
READINGS = "M G1 beta nu1 beta_err nu1_err cov_beta_nu1 status encounters"
ENTROPY = "M S S_err S_trapezoid temperature temperature_err money_capacity money_capacity_err"
SHARES = "01 05 10 20 30 40 50 60 70 80 90 95 99"
HOLDINGS = "M group good mean variance variance_err gini gini_err largest_share fluctuation "
HOLDINGS += "fluctuation_err " + " ".join(f"q{share} lorenz{share}" for share in SHARES.split())
INEQUALITY = "M G1 encounters gini_M gini_G1 largest_share_M largest_share_G1"
REWEIGHTED = {
    "entropy": ENTROPY,
    "misfit": "z",
    "holdings": HOLDINGS,
    "utility": "group good holding log_utility log_utility_err log_power",
    "resamples": "M beta",
}
DIFFERENCES = "M beta beta_err status beta_difference beta_difference_err"
COLUMNS = {
    "meters": {
        "readings": READINGS,
        "second_meter": READINGS,
        "entropy": f"{ENTROPY} G1 price1 price1_err {RESPONSES} S_exact",
        "misfit": "M G1 z",
        "holdings": f"{HOLDINGS} G1",
        "starts": f"{INEQUALITY} start",
    },
    "reweighted": {
        **REWEIGHTED,
        "readings": f"{DIFFERENCES} encounters",
        "starts": "M start encounters gini_M largest_share_M",
    },
    "recorded": {**REWEIGHTED, "readings": f"{DIFFERENCES} runs snapshots burn_in"},
}
TEXT = "status group good start"
VARIANTS = (
    "agents.0.count eta temperature gini_M concavity_departure concavity_departure_err "
    "concavity_p_value"
)

# Keys of a summary, under the dotted name of the table that holds them.
SUMMARY = {
    "": "format_version verdict verdict_sentence next_step rss tss goodness_of_fit "
    "goodness_of_agreement goodness_of_agreement_free_energy reweighting finite_size concave "
    "verdicts outcomes",
    "path_independence": "p_value",
    "concavity": "p_value",
    "pure_money": "p_value",
    "meter_independence": "p_value",
    "replica_agreement": "p_value",
    "start_independence": "p_value",
    "exact_answer": "p_value",
    "fluctuations": "p_value ratio size totals ratios",
}
ONE_LAW = {"reweighting": "p_value size strata", "reweighting.powers.M": "fits exponent"}
MORE_IN_SUMMARY = {
    "meters": {
        "": "mixing fault steps",
        "path_independence": "size",
        "concavity": "size",
        "pure_money": "size",
        "meter_independence": "size",
        "replica_agreement": "size",
        "start_independence": "size",
        "exact_answer": "size",
        "fluctuations.ratios": "M G1",
        "fluctuations.totals.G1": "ratio ratio_err",
    },
    "reweighted": {**ONE_LAW, "": "mixing fault steps"},
    "recorded": ONE_LAW,
}

PATH = (
    "step stage M M_err M_predicted M_predicted_err G1 G1_err G1_predicted G1_predicted_err S "
    "S_err S_predicted produced produced_err produced_predicted temperature temperature_predicted"
)
TRACE = "M G1"
OUTCOME = "agrees p_value size produced produced_err sentences notes"
SYMMETRY = "symmetric symmetry_p_value"
# The further keys of each one's summary, and the columns of its tables.
EXPERIMENTS = {
    "steps": ("", {"path": PATH, "trace": TRACE}),
    "ramp": ("power", {"path": f"{PATH} branch", "table": "produced", "trace": TRACE}),
    "carnot": ("efficiency efficiency_err efficiency_limit", {"path": PATH, "trace": TRACE}),
    "flexibility": (SYMMETRY, {"path": f"{PATH} branch", "table": "", "trace": TRACE}),
    "onsager": (f"{SYMMETRY} positive", {"path": PATH, "table": ""}),
}


def keys_of(data, prefix=""):
    """Collect every dotted key of nested tables."""
    inner = [keys_of(v, f"{prefix}{k}.") for k, v in data.items() if isinstance(v, dict)]
    return {prefix + key for key in data}.union(*inner)


def flags_of(parameter):
    """List the spellings of a command's parameter, such as --bands and --no-bands."""
    return [*parameter.opts, *parameter.secondary_opts]


def assert_has_columns(table, columns):
    assert isinstance(table, pd.DataFrame)
    assert set(columns.split()) <= set(table)
    for name in set(columns.split()) & set(TEXT.split()):
        assert not isinstance(table[name].dtype, pd.CategoricalDtype)
        assert all(type(value) is str for value in table[name])


def assert_plain(value):
    """Check that a value has only Python's own types, as if `json.loads` had made it."""
    assert type(value) in (dict, list, str, int, float, bool, type(None))
    if isinstance(value, dict | list):
        for inner in [*value, *value.values()] if isinstance(value, dict) else value:
            assert_plain(inner)


def test_public_names_stay():
    assert set(NAMES.split()) <= set(sweep.__all__)
    assert all(callable(getattr(sweep, name)) for name in NAMES.split())


@pytest.mark.parametrize(("name", "signature"), SIGNATURES.items())
def test_arguments_keep_their_names_places_and_defaults(name, signature):
    then = inspect.signature(eval(f"lambda {signature}: None")).parameters
    now = inspect.signature(eval(f"sweep.{name}")).parameters
    assert name.partition(".")[0] in sweep.__all__
    for place, (key, old) in enumerate(then.items()):
        assert now[key].kind == old.kind
        assert old.default is old.empty or now[key].default == old.default
        assert old.kind is old.KEYWORD_ONLY or list(now).index(key) == place
    assert all(now[key].default is not inspect.Parameter.empty for key in now.keys() - then.keys())


@pytest.mark.parametrize("name", COMMANDS)
def test_commands_keep_their_arguments_and_flags(name):
    app = typer.main.get_command(cli.app)
    known = {flag for parameter in app.commands[name].params for flag in flags_of(parameter)}
    assert set(COMMANDS[name].split()) <= known


@pytest.mark.parametrize("name", COMMANDS)
def test_a_commands_arguments_keep_their_places_and_its_flags_their_forms(name):
    parameters = typer.main.get_command(cli.app).commands[name].params
    now, then = {flag: p for p in parameters for flag in flags_of(p)}, COMMANDS[name].split()
    arguments = [word for word in then if not word.startswith("--")]
    assert [word for word in now if not word.startswith("-")][: len(arguments)] == arguments
    required = {p.opts[0] for p in parameters if p.required}
    assert required <= {*arguments, *REQUIRED.get(name, "").split()}
    for word in REPEATED.get(name, "").split():
        assert now[word].multiple or now[word].nargs == -1
    for flag in set(then) - set(arguments) - required:
        switch = flag in SWITCHES.split()
        default = flag == "--no-bands" if switch else FLAG_DEFAULTS.get(name, {}).get(flag)
        assert (flag, now[flag].is_flag, now[flag].default) == (flag, switch, default)


def test_presets_keep_their_names():
    assert all(sweep.Spec.read(name).name == name for name in PRESETS.split())


@pytest.mark.parametrize("kind", KINDS)
def test_a_spec_keeps_its_keys_and_defaults(kind):
    span = {"start": 9, "stop": 20, "points": 2}
    spec = sweep.Spec(agents=[{"kind": kind, "count": 9}], grid={"M": 9, "G1": [9], "G2": span})
    assert {key: getattr(spec.agents[0], key) for key in KINDS[kind]} == KINDS[kind]
    for name, keys in SECTIONS.items():
        assert {key: getattr(getattr(spec, name), key) for key in keys} == keys
    assert (spec.name, spec.vary, spec.grid["G2"].spacing) == ("economy", {}, "linear")


@pytest.mark.parametrize("name", ["model", "table", "script"])
def test_a_spec_keeps_the_keys_of_a_users_own_agents_and_models(name):
    path = SAMPLES / "format-2" / name / "spec.toml"
    then, now = tomllib.loads(path.read_text()), sweep.Spec.read(path).to_dict()
    assert keys_of(then) <= keys_of(now)
    assert then["agents"][0].keys() <= now["agents"][0].keys()


def test_a_spec_keeps_the_keys_that_no_sample_has():
    model = sweep.Spec.read(SAMPLES / "format-2/model/spec.toml").to_dict()
    model["economy"]["step_seconds"] = 5
    assert sweep.Spec(**model).economy.step_seconds == 5
    pairs = [[k, k + 1] for k in range(8)]
    agents = [{"kind": "interdependent", "count": 9}]
    assert sweep.Spec(**small(agents=agents, economy={"comparisons": pairs})).economy.comparisons


def test_a_spec_keeps_the_keys_of_a_reweighted_model():
    path = SAMPLES / "format-3/reweighted/spec.toml"
    keys = sweep.Spec.read(path).to_dict()
    assert keys_of(tomllib.loads(path.read_text())) <= keys_of(keys)
    economy = {"model": "market.py:Market", "source": keys["economy"]["source"]}
    for given in (MODEL_KEYS, {"agents": 9}):
        spec = sweep.Spec(economy=economy | given, grid={"M": [90, 180]})
        assert given.items() <= spec.to_dict()["economy"].items()
        assert all(getattr(spec.economy, key) for key in given)
        assert (spec.meter.method, spec.run.budget) == ("reweighting", 3e8)


def test_a_spec_keeps_the_keys_and_defaults_of_a_custom_group():
    group = sweep.Spec(**small(agents=[custom(count=9)])).agents[0]
    defaults = {"eta": 1, "alpha": 1, "price_band": None, "table": None, "neighbours": 2}
    assert {key: getattr(group, key) for key in defaults} == defaults
    assert (group.parameters, group.files) == ({"power": 2}, ())


@pytest.mark.parametrize(
    ("section", "keys"),
    [
        ("economy", {"graph": "ring", "price_rule": "limits", "free_mixing": False}),
        ("meter", {"method": "balance"}),
        ("grid", {"M": 1, "G1": [1, 2], "per_agent": True}),
        ("grid", {"M": {"start": 1, "stop": 4, "points": 3, "spacing": "geometric"}}),
        ("vary", {"agents.0.eta": [2, 3]}),
    ],
)
def test_a_spec_keeps_its_choices(section, keys):
    assert keys.items() <= sweep.Spec(**small(**{section: keys})).to_dict()[section].items()


@pytest.mark.parametrize("name", ["format-1/mixture", "format-2/table", "format-3/meters"])
def test_a_run_keeps_its_files_and_columns(tmp_path, name):
    old = SAMPLES / name
    sweep.run(old / "spec.toml", tmp_path, progress=False)
    assert {path.name for path in old.iterdir()} <= {path.name for path in tmp_path.iterdir()}
    for table, columns in COLUMNS["meters"].items():
        if (old / f"{table}.parquet").exists():
            then, now = (pd.read_parquet(x / f"{table}.parquet").dtypes for x in (old, tmp_path))
            shown = then.index.intersection(columns.split())
            assert now[shown].tolist() == then[shown].tolist()
    assert_has_columns(pd.read_parquet(tmp_path / "parts"), "M beta replica")
    assert {"format_version", "spec"} <= json.loads((tmp_path / "run.json").read_text()).keys()


def test_a_result_keeps_its_attributes(tmp_path):
    result = run(tmp_path)
    assert result.verdicts
    assert (result.name, result.folder, result.second_meter) == ("small", tmp_path, None)
    assert (len(result.unsound), result.spec.name) == (0, "small")
    assert result.goodness_of_fit > 0 < result.goodness_of_agreement
    assert (result.summary["verdict"], result.history) == ("supported", None)
    assert {"gini", "fluctuation"} <= set(result.holdings)
    assert {*STATE.split(), "S", "S_err", *RESPONSES.split()} <= set(
        result.predict(M=150, G1=150).index
    )
    met = sweep.contact((result, {"M": 150, "G1": 150}), (result, {"M": 300, "G1": 150}))
    assert {*STATE.split(), "M_err"} <= set(met.outcome)
    assert (list(met.start), met.simulated) == (["M", "G1"], None)
    assert (len(met.maxima), met.warnings, met.agreement) == (len(met.outcome), (), None)


def test_a_family_keeps_its_files_and_columns(tmp_path):
    old = shutil.copytree(SAMPLES / "format-1/family", tmp_path / "old")
    family = run(tmp_path / "new", small(vary={"agents.0.eta": [2]}))
    assert {path.name for path in old.iterdir() if path.is_file()} | {"agents.0.eta=2"} <= {
        path.name for path in family.folder.iterdir()
    }
    assert_has_columns(family.table, "agents.0.eta temperature concavity_p_value")
    assert (family.name, family.settings) == ("small", [{"agents.0.eta": 2}])


@pytest.mark.parametrize("name", ATTRIBUTES)
def test_what_a_folder_opens_as_keeps_its_attributes(name):
    opened = sweep.load(SAMPLES / "format-3" / name)
    assert [key for key in ATTRIBUTES[name].split() if not hasattr(opened, key)] == []


@pytest.mark.parametrize("name", COLUMNS)
def test_an_analysis_keeps_its_tables_and_summary(tmp_path, name):
    old = SAMPLES / "format-3" / name
    if name == "recorded":
        snapshots = old.parent / "sources/snapshots.parquet"
        result = sweep.analyse(snapshots, tmp_path, holdings=["Coins"], figures=False)
    else:
        result = sweep.analyse(old, tmp_path, figures=False)
    for table, columns in COLUMNS[name].items():
        assert_has_columns(getattr(result, table), columns)
        assert_has_columns(pd.read_parquet(tmp_path / f"{table}.parquet"), columns)
        assert_has_columns(pd.read_csv(tmp_path / f"{table}.csv", dtype=str), columns)
    assert set(result.readings["status"]) == {"ok"}
    for summary in (result.summary, json.loads((tmp_path / "summary.json").read_text())):
        assert_plain(summary)
        for table, keys in [*SUMMARY.items(), *MORE_IN_SUMMARY[name].items()]:
            assert {f"{table}.{key}".lstrip(".") for key in keys.split()} <= keys_of(summary)


def test_unsound_points_keep_their_tables(tmp_path):
    result = run(tmp_path, small(grid={"M": 99, "G1": 99}, run={"precision": 1e-5, "budget": 1e5}))
    assert_has_columns(result.unsound, READINGS)
    assert_has_columns(result.history, f"{INEQUALITY} replica beta nu1")
    assert list(result.unsound["status"].str.partition(":")[0]) == ["budget"]
    assert_plain(result.summary)


def test_a_dataset_keeps_its_dimensions_and_variables():
    grid = sweep.load(SAMPLES / "format-3/meters").to_xarray()
    assert grid["S"].dims == ("M", "G1")
    assert {*READINGS.split(), *COLUMNS["meters"]["entropy"].split()} <= set(grid.variables)


def test_a_family_of_sizes_keeps_its_columns_and_its_finding():
    family = sweep.load(SAMPLES / "format-3/family")
    assert_has_columns(family.table, VARIANTS)
    assert family.extensivity is not None


def test_predictions_keep_their_attributes_and_columns():
    result = sweep.load(SAMPLES / "format-3/meters")
    assert result.predict(M=100, G1=100).attrs["warnings"] == []
    economies = [(result, {"M": money, "G1": 100}) for money in (80, 120)]
    met = sweep.contact(*economies, simulate=True, progress=False)
    assert isinstance(met, sweep.Contact)
    for table in (met.outcome, met.simulated):
        assert_has_columns(table, f"{STATE} M_err")
        assert len(table) == len(economies)
    assert_has_columns(met.maxima, f"{STATE} M_err entropy_gain entropy_gain_err")
    assert met.entropy_gain > met.entropy_gain_err > 0
    assert met.agreement.holds is True
    assert isinstance(met.agreement.sentence, str)


@pytest.mark.parametrize(
    "name",
    [
        *("steps", "flexibility", "onsager"),
        *(pytest.param(name, marks=pytest.mark.long) for name in ("ramp", "carnot")),
    ],
)
def test_an_experiment_keeps_its_tables_and_summary(name):
    steps = [{"prices": {"G1": 1.1}, "temperature": 0.35, "stages": 1}] if name == "steps" else name
    done = sweep.experiment(SAMPLES / "format-3/meters", steps, progress=False)
    keys, tables = EXPERIMENTS[name]
    assert_plain(done.summary)
    assert {*OUTCOME.split(), *keys.split()} <= done.summary.keys()
    for table, columns in tables.items():
        assert_has_columns(getattr(done, table), columns)
