"""What `run` and `load` return."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from analysis.curvature.responses import Responses
from analysis.errors import InputError
from analysis.result import Analysis, Curves, goods_of, shape_of, withheld
from analysis.reweighting.levels import blanks
from analysis.summary import caution_of, convention_of
from sweep import limits, plugins
from sweep.address import Address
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

    def _own_curves(self) -> Curves:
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
        surface, arbitrary = shape_of(self), convention_of(self.summary).arbitrary
        if arbitrary == goods_of(self):
            raise withheld(self, "the prediction")
        found = dict(surface.predict(totals)) | self._responses.at(surface.state(totals))
        found |= blanks(found, arbitrary, self.readings)
        return plugins.caveats.warned(pd.Series(found, name=self.name), self)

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

    @cached_property
    def _responses(self) -> Responses:
        return Responses(shape_of(self))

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
    known = {key: x for key in _ATTRIBUTES if (x := dict(result.summary).get(key)) is not None}
    known |= {"caution": caution} if (caution := caution_of(result.summary)) else {}
    return dataset.squeeze(list(levels.index[levels == 1])).assign_attrs(known)
