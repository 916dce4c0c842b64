"""A set of runs, as a report sees it."""

from collections.abc import Sequence
from typing import Protocol

import pandas as pd

from analysis.analyse import Analysis


class Family(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def settings(self) -> list[dict[str, float]]: ...

    @property
    def results(self) -> Sequence[Analysis]: ...

    @property
    def table(self) -> pd.DataFrame: ...
