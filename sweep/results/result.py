"""What `run` and `load` return."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from analysis.analyse import surface_of
from analysis.curvature.responses import Responses
from analysis.extensivity import extensivity
from analysis.predictions.caveats import warned
from analysis.verdicts.base import Finding
from analysis.with_holdings import Laws, Utilities, WithHoldings, nearest
from sweep.report import pages, text
from sweep.results.dataset import dataset_of
from sweep.results.laws import exact_laws
from sweep.results.utilities import utilities_of
from sweep.spec.model import Spec, design_of
from sweep.spec.vary import Setting

if TYPE_CHECKING:
    import xarray


@dataclass(frozen=True, eq=False, repr=False)
class Result(WithHoldings):
    """A measured economy. Its tables and its `summary` are as in its folder."""

    spec: Spec | None = None  # None for a table from elsewhere
    folder: Path | None = None

    def predict(self, **totals: float) -> pd.Series:
        """Read the measured surface at any state inside its grid.

        Parameters
        ----------
        **totals : the state, as in M=900, G1=1200. A total that the grid fixes may be left out.

        Returns
        -------
        A Series of S, the values, the temperature, the prices and the responses, each with its
        standard error under `_err`.

        Examples
        --------
        >>> round(float(result.predict(M=300, G1=150)["price1"]), 1)
        2.0
        """
        surface = surface_of(self)
        found = dict(surface.predict(totals)) | self._responses.at(surface.state(totals))
        return warned(pd.Series(found, name=self.name), self)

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
        return dataset_of(self)

    @cached_property
    def _responses(self) -> Responses:
        return Responses(surface_of(self))

    def _exact_laws(self, point: dict[str, float], run_code: bool = False) -> Laws:
        """A folder may come from anyone, so a plot of it runs none of the code in its spec."""
        if self.spec is None or self.holdings is None or "S_exact" not in self.entropy:
            return {}
        if design_of(self.spec).runs_code and not run_code:
            return {}
        return exact_laws(self.spec, point, self.holdings.merge(pd.DataFrame([point])))

    def _utilities(self, run_code: bool = False) -> Utilities:
        if self.spec is None or self.holdings is None or self.summary.get("reweighting"):
            return {}
        if design_of(self.spec).runs_code and not run_code:
            return {}
        middle = pd.DataFrame([nearest(self, self.holdings, {})])
        return utilities_of(self.spec, self.holdings.merge(middle))

    def __repr__(self) -> str:
        return text.of_result(self)

    def _repr_html_(self) -> str:
        return pages.summary(self)


def _shares(result: Result) -> tuple[float, ...]:
    """Of the agents, in each group."""
    groups = result.spec.agents if result.spec else ()
    return tuple(group.count / result.summary["agents"] for group in groups)


@dataclass(frozen=True, eq=False, repr=False)
class Variants:
    """The results of `[vary]` or of `sweep paper`, in the order of `table`."""

    name: str
    folder: Path
    settings: list[dict[str, Setting]]
    results: list[Result]

    @property
    def table(self) -> pd.DataFrame:
        """A row per variant: what was varied, and what the fit and the tests gave."""
        rows = []
        for settings, result in zip(self.settings, self.results, strict=True):
            summary, money = result.summary, result.summary["pure_money"]
            ratio = summary.get("fluctuations") or {}
            rows.append(
                settings
                | {"folder": result.folder.name if result.folder else None}
                | {"verdict": summary["verdict"]}
                | {key: summary[key] for key in ("goodness_of_fit", "goodness_of_agreement")}
                | summary["path_independence"]
                | {"concave": summary["concave"]}
                | {"eta": money.get("eta"), "eta_err": money.get("eta_err")}
                | {key: summary[key] for key in ("points", "unsound_points")}
                | {f"fluctuation_{key}": ratio.get(key) for key in ("ratio", "ratio_err")}
            )
        numbers = ["goodness_of_fit", "goodness_of_agreement", "chi2", "p_value", "eta", "eta_err"]
        numbers += ["fluctuation_ratio", "fluctuation_ratio_err"]
        return pd.DataFrame(rows).astype(dict.fromkeys(numbers, float) | {"concave": "boolean"})

    @cached_property
    def extensivity(self) -> Finding | None:
        """Where only the number of agents varies: whether S / N stays as it is, with a sentence."""
        counts = {result.summary["agents"] for result in self.results}
        keys = {key for settings in self.settings for key in settings}
        shares = {_shares(result) for result in self.results}
        sized = len(keys) == 1 or all(key.lower().endswith(".count") for key in keys)
        return (
            extensivity(self.results) if keys and sized and len(counts) > 1 == len(shares) else None
        )

    def __repr__(self) -> str:
        return text.of_family(self)

    def _repr_html_(self) -> str:
        return pages.overview(self)
