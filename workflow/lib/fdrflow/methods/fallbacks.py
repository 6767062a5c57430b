"""When a method gives way to the classical test of its kind, and how that is said."""

from fdrflow.compute.arrays import Matrix
from fdrflow.messages.notices import Fallback
from fdrflow.methods.description import Test
from fdrflow.methods.nulls import NO_NULLS, lacks_nulls

# Below this many tests there is too little to learn a prior from.
FEWEST_TESTS = 300

_CLASSICAL = {
    "joint": "The chi-square test with Benjamini-Hochberg",
    "condition": "Benjamini-Hochberg",
    "sign": "Benjamini-Hochberg over all cells",
    "mediation": "Max-p with Benjamini-Hochberg",
}


def to_classical(test: Test, code: str, cause: str, advice: str = "") -> Fallback:
    return Fallback(code, f"{_CLASSICAL[test]} was used", cause, advice)


def too_little_to_learn(test: Test, z: Matrix) -> Fallback | None:
    """From the observed markers' z-scores, or an ample sample of them."""
    if lacks_nulls(z):
        cause = "there are no nulls to learn from, as when only top hits are given"
        return to_classical(test, NO_NULLS.code, cause)
    if len(z) < FEWEST_TESTS:
        return to_classical(test, "too_few_tests", f"{len(z):,} tests are too few to learn from")
    return None
