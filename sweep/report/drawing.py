"""Draw a figure as PNG and PDF, cheaply. There is no pyplot here, so no need of a screen.

Matplotlib's defaults spend most of their time on laying out a figure, on parsing mathematics and on
cutting a font down for each PDF. So symbols are plain, the font is small, and margins are fixed
unless a label does not fit.
"""

import functools
import io
import re
from collections.abc import Callable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import FigureCanvasPdf
from matplotlib.figure import Figure
from matplotlib.ticker import AutoLocator
from PIL import Image

from analysis.inside import Inside
from analysis.plots import entropy, fluctuations, holdings
from sweep.report.figures import Panel
from sweep.report.font import SYMBOLS, small_font

_PLOTS: dict[str, Callable[..., Any]] = {
    name.removeprefix("plot_"): plot
    for module in (entropy, fluctuations, holdings)
    for name, plot in vars(module).items()
    if name.startswith("plot_")
}
_INCHES = (3.6, 2.9)  # of a panel: about a journal's column
_MARGINS = (0.74, 0.5, 0.16, 0.3)  # left, bottom, right and top
_AROUND_A_SURFACE = (0.1, 0.2, 0.0, 0.2)
_BESIDE_A_BAR = 0.46
_DOTS_PER_INCH = 300


@functools.cache
def _style() -> Any:
    """The same in every process, whatever the user's own style."""
    return {key: value for key, value in mpl.rcParamsDefault.items() if key != "backend"} | {
        "font.family": [small_font()],
        "font.size": 9,
        "pdf.fonttype": 42,
        "axes.formatter.limits": (-4, 5),
    }


def _plain(text: Any) -> None:
    words = re.sub(r"\\[a-z]+|_\d", lambda found: SYMBOLS[found[0]], text.get_text())
    text.set_text(words.replace("$", ""))


def _finish(axes: Any) -> None:
    legend = axes.get_legend()
    named = [*legend.get_texts(), legend.get_title()] if legend else []
    sides = [axes.xaxis, axes.yaxis, *([axes.zaxis] if axes.name == "3d" else [])]
    for text in [axes.title, *named, *(side.label for side in sides)]:
        _plain(text)
    for side in sides if axes.name != "3d" else []:
        if isinstance(locator := side.get_major_locator(), AutoLocator):
            locator.set_params(nbins=5)


def _figure(subject: Inside, panels: list[Panel], fitted: bool) -> Figure:
    (width, height), columns, rows = _INCHES, min(len(panels), 3), -(-len(panels) // 3)
    size = np.array([columns * width, rows * height])
    figure = Figure(tuple(size), dpi=_DOTS_PER_INCH, layout="constrained" if fitted else None)
    for k, (plot, options) in enumerate(panels):
        left, bottom, right, top = _AROUND_A_SURFACE if plot == "surface" else _MARGINS
        if plot in ("entropy", "misfit", "difference") and entropy.is_map(subject, options["at"]):
            right = _BESIDE_A_BAR
        corner = k % 3 * width + left, (rows - 1 - k // 3) * height + bottom
        box = np.array([corner, (width - left - right, height - bottom - top)]) / size
        kind: Any = {"projection": "3d" if plot == "surface" else None}
        if fitted:
            axes = figure.add_subplot(rows, columns, k + 1, **kind)
        else:
            axes = figure.add_axes(tuple(box.ravel()), **kind)
        _PLOTS[plot](subject, axes, **options)
    for axes in figure.axes:
        _finish(axes)
    return figure


def _spills(figure: Figure) -> bool:
    """Whether long numbers or names have pushed a label or a title out of its place."""
    width = _INCHES[0] * _DOTS_PER_INCH
    for axes in (axes for axes in figure.axes if axes.name != "3d"):
        power, title = axes.yaxis.offsetText, axes.title  # a power such as 1e6
        both = power.get_text() and title.get_text()
        if both and power.get_window_extent().overlaps(title.get_window_extent()):
            return True
        start = axes.bbox.x0 // width * width
        for text in (text for text in (axes.yaxis.label, title) if text.get_text()):
            if (box := text.get_window_extent()).x0 < start or box.x1 > start + width:
                return True
    return False


def rehearse() -> None:
    """Load the font, and whatever Matplotlib and Pillow leave until their first figure."""
    with mpl.rc_context(_style()):
        (figure := Figure(_INCHES)).add_subplot().plot([0, 1])
        for ending in ("png", "pdf"):
            figure.savefig(io.BytesIO(), format=ending)


def drawn(subject: Inside, panels: list[Panel]) -> dict[str, bytes]:
    png, pdf = io.BytesIO(), io.BytesIO()
    with mpl.rc_context(_style()):
        for fitted in (False, True):
            mpl.rcParams["axes.titley"] = None if fitted else 1.0
            canvas = FigureCanvasAgg(figure := _figure(subject, panels, fitted))
            canvas.draw()
            if not _spills(figure):
                break
        figure.set_layout_engine("none")
        pixels: Any = canvas.buffer_rgba()
        image = Image.frombuffer("RGBA", canvas.get_width_height(), pixels).convert("RGB")
        image.save(png, "png", dpi=(_DOTS_PER_INCH,) * 2, compress_level=3)
        FigureCanvasPdf(figure).print_pdf(pdf, metadata={"CreationDate": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}
