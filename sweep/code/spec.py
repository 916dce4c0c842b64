"""A spec's own code: the pieces that it holds, what is saved of them, and their trial."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from actors.code.aside import concealed
from actors.code.bundle import Code
from actors.code.files import DIGEST
from actors.code.private import ready_to_run, withheld
from actors.economies.base import Capacity
from actors.models.economy.model import ModelConfiguration
from actors.models.economy.top_level import check_top_level
from actors.models.economy.trial import Trial, count_agents
from actors.rules import trial as rule_trial
from actors.rules.economy import RuleConfiguration
from actors.utilities.holder import WithFunction
from actors.utilities.kind import Custom
from analysis.arrays import Floats
from analysis.errors import InputError
from sweep.code.model import ModelSection
from sweep.code.rules import RuleSection
from sweep.errors import Interrupted, under
from sweep.methods.references import References
from sweep.spec.schema import Spec, axes_of, configuration_of


def code_key(spec: Spec, section: str) -> str:
    """Return the key that names the code of a section such as "economy" or "agents.0"."""
    if section == "economy":
        return "model"
    return getattr(spec.agents[int(section.partition(".")[2])], "code_key", "kind")


def codes_of(spec: Spec) -> dict[str, Code]:
    """Collect a spec's pieces of code by their section, such as "economy" or "agents.0"."""
    found = {
        f"agents.{k}": g.code for k, g in enumerate(spec.agents) if isinstance(g, WithFunction)
    }
    if isinstance(spec.economy, ModelSection):
        found["economy"] = spec.economy.code
    return found


def with_codes(spec: Spec, codes: Mapping[str, Code]) -> Spec:
    """Return a spec with what has been learnt about these pieces of its code."""

    def keys(section: str) -> dict[str, object]:
        return codes[section].keys() if section in codes else {}

    agents = tuple(g.model_copy(update=keys(f"agents.{k}")) for k, g in enumerate(spec.agents))
    economy = spec.economy.model_copy(update=keys("economy"))
    return spec.model_copy(update={"agents": agents, "economy": economy})


def _sections_in(keys: dict[str, Any]) -> dict[str, dict[str, Any]]:
    groups = {f"agents.{k}": group for k, group in enumerate(keys.get("agents", ()))}
    return groups | {"economy": keys["economy"]}


def keys_to_save(spec: Spec) -> dict[str, Any]:
    """Return a spec's keys, with a digest in place of any data that its code carries."""
    codes = {section: withheld(code) for section, code in codes_of(spec).items()}
    keys = with_codes(spec, codes).to_dict()
    for section in _sections_in(keys).values():
        if not section.get("files"):
            section.pop("files", None)
        section.get("origin", {}).pop("private", None)
    return keys


def show_digests(spec: Spec, keys: dict[str, Any]) -> None:
    """Replace the code and the files in a spec's saved keys by their names and digests."""
    sections = _sections_in(keys)
    for key, code in codes_of(spec).items():
        section = sections[key]
        digests = code.identity().get("files", {})
        section.pop("origin", None)
        section.pop("files", None)
        section[code_key(spec, key)] = code.short_reference
        section["source"] = DIGEST + hashlib.sha256(concealed(code.source).encode()).hexdigest()
        if digests:
            section["files"] = {name: DIGEST + digest for name, digest in digests.items()}


def with_data(spec: Spec) -> Spec:
    """Return a spec with the data that its code needs to run, which no folder holds."""
    codes = {}
    for section, code in codes_of(spec).items():
        with under(f"{section}.{code_key(spec, section)}: "):
            codes[section] = ready_to_run(code)
    return with_codes(spec, codes)


def _with_found(spec: Spec, **found: Any) -> Spec:
    data = spec.to_dict()
    data["economy"]["found"] = found or None
    return Spec(**data)


def model_in(spec: Spec) -> ModelConfiguration:
    """Return the configuration of a spec that names a model."""
    configuration = configuration_of(spec)
    assert isinstance(configuration, ModelConfiguration)
    return configuration


def _count_agents(spec: Spec, economy: ModelSection) -> int:
    """Count the model's agents, and check that against any number that the spec gives."""
    counts = economy.counts(spec.agents)
    if counts and not economy.holdings:  # it is given as many rows as the spec says
        return sum(counts)
    agents = count_agents(model_in(spec), known=bool(counts))
    if agents < 2:
        raise InputError("economy.model: it has one agent; give it two or more")
    if counts and sum(counts) != agents:
        key = "agents: count adds up to" if spec.agents else "economy.agents: it is"
        raise InputError(f"{key} {sum(counts)}, but the model makes {agents} agents; fix that")
    return agents


def _inspect_model(spec: Spec, economy: ModelSection) -> Spec:
    """Add to a spec what only its model can tell: its agents, its units and what they can hold."""
    with under("economy.model: "):
        check_top_level(model_in(spec).model, patient=economy.step_seconds is not None)
    if not economy.holdings and model_in(spec).capacity is Capacity.STATED:
        return spec
    agents = _count_agents(_with_found(spec), economy.model_copy(update={"found": None}))
    spec = _with_found(spec, agents=agents)
    model = model_in(spec)
    totals = np.array([axis[[0, -1]] for axis in axes_of(spec)]).T - model.population.origin
    found = Trial(model).findings(totals, economy.unit is not None)
    return _with_found(spec, agents=agents, whole=[*map(bool, found.units)], **found._asdict())


def _typical(spec: Spec) -> Floats:
    """Return the mean holdings above the floor at each corner of the grid."""
    population = configuration_of(spec).population
    ends = np.meshgrid(*(axis[[0, -1]] for axis in axes_of(spec)))
    corners = np.stack(ends, axis=-1).reshape(-1, len(ends))
    return (corners - population.origin) / population.agents


def _units_of_rule(spec: Spec) -> Floats:
    configuration, method = configuration_of(spec), spec.meter
    assert isinstance(configuration, RuleConfiguration)
    references = method.traits(configuration) if isinstance(method, References) else []
    with under("agents.0."):
        return rule_trial.try_out(configuration, _typical(spec)[[0, -1]], references)


def _tried_rule(spec: Spec) -> Spec:
    """A rule that moves only whole units is given holdings in those.

    Any fractions that a start gave out would otherwise stay where they were for ever.
    """
    spec = _with_found(spec)
    population = configuration_of(spec).population
    moved = _units_of_rule(spec)
    units = np.where(population.whole, population.units, moved)
    if (units == population.units).all():
        return spec
    spec = _with_found(spec, agents=population.agents, units=units.tolist())
    if (configuration_of(spec).population.units != units).any():
        raise InputError(
            f"economy.whole: the rule moves only whole units, of {units.max():g}, so the fractions "
            "that agents start with would stay for ever; remove this key and any economy.unit"
        )
    _units_of_rule(spec)
    return spec


def _tried(spec: Spec) -> Spec:
    if isinstance(spec.economy, RuleSection):
        return _tried_rule(spec)
    if isinstance(spec.economy, ModelSection):
        with under(""):
            spec = _inspect_model(spec, spec.economy)
    population, typical = configuration_of(spec).population, _typical(spec)
    for number, group in enumerate(spec.agents):
        if isinstance(group, Custom):
            with under(f"agents.{number}."):
                group.try_out(typical)
    if not isinstance(spec.economy, ModelSection):
        return spec
    with under(""):
        code = Trial(model_in(spec)).check(typical[[0, -1]] * population.agents)
    return with_codes(spec, {"economy": code})


def tried(spec: Spec) -> Spec:
    """Try the spec's code at the corners of its grid, before any work starts.

    Returns the spec with the files that its model reads, and with what else was found.
    """
    try:
        return _tried(spec)
    except KeyboardInterrupt as stop:
        doing = str(stop) or "loading and compiling the spec's own code"
        raise Interrupted(f"nothing was measured; it was {doing}") from None
