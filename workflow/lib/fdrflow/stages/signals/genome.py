"""An analysis's effects, with the genotypes or the panel that give their LD."""

import threading
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.io.genotypes import Genotypes
from fdrflow.io.parquet import open_parquet
from fdrflow.kinds.catalogue import KINDS
from fdrflow.kinds.gwas.markers import MARKERS_FILE
from fdrflow.kinds.gwas.stored_model import StoredModel
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.pruning import read_candidates
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.peaks.inputs import Markers
from fdrflow.peaks.ld import Linkage, linkage_of
from fdrflow.prep.loci import chromosome_and_position
from fdrflow.stages.annotations import read_annotations_of
from fdrflow.stages.discoveries import coordinates_in
from fdrflow.stages.method import MethodInput
from fdrflow.stages.scores import read_scores
from fdrflow.stages.settings import GenomeSettings


class Genome:
    """`folder` is that of `prepare` or `mixed_model` for a gwas, and the panel's for summary statistics."""

    def __init__(
        self, settings: GenomeSettings, given: MethodInput, folder: Path, methods: list[str]
    ) -> None:
        self.effects, self.null, self._folder = given.effects, given.null, folder
        self.external = not KINDS[settings.kind].individual
        self._errors = any(CATALOGUE[name].reads_se for name in methods)
        self.coordinates, self.chromosomes = coordinates_in(self.effects)
        self._cohort = None if self.external else Cohort.load(folder)
        self._genotypes = Genotypes(folder, None if self._cohort is None else self._cohort.indices)
        self._model = None if self.external else StoredModel.load(folder, self._genotypes)
        self.ld_rows, self._of_thread = self._ld_rows(), threading.local()
        self.annotations = {}
        if any("annotations" in CATALOGUE[name].needs for name in methods):
            self.annotations = read_annotations_of(settings, self.effects, np.arange(len(self.coordinates)))

    @cached_property
    def linked(self) -> Indices:
        """The rows of the effects that have a position and LD, in genome order."""
        rows = np.flatnonzero((self.coordinates >= 0) & (self.ld_rows >= 0))
        return rows[np.argsort(self.coordinates[rows], kind="stable")]

    def markers(self, rows: Indices) -> Markers:
        """These rows of the effects, in genome order. They are numbered by their rows."""
        rows = np.sort(rows)
        scores = read_scores(self.effects, rows, errors=self._errors)
        standardised = scores.standardised(self.null)
        sized = self.external and f"n.{self.effects.conditions[0]}" in self.effects.columns
        markers = Markers(
            number=rows,
            ld_row=self.ld_rows[rows],
            coordinate=self.coordinates[rows],
            z=standardised.z,
            top=np.abs(scores.z),
            se=standardised.se,
            n=self.effects.matrix("n", rows) if sized else None,
            annotations=self._annotations(rows),
        )
        return (
            markers
            if (np.diff(markers.coordinate) >= 0).all()
            else markers.take(np.argsort(markers.coordinate, kind="stable"))
        )

    def linkage(self, coordinate: int | None = None) -> Linkage:
        """For this thread, until it asks again. With a mixed model, of the chromosome at `coordinate`."""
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
        if self._model is not None and coordinate is not None:
            whitening = self._model.whitening(
                self.chromosomes[chromosome_and_position(np.array([coordinate]))[0][0]]
            )
        return linkage_of(
            lambda chosen: Genotypes(self._folder, everyone[chosen]).read,
            int(self.ld_rows.max()) + 1,
            len(everyone),
            covariates=None if self._cohort is None else self._cohort.covariates,
            adjust=whitening,
            external=self.external,
        )

    def _ld_rows(self) -> Indices:
        if self.external:
            candidates = read_candidates(self._folder)
            return np.where(candidates["reason"].is_null().to_numpy(), candidates["row"].to_numpy(), -1)
        # The effects are the genotypes' markers in their order, less those that were dropped.
        markers = open_parquet(self._folder / MARKERS_FILE)
        if markers.metadata.num_rows == len(self.coordinates):
            return np.arange(len(self.coordinates))
        every, kept = markers.read(["id"])["id"], self.effects.table(["id"])["id"]
        return np.flatnonzero(pc.is_in(every, kept.combine_chunks()).to_numpy())

    def _annotations(self, rows: Indices) -> Matrix | None:
        return (
            np.column_stack([each[rows] for each in self.annotations.values()]) if self.annotations else None
        )
