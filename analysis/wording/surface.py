"""The words for the tests of the surface's shape: path independence, concavity and pure money."""

import numpy as np

from analysis.arrays import Floats
from analysis.estimators.chi_square import LEVEL
from analysis.outcomes import Outcome
from analysis.readings import total_name
from analysis.verdicts import concavity, path, pure_money
from analysis.verdicts.evidence import Evidence
from analysis.wording.base import Description, untested
from analysis.words import percent, with_error

_NO_EVIDENCE = " Power-law agents read so whatever the model does, so that is no evidence."
_NO_PATH_TEST = {
    path.PathObstacle.NO_LOOP: (
        "the sound points form no loop, which takes two axes",
        "vary two or more totals",
    ),
    path.PathObstacle.NO_ERRORS: (
        "the readings have no errors",
        "add the readings' errors to the table",
    ),
    path.PathObstacle.UNEVEN_ERRORS: ("the errors are too uneven to solve for", ""),
}
_NO_MONEY_TEST = {
    pure_money.PureMoneyObstacle.NO_AXIS: "M is not an axis",
    pure_money.PureMoneyObstacle.NO_SOUND_AXIS: "the sound points do not differ in M",
}


def _add_points(totals: dict[int, list[float]]) -> str:
    parts = [
        f"{total_name(axis)} = {', '.join(f'{x:.12g}' for x in levels)}"
        for axis, levels in totals.items()
    ]
    return f"add points at {' and at '.join(parts)}" if parts else ""


def of_path(result: path.PathResult, evidence: Evidence) -> Description:
    loops, fit = result.detail, evidence.surface.fit
    if loops is None:
        return Description("Path independence does not arise, as money alone has only one path.")
    if isinstance(loops, path.PathObstacle):
        return untested("path independence", *_NO_PATH_TEST[loops], dof=fit.loops if fit else 0)
    size, advice = percent(result.size or 0), _add_points(loops.totals_to_add)
    if result.outcome is Outcome.NOT_JUDGED:
        sentence = (
            "Path independence is undecided: the grid cannot tell a curl from a kink or sharp "
            f"bend. The misfit is {size} of the readings, which is too much for a smooth entropy "
            f"but not for one that bends between the points; {advice}."
        )
        return Description(sentence, {"dof": loops.test.dof}, advice)
    if result.outcome is Outcome.FAILS:
        why = f", so no entropy fits them ({loops.test}"
        if loops.however_it_bends:
            why = ": no concave entropy fits them, however it bends between the points"
            why += f" (p < {LEVEL:g}"
        return Description(
            f"The readings are not path independent{why}; the misfit is {size} of the readings).",
            loops.test._asdict(),
            "each reading still gives the prices at its own totals, but S and contact mean nothing",
        )
    sentence = (
        f"The entropy is path independent within the errors ({loops.test}; a misfit of {size} of "
        "the readings would have been found)"
    )
    if advice:
        sentence += f"; the grid's spacing, not noise, limits this test, so to sharpen it {advice}"
    sentence += "."
    if result.outcome is Outcome.BY_CONSTRUCTION:
        sentence += _NO_EVIDENCE
    return Description(sentence, loops.test._asdict(), advice)


def _ranges(low: Floats, high: Floats) -> str:
    """Put the union of some intervals in words."""
    order = np.argsort(low)
    low, high = low[order], np.maximum.accumulate(high[order])
    breaks = np.flatnonzero(low[1:] > high[:-1])
    ranges = list(zip(low[np.r_[0, breaks + 1]], high[np.r_[breaks, -1]], strict=True))
    if len(ranges) > 3 or (len(ranges) > 1 and (low == high).all()):
        ranges = [(low[0], high[-1])]
    return " and ".join(f"from {a:g} to {b:g}" if a < b else f"at {a:g}" for a, b in ranges)


def of_concavity(result: concavity.ConcavityResult, evidence: Evidence) -> Description:
    found, grid = result.detail, evidence.surface.grid
    if isinstance(found, concavity.ConcavityObstacle):
        reason = "the sound points have no neighbours along some axis"
        return untested(
            "concavity", reason, "measure at least two neighbouring totals on each axis"
        )
    if isinstance(found, concavity.Swamped):
        advice = f"tighten the precision, or widen the range of {total_name(found.axis)}"
        return untested("concavity", "the errors are as large as the curvature", advice)
    errors = "the errors"
    if not evidence.surface.has_errors:
        errors += ", judged by the readings' smoothness"
    size, p_value = percent(result.size or 0), result.p_value or 0.0
    if found is None:
        sentence = (
            f"The entropy is concave within {errors}: no value rises with its total, in any "
            f"direction among {len(grid)} points (p = {p_value:.2g}; a rise of {size} of the "
            "readings would have been found)."
        )
        if result.outcome is Outcome.BY_CONSTRUCTION:
            sentence += _NO_EVIDENCE
        return Description(sentence)
    parts = [f"{total_name(k)} {_ranges(found.low[:, k], found.high[:, k])}" for k in grid.axes]
    where = ", with ".join(parts)
    if result.outcome is Outcome.NOT_MADE:
        reason = f"S seems to curve upward for {where}, but not beyond doubt"
        return untested("concavity", reason, f"tighten the precision, or add points, for {where}")
    p = f"p = {p_value:.2g}" if 1e-15 <= p_value < LEVEL else f"p < {max(p_value, 1e-15):g}"
    sentence = (
        f"The entropy is not concave: it curves upward beyond {errors} for {where} (values rise by "
        f"up to {size} of the readings, {p})."
    )
    advice = "S still gives prices, but economies in contact may not end where their values agree"
    return Description(sentence, advice=advice)


def of_pure_money(result: pure_money.PureMoneyResult, evidence: Evidence) -> Description:
    found, blank = result.detail, {"eta": None, "eta_err": None}
    if isinstance(found, pure_money.PureMoneyObstacle):
        return untested("pure money", _NO_MONEY_TEST[found], "", **blank)
    quantity, label = ("beta M / N", "eta") if evidence.agents else ("beta M", "eta N")
    key, size = label.replace(" ", "_"), percent(result.size or 0)
    numbers = blank | found.test._asdict() | {key: found.mean, f"{key}_err": found.error}
    if result.outcome is Outcome.NOT_MADE:
        reason = f"the readings have no errors; {quantity} is {found.mean:.5g} on average"
        return untested("pure money", reason, "", **numbers)
    if result.outcome is Outcome.BY_CONSTRUCTION:
        sentence = (
            "Pure money says nothing of this model: power-law agents give a constant beta M / N by "
            "construction, wherever their shares of the money stay the same."
        )
    elif result.outcome is Outcome.HOLDS:
        sentence = (
            f"Money is pure within the errors: {quantity} is constant, with {label} = "
            f"{with_error(found.mean, found.error)}, and a spread of {size} would have been found "
            f"({found.test})."
        )
    else:
        sentence = (
            f"Money is not pure: {quantity} ranges from {found.etas.min():.5g} to "
            f"{found.etas.max():.5g}, a spread of {size} ({found.test})."
        )
    return Description(sentence, numbers)
