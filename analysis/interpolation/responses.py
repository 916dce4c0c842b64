"""An economy's responses at any state inside its grid."""

import numpy as np
from scipy import sparse

from analysis.arrays import Floats
from analysis.curvature.responses import Responses
from analysis.interpolation.surface import Surface


class InterpolatedResponses(Responses):
    _surface: Surface

    def at(self, state: Floats) -> dict[str, float]:
        if not self.names:
            return {}
        local, grid, goods = self._surface.at(state), self._surface.grid, self._goods
        points, weights = local.stencil.points, local.stencil.weights
        stencil = sparse.csr_array((weights, (0 * points, points)), shape=(1, len(grid)))
        # An error that vanishes at both ends of a cell has this slope between them.
        steps = [grid.mean_step(k) for k in goods]
        more = np.outer([1, *np.pi / np.array(steps)], (state * np.sqrt(local.truncation))[goods])
        found = self._of(state[None, goods], stencil, more)
        return dict(zip(self._columns, found.ravel().tolist(), strict=True))
