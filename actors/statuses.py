"""The statuses that the simulator gives, beside those of `analysis.holdings.steady_state`.

Where the advice depends on the economy it is left out, and `Configuration.wording` has it.
"""

import math

from analysis.status import Status, StatusCode, Unsound, unsettled

RESTLESS = Status(
    StatusCode.DRIFTING,
    "the totals had not come to rest when the budget ran out",
    "raise run.budget, though they may have no resting state",
)
UNSTEADY_FLOW = unsettled(
    StatusCode.DRIFTING, "as its flow of money with the reference was still changing"
)
SLOW = unsettled(StatusCode.SLOW, "as agents kept their places for too long", "raise run.budget")
STUCK = unsettled(
    StatusCode.STUCK, "with the number of agents past a step or a barrier left as the start made it"
)
START_KEPT = unsettled(
    StatusCode.SLOW,
    "as its parts kept the shares that the start gave them",
    "raise run.budget, and take any traits of the agents from the model's rng",
)
SLOW_METER = Status(
    StatusCode.SLOW,
    "the meter was unsettled when the budget ran out",
    'raise run.budget or lower meter.agents, and under price bands use meter.method = "balance"',
)
DRAINED = Status(
    StatusCode.DRAINED,
    "the meter lost all that it held, so a value is infinite",
    "let the agents make some trades that they lose by",
)
DRAINED_IN_BANDS = DRAINED._replace(
    advice='agents under price_rule = "limits" take gifts and give none; use "band" or wider '
    "limits, or exempt the meter with meter.price_limits = false"
)
NO_TRADE = Status(
    StatusCode.FROZEN,
    "no agent would trade with the meter at any price in its band",
    "widen the bands, or exempt the meter with meter.price_limits = false",
)
HIDDEN_PEAK = Status(
    StatusCode.BIASED,
    "the draws of an encounter would miss a narrow peak of the utility",
    "widen the peak",
)
INFEASIBLE = Status(
    StatusCode.INFEASIBLE,
    "some agents found no holdings at which their utility is above zero",
    "bring the totals within what the agents can hold, or fix the utility",
)


class Biased(Unsound):
    """The draws of an encounter are biased. Compiled code raises this, and passes no status."""

    def __init__(self) -> None:
        cause = "the draws of an encounter did not forget where they began"
        advice = (
            "widen the utility's narrow peaks, ridges or islands, and give any power law as eta or "
            "alpha"
        )
        super().__init__(Status(StatusCode.BIASED, cause, advice))


def overflowed(good: int) -> Status:
    return Status(
        StatusCode.OVERFLOW,
        f"the meter soaked up {f'good {good}' if good else 'the money'} without end",
        "check that the utility is bounded",
    )


def over_budget(needed: float, simulated: bool) -> Status:
    """Report a precision beyond the budget. A `simulated` meter has a quicker one to try."""
    quicker = ', or try meter.method = "balance"' if simulated else ""
    return Status(
        StatusCode.BUDGET,
        f"this precision needs about {needed:.1e} encounters or more",
        f"raise run.budget or loosen the precision{quicker}",
    )


def too_brief(needed: float) -> Status:
    """Report that reweighting needs more encounters than the budget allows."""
    return Status(
        StatusCode.BUDGET,
        f"reweighting needs about {needed:.1e} encounters or more here",
        "raise run.budget, or loosen the precision",
    )


def peaked(needed: float) -> Status:
    """Report that narrow peaks in a utility make the economy too slow for the budget."""
    return unsettled(
        StatusCode.SLOW,
        "as agents seldom reach or leave a narrow peak of their utility",
        f"raise run.budget to {needed:.0e}, or widen the peak",
    )


def unmixed(needed: float) -> Status:
    """Report that wealth spreads too slowly. `needed` is a budget that would do, or infinity."""
    more = f" to {needed:.0e}" if needed < math.inf else ""
    return unsettled(
        StatusCode.SLOW,
        "as wealth crosses its graph or its bands too slowly",
        f"raise run.budget{more}, or use more edges, wider bands or fewer agents",
    )
