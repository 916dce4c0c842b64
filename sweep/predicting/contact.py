"""Predict the outcome of contact from measured surfaces, and simulate it as a check."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from analysis.errors import InputError
from analysis.predictions.caveats import caveats_of, warn
from analysis.predictions.closed import contact_with_closed
from analysis.predictions.contact import Contact
from analysis.predictions.contact import contact as predict_contact
from analysis.readings import total_name
from analysis.reweighting.convention import convention_of
from analysis.summary import scale_in_words
from analysis.surfaces import shape_of, withheld
from sweep.predicting.joining import AnyRule, simulated
from sweep.results.result import Result
from sweep.spec.schema import configuration_of


def _all_have_bands(result: Result) -> bool:
    return bool(result.spec and configuration_of(result.spec).preferences.refuse_money_alone)


def _first_copy(result: Result, results: list[Result]) -> Result:
    """Find the first result that equals this one.

    A run that was opened twice is one economy, with one constant and one set of errors.
    """
    return next(x for x in results if x.name == result.name and x.readings.equals(result.readings))


def _check_constants(trading: list[Result], goods: set[int]) -> None:
    """Refuse to exchange a good whose constant is arbitrary, except between copies of one economy.

    Only between copies does the constant cancel.
    """
    for result in trading:
        arbitrary = convention_of(result.summary).arbitrary
        if any(total_name(k) in arbitrary for k in goods) and len(set(trading)) > 1:
            raise withheld(result, "the outcome of contact with another economy")


def _check_scales(results: list[Result]) -> None:
    """Refuse temperatures on different scales, as money does not stop where those are equal."""
    first = results[0]
    for other in results[1:]:
        if other.summary["scale"] != first.summary["scale"]:
            raise InputError(
                f"{first.name} is on {scale_in_words(first.summary)}, and {other.name} on "
                f"{scale_in_words(other.summary)}, so their temperatures cannot be compared; "
                "measure both with one rule, the same shared parameters and one first reference"
            )


def contact(
    *economies: tuple[Result, Mapping[str, float]],
    goods: Sequence[str] = (),
    simulate: bool = False,
    seed: int = 0,
    progress: bool = True,
    bands: bool = True,
    rule: AnyRule | None = None,
) -> Contact:
    """Predict where economies end up when they can trade with each other.

    Parameters
    ----------
    *economies : two or more pairs of a `Result` and its totals at the start
    goods : those that are exchanged beside money, as in ["G1"]
    simulate : whether to run the joined economies too, and compare
    seed, progress : for that simulation
    bands : whether the agents' price bands hold between the economies. Money alone has no price, so
        an economy whose agents all have bands then passes none.
    rule : how two agents meet in that simulation, if not by their utilities or the rule that they
        share. It is a function, or "file.py:name". `meet(a, b, rng)` is given the exchanged goods
        of an agent of the earlier economy and of one of the later, and returns what each then
        holds.

    Returns
    -------
    A `Contact`, whose `outcome` has a row for each economy. Raises InputError if an exchanged good
    has an arbitrary constant, unless the economies are copies of one, or if their temperatures are
    on different scales.

    Examples
    --------
    >>> met = sweep.contact((result, {"M": 350, "G1": 200}), (result, {"M": 150, "G1": 200}))
    >>> met.outcome["M"].round().tolist()
    [250.0, 250.0]
    """
    if len(economies) < 2:
        raise InputError("contact takes two or more economies; give each as (result, totals)")
    if rule is not None and not simulate:
        raise InputError("rule: a prediction knows nothing of it; simulate the contact too")
    exchanged = {0}
    for name in [goods] if isinstance(goods, str) else goods:
        match = re.fullmatch(r"M|G([1-9])", str(name).strip().upper())
        if not match:
            raise InputError(f"goods: got {name!r}; name them as G1, G2, ...")
        exchanged.add(int(match[1] or 0))
    given = [result for result, _ in economies]
    results = [_first_copy(result, given) for result in given]
    _check_scales(results)
    starts = [shape_of(result).state(totals) for result, totals in economies]
    closed = [bands and exchanged == {0} and _all_have_bands(result) for result in results]
    _check_constants([x for x, shut in zip(results, closed, strict=True) if not shut], exchanged)
    surfaces = [shape_of(result) for result in results]
    if any(closed):
        outcome = contact_with_closed(surfaces, starts, closed)
    else:
        outcome = predict_contact(surfaces, starts, sorted(exchanged))
    caveats = list(dict.fromkeys(caveat for result in results for caveat in caveats_of(result)))
    outcome = replace(outcome, warnings=(*caveats, *outcome.warnings))
    warn(list(outcome.warnings))
    if not simulate:
        return outcome

    options: dict[str, Any] = {"seed": seed, "progress": progress, "bands": bands, "rule": rule}
    return simulated(outcome, given, starts, sorted(exchanged), **options)
