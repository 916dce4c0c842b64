"""What `run` and `load` return."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.errors import InputError
from analysis.result import AgentCurves, Analysis, goods_of
from analysis.summary import caution_of
from sweep import limits, plugins
from sweep.address import Address
from sweep.methods import is_reweighted
from sweep.results import text
from sweep.spec.schema import Spec
from sweep.templating import render

if TYPE_CHECKING:
    import xarray

_ATTRIBUTES = ("name", "verdict", "verdict_sentence", "agents", "goodness_of_fit")


@dataclass(frozen=True, eq=False, repr=False)
class Result(Analysis):
    """A measured economy. Its tables and its `summary` are as in its folder."""

    spec: Spec | None = None  # None for a table from elsewhere
    folder: Path | Address | None = None

    def __post_init__(self) -> None:
        """However it was made or opened, it holds no level that rests on an arbitrary constant."""
        if is_reweighted(self.summary):
            for name, changed in plugins.levels.without_levels(self).items():
                object.__setattr__(self, name, changed)

    def _own_curves(self) -> AgentCurves:
        return plugins.curves.SpecCurves(self.spec) if self.spec else self._curves

    def predict(self, **totals: float) -> pd.Series:
        """Read the measured surface at any state inside its grid.

        Parameters
        ----------
        **totals : the state, as in M=900, G1=1200. A total that the grid fixes may be left out.

        Returns
        -------
        A Series of S, the values, the temperature, the prices and the responses, each with its
        standard error under `_err`. Those that rest on an arbitrary constant are NaN, and if all
        do, it raises InputError.

        Examples
        --------
        >>> round(float(result.predict(M=300, G1=150)["price1"]), 1)
        2.0
        """
        return plugins.prediction.predicted(self, totals)

    def to_xarray(self) -> "xarray.Dataset":
        """The grid as a labelled Dataset. It needs `pip install xarray`.

        Returns
        -------
        A Dataset with a dimension for each total that varies, and a variable for each column of
        `readings` and `entropy`. A fixed total is a scalar coordinate.

        Examples
        --------
        >>> result.to_xarray()["price1"].sel(M=400).dims
        ('G1',)
        """
        return _dataset(self)

    def __repr__(self) -> str:
        return text.of_result(self)

    def _repr_html_(self) -> str:
        return render("summary", **text.overview(self))


def result_from(analysis: Analysis, **more: Any) -> Result:
    return Result(**vars(analysis) | more)


def _dataset(result: Analysis) -> Any:
    try:
        import xarray
    except ImportError:
        raise ImportError("to_xarray needs xarray; run pip install xarray") from None
    readings, entropy = result.readings, result.entropy
    table = entropy.join(readings.drop(columns=entropy.columns, errors="ignore"))
    totals = [name for name in goods_of(result) if name in table]
    levels = table[totals].nunique()
    if math.prod(levels.tolist()) > 10 * limits.POINTS:
        raise InputError(f"the points of {result.name} lie on no grid; use its tables instead")
    dataset = xarray.Dataset.from_dataframe(table.set_index(totals).sort_index())
    dataset["status"] = dataset["status"].astype(object).fillna("missing").astype(str)
    summary = dict(result.summary)
    known = {key: summary[key] for key in _ATTRIBUTES if summary[key] is not None}
    caution = caution_of(result.summary)
    if caution:
        known["caution"] = caution
    return dataset.squeeze(list(levels.index[levels == 1])).assign_attrs(known)
