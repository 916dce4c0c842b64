"""Write predictions as plain text."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.predictions.contact import Contact
from analysis.words import with_error
from sweep.results.text import aligned


def _quantities(row: Any) -> dict[str, str]:
    names = [name for name in row.dropna().index if not name.endswith("_err")]
    return {name: with_error(row[name], row.get(f"{name}_err")) for name in names}


def _warnings(caveats: Sequence[str]) -> list[str]:
    return [f"Warning: {caveat}\n" for caveat in caveats]


def warnings_of(contact: Contact) -> str:
    return "".join(f"{line}\n" for line in _warnings(contact.warnings))


def of_state(state: pd.Series) -> str:
    rows = aligned([["", *x] for x in _quantities(state).items()])
    return "\n".join([*_warnings(state.attrs.get("warnings", ())), str(state.name), *rows])


def _maxima(contact: Contact) -> list[str]:
    """Tabulate the gain and the exchanged totals at each maximum, if there are several."""
    if contact.maxima is None or len(contact.maxima) == len(contact.outcome):
        return []
    moved = [name for name in contact.start if f"{name}_err" in contact.maxima]
    rows = [["maximum", "entropy gained", *contact.outcome.index]]
    for number, table in contact.maxima.groupby("maximum"):
        cells = [_quantities(row) for _, row in table.iterrows()]
        totals = [", ".join(f"{name} = {cell[name]}" for name in moved) for cell in cells]
        rows.append([str(number), cells[0]["entropy_gain"], *totals])
    return ["", *aligned(rows)]


def _flow(flow: pd.DataFrame) -> list[str]:
    """Tabulate each economy's money at a few times, each about four times the last."""
    money = flow.pivot(index="meetings", columns="number", values="M")
    stage = np.floor(np.log(money.index.to_numpy() + 1) / np.log(4))
    shown = money.groupby(stage).head(1)
    rows = [["", "meetings", *flow.groupby("number")["economy"].first()]]
    for meetings, held in zip(shown.index, shown.to_numpy(), strict=True):
        rows.append(["", f"{meetings:,}", *(f"{amount:.5g}" for amount in held)])
    return ["", "Money in the simulation, by the meetings between economies", *aligned(rows)]


def of_contact(contact: Contact) -> str:
    tables = {"start": contact.start, "predicted": contact.outcome, "simulated": contact.simulated}
    lines = _warnings(contact.warnings)
    for k, name in enumerate(contact.outcome.index):
        columns = {title: _quantities(t.iloc[k]) for title, t in tables.items() if t is not None}
        rows = [["", q, *(c.get(q, "") for c in columns.values())] for q in columns["predicted"]]
        lines += [name, *aligned([["", "", *columns], *rows]), ""]
    gain = with_error(contact.entropy_gain, contact.entropy_gain_err)
    lines += [f"Entropy gained: {gain}", *_maxima(contact)]
    if contact.flow is not None:
        lines += _flow(contact.flow)
    if contact.agreement:
        lines += ["", contact.agreement.sentence]
    return "\n".join(lines)
