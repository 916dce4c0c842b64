"""Draw a figure as PNG and PDF. There is no pyplot here, so no need of a screen."""

import gc
import io
import math
from collections.abc import Callable
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import AutoLocator
from PIL import Image

from analysis.plots import entropy, experiments, families, fluctuations, holdings, utility
from sweep.figures.panel import Panel

_PLOTS: dict[str, Callable[..., Any]] = {
    name.removeprefix("plot_"): plot
    for module in (entropy, experiments, families, fluctuations, holdings, utility)
    for name, plot in vars(module).items()
    if name.startswith("plot_")
}
_INCHES = (3.6, 2.9)  # the size of a panel, which is about as wide as a journal's column
_DOTS_PER_INCH = 300
_STYLE = {"font.size": 9, "axes.formatter.limits": (-4, 5)}


def _figure(data: Any, panels: list[Panel]) -> Figure:
    width, height = _INCHES
    columns = min(len(panels), 3)
    rows = math.ceil(len(panels) / 3)
    figure = Figure((columns * width, rows * height), dpi=_DOTS_PER_INCH, layout="constrained")
    for k, (plot, options) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, k, projection="3d" if plot == "surface" else None)
        _PLOTS[plot](data, axes, **options)
    for axes in figure.axes:
        for side in (axes.xaxis, axes.yaxis) if axes.name != "3d" else ():
            locator = side.get_major_locator()
            if isinstance(locator, AutoLocator):
                locator.set_params(nbins=5)
    return figure


def _formats(data: Any, panels: list[Panel]) -> dict[str, bytes]:
    png, pdf = io.BytesIO(), io.BytesIO()
    with matplotlib.style.context(["default", _STYLE]):  # whatever the user's own style
        figure = _figure(data, panels)
        # Laid out once, for both formats. `savefig` would also draw it all a third time.
        canvas = FigureCanvasAgg(figure)
        ConstrainedLayoutEngine().execute(figure)
        figure.set_layout_engine(None)
        canvas.draw()
        # With no alpha channel, it is smaller and quicker to pack.
        opaque = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
        opaque.save(png, "png", dpi=(_DOTS_PER_INCH, _DOTS_PER_INCH))
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return {"png": png.getvalue(), "pdf": pdf.getvalue()}


def drawn(data: Any, panels: list[Panel]) -> dict[str, bytes]:
    """Draw one figure, and return its content by the ending of its file."""
    formats = _formats(data, panels)
    gc.collect(1)  # a figure's cycles hold megabytes of pixels, and a worker seldom collects
    return formats
