"""Step one: fit the prior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.arrays import Matrix, Vector
from fdrflow.errors import InputError
from fdrflow.methods.mash import inputs, subsets
from fdrflow.methods.mash.likelihood import Markers
from fdrflow.methods.mash.mixture import Sample, scale_grid
from fdrflow.methods.mash.options import Options
from fdrflow.methods.mash.patterns import STRONG_PER_PATTERN, canonical_patterns, offer, strong_markers
from fdrflow.methods.mash.posterior import Membership, posterior
from fdrflow.methods.mash.prior import Pattern, Prior
from fdrflow.methods.nulls import NO_NULLS, lacks_nulls
from fdrflow.methods.result import FEWEST_TESTS

# Every level of two significant digits. The fit does not know the level, so it counts calls at all of them.
LEVELS = np.array([digits / 10**places for places in (5, 4, 3, 2) for digits in range(10, 100)])
# Conditions whose correlation is within this of 1 or -1 are copies of each other.
_COPY = 1e-6
_NOT_CONVERGED = "The prior's weights did not converge, so the error rates are approximate."


@dataclass(frozen=True, kw_only=True)
class Model:
    """All that scoring needs. It does not depend on the level."""

    conditions: tuple[str, ...]
    null_cor: Matrix
    contrasts: dict[str, list[float]]
    prior: Prior | None = None  # None after a fallback
    fallback: str | None = None
    converged: bool = True
    warnings: list[str] = field(default_factory=list)
    markers: dict[str, int] | None = (
        None  # how many were observed, strong and sampled; None for a fixed prior
    )
    unadjusted_calls: list[int] | None = None  # at each of LEVELS, without the full-rank adjustment

    def to_record(self) -> dict[str, Any]:
        return vars(self) | {
            "conditions": list(self.conditions),
            "null_cor": self.null_cor.tolist(),
            "prior": self.prior and self.prior.to_record(),
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Model":
        conditions, prior = tuple(record["conditions"]), record["prior"]
        parsed = {
            "conditions": conditions,
            "null_cor": np.array(record["null_cor"], dtype=float),
            "prior": prior and Prior.from_record(prior, len(conditions), prior["scale"]),
        }
        return cls(**{**record, **parsed})


def fit_model(
    estimate: ArrayLike,
    se: ArrayLike | None = None,
    *,
    null_cor: ArrayLike | None = None,
    seed: int = 0,
    conditions: Sequence[str] | None = None,
    contrasts: Mapping[str, Mapping[str, float]] | None = None,
    prior: Mapping[str, Any] | None = None,
    **options: Any,
) -> Model:
    """Learn the prior from all markers, or take the given one. The arguments are those of `mash`."""
    chosen = Options.of(**options)
    z, se = inputs.z_and_se(estimate, se)
    names = inputs.names_of(conditions, z.shape[1])
    model = Model(
        conditions=names,
        null_cor=inputs.correlation_of(null_cor, len(names)),
        contrasts=inputs.contrasts_of(contrasts, names),
    )
    labels = None if conditions is None else names
    given = None if prior is None else Prior.from_record(prior, len(names), chosen.scale).ordered_as(labels)
    if np.linalg.eigvalsh(model.null_cor)[0] < _COPY:
        return _fallen_back(model, "the null correlation is singular (drop a condition that repeats others)")
    if given is not None:
        return replace(model, prior=given)

    observed = ~np.isnan(z).all(axis=1)
    if not observed.all():
        z, se = z[observed], se[observed]
    if lacks_nulls(z):
        return replace(_fallen_back(model, "there are no nulls to learn from"), warnings=[NO_NULLS])
    if len(z) < FEWEST_TESTS:
        return _fallen_back(model, f"{len(z)} markers are too few to learn from ({FEWEST_TESTS} are needed)")
    if copies := _copies(z):
        return _fallen_back(model, f"'{names[copies[0]]}' and '{names[copies[1]]}' are identical (drop one)")
    return _learned(model, z, se, labels, chosen, np.random.default_rng(seed))


def _learned(
    model: Model,
    z: Matrix,
    se: Matrix,
    labels: tuple[str, ...] | None,
    options: Options,
    rng: np.random.Generator,
) -> Model:
    size = len(model.conditions)
    # The prior describes z * errors: the estimates, or on the z scale the z-scores themselves.
    errors = se if options.scale == "effect" else np.broadcast_to(1.0, z.shape)
    typical = _typical_errors(z, errors)
    unit = typical if options.units == "separate" else np.ones(size)

    log_p = subsets.log_pvalues(z, model.null_cor)
    strongest = np.argsort(log_p, kind="stable")
    significant = subsets.count_strong(log_p, options.strong_fdr)
    rows = strongest[subsets.strong_ranks(max(significant, STRONG_PER_PATTERN), rng)]
    strong = strong_markers(z[rows], typical / _seen(errors[rows], z[rows]), model.null_cor, options)
    patterns = offer(_fixed_patterns(model.conditions, unit, options), strong, significant, typical, options)
    if not (patterns.untouched or patterns.after):
        return _fallen_back(
            model, "canonical patterns are off, and too few markers are strong to learn others"
        )

    ranks, counts = subsets.sampled_ranks(len(z), size, rng)
    rows = strongest[ranks]
    sampled_z, sampled_errors = z[rows], _seen(errors[rows], z[rows])
    grid = scale_grid(sampled_z * sampled_errors / unit, sampled_errors / unit)
    sample = Sample(Markers.of(sampled_z, 1 / sampled_errors, model.null_cor), counts, grid, unit)
    untouched = sample.log_densities(patterns.untouched)

    def prior_with(others: list[Pattern]) -> tuple[Prior, Membership, bool]:
        null, families, converged = sample.fit_weights(
            untouched + sample.log_densities(others), options.null_weight
        )
        prior = Prior(options.scale, size, labels, null, families)
        membership = Membership.of(sample.markers, prior)
        prior, settled = sample.fit_zero_shares(prior, membership) if options.exact_zeros else (prior, True)
        return prior, membership, converged and settled

    prior, _, converged = prior_with(patterns.after)
    return replace(
        model,
        prior=prior,
        converged=converged,
        warnings=[] if converged else [_NOT_CONVERGED],
        markers={"observed": len(z), "strong": significant, "sampled": len(counts)},
        unadjusted_calls=_calls(sample, *prior_with(patterns.before)[:2]) if patterns.before else None,
    )


def _fallen_back(model: Model, cause: str) -> Model:
    return replace(model, fallback=f"Benjamini-Hochberg over all cells was used instead of mash: {cause}.")


def _seen(errors: Matrix, z: Matrix) -> Matrix:
    return np.where(np.isnan(z), np.nan, errors)


def _typical_errors(z: Matrix, errors: Matrix) -> Vector:
    """Each condition's median error. One that was never observed takes the others' median."""
    columns = (own[~np.isnan(scores)] for own, scores in zip(errors.T, z.T, strict=True))
    medians = np.array([np.median(own) if len(own) else np.nan for own in columns])
    return np.nan_to_num(medians, nan=np.nanmedian(medians))


def _copies(z: Matrix) -> list[int]:
    """Two conditions whose z-scores are the same, or opposite, wherever both are seen; or none."""
    some = z[:: max(len(z) // subsets.BLOCK, 1)]
    # Bounded, so that one huge shared effect cannot pass for a copy.
    seen, bounded = (~np.isnan(some)).astype(float), np.tanh(np.nan_to_num(some))
    squares = (bounded**2).T @ seen
    copy = (bounded.T @ bounded) ** 2 > (1 - _COPY) ** 2 * squares * squares.T
    pairs = np.argwhere(np.triu(copy & (seen.T @ seen >= STRONG_PER_PATTERN), 1))
    return pairs[0].tolist() if len(pairs) else []


def _fixed_patterns(names: tuple[str, ...], unit: Vector, options: Options) -> list[Pattern]:
    patterns = [pattern.times(unit) for pattern in canonical_patterns(names)] if options.canonical else []
    for name, matrix in (options.covariances or {}).items():
        if any(name == pattern.name for pattern in patterns):
            raise InputError(f"The covariance '{name}' has the name of a canonical one. Give it another.")
        patterns.append(Pattern.of(name, matrix, len(names)))
    return patterns


def _calls(sample: Sample, prior: Prior, membership: Membership) -> list[int]:
    """The calls that all markers would give at each of LEVELS, judged by the sample."""
    seen = sample.markers.to_z > 0
    lfsr = posterior(sample.markers, prior, membership, np.empty((0, *seen.shape)))[0].lfsr()[seen]
    order = np.argsort(lfsr)
    counts = np.broadcast_to(sample.counts, seen.shape)[seen][order]
    called = np.cumsum(counts)
    reached = np.searchsorted(np.cumsum(counts * lfsr[order]) / called, LEVELS, side="right")
    return np.append(0, called)[reached].astype(int).tolist()
