"""Whether a spec's meter can read its economy."""

import numpy as np

from sweep.spec.sections import REWEIGHTING, EconomySection, MeterSection

_USE = f'use meter.method = "{REWEIGHTING}"'


def check_meter(meter: MeterSection, economy: EconomySection, stated: bool, width: int) -> None:
    """Raise ValueError, as "key: cause; mend". `stated` is whether there are [[agents]]."""
    if not (stated or economy.model):
        raise ValueError("agents: this is missing; add it, or name an economy.model")
    if not (stated or economy.agents or economy.holdings):
        raise ValueError(
            "economy.holdings: this is missing; name the attribute that is an agent's money, as in "
            '["wealth"], or give economy.agents for a class that is made from holdings and rng'
        )
    if stated and economy.agents:
        raise ValueError("economy.agents: [[agents]] gives their number too; remove one")
    for key in ("holdings", "whole", "floor"):
        if isinstance(given := getattr(economy, key), tuple) and len(given) != width:
            raise ValueError(
                f"economy.{key}: it has {len(given)} but the grid has {width}; both need one for "
                "money, M, and then one for each good, G1, G2, ..."
            )
    if economy.holdings and len(set(economy.holdings)) < width:
        raise ValueError("economy.holdings: a name comes twice; give each good its own")
    if meter.method == REWEIGHTING:
        if meter.second_exponent:
            raise ValueError("meter.second_exponent: reweighting has no meter agents; remove it")
        return
    found = economy.found.whole if economy.found else False
    for unreadable, what in (
        (not stated, "an economy with no [[agents]], by whose utility they would meet it"),
        (np.any(found if economy.whole is None else economy.whole), "holdings in whole units"),
        (np.any(economy.floor), "holdings whose floor is not 0"),
    ):
        if unreadable:
            raise ValueError(f"meter.method: the {meter.method} meter cannot read {what}; {_USE}")
