"""Simulate economies in contact with each other, as a check on a prediction."""

import time
from collections.abc import Callable

import numpy as np

from actors.contact.parties import EachOther
from actors.contact.rest import Meetings, come_to_rest
from actors.economies import open_economy
from actors.economies.design import Design
from actors.equilibration.burn_in import equilibrate
from analysis.arrays import Floats

_OWN_PER_CROSSING = 4  # contact is weak beside each economy's own trade
_QUIET_SECONDS = 3


def simulate_contact(
    designs: list[Design],
    starts: list[Floats],
    goods: list[int],
    seed: int,
    precision: float,
    budget: float,
    tell: Callable[[str], None],
    bands: bool = False,
) -> tuple[Floats, Floats]:
    """The time-averaged totals of the exchanged goods in each economy, and their errors."""
    tell(f"Equilibrating {len(designs)} economies apart, then joining them")
    for_crossing, *streams = np.random.SeedSequence(seed).spawn(1 + len(designs))
    economies, told = [open_economy(design) for design in designs], -np.inf
    for economy, start, stream in zip(economies, starts, streams, strict=True):
        economy.start(economy.design.shared_out(start), stream)
        equilibrate(economy, precision, budget)

    def now_and_then(news: str) -> None:
        nonlocal told
        if time.monotonic() - told > _QUIET_SECONDS:
            told = time.monotonic()
            tell(news)

    party = EachOther(economies, goods, bands, for_crossing)
    # Bands cancel most crossings, which makes the contact weak enough.
    contact = Meetings(economies, [party], 1 / _OWN_PER_CROSSING if bands else _OWN_PER_CROSSING)
    rest = come_to_rest(contact, budget, precision, now_and_then)
    firsts = np.cumsum([0, *(design.goods + 1 for design in designs[:-1])])
    columns = firsts[:, None] + goods
    return rest.totals[columns], rest.errors[columns]
