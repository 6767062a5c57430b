"""An analysis's effects, with the genotypes or the panel that give their LD."""

import threading
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.io.effects import Effects, as_matrix
from fdrflow.io.genotypes import Genotypes
from fdrflow.io.parquet import open_parquet
from fdrflow.kinds.catalogue import KINDS
from fdrflow.kinds.gwas.markers import MARKERS_FILE
from fdrflow.kinds.gwas.stored_model import StoredModel
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.pruning import read_candidates
from fdrflow.peaks.inputs import Genome, Markers
from fdrflow.peaks.ld import Linkage, linkage_of
from fdrflow.prep.loci import chromosome_and_position
from fdrflow.stages.annotations import read_annotations_of
from fdrflow.stages.discoveries import coordinates_in
from fdrflow.stages.method import MethodInput
from fdrflow.stages.scores import read_scores
from fdrflow.stages.settings import AnnotationSettings


class StoredGenome:
    """`folder` is that of `prepare` or `mixed_model` for a gwas, and the panel's for summary statistics.

    Only with `described` do the markers have their standard errors and those settings' annotations.
    """

    def __init__(
        self, kind: str, given: MethodInput, folder: Path, described: AnnotationSettings | None = None
    ) -> None:
        self.effects, self.external = given.effects, not KINDS[kind].individual
        self._null, self._folder, self._errors = given.null, folder, described is not None
        self._coordinates, self.chromosomes = coordinates_in(self.effects)
        self._cohort = cohort = None if self.external else Cohort.load(folder)
        self._genotypes = Genotypes(folder, None if cohort is None else cohort.indices)
        self._model = None if self.external else StoredModel.load(folder, self._genotypes)
        self._ld_rows, self._of_thread = self._rows_in_genotypes(), threading.local()
        self._annotations = _annotations(described, self.effects, len(self._coordinates))
        self.genome = Genome(
            coordinates=self._coordinates,
            ld_rows=self._ld_rows,
            markers=self._markers,
            linkage=self._linkage,
            correlation=given.null.correlation,
            signed=self.effects.signed,
            null_sd=given.null.sd,
            **({} if cohort is None else _of_traits(cohort)),
        )

    def _markers(self, rows: Indices) -> Markers:
        rows, effects = np.sort(rows), self.effects
        scores = read_scores(effects, rows, errors=self._errors)
        standardised = scores.standardised(self._null)
        sized, frequent = (
            self.external and column in effects.columns for column in (f"n.{effects.conditions[0]}", "eaf")
        )
        return Markers(
            number=rows,
            ld_row=self._ld_rows[rows],
            coordinate=self._coordinates[rows],
            z=standardised.z,
            raw=scores.z,
            se=np.broadcast_to(self._null.sd, scores.z.shape) if standardised.se is None else standardised.se,
            n=effects.matrix("n", rows) if sized else None,
            frequency=as_matrix(effects.table(["eaf"], rows))[:, 0] if frequent else None,
            annotations=None if self._annotations is None else self._annotations[rows],
        ).in_genome_order()

    def _linkage(self, coordinate: int | None) -> Linkage:
        if self._model is not None:
            return self._new_linkage(coordinate)
        if not hasattr(self._of_thread, "linkage"):
            self._of_thread.linkage = self._new_linkage(coordinate)
        linkage: Linkage = self._of_thread.linkage
        # A vector's last bits depend on the block that it was made in, so none is kept from earlier work.
        linkage.real.forget()
        linkage.null.forget()
        return linkage

    def _new_linkage(self, coordinate: int | None) -> Linkage:
        everyone = np.arange(self._genotypes.samples) if self._cohort is None else self._cohort.indices
        whitening = None
        if self._model is not None and coordinate:
            whitening = self._model.whitening(
                self.chromosomes[chromosome_and_position(np.array([coordinate]))[0][0]]
            )
        return linkage_of(
            lambda chosen: Genotypes(self._folder, everyone[chosen]).read,
            int(self._ld_rows.max()) + 1,
            len(everyone),
            covariates=None if self._cohort is None else self._cohort.covariates,
            adjust=whitening,
            external=self.external,
        )

    def _rows_in_genotypes(self) -> Indices:
        if self.external:
            candidates = read_candidates(self._folder)
            return np.where(candidates["reason"].is_null().to_numpy(), candidates["row"].to_numpy(), -1)
        # The effects are the genotypes' markers in their order, less those that were dropped.
        markers = open_parquet(self._folder / MARKERS_FILE)
        if markers.metadata.num_rows == len(self._coordinates):
            return np.arange(len(self._coordinates))
        every, kept = markers.read(["id"])["id"], self.effects.table(["id"])["id"]
        return np.flatnonzero(pc.is_in(every, kept.combine_chunks()).to_numpy())


def _annotations(settings: AnnotationSettings | None, effects: Effects, markers: int) -> Matrix | None:
    if settings is None or not (settings.annotations or settings.file_annotations):
        return None
    return np.column_stack([*read_annotations_of(settings, effects, np.arange(markers)).values()])


def _of_traits(cohort: Cohort) -> dict[str, np.ndarray]:
    """The fields of a `Genome` that follow from who has each trait."""
    samples = np.sum(~np.isnan(cohort.traits), axis=0)
    least_squares = [outcome.least_squares for outcome in cohort.outcomes]
    return {
        "df": np.where(least_squares, samples - cohort.covariates.shape[1] - 1, np.inf),
        "ld_error": 1 / samples - 1 / len(cohort.traits),
    }
