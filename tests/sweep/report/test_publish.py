import csv
import gc
import os
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import sweep
from sweep import driver
from sweep.figures import drawing, workers
from sweep.figures.choice import for_drawing
from sweep.figures.panel import Panel
from sweep.report import publish
from tests.helpers import contents, kept, run, small, table_of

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


def test_a_header_stays_text_too():
    table = pd.DataFrame({"=1+1": [-1.5], "@a": ["-b"], "plain": [2]})
    assert publish.as_csv(table).splitlines() == ["'=1+1,'@a,plain", "-1.5,'-b,2"]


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

    def draw(data, panels):
        made.append(panels)
        return dict.fromkeys(["png", "pdf"], data.readings.to_csv().encode())

    made = []
    monkeypatch.setattr(workers, "draw", draw)
    return made


@pytest.mark.figures
def test_figures_are_drawn_again_only_when_they_would_change(tmp_path, drawn):
    table, picture = table_of([[1], LEVELS, [1]], noise=0.01), tmp_path / "figures/entropy.png"
    sweep.analyse(table, tmp_path)
    count, before = len(drawn), contents(tmp_path)
    for figures in (True, False):
        sweep.analyse(table, tmp_path, figures=figures)
        assert (len(drawn), contents(tmp_path)) == (count, before)
    picture.unlink()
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
    monkeypatch.setattr(workers, "draw", Mock(side_effect=KeyboardInterrupt))
    with pytest.raises(KeyboardInterrupt):
        sweep.analyse(table, tmp_path, agents=10)
    assert not [*tmp_path.glob("figures/*"), *tmp_path.glob("report.html")]


FAMILY = small(grid={"M": [100, 200], "G1": 100}, vary={"agents.0.eta": [2, 3, 4]})


@pytest.mark.figures
def test_each_run_of_a_family_gets_its_own_figures(tmp_path, monkeypatch):
    def draw(data, panels):
        return dict.fromkeys(["png", "pdf"], getattr(data, "name", "family").encode())

    monkeypatch.setattr(workers, "draw", draw)
    family = run(tmp_path, FAMILY, workers=1)
    for result in family.results:
        assert (result.folder / "figures/entropy.png").read_text() == result.name
    page = (tmp_path / "index.html").read_text()
    assert page.index("The verdicts of 3 runs") < page.index("<table>")


@pytest.mark.figures
def test_an_error_in_drawing_costs_no_readings(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "draw", Mock(side_effect=ZeroDivisionError))
    with pytest.raises(ZeroDivisionError):
        run(tmp_path, FAMILY)
    assert len(kept(tmp_path / "agents.0.eta=4", checks=False)) == 4


@pytest.mark.long
def test_a_worker_draws_the_same_figure_and_one_death_loses_none(tmp_path, monkeypatch):
    def die_once(data, panels):
        if not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os._exit(1)
        return drawing.drawn(data, panels)

    data = for_drawing(sweep.analyse(table_of([[1], LEVELS, [1]], noise=0.01)))
    panels = [Panel("entropy", {"at": {}})]
    monkeypatch.setattr(workers, "_draw_here", die_once)
    assert workers.draw(data, panels) == drawing.drawn(data, panels)
    monkeypatch.setattr(workers, "_draw_here", lambda *_: os._exit(1))
    with pytest.raises(sweep.RunError, match=r"cannot draw .*exit status 1.*--no-figures"):
        workers.draw(data, panels)


def test_a_figure_is_freed_once_it_is_drawn():
    def figures():
        return sum(type(thing) is Figure for thing in gc.get_objects())

    data = for_drawing(sweep.analyse(table_of([[1], LEVELS, [1]], noise=0.01)))
    gc.collect()
    gc.disable()  # as good as a worker's
    try:
        before = figures()
        drawing.drawn(data, [Panel("entropy", {"at": {}})])
        assert figures() == before
    finally:
        gc.enable()


def test_a_finished_run_is_analysed_again_only_if_something_has_changed(tmp_path, monkeypatch):
    keys = small(grid={"M": [100, 200], "G1": 100})
    first, made = run(tmp_path, keys), Mock(wraps=driver.analyse_run)
    monkeypatch.setattr(driver, "analyse_run", made)
    again = run(tmp_path, keys)
    assert (again.summary, made.call_count) == (first.summary, 0)
    pd.testing.assert_frame_equal(again.entropy, first.entropy)
    (tmp_path / "entropy.csv").unlink()
    run(tmp_path, keys)
    assert run(tmp_path, keys | {"name": "renamed"}).name == "renamed"
    assert len(run(tmp_path, keys | {"grid": {"M": 100, "G1": 100}}).readings) == 1
    assert made.call_count == 3
