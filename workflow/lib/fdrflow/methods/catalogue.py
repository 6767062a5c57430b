"""Every method and baseline, in the order in which the report leads with them. This loads none of them."""

from pkgutil import resolve_name

from fdrflow.methods.baselines import description as baselines
from fdrflow.methods.description import Method

_METHODS = [
    "fdrflow.methods.bonus.description:BONUS",
    "fdrflow.methods.mash.description:MASH",
    "fdrflow.methods.hart.description:HART",
    "fdrflow.methods.npmle.description:NPMLE",
    "fdrflow.methods.mlfdr.description:MLFDR",
]
CATALOGUE: dict[str, Method] = {
    method.name: method for method in (*map(resolve_name, _METHODS), *baselines.ALL)
}
