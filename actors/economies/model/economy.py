"""A user's model as an economy that the actor can equilibrate and the meters can read."""

import threading
from collections.abc import Sequence

import numpy as np

from actors.code.copies import place_of
from actors.code.files import Digests
from actors.code.hosted import Hosted
from actors.code.owners import libraries_in
from actors.economies.base import Economy
from actors.economies.model.design import ModelDesign
from actors.economies.model.running import Running
from actors.economies.model.step_length import Frozen, encounters_per_step
from actors.status import Unsound
from analysis.arrays import Floats

_REUSE = 16.0


class ModelEconomy(Economy):
    transparent = False

    def __init__(self, design: ModelDesign, stop: threading.Event | None = None) -> None:
        super().__init__(design, stop)
        self._model, self._floors = design.model, design.floors[self.group_of]
        self._hosted: Hosted | None = None
        self._unseen: Digests = {}
        self._encounters_per_step = np.nan
        if design.reweighted:  # its reading is hundreds of autocorrelation times long
            self.grain = 1
        if design.blind and design.alike:  # every snapshot then gives the meter the same mean flow
            self.reuse = _REUSE

    def start(self, holdings: Floats, seed: np.random.SeedSequence) -> None:
        self._close()
        self._hosted = self._model.hosted(libraries=libraries_in(self._model.code.source))
        self._running = Running(self._hosted, self._model, holdings, self._floors, seed)
        self._running.advance([self._model.warmup])
        self._encounters_per_step, self._owed = encounters_per_step(self._running), 0.0
        self.holdings[:], self.seed = self._running.holdings, seed

    def check_moving(self) -> None:
        try:
            encounters_per_step(self._running)
        except Frozen as frozen:
            raise Unsound(frozen.after(self._running.steps - frozen.steps)) from None

    def in_steps(self, encounters: Sequence[float]) -> Floats:
        return np.array([self._model.warmup, *np.divide(encounters, self._encounters_per_step)])

    def _close(self) -> None:
        if hosted := self._hosted:
            self._hosted = None
            self._unseen |= hosted.close().read
            if hosted.place != place_of(self._model.code):
                raise RuntimeError("a file of the model's was edited during the reading")

    def end(self) -> Digests:
        self._close()
        unseen, self._unseen = self._unseen, {}
        return unseen

    def _advance(self, count: int, spacing: int, free: bool) -> Floats:
        """No step is wasted: one that spans several runs gives each of them its snapshot."""
        due = self._owed + spacing / self._encounters_per_step * np.arange(1, count + 1)
        steps = np.ceil(due).astype(int)
        taken = self._running.advance(np.diff(steps, prepend=0).tolist())
        self._owed, self.holdings[:] = due[-1] - steps[-1], taken[-1]
        self.encounters += count * spacing
        return taken
