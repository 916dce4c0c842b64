"""Path independence: whether the increments around every loop of the grid sum to zero."""

from analysis.fit.system import Fit
from analysis.verdicts.base import ChiSquare, Evidence, Finding, Test


def chi_square(fit: Fit) -> float | None:
    """c' inv(V) c for the sums c around a basis of loops and their true covariance V.

    With C the covariance of the increments e, this is the maximum of 2 f'e - f'C f over flows f
    that circulate. Conjugate gradients find it with no basis and no inverse: the fit's residual
    projects each step onto such flows. None if they do not converge.
    """
    noise, laplacian = fit.edges.noise, fit.laplacian
    back = noise.T.tocsr()
    residual = laplacian.residual(fit.edges.increments)
    direction = laplacian.weights * residual
    first = size = residual @ direction
    gains: list[float] = []
    for _ in range(10 * fit.loops + 100):
        if size <= 1e-20 * first or (len(gains) > 20 and sum(gains[-20:]) < 1e-6 * sum(gains)):
            return float(sum(gains))
        spread = noise @ (back @ direction) + fit.own_variance * direction
        step = size / (direction @ spread)
        gains.append(step * size)
        residual = residual - step * spread
        residual -= laplacian.incidence @ laplacian.fit(residual)
        before, size = size, residual @ (laplacian.weights * residual)
        direction = laplacian.weights * residual + size / before * direction
    return None


def judge(evidence: Evidence) -> Finding:
    fit, has_errors = evidence.surface.fit, evidence.surface.has_errors
    if fit is None or not fit.loops:
        return TEST.untested("the sound points form no loop, which takes two axes")
    if not has_errors:
        return TEST.untested("the readings have no errors", dof=fit.loops)
    if (chi2 := chi_square(fit)) is None:
        return TEST.untested("the errors are too uneven to solve for", dof=fit.loops)
    test = ChiSquare.of(chi2, fit.loops)
    sentence = (
        f"The entropy is path independent within the errors ({test})"
        if test.holds
        else f"The readings are not path independent, so no entropy fits them ({test})"
    )
    if fit.edges.truncation.sum() > fit.noise_variance.sum():
        sentence += "; the grid's spacing, not noise, limits this test"
    return Finding(test.holds, sentence + ".", test._asdict())


TEST = Test("path independence", judge)
