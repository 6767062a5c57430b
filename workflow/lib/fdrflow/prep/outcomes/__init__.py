"""The models of a trait. Each follows `protocol.Outcome`, and importing this loads none of them."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from fdrflow.prep.outcomes.protocol import Outcome

# By the `type` that the config's `variables` gives a trait.
OUTCOMES = {
    "quantitative": "fdrflow.prep.outcomes.linear:Linear",
    "binary": "fdrflow.prep.outcomes.logistic:Logistic",
}


def outcome_of(trait_type: str) -> "type[Outcome]":
    return resolve_name(OUTCOMES[trait_type])


def guessed_type(*, two_groups: bool) -> str:
    return "binary" if two_groups else "quantitative"
