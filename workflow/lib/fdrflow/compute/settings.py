"""Settings classes: frozen dataclasses that say what a step reads of an analysis's config.

A rule's params and input files follow from the class, and its job fills the same class from them. So a key
cannot be forgotten, and the classes have no defaults: those stand in workflow/schemas.

A field is the config's key of the same name, unless its type is `Annotated` with a function of the config.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from types import NoneType
from typing import Annotated, Any, TypeVar, get_args, get_type_hints

from fdrflow.compute.records import restored

Shape = TypeVar("Shape")
Reader = Callable[[Mapping[str, Any]], Any]

# The user's files come to a job as inputs. Without the key, these are empty.
File = Annotated[str, "input"]
Files = Annotated[Sequence[str], "input"]


def key(path: str) -> Reader:
    """The value of a key such as `qc.maf`, or None."""

    def read(value: Any) -> Any:
        for name in path.split("."):
            value = value.get(name) if isinstance(value, Mapping) else None
        return value

    return read


def unless_false(name: str) -> Reader:
    """Only whether a step is on, so that a change to its own keys reruns nothing here."""
    return lambda config: config.get(name) is not False


@dataclass(frozen=True)
class Setting:
    name: str
    type: Any
    read: Reader
    is_input: bool


@cache
def settings_in(shape: Any) -> list[Setting]:
    found = []
    for name, hint in get_type_hints(shape, include_extras=True).items():
        notes = getattr(hint, "__metadata__", ())
        read = next(filter(callable, notes), key(name))
        found.append(Setting(name, get_args(hint)[0] if notes else hint, read, "input" in notes))
    return found


def filled(shape: Any, value_of: Callable[[Setting], Any]) -> Any:
    values = {}
    for setting in settings_in(shape):
        values[setting.name] = value = value_of(setting)
        if setting.is_input:
            values[setting.name] = value or ("" if setting.type is str else [])
        elif value is None and NoneType not in get_args(setting.type):
            raise LookupError(
                f"{shape.__name__}.{setting.name} has no value. Give it a default in the schema."
            )
    return restored(shape, values)


def from_config(shape: type[Shape], config: Mapping[str, Any]) -> Shape:
    return filled(shape, lambda setting: setting.read(config))
