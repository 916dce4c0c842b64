"""Try a spec's own code before any work starts."""

import numpy as np

from sweep.errors import under
from sweep.spec.model import Spec, axes_of, design_of


def try_out(spec: Spec) -> None:
    ends = np.meshgrid(*(axis[[0, -1]] for axis in axes_of(spec)))
    corners = np.stack(ends, axis=-1).reshape(-1, len(ends)) / design_of(spec).agents
    for number, group in enumerate(spec.agents):
        with under(f"agents.{number}."):
            group.try_out(corners)
