"""`cell_reference`: each sample's cell proportions, as covariates.

They need the values as measured, so their sums are gathered while the matrix is read, before its transform.
"""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.io.cell_reference import CellReference, read_cell_reference
from fdrflow.io.scratch.feature_store import write_labels
from fdrflow.kinds.individual.cohort import Cohort
from fdrflow.kinds.settings import FeatureSettings
from fdrflow.messages.errors import InputError, listing
from fdrflow.prep.features.cell_types import MixtureSums, cell_proportions

PROPORTIONS_FILE = "cell_proportions.arrow"
FEWEST_FEATURES_PER_TYPE = 10
# A mixture that explains less of a sample's values than this is of another tissue, or the sample has failed.
_POOR_FIT = 0.25


@dataclass(frozen=True)
class Deconvolution:
    path: str
    reference: CellReference

    @classmethod
    def of(cls, analysis: FeatureSettings) -> "Deconvolution | None":
        path = analysis.cell_reference
        return cls(path, read_cell_reference(path, analysis.encoding)) if path else None

    def description(self) -> str:
        reference = self.reference
        return (
            f"{Path(self.path).name}: {len(reference.cell_types)} cell types "
            f"({listing(reference.cell_types, 12)}), {len(reference.features):,} features"
        )

    def sums(self, names: pa.ChunkedArray, values: Matrix) -> MixtureSums:
        """Of one block of the matrix."""
        rows = np.array([self._rows.get(name, -1) for name in names.to_pylist()], int)
        return MixtureSums.of(self.reference.profiles[rows[rows >= 0]], values[rows >= 0])

    def adjusted(self, cohort: Cohort, sums: MixtureSums, names: pa.ChunkedArray, folder: Path) -> Cohort:
        """With the proportions as covariates. They are also saved in `folder`. `names` are the matrix's."""
        self._check_overlap(cohort, sums, names)
        proportions, explained = cell_proportions(sums)
        self._check_fit(cohort, explained)
        cell_types, means = self.reference.cell_types, proportions.mean(axis=0)
        columns = [cohort.ids, *proportions.T, explained]
        write_labels(folder / PROPORTIONS_FILE, pa.table(columns, ["sample", *cell_types, "r_squared"]))

        shared, account = int(sums.features.max()), cohort.account
        account.details["cell_types"] = {
            "features": shared,
            "means": dict(zip(cell_types, means, strict=True)),
        }
        account.understood.append(
            f"Cell proportions, from {shared:,} features, average "
            + ", ".join(f"{name} {mean:.2f}" for name, mean in zip(cell_types, means, strict=True))
        )
        # They sum to one, so the commonest follows from the others.
        used = [at for at in range(len(means)) if at != means.argmax()]
        return cohort.with_covariates(proportions[:, used], [f"{cell_types[at]} proportion" for at in used])

    @cached_property
    def _rows(self) -> dict[str, int]:
        return {name: row for row, name in enumerate(self.reference.features.to_pylist())}

    def _check_overlap(self, cohort: Cohort, sums: MixtureSums, names: pa.ChunkedArray) -> None:
        features, types = self.reference.features, len(self.reference.cell_types)
        shared, fewest = sums.features.max(), FEWEST_FEATURES_PER_TYPE * types
        if shared < fewest:
            raise InputError(
                f"{self.path}: only {shared:,} of its {len(features):,} features are in the matrix "
                f"(reference: {listing(features[:2])}; matrix: {listing(names[:2])}), and {types} cell types "
                f"need {fewest}. Give a reference for this array, with the same IDs, or an unfiltered matrix."
            )
        if few := [cohort.ids[sample] for sample in np.flatnonzero(sums.features < fewest)]:
            raise InputError(
                f"{self.path}: the samples {listing(few, 4)} have values for fewer than {fewest} of its "
                "features, too few to tell their cell types. Remove them from the sample sheet."
            )
        if not sums.are_distinct():
            raise InputError(
                f"{self.path}: on the {shared:,} features that the matrix has, one cell type is the same as "
                "another, or a mixture of others. Remove its column."
            )
        if shared < len(features) / 2:
            cohort.account.warn(
                "few_reference_features",
                f"{self.path}: only {shared:,} of its {len(features):,} features are in the matrix, so the "
                "cell proportions are rougher than they could be.",
            )

    def _check_fit(self, cohort: Cohort, explained: Vector) -> None:
        if np.median(explained) < 0:
            profiles = self.reference.profiles
            raise InputError(
                f"{self.path}: no mixture of its cell types resembles the samples. Its values run from "
                f"{profiles.min():.3g} to {profiles.max():.3g}: give the matrix on the same scale (for "
                "methylation, beta values with `transform: mvalue`), and only cell types as columns."
            )
        if poor := [cohort.ids[sample] for sample in np.flatnonzero(explained < _POOR_FIT)]:
            cohort.account.warn(
                "poor_cell_fit",
                f"{self.path}: its cell types explain under {_POOR_FIT:.0%} of the values of {len(poor):,} "
                f"samples ({listing(poor, 4)}). Check their quality, and the reference's tissue.",
            )
