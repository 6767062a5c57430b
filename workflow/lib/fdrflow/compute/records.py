"""Dataclasses, arrays and notices as JSON values, and back. Importing this does not load numpy."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from fdrflow.messages.notices import Fallback, Notice, notice_from_record


def plain(value: Any, arrays: list[Any] | None = None) -> Any:
    """The same value in JSON's types; NaN and infinities become None.

    Given a list of `arrays`, each array is added to it, and its index there stands for it.
    """
    if arrays is not None and getattr(value, "shape", ()) != ():
        arrays.append(value)
        return len(arrays) - 1
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [plain(item, arrays) for item in value]
    if isinstance(value, dict):
        return {str(key): plain(item, arrays) for key, item in value.items()}
    if isinstance(value, Notice):
        return value.to_record()
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name), arrays) for field in fields(value)}
    return value


def restored(shape: Any, value: Any, arrays: Sequence[Any] | None = None) -> Any:
    """What `plain` was given, going by its type `shape`. Keys that are no field of a dataclass are ignored.

    Of the unions, only `X | None` is restored; the value of any other stays as it is.
    """
    origin, parts = get_origin(shape) or shape, get_args(shape)
    if value is None:
        return math.nan if shape is float else None
    if origin in (Union, UnionType):
        own, *others = (part for part in parts if part is not NoneType)
        return value if others else restored(own, value, arrays)
    if origin in (Notice, Fallback):
        return notice_from_record(value)
    if is_dataclass(origin):
        types = get_type_hints(origin)
        given = (field.name for field in fields(origin) if field.name in value)
        return shape(**{name: restored(types[name], value[name], arrays) for name in given})
    if origin in (dict, Mapping):
        return {key: restored(parts[1], item, arrays) for key, item in value.items()}
    if origin in (list, Sequence):
        return [restored(parts[0], item, arrays) for item in value]
    if origin is tuple:
        shapes = parts[:1] * len(value) if ... in parts else parts
        return tuple(restored(own, item, arrays) for own, item in zip(shapes, value, strict=True))
    if "ndarray" in repr(shape).lower():
        return _array(shape, value) if arrays is None else arrays[value]
    return value


def _array(shape: Any, value: list[Any]) -> Any:
    import numpy as np

    from fdrflow.compute.arrays import Indices, Mask, SingleMatrix

    return np.array(
        value, {Indices: np.int64, Mask: np.bool_, SingleMatrix: np.float32}.get(shape, np.float64)
    )
