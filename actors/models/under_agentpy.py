"""What AgentPy's `run` does for a model before its first step. AgentPy is never imported here."""

import inspect
import random
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from actors.models.agents import is_a
from actors.models.effort import calls_made
from actors.models.under_mesa import before


def set_up(make: Callable[[], Any], seed: int) -> Any:
    """Call `make`. If it returns an AgentPy model, see that it is seeded and set up once."""
    if "agentpy" not in sys.modules:
        return make()

    def seeded(model: Any, _: dict[str, Any]) -> None:
        model.random, model.nprandom = random.Random(seed + 1), np.random.default_rng(seed + 1)

    # This is the last call of AgentPy's `__init__`, which has just made generators with no seed.
    with before("agentpy", "Model", "_set_var_ignore", seeded), calls_made() as called:
        model = make()
    if is_a(model, "agentpy", "Model") and not model._partly_run:
        if inspect.unwrap(type(model).setup).__code__ in called:
            model.setup = lambda **_: None
        model.sim_setup(seed=model.p.get("seed", seed))
    return model
