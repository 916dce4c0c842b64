"""Measure the entropy of simulated exchange economies.

    result = sweep.run("gloves.toml", out="runs/gloves")

The names in `__all__` are the public interface. Each is imported at first use, so that the command
starts without Numba or Ray.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sweep.shadow import check_not_shadowed

if TYPE_CHECKING:
    from analysis.contact import Contact
    from analysis.errors import InputError
    from analysis.plots import plot_difference, plot_entropy, plot_misfit, plot_surface, plot_values
    from sweep.driver import run
    from sweep.errors import Interrupted, RunError
    from sweep.predict import contact
    from sweep.reanalyse import analyse
    from sweep.result import Result, Variants, load
    from sweep.spec import Spec

__version__ = "0.1.0"
__all__ = [
    "Contact",
    "InputError",
    "Interrupted",
    "Result",
    "RunError",
    "Spec",
    "Variants",
    "analyse",
    "contact",
    "load",
    "plot_difference",
    "plot_entropy",
    "plot_misfit",
    "plot_surface",
    "plot_values",
    "run",
]
_HOMES = {
    "Contact": "analysis.contact",
    "InputError": "analysis.errors",
    "Spec": "sweep.spec",
    "analyse": "sweep.reanalyse",
    "contact": "sweep.predict",
    "run": "sweep.driver",
    **dict.fromkeys(["Interrupted", "RunError"], "sweep.errors"),
    **dict.fromkeys(["Result", "Variants", "load"], "sweep.result"),
    **{name: "analysis.plots" for name in __all__ if name.startswith("plot_")},
}

check_not_shadowed()


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'sweep' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
