"""Try a model before any work starts: find its faults, and the files that it reads."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from actors.code.bundle import Code
from actors.code.proxy import Proxy, Survey
from actors.economies.base import Capacity, Configuration
from actors.economies.model.running import Frozen, Model, Running, encounters_per_step
from actors.processes import fresh, pool
from actors.processes.crashes import Crashed, Stuck
from analysis.arrays import Floats

_SWEEPS = 2  # encounters for each agent
_MOST_STEPS = 5000
# Rows are taken to change places if, at nearly every try, one step moves a fortune whole to another
# row. A split at random does that to every good at under a tenth of the tries.
_TRIES, _EXCUSED, _WHOLE = 8, 2, 10
_PATIENCE, _BRIEFEST = 10, 0.2  # a step is stuck after so many whole trials, of at least this long

log = logging.getLogger("sweep")


class TrialFindings(NamedTuple):
    whole: tuple[bool, ...]  # which goods it trades in whole units
    reseeded: bool  # whether its trade follows a seed that it is given after it has been made
    fortunes: bool  # whether it can be started with a great fortune in one agent's hands


def _moved_whole_units(before: Floats, after: Floats) -> np.ndarray:
    """For each good, whether it moved, and only ever by whole numbers."""
    moved = after - before
    return np.all([(np.abs(moved - moved.round()) < 1e-9).all(0), moved.round().any(0)], axis=0)


@contextmanager
def _faults_named(model: Model) -> Iterator[None]:
    try:
        yield
    except (ValueError, Stuck, Crashed) as error:
        raise ValueError(f"economy.model: {error}") from None
    except KeyboardInterrupt:
        raise KeyboardInterrupt(f"trying {model.code.reference}") from None


def count_agents(model: Model) -> int:
    """Those of a model that makes its own."""
    given = model.recipe, np.random.SeedSequence(0)
    with _faults_named(model):
        return Survey(model.code, model.proxy).first(lambda proxy: proxy.call("count", *given))


class Trial:
    def __init__(self, configuration: Configuration, model: Model) -> None:
        self._configuration, self._model = configuration, model
        self._population = configuration.population
        self._floors = self._population.floor_of
        self._survey = Survey(model.code, model.proxy)

    def _run(self, start: Floats, seed: int, proxy: Proxy, must_move: bool = False) -> Floats:
        """The holdings after a short run."""
        try:
            running = Running(proxy, self._model, start, self._floors, np.random.SeedSequence(seed))
            steps = _SWEEPS * len(start) / encounters_per_step(running)
            running.advance([int(min(steps, _MOST_STEPS)) + 1])
        except Frozen as frozen:
            if self._model.warmup > running.steps:  # it may only begin to trade after that
                running.advance([self._model.warmup])
            elif frozen.wholly and must_move:
                raise ValueError("; ".join(frozen.message)) from None
        return running.holdings

    def _moves_a_fortune(self, totals: Floats, seed: int, proxy: Proxy) -> bool:
        rich, shares = seed * self._population.agents // _TRIES, np.ones(self._floors.shape)
        shares[rich] = _WHOLE * self._population.agents
        start = self._population.shared_out(totals, self._floors + shares)
        running = Running(proxy, self._model, start, self._floors, np.random.SeedSequence(seed))
        held = running.advance([1])[0] - self._floors
        return bool((held.max(axis=0) > _WHOLE * np.maximum(held[rich], np.median(held, 0))).all())

    def _loses_its_rows(self, totals: Floats, attempt: Callable[..., Any]) -> bool:
        excused = 0
        for seed in range(_TRIES):
            try:
                excused += not attempt(partial(self._moves_a_fortune, totals, seed))
            except ValueError:  # no reading starts from so great a fortune
                return False
            if excused > _EXCUSED:
                return False
        return True

    def _takes_a_fortune(self, totals: Floats, seconds: float) -> bool:
        """A model with a cap may refuse one, or look for ever for a split that is allowed."""
        hurried = self._model._replace(step_seconds=min(seconds, self._model.step_seconds))
        trial, shares = Trial(self._configuration, hurried), np.ones(self._floors.shape)
        shares[0] = self._population.agents
        start = self._population.shared_out(totals, self._floors + shares)
        with suppress(ValueError, Stuck, Crashed):
            trial._survey.first(partial(trial._run, start, 0))
            return True
        return False

    def _mild_shares(self) -> Floats:
        """For a model of which nothing says how much its agents can hold."""
        return self._floors + 1 + np.random.default_rng(0).random(self._floors.shape)

    def findings(self, totals: Floats) -> TrialFindings:
        """At the first row of totals, but for a fortune, which is of the last."""
        start = self._population.shared_out(totals[0], self._mild_shares())
        start = np.diff(np.ceil(start.cumsum(axis=0) - 1e-9), axis=0, prepend=0)
        with _faults_named(self._model):
            first, began = self._survey.first(partial(self._run, start, 0)), time.perf_counter()
            second = self._survey.attempt(partial(self._run, start, 1))
            patience = _PATIENCE * max(time.perf_counter() - began, _BRIEFEST)
            whole = _moved_whole_units(start, first)
            # Coins would take an age to spend a fortune.
            unknown = self._configuration.capacity is not Capacity.STATED and not whole.any()
            fortunes = unknown and self._takes_a_fortune(totals[-1], patience)
        return TrialFindings(tuple(whole.tolist()), not np.array_equal(first, second), fortunes)

    def _warnings(self, totals: Floats, server: fresh.ForkServer | None) -> list[str]:
        """Raises ValueError for any fault."""
        shared_out, survey, warnings = self._population.shared_out, self._survey, []
        stated = self._configuration.capacity is Capacity.STATED
        wide = self._floors + np.random.default_rng(0).exponential(size=self._floors.shape) ** 2
        start = shared_out(totals[0], (wide if stated else self._mild_shares()) + 0.01)
        first = survey.first(partial(unequal := partial(self._run, start), 0, must_move=True))
        if stated and _moved_whole_units(start, first).any():
            warnings.append(
                "moves whole units, which the meter's agents do not, so it reads them and not the "
                'model; use meter.method = "reweighting"'
            )

        def attempt(work: Callable[[Proxy], Any], copy: bool = False) -> Any:
            return survey.attempt(work, copy=copy, server=server)

        attempt(partial(self._run, shared_out(totals[-1]), 0))  # it may have no cause to trade
        if np.array_equal(first, attempt(partial(unequal, 1))):
            warnings.append(
                "runs the same under two seeds, so its replicas are not independent and its errors "
                "may be too small; do not let it seed its own generator"
            )
        if not self._configuration.preferences.alike and self._loses_its_rows(totals[0], attempt):
            warnings.append(
                "seems to shuffle the rows of its holdings, which mixes up agents who differ and "
                "makes the readings wrong; give each agent the same row at every step"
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
        """From unequal shares of the first row of totals, and from equal shares of the last.

        Gives the model's code, with the files that it reads.
        """
        # Only the first try is in another server, where objects lie at other addresses.
        with _faults_named(self._model), pool.lent(fresh.ForkServer) as server:
            warnings = self._warnings(totals, server if fresh.FORKING else None)
        for warning in warnings:
            log.warning("%s %s", self._model.code.reference, warning)
        return self._survey.code
