"""The words for the tests that compare readings: with other meters, starts, replicas or theory."""

from analysis.estimators.chi_square import ChiSquare
from analysis.outcomes import Outcome, TestResult
from analysis.readings import describe, value_name
from analysis.status import StatusCode
from analysis.verdicts import exact_answer, meters, starts
from analysis.verdicts.evidence import Evidence, OtherMeter
from analysis.verdicts.scatter import Comparison
from analysis.wording.base import Description, common_numbers, untested, why_unread
from analysis.words import counted, percent, sentence_of

_THEOREM = (
    "These agents have detailed balance, under which all meters must agree. So meter independence "
    "checks the measurement, and is no test of the theory."
)
_REMEMBERED = {
    StatusCode.CONDENSED: "a fortune condensed from one start alone",
    StatusCode.STUCK: "agents kept the spread that the start gave them",
}


def agreement(found: Comparison) -> str:
    """Say where two sets of readings agree, and what difference would have shown."""
    return (
        f"at {counted(found.points, 'point')}, where a difference of {percent(found.size)} would "
        f"have been found ({found.test})"
    )


def difference(found: Comparison, tilt: int = 0) -> str:
    """Say how the second readings differ, as in "nu1 3.5% higher on average"."""
    assert found.shift
    good, totals = found.shift
    way = "higher" if found.departure.estimate > 0 else "lower"
    where = "on average" if totals is None else f"at {describe(totals)}"
    words = f"{value_name(good)} {percent(max(tilt, 1) * found.size)} {way} {where}"
    if tilt > 1:
        words += f", which is {percent(found.size)} of its tilt"
    return f"{words} ({found.test})"


def _why_unread(meter: OtherMeter) -> tuple[str, str]:
    which = {0: "a second meter", 1: "a tilted meter"}.get(meter.tilted, "a strongly tilted meter")
    return why_unread(meter.readings, f"with {which}")


def _meters_differ(found: meters.Meters) -> Description:
    failed = [(meter, one) for meter, one in found.compared if one.shift]
    ways = "; ".join(
        f"{meter.words} reads {difference(one, meter.tilted)}" for meter, one in failed
    )
    advice = (
        "S predicts trade only with partners like the meter, so quote it with the meter's exponent"
    )
    if all(meter.tilted for meter, _ in failed) and len(found.compared) > len(failed):
        advice = "S still predicts trade with Cobb-Douglas partners, but not with others"
    sentence = f"The readings depend on the meter, so they are not the economy's alone: {ways}."
    return Description(sentence, advice=advice)


def _meters_agree(found: meters.Meters, outcome: Outcome) -> Description:
    ways = "; and ".join(f"{meter.words} {agreement(one)}" for meter, one in found.compared)
    sentence = f"Other meters give the same readings within the errors: {ways}."
    if outcome is Outcome.HOLDS:
        return Description(sentence)
    reason = f"a tilted meter could read {percent(found.missed)} off unseen, as it does for savers"
    advice = "use more agents" if found.few_agents else "ask for a tighter precision"
    return Description(sentence, advice=advice, reason=reason)


def of_meters(result: meters.MetersResult, evidence: Evidence) -> Description:
    found = result.detail
    if found is None:
        return untested("meter independence", "a table has one meter's readings")
    if result.outcome is Outcome.NOT_MADE:
        reason, advice = _why_unread(found.unread[0])
        return untested("meter independence", reason, advice)._replace(reason=reason)
    if result.outcome is Outcome.FAILS:
        words = _meters_differ(found)
    else:
        words = _meters_agree(found, result.outcome)
    each = {}
    for meter, one in found.compared:
        key = {0: "exponent", 1: "tilted"}.get(meter.tilted, f"tilted_{meter.tilted}")
        each[key] = one.test._asdict() | common_numbers(one.test.p_value, one.size, one.departure)
    words = words._replace(numbers=found.test._asdict() | {"meters": each})
    if not evidence.reversible:
        return words
    unread = [sentence_of("; ".join(_why_unread(meter))) for meter in found.unread]
    advice = (
        "tighten the precision, which runs for longer, and look for narrow peaks in the utility"
    )
    return words._replace(advice=advice, note=" ".join([_THEOREM, *unread]))


def of_starts(result: starts.StartsResult, evidence: Evidence) -> Description:
    found = result.detail
    if found is starts.StartsObstacle.NO_STARTS:
        return untested("start independence", "a table does not say how its economy started")
    if found is starts.StartsObstacle.NO_SOUND_PAIR:
        reason = "no point has sound readings from both starts"
        advice = "run the same command again, or fix the unsound points"
        return untested("start independence", reason, advice)
    assert evidence.run and evidence.run.starts
    advice = evidence.run.starts.advice
    opening = "The readings depend on the start, so the economy had not found one steady state"
    if isinstance(found, starts.Remembered):
        first = evidence.every.describe(int(found.points.argmax()))
        where = f"{counted(found.points.sum(), 'point')}, first at {first}"
        return Description(f"{opening}: {_REMEMBERED[found.code]}, at {where}.", advice=advice)
    if found.shift:
        sentence = f"{opening}: a very unequal start reads {difference(found)}."
        return Description(sentence, found.test._asdict(), advice)
    sentence = f"Equal and very unequal starts give the same readings {agreement(found)}."
    return Description(sentence, found.test._asdict())


def of_replicas(result: TestResult[ChiSquare], evidence: Evidence) -> Description:
    test, size = result.detail, result.size or 0
    if result.outcome is Outcome.NOT_MADE:
        return untested("replica agreement", "no point has two sound replicas")
    if result.outcome is Outcome.DUPLICATE:
        sentence = (
            "With one replica from each start, replica agreement is the same comparison as start "
            "independence, and no second finding; a third replica would test the error bars alone."
        )
    elif result.outcome is Outcome.HOLDS:
        sentence = (
            f"The replicas agree within their error bars, and a scatter {percent(size)} wider "
            f"would have been found ({test})."
        )
    else:
        sentence = (
            f"Replicas from the same start differ by {size + 1:.3g} times their error bars, so "
            f"these are too small ({test})."
        )
    advice = "ask for a tighter precision, which runs for longer, and add replicas"
    return Description(sentence, test._asdict(), advice)


def of_exact_answer(result: exact_answer.ExactResult, evidence: Evidence) -> Description:
    found, every, size = result.detail, evidence.every, percent(result.size or 0)
    if result.outcome is Outcome.NOTHING_TO_COMPARE:
        return Description("No exact answer is known to compare with.")
    if found is None:
        return untested("exact answer", "no sound point has one")
    assert evidence.run and evidence.run.exact
    exact, numbers = evidence.run.exact, found.test._asdict()
    if isinstance(found, exact_answer.Agreement):
        allowing = "finite N and the constant" if exact.shifted else "finite N"
        sentence = (
            f"The readings and S match the exact answer at {counted(found.points, 'point')}, "
            f"allowing for {allowing}, where a gap of {size} would have been found "
            f"(p = {result.p_value:.2g})."
        )
        return Description(sentence, numbers)
    where = describe(every.totals[found.point])
    if isinstance(found, exact_answer.EntropyGap):
        sentence = (
            f"The readings are those of the exact answer, but S is not: it is {size} and over "
            f"{found.errors:.0f} standard errors off at {where}."
        )
        return Description(sentence, numbers, "add points where the values change fastest")
    read, known = every.values[found.point, found.good], exact.values[found.point, found.good]
    # With a fitted constant, both levels rest on it, and only their gap does not.
    gap = f"off by {read - known:.3g}" if exact.shifted else f"{read:.5g} for {known:.5g}"
    sentence = (
        f"The readings are not those of the exact answer: {value_name(found.good)} is {gap} at "
        f"{where}, a gap of {size} ({found.test})."
    )
    advice = "take S_exact in place of S, as the economy may be stuck, or use more agents"
    return Description(sentence, numbers, advice)
