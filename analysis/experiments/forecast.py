"""From an experiment's steps to its stages, and the path that the surface predicts through them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.errors import InputError
from analysis.experiments.rest import own_terms, read, rest_errors, rest_of, unit_prices
from analysis.interpolation.surface import Surface
from analysis.readings import describe


class Step(NamedTuple):
    posted: Floats  # at its last stage
    stages: int = 1


class Forecast(NamedTuple):
    """One branch of an experiment. `states` has the start, and then a row for each stage."""

    steps: Indices  # of each stage, from 1
    stages: Floats
    states: Floats

    def errors(self, surface: Surface) -> Floats:
        """[stage, good, draw]: of the predicted totals."""
        found: list[Floats] = []
        for stage, start, state in zip(self.stages, self.states, self.states[1:], strict=False):
            found.append(rest_errors(surface, stage, start, state, found[-1] if found else 0.0))
        return np.array(found)

    def record(self) -> Floats:
        """As one replica with no noise would make it: see `reservoir_gains`."""
        return np.repeat(self.states[None, 1:, None], 2, axis=2)


def terms_at(surface: Surface, state: Floats) -> Floats:
    """The temperature and prices at which an economy rests."""
    return own_terms(read(surface, state[None])[1][0])


def posting(width: int, terms: dict[int, float]) -> Floats:
    """A stage with these entries, and no others."""
    stage = np.full(width, np.nan)
    stage[list(terms)] = list(terms.values())
    return stage


def forecast(surface: Surface, start: Floats, steps: Sequence[Step]) -> Forecast:
    """Each step is reached in geometric stages from where the economy is predicted to rest."""
    numbers, stages, states = [], [], [start]
    for number, (posted, count) in enumerate(steps, 1):
        now = np.where(np.isnan(posted), np.nan, terms_at(surface, states[-1]))
        if count > 1 and (now <= 0).any():
            raise InputError(
                f"a value of {surface.name} is not above 0 at {describe(states[-1])}, so no "
                "geometric stages lead from there; start elsewhere, or use one stage"
            )
        between = [now * (posted / now) ** (k / count) for k in range(1, count)]
        for stage in [*between, posted]:
            numbers.append(number)
            stages.append(stage)
            states.append(rest_of(surface, stage, states[-1]))
    return Forecast(np.array(numbers), np.array(stages), np.array(states))


def changes(start: Floats, record: Floats) -> Floats:
    """How the totals changed from the start of each stage, in the form of the record, which is
    [replica, stage, (mean, last), good]."""
    first = np.broadcast_to(start, (len(record), 1, len(start)))
    return record - np.concatenate([first, record[:, :-1, 1]], axis=1)[:, :, None]


def reservoir_gains(branch: Forecast, record: Floats) -> Floats:
    """[replica, stage, (mean, last)]: the money that the reservoir gained within each stage.

    Trade at posted prices conserves wealth at those prices, so this is the economy's loss of that.
    """
    prices = np.array([unit_prices(stage) for stage in branch.stages])
    lost = -np.einsum("rskg,sg->rsk", changes(branch.states[0], record), prices)
    return lost * ~np.isnan(branch.stages[:, :1])


def entropies(surface: Surface, branch: Forecast, record: Floats) -> tuple[Floats, Floats]:
    """[replica, stage]: S at rest, and the entropy produced so far, which is the rise in S plus the
    reservoir's gains over its temperatures."""
    rests = record[:, :, 0]
    entropy = read(surface, rests.reshape(-1, rests.shape[-1]))[0].reshape(rests.shape[:2])
    outside = np.nan_to_num(reservoir_gains(branch, record) / branch.stages[:, :1])
    earlier = outside[..., 1].cumsum(axis=1) - outside[..., 1]
    return entropy, entropy - read(surface, branch.states[:1])[0] + earlier + outside[..., 0]
