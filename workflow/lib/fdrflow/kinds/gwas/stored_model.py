"""The fitted mixed model on disk, and as the jobs after it use it: by the chromosomes' names."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import lru_cache
from pathlib import Path

import numpy as np
import pyarrow as pa

from fdrflow.compute import threads
from fdrflow.compute.arrays import Matrix
from fdrflow.io.genotypes import Genotypes
from fdrflow.io.scratch.npz import load_npz, save_npz
from fdrflow.kinds.contract import Control
from fdrflow.markers.calls import GenotypeBlock
from fdrflow.prep.mixed.association import FoldTests
from fdrflow.prep.mixed.kinship import WHOLE, Kinship
from fdrflow.prep.mixed.model import FoldFits, MixedModel
from fdrflow.prep.mixed.whitening import LeadingDirections
from fdrflow.prep.regression import Estimates

# Each trait on some markers, given their genotypes and chromosomes.
Regression = Callable[[GenotypeBlock, pa.ChunkedArray], Estimates]

_FILE = "mixed_model.npz"
# A negative control has these of its own, and the rest of the real model.
_OF_TRAITS = ("factors", "heritability_se", "correlation")
_OF_COHORT = ("covariates", "seen", "binary")


@dataclass(frozen=True)
class _Saved:
    arrays: dict[str, np.ndarray]
    folds: dict[str, int]


@dataclass(frozen=True)
class StoredModel:
    model: MixedModel
    folds: dict[str, int]  # of each chromosome that has markers in the relationship matrix

    def save(self, folder: Path, control: Control | None = None) -> None:
        model = self.model
        arrays = vars(model.fits) | {name: getattr(model, name) for name in _OF_TRAITS}
        if control is None:
            arrays |= {name: getattr(model, name) for name in _OF_COHORT}
            arrays |= {"rows": model.kinship.rows, "fold": model.kinship.fold}
            arrays |= {"gram": model.relationships} if model.exact else vars(model.relationships)
        save_npz(folder / _file_of(control), _Saved(arrays, self.folds))

    @classmethod
    def load(cls, folder: Path, genotypes: Genotypes, control: Control | None = None) -> "StoredModel | None":
        """None if the analysis has no mixed model."""
        if not (folder / _FILE).exists():
            return None
        saved = load_npz(folder / _FILE, _Saved)
        arrays = saved.arrays | (load_npz(folder / _file_of(control), _Saved).arrays if control else {})
        model = MixedModel(
            kinship=Kinship(genotypes.read, arrays["rows"], arrays["fold"]),
            relationships=arrays["gram"]
            if "gram" in arrays
            else LeadingDirections(arrays["basis"], arrays["grams"]),
            fits=FoldFits(*(arrays[each.name] for each in fields(FoldFits))),
            **{name: arrays[name] for name in (*_OF_TRAITS, *_OF_COHORT)},
        )
        return cls(model, saved.folds)

    def whitening(self, chrom: str) -> Callable[[Matrix], Matrix]:
        """From a chromosome's centred markers to rows that are correlated as their z-scores are."""
        return self.model.typical_whitening(self.folds.get(chrom, WHOLE))

    def regression(self) -> Regression:
        """Threads may share it."""

        # Files are in order of chromosome as a rule, so each thread needs one fold's tests at a time.
        @lru_cache(threads.count())
        def tests_of(fold: int) -> FoldTests:
            return FoldTests.of(self.model, fold)

        def regress(block: GenotypeBlock, chrom: pa.ChunkedArray) -> Estimates:
            folds = np.array([self.folds.get(name, WHOLE) for name in chrom.to_pylist()])
            values = np.empty((len(fields(Estimates)), len(folds), len(self.model.binary)))
            for fold in dict.fromkeys(folds.tolist()):
                values[:, folds == fold] = [*vars(tests_of(fold).regress(block[folds == fold])).values()]
            return Estimates(*values)

        return regress


def _file_of(control: Control | None) -> str:
    return f"control-{control.seed}.npz" if control else _FILE
