"""One panel of a figure. The driver and the process that draws it share nothing else."""

from typing import Any, NamedTuple


class Panel(NamedTuple):
    plot: str  # as in `sweep.plot_entropy`
    options: dict[str, Any]
