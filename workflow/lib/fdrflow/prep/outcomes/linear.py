"""A quantitative trait, by least squares."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fdrflow.compute.arrays import Indices, Matrix, Vector
from fdrflow.markers.calls import GenotypeBlock
from fdrflow.messages.notices import Notice
from fdrflow.prep.design import ALIASED
from fdrflow.prep.features.least_squares import Fits
from fdrflow.prep.outcomes.protocol import Outcome
from fdrflow.prep.tails import z_from_t

# Zero for a normal trait. Beyond this, a rare allele in one or two extreme samples passes for a signal.
HEAVY_KURTOSIS = 10


class Linear(Outcome):
    name = "linear"
    least_squares = True
    as_predictor = True
    mixed_model = "linear"

    @cached_property
    def fitted(self) -> Vector:
        basis = self.design.basis
        return basis @ np.linalg.lstsq(basis[self.seen], self.trait[self.seen], rcond=ALIASED)[0]

    @cached_property
    def weights(self) -> Vector:
        return self.seen.astype(float)

    @cached_property
    def residuals(self) -> Vector:
        """Projected with the very basis that the markers are, so that a large mean does no harm."""
        basis = self.design.weighted(self.weights).basis
        centred = np.where(self.seen, self.trait - self.trait[self.seen].mean(), 0)
        return centred - basis @ (centred @ basis)

    def with_terms(self, terms: Sequence[Matrix], linear: Fits) -> Fits:
        return linear

    def draw_control(self, rng: np.random.Generator, order: Indices) -> Vector:
        """Freedman and Lane's permutation."""
        return self.fitted + (self.trait - self.fitted)[order]

    def test(
        self, score: Vector, information: Vector, df: int, block: GenotypeBlock, mean: Vector
    ) -> tuple[Vector, Vector, Vector]:
        return t_test(score, information, self._sum_of_squares, np.array(df))

    def warnings(self, trait_name: str, lowest_maf: float) -> list[Notice]:
        scaled = self.residuals[self.seen] / self.residuals[self.seen].std()
        if not np.mean(scaled**4) - 3 > HEAVY_KURTOSIS:
            return []
        text = (
            f"{trait_name} has extreme values (up to {np.abs(scaled).max():.0f} standard deviations), which "
            "can give false discoveries at rare markers. Check them, or take logs or rank-normalise the "
            "trait."
        )
        return [Notice("extreme_values", text)]

    @cached_property
    def _sum_of_squares(self) -> Vector:
        """Added in order, and so the same on any processor."""
        return np.cumsum(self.residuals**2)[-1]


def t_test(score: Matrix, information: Matrix, total: Vector, df: Indices) -> tuple[Matrix, Matrix, Matrix]:
    """The estimate, se and z of least squares. `total` is each trait's sum of squares without the marker."""
    estimate = score / information
    variance = np.maximum(total - estimate * score, np.finfo(float).eps * total) / df
    se = np.sqrt(variance / information)
    return estimate, se, z_from_t(estimate / se, df.astype(float))
