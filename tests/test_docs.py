"""The manual's examples, page by page.

A block whose first line is a comment with a file's name is saved as that file. Other `python` and
`sh` blocks are run. `console` blocks need a cluster or a new machine, and have their own commands.
"""

import doctest
import inspect
import os
import re
import shlex
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest
from typer.testing import CliRunner

import sweep
from sweep import cli
from tests.helpers import ROOT

TUTORIAL = ROOT / "docs/tutorial.md"
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"^```(toml|csv|python|sh)\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(page, id=page.name, marks=[pytest.mark.long] * (page != PAGES[0]))
        for page in PAGES
        if blocks(page)
    ],
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(os, "_exit", sys.exit)  # with which the command ends on an error
    names, output = {}, ""
    for language, code in blocks(page):
        if named := re.match(r"# (\S+\.\w+)\n", code):
            Path(named[1]).write_text(code, "utf-8")
        elif language == "python":
            exec(code, names)
        else:
            for program, *arguments in map(shlex.split, code.splitlines()):
                assert program == "sweep"
                done = CliRunner().invoke(cli.app, arguments, catch_exceptions=False)
                assert done.exit_code == 0, done.output
                output = done.output
    assert list(tmp_path.glob("runs/*/*.html"))
    if page == TUTORIAL:
        check_the_tutorials_claims(names["careful"], names["town"], names["met"], output)


def check_the_tutorials_claims(careful, town, met, joined):
    """Within 4 standard errors. The careful hold twice the temperature, so 1640 = 2400 T."""
    savers = sweep.load("runs/savers")
    verdicts = [x.summary["verdict"] for x in (careful, town, savers)]
    assert verdicts == ["supported", "supported", "refuted"]
    predicted = met.outcome.iloc[0]
    assert abs(predicted["M"] - 2000 * 1640 / 2400) < 4 * predicted["M_err"]
    assert "The simulation agrees with the prediction" in " ".join(joined.split())
    for result in (careful, town, savers):  # the figures in it are random
        opening = re.escape("\n".join(repr(result).splitlines()[:2]))
        assert re.search(re.sub(r"\d+(\\\.\d+)?", "[0-9.]+", opening), TUTORIAL.read_text("utf-8"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for picture in re.findall(r'<img src="(.*?)"', page.read_text("utf-8")):
        assert (page.parent / picture).exists()
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        assert (page.parent / target).exists()
        if anchor:
            text = (page.parent / target if target else page).read_text("utf-8")
            headings = re.findall(r"^#+ (.*)", text.lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", line).replace(" ", "-") for line in headings]


def test_public_functions_have_docstrings_whose_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    functions = [x for name in sweep.__all__ if inspect.isfunction(x := getattr(sweep, name))]
    functions += [sweep.Result.predict, sweep.Result.to_xarray, sweep.Spec.read, sweep.Spec.to_dict]
    names, runner = {"sweep": sweep}, doctest.DocTestRunner()
    for function in sorted(functions, key=lambda x: x is not sweep.run):  # it makes `result`
        words = inspect.getdoc(function)
        assert "Returns\n---" in words
        for parameter in inspect.signature(function).parameters.keys() - {"self"}:
            assert re.search(rf"\b{parameter}\b", words.partition("Parameters\n")[2]), parameter
        test = doctest.DocTestParser().get_doctest(words, names, function.__name__, None, 0)
        failed, attempted = runner.run(test, clear_globs=False)
        assert (failed, attempted > 0) == (0, True)
        names = test.globs
    plt.close("all")


def test_the_examples_of_a_simulation_run_in_turn():
    methods = ["run", "sample", "transfer", "equilibrate", "read", "close"]
    names, runner = {"sweep": sweep}, doctest.DocTestRunner()
    for part in [sweep.Simulation, *(getattr(sweep.Simulation, name) for name in methods)]:
        test = doctest.DocTestParser().get_doctest(inspect.getdoc(part), names, "", None, 0)
        failed, attempted = runner.run(test, clear_globs=False)
        assert (failed, attempted > 0) == (0, True)
        names = test.globs


@pytest.mark.long
def test_the_ces_example_agrees_with_its_quadrature(tmp_path):
    """Within 4 standard errors at every point."""
    entropy = sweep.run(ROOT / "examples/ces.toml", tmp_path, precision=0.02, replicas=1).entropy
    assert (abs(entropy["S"] - entropy["S_exact"]) <= 4 * entropy["S_err"]).all()
