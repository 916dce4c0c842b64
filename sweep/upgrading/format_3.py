"""Whether a release that wrote format 3 or before ran a model otherwise than it is now run."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from actors.code.proxy import Proxy, Survey
from actors.models.economy.model import ModelConfiguration
from actors.models.economy.running import Running
from actors.models.economy.trial import coarse_units
from actors.models.instance import Instance
from actors.models.records import RECORDS
from actors.processes.crashes import Crashed

_STEPS = 256  # in which a model that reads its own records would show that they were trimmed


class _OnceMisread(Instance):
    """It runs in the model's own process."""

    def how_misread(self) -> str:
        self.watchdog.start()
        diagnosis = self._diagnosis
        with suppress(Exception):
            adapter = diagnosis.made()
            if adapter.made.simulator:
                return "fired none of its scheduled events"
            if adapter.made.guessed:
                return "gave it another scenario"
            if getattr(adapter.places(), "bystanders", False):
                return "gave holdings to agents whose own are None"
            whole = diagnosis.left_alone(_STEPS)
            if RECORDS.read:
                RECORDS.heeded = False
                with suppress(Exception):
                    if np.array_equal(whole, diagnosis.left_alone(_STEPS)):
                        return ""
                return "trimmed a data collector that it reads"
        return ""


def how_misread(configuration: ModelConfiguration, totals: Sequence[float]) -> str:
    """Say what such a release did to this model that changed it, if anything."""
    model, population = configuration.model, configuration.population
    start = population.shared_out(np.array(totals) - population.origin)
    if (coarse_units(population.units, start) & (population.units != 1)).any():
        return "did not keep its holdings in whole units"
    if not model.recipe.holdings:
        return ""

    def ask(proxy: Proxy) -> str:
        with suppress(ValueError):  # its own holdings need not be sound
            seed = np.random.SeedSequence(0)
            Running(proxy, model, start, population.floor_of, seed, written=False)
        return proxy.call("how_misread")

    with suppress(Crashed):
        return Survey(
            model.code, partial(Proxy, child=_OnceMisread, seconds=model.step_seconds)
        ).first(ask)
    return ""
