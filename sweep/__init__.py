"""Measure the entropy of simulated exchange economies.

    result = sweep.run("gloves.toml", out="runs/gloves")

The names in `__all__` are the public interface. Each is imported at first use, so that the command
starts without Numba or Ray.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep.shadow import check_not_shadowed
from sweep.version import VERSION

if TYPE_CHECKING:
    from analysis.errors import InputError
    from analysis.plots.entropy import (
        plot_difference,
        plot_entropy,
        plot_misfit,
        plot_surface,
        plot_values,
    )
    from analysis.plots.fluctuations import plot_fluctuations
    from analysis.plots.holdings import plot_history, plot_holdings, plot_lorenz
    from analysis.plots.utility import plot_utility
    from analysis.predictions.contact import Contact
    from sweep.comparing import compare
    from sweep.driver import run
    from sweep.errors import Interrupted, RunError
    from sweep.experiments.result import Experiment
    from sweep.experiments.run import experiment
    from sweep.families.variants import Variants
    from sweep.loading import load
    from sweep.predicting.contact import contact
    from sweep.reanalyse import analyse
    from sweep.results.result import Result
    from sweep.simulation import Simulation
    from sweep.spec.schema import Spec

__version__ = VERSION
__all__ = [
    "Contact",
    "Experiment",
    "InputError",
    "Interrupted",
    "Result",
    "RunError",
    "Simulation",
    "Spec",
    "Variants",
    "analyse",
    "compare",
    "contact",
    "experiment",
    "load",
    "plot_difference",
    "plot_entropy",
    "plot_fluctuations",
    "plot_history",
    "plot_holdings",
    "plot_lorenz",
    "plot_misfit",
    "plot_surface",
    "plot_utility",
    "plot_values",
    "run",
]
_HOMES = {
    "Contact": "analysis.predictions.contact",
    "Experiment": "sweep.experiments.result",
    "InputError": "analysis.errors",
    "Result": "sweep.results.result",
    "Simulation": "sweep.simulation",
    "Spec": "sweep.spec.schema",
    "Variants": "sweep.families.variants",
    "analyse": "sweep.reanalyse",
    "compare": "sweep.comparing",
    "contact": "sweep.predicting.contact",
    "experiment": "sweep.experiments.run",
    "load": "sweep.loading",
    "run": "sweep.driver",
    **dict.fromkeys(["Interrupted", "RunError"], "sweep.errors"),
    **{name: "analysis.plots.entropy" for name in __all__ if name.startswith("plot_")},
    **dict.fromkeys(["plot_history", "plot_holdings", "plot_lorenz"], "analysis.plots.holdings"),
    "plot_fluctuations": "analysis.plots.fluctuations",
    "plot_utility": "analysis.plots.utility",
}

check_not_shadowed()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
