"""Read an economy's temperature with a reference: a large economy that follows the same rule.

The temperature is the reference's mean holding at which no money would flow between the two. In
weak contact each stays in its own steady state, so the flow is a mean over pairs of agents, one
from the snapshots of each, and nothing need be joined.

The root is found by Newton's method. The reference is really run at each total that is tried, as a
rule with a fixed stake has a scale. Every pair meets in both orders, with the same random numbers,
which cancels most of the noise of a bet.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from actors import statuses
from actors.economies.base import Economy
from actors.equilibration.burn_in import BURN_IN, equilibrate
from actors.equilibration.condensation import check_not_condensed
from actors.equilibration.series import at_rest
from actors.equilibration.timescales import SPAN, Timescales
from actors.meters.sampler import (
    HOPELESS,
    MARGIN,
    MOST_GROWTH,
    MOST_SNAPSHOT_VALUES,
    Request,
    Sample,
    Sampler,
)
from actors.rules.compiled import Side
from actors.rules.economy import RuleEconomy
from analysis.arrays import Floats
from analysis.estimators.covariance import long_run_covariance
from analysis.estimators.resampling import BatchMeans
from analysis.status import SOUND, Status, StatusCode, Unsound

COLUMN = "members"  # of the parts: see `CalibratedSampler`
# A reference of N agents differs from a large one by about 1 / N, which must be within the error.
_AGENTS_TIMES_PRECISION, _FEWEST_AGENTS, _MOST_AGENTS = 4, 2000, 200_000
_BRACKET = 0.15  # the slope of the flow is taken between totals this share above and below
# The slope is measured to this share, and taken to be no surer, as the flow may also be curved.
_SLOPE_ERROR = 0.1
_LONGEST_STRIDE = 4.0  # the factor by which one step of the search may change the total
_MOST_STRIDES = 20
_SURE = 4.0  # standard errors, by which a flow shows which way the root lies
_PILOT_ROUNDS = 48
_SPAN_ROUNDS = 256  # rounds that together outlast the slowest modes of both economies
_FEWEST_SPANS = 3  # in one alone, the error is itself so noisy that it covers too seldom
_ROUNDING = 1e-10  # the least relative error: a linear rule's flow has no noise but rounding
_SEARCH_SHARE = 1 / 4  # of the budget

NO_FLOW = Status(
    StatusCode.FROZEN,
    "no flow of money with the reference depends on how rich that is, so there is no temperature",
    "give the rule a term that moves money from rich to poor on average, as a fair bet does not",
)
NO_ROOT = Status(
    StatusCode.DRAINED,
    "money flows the same way however much or little the reference holds",
    "choose a reference that is more like the economy",
)


class Member(NamedTuple):
    """A running economy of the rule, in its steady state."""

    economy: RuleEconomy
    times: Timescales

    @property
    def mean(self) -> float:
        return float(self.economy.holdings.mean())

    @property
    def spread(self) -> float:
        """The standard deviation of the holdings, over their mean."""
        return float(self.economy.holdings.std()) / self.mean


class Estimate(NamedTuple):
    value: float
    error: float


def _mean_of(series: Floats) -> Estimate:
    variance = long_run_covariance(series[:, None])[0, 0] / len(series)
    return Estimate(float(series.mean()), math.sqrt(variance))


class Reference:
    """A large economy of one kind of member, whose total can be changed."""

    def __init__(
        self, economy: RuleEconomy, name: str, seed: np.random.SeedSequence, request: Request
    ) -> None:
        self.economy, self._name, self._seed, self._request = economy, name, seed, request
        self.spent = 0  # encounters before its last burn-in
        self._member: Member | None = None
        self._timed_at = math.nan  # the mean holding at which its times were found

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except Unsound as why:
            cause = f"in {self._name}, {why.status.cause}"
            advice = "choose a reference that has a steady state, and reaches it sooner"
            raise Unsound(Status(why.status.code, cause, advice)) from None

    def at(self, mean: float) -> Member:
        """Bring it to its steady state at about this mean holding."""
        economy, population = self.economy, self.economy.population
        unit = float(population.units[0])
        total = mean * population.agents
        totals = np.array([max(round(total / unit), 1) * unit if unit else total])
        if self._member is None:
            economy.start(population.shared_out(totals), self._seed)
        else:
            economy.holdings[:] = population.shared_out(totals, economy.holdings)
        with self._blamed():
            if self._member and abs(math.log(mean / self._timed_at)) < math.log(2):
                economy.trade(math.ceil(BURN_IN * self._member.times.autocorrelation))
            else:
                self.spent += economy.encounters
                times = equilibrate(economy, self._request.precision, self._request.budget)
                self._member, self._timed_at = Member(economy, times), mean
        return self._member

    def check_steady(self, before: Floats) -> None:
        """Raise Unsound if it has drifted or condensed since it held this."""
        with self._blamed():
            status = self.economy.drift(before, lambda: before[None])
            if status:
                raise Unsound(status)
            check_not_condensed(self.economy, before, last=False)


class ReferenceSampler(Sampler):
    """This reads the temperature by the first of the `references`, each a row of traits."""

    economy: RuleEconomy

    def __init__(self, economy: Economy, request: Request, *, references: list[Floats]) -> None:
        super().__init__(economy, request)
        self._request, self._traits = request, references
        self._opened: list[Reference] = []
        self._meetings = 0

    @property
    def spent(self) -> int:
        of_references = sum(one.spent + one.economy.encounters for one in self._opened)
        return self.economy.encounters + of_references + self._meetings

    def read(self, seed: np.random.SeedSequence, times: Timescales) -> Sample:
        self._seed = seed
        subject = Member(self.economy, times)
        temperature = self._rest(subject, self._open(0), self.precision)[0]
        return _sample_of(temperature)

    def _open(self, number: int) -> Reference:
        """Its agents are a whole multiple of the economy's, so that all of those count alike."""
        agents = len(self.economy.holdings)
        wanted = np.clip(_AGENTS_TIMES_PRECISION / self.precision, _FEWEST_AGENTS, _MOST_AGENTS)
        count = math.ceil(wanted / agents) * agents
        economy = self.economy.configuration.member(self._traits[number], count).open()
        seed = self._seed.spawn(1)[0]
        self._opened.append(Reference(economy, f"meter.references.{number}", seed, self._request))
        return self._opened[-1]

    def _flows(self, subject: Member, reference: Member, rounds: int) -> Floats:
        """Return, for each round, the mean gain of a reference's agent from one of the subject's.

        The rounds are spaced so that a span of them outlasts the slowest modes of both.
        """
        members, size = (subject, reference), len(reference.economy.holdings)
        average = np.array([(subject.mean + reference.mean) / 2])
        most, flows = max(1, MOST_SNAPSHOT_VALUES // size), []
        for done in range(0, rounds, most):
            count, sides = min(most, rounds - done), []
            for economy, times in members:
                length = max(times.span, SPAN * times.autocorrelation)
                spacing = math.ceil(max(economy.pace.step / 2, length / _SPAN_ROUNDS))
                agents = (np.arange(size, dtype=np.uint32) % np.uint32(len(economy.holdings)))[None]
                held = economy.snapshots(count, spacing)
                sides.append(Side(held, economy.configuration.traits, agents))
            seed, meetings = self._seed.spawn(1)[0], self.economy.meetings
            as_second, as_first = (
                meetings.hold(a, b, count, average, np.random.Generator(np.random.SFC64(seed)))
                for a, b in (sides, sides[::-1])
            )
            flows.append((as_first - as_second) / (2 * size))
        self._meetings += 2 * rounds * size
        return np.concatenate(flows)

    def _bracket(
        self, subject: Member, reference: Reference, mean: float, rounds: int
    ) -> tuple[Estimate, Estimate]:
        """Return the flow near this mean holding of the reference, and its slope there."""
        ends = []
        for share in (1 - _BRACKET, 1 + _BRACKET):
            member = reference.at(share * mean)
            ends.append((member.mean, _mean_of(self._flows(subject, member, rounds))))
        (low, below), (high, above) = ends
        error = math.hypot(below.error, above.error)
        if high == low:  # it is down to its last whole unit
            raise Unsound(NO_ROOT)
        flow = Estimate((below.value + above.value) / 2, error / 2)
        return flow, Estimate((above.value - below.value) / (high - low), error / (high - low))

    def _search(self, subject: Member, reference: Reference) -> tuple[float, float]:
        """Find a mean holding of the reference near which no money flows, and the slope there."""
        mean, rounds, strides = subject.mean, _PILOT_ROUNDS, 0
        limit = self.spent + _SEARCH_SHARE * self.budget
        while strides < _MOST_STRIDES:
            flow, slope = self._bracket(subject, reference, mean, rounds)
            rounding = 1e-12 * mean
            if abs(flow.value) + flow.error + mean * abs(slope.value) < rounding:
                raise Unsound(NO_FLOW)
            falls = -slope.value > _SURE * slope.error + rounding / mean
            step = -flow.value / slope.value if falls else math.copysign(math.inf, flow.value)
            if abs(step) < _BRACKET * mean and slope.error < -_SLOPE_ERROR * slope.value:
                return mean + step, slope.value
            if abs(step) >= _BRACKET * mean and abs(flow.value) > _SURE * flow.error:
                mean = float(np.clip(mean + step, mean / _LONGEST_STRIDE, mean * _LONGEST_STRIDE))
                strides += 1
            else:
                rounds *= 4
            if self.spent > limit:
                if falls or abs(flow.value) > _SURE * flow.error:
                    raise Unsound(statuses.over_budget(4 * self.budget, simulated=False))
                raise Unsound(NO_FLOW._replace(advice=f"raise run.budget, or {NO_FLOW.advice}"))
        raise Unsound(NO_ROOT)

    def _rest(
        self, subject: Member, reference: Reference, precision: float
    ) -> tuple[Estimate, float]:
        """Return the reference's mean holding at which no money flows, and the flow's slope."""
        mean, slope = self._search(subject, reference)
        while True:
            member = reference.at(mean)
            before = reference.economy.holdings.copy()
            root = self._root_near(subject, member, slope, precision)
            reference.check_steady(before)
            if _SLOPE_ERROR * abs(root.value - member.mean) <= precision * root.value / 2:
                return root, slope
            mean = float(np.clip(root.value, mean / _LONGEST_STRIDE, mean * _LONGEST_STRIDE))
            if self.spent >= self.budget:
                raise Unsound(statuses.over_budget(2 * self.spent, simulated=False))

    def _root_near(
        self, subject: Member, reference: Member, slope: float, precision: float
    ) -> Estimate:
        """Sample the flow until the root is known to this precision, or is seen to lie too far off.

        The error is that of one series, which holds the noise of both economies and of the rule.
        """
        series, rounds, wanted = BatchMeans(), 0, _FEWEST_SPANS * _SPAN_ROUNDS
        while True:
            spent = self.spent
            flows = self._flows(subject, reference, wanted - rounds)
            cost, rounds = (self.spent - spent) / len(flows), wanted
            series.add(reference.mean - flows[:, None] / slope)
            rest, growth = at_rest(series, rounds), 2.0
            if rest:
                root, noise = float(rest.totals[0]), float(rest.errors[0])
                offset = abs(root - reference.mean)
                error = math.hypot(noise, _SLOPE_ERROR * offset)
                too_far = _SLOPE_ERROR * (offset - noise) > precision * abs(root) / 2
                if error <= precision * root or too_far:
                    return Estimate(root, error)
                growth = max(MARGIN * (error / (precision * root)) ** 2, 1.25)
            needed = self.spent + cost * rounds * (growth - 1)
            if self.spent >= self.budget or not needed < HOPELESS * self.budget:
                raise Unsound(
                    statuses.over_budget(needed, simulated=False)
                    if rest
                    else statuses.UNSTEADY_FLOW
                )
            affordable = rounds + math.ceil((self.budget - self.spent) / cost)
            wanted = min(math.ceil(rounds * min(growth, MOST_GROWTH)), affordable)


class CalibratedSampler(ReferenceSampler):
    """Reads the economy with the reference of this `number`, and then that one with the first.

    If the zeroth law holds, this gives the same temperature as the first alone. The reading also
    keeps, for the economy and those two references at rest, a row of its mean holding and its
    `Member.spread`, which show whether the three are really different.
    """

    def __init__(
        self, economy: Economy, request: Request, *, references: list[Floats], number: int
    ) -> None:
        super().__init__(economy, request, references=references)
        self._number = number

    def read(self, seed: np.random.SeedSequence, times: Timescales) -> Sample:
        self._seed, precision = seed, self.precision / math.sqrt(2)
        subject, first, second = (
            Member(self.economy, times),
            self._open(0),
            self._open(self._number),
        )
        held, _ = self._rest(subject, second, precision)
        between = second.at(held.value)
        found, slope = self._rest(between, first, precision)
        members = subject, first.at(found.value), between
        described = np.array([(one.mean, one.spread) for one in members])

        # The first stage's error moves the temperature by as much as that follows the second's
        # holding. The flow is the same from either side, so its other slope gives that.
        lag = held.value - between.mean
        _, other_slope = self._bracket(members[1], second, held.value, _SPAN_ROUNDS)
        follows = other_slope.value / slope
        temperature = found.value + follows * lag
        error = math.hypot(found.error, follows * held.error)
        return _sample_of(Estimate(temperature, error))._replace(kept={COLUMN: described.tobytes()})


def _sample_of(temperature: Estimate) -> Sample:
    beta = 1 / temperature.value
    variance = (max(temperature.error * beta, _ROUNDING) * beta) ** 2
    return Sample(SOUND, np.array([beta]), np.array([[variance]]), np.zeros(1))
