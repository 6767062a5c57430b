"""Each trait on each marker under the mixed model, with the variances of the fit without the marker."""

from dataclasses import dataclass

import numpy as np
import scipy

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.markers.calls import GenotypeBlock
from fdrflow.prep.genotypes.products import centred, products
from fdrflow.prep.genotypes.qc import COLLINEAR, collinear_where_called, summarise
from fdrflow.prep.mixed.model import MixedModel
from fdrflow.prep.mixed.saddlepoint import Saddlepoint
from fdrflow.prep.mixed.whitening import ApproximateWhitening, ExactWhitening
from fdrflow.prep.outcomes.linear import t_test
from fdrflow.prep.outcomes.logistic import to_refit
from fdrflow.prep.regression import Estimates


@dataclass(frozen=True)
class FoldTests:
    """The tests of the markers that one fold leaves out."""

    model: MixedModel
    fold: int
    columns: Matrix  # samples x (each trait's residuals, then what each approximate whitening explains)
    first_column: Indices  # of each approximate whitening, counted after the residuals
    weights: Matrix  # traits x samples
    exact: list[ExactWhitening]
    tails: dict[int, Saddlepoint]  # by binary trait

    @classmethod
    def of(cls, model: MixedModel, fold: int) -> "FoldTests":
        roots, risks = model.roots(fold), scipy.special.expit(model.fits.log_odds[fold].astype(float))
        tails = {
            int(trait): Saddlepoint.of(risk, roots[trait], model.covariates)
            for trait, risk in zip(np.flatnonzero(model.binary), risks, strict=True)
        }
        whitenings = model.whitenings(fold)
        exact = [each for each in whitenings if isinstance(each, ExactWhitening)]
        approximate = [each for each in whitenings if isinstance(each, ApproximateWhitening)]
        columns = np.hstack([model.fits.residuals[fold].T, *(each.explaining for each in approximate)])
        widths = np.array([len(each.left) for each in approximate], int)
        weights = np.square(roots if exact else [each.scale for each in approximate])
        return cls(
            model, fold, np.ascontiguousarray(columns, float), widths.cumsum() - widths, weights, exact, tails
        )

    def regress(self, block: GenotypeBlock) -> Estimates:
        """The effect of a copy of the allele, by generalised least squares or as a log odds ratio."""
        model, summary = self.model, summarise(block)
        mean, gappy = summary.mean, np.flatnonzero(summary.missing)
        linear, squares = products(block, mean, self.columns, self.weights)
        score, explained = np.hsplit(linear, [len(self.weights)])
        if self.exact:
            markers = centred(block, mean, precision=np.float32)
            information = np.column_stack([each.information(markers) for each in self.exact])
        else:
            information = squares - np.add.reduceat(explained**2, self.first_column, axis=1)
        if len(gappy):
            information[gappy] *= ~self._rest_on_filled_calls(block[gappy], mean[gappy])
        information[~(information > COLLINEAR * squares)] = np.nan

        estimate, se, z = t_test(score, information, model.fits.squares[self.fold], model.df - 1)
        for trait, tail in self.tails.items():
            se[:, trait] = information[:, trait] ** -0.5
            z[:, trait] = estimate[:, trait] / se[:, trait]
            for rows in to_refit(z[:, trait], block):
                markers, cells = centred(block[rows], mean[rows], precision=np.float32), (rows, trait)
                estimate[cells], z[cells] = tail.corrected(markers, z[cells], se[cells])
                se[cells] = estimate[cells] / z[cells]
        return Estimates(estimate, se, z, np.where(np.isnan(estimate), np.nan, model.seen.sum(axis=1)))

    def _rest_on_filled_calls(self, block: GenotypeBlock, mean: Vector) -> Mask:
        """Markers x traits: where a marker follows from the covariates in the samples that have a call."""
        found = np.zeros((len(mean), len(self.weights)), bool)
        for traits, basis in self.model.bases:
            weight = self.model.seen[traits[0]].astype(float)
            linear, squares = products(block, mean, basis, weight[None])
            found[:, traits] = collinear_where_called(block, linear, squares[:, 0], basis, weight)[:, None]
        return found
