"""The sound points of a grid, and the entropy that is fitted to their readings."""

import numpy as np
import pandas as pd

from analysis.arrays import Floats
from analysis.fit.edges import edges_of
from analysis.fit.grid import Grid
from analysis.fit.system import Fit
from analysis.readings import Readings


def shared_noise(every: Readings, resamples: pd.DataFrame | None) -> Floats | None:
    """Turn a table of the errors that points share into an array: [sound point, good, draw]."""
    if resamples is None:
        return None
    noise = Readings.of(resamples).values.reshape(-1, *every.values[every.sound].shape)
    return noise.transpose(1, 2, 0)


class FittedGrid:
    """The readings of the sound points, their grid, and the fit if any two are neighbours.

    Points have independent errors, unless `noise` gives them all as [sound point, good, draw].
    """

    def __init__(self, every: Readings, name: str, noise: Floats | None = None) -> None:
        self.name, self.noise, self._mixing = name, noise, None
        self.readings = every[every.sound]
        self.grid = Grid(self.readings.totals)
        self.has_errors = self.readings.has_errors(self.grid.axes)
        if noise is not None:
            totals = self.readings.totals[:, :, None]
            own = np.linalg.pinv(totals * self.readings.noise(), 1e-9) @ (totals * noise)
            self._mixing = own.swapaxes(0, 1).reshape(-1, noise.shape[-1])
        edges = edges_of(self.grid, self.readings, self._mixing)
        self.fit = Fit(edges, self.has_errors) if edges else None
