"""Markers, and the fitted models that score them."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from fdrflow.compute.arrays import Indices, Mask, Matrix, Vector
from fdrflow.methods.fitted import FittedModel

GENOME_WIDE_P = 5e-8
GENOME_WIDE_Z = 5.451310437  # two-sided


@dataclass(frozen=True, kw_only=True)
class Markers:
    """Some markers, in order of position within each chromosome. Matrices have a column per condition."""

    number: Indices  # what the caller knows each marker by
    ld_row: Indices  # its row in the genotypes, or -1 if they lack it
    coordinate: Indices  # see `prep.loci.coordinates_of`
    z: Matrix  # null variance 1; NaN where not observed
    top: Matrix  # the absolute z-scores before the null model was applied, which 5e-8 is about
    se: Matrix | None = None
    n: Matrix | None = None
    annotations: Matrix | None = None

    def __len__(self) -> int:
        return len(self.number)

    def take(self, rows: Indices | Mask | slice) -> "Markers":
        return replace(self, **{name: own[rows] for name, own in vars(self).items() if own is not None})


@dataclass(frozen=True)
class Scorer:
    """A fitted model, and the columns of z that it reads: all of them, or its own condition's."""

    model: FittedModel
    columns: slice
    calls_signs: bool = False  # the model has mash's `cell_evidence`
    refits: bool = False  # see `refit`
    # The model was fitted to the real markers, unmasked. So it may favour their false peaks over null ones.
    in_sample: bool = False

    def evidence(self, z: Matrix, markers: Markers, rows: Indices) -> Vector:
        """Of the z-scores `z` in this scorer's columns, were they those of these rows of `markers`."""
        if not len(rows):
            return np.empty(0)
        annotations = None if markers.annotations is None else markers.annotations[rows]
        se = self.errors(markers, rows)

        def of(z: Matrix) -> Vector:
            evidence = self.model.evidence(z, se, annotations)
            return np.where(np.isnan(evidence), -np.inf, evidence)

        # HART and npmle learn each sign's effects apart, and would favour the sign of a real false peak.
        if self.in_sample and not self.calls_signs:
            return np.logaddexp(of(z), of(-z)) - np.log(2)
        return of(z)

    def signs(self, z: Matrix, markers: Markers, rows: Indices) -> tuple[Matrix, Matrix]:
        """Each cell's chance of a wrong sign, given that its row has some effect, and its posterior mean."""
        if not self.calls_signs or not len(rows):
            return np.empty((len(z), z.shape[1] * self.calls_signs)), np.empty(
                (len(z), z.shape[1] * self.calls_signs)
            )
        evidence, mean = self.model.cell_evidence(z, self.errors(markers, rows))  # type: ignore[attr-defined]
        right = np.where(np.isnan(evidence + z), 0, scipy.special.expit(evidence))
        some_effect = np.maximum(scipy.special.expit(self.evidence(z, markers, rows)), right.max(axis=1))
        return 1 - right / np.maximum(some_effect, 1e-300)[:, None], mean

    def errors(self, markers: Markers, rows: Indices) -> Matrix | None:
        return None if markers.se is None else markers.se[rows, self.columns]
