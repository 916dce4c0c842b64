"""A result's grid as an xarray Dataset."""

import math
from typing import Any

from analysis.analyse import Analysis
from analysis.errors import InputError
from analysis.with_holdings import goods_of
from sweep import limits

_ATTRIBUTES = ("name", "verdict", "verdict_sentence", "agents", "goodness_of_fit")


def dataset_of(result: Analysis) -> Any:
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
    known = {key: x for key in _ATTRIBUTES if (x := result.summary.get(key)) is not None}
    return dataset.squeeze(list(levels.index[levels == 1])).assign_attrs(known)
