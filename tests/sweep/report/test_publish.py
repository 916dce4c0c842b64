import csv
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

import sweep
from actors.actor import Actor
from sweep.report import studio
from sweep.report.figures import Panel, Subject
from sweep.results import editions
from tests.helpers import contents, run, small, table_of, wait_for

LEVELS = np.geomspace(500, 2500, 3)


def test_text_that_starts_like_a_formula_stays_text_in_a_csv(tmp_path):
    cells = ['=HYPERLINK("x")', "+1+cmd", "-2+3", "@SUM(A1)"]
    table = table_of([[1], LEVELS, LEVELS], noise=0.01).assign(status="ok")
    table.loc[:3, "status"] = cells
    sweep.analyse(table, tmp_path / "once", figures=False)
    sweep.analyse(tmp_path / "once/readings.csv", tmp_path / "twice", figures=False)
    assert list(pd.read_parquet(tmp_path / "once/readings.parquet")["status"][:4]) == cells
    for name in ("once", "twice"):
        with (tmp_path / name / "readings.csv").open() as file:
            written = [row["status"] for row in csv.DictReader(file)]
        assert written == [f"'{cell}" for cell in cells] + ["ok"] * 5


def test_a_dict_is_a_spec_and_the_meter_is_an_option(tmp_path):
    keys = small(grid={"M": [100, 200], "G1": 100})
    result = sweep.run(keys, tmp_path, meter="balance", figures=False, progress=False)
    assert result.spec.meter.method == "balance"
    assert not list(tmp_path.glob("figures/*"))
    with pytest.raises(sweep.InputError, match=r"meter\.method.*balance"):
        sweep.run(keys, tmp_path, meter="exact")
    with pytest.raises(sweep.InputError, match="spec: got a list"):
        sweep.run([keys], tmp_path)


@pytest.fixture
def drawn(monkeypatch):
    """Stands in for Matplotlib, with pictures that name their data. Lists what was drawn."""

    def draw(subject, panels):
        made.append(panels)
        return dict.fromkeys(["png", "pdf"], subject.readings.to_csv().encode())

    made = []
    monkeypatch.setattr(studio, "draw", draw)
    return made


@pytest.mark.figures
def test_figures_are_drawn_again_only_when_they_would_change(tmp_path, drawn):
    table, picture = table_of([[1], LEVELS, [1]], noise=0.01), tmp_path / "figures/entropy.png"
    sweep.analyse(table, tmp_path)
    count, before = len(drawn), contents(tmp_path)
    for figures in (True, False):
        sweep.analyse(table, tmp_path, figures=figures)
        assert (len(drawn), contents(tmp_path)) == (count, before)
    picture.write_bytes(b"damaged")
    sweep.analyse(table, tmp_path)
    assert (len(drawn), contents(tmp_path)) == (2 * count, before)
    sweep.analyse(table.assign(nu1=1.01 * table["nu1"]), tmp_path)
    assert picture.read_bytes() != before[picture]
    sweep.analyse(table, tmp_path, figures=False)
    assert not list(tmp_path.glob("figures/*"))
    assert "<img" not in (tmp_path / "report.html").read_text()


@pytest.mark.figures
def test_stopping_while_drawing_leaves_no_stale_figure(tmp_path, drawn, monkeypatch):
    table = table_of([[1], LEVELS, [1]], noise=0.01)
    sweep.analyse(table, tmp_path)
    monkeypatch.setattr(studio, "draw", Mock(side_effect=KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        sweep.analyse(table, tmp_path, agents=10)
    assert not [*tmp_path.glob("figures/*"), *tmp_path.glob("report.html")]


def test_a_family_is_published_while_it_is_measured(tmp_path, monkeypatch):
    """The second run's readings are held back until the first has its report."""
    first, measure = tmp_path / "agents.0.eta=2/report.html", Actor.measure

    def patient(self, job, visit):
        if job.economy.groups[0].eta == 3:
            wait_for(first.exists, 60)
        return measure(self, job, visit)

    monkeypatch.setattr(Actor, "measure", patient)
    keys = small(grid={"M": [100, 200], "G1": 100}, vary={"agents.0.eta": [2, 3]})
    family = sweep.run(keys, tmp_path, workers=1, progress=False)
    assert list(family.table["unsound_points"]) == [0, 0]
    assert list(family.table["verdict"]) == [r.summary["verdict"] for r in family.results]
    page = (tmp_path / "index.html").read_text()
    assert page.index("The verdicts of 2 runs") < page.index("<table>")


@pytest.mark.figures
def test_another_process_draws_the_same_figure_and_its_death_loses_none():
    subject = Subject.of(sweep.analyse(table_of([[1], LEVELS, [1]], noise=0.01)))
    found, artists = [], studio.Studio(cores=2)
    order = studio.Order(subject, [Panel("entropy", {"at": {}})], found.append)
    try:
        artists.take([order], busy=True)
        wait_for(lambda: found)
        artists._children[0][0]._process.kill()
        artists.take([order], busy=True)
        wait_for(lambda: not artists._working)
        assert artists.lend_a_hand()
    finally:
        artists.close()
    assert found[0] == found[1]


def test_a_finished_run_is_analysed_again_only_if_something_has_changed(tmp_path, monkeypatch):
    keys = small(grid={"M": [100, 200], "G1": 100})
    first, made = run(tmp_path, keys), Mock(wraps=editions.result_of)
    monkeypatch.setattr(editions, "result_of", made)
    again = run(tmp_path, keys)
    assert (again.summary, made.call_count) == (first.summary, 0)
    pd.testing.assert_frame_equal(again.entropy, first.entropy)
    (tmp_path / "entropy.csv").write_text("edited")
    run(tmp_path, keys)
    assert run(tmp_path, keys | {"name": "renamed"}).name == "renamed"
    assert len(run(tmp_path, keys | {"grid": {"M": 100, "G1": 100}}).readings) == 1
    assert made.call_count == 3
