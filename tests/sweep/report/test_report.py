import re

import matplotlib.pyplot as plt
import numpy as np
import pytest

import sweep
from tests.helpers import run, small, table_of

NAME = r"<script>alert(1)</script> [bold]$\frac$ {{ 7 * 7 }} & $(x)"
LEVELS = np.geomspace(500, 2500, 4)


@pytest.mark.figures
def test_a_report_is_self_contained_and_shows_a_name_as_text(tmp_path):
    result = run(tmp_path, small(name=NAME))
    page = (tmp_path / "report.html").read_text("utf-8")
    for html in (page, result._repr_html_()):
        assert "<script" not in html
        assert r"&lt;/script&gt; [bold]$\frac$ {{ 7 * 7 }} &amp; $(x)" in html
        assert html.index(result.summary["verdict_sentence"]) < html.index("<table")
    assert NAME in repr(result)
    assert page.index("path independent") < page.index("<img") < page.index("To repeat this")
    assert re.findall(r'(?:src|href)="(.{14})', page) == ["data:image/png"] * 11
    for ending, start in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
        assert [p.read_bytes()[:4] for p in tmp_path.glob(f"figures/*.{ending}")] == [start] * 11


@pytest.mark.figures
@pytest.mark.parametrize(
    ("axes", "unsound", "pictures"),
    [
        ([LEVELS] * 3, [5, 21, 22], 5),
        ([[1], LEVELS, [1]], [1], 3),
        ([[1], LEVELS, LEVELS], range(16), 0),
    ],
    ids=["three axes", "one axis", "nothing sound"],
)
@pytest.mark.long
def test_reports_of_awkward_runs_name_their_unsound_points(tmp_path, axes, unsound, pictures):
    table = table_of(axes, noise=0.01).assign(status="ok")
    table.loc[list(unsound), "status"] = "drifting: <b>"
    sweep.analyse(table, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert (page.count("<img"), page.count("<li>")) == (pictures, len(unsound))
    assert "drifting: &lt;b&gt;" in page


def test_plots_take_and_return_axes():
    result = sweep.analyse(table_of([LEVELS] * 3, noise=0.01), agents=1000)
    for plot in (sweep.plot_entropy, sweep.plot_misfit, sweep.plot_values):
        ax = plt.subplots()[1]
        assert plot(result, ax, at={"G2": 520}) is ax
        assert ax.has_data()
        assert ax.get_title() == "$G_2$ = 500"
    assert sweep.plot_surface(result).name == "3d"
    with pytest.raises(sweep.InputError, match="no exact entropy"):
        sweep.plot_difference(result)
    plt.close("all")
