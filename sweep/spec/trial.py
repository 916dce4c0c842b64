"""Try a spec's own code before any work starts."""

from typing import Any

import numpy as np

from actors.economies.model.trial import count_agents, habits_of
from analysis.errors import InputError
from sweep.errors import Interrupted, under
from sweep.spec.codes import with_codes
from sweep.spec.model import Spec, axes_of, design_of, groups_of, model_of


def _with_found(spec: Spec, **found: Any) -> Spec:
    data = spec.to_dict()
    data["economy"]["found"] = found or None
    return Spec(**data)


def _acquainted(spec: Spec) -> Spec:
    """The spec with what only its model can tell."""
    economy = spec.economy
    if not (economy.holdings or (economy.model and design_of(spec).reweighted)):
        return spec
    model, agents = model_of(spec := _with_found(spec)), sum(g.count for g in groups_of(spec))
    assert model
    if economy.holdings:
        stated, agents = agents, count_agents(model)
        if agents < 2:
            raise InputError("economy.model: it has one agent; give it two or more")
        if (spec.agents or economy.agents) and stated != agents:
            key = "agents: count adds up to" if spec.agents else "economy.agents: it is"
            raise InputError(f"{key} {stated}, but the model makes {agents} agents; mend that")
    design = design_of(spec := _with_found(spec, agents=agents))
    totals = np.array([axis[[0, -1]] for axis in axes_of(spec)]).T - design.origin
    return _with_found(spec, agents=agents, **habits_of(design, model, totals)._asdict())


def try_out(spec: Spec) -> Spec:
    """Gives the spec, with the files that its model reads and what else was found."""
    try:
        with under(""):
            spec = _acquainted(spec)
        design, ends = design_of(spec), np.meshgrid(*(axis[[0, -1]] for axis in axes_of(spec)))
        corners = (np.stack(ends, axis=-1).reshape(-1, len(ends)) - design.origin) / design.agents
        for number, group in enumerate(spec.agents):
            with under(f"agents.{number}."):
                group.try_out(corners)
        with under(""):
            code = design.try_out(corners)
    except KeyboardInterrupt as stop:
        doing = str(stop) or "loading and compiling the spec's own code"
        raise Interrupted(f"nothing was measured; it was {doing}") from None
    return with_codes(spec, {"economy": code}) if code else spec
