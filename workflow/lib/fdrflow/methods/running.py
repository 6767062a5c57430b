"""Running any method with its guards, for a run and for `fdrflow calibrate` alike.

The guards are for correlated features. A trait correlates by chance with what many features share, and their
z-scores then shift together. A method that learns from the z-scores takes the shift for signal. The classical
tests learn nothing and keep their level, so they stand in.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from pkgutil import resolve_name
from typing import Any, Protocol

import numpy as np

from fdrflow.compute.threads import map_blocks
from fdrflow.messages.notices import Fallback
from fdrflow.methods.baselines.description import BH, CHI_SQUARE, MAX_P
from fdrflow.methods.description import Method, Options, conditions_at_once
from fdrflow.methods.fallbacks import FEWEST_TESTS, to_classical
from fdrflow.methods.result import Result, fit_record
from fdrflow.methods.scores import Scores
from fdrflow.methods.thresholds import step_up
from fdrflow.methods.two_groups import with_own_evidence

# With a root mean square correlation r, the z-scores' histogram varies as that of 1 / r^2 independent tests
# does, however many there are (Efron 2007). Beyond this, they are worth too few to learn from.
STRONG = FEWEST_TESTS**-0.5
# Below this, the correlation cannot be told from none in a small matrix.
SLIGHT = 0.02

_CLASSICAL = {"joint": CHI_SQUARE, "condition": BH, "mediation": MAX_P}


class ScoreSource(Protocol):
    """Standardised scores, in memory or on disk. Without `errors`, their `se` need not be read."""

    def __len__(self) -> int: ...

    def scores(self, *, errors: bool) -> Scores: ...

    def by_condition(self, *, errors: bool) -> Iterator[Scores]: ...


@dataclass(frozen=True)
class Part:
    """The results of one condition, or of a joint test: an entry for each tested marker."""

    condition: str | None
    columns: dict[str, np.ndarray]
    fit: dict[str, Any] | None = None  # where each condition has its own


@dataclass(frozen=True)
class MethodRun:
    parts: Iterable[Part]  # made one at a time, so they can be read only once
    fit: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class _StandIn(Result):
    """A classical test's result, with the columns of the method that it stands in for."""

    own: dict[str, np.ndarray]

    def columns(self) -> dict[str, np.ndarray]:
        return super().columns() | self.own


def run_method(
    method: Method, source: ScoreSource, *, fdr: float, seed: int | None, dependence: str, options: Options
) -> MethodRun:
    """`dependence` is the config's key. Conditions that are tested apart are shared among the threads."""
    keywords = {"fdr": fdr, **options} | ({"seed": seed} if method.seeded else {})

    def guarded(scores: Scores) -> Result:
        if fallback := why_not_to_learn(method, scores, dependence, options):
            if method.stand_in:
                return resolve_name(method.stand_in)(
                    **method.arguments(scores), **keywords, fallback=fallback
                )
            return _stand_in(method, scores, fdr, fallback)
        result = resolve_name(method.function)(**method.arguments(scores), **keywords)
        may_depend = dependence == "auto" and (scores.dependence is None or scores.dependence > SLIGHT)
        return (
            _confirmed(method, result, scores, fdr)
            if may_depend and method.needs_confirming(options)
            else result
        )

    def of_condition(scores: Scores) -> Part:
        result = guarded(scores)
        return Part(scores.conditions[0], result.columns(), result.fit)

    if method.test == "condition":
        conditions = source.by_condition(errors=method.reads_se)
        return MethodRun(map_blocks(of_condition, conditions, conditions_at_once(len(source))))
    scores = source.scores(errors=method.reads_se)
    result = guarded(scores)
    columns = result.columns()
    if not method.per_condition:
        return MethodRun([Part(None, columns)], result.fit)
    parts = (
        Part(condition, {key: values[:, at] for key, values in columns.items()})
        for at, condition in enumerate(scores.conditions)
    )
    return MethodRun(parts, result.fit)


def why_not_to_learn(method: Method, scores: Scores, dependence: str, options: Options) -> Fallback | None:
    """That the markers are too correlated for this method, if they are."""
    if dependence == "none" or not method.learns(options):
        return None
    if dependence == "strong":
        cause = "the markers were declared too correlated to learn from"
        return to_classical(method.test, "too_correlated", cause, "`dependence: strong` declares that.")
    if scores.dependence is None or scores.dependence <= STRONG:
        return None
    return to_classical(
        method.test,
        "too_correlated",
        f"the features are too correlated to learn from (a typical correlation of {scores.dependence:.3f}, "
        f"where the limit is {STRONG:.3f})",
        "Set `factors: auto` to take out what they share; if it is set, add the known batches and cell types "
        "as covariates.",
    )


def _confirmed(method: Method, result: Result, scores: Scores, fdr: float) -> Result:
    """A test that dependence cannot mislead must find something, and each member needs its own evidence."""
    fallback = to_classical(
        method.test,
        "unconfirmed",
        f"it finds nothing, and a few correlated features can then mislead {method.title}",
        "If the markers are independent, set `dependence: none`.",
    )
    stand_in = _stand_in(method, scores, fdr, fallback)
    if result.discovery.any() and not stand_in.discovery.any():
        return stand_in
    lfdr = result.columns()["lfdr"]
    own = step_up(with_own_evidence(lfdr, scores.z[:, 0]))
    qvalue = np.fmax(result.qvalue, np.where(np.isnan(lfdr), np.nan, own))
    return replace(result, qvalue=qvalue, discovery=qvalue <= fdr)


def _stand_in(method: Method, scores: Scores, fdr: float, fallback: Fallback) -> Result:
    classical = _CLASSICAL[method.test]
    found = resolve_name(classical.function)(**classical.arguments(scores), fdr=fdr)
    return _StandIn(
        discovery=found.discovery,
        qvalue=found.qvalue,
        own={name: found.columns().get(name, np.full(len(scores), np.nan)) for name in method.columns},
        fit=fit_record(fallback=fallback, tests=np.count_nonzero(~np.isnan(found.qvalue))),
        model=found.model,
    )
