"""Fits of the model without any marker, side by side, one to a row.

A binary trait is fitted by penalised quasi-likelihood (Breslow and Clayton 1993; Chen et al. 2016): each
round fits a linear mixed model to the logistic model's working response, as one step of Newton's method.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.prep.design import NO_WEIGHT
from fdrflow.prep.mixed.kinship import Kinship, KinshipMatrix
from fdrflow.prep.mixed.reml import estimate_ratios
from fdrflow.prep.mixed.systems import NotConvergedError, Systems

# Of a solution and of a heritability. A z-score is off by about as much.
EXACT_TOLERANCE, ITERATIVE_TOLERANCE = 1e-4, 3e-3
MOST_ROUNDS = 50
# A binary trait's ratio has all but settled by then. Fixing it ends any slow drift between it and the risks.
_ROUNDS_OF_REML = 4
# In log odds. Newton's next step would be about the square of the last.
_LONGEST_STEP, _LAST_STEP = 2.0, 0.03


@dataclass(frozen=True)
class RowFits:
    ratio: Vector
    heritability_se: Vector  # NaN where the ratio was given
    residuals: Matrix  # P y, whose product with a marker is its score
    squares: Vector  # y'P y
    log_odds: Matrix  # of the binary traits, with their genetic values


def root_weights(seen: Mask, binary: Mask | bool, log_odds: Matrix) -> Matrix:
    """The root of each sample's weight: 1, or a binary trait's variance; 0 where the trait is missing."""
    root = seen.astype(float)
    variance = scipy.special.expit(log_odds[binary]) * scipy.special.expit(-log_odds[binary])
    root[binary] *= np.sqrt(variance * (variance > NO_WEIGHT))
    return root


def fit_rows(
    kinship: Kinship | KinshipMatrix,
    covariates: Matrix,
    folds: Indices,
    traits: Matrix,
    binary: Mask,
    ratio: Vector,
    log_odds: Matrix,
) -> RowFits:
    """A `ratio` of NaN is estimated. Binary traits start from `log_odds`."""
    tolerance = EXACT_TOLERANCE if isinstance(kinship, KinshipMatrix) else ITERATIVE_TOLERANCE
    free, count = np.isnan(ratio), len(traits)
    fits = RowFits(
        ratio.copy(), np.full(count, np.nan), np.zeros(traits.shape), np.zeros(count), log_odds.astype(float)
    )
    rows, start = np.arange(count), None
    for done in range(MOST_ROUNDS):
        logistic = binary[rows]
        root = root_weights(~np.isnan(traits[rows]), logistic, fits.log_odds[rows])
        systems = Systems.of(kinship, folds[rows], root, covariates)
        response = np.nan_to_num(traits[rows]) * (root > 0)
        odds, scale = fits.log_odds[rows[logistic]], root[logistic]
        pearson = _over(response[logistic] - scipy.special.expit(odds), scale)
        response[logistic] = scale * odds + pearson
        targets = systems.targets(response)

        if (new := free[rows] & (done < _ROUNDS_OF_REML)).any():
            found = estimate_ratios(systems[new], targets[new], logistic[new], tolerance)
            fits.ratio[rows[new]], fits.heritability_se[rows[new]] = found
        solution = systems.solve(fits.ratio[rows], targets, tolerance, start)
        fits.residuals[rows], fits.squares[rows] = root * solution, np.vecdot(targets, solution)

        step = _over(pearson - solution[logistic], scale)
        rows = rows[logistic]
        fits.log_odds[rows] += np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        going = np.linalg.norm(scale * step, axis=1) > _LAST_STEP * np.linalg.norm(scale, axis=1)
        if not going.any():
            return fits
        rows = rows[going]
        start = _over(fits.residuals[rows], root_weights(scale[going] > 0, binary[rows], fits.log_odds[rows]))
    raise NotConvergedError(f"a binary trait's risks did not settle in {MOST_ROUNDS} rounds")


def _over(values: Matrix, root: Matrix) -> Matrix:
    return np.divide(values, root, out=np.zeros(values.shape), where=root > 0)
