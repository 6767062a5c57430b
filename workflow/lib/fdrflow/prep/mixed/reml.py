"""The ratio of genetic to residual variance, by restricted maximum likelihood (REML).

The likelihood needs log det(I + ratio x B) and u'(I + ratio x B)^-1 u. Both are sums over B's eigenvalues,
and one run of Lanczos's iteration gives such a sum for every ratio at once (Border and Becker 2019). The
determinant is exact where K is held whole. Otherwise it is an average over a few random vectors.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from fdrflow.compute.arrays import Mask, Matrix, Vector
from fdrflow.messages.progress import progress
from fdrflow.prep.mixed.kinship import KinshipMatrix
from fdrflow.prep.mixed.systems import NotConvergedError, Systems, same_rows

# At 1 the model has no residual variance, and cannot be solved if two samples have the same genotypes.
MOST_HERITABILITY = 0.99
# Beyond this ratio, a binary trait's fitted risks run to 0 and 1.
MOST_BINARY_HERITABILITY = 0.75
LOGISTIC_VARIANCE = np.pi**2 / 3
MOST_STEPS = 400
_STEPS_BETWEEN_CHECKS = 3
_GRID = 25
# k random vectors add 1 / k to the estimate's variance. That is small anyway in a large cohort.
_PROBE_CELLS, _FEWEST_PROBES, MOST_PROBES = 40_000, 3, 24


@dataclass(frozen=True)
class Spectrum:
    """A sum over eigenvalues: of `weights` times a function of `values`."""

    values: Vector
    weights: Vector


def heritability_of(ratio: Vector, binary: Mask | bool) -> Vector:
    """For a binary trait, on the scale of the log odds."""
    return ratio / (ratio + np.where(binary, LOGISTIC_VARIANCE, 1))


def estimate_ratios(
    systems: Systems, targets: Matrix, binary: Mask, tolerance: float
) -> tuple[Vector, Vector]:
    """Each row's ratio, and the standard error of its heritability. Rows must share a fold."""
    groups, exact = same_rows(systems.root), isinstance(systems.kinship, KinshipMatrix)
    firsts = np.array([rows[0] for rows in groups])
    known = [Spectrum(systems.eigenvalues(row), np.ones(systems.df[row])) for row in firsts] if exact else []
    counts = np.clip(_PROBE_CELLS // systems.df[firsts], _FEWEST_PROBES, MOST_PROBES) * (not exact)
    probed, edges = np.repeat(firsts, counts), len(targets) + np.cumsum([0, *counts])
    # The same vectors serve every group, so that a trait's fit does not depend on the other traits.
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (counts.max(), targets.shape[1]))
    probes = np.vstack([signs[:count] for count in counts]) * (systems.root[probed] > 0)
    starts = np.vstack([targets, systems[probed].project(probes)])
    steps = systems[np.append(np.arange(len(targets)), probed)].lanczos(starts)

    entries, found, squares = [], np.full((len(targets), 3), np.inf), np.vecdot(targets, targets)
    for _ in progress(range(MOST_STEPS // _STEPS_BETWEEN_CHECKS), "Estimating heritability"):
        entries += [next(steps) for _ in range(_STEPS_BETWEEN_CHECKS)]
        spectra, before = [_spectrum(*each) for each in np.transpose(entries)], found.copy()
        for number, rows in enumerate(groups):
            sampled = spectra[edges[number] : edges[number + 1]]
            trace = known[number] if exact else _mean(sampled, systems.df[rows[0]])
            for row in rows:
                form = Spectrum(spectra[row].values, spectra[row].weights * squares[row])
                found[row] = _maximise(trace, form, bool(binary[row]))
            found[rows, 1] *= 1 if exact else np.sqrt(1 + 1 / len(sampled))
        # The first steps may all put the heritability at its limit, so the sum of squares must settle too.
        if np.abs(found - before).max() <= tolerance:
            return _ratio_of(found[:, 0], binary), found[:, 1]
    raise NotConvergedError(f"the heritability did not settle in {MOST_STEPS:,} steps")


def _ratio_of(heritability: Vector | float, binary: Mask | bool) -> Vector:
    return np.where(binary, LOGISTIC_VARIANCE, 1) * heritability / (1 - heritability)


def _spectrum(diagonal: Vector, beside: Vector) -> Spectrum:
    """Gauss's quadrature, from Lanczos's tridiagonal matrix."""
    values, vectors = scipy.linalg.eigh_tridiagonal(diagonal, beside[:-1])
    return Spectrum(np.maximum(values, 0), vectors[0] ** 2)


def _mean(spectra: list[Spectrum], df: int) -> Spectrum:
    weights = np.concatenate([each.weights for each in spectra])
    return Spectrum(np.concatenate([each.values for each in spectra]), weights * df / len(spectra))


def _maximise(trace: Spectrum, form: Spectrum, binary: bool) -> tuple[float, float, float]:
    """The heritability, its standard error, and the log of the residuals' sum of squares there.

    A binary trait's residual variance is known to be 1. Another's is estimated along with the ratio.
    """
    from scipy import optimize  # slow to load, and the regression's shards do not need it

    df = trace.weights.sum()

    def deviance(heritability: float) -> float:
        ratio = _ratio_of(heritability, binary)
        squares = form.weights @ (1 / (1 + ratio * form.values))
        determinant = trace.weights @ np.log1p(ratio * trace.values)
        return float(determinant + (squares if binary else df * np.log(squares)))

    grid = np.linspace(0, MOST_BINARY_HERITABILITY if binary else MOST_HERITABILITY, _GRID)
    at = int(np.argmin([*map(deviance, grid)]))
    around = grid[max(at - 1, 0)], grid[min(at + 1, _GRID - 1)]
    inner = optimize.minimize_scalar(deviance, bounds=around, method="bounded", options={"xatol": 1e-7}).x
    best = min(grid[at], inner, key=deviance)

    # Fisher's information about the ratio, and from it that about the heritability.
    ratio = _ratio_of(best, binary)
    slopes = trace.values / (1 + ratio * trace.values)
    information = trace.weights @ (slopes - (0 if binary else trace.weights @ slopes / df)) ** 2 / 2
    change = (1 - best) ** 2 / (LOGISTIC_VARIANCE if binary else 1)
    se = change / np.sqrt(max(information, change**2))  # at most 1
    return best, se, float(np.log(form.weights @ (1 / (1 + ratio * form.values))))
