"""How the report names things and writes numbers."""

from collections.abc import Sequence

from fdrflow.methods.catalogue import CATALOGUE

METHODS = {name: method.title for name, method in CATALOGUE.items()}
# What one discovery claims, by the kind of test.
CLAIMS = {
    "joint": "markers with an effect in any condition",
    "condition": "effects, by marker and condition",
    "mediation": "mediators, with an effect on both paths",
}


def method_name(method: str) -> str:
    return METHODS.get(method, method)


def count(number: float | None) -> str:
    return "–" if number is None else f"{number:,.0f}"


def counted(number: int, one: str, many: str = "") -> str:
    """Such as `1 locus` and `1,200 loci`."""
    return f"{number:,} {one if number == 1 else many or one + 's'}"


def percent(share: float | None) -> str:
    """A measured share, to a tenth of a percent; smaller ones keep two digits."""
    if share is None:
        return "–"
    return f"{100 * share:.2g}%" if 0 < share < 0.001 else f"{100 * share:.1f}%"


def level(fdr: float) -> str:
    """A chosen level, with the digits it was given."""
    return f"{100 * fdr:g}%"


def about(share: float) -> str:
    """To a whole percent, but never a certainty."""
    return f"about {min(round(100 * share), 99)}%"


def decimal(number: float | None) -> str:
    return "–" if number is None else f"{round(number, 2) + 0:.2f}".replace("-", "−")


def joined(names: Sequence[str], most: int = 12) -> str:
    """Such as `a, b and c`."""
    if len(names) > most:
        names = [*names[: most - 1], f"{len(names) - most + 1:,} others"]
    return " and ".join(filter(None, [", ".join(names[:-1]), *names[-1:]]))
