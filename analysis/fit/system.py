"""Weighted least squares for the entropy whose differences best match the edges' increments."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from analysis.arrays import Floats
from analysis.fit.edges import Edges
from analysis.readings import ROUNDING

_EXACT_UP_TO = 2500  # Past this many points, exact errors are slow and Monte Carlo gives them.
_PROBES = 256  # So many random draws of the errors give S_err to about 4%.
_AT_ONCE = 32
# No variance counts as less than this share of the mean, or exact edges beside noisy ones would
# make the system singular.
_LEAST_VARIANCE = 1e-9


class Laplacian:
    """The factorised normal equations, with S held at 0 on the first point of each part."""

    def __init__(self, edges: Edges, weights: Floats) -> None:
        self.incidence, self.weights = edges.graph.incidence, weights
        matrix = self.incidence.T @ sparse.diags_array(weights) @ self.incidence
        self.parts, self.part_of = connected_components(matrix, directed=False)
        self._free = np.ones(matrix.shape[0], bool)
        self._free[np.unique(self.part_of, return_index=True)[1]] = False
        self._factors = splu(
            matrix.tocsr()[self._free][:, self._free].tocsc(),
            permc_spec="MMD_AT_PLUS_A",
            diag_pivot_thresh=0,
            options={"SymmetricMode": True},
        )

    def solve(self, sources: Floats) -> Floats:
        potential = np.zeros(sources.shape)
        potential[self._free] = self._factors.solve(sources[self._free])
        return potential

    def fit(self, increments: Floats) -> Floats:
        """Fit S to one set of increments, or to each column."""
        return self.solve(self.incidence.T @ (self.weights * increments.T).T)

    def residual(self, increments: Floats) -> Floats:
        """What no entropy accounts for. The second pass removes the rounding of the first."""
        for _ in range(2):
            increments = increments - self.incidence @ self.fit(increments)
        return increments


def weights_of(variance: Floats) -> Floats:
    return 1 / np.maximum(variance, _LEAST_VARIANCE * variance.mean())


class Fit:
    """The fit of S to the high-order increments, weighted by their errors where these are known."""

    def __init__(self, edges: Edges, has_errors: bool) -> None:
        self.edges = edges
        self.noise_variance = np.asarray(edges.noise.power(2).sum(axis=1))
        scale = np.mean(edges.increments**2) or 1.0
        self.floor = floor = max(ROUNDING**2 * scale, _LEAST_VARIANCE * self.noise_variance.mean())
        rounding = np.sqrt(floor) * sparse.eye_array(len(edges))
        self._sources = sparse.hstack([edges.noise, edges.bias, rounding], format="csr")
        # The jumps are noisy guesses. Weights that followed them would add noise to S.
        variance = self.noise_variance + (edges.smooth_truncation + floor)
        self.laplacian = Laplacian(
            edges, weights_of(variance) if has_errors else np.ones(len(edges))
        )
        self.entropy = self.laplacian.fit(edges.increments)
        self.entropy += self.laplacian.fit(edges.increments - edges.graph.incidence @ self.entropy)
        part_of = self.laplacian.part_of
        self.joined = part_of == np.bincount(part_of).argmax()  # the points that share S's zero
        self.loops = len(edges) - len(part_of) + self.laplacian.parts

    def variance_of(self, combinations: Floats, direct: Floats | None = None) -> Floats:
        """The variance of each column's weighted sum of S, plus `direct` times the draws."""
        laplacian = self.laplacian
        by_edge = laplacian.weights[:, None] * (laplacian.incidence @ laplacian.solve(combinations))
        errors = self._sources.T @ by_edge
        if direct is not None:
            errors[: len(direct)] += direct
        return (errors**2).sum(axis=0)

    def errors(self) -> Floats:
        """The standard error of S at every point."""
        points = len(self.entropy)
        if points <= _EXACT_UP_TO:
            blocks = (np.eye(points, _AT_ONCE, -first) for first in range(0, points, _AT_ONCE))
            return np.sqrt(np.concatenate([self.variance_of(b) for b in blocks])[:points])
        random, total = np.random.default_rng(0), np.zeros(points)
        for _ in range(_PROBES // _AT_ONCE):
            increments = self._sources @ random.standard_normal((self._sources.shape[1], _AT_ONCE))
            total += (self.laplacian.fit(increments) ** 2).sum(axis=1)
        return np.sqrt(total / _PROBES)


def papers_fit(edges: Edges) -> tuple[Floats, float, float]:
    """Find S, RSS and TSS as the paper does, by unweighted least squares on trapezoids."""
    entropy = Laplacian(edges, np.ones(len(edges))).fit(edges.trapezoid)
    misfit = edges.trapezoid - edges.graph.incidence @ entropy
    return entropy, float(misfit @ misfit), float(edges.trapezoid @ edges.trapezoid)
