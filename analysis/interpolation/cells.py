"""Transfinite interpolation inside a cell of the grid, from the curves along the cell's edges.

It is linear between the corners, plus each edge's departure from a straight line, as in a Coons
patch. So it is continuous from cell to cell, and needs no point but the corners.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from analysis.arrays import Floats, Indices
from analysis.fit.estimates import scaled_values
from analysis.fit.graph import WIDTH
from analysis.fit.grid import Grid
from analysis.fit.system import Fit
from analysis.readings import Readings

_POWERS = np.arange(WIDTH)
_ON_A_LINE = 1e-12  # A state this near a line of the grid is on it, and needs no point beyond.


class Sides(NamedTuple):
    """The cell of each state. Its weights are NaN if they need a point that is missing."""

    corners: Indices
    linear: Floats  # weights on the corners
    edges: Indices
    jump_variance: Floats  # [state, edge]: nearness times t (1 - t), at the place t along it
    place: Floats
    heights: Floats  # [state, edge, power]: weights on the curves' coefficients, for scaled values
    areas: Floats  # and for S


class Patch(NamedTuple):
    """Weights on points for one state."""

    points: Indices
    scaled: Floats  # of each good's scaled value at the points, for that at the state
    linear: Floats  # of S at the points; S at the state is this plus the next
    curved: Floats  # [point, good]: of the scaled values at the points
    truncation: Floats  # the squared error of each good's scaled value
    entropy_truncation: float


class Cells:
    def __init__(self, grid: Grid, readings: Readings, fit: Fit) -> None:
        self.grid, self.fit, self.scaled = grid, fit, scaled_values(readings).mean
        self._corners = np.array(list(product((0, 1), repeat=len(grid.axes))))
        self._shape = [len(levels) for levels in grid.levels.values()]
        keys = np.ravel_multi_index(list(grid.place.values()), self._shape)
        self._points = np.flatnonzero(fit.joined)[np.argsort(keys[fit.joined])]
        self._keys = keys[self._points]
        edges, graph = fit.edges, fit.edges.graph
        # Across a kink a polynomial would overshoot, so a straight line is used, unless that would
        # miss more than the jump: it cuts the corner even where the value is constant.
        corner = graph.steps / 4 * np.abs(graph.own(graph.incidence @ self.scaled))
        straight = edges.kinked & (graph.own(edges.jumps) > corner)
        self._curves = graph.curves.through(np.where(straight, 2, graph.curves.sizes))
        self._basis = self._curves.coefficients().transpose(1, 0, 2)
        self._coefficients = self._basis @ self.scaled[self._curves.points]  # [edge, power, good]
        self._own = self._coefficients[np.arange(len(edges)), :, graph.axis]

    def _locate(self, states: Floats) -> tuple[Indices, Floats]:
        """The points at each cell's corners, or -1, and the state's place along each side."""
        cells, places = [], []
        for axis, levels in self.grid.levels.items():
            logs, x = np.log(levels), np.log(states[:, axis])
            cell = np.clip(np.searchsorted(logs, x) - 1, 0, len(logs) - 2)
            place = (x - logs[cell]) / (logs[cell + 1] - logs[cell])
            cells.append(cell[:, None])
            places.append(np.where(np.abs(place - 0.5) > 0.5 - _ON_A_LINE, np.round(place), place))
        keys = np.ravel_multi_index(list(np.array(cells) + self._corners.T[:, None]), self._shape)
        found = np.minimum(np.searchsorted(self._keys, keys), len(self._keys) - 1)
        return np.where(self._keys[found] == keys, self._points[found], -1), np.column_stack(places)

    def _sides(self, states: Floats) -> Sides:
        corners, places = self._locate(states)
        graph = self.fit.edges.graph
        linear = np.where(self._corners, places[:, None], 1 - places[:, None]).prod(axis=2)
        linear[((corners < 0) & (linear > 0)).any(axis=1)] = np.nan
        # Each edge of the cell starts at a corner, and counts by its nearness to the state.
        tails, sides = np.nonzero(self._corners == 0)
        edges, place = (
            graph.leaving[np.array(self.grid.axes)[sides], corners[:, tails]],
            places[:, sides],
        )
        near = (linear[:, tails] / np.where(place < 1, 1 - place, 1))[:, :, None]
        t = places[:, :, None]
        heights = (t**_POWERS - t) * (_POWERS > 0)
        areas = (t ** (_POWERS + 1) - t) / (_POWERS + 1)
        steps = graph.steps[edges][:, :, None]
        jump_variance = linear[:, tails] * place
        return Sides(
            corners,
            linear,
            edges,
            jump_variance,
            place,
            near * heights[:, sides],
            near * steps * areas[:, sides],
        )

    def read(self, states: Floats) -> tuple[Floats, Floats]:
        """S and the values at each state, or NaN."""
        cell = self._sides(states)
        entropy = (cell.linear * self.fit.entropy[cell.corners]).sum(axis=1)
        entropy += np.einsum("sek,sek->s", cell.areas, self._own[cell.edges])
        scaled = np.einsum("sc,scg->sg", cell.linear, self.scaled[cell.corners])
        scaled += np.einsum("sek,sekg->sg", cell.heights, self._coefficients[cell.edges])
        return entropy, scaled / np.where(np.isnan(states), 1, states)

    def patch(self, state: Floats) -> Patch:
        """How `read` depends on each point, at a state where it gives an answer."""
        cell, graph = Sides(*(x[0] for x in self._sides(state[None]))), self.fit.edges.graph
        along, axes = self._curves.points[cell.edges], graph.axis[cell.edges]
        heights, areas = (
            np.einsum("ek,ekp->ep", x, self._basis[cell.edges]) for x in (cell.heights, cell.areas)
        )
        points = np.union1d(cell.corners[cell.linear > 0], along[cell.jump_variance > 0])
        at_corner, on_edge = points[:, None] == cell.corners, points[:, None, None] == along
        linear = at_corner @ cell.linear
        # A jump may lie anywhere along an edge. These are its mean square effects.
        jumps = self.fit.edges.jumps[cell.edges]
        own = jumps[np.arange(len(axes)), axes] * graph.steps[cell.edges]
        return Patch(
            points=points,
            scaled=linear + (on_edge * heights).sum(axis=(1, 2)),
            linear=linear,
            curved=(on_edge * areas).sum(axis=2) @ np.eye(len(state))[axes],
            truncation=cell.jump_variance @ jumps**2,
            entropy_truncation=float(
                cell.jump_variance * cell.place * (1 - cell.place) @ own**2 / 3
            ),
        )
