"""Families that vary text, booleans or the number of agents."""

import pytest

import sweep
from analysis.extensivity import extensivity
from sweep.families.report import of_family
from sweep.families.vary import variants_of
from sweep.report.publish import PublishJob, publish
from sweep.spec.schema import axes_of
from tests.helpers import run, small, table_of

PER_AGENT = {"M": [0.5, 1, 2], "G1": {"start": 1, "stop": 2, "points": 2}, "Per_Agent": True}


@pytest.mark.long
def test_text_and_booleans_vary(tmp_path):
    vary = {"economy.graph": ["complete", "ring"], "economy.free_mixing": [True]}
    family = run(tmp_path, small(grid={"M": [100, 200], "G1": 200}, vary=vary))
    assert list(family.table["folder"]) == [
        f"economy.free_mixing=true,economy.graph={graph}" for graph in ("complete", "ring")
    ]
    assert [result.spec.economy.graph for result in family.results] == ["complete", "ring"]
    assert sweep.load(tmp_path).settings == family.settings
    assert family.extensivity is None
    assert "true" in str(family)


def test_text_that_is_unsafe_on_a_disk_gets_a_safe_folder():
    keys = {"model": "m.py:M", "source": "", "agents": 9, "parameters": {"rule": "a"}}
    vary = {"economy.parameters.rule": ["tax", "Tax", "../up", "<b>", "end."]}
    variants = variants_of(sweep.Spec(economy=keys, grid={"M": 9}, vary=vary))
    assert variants[0].folder == "economy.parameters.rule=tax"
    assert all(variant.folder.isalnum() for variant in variants[1:])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"vary": {"economy.graph": ["ring", "ring"]}}, "comes twice"),
        ({"vary": {"economy.price_rule": ["band", "bnd"]}}, "at economy.price_rule=bnd"),
        ({"vary": {"name": ["a", "b"]}}, "this cannot vary"),
        ({"grid": {"M": 1, "G1": 1, "per_agent": "yes"}}, "grid.per_agent: got 'yes'"),
    ],
)
def test_bad_families(change, words):
    with pytest.raises(sweep.InputError, match=words):
        variants_of(sweep.Spec(**small(**change)))


@pytest.mark.figures
@pytest.mark.long
def test_the_count_varies_at_fixed_holdings_per_agent(tmp_path):
    family = run(
        tmp_path, small(grid=PER_AGENT, vary={"agents.0.count": [100, 400]}), figures=False
    )
    for result, count in zip(sweep.load(tmp_path).results, (100, 400), strict=True):
        assert [list(axis / count) for axis in axes_of(result.spec)] == [[0.5, 1, 2], [1, 2]]
    assert family.extensivity.holds
    publish([PublishJob(of_family(family), tmp_path)], 1)
    page = (tmp_path / "index.html").read_text("utf-8")
    assert "no more than noise and 1 / N explain" in page
    assert page.count("<img") == 4


def of_size(agents, excess, unit=None):
    def field(totals):
        return 3 * (1 + excess) * agents / totals

    axes = [[k * (unit or agents) for k in (1, 2, 3)]] * 3
    return sweep.analyse(table_of(axes, field, 1e-3, seed=agents), agents=agents)


@pytest.mark.parametrize(
    ("share", "holds"), [(lambda n: 1.5 / n, True), (lambda n: n**-0.5, False)]
)
def test_only_a_change_of_the_order_of_one_over_n_is_excused(share, holds):
    assert extensivity([of_size(n, share(n)) for n in (50, 400)]).holds is holds


def test_sizes_with_no_holdings_in_common_are_not_tested():
    found = extensivity([of_size(n, 0, unit=100) for n in (50, 70)])
    assert found.holds is None
    assert "grid.per_agent" in found.sentence


@pytest.mark.parametrize(
    "vary", [{"run.seed": [*range(9000)]}, {"grid.G1.points": [5, 999], "run.replicas": [2, 999]}]
)
def test_too_large_a_family_is_refused_before_any_variant_is_made(vary, monkeypatch):
    span = {"start": 1, "stop": 2, "points": 50}
    spec = sweep.Spec(**small(grid={"M": span, "G1": span}, vary=vary))
    monkeypatch.setattr("sweep.families.vary.Spec", None)
    with pytest.raises(sweep.InputError, match="over 20,000,000 readings"):
        variants_of(spec)
