"""A spec's own code: the pieces that it holds, and their trial before any work starts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from actors.code.bundle import Code
from actors.code.private import ready_to_run
from actors.economies.base import Capacity
from actors.models.economy.model import ModelConfiguration
from actors.models.economy.top_level import check_top_level
from actors.models.economy.trial import Trial, count_agents
from actors.utilities.kind import Custom
from analysis.errors import InputError
from sweep.errors import Interrupted, under
from sweep.spec.identity import code_key
from sweep.spec.schema import Spec, axes_of, configuration_of, counts_of, model_of


def codes_of(spec: Spec) -> dict[str, Code]:
    """By their section: "economy", or "agents.0"."""
    found = {f"agents.{k}": g.code for k, g in enumerate(spec.agents) if isinstance(g, Custom)}
    return found | ({"economy": model.code} if (model := model_of(spec)) else {})


def with_codes(spec: Spec, codes: Mapping[str, Code]) -> Spec:
    """The spec with what has been learnt about these."""

    def keys(section: str) -> dict[str, object]:
        return codes[section].keys() if section in codes else {}

    agents = tuple(g.model_copy(update=keys(f"agents.{k}")) for k, g in enumerate(spec.agents))
    economy = spec.economy.model_copy(update=keys("economy"))
    return spec.model_copy(update={"agents": agents, "economy": economy})


def with_data(spec: Spec) -> Spec:
    """The spec with the data that its code needs and that no folder holds, for a simulation."""
    codes = {}
    for section, code in codes_of(spec).items():
        with under(f"{section}.{code_key(section)}: "):
            codes[section] = ready_to_run(code)
    return with_codes(spec, codes)


def _with_found(spec: Spec, **found: Any) -> Spec:
    data = spec.to_dict()
    data["economy"]["found"] = found or None
    return Spec(**data)


def _as_a_model(spec: Spec) -> ModelConfiguration:
    configuration = configuration_of(spec)
    assert isinstance(configuration, ModelConfiguration)
    return configuration


def _acquainted(spec: Spec) -> Spec:
    """The spec with what only its model can tell."""
    economy = spec.economy
    if model := model_of(spec):
        with under("economy.model: "):
            check_top_level(model, patient=economy.step_seconds is not None)
    if not (economy.holdings or configuration_of(spec).capacity is not Capacity.STATED):
        return spec
    agents, known = sum(counts_of(spec := _with_found(spec))), bool(spec.agents or economy.agents)
    if economy.holdings or not known:
        made = _as_a_model(spec)
        stated, agents = agents, count_agents(made, made.model, known)
        if agents < 2:
            raise InputError("economy.model: it has one agent; give it two or more")
        if known and stated != agents:
            key = "agents: count adds up to" if spec.agents else "economy.agents: it is"
            raise InputError(f"{key} {stated}, but the model makes {agents} agents; fix that")
    made = _as_a_model(spec := _with_found(spec, agents=agents))
    totals = np.array([axis[[0, -1]] for axis in axes_of(spec)]).T - made.population.origin
    found = Trial(made, made.model).findings(totals, economy.unit is not None)
    return _with_found(spec, agents=agents, whole=[*map(bool, found.units)], **found._asdict())


def try_out(spec: Spec) -> Spec:
    """Gives the spec, with the files that its model reads and what else was found."""
    try:
        with under(""):
            spec = _acquainted(spec)
        configuration = configuration_of(spec)
        population, ends = (
            configuration.population,
            np.meshgrid(*(x[[0, -1]] for x in axes_of(spec))),
        )
        corners = np.stack(ends, axis=-1).reshape(-1, len(ends))
        corners = (corners - population.origin) / population.agents
        for number, group in enumerate(spec.agents):
            with under(f"agents.{number}."):
                group.try_out(corners)
        with under(""):
            code = configuration.try_out(corners)
    except KeyboardInterrupt as stop:
        doing = str(stop) or "loading and compiling the spec's own code"
        raise Interrupted(f"nothing was measured; it was {doing}") from None
    return with_codes(spec, {"economy": code}) if code else spec
