"""Where an economy rests with a trader and a reservoir, by its measured surface alone.

A *stage* is a row of what is posted: the reservoir's temperature, then the trader's price for each
good, with NaN where there is none. The economy rests where its own are the same.
"""

import numpy as np
from scipy.linalg import null_space

from analysis.arrays import Floats, Indices
from analysis.errors import InputError
from analysis.interpolation.surface import Local, Surface
from analysis.readings import describe, total_name

_STEP = 0.02  # in log(total), for slopes: short beside a grid's steps, but no rounding
_LONGEST, _CLOSE, _MOST_STEPS = 0.3, 1e-8, 100  # of Newton's steps


def nearest_inside(surface: Surface, states: Floats) -> Floats:
    totals = surface.readings.totals
    return np.clip(states, totals.min(axis=0), totals.max(axis=0))


def read(surface: Surface, states: Floats) -> tuple[Floats, Floats]:
    """S and the values at rows of totals. Past the grid they go on as Cobb-Douglas agents' would,
    which serves to say what to measure, and for replicas that stray a little."""
    inside = nearest_inside(surface, states)
    entropy, values = surface.cells.read(inside)
    scaled = values * inside
    return entropy + (scaled * np.log(states / inside)).sum(axis=1), scaled / states


def local_at(surface: Surface, state: Floats) -> Local:
    return surface.at(nearest_inside(surface, state))


def own_terms(values: Floats) -> Floats:
    """The temperature and prices that go with values, in the form of a stage."""
    return (
        np.concatenate([np.ones_like(values[..., :1]), values[..., 1:]], axis=-1) / values[..., :1]
    )


def unit_prices(stage: Floats) -> Floats:
    """What each good counts for in money, in trade with the trader."""
    prices = np.where(np.isnan(stage), 0.0, stage)
    prices[0] = 1.0
    return prices


def moving(stage: Floats) -> Indices:
    return np.flatnonzero(unit_prices(stage))


def _around(state: Floats, goods: Indices) -> Floats:
    """The state, then a step up in each of these totals, then a step down."""
    steps = np.exp(_STEP * np.eye(len(state))[goods])
    return np.vstack([state, state * steps, state / steps])


def _slopes(found: Floats) -> Floats:
    """[output, good]: by the log of each total, from a row for each state of `_around`."""
    up, down = found[1:].reshape(2, -1, found.shape[1])
    return (up - down).T / (2 * np.sinh(_STEP))


def _gaps(stage: Floats, start: Floats, states: Floats, values: Floats) -> Floats:
    """What is zero at rest, for each good that moves. With no reservoir, wealth is conserved."""
    found = own_terms(values) / stage - 1
    if np.isnan(stage[0]):
        found[:, 0] = states @ unit_prices(stage) / (start @ unit_prices(stage)) - 1
    return found[:, moving(stage)]


def _is_a_maximum(stage: Floats, state: Floats, values_around: Floats) -> bool:
    goods = moving(stage)
    bend, free = _slopes(values_around[:, goods]) * state[goods, None], np.eye(len(goods))
    if np.isnan(stage[0]):
        free = null_space((unit_prices(stage) * state)[None, goods])
    return bool(np.linalg.eigvalsh(free.T @ (bend + bend.T) @ free).max() < 0)


def rest_of(surface: Surface, stage: Floats, start: Floats) -> Floats:
    """The totals at which an economy that holds `start` comes to rest. They may be off the grid."""
    goods, state = moving(stage), start.copy()
    for _ in range(_MOST_STEPS):
        values = read(surface, states := _around(state, goods))[1]
        gaps = _gaps(stage, start, states, values)
        if not np.isfinite(gaps).all():
            raise InputError(
                f"{surface.name} has no sound readings around {describe(state)}; measure them first"
            )
        step = np.linalg.lstsq(_slopes(gaps), -gaps[0], rcond=None)[0]
        state[goods] *= np.exp(step / max(1, np.abs(step).max() / _LONGEST))
        if np.abs(gaps[0]).max() < _CLOSE and _is_a_maximum(stage, state, values):
            return state
    raise InputError(
        f"the S of {surface.name} has no maximum at these terms near {describe(start)}, so it "
        "predicts no rest there; keep to where S is concave and the prices are above 0"
    )


def check_inside(surface: Surface, states: Floats, margin: float = 0.0) -> None:
    """Raise InputError unless every total that varies keeps this share clear of the edges."""
    wanted = []
    for good, totals in enumerate(states.T):
        (low, high), clear = surface.bounds(good), 1 + margin * (np.ptp(totals) > 0)
        if totals.min() / clear < low * (1 - 1e-9) or totals.max() * clear > high * (1 + 1e-9):
            ends = min(low, totals.min() / 1.05), max(high, totals.max() * 1.05)
            least, most = (float(f"{end:.3g}") for end in ends)
            wanted.append(f"{total_name(good)} from {least:g} to {most:g}")
    if wanted:
        raise InputError(
            f"the path would leave the grid of {surface.name}; measure {' and '.join(wanted)}"
        )


def term_errors(surface: Surface, stage: Floats, state: Floats) -> Floats:
    """The errors of the surface's temperature and prices at a state, as shares of those posted.

    Like all errors here, they are a matrix [good, draw] on the surface's independent normal draws.
    """
    local, width = local_at(surface, state), len(state)
    values = np.zeros((width, surface.draws + width))
    values[:, local.draws], values[:, -width:] = local.noise, np.diag(np.sqrt(local.truncation))
    lifted = np.vstack([np.zeros(values.shape[1]), values[1:]])
    terms = (lifted - np.outer(own_terms(local.values), values[0])) / local.values[0]
    return np.nan_to_num(terms / stage[:, None])


def rest_errors(
    surface: Surface, stage: Floats, start: Floats, state: Floats, before: Floats | float
) -> Floats:
    """[good, draw]: the errors of a state of rest, given those of the start, to first order."""
    goods, pushes = moving(stage), term_errors(surface, stage, state)
    errors = before + np.zeros_like(pushes)
    states = _around(state, np.arange(len(state)))
    slopes = _slopes(_gaps(stage, start, states, read(surface, states)[1])) / state
    if np.isnan(stage[0]):
        pushes[0] = -unit_prices(stage) @ errors / (start @ unit_prices(stage))
    errors[goods] = 0.0
    errors[goods] = -np.linalg.solve(slopes[:, goods], pushes[goods] + slopes @ errors)
    return errors
