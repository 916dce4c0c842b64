"""Reading a folder runs none of its code, which here would leave a mark."""

import json
import shutil

import pytest
from pandas.testing import assert_frame_equal

import sweep
from tests.helpers import COBB_DOUGLAS_SOURCE, ROOT, command, custom, run, small
from tests.own_code import cell

EXACT = "exact answer"


def marking(mark):
    return f"\nopen({str(mark)!r}, 'w').close()\n"


def edit(path, change):
    data = json.loads(path.read_text())
    change(data)
    path.write_text(json.dumps(data))


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    keys = small(agents=[custom(count=100)], grid={"M": [100, 200], "G1": [100, 200]})
    return run(tmp_path_factory.mktemp("custom"), keys, workers=1, figures=False)


@pytest.fixture
def folder(measured, tmp_path):
    """No process has yet loaded the code that this has."""
    folder = shutil.copytree(measured.folder, tmp_path / "run")
    source = COBB_DOUGLAS_SOURCE + marking(tmp_path / "mark")
    edit(folder / "run.json", lambda data: data["spec"]["agents"][0].update(source=source))
    yield folder
    assert not (tmp_path / "mark").exists()


@pytest.mark.figures
@pytest.mark.long
def test_an_analysis_keeps_the_exact_answer_that_the_run_found(measured, folder):
    again = sweep.analyse(folder, folder)
    assert measured.summary["outcomes"][EXACT] == "holds"
    assert again.summary == measured.summary
    assert_frame_equal(again.entropy, measured.entropy)
    assert (folder / "figures/difference.png").exists()
    assert sweep.analyse(folder).summary == measured.summary


@pytest.mark.long
def test_nothing_that_only_reads_runs_the_code(folder):
    result = sweep.load(folder)
    result.predict(M=150, G1=150), repr(result), result._repr_html_(), result.to_xarray()
    sweep.plot_holdings(result), sweep.plot_difference(result), sweep.compare(folder, result)
    sweep.contact((result, {"M": 120, "G1": 150}), (result, {"M": 180, "G1": 150}))
    assert "Finished" in command("status", folder).stdout


@pytest.mark.long
def test_it_says_so_if_the_test_cannot_be_made(folder):
    (folder / "entropy.parquet").unlink()
    result = sweep.analyse(folder)
    assert result.summary["outcomes"][EXACT] == "not tested"
    assert "exact answer was not tested" in " ".join(repr(result).split())


@pytest.mark.parametrize("same_readings", [True, False])
@pytest.mark.long
def test_a_run_that_missed_its_exact_answer_is_not_then_supported(measured, folder, same_readings):
    def fail(summary):
        next(one for one in summary["verdicts"] if one["test"] == EXACT)["holds"] = False
        summary["tests"][EXACT]["outcome"] = "fails"

    edit(folder / "summary.json", fail)
    if not same_readings:
        measured.readings.eval("beta = 2 * beta").to_parquet(folder / "readings.parquet")
    assert measured.summary["verdict"] == "supported"
    assert sweep.analyse(folder).summary["verdict"] == "undecided"


def test_code_that_a_folder_only_names_is_not_imported(tmp_path):
    folder = shutil.copytree(ROOT / "tests/released/format-1/custom", tmp_path / "run")
    (folder / "hoarder.py").write_text(marking(tmp_path / "mark"))
    edit(folder / "run.json", lambda data: data["spec"]["agents"][0].pop("source"))
    with pytest.raises(sweep.InputError, match="is damaged"):
        sweep.load(folder)
    assert not (tmp_path / "mark").exists()


def test_a_script_is_compared_with_a_folder_of_format_2_without_running_that(tmp_path):
    def add_mark(data):
        data["spec"]["agents"][0]["source"] += marking(tmp_path / "mark")

    folder = shutil.copytree(ROOT / "tests/released/format-2/script", tmp_path / "run")
    edit(folder / "run.json", add_mark)
    agents = [{"kind": "custom", "count": 100, "log_utility": cell("def f(h): return 0.0")}]
    with pytest.raises(sweep.InputError, match="holds a different run"):
        run(folder, small(agents=agents))
    assert not (tmp_path / "mark").exists()
