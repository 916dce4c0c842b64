"""A set of runs, as a report sees it."""

from collections.abc import Sequence
from typing import Protocol

import pandas as pd

from analysis.analyse import Analysis
from analysis.verdicts.base import Finding
from sweep.spec.vary import Setting, written


class Family(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def settings(self) -> list[dict[str, Setting]]: ...

    @property
    def results(self) -> Sequence[Analysis]: ...

    @property
    def table(self) -> pd.DataFrame: ...

    @property
    def extensivity(self) -> Finding | None: ...


def setting(value: Setting) -> str:
    """In a few figures."""
    return written(value) if isinstance(value, str | bool) else f"{value:g}"
