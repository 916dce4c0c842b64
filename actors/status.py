"""Why a reading is not sound. A status is one word, a colon, the cause, and what to try."""

import math

OK = "ok"
FAILED = "failed"

DRIFTING = (
    "drifting: the economy was unsettled, its holdings still shifting one way; raise run.budget, "
    "though it may have no steady state"
)
RESTLESS = (
    "drifting: the totals had not come to rest when the budget ran out; raise run.budget, though "
    "they may have no resting state"
)
SLOW = "slow: the economy was unsettled, as agents kept their places for too long; raise run.budget"
STUCK = (
    "stuck: the economy was unsettled, with the number of agents past a step or a barrier left as "
    "the start made it; soften the utility's wells and steps, or change the totals"
)
START_KEPT = (
    "slow: the economy was unsettled, as its parts kept the shares that the start gave them; raise "
    "run.budget, and take any traits of the agents from the model's rng"
)
CHANGED = (
    "drifting: the economy was unsettled, as its holdings changed their spread during the reading; "
    "set economy.warmup to the steps that the model needs to come to rest, if it ever does"
)
SLOW_METER = (
    "slow: the meter was unsettled when the budget ran out; raise run.budget, lower meter.agents "
    "or turn off meter.price_limits"
)
INFEASIBLE = (
    "infeasible: some agents found no holdings at which their utility is above zero; bring "
    "the totals within what the agents can hold, or mend the utility"
)


class Unsound(Exception):
    """A point has no sound reading. The message is its status."""


def _name(good: int) -> str:
    return f"good {good}" if good else "the money"


def condensed(good: int, share: float) -> str:
    return (
        f"condensed: the economy was unsettled, with one agent holding {share:.0%} of "
        f"{_name(good)}; if the utility favours holdings past some amount, lower that total, "
        "and otherwise make it favour the rich less"
    )


def overflowed(good: int) -> str:
    return (
        f"overflow: the meter soaked up {_name(good)} without end; check that the utility is "
        "bounded, or turn off meter.price_limits"
    )


def over_budget(needed: float) -> str:
    return (
        f"budget: this precision needs about {needed:.1e} encounters or more; raise run.budget, "
        'loosen the precision or try meter.method = "balance"'
    )


def too_brief(needed: float) -> str:
    return (
        f"budget: reweighting needs about {needed:.1e} encounters or more here; raise run.budget, "
        "or loosen the precision"
    )


def unmixed(needed: float) -> str:
    """`needed` is a budget that would do, or infinity if none is known."""
    more = f" to {needed:.0e}" if needed < math.inf else ""
    return (
        "slow: the economy was unsettled, as wealth crosses its graph or its bands too slowly; "
        f"raise run.budget{more}, or use more edges, wider bands or fewer agents"
    )


_FOR_A_MODEL = {
    "condensed": "give the model a rule that takes from the rich, such as a tax",
    "drifting": "set economy.warmup or raise run.budget, though it may have no steady state",
    "inconsistent": "set economy.warmup, or fix any traits that the model draws at its start",
    "stuck": "set economy.warmup, though it may have several steady states",
}


def for_a_model(status: str) -> str:
    """Its agents' utilities do not drive a model, so advice about them is of no use."""
    advice = _FOR_A_MODEL.get(status.partition(":")[0])
    return f"{status.rpartition('; ')[0]}; {advice}" if advice and status != CHANGED else status


def failed(cause: str) -> str:
    return f"{FAILED}: {' '.join(cause.split())[:300]}; the same command tries it again"
