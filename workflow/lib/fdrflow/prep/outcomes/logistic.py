"""A binary trait, coded 0 and 1, by logistic regression."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.markers import calls
from fdrflow.messages.errors import InputError
from fdrflow.messages.notices import Notice
from fdrflow.prep.features.least_squares import Fits
from fdrflow.prep.genotypes.products import centred
from fdrflow.prep.logistic.added_term import AddedTerm
from fdrflow.prep.logistic.fits import refit
from fdrflow.prep.outcomes.protocol import Outcome

# A marker whose score test has a larger |z|, about p < 0.05, gets a full fit. Nearer to 0, the two give
# almost the same result.
REFIT_Z = 2.0
# A test is near its normal limit if the rarest allele is expected this often in the smaller group.
FEWEST_COPIES = 5
# Fitted risks this near the outcomes leave nothing for a marker to explain.
_DECIDED = 1e-6
# A fit with more covariates for each sample of the smaller group inflates its z-scores.
_CASES_PER_FACTOR = 15


class Logistic(Outcome):
    name = "logistic"
    sentence = (
        "For binary traits we used the score test of a logistic model, and refitted the promising markers "
        "exactly (with Firth's penalty under separation)."
    )
    as_predictor = True
    mixed_model = "logistic"

    @cached_property
    def fitted(self) -> Vector:
        return self._in_double.null.risk

    @cached_property
    def weights(self) -> Vector:
        return self.seen * self.fitted * (1 - self.fitted)

    def with_terms(self, terms: Sequence[Matrix], linear: Fits) -> Fits:
        if len(terms) == 1 and self.trait.ndim == 1:
            estimate, variance = self._in_single.fit(terms[0])
            return Fits(estimate[:, None], variance[:, None, None], None)
        fits = refit(self.trait, self.design.columns, np.stack(terms, axis=1))
        return Fits(fits.estimate, fits.covariance, None)

    def draw_control(self, rng: np.random.Generator, order: Indices) -> Vector:
        """A sample's residual is a uniform draw from the part of (0, 1) that its value stands for."""
        risk, draw = self.fitted, rng.random(len(order))
        residual = np.where(self.trait == 1, draw * risk, risk + draw * (1 - risk))
        return np.where(self.seen[order], residual[order] < risk, np.nan)

    def test(
        self, score: Vector, information: Vector, df: int, block: calls.GenotypeBlock, mean: Vector
    ) -> tuple[Vector, Vector, Vector]:
        """A refit has the exact estimate and error, and the smaller of the Wald and likelihood-ratio z.

        Wald's test overstates a rare allele that is enriched in a rare group, and the other does not.
        """
        estimate, se, z = super().test(score, information, df, block, mean)
        for rows in to_refit(z, block):
            estimate[rows], variance, gain = self._in_double.fit_with_likelihood(
                centred(block[rows], mean[rows])
            )
            se[rows], ratio = np.sqrt(variance), np.sqrt(2 * np.maximum(gain, 0))
            z[rows] = np.clip(estimate[rows] / se[rows], -ratio, ratio)
        return estimate, se, z

    def warnings(self, trait_name: str, lowest_maf: float) -> list[Notice]:
        if np.abs(self.residuals).max() < _DECIDED:
            raise InputError(
                f"The covariates tell {trait_name} exactly in every sample, so no marker can add to them. "
                "Leave out the covariate that defines it, or use fewer."
            )
        fewer = _smaller_group(self.trait)
        if 2 * lowest_maf * fewer >= FEWEST_COPIES:
            return []
        text = (
            f"{trait_name} has only {fewer:,} samples in its smaller group, so its tests are rough at rare "
            f"markers. Raise `qc: maf` to {min(FEWEST_COPIES / (2 * fewer), 0.5):.2g}, or treat those "
            "discoveries with care."
        )
        return [Notice("small_group", text)]

    @staticmethod
    def most_factors(trait: Vector) -> float:
        return _smaller_group(trait) // _CASES_PER_FACTOR

    @cached_property
    def _in_double(self) -> AddedTerm:
        return AddedTerm.to(self.trait, self.design.columns, np.float64)

    @cached_property
    def _in_single(self) -> AddedTerm:
        """Twice as quick, for where every marker gets a full fit."""
        return AddedTerm.to(self.trait, self.design.columns)


def to_refit(z: Vector, block: calls.GenotypeBlock) -> list[Indices]:
    """The markers past `REFIT_Z`, in parts that are small enough to unpack."""
    return calls.in_parts(np.flatnonzero(np.abs(z) > REFIT_Z), calls.block_size(block.shape[1]))


def _smaller_group(trait: Vector) -> int:
    return int(min(np.sum(trait == 0), np.sum(trait == 1)))
