"""A user's model as an economy that can be equilibrated and read."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from actors.code.bundle import Code
from actors.code.copies import place_of
from actors.code.files import Digests
from actors.code.owners import libraries_in
from actors.code.proxy import Proxy
from actors.economies.base import FRAME, Capacity, Configuration, Economy
from actors.economies.preferences import Preferences
from actors.models.economy.running import Frozen, Model, Running, Stillness, encounters_per_step
from actors.models.economy.trial import Trial
from analysis.arrays import Floats
from analysis.holdings import steady_state
from analysis.holdings.dependence import Dependence
from analysis.holdings.population import GroupRows, Population
from analysis.status import Advice, Status, StatusCode, Unsound

_REUSE = 16.0
_CENSUS_HOLDINGS, _FEWEST_SNAPSHOTS = 2_000_000, 16  # its steps are dear beside any census
_CHANGED = steady_state.CHANGED._replace(
    advice="set economy.warmup to the steps that the model needs to come to rest, if it ever does"
)


@dataclass(frozen=True, eq=False)
class ModelConfiguration(Configuration):
    """The model makes its own trades. Any preferences say only how its agents meet outsiders."""

    model: Model
    agents: Population
    stated: Preferences
    known_capacity: Capacity = Capacity.STATED
    grain: int = Economy.grain

    advice: ClassVar[Advice] = {
        StatusCode.CONDENSED: steady_state.TAX,
        StatusCode.DRIFTING: "set economy.warmup or raise run.budget, though it may have no steady "
        "state",
        StatusCode.INCONSISTENT: "set economy.warmup, or fix any traits that the model draws at "
        "its start",
        StatusCode.STUCK: "set economy.warmup, though it may have several steady states",
    }
    start_advice = "set economy.warmup, though the model may have several steady states"
    subject = "this model, with the utility that is stated for it,"
    own_rules = True

    @property
    def population(self) -> Population:
        return self.agents

    @property
    def preferences(self) -> Preferences:
        return self.stated

    @property
    def capacity(self) -> Capacity:
        return self.known_capacity

    @property
    def group_rows(self) -> list[GroupRows]:
        """The model may give its agents traits of its own."""
        return self.population.groups(alike=False)

    @cached_property
    def dependence(self) -> Dependence:
        return Dependence(list(self.population.counts), False, self.preferences.watching())

    @property
    def runs_code(self) -> bool:
        return True

    @property
    def blind(self) -> bool:
        """A power-law agent gives the meter a flow that is linear in its holdings."""
        return self.preferences.pure_power

    def check(self) -> None:
        self.preferences.check()
        neighbours = 2 * self.preferences.reach * (self.preferences.watched is None)
        if neighbours >= self.population.agents:
            raise ValueError(
                f"agents: they watch {neighbours} neighbours; use more agents than that"
            )

    def try_out(self, typical: Floats) -> Code:
        return Trial(self, self.model).check(typical[[0, -1]] * self.population.agents)

    def open(self) -> "ModelEconomy":
        return ModelEconomy(self)


class ModelEconomy(Economy):
    looks = 2  # its steps are dearer than a snapshot

    def __init__(self, configuration: ModelConfiguration) -> None:
        super().__init__(configuration)
        self._model, self.grain = configuration.model, configuration.grain
        self._proxy: Proxy | None = None
        self._twin: Economy | None = None
        self._unseen: Digests = {}
        self._encounters_per_step = np.nan
        # Every snapshot then gives the meter the same mean flow.
        if configuration.blind and configuration.preferences.alike:
            self.reuse = _REUSE

    def start(self, holdings: Floats, seed: np.random.SeedSequence) -> None:
        self._close()
        self._proxy = self._model.proxy(libraries=libraries_in(self._model.code.source))
        self._running = Running(self._proxy, self._model, holdings, self.population.floor_of, seed)
        self._running.advance([self._model.warmup])
        self._encounters_per_step, self._owed = encounters_per_step(self._running), 0.0
        self.holdings[:], self.seed = self._running.holdings, seed
        self._stillness = Stillness(len(holdings), self._encounters_per_step, self._running.steps)

    def _hold(self, holdings: Floats) -> None:
        """The model keeps its own holdings, of which ours are a copy."""
        if not np.array_equal(holdings, self._running.holdings):
            self._running.transfer(holdings - self._running.holdings)
        self.holdings[:] = self._running.holdings

    def _advance(self, count: int, spacing: int, free: bool) -> Floats:
        """No step is wasted: one that spans several runs gives each of them its snapshot."""
        self._hold(self.holdings)
        due = self._owed + spacing / self._encounters_per_step * np.arange(1, count + 1)
        steps = np.ceil(due).astype(int)
        taken = self._running.advance(np.diff(steps, prepend=0).tolist())
        self._stillness.look(self.holdings, taken, self._running.steps)
        self._owed, self.holdings[:] = due[-1] - steps[-1], taken[-1]
        self.encounters += count * spacing
        return taken

    @property
    def _steps_per_frame(self) -> int:
        return max(1, int(FRAME * len(self.holdings) / self._encounters_per_step))

    @property
    def moment(self) -> float:
        """Frames are consecutive steps, unless a step is only a few trades."""
        return self._steps_per_frame * self._encounters_per_step

    def _frames(self, count: int) -> Floats:
        self._hold(self.holdings)
        taken = self._running.advance([self._steps_per_frame] * count)
        self.holdings[:] = taken[-1]
        self.encounters += round(count * self.moment)
        return taken

    def census_size(self, encounters: int) -> float:
        return max(_CENSUS_HOLDINGS / len(self.holdings), _FEWEST_SNAPSHOTS)

    def drift(self, before: Floats, sample: Callable[[], Floats]) -> Status | None:
        """Its agents may share a shock, so two snapshots are not enough."""
        return _CHANGED if steady_state.changes(sample(), self.groups) else None

    def check_moving(self) -> None:
        """This steps the model on, and leaves `holdings` as they were."""
        try:
            encounters_per_step(self._running)
        except Frozen as frozen:
            raise Unsound(frozen.after(self._running.steps - frozen.steps)) from None

    def in_steps(self, encounters: Sequence[float]) -> Floats:
        return np.array([self._model.warmup, *np.divide(encounters, self._encounters_per_step)])

    def twin(self) -> Economy:
        self._twin = self._twin or self.configuration.open()
        return self._twin

    def _close(self) -> None:
        if proxy := self._proxy:
            self._proxy = None
            self._unseen |= proxy.close().read
            if proxy.place != place_of(self._model.code):
                raise RuntimeError("a file of the model's was edited during the reading")

    def end(self) -> Digests:
        twins = self._twin.end() if self._twin else {}
        self._close()
        unseen, self._unseen = self._unseen, {}
        return twins | unseen
