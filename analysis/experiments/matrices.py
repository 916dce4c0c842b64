"""What the flexibility and Onsager matrices share: their table, and the test of symmetry."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.estimators.chi_square import LEVEL, p_words
from analysis.estimators.hotelling import hotelling_p
from analysis.experiments.outcome import mean_and_error
from analysis.readings import total_name
from analysis.words import percent

NUDGE = 0.05  # in the log of a price or a value, either way; a difference errs by about its square


def matrix_table(goods: list[int], name: str, samples: Floats, **beside: Floats) -> pd.DataFrame:
    """A row for each entry. `samples` has a matrix for each replica."""
    names, (mean, error) = [total_name(good) for good in goods], mean_and_error(samples)
    places = {"row": np.repeat(names, len(names)), "column": np.tile(names, len(names))}
    columns = {name: mean, f"{name}_err": error} | beside
    return pd.DataFrame(places | {key: matrix.ravel() for key, matrix in columns.items()})


def symmetry(samples: Floats) -> tuple[dict[str, Any], str]:
    """Its size is the largest asymmetry, over the geometric mean of the two diagonal entries."""
    rows, columns = np.triu_indices(samples.shape[1], 1)
    if not len(rows):
        untested = {"symmetric": None, "symmetry_p_value": None, "symmetry_size": None}
        return untested, "The matrix has one entry, so its symmetry was not tested."
    diagonal = np.abs(np.diag(samples.mean(axis=0)))
    gaps = (samples - samples.swapaxes(1, 2))[:, rows, columns]
    gaps /= np.sqrt(diagonal[rows] * diagonal[columns])
    p, size = hotelling_p(gaps), float(np.abs(gaps.mean(axis=0)).max())
    holds = bool(p >= LEVEL or size <= NUDGE**2)
    sentence = (
        f"The matrix is {'' if holds else 'not '}symmetric ({p_words(p)}): opposite entries differ "
        f"by {'at most ' * holds}{percent(size)} of the diagonal ones."
    )
    return {"symmetric": holds, "symmetry_p_value": p, "symmetry_size": size}, sentence
