"""Find out whether a release of format 3 or before ran a model otherwise than it is now run."""

import inspect
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from actors.code.proxy import Proxy, Survey
from actors.models.economy.model import ModelConfiguration
from actors.models.economy.running import Running
from actors.models.economy.trial import coarse_units
from actors.models.instance import Instance
from actors.models.places import Places
from actors.models.records import RECORDS
from actors.models.under_mesa import SCENARIOS, beside
from actors.processes.crashes import Crashed

_STEPS = 256  # in which a model that reads its own records would show that they were trimmed


def _scenario_was_guessed(maker: Any, arguments: Mapping[str, Any]) -> bool:
    """Whether guessing the most derived scenario beside a model would have given it another."""
    if "scenario" not in inspect.signature(maker).parameters or SCENARIOS not in sys.modules:
        return False
    kinds = [sys.modules[SCENARIOS].Scenario, *beside(maker, SCENARIOS, "Scenario")]
    guessed = max(kinds, key=lambda kind: len(kind.__mro__))
    given = arguments.get("scenario")
    return given is None or (isinstance(given, kinds[0]) and type(given) is not guessed)


class _OnceMisread(Instance):
    """An instance of a model, in its own process, that can say how those releases misread it."""

    def how_misread(self) -> str:
        self.watchdog.start()
        diagnosis = self._diagnosis
        with suppress(Exception):
            adapter = diagnosis.made()
            if adapter.made.simulator:
                return "fired none of its scheduled events"
            if _scenario_was_guessed(diagnosis.maker, adapter.made.arguments):
                return "gave it another scenario"
            places = adapter.places()
            if isinstance(places, Places) and places.has_bystanders():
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
