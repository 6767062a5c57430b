"""The covariance patterns on offer to the prior: canonical, the user's, and learned from strong markers."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.messages.errors import InputError
from fdrflow.methods.mash.deconvolution import Estimate, learn_patterns
from fdrflow.methods.mash.full_rank import adjusted
from fdrflow.methods.mash.likelihood import Markers, SharedErrors
from fdrflow.methods.mash.options import Options
from fdrflow.methods.mash.prior import Pattern

# Strong markers needed for each principal component that starts a pattern.
STRONG_PER_PATTERN = 20
_CANONICAL_CORRELATIONS = (0.25, 0.5, 0.75)
# A strong marker's z-scores are shrunk to this multiple of the median length, or a few would set every shape.
_LONGEST = 3
# With each marker's own errors, a step of ED costs d^3 a marker and the information matrix d^6. Past this
# many conditions, shapes are learned from z-scores instead. Weights and posteriors still use the errors.
_MOST_CONDITIONS_FOR_OWN_ERRORS = 32


@dataclass(frozen=True)
class Offer:
    """Patterns in the user's units. Those that the full-rank adjustment changes come in both forms."""

    untouched: list[Pattern]
    before: list[Pattern]
    after: list[Pattern]


def canonical_patterns(names: Sequence[str]) -> list[Pattern]:
    size = len(names)
    none, ones = np.zeros((size, 0)), np.ones((size, 1))
    lone = [Pattern(f"{name} only", none, row) for name, row in zip(names, np.eye(size), strict=True)]
    if size == 1:
        return lone
    return [
        Pattern("independent", none, np.ones(size)),
        *lone,
        Pattern("equal effects", ones, np.zeros(size)),
        *(
            Pattern(f"correlation {r}", np.sqrt(r) * ones, np.full(size, 1 - r))
            for r in _CANONICAL_CORRELATIONS
        ),
    ]


def strong_markers(z: Matrix, to_z: Matrix, null_cor: Matrix, options: Options) -> Markers:
    """Strong markers, (markers, conditions), made ready for learning shapes; `to_z` is near 1 in each column.

    A pattern's size is left to the scale grid, so each marker is put in units of its own typical error.
    """
    length = np.sqrt(np.nanmean(z**2, axis=1, keepdims=True))
    limit = _LONGEST * np.median(length) or 1
    z = z * (limit / np.maximum(length, limit))
    if z.shape[1] > _MOST_CONDITIONS_FOR_OWN_ERRORS:
        return Markers.of(np.nan_to_num(z), np.ones(1), null_cor)
    strong = Markers.of(z, to_z / np.nanmedian(to_z, axis=1, keepdims=True), null_cor)
    if options.deconvolution == "teem" and not isinstance(strong, SharedErrors):
        raise InputError(
            "deconvolution 'teem' needs the same errors for every marker and no missing cells. "
            "Use 'auto' or 'ed', or with complete data set scale to 'z'."
        )
    return strong


def offer(
    fixed: list[Pattern], strong: Markers, significant: int, typical: Vector, options: Options
) -> Offer:
    """`fixed` and the learned patterns. `strong` is in units of `typical`, each condition's typical error."""
    count = min(options.components, len(typical), significant // STRONG_PER_PATTERN)
    method = options.deconvolution
    if method == "auto":
        method = "teem" if isinstance(strong, SharedErrors) else "ed"
    learned = learn_patterns(strong, count, method, options.rank) if count and len(typical) > 1 else []
    if options.full_rank in ("none", 0):
        return Offer(fixed + [estimate.pattern.times(typical) for estimate in learned], [], [])

    untouched = [pattern for pattern in fixed if not _is_singular(pattern)]
    singular = [_sized(pattern.times(1 / typical), strong) for pattern in fixed if _is_singular(pattern)]
    estimates = singular + learned
    return Offer(
        untouched,
        [estimate.pattern.times(typical) for estimate in estimates],
        [adjusted(estimate, strong, options.full_rank).times(typical) for estimate in estimates],
    )


def _is_singular(pattern: Pattern) -> bool:
    """Whether it ties together the signs of the conditions that it covers."""
    covered = pattern.variances > 0
    return not pattern.diagonal[covered].all() and pattern.factor.shape[1] < covered.sum()


def _sized(pattern: Pattern, strong: Markers) -> Estimate:
    """A fixed shape as if it had been estimated from all the strong markers, at the size of their effects."""
    excess = max(float((strong.z**2).sum() / np.count_nonzero(strong.to_z)) - 1, 1)
    return Estimate(pattern.times(np.sqrt(excess / pattern.variances.mean())), np.ones(len(strong)))
