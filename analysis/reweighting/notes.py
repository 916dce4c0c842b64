"""What the output of a reweighted result says of the convention that its figures rest on."""

from analysis.outcomes import Verdict
from analysis.result import Analysis
from analysis.reweighting.convention import convention_of
from analysis.reweighting.levels import tilts_entropy
from analysis.summary import Numbers
from analysis.words import listed, p_figure, percent, with_error


def _power(power: Numbers) -> str:
    if power["fits"] is None:
        return "none is fixed: holdings take too few values"
    if power["p_value"] == 0:  # the fit ran off without end, so there was nothing to test
        return f"none fits: off by {percent(power['size'])}"
    if not power["fits"]:
        return f"none fits: off by {percent(power['size'])}, p {p_figure(power['p_value'])}"
    return f"exponent {with_error(power['exponent'], power['exponent_err'])}"


def powers(result: Analysis) -> list[tuple[str, str]]:
    """The power law that is nearest to each good's utility, as a label and a figure."""
    found = convention_of(result.summary).powers
    return [(f"Power law of {good}", _power(power)) for good, power in found.items()]


def floors(result: Analysis) -> list[tuple[str, str]]:
    """Each floor that the holdings show above the stated one, as a label and a figure."""
    found = convention_of(result.summary).floors
    return [(f"Floor of {good}", f"{x:.4g}, as the holdings show") for good, x in found.items()]


def why_no_entropy(result: Analysis) -> str:
    """Say why S is left blank, if it is."""
    withheld = tilts_entropy(convention_of(result.summary).arbitrary, result.readings)
    return "S rests on an arbitrary constant" if withheld else ""


def caption(result: Analysis) -> str:
    """The sentence to add to the caption of a figure that depends on the constant."""
    convention = convention_of(result.summary)
    if convention.arbitrary:
        return f" What rests on an arbitrary constant is left out, as {convention.why_arbitrary}."
    return " It rests on the convention for the constant."


def cautions(result: Analysis) -> list[str]:
    """The notes on what reweighted figures rest on."""
    found = convention_of(result.summary)
    if not found.powers:
        return []
    supported, notes = result.verdict is Verdict.SUPPORTED, []
    if not supported:
        notes.append(
            "Without support, reweighted values and S may be wrong by far more than their errors. "
            "Do not quote them. The distributions of holdings are not affected."
        )
    goods = found.arbitrary
    if goods:
        notes.append(
            f"Holdings fix the value of {listed(goods)} only up to a constant, which is arbitrary "
            f"as {found.why_arbitrary}. So all that rests on it is left blank. The columns "
            "_difference in readings.csv are free of it, as is contact between copies of this "
            "economy."
        )
    if supported and len(goods) < len(found.powers):
        notes.append(
            "Holdings fix each good's value only up to a constant. It is set by a convention: the "
            "agents' utility is taken to be as near as it can be to a power of what they hold. Say "
            "so if you quote S, a value, a temperature, a price, or contact with another economy. "
            "Differences of values, the curvature of S and contact between copies of this economy "
            "need no convention."
        )
    if supported and found.by_agent:
        notes.append(
            "The agents differ, so each was followed by itself. The result is that of this one set "
            "of agents, and its errors leave out any chance in how their traits were drawn."
        )
    return notes
