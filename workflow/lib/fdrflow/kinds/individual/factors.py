"""The latent factors of an ewas or a mediation: from the working copy to the cohort and to factors.tsv."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from fdrflow.compute.arrays import Matrix
from fdrflow.io.scratch.feature_store import FeatureStore
from fdrflow.kinds.individual.cohort import Cohort, sample_sets
from fdrflow.kinds.individual.features import reasons_of
from fdrflow.kinds.individual.folds import folds_of, sampled_rows
from fdrflow.kinds.settings import FeatureSettings
from fdrflow.messages.errors import InputError
from fdrflow.prep.features.factors import MOST_FACTORS, LatentFactors, latent_factors
from fdrflow.prep.features.residuals import FOLDS

# Factors are shared by many features, so a sample finds them as well as all would. It has this many
# features: fewer if they would fill this many cells.
_FEWEST_FEATURES, _MOST_FEATURES, _CELLS = 5000, 50_000, 1 << 25
_ROWS_PER_READ = 4096
# The report shows no more covariates and factors than these.
_SHOWN_COVARIATES, _SHOWN_FACTORS = 30, 20


@dataclass(frozen=True)
class FoundFactors:
    """Traits that were measured on the same samples share a set of factors."""

    cohort: Cohort  # with the factors
    sets: list[LatentFactors]
    seen: list[np.ndarray]  # which samples each set has
    labels: list[str]  # each set's first trait; empty if there is only one set
    features: int  # that they were found from

    def table(self) -> pa.Table:
        columns: dict[str, Any] = {"sample": self.cohort.ids}
        for found, seen, label in zip(self.sets, self.seen, self.labels, strict=True):
            scores = _padded(found.scores, seen, np.nan)
            columns |= {_name(at, label): np.round(each, 6) for at, each in enumerate(scores.T)}
        return pa.table(columns)

    def described(self) -> Cohort:
        """The cohort, with the factors in its account."""
        account, counts = self.cohort.account, [len(found.explained) for found in self.sets]
        account.details["factors"] = {
            "features": self.features,
            "sets": [self._record(*each) for each in zip(self.sets, self.seen, self.labels, strict=True)],
        }
        for found, count, label in zip(self.sets, counts, self.labels, strict=True):
            account.understood.append(
                f"Latent factors{label and f' for the samples with {label}'}: {count}"
                + f", which explain {found.explained.sum():.0%} of the features' variance" * bool(count)
            )
        return self.cohort

    def _record(self, found: LatentFactors, seen: np.ndarray, label: str) -> dict[str, Any]:
        cohort, scores = self.cohort, found.scores[:, :_SHOWN_FACTORS]
        names = [*cohort.trait_names, *cohort.covariate_names[1:]][:_SHOWN_COVARIATES]
        known = np.column_stack([cohort.traits, cohort.covariates[:, 1:]])[seen]
        return {
            "trait": label or None,
            "explained": np.round(found.explained, 5).tolist(),
            "known": names,
            "correlations": [_correlations(column, scores) for column in known.T[: len(names)]],
        }


def find_factors(
    analysis: FeatureSettings, cohort: Cohort, store: FeatureStore, traits: Matrix, most: int = MOST_FACTORS
) -> FoundFactors:
    """`traits` are the cohort's first columns: those whose effects on the features must be spared."""
    labels = store.labels()
    size = int(np.clip(_CELLS // store.samples, _FEWEST_FEATURES, _MOST_FEATURES))
    rows = sampled_rows(labels["id"], reasons_of(labels, analysis.exclude), size)
    folds, values = folds_of(labels["id"].take(rows)), np.empty((len(rows), store.samples), np.float32)
    # In file order and in pieces, so that the rest of the working copy stays out of memory.
    for indices in np.array_split(np.argsort(rows), len(rows) // _ROWS_PER_READ + 1):
        values[indices] = store.values(rows[indices])

    firsts = np.unique(sample_sets(traits), return_index=True)[1]
    seen = [~np.isnan(traits[:, at]) for at in firsts] or [np.ones(store.samples, bool)]
    count = None if cohort.factors_asked == "auto" else int(cohort.factors_asked)
    try:
        sets = [
            latent_factors(
                values if own.all() else values[:, own],
                _filled(traits[own]),
                cohort.covariates[own],
                folds,
                count,
                most=most,
            )
            for own in seen
        ]
    except InputError as error:
        raise InputError(f"{analysis.name}: {error}") from None

    # A set with fewer factors than another is padded with zeros, which a regression drops.
    by_fold = np.zeros((FOLDS, len(sets), store.samples, max(len(found.explained) for found in sets)))
    for at, (found, own) in enumerate(zip(sets, seen, strict=True)):
        by_fold[:, at, own, : len(found.explained)] = found.by_fold
    names = [cohort.trait_names[at] for at in firsts] if len(sets) > 1 else [""]
    adjusted = replace(cohort, factors=by_fold if by_fold.size else None)
    return FoundFactors(adjusted, sets, seen, names, len(rows))


def _filled(traits: Matrix) -> Matrix:
    """A missing value of another trait takes that trait's mean."""
    missing = np.isnan(traits)
    return np.where(missing, np.nansum(traits, axis=0) / np.maximum(np.sum(~missing, axis=0), 1), traits)


def _padded(values: Matrix, seen: np.ndarray, fill: float) -> Matrix:
    whole = np.full((len(seen), values.shape[1]), fill)
    whole[seen] = values
    return whole


def _name(at: int, label: str) -> str:
    return f"factor{at + 1}" + (f".{label}" if label else "")


def _correlations(column: np.ndarray, scores: Matrix) -> list[float]:
    seen = ~np.isnan(column)
    if len(np.unique(column[seen])) < 2 or not scores.size:
        return [0.0] * scores.shape[1]
    return list(np.round(np.corrcoef(column[seen], scores[seen].T)[0, 1:], 3).tolist())
