"""Every method and baseline: what it tests, and what it needs. Importing this loads none of them."""

from dataclasses import dataclass
from typing import Literal

# joint: the marker has an effect in some condition. condition: it has one in this condition.
# sign: the effect in this condition has the sign called. mediation: it has one in both conditions.
Test = Literal["joint", "condition", "sign", "mediation"]


@dataclass(frozen=True)
class Entry:
    test: Test
    baseline: str | None = None  # what it is compared with; None for a baseline itself
    several_conditions: bool = False
    signs: bool = False
    errors: bool = False
    annotations: bool = False

    @property
    def per_condition(self) -> bool:
        return self.test in ("condition", "sign")


CATALOGUE = {
    "bonus": Entry("joint", "chi_square", several_conditions=True, signs=True),
    "mash": Entry("sign", "bh", several_conditions=True, signs=True),
    "hart": Entry("condition", "bh", signs=True, errors=True),
    "npmle": Entry("condition", "bh", annotations=True),
    "mlfdr": Entry("mediation", "max_p", signs=True),
    "chi_square": Entry("joint", several_conditions=True, signs=True),
    "bh": Entry("condition"),
    "storey": Entry("condition"),
    "max_p": Entry("mediation"),
    "sobel": Entry("mediation"),
    "hdmt": Entry("mediation"),
    "dact": Entry("mediation"),
}


def module_of(name: str) -> str:
    """The module that has the function of this name."""
    return f"fdrflow.methods.{name if CATALOGUE[name].baseline else 'baselines'}"
