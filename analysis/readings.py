"""Readings as arrays, and the names of their columns in a table."""

import re
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from analysis.arrays import Flags, Floats, Indices
from analysis.status import SOUND, Status

OK = str(SOUND)  # as tables have it
ROUNDING = 1e-10  # no reading is taken to be better than this share of its size


def total_name(good: int) -> str:
    return f"G{good}" if good else "M"


def value_name(good: int) -> str:
    return f"nu{good}" if good else "beta"


def difference_name(good: int) -> str:
    """The column of a value less that at the first sound point."""
    return f"{value_name(good)}_difference"


def good_named(total: str) -> int:
    """The number of the good whose total has this name."""
    return int(total[1:] or 0)


def covariance_name(first: int, second: int) -> str:
    return f"cov_{value_name(first)}_{value_name(second)}"


def goods_in(table: pd.DataFrame) -> int:
    """How many goods beside money a table speaks of."""
    found = (re.fullmatch(r"(?:G|nu)([1-9])", str(name)) for name in table.columns)
    return max((int(match[1]) for match in found if match), default=0)


def with_codes(table: pd.DataFrame) -> pd.DataFrame:
    """Add to a table the `code` of each status."""
    codes = {text: Status.read(text).code.value for text in table["status"].unique()}
    return table.assign(code=table["status"].map(codes).astype(str))


def describe(totals: Floats) -> str:
    """Write a point as text, such as "M = 1000, G1 = 500"."""
    return ", ".join(f"{total_name(k)} = {x:.6g}" for k, x in enumerate(totals) if not np.isnan(x))


def columns_of(totals: Floats, values: Floats, covariance: Floats) -> dict[str, Floats]:
    goods = range(totals.shape[1])
    return (
        {total_name(k): totals[:, k] for k in goods}
        | {value_name(k): values[:, k] for k in goods}
        | {f"{value_name(k)}_err": np.sqrt(covariance[:, k, k]) for k in goods}
        | {covariance_name(j, k): covariance[:, j, k] for j, k in combinations(goods, 2)}
    )


@dataclass(frozen=True)
class Readings:
    """Readings with a row per point and a column per good, money first. What is lacking is NaN.

    Totals are counted from `origin`, which is below zero if there is debt.
    """

    totals: Floats
    values: Floats
    covariance: Floats
    sound: Flags
    origin: Floats | float = 0.0

    @classmethod
    def of(cls, table: pd.DataFrame, origin: Floats | float = 0.0) -> "Readings":
        def column(name: str, absent: float = np.nan) -> Floats:
            return table[name].to_numpy(float) if name in table else np.full(len(table), absent)

        goods = range(goods_in(table) + 1)
        covariance = np.empty((len(table), len(goods), len(goods)))
        for k in goods:
            covariance[:, k, k] = column(f"{value_name(k)}_err") ** 2
        for j, k in combinations(goods, 2):
            covariance[:, j, k] = covariance[:, k, j] = column(covariance_name(j, k), 0.0)
        sound = table["status"] == OK if "status" in table else np.ones(len(table))
        return cls(
            totals=np.column_stack([column(total_name(k)) for k in goods]) - origin,
            values=np.column_stack([column(value_name(k)) for k in goods]),
            covariance=covariance,
            sound=np.asarray(sound, bool),
            origin=origin,
        )

    def __getitem__(self, rows: Indices | Flags) -> "Readings":
        return Readings(
            self.totals[rows],
            self.values[rows],
            self.covariance[rows],
            self.sound[rows],
            self.origin,
        )

    def __len__(self) -> int:
        return len(self.totals)

    def describe(self, point: int) -> str:
        return describe(self.totals[point] + self.origin)

    def has_errors(self, goods: list[int]) -> bool:
        return bool(np.isfinite(self.covariance[:, goods, goods]).all())

    def noise(self) -> Floats:
        """A matrix R for each point, such that its error is R times standard normal draws."""
        covariance = np.nan_to_num(self.covariance)
        spread = np.sqrt(np.einsum("pkk->pk", covariance))
        safe = np.where(spread > 0, spread, 1.0)
        sizes, directions = np.linalg.eigh(covariance / safe[:, :, None] / safe[:, None, :])
        return spread[:, :, None] * directions * np.sqrt(np.maximum(sizes, 0))[:, None, :]


def temperature_and_prices(values: Floats, covariance: Floats) -> dict[str, Floats]:
    """Find 1 / beta and nu / beta, with their errors to first order, for any leading shape."""
    beta, beta_variance = values[..., 0], covariance[..., 0, 0]
    with np.errstate(divide="ignore", invalid="ignore"):
        columns: dict[str, Floats] = {"temperature": 1 / beta}
        columns["temperature_err"] = np.sqrt(beta_variance) / beta**2
        for k in range(1, values.shape[-1]):
            price = values[..., k] / beta
            variance = covariance[..., k, k] - 2 * price * covariance[..., 0, k]
            variance = np.maximum(variance + price**2 * beta_variance, 0)
            columns |= {f"price{k}": price, f"price{k}_err": np.sqrt(variance) / np.abs(beta)}
    return columns
