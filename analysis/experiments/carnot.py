"""A Carnot cycle: the trader makes money from two reservoirs, up to a share 1 - T2 / T1.

Its steps are a rest at the start, a hot isotherm, an adiabat, a cold isotherm, an adiabat back, and
a rest at the start again, which leaves the trader with the goods that it had.
"""

import math

import numpy as np

from analysis.arrays import Floats
from analysis.experiments.forecast import (
    Forecast,
    Step,
    changes,
    forecast,
    posting,
    reservoir_gains,
    terms_at,
)
from analysis.experiments.outcome import Branch, Findings, critical_t, mean_and_error
from analysis.experiments.rest import read, rest_of, unit_prices
from analysis.interpolation.surface import Surface
from analysis.words import percent, with_error

_FALLS = 0.55, 1.1  # of the log of the price, on the hot isotherm and the adiabat after it
_LOSS = 0.035  # the share of the limit that a cycle of finite speed is planned to lose
_ROUGH, _MOST = (
    6,
    64,
)  # stages of an isotherm; an adiabat is longer but cheaper, and has twice those
_COLD = 4  # the step


def _cycle(surface: Surface, start: Floats, good: int, size: float, stages: int) -> list[Step]:
    def step(count: int, price: float, temperature: float = math.nan) -> Step:
        return Step(posting(len(start), {0: temperature, good: price}), count)

    hot, first = terms_at(surface, start)[[0, good]]
    second, third = first * np.exp(-size * np.cumsum(_FALLS))
    out = [step(1, first, hot), step(stages, second, hot), step(2 * stages, third)]
    state = forecast(surface, start, out).states[-1]
    cold, fourth = terms_at(surface, state)[0], third
    # The cold isotherm ends where S is as it was at the start. The secant method finds that price.
    wanted, tried = read(surface, start[None])[0][0], []
    for _ in range(8):
        state = rest_of(surface, step(1, fourth, cold).posted, state)
        tried.append((math.log(fourth), read(surface, state[None])[0][0] - wanted))
        if len(tried) == 1:
            fourth *= math.exp(size * _FALLS[0])
        elif abs((rise := np.subtract(tried[-1], tried[-2]))[0]) > 1e-6:
            fourth *= math.exp(-tried[-1][1] * rise[0] / rise[1])
        else:
            break
    return [*out, step(stages, fourth, cold), step(2 * stages, first), step(1, first, hot)]


def _profit_and_heat(plan: Forecast, record: Floats) -> tuple[Floats, Floats]:
    """For each replica: the trader's gain at the first price, and that plus the cold reservoir's.

    The second is what left the hot reservoir, once the economy is back where it began.
    """
    premiums = np.array([unit_prices(stage) - unit_prices(plan.stages[0]) for stage in plan.stages])
    profit = np.einsum("rsg,sg->r", changes(plan.states[0], record)[:, :, 1], premiums)
    return profit, profit + reservoir_gains(plan, record)[:, plan.steps == _COLD, 1].sum(axis=1)


def _limit(plan: Forecast) -> float:
    return float(1 - plan.stages[plan.steps == _COLD][-1, 0] / plan.stages[0, 0])


def _predicted(plan: Forecast) -> float:
    return float(np.divide(*_profit_and_heat(plan, plan.record()))[0])


def rough_steps(surface: Surface, start: Floats, goods: list[int], size: float) -> list[list[Step]]:
    return [_cycle(surface, start, goods[0], size, _ROUGH)]


def steps(surface: Surface, start: Floats, goods: list[int], size: float) -> list[list[Step]]:
    """The loss falls as one over the stages, so a rough cycle shows how many are needed."""
    rough = forecast(surface, start, *rough_steps(surface, start, goods, size))
    stages = _ROUGH * (1 - _predicted(rough) / _limit(rough)) / _LOSS
    return [_cycle(surface, start, goods[0], size, int(np.clip(np.ceil(stages), _ROUGH, _MOST)))]


def findings(surface: Surface, branches: list[Branch]) -> Findings:
    ((plan, record),) = branches
    (profit, heat), limit = _profit_and_heat(plan, record), _limit(plan)
    efficiency = float(profit.mean() / heat.mean())
    error = float(mean_and_error(profit - efficiency * heat)[1] / abs(heat.mean()))
    holds = efficiency < limit + critical_t(len(record)) * error
    sentence = (
        f"The trader kept a share {with_error(efficiency, error)} of the money that left the hot "
        f"reservoir. That is {percent(efficiency / limit)} of the limit 1 - T2 / T1 = {limit:.4f}"
        f"{'' if holds else ', which the theory forbids'}."
    )
    numbers = {"efficiency": efficiency, "efficiency_err": error, "efficiency_limit": limit}
    numbers |= {"efficiency_predicted": _predicted(plan), "profit": float(profit.mean())}
    return Findings(
        numbers | {"profit_err": float(mean_and_error(profit)[1]), "holds": holds}, [sentence]
    )
