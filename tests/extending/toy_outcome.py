"""An outcome model in one module: counts, by Poisson regression."""

from functools import cached_property

import numpy as np

from fdrflow.prep.features.least_squares import Fits
from fdrflow.prep.outcomes.protocol import Outcome


def newton(counts, columns):
    """The coefficients and their covariance, over the complete rows."""
    used = ~np.isnan(counts + columns.sum(axis=1))
    counts, columns = counts[used], columns[used]
    coefficients = np.linalg.lstsq(columns, np.log(counts + 0.5))[0]
    for _ in range(12):
        rate = np.exp(columns @ coefficients)
        covariance = np.linalg.inv(columns.T * rate @ columns)
        coefficients += covariance @ ((counts - rate) @ columns)
    return coefficients, covariance


class Poisson(Outcome):
    name = "Poisson"
    sentence = "For counts we used the score test of a Poisson model."

    @cached_property
    def fitted(self):
        return np.exp(self.design.basis @ newton(self.trait, self.design.basis)[0])

    @cached_property
    def weights(self):
        return self.seen * self.fitted

    def with_terms(self, terms, linear):
        fits = [
            newton(self.trait, np.column_stack([*own, self.design.basis])) for own in zip(*terms, strict=True)
        ]
        estimate, covariance = map(np.array, zip(*fits, strict=True))
        return Fits(estimate[:, : len(terms)], covariance[:, : len(terms), : len(terms)], None)

    def draw_control(self, rng, order):
        return np.where(self.seen[order], rng.poisson(self.fitted), np.nan)
