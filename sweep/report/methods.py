"""A paragraph of methods, for the user to adapt for a paper."""

from actors.economies.base import Mixing
from analysis.estimators.chi_square import LEVEL
from analysis.outcomes import Outcome
from analysis.result import goods_of
from analysis.summary import Summary
from analysis.words import counted, listed, percent
from sweep import plugins
from sweep.methods import is_reweighted
from sweep.results.result import Result
from sweep.spec.schema import Spec, configuration_of

_CITED = (
    "The method is that of Y. Luo, R. S. MacKay and N. Chater, “Towards macroeconomic "
    "analysis without microfoundations: Measuring the entropy of simulated exchange economies”"
    ", arXiv:2603.10155 (2026)."
)
_FIT = (
    "The entropy S was fitted to the integrals of the values along the edges of the grid, by "
    "weighted least squares. Its errors include those of the integration."
)
_REVEALED = (
    "Reweighting assumes that agents meet outsiders by their revealed utility. It fixes each value "
    "only up to a constant, which was set by taking that utility to be nearest to a power law."
)
_STATED = "The readings assume that agents meet outsiders by their stated utilities."
_MIXED: dict[str, str] = {
    Mixing.THROUGHOUT: "Spells of unrestricted trade alternated with the economy's own.",
    Mixing.AT_FIRST: "Unrestricted trade mixed the economy before its burn-in.",
    Mixing.WIDENED: "Unrestricted trade mixed the economy before its burn-in. Spells in wider "
    "price bands spread its wealth during the burn-in and the reading, and it was sampled in its "
    "own bands.",
}
_MADE = (Outcome.HOLDS, Outcome.FAILS, Outcome.INCONCLUSIVE, Outcome.NOT_JUDGED)


def _grid(result: Result) -> str:
    totals = result.readings.filter(goods_of(result))
    ranges = [
        f"{name} from {x.min():g} to {x.max():g}" if x.nunique() > 1 else f"{name} = {x.min():g}"
        for name, x in totals.items()
    ]
    return f"{counted(len(totals), 'set')} of totals ({', '.join(ranges)})"


def _measured(result: Result, spec: Spec) -> list[str]:
    run, starts = spec.run, "equal and from very unequal holdings" if spec.run.replicas > 1 else ""
    model = f" of {spec.economy.described}" if spec.economy.described else ""
    sentences = [
        f"We simulated {result.summary['agents']} agents{model} at {_grid(result)}, with "
        f"{counted(run.replicas, 'replica')} at each, started from {starts or 'equal holdings'} "
        f"(seed {run.seed}).",
        "After a burn-in, each was sampled until the standard error of each value, allowing for "
        f"autocorrelation and over all replicas, was about {percent(run.precision)} or less.",
        spec.meter.described.format(**dict(spec.meter)),
    ]
    if spec.refine:
        sentences.append(
            "The grid was refined by bisection, where distributions did not overlap or the error "
            "of integration outweighed the noise."
        )
    if run.tolerance:
        sentences.append(
            "Readings were added in rounds, for the tests that could not yet rule out a departure "
            f"of {percent(run.tolerance)}. In this group sequential design, look k was made at the "
            f"level {LEVEL:g} / (k (k + 1))."
        )
    return sentences


def _given(result: Result) -> list[str]:
    if result.summary["recorded"] is None:
        return [f"We analysed a table of values, read elsewhere at {_grid(result)}."]
    return [
        f"We analysed recorded holdings of {result.summary['agents']} agents at {_grid(result)}, "
        "less a burn-in that was found by the marginal standard error rule.",
        plugins.reweighting.Reweighting.described,
    ]


def _tested(result: Result) -> list[str]:
    def named(*outcomes: Outcome) -> list[str]:
        return [name for name, test in result.tests.items() if test.outcome in outcomes]

    made, moot = named(*_MADE), named(Outcome.BY_CONSTRUCTION)
    unmade, sentences = named(Outcome.NOT_MADE, Outcome.DUPLICATE), []
    if made:
        sentences.append(f"We tested {listed(made)}, each at the level {LEVEL:g}.")
    if moot:
        sentences.append(f"By construction, {listed(moot)} could not fail, so gave no evidence.")
    if unmade:
        sentences.append(f"We could not test {listed(unmade)}.")
    return sentences


def _assumed(result: Result) -> list[str]:
    summary, sentences = result.summary, []
    if is_reweighted(summary):
        sentences.append(_REVEALED)
    elif result.spec and result.spec.meter.by_utilities:
        sentences.append(_STATED)
    if summary["exempt_meter"]:
        sentences.append("The meter was exempt from the agents' price bands.")
    elif result.spec and result.spec.meter.obeys_bands(configuration_of(result.spec)):
        sentences.append("The agents' price bands held in their encounters with the meter.")
    if summary["mixing"] in _MIXED:
        sentences.append(_MIXED[summary["mixing"]])
    return sentences


def software(summary: Summary) -> list[str]:
    used = []
    for versions in summary["versions"]:
        rest = [f"{k} {x}" for k, x in versions.items() if k not in ("entropy-sweep", "simulator")]
        used.append(f"entropy-sweep {versions['entropy-sweep']} ({', '.join(rest)})")
    return [f"We used {listed(list(dict.fromkeys(used)) or ['entropy-sweep'])}.", _CITED]


def how_measured(result: Result) -> list[str]:
    measured = _measured(result, result.spec) if result.spec else _given(result)
    return [*measured, _FIT, *_assumed(result), *_tested(result)]


def of_result(result: Result) -> str:
    summary, word = result.summary, f"{result.summary['verdict'].capitalize()}: "
    found = [
        f"The theory was {summary['verdict']}: {summary['verdict_sentence'].removeprefix(word)}"
    ]
    if summary["unsound_points"]:
        left_out = counted(summary["unsound_points"], "point")
        found.insert(0, f"We left out {left_out} with no sound reading.")
    return " ".join([*how_measured(result), *found, *software(summary)])
