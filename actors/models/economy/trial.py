"""Try a model before any work starts: find its faults, and the files that it reads."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from actors.code import fresh
from actors.code.bundle import Code
from actors.code.proxy import Proxy, Survey
from actors.economies.base import Capacity
from actors.models.economy.advising import advice_on, advised, home_of
from actors.models.economy.model import ModelConfiguration
from actors.models.economy.running import MOST_STEPS, Frozen, Model, Running, encounters_per_step
from actors.models.faults import name_of
from actors.processes import pool
from actors.processes.crashes import Crashed, Stuck
from analysis.arrays import Floats
from analysis.holdings.units import FINE, common_unit, in_whole_units

_SWEEPS = 2  # the encounters for each agent in a short run
_LONGEST, _GLANCE = 5000, 250  # steps: of a run, and of one that need not find any trade
# Rows are taken to change places if, at nearly every try, one step moves a fortune whole to another
# row. An even split at random does that at under a tenth of the tries, and a lopsided one may at
# nearly half. So many tries keep either from being refused.
_TRIES, _EXCUSED, _WHOLE = 24, 6, 10
_PILED = 8  # agents whose holdings go to one, if nobody had a whole unit to trade
# A run from a fortune is given up when it has taken so many times the lines of an ordinary run, of
# at least this many. Lines are the same on every machine, as seconds are not.
_PATIENCE, _FEWEST_LINES = 10, 10_000

log = logging.getLogger("sweep")


class TrialFindings(NamedTuple):
    units: tuple[float, ...]  # in which it trades each good; 0 for any amount
    reseeded: bool  # whether its trade follows a seed that it is given after it has been made
    fortunes: bool  # whether it can be started with a great fortune in one agent's hands


def _units_of(before: Floats, after: Floats) -> Floats:
    """Return the unit in which each good moved: 0 for any amount, and infinite if it did not."""
    return np.array([common_unit(moved) for moved in (after - before).T])


def _found(units: Floats) -> np.ndarray:
    return (units > 0) & np.isfinite(units)


def coarse_units(units: Floats, held: Floats) -> np.ndarray:
    """Say which units are 1 or more, or large enough beside these holdings to shape their law."""
    return _found(units) & ((units >= 1) | (units > FINE * held.mean(axis=0)))


@contextmanager
def _faults_named(model: Model) -> Iterator[None]:
    try:
        yield
    except (ValueError, Stuck, Crashed) as error:
        raise ValueError(f"economy.model: {error}") from None
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"trying {model.code.reference}") from None


def count_agents(configuration: ModelConfiguration, known: bool) -> int:
    """Count the agents that a model makes. `known` is whether the spec gives a number too."""
    model = configuration.model
    given = model.recipe, np.ones_like(configuration.population.floor_of), known
    with _faults_named(model):
        count = advised(model.code, lambda proxy: proxy.call("count", *given))
        return Survey(model.code, model.proxy).first(count)


class Trial:
    """A trial runs a model briefly from several starts, to find its faults and its habits."""

    def __init__(self, configuration: ModelConfiguration) -> None:
        model = configuration.model
        self._configuration, self._model = configuration, model
        self._population = configuration.population
        self._floors = self._population.floor_of
        self._survey = Survey(model.code, model.proxy)
        self._said: list[str] = []  # the warnings of the model's adapter

    def _traded(
        self, running: Running, proxy: Proxy, must_move: bool = False, wait: int = MOST_STEPS
    ) -> Floats:
        """Return the holdings after a short run, which may `wait` so many steps for trade."""
        try:
            steps = _SWEEPS * len(self._floors) / encounters_per_step(running, wait)
            running.advance([int(min(steps, _LONGEST)) + 1])
        except Frozen as frozen:
            if self._model.warmup > running.steps:  # it may only begin to trade after that
                running.advance([self._model.warmup])
            elif frozen.wholly and must_move:
                cause, fix = frozen.message
                fixes = ", though it ".join([fix, *proxy.call("warnings")])
                advice = advice_on(self._model.code, proxy, frozen=cause)
                raise ValueError(advice or f"{cause}; {fixes}") from None
        self._said = proxy.call("warnings")
        return running.holdings

    def _run(self, start: Floats, seed: int, proxy: Proxy, **options: Any) -> Floats:
        running = Running(proxy, self._model, start, self._floors, np.random.SeedSequence(seed))
        return self._traded(running, proxy, **options)

    def _left_alone(self, start: Floats) -> Floats:
        """Find the units in which it trades its own holdings.

        Raises ValueError if it would not trade ours.
        """
        units = 0 * start[0]

        def work(proxy: Proxy) -> None:
            nonlocal units
            try:
                seed = np.random.SeedSequence(0)
                running = Running(proxy, self._model, start, self._floors, seed, written=False)
                units = _units_of(running.holdings, self._traded(running, proxy, wait=_GLANCE))
            except ValueError:  # its own holdings need not be sound
                pass
            proxy.call("check_writing")
            proxy.call("check_set_up", tuple(home_of(self._model.code)))

        if self._model.recipe.holdings:
            try:
                with suppress(Crashed):
                    self._survey.first(work)
            except Stuck as stuck:
                raise Stuck(f"as it was tried from its own holdings, {stuck}") from None
        return np.where(np.isfinite(units), units, 0)

    def _in_units(self, totals: Floats, units: Floats, piled: int = 1) -> Floats:
        """Make a start in whole units with about these totals.

        It is mildly unequal, or with `piled` only one agent in so many has anything.
        """
        running = self._population.shared_out(totals, self._mild_shares()).cumsum(axis=0)
        rows = np.minimum(np.arange(len(running)) // piled * piled + piled, len(running)) - 1
        return np.diff(np.ceil(running[rows] / units - 1e-9), axis=0, prepend=0) * units

    def _units(self, totals: Floats, guess: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the units in which it trades, a start in those or in whole numbers, and its end.

        A unit counts only if a start in whole units stays in them. One run cannot show that, as
        halving seems at first to keep to some power of 2.
        """

        def run(
            units: Floats, piled: int = 1, first: bool = False, **options: Any
        ) -> tuple[Floats, Floats, Floats]:
            start = self._in_units(totals, units, piled)
            work = partial(self._run, start, 0, **options)
            end = self._survey.first(advised(self._model.code, work) if first else work)
            return _units_of(start, end), start, end

        def kept(moved: Floats, units: Floats) -> np.ndarray:
            return _found(moved) & in_whole_units(np.where(_found(moved), moved, 0), units)

        moved, start, end = run(guess, first=True)
        if np.isinf(moved).all():
            with suppress(ValueError):
                moved, start, end = run(guess, _PILED, wait=_GLANCE)
        units = np.where(kept(moved, guess), guess, 0.0)
        better = np.where(_found(moved), moved, guess)
        if (better != guess).any():
            with suppress(ValueError):
                units = np.where(kept(run(better)[0], better), better, units)
        return units, start, end

    def _moves_a_fortune(self, totals: Floats, seed: int, proxy: Proxy) -> bool:
        rich = seed * self._population.agents // _TRIES
        shares = np.ones(self._floors.shape)
        shares[rich] = _WHOLE * self._population.agents
        start = self._population.shared_out(totals, self._floors + shares)
        running = Running(proxy, self._model, start, self._floors, np.random.SeedSequence(seed))
        held = running.advance([1])[0] - self._floors
        return bool((held.max(axis=0) > _WHOLE * np.maximum(held[rich], np.median(held, 0))).all())

    def _loses_its_rows(self, totals: Floats, attempt: Callable[..., Any]) -> bool:
        excused = 0
        for seed in range(_TRIES):
            try:
                if not attempt(partial(self._moves_a_fortune, totals, seed)):
                    excused += 1
            except ValueError:  # no reading starts from so great a fortune
                return False
            if excused > _EXCUSED:
                return False
        return True

    def _lines_from(self, start: Floats, most: float, proxy: Proxy) -> int:
        """Count the lines of its own that the model runs in a short run. Over `most` is a fault."""
        proxy.call("count_lines", most)
        self._run(start, 0, proxy)
        return proxy.call("lines_run")

    def _takes_a_fortune(self, totals: Floats, ordinary: Floats) -> bool:
        """Whether the model runs from a start in which one agent has half of everything.

        A model with a cap may refuse that, or look for ever for a split that is allowed.
        """
        survey = Survey(self._survey.code, self._model.proxy)
        shares = np.ones(self._floors.shape)
        shares[0] = self._population.agents
        start = self._population.shared_out(totals, self._floors + shares)
        lines = survey.attempt(partial(self._lines_from, ordinary, math.inf))
        try:
            survey.attempt(partial(self._lines_from, start, _PATIENCE * max(lines, _FEWEST_LINES)))
        except (ValueError, Crashed):
            return False
        except Stuck as stuck:
            raise Stuck(
                f"with half of everything in one agent's hands, {stuck}, or have it raise an error "
                "for holdings that it cannot trade"
            ) from None
        return True

    def _mild_shares(self) -> Floats:
        """Return mildly unequal shares, for when nothing says how much the agents can hold."""
        return self._floors + 1 + np.random.default_rng(0).random(self._floors.shape)

    def findings(self, totals: Floats, stated: bool) -> TrialFindings:
        """Find the model's units, whether it follows a new seed, and whether it takes a fortune.

        It is tried at the first row of totals, but for the fortune, which is tried at the last.
        If the population's units are `stated`, the model must keep to them.
        """
        given = self._population.units
        metered = self._configuration.capacity is Capacity.STATED
        with _faults_named(self._model):
            own = self._left_alone(self._in_units(totals[0], self._population.measure))
            guess = self._population.measure if stated else np.where(own, own, 1.0)
            units, start, first = self._units(totals[0], guess)
            for good in np.flatnonzero(stated & ~in_whole_units(first - start, given).all(axis=0)):
                raise ValueError(
                    f"it moved {name_of(int(good))} by amounts that are not whole units of "
                    f"{given[good]:g}; remove economy.unit"
                )
            if np.array_equal(start, first):  # `check` will say so, unless another start moves
                return TrialFindings(tuple(units.tolist()), False, False)
            second = self._survey.attempt(partial(self._run, start, 1))
            coarse = coarse_units(units, start)
            # Coins would take an age to spend a fortune.
            fortunes = not (metered or coarse.any()) and self._takes_a_fortune(totals[-1], start)
        if metered:
            units = units * coarse
        reseeded = not np.array_equal(first, second)
        return TrialFindings(tuple(units.tolist()), reseeded, fortunes)

    def _warnings(self, totals: Floats, server: fresh.ForkServer | None) -> list[str]:
        """Try the model and return any warnings about it. Raise ValueError for any fault."""
        shared_out, survey = self._population.shared_out, self._survey
        stated = self._configuration.capacity is Capacity.STATED
        wide = self._floors + np.random.default_rng(0).exponential(size=self._floors.shape) ** 2
        start = shared_out(totals[0], (wide if stated else self._mild_shares()) + 0.01)
        unequal = partial(self._run, start)
        first = survey.first(advised(self._model.code, partial(unequal, 0, must_move=True)))
        warnings = list(self._said)
        if stated and coarse_units(_units_of(start, first), start).any():
            raise ValueError(
                "it moves whole units, which a meter's agents do not, so a meter would read them "
                'and not the model; use meter.method = "reweighting"'
            )

        def attempt(work: Callable[[Proxy], Any], copy: bool = False) -> Any:
            return survey.attempt(work, copy=copy, server=server)

        attempt(partial(self._run, shared_out(totals[-1]), 0))  # it may have no cause to trade
        if np.array_equal(first, attempt(partial(unequal, 1))):
            raise ValueError(
                "it runs the same under two seeds, so its replicas would not be independent; let "
                "it trade by chance, and do not let it seed its own generator"
            )
        if not self._configuration.preferences.alike and self._loses_its_rows(totals[0], attempt):
            raise ValueError(
                "it seems to shuffle the rows of its holdings, which mixes up agents who differ; "
                "give each agent the same row at every step"
            )
        try:
            carried, why = attempt(partial(unequal, 0), copy=True), "runs differently"
        except ValueError as error:
            carried, why = None, f"fails ({str(error).rpartition(';')[0]})"
        if carried is None or not np.array_equal(first, carried):
            if carried is None or np.array_equal(first, attempt(partial(unequal, 0))):
                raise ValueError(
                    f"with only the files that it was seen to read, it {why}; list what else it "
                    'needs, as in files = ["data"]'
                )
            warnings.append(
                "does not repeat under one seed, so its readings will differ from run to run; take "
                "every random number from its rng, and do not loop over sets of objects"
            )
        return warnings

    def check(self, totals: Floats) -> Code:
        """Check the model for faults, and return its code with the files that it reads.

        It is run from unequal shares of the first row of totals, and from equal shares of the last.
        """
        # Only the first try is in another server, where objects lie at other addresses.
        with _faults_named(self._model), pool.lent(fresh.ForkServer) as server:
            warnings = self._warnings(totals, server if fresh.FORKING else None)
        for warning in warnings:
            log.warning("%s %s", self._model.code.reference, warning)
        return self._survey.code
