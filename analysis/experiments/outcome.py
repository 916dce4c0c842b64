"""An experiment's outcome beside its prediction: the table of its path, and whether they agree."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from analysis.arrays import Flags, Floats
from analysis.estimators.chi_square import LEVEL, p_words
from analysis.estimators.hotelling import hotelling_p
from analysis.experiments.forecast import Forecast, entropies
from analysis.experiments.rest import local_at, nearest_inside, own_terms, read, term_errors
from analysis.interpolation.surface import Surface
from analysis.readings import total_name
from analysis.words import percent

_MOST_TESTED = 6  # means over runs of stages; more would need more replicas for their covariance
_STRAY = 0.1  # past the grid by this share, the surface says nothing of an outcome
_ROUNDING = 1e-7
_STRAYED = (
    "The outcome does not agree with the prediction: the economy left the sound part of the grid, "
    "within which it was predicted to stay."
)
_UNREAD = (
    "The outcome was not compared with the prediction, as some replicas rested among unsound "
    "points; measure those, or start further from them."
)


class Branch(NamedTuple):
    forecast: Forecast
    record: Floats  # [replica, stage, (mean, last), good] of the totals


class Findings(NamedTuple):
    """`numbers` go into the summary. Each sentence can be quoted alone."""

    numbers: dict[str, Any]
    sentences: list[str]
    table: pd.DataFrame | None = None


def mean_and_error(samples: Floats) -> tuple[Floats, Floats]:
    """Over the replicas, which are the first axis."""
    return samples.mean(axis=0), samples.std(axis=0, ddof=1) / np.sqrt(len(samples))


def critical_t(replicas: int) -> float:
    """The standard errors past which a test fails, by Student's law, as few replicas give them."""
    return float(-stdtrit(replicas - 1, LEVEL / 2))


def _strayed(surface: Surface, rests: Floats) -> Flags:
    away = np.abs(np.log(rests / nearest_inside(surface, rests))).max(axis=1) > _STRAY
    return away | np.isnan(read(surface, rests)[0])


def _entropy_errors(surface: Surface, start: Floats, rests: Floats) -> Floats:
    """The surface's part in the errors of S and of its rise from the start, as two rows."""
    first, errors = local_at(surface, start), np.full((2, len(rests)), np.nan)
    for k in np.flatnonzero(~_strayed(surface, rests)):
        end = [(1.0, local_at(surface, rests[k]))]
        errors[:, k] = [surface.entropy_variance(terms) for terms in (end, [*end, (-1.0, first)])]
    return np.sqrt(errors)


def _totals_columns(surface: Surface, branch: Branch) -> dict[str, Floats]:
    plan, record = branch
    start, columns = plan.states[0], {}
    totals, errors = mean_and_error(record[:, :, 0])
    spreads = np.linalg.norm(plan.errors(surface), axis=2)
    for good, name in enumerate(map(total_name, range(len(start)))):
        columns[name], columns[f"{name}_err"] = (
            np.r_[start[good], totals[:, good]],
            np.r_[0, errors[:, good]],
        )
        columns[f"{name}_predicted"] = plan.states[:, good]
        columns[f"{name}_predicted_err"] = np.r_[0, spreads[:, good]]
    return columns


def entropy_columns(surface: Surface, branch: Branch) -> dict[str, Floats]:
    """They are NaN where the economy has left the grid."""
    plan, record = branch
    totals, columns = np.vstack([plan.states[0], record[:, :, 0].mean(axis=0)]), {}
    (first, *_), values = read(surface, totals)
    shared, lost = _entropy_errors(surface, totals[0], totals), _strayed(surface, totals)
    found, predicted = entropies(surface, plan, record), entropies(surface, plan, plan.record())
    for k, (name, at_first) in enumerate((("S", first), ("produced", 0.0))):
        mean, error = mean_and_error(np.insert(found[k], 0, at_first, axis=1))
        columns[name], columns[f"{name}_err"] = (
            np.where(lost, np.nan, mean),
            np.hypot(error, shared[k]),
        )
        columns[f"{name}_predicted"] = np.r_[at_first, predicted[k][0]]
    columns["temperature"] = np.where(lost, np.nan, 1 / values[:, 0])
    return columns | {"temperature_predicted": 1 / read(surface, plan.states)[1][:, 0]}


def path_of(surface: Surface, branch: Branch) -> pd.DataFrame:
    """A row for the start and for each stage."""
    steps = np.r_[0, branch.forecast.steps]
    table = {"step": steps, "stage": pd.Series(steps).groupby(steps).cumcount() + (steps > 0)}
    for good, posted in enumerate(branch.forecast.stages.T):
        if not np.isnan(posted).all():
            table[f"posted_price{good}" if good else "posted_temperature"] = np.r_[np.nan, posted]
    return pd.DataFrame(table | _totals_columns(surface, branch) | entropy_columns(surface, branch))


def start_of(surface: Surface, state: Floats) -> pd.DataFrame:
    """The first row of any path from this state."""
    stay = Forecast(
        np.ones(1, int), own_terms(surface.at(state).values)[None], np.array([state] * 2)
    )
    path = path_of(surface, Branch(stay, np.repeat(stay.record(), 2, axis=0))).head(1)
    return path.drop(columns=[name for name in path if name.startswith("posted")])


def _departures(surface: Surface, stages: Floats, rests: Floats) -> tuple[Floats, Floats, Floats]:
    """How far the surface's terms at each rest are from those posted, as means over runs of stages:
    for each replica, as the surface's errors, and the entry of a stage that each is of."""
    values = read(surface, rests.reshape(-1, rests.shape[-1]))[1].reshape(rests.shape)
    gaps, posted = own_terms(values) / stages - 1, ~np.isnan(stages)
    errors = np.array([term_errors(surface, *x) for x in zip(stages, rests.mean(0), strict=True)])
    entries = np.flatnonzero(posted.any(axis=0))
    each = max(1, _MOST_TESTED // len(entries))
    runs = [
        (entry, run)
        for entry in entries
        for run in np.array_split(np.flatnonzero(posted[:, entry]), each)
        if len(run)
    ]
    return (
        np.column_stack([gaps[:, run, entry].mean(axis=1) for entry, run in runs]),
        np.array([errors[run, entry].mean(axis=0) for entry, run in runs]),
        np.array([entry for entry, _ in runs]),
    )


def agreement(surface: Surface, branches: list[Branch], agents: int) -> Findings:
    """Whether the economy rests where S puts its temperature and prices at those posted.

    That is the whole prediction, as the rest of a path is bookkeeping. Tested so, no stage inherits
    the chance of the switches before it. N agents may differ from the theory by a share 1 / N.
    """
    stages = np.vstack([branch.forecast.stages for branch in branches])
    rests = np.concatenate([branch.record[:, :, 0] for branch in branches], axis=1)
    unread = np.isnan(read(surface, rests.reshape(-1, rests.shape[-1]))[0]).any()
    if (strayed := _strayed(surface, rests.mean(axis=0)).any()) or unread:
        sentence = _STRAYED if strayed else _UNREAD
        return Findings(
            {"agrees": False if strayed else None, "p_value": None, "size": None}, [sentence]
        )
    gaps, errors, entries = _departures(surface, stages, rests)
    shared = errors @ errors.T + _ROUNDING**2 * np.eye(len(errors))
    p, (mean, error) = hotelling_p(gaps, shared), mean_and_error(gaps)
    size = float(np.abs(mean).max())
    agrees = bool(p >= LEVEL or size <= 1 / agents)
    if agrees:
        within = "within the errors" if p >= LEVEL else "but for a share 1 / N"
        sentence = (
            f"The outcome agrees with the prediction {within} ({p_words(p)}): where the economy "
            f"rests, the largest gap between what was posted and what S gives is {percent(size)}."
        )
    else:
        k = int(np.argmax(np.abs(mean) / np.sqrt(error**2 + np.diag(shared))))
        term = f"the price of good {entries[k]}" if entries[k] else "the temperature"
        sentence = (
            f"The outcome does not agree with the prediction ({p_words(p)}): where the economy "
            f"rests, S puts {term} {percent(abs(mean[k]))} {'above' if mean[k] > 0 else 'below'} "
            "the one that was posted."
        )
    return Findings({"agrees": agrees, "p_value": p, "size": size}, [sentence])
