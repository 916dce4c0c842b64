"""A family's page, the table of `sweep compare`, and the paragraph of methods."""

import dataclasses
import shutil
import subprocess

import pandas as pd
import pytest

import sweep
from sweep import comparing
from sweep.families import figures as families
from sweep.families.vary import short_names
from sweep.report import methods
from tests.helpers import ROOT, command, run, small

pytestmark = pytest.mark.xdist_group("compare")
NAME = r"=50% of <b>&\input{x} $β_1^2 ~ [*] #"
OLD = [ROOT / "tests/released/format-3" / name for name in ("recorded", "family", "reweighted")]


@pytest.fixture(scope="module")
def family(tmp_path_factory):
    keys = small(
        name=NAME, vary={"agents.0.kind": ["cobb-douglas", "anchored"], "agents.0.eta": [2, 3]}
    )
    return run(tmp_path_factory.mktemp("family"), keys, figures=False)


def test_the_table_has_the_deciding_test_and_the_state(family):
    table = family.table
    plain, anchored = (
        table[table["agents.0.kind"] == kind] for kind in ("cobb-douglas", "anchored")
    )
    off = (plain["temperature"] - 1 / plain["agents.0.eta"]) / plain["temperature_err"]
    assert (off.abs() < 4).all()
    assert ((plain["gini_M"] - [0.375, 0.3125]).abs() < 0.01).all()
    assert (anchored["meter_independence_p_value"] < 0.001).all()
    assert (anchored["meter_independence_departure"].abs() > 0.02).all()
    assert table["time_reversal_departure"].isna().all()
    assert "kind          eta  path independence" in repr(family)


def test_the_page_draws_against_the_number_and_marks_what_may_not_be_quoted(family):
    figures = families.figures_of(family, family.table, families.variants_shown(family))
    titles = [panel.options["names"] for panel in figures["departures"]]
    assert ("eta", "Departure: meter independence") in titles
    heat, gini, _ = (panel.options["points"] for panel in figures["states"])
    assert heat["doubtful"].tolist() == [False, False, True, True] and not gini["doubtful"].any()
    assert heat["series"].unique().tolist() == ["kind = cobb-douglas", "kind = anchored"]


def test_meters_that_differ_under_detailed_balance_make_a_run_faulty(family):
    """Only the summary's verdict tells this failed check from a failure of the theory."""
    refuted = next(one for one in family.results if one.summary["verdict"] == "refuted")
    undecided = dataclasses.replace(refuted, summary=refuted.summary | {"verdict": "undecided"})
    assert sweep.compare(refuted, undecided)["faulty"].tolist() == [False, True]


def test_a_name_is_as_short_as_tells_it_apart():
    keys = ["agents.0.eta", "agents.1.eta", "agents.0.alpha.1", "economy.parameters.tax"]
    assert list(short_names(keys).values()) == ["agents.0.eta", "agents.1.eta", "alpha.1", "tax"]


def test_runs_families_records_and_older_folders_share_a_table(family):
    table = sweep.compare(
        family, family.results[0], sweep.analyse(family.results[0].readings), *OLD
    )
    assert len(table) == 4 + 2 + 4
    assert table["name"][0] == f"{NAME} (kind = cobb-douglas, eta = 2)"
    assert table["temperature"].notna().all()
    assert table["concavity_departure"][[6, 9]].isna().all()  # true by construction there
    for nothing in ([], [3], [ROOT / "tests/released/format-3/experiment"]):
        with pytest.raises(sweep.InputError, match="give runs, families"):
            sweep.compare(*nothing)


def test_text_stays_text_and_errors_have_two_figures(family, tmp_path):
    table = sweep.compare(family)
    for ending in ("tex", "csv", "html"):
        comparing.write(table, tmp_path / f"t.{ending}")
    assert r"=50\% of $<$b$>$\&\textbackslash{}input\{x\}" in (tmp_path / "t.tex").read_text()
    assert "&lt;b&gt;&amp;" in (page := (tmp_path / "t.html").read_text()) and "<b>&" not in page
    read = pd.read_csv(tmp_path / "t.csv")
    assert read["name"].str.startswith("'=50%").all()
    assert read["temperature_err"].tolist() == [float(f"{x:.2g}") for x in table["temperature_err"]]
    assert (
        (read["temperature"] - table["temperature"]).abs() < table["temperature_err"] / 15
    ).all()
    assert comparing.as_text(table).count("†") == 3  # two refuted temperatures, and the note


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles_with_no_package(family, tmp_path):
    comparing.write(sweep.compare(family, *OLD), tmp_path / "table.tex")
    (tmp_path / "a.tex").write_text(
        r"\documentclass{article}\begin{document}\input{table}\end{document}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "a"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout


@pytest.mark.long
def test_the_command_picks_the_format_by_the_ending(family, tmp_path):
    done = command("compare", family.folder, "--out", tmp_path / "t.TEX")
    assert "Verdict" in done.stdout and "tabular" in (tmp_path / "t.TEX").read_text()
    done = command("compare", family.folder, "--out", tmp_path / "t.doc")
    assert done.returncode == 2 and "end the name with .tex" in done.stderr


def test_the_methods_say_what_was_done_and_assumed(family):
    words = methods.of_result(family.results[0])
    for part in (
        "200 agents at 9 sets",
        "meter of 64",
        "stated utilities",
        sweep.__version__,
        "2603.10155",
    ):
        assert part in words
    assert "Methods, to adapt" in (family.results[0].folder / "report.html").read_text()
    recorded = methods.of_result(sweep.load(OLD[0]))
    assert "revealed utility" in recorded and "concavity" in recorded.split("By construction")[1]
    assert "meter of" not in recorded
