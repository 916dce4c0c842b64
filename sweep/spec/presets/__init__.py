"""Specs to start from.

First come the ten economies of Luo, MacKay and Chater (arXiv:2603.10155), with the figures given
there. The rest have code of their own, which stands in the spec.
"""

import difflib
import re
from pathlib import Path
from typing import NamedTuple

from analysis.errors import InputError
from sweep.errors import nearest


class Published(NamedTuple):
    """The paper's figures for one economy: its goodness of fit, and its agreement with theory."""

    fit: float
    agreement: float | None = None
    by_free_energy: bool = False  # whether `agreement` is with the free energy at measured values


PAPER = {
    "cobb-douglas": Published(8.34e-6, 9.87e-7),
    "cobb-douglas-mixed": Published(9.18e-6, 9.15e-6),
    "substitutes-complements": Published(9.5e-6, 4.64e-3, by_free_energy=True),
    "three-way-mixture": Published(1.081e-5, 8.72e-4, by_free_energy=True),
    "satiable": Published(1.034e-5),
    "price-band": Published(7.84e-6, 1.23e-5),
    "price-anchored": Published(1.567e-5),
    "price-five-types": Published(1.128e-5),
    "interdependent-exp": Published(7.31e-6, 8.94e-6),
    "interdependent-tanh": Published(6.94e-6),
}
EXAMPLES = [
    *("savers", "savers-who-differ", "herding", "immediate-exchange", "order-book"),
    *("coins", "mesa-boltzmann"),
    *("saving-rule", "saving-rule-varied", "angle", "yard-sale"),
]
STARTERS = [*PAPER, *EXAMPLES]  # what `sweep init` takes


def path(name: str) -> Path:
    return Path(__file__).with_name(f"{name}.toml")


def commented(name: str) -> str:
    """Return a preset's text followed by the optional sections, for a user to start from."""
    if name not in STARTERS:
        raise InputError(f"there is no preset {name!r}; {nearest(name, STARTERS)}")
    text, options = (path(file).read_text("utf-8") for file in (name, "_options"))
    if "\nrule = " in text:
        return text
    if "\nmodel = " in text:
        if "\n[[agents]]" in text:
            text += path("_model_options").read_text("utf-8")
        return text
    text, _, precision = text.partition("\n[run]\n")  # the options have that section too
    if precision:
        options = re.sub(r"(?m)^precision = .*\n", precision, options)
    return text + options


def find(source: str | Path) -> Path:
    """Return the path of a spec file, or else that of the preset with this name."""
    file = Path(source).expanduser()
    if str(source) in STARTERS and not file.is_file():
        return path(str(source))
    if not file.exists():
        near = difflib.get_close_matches(str(source), STARTERS, 1)
        fix = f"did you mean {near[0]}?" if near else f"the presets are {', '.join(STARTERS)}"
        raise InputError(f"{source} is neither a file nor a preset; {fix}")
    return file
