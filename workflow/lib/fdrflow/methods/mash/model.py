"""Step one: fit the prior."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from fdrflow.compute.arrays import Matrix, Vector
from fdrflow.compute.records import plain, restored
from fdrflow.messages.errors import InputError
from fdrflow.messages.notices import Fallback, Notice
from fdrflow.methods.fallbacks import to_classical, too_little_to_learn
from fdrflow.methods.fitted import rows_of
from fdrflow.methods.mash import inputs, subsets
from fdrflow.methods.mash.audit import zero_odds
from fdrflow.methods.mash.contrasts import Contrasts
from fdrflow.methods.mash.evidence import cell_evidence, row_evidence
from fdrflow.methods.mash.likelihood import Markers
from fdrflow.methods.mash.mixture import Sample, scale_grid
from fdrflow.methods.mash.options import Options
from fdrflow.methods.mash.patterns import STRONG_PER_PATTERN, canonical_patterns, offer, strong_markers
from fdrflow.methods.mash.posterior import Membership, cell_posterior
from fdrflow.methods.mash.prior import Pattern, Prior
from fdrflow.methods.mash.subsets import Ranked
from fdrflow.methods.mash.zeros import fit_contrast_zeros, fit_zero_shares
from fdrflow.prep.null.trimming import REPEATED_ROWS, rows_repeat
from fdrflow.prep.tails import log_p_from_z

# Every level of two significant digits. The fit does not know the level, so it counts calls at all of them.
LEVELS = np.array([digits / 10**power for power in (5, 4, 3, 2) for digits in range(10, 100)])
# Conditions whose correlation is within this of 1 or -1 are copies of each other.
_COPY = 1e-6
# Markers, spread evenly over the order of strength, in which copies and a lack of nulls are looked for.
_SCREENED = 50_000
_FIXED_CONTRASTS = Notice(
    "fixed_contrasts",
    "A fixed prior does not say how often a contrast is exactly zero, so calls on contrasts may be wrong "
    "more often than the level allows. Leave the prior out to have that learned.",
)


@dataclass(frozen=True, kw_only=True)
class MashModel:
    """mash's fitted model: all that scoring needs. It does not depend on the level.

    `fit_model` gives one, and so does a result's ``model``. It is a `FittedModel`, and `cell_evidence` also
    scores each condition.
    """

    name: ClassVar[str] = "mash"
    conditions: tuple[str, ...]
    null_cor: Matrix
    contrasts: dict[str, list[float]]
    typical_errors: list[float]  # each condition's median standard error; ones if the prior is on the z scale
    prior: Prior | None = None  # None after a fallback
    contrast_zeros: list[list[float]] | None = None  # how often each is exactly zero, in each family
    fallback: Fallback | None = None
    converged: bool = True
    warnings: list[Notice] = field(default_factory=list)
    markers: dict[str, int] | None = None  # how many were observed, strong and sampled by the fit
    unadjusted_calls: list[int] | None = None  # at each of LEVELS, without the full-rank adjustment

    @property
    def contrast_weights(self) -> Matrix:
        return np.array(list(self.contrasts.values())).reshape(-1, len(self.conditions))

    def evidence(
        self, z: ArrayLike, se: ArrayLike | None = None, annotations: ArrayLike | None = None
    ) -> Vector:
        """Roughly the log odds of an effect in some condition, far quicker than `cell_evidence`."""
        z, se = self._rows(z, se)
        if self.prior is None:
            return -log_p_from_z(np.fmax.reduce(np.abs(z), axis=1))
        return row_evidence(self.prior, self.null_cor, np.array(self.typical_errors), z, se)

    def cell_evidence(self, z: ArrayLike, se: ArrayLike | None = None) -> tuple[Matrix, Matrix]:
        """For each row and condition, the log odds that the sign called is right, and the posterior mean.

        The arguments are those of `evidence`. After a fallback these are -log p and the estimate.
        """
        z, se = self._rows(z, se)
        if self.prior is None:
            return -log_p_from_z(z), z * se
        return cell_evidence(self.prior, self.null_cor, z, se)

    def _rows(self, z: ArrayLike, se: ArrayLike | None) -> tuple[Matrix, Matrix]:
        z, se = rows_of(z, se, len(self.conditions))
        return rows_of(z, inputs.plausible(se), len(self.conditions))

    def to_record(self) -> dict[str, Any]:
        return {
            "model": self.name,
            **plain(replace(self, prior=None)),
            "prior": self.prior and self.prior.to_record(),
        }

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "MashModel":
        prior = record["prior"] and Prior.from_record(
            record["prior"], len(record["conditions"]), record["prior"]["scale"]
        )
        return replace(restored(cls, {**record, "prior": None}), prior=prior)


Model = MashModel  # its name in version 0.1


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
) -> MashModel:
    """The first of mash's three steps: learn the prior from all markers, or take the given one.

    Parameters
    ----------
    estimate, se, null_cor, seed, conditions, contrasts, prior, **options
        As for `mash`.

    Returns
    -------
    MashModel

    Examples
    --------
    >>> from fdrflow.methods.mash import conclude, score
    >>> z = np.random.default_rng(0).standard_normal((1000, 3))
    >>> z[:50] += 8
    >>> model = fit_model(z)
    >>> scores = score(model, z)
    >>> bool(conclude(model, scores.columns["lfsr"], [scores.tally]).discovery[:50].all())
    True
    """
    chosen = Options.of(**options)
    given_se, (estimate, se) = se, inputs.estimates_of(estimate, se)
    names = inputs.names_of(conditions, estimate.shape[1])
    labels = None if conditions is None else names
    given = None if prior is None else Prior.from_record(prior, len(names), chosen.scale).ordered_as(labels)
    model = _without_prior(
        names, null_cor, contrasts, subsets.typical_errors(estimate, se, (given or chosen).scale)
    )
    model = replace(model, warnings=inputs.error_warnings(given_se, names))
    if np.linalg.eigvalsh(model.null_cor)[0] < _COPY:
        advice = "Drop a condition that repeats others."
        return _fallen_back(model, "copied_conditions", "the null correlation is singular", advice)
    if given is not None:
        return replace(
            model, prior=given, warnings=model.warnings + [_FIXED_CONTRASTS] * bool(model.contrasts)
        )

    ranked = Ranked.of(estimate, se, model.null_cor, chosen)
    z, _ = ranked.at(np.arange(0, len(ranked), max(len(ranked) // _SCREENED, 1)))
    if fallback := too_little_to_learn("sign", z):
        return replace(model, fallback=fallback)
    if copies := _copies(z):
        cause = f"'{names[copies[0]]}' and '{names[copies[1]]}' are identical"
        return _fallen_back(model, "copied_conditions", cause, "Drop one.")
    if rows_repeat(z):
        return _fallen_back(model, "repeated_rows", REPEATED_ROWS)
    return _learned(model, ranked, labels, chosen, np.random.default_rng(seed))


def flat_model(
    estimate: ArrayLike,
    se: ArrayLike | None = None,
    *,
    cause: str,
    null_cor: ArrayLike | None = None,
    conditions: Sequence[str] | None = None,
    contrasts: Mapping[str, Mapping[str, float]] | None = None,
) -> MashModel:
    """The model of a fallback to BH, for a caller who knows why no prior should be learned.

    Parameters
    ----------
    estimate, se, null_cor, conditions, contrasts
        As for `mash`.
    cause : str
        A clause that ends the sentence in ``fallback``.

    Returns
    -------
    MashModel

    Examples
    --------
    >>> flat_model([[1.0, 2.0]], cause="the markers move together").fallback
    'Benjamini-Hochberg over all cells was used, because the markers move together.'
    """
    size = inputs.estimates_of(estimate, se)[0].shape[1]
    model = _without_prior(inputs.names_of(conditions, size), null_cor, contrasts, np.ones(size))
    return (
        replace(model, fallback=cause) if isinstance(cause, Fallback) else _fallen_back(model, "asked", cause)
    )


def _without_prior(
    names: tuple[str, ...],
    null_cor: ArrayLike | None,
    contrasts: Mapping[str, Mapping[str, float]] | None,
    typical_errors: Vector,
) -> MashModel:
    return MashModel(
        conditions=names,
        null_cor=inputs.correlation_of(null_cor, len(names)),
        contrasts=inputs.contrasts_of(contrasts, names),
        typical_errors=typical_errors.tolist(),
    )


def _learned(
    model: MashModel,
    ranked: Ranked,
    labels: tuple[str, ...] | None,
    options: Options,
    rng: np.random.Generator,
) -> MashModel:
    size, significant = len(model.conditions), ranked.significant
    typical = np.array(model.typical_errors)
    unit = typical if options.units == "separate" else np.ones(size)

    z, errors = ranked.at(subsets.strong_ranks(max(significant, STRONG_PER_PATTERN), rng))
    strong = strong_markers(z, typical / errors, model.null_cor, options)
    patterns = offer(_fixed_patterns(model.conditions, unit, options), strong, significant, typical, options)
    if not (patterns.untouched or patterns.after):
        cause = "canonical patterns are off, and too few markers are strong to learn others"
        return _fallen_back(model, "no_patterns", cause)

    ranks, counts = subsets.sampled_ranks(len(ranked), size, rng)
    z, errors = ranked.at(ranks)
    grid = scale_grid(z * errors / unit, errors / unit)
    sample = Sample(Markers.of(z, 1 / errors, model.null_cor), counts, grid, unit)
    untouched = sample.log_densities(patterns.untouched)

    def prior_with(others: list[Pattern]) -> tuple[Prior, Membership, bool]:
        null, families, converged = sample.fit_weights(
            untouched + sample.log_densities(others), options.null_weight
        )
        prior = Prior(options.scale, size, labels, null, families)
        membership = Membership.of(sample.markers, prior)
        if not options.exact_zeros:
            return prior, membership, converged
        prior, settled = fit_zero_shares(sample, prior, membership)
        odds = zero_odds(sample, prior, membership, cell_posterior(sample.markers, prior, membership))
        prior = replace(prior, zero_odds=odds)
        return prior, membership, converged and settled

    prior, _, converged = prior_with(patterns.after)
    if converged and options.exact_zeros and model.contrasts:
        contrasts = Contrasts.of(model.contrast_weights, ranked.se_at(ranks), model.null_cor)
        zeros, converged = fit_contrast_zeros(sample, prior, contrasts)
        model = replace(model, contrast_zeros=zeros.tolist())
    if not converged:
        model = replace(model, converged=False)
        return _fallen_back(model, "not_converged", "the prior's weights did not converge")
    return replace(
        model,
        prior=prior,
        markers={"observed": len(ranked), "strong": significant, "sampled": len(counts)},
        unadjusted_calls=_calls(sample, *prior_with(patterns.before)[:2]) if patterns.before else None,
    )


def _fallen_back(model: MashModel, code: str, cause: str, advice: str = "") -> MashModel:
    return replace(model, fallback=to_classical("sign", code, cause, advice))


def _copies(z: Matrix) -> list[int]:
    """Two conditions whose z-scores are the same, or opposite, wherever both are seen; or none."""
    # Bounded, so that one huge shared effect cannot pass for a copy.
    seen, bounded = (~np.isnan(z)).astype(float), np.tanh(np.nan_to_num(z))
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
    lfsr = cell_posterior(sample.markers, prior, membership).lfsr(prior.zero_odds)[seen]
    order = np.argsort(lfsr)
    counts = np.broadcast_to(sample.counts, seen.shape)[seen][order]
    called = np.cumsum(counts)
    reached = np.searchsorted(np.cumsum(counts * lfsr[order]) / called, LEVELS, side="right")
    return np.append(0, called)[reached].astype(int).tolist()
