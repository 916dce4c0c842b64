"""A user's model as an economy that can be equilibrated and read."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from actors.code.copies import place_of
from actors.code.files import Digests
from actors.code.owners import libraries_in
from actors.code.proxy import Proxy
from actors.economies.base import (
    FRAME,
    Capacity,
    Configuration,
    Economy,
    Pace,
    Twin,
    Wording,
    insensitive_to_dynamics,
)
from actors.economies.preferences import Preferences
from actors.kernels.variates.sfc64 import BLOCK
from actors.models.economy.running import Frozen, Model, Running, Stillness, encounters_per_step
from analysis.arrays import Floats
from analysis.holdings import steady_state
from analysis.holdings.dependence import Dependence
from analysis.holdings.population import Population
from analysis.status import Status, StatusCode, Unsound

_REUSE = 16.0  # see `Pace.reuse`
_CHANGED = steady_state.CHANGED._replace(
    advice="set economy.warmup to the steps that the model needs to come to rest, if it ever does"
)


@dataclass(frozen=True, eq=False)
class ModelConfiguration(Configuration):
    """The model makes its own trades. Any preferences say only how its agents meet outsiders."""

    model: Model
    agents: Population
    stated: Preferences
    capacity: Capacity = Capacity.STATED
    grain: int = BLOCK

    wording = Wording(
        subject="this model, with the utility that is stated for it,",
        advice={
            StatusCode.CONDENSED: steady_state.TAX,
            StatusCode.DRIFTING: "set economy.warmup or raise run.budget, though it may have no "
            "steady state",
            StatusCode.INCONSISTENT: "set economy.warmup, or fix any traits that the model draws "
            "at its start",
            StatusCode.STUCK: "set economy.warmup, though it may have several steady states",
        },
        start_advice="set economy.warmup, though the model may have several steady states",
    )
    own_rules = True

    @property
    def population(self) -> Population:
        return self.agents

    @property
    def preferences(self) -> Preferences:
        return self.stated

    @cached_property
    def dependence(self) -> Dependence:
        return Dependence(list(self.population.counts), False, self.preferences.watching())

    def open(self) -> "ModelEconomy":
        return ModelEconomy(self)


class ModelEconomy(Economy):
    """This economy runs a model in a process of its own, and keeps a copy of its `holdings`."""

    configuration: ModelConfiguration

    def __init__(self, configuration: ModelConfiguration) -> None:
        super().__init__(configuration, alike=False)  # it may give its agents traits of its own
        self._model = configuration.model
        self._proxy: Proxy | None = None
        self._twin: Economy | None = None
        self._unseen: Digests = {}
        # Every snapshot then gives the meter the same mean flow.
        reusable = insensitive_to_dynamics(configuration) and configuration.preferences.alike
        reuse = _REUSE if reusable else 1.0
        self.pace = Pace(np.nan, np.nan, configuration.grain, reuse, self._model.warmup)

    def start(self, holdings: Floats, seed: np.random.SeedSequence) -> None:
        self._close()
        self.pace = self.pace._replace(step=np.nan, frame=np.nan)
        self._proxy = self._model.proxy(libraries=libraries_in(self._model.code.source))
        self._running = Running(self._proxy, self._model, holdings, self.population.floor_of, seed)
        self._running.advance([self._model.warmup])
        self.holdings[:] = self._running.holdings
        self.seed = seed

    def reset(self) -> None:
        super().reset()
        self._find_pace()

    def _find_pace(self) -> None:
        """Step the model on until it shows how many encounters a step is worth."""
        self._hold(self.holdings)
        step = encounters_per_step(self._running)
        agents = len(self.holdings)
        steps_per_frame = max(1, int(FRAME * agents / step))
        self.pace = self.pace._replace(step=step, frame=steps_per_frame * step)
        self.holdings[:] = self._running.holdings
        self._owed = 0.0
        self._stillness = Stillness(agents, step, self._running.steps)

    def _hold(self, holdings: Floats) -> None:
        if not np.array_equal(holdings, self._running.holdings):
            self._running.transfer(holdings - self._running.holdings)
        self.holdings[:] = self._running.holdings

    def _snapshots(self, count: int, spacing: int, free: bool) -> Floats:
        """No step is wasted: one that spans several runs gives each of them its snapshot."""
        if np.isnan(self.pace.step):
            self._find_pace()
        self._hold(self.holdings)
        due = self._owed + spacing / self.pace.step * np.arange(1, count + 1)
        steps = np.ceil(due).astype(int)
        taken = self._running.advance(np.diff(steps, prepend=0).tolist())
        self._stillness.look(self.holdings, taken, self._running.steps)
        self._owed = due[-1] - steps[-1]
        self.holdings[:] = taken[-1]
        self.encounters += count * spacing
        return taken

    def _trajectory(self, count: int, steps: float) -> Floats:
        self._hold(self.holdings)
        taken = self._running.advance([round(steps)] * count)
        self.holdings[:] = taken[-1]
        if not np.isnan(self.pace.step):
            self.encounters += round(count * (round(steps) * self.pace.step))
        return taken

    def drift(self, before: Floats, sample: Callable[[], Floats]) -> Status | None:
        """Its agents may share a shock, so two snapshots are not enough."""
        return _CHANGED if steady_state.changes(sample(), self.groups) else None

    def check_moving(self) -> None:
        """This steps the model on, and leaves `holdings` as they were."""
        try:
            encounters_per_step(self._running)
        except Frozen as frozen:
            raise Unsound(frozen.after(self._running.steps - frozen.steps)) from None

    def twin(self) -> Twin:
        self._twin = self._twin or self.configuration.open()
        return Twin(self._twin, self.configuration.capacity)

    def _close(self) -> None:
        proxy, self._proxy = self._proxy, None
        if proxy:
            self._unseen |= proxy.close().read
            if proxy.place != place_of(self._model.code):
                raise RuntimeError("a file of the model's was edited during the reading")

    def end(self) -> Digests:
        twins = self._twin.end() if self._twin else {}
        self._close()
        unseen, self._unseen = self._unseen, {}
        return twins | unseen
