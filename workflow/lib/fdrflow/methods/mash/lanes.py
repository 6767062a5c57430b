"""A number for each of LANES markers, which compiled code adds and multiplies as one value.

A loop across markers sends every partial sum through memory. A value of this type stays in vector registers,
of whatever width the processor has. From 10 conditions on, that makes the kernels 1.6 to 2.4 times as fast as
plain numba loops.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

# Enough to keep several registers at work, and few enough for a tile's factors to stay in the cache.
LANES = 32
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FLAGS = ("contract", "nsz")

Lanes = Any  # exists only in compiled code
# Callers leave out an intrinsic's first parameter, which a type checker cannot know.
_intrinsic: Callable[[Any], Any] = intrinsic


class _LanesType(types.Type):
    pass


_TYPE = _LanesType("Lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, index = signature.args[:2]
    parts = zip(cgutils.unpack_tuple(builder, arguments[1]), index, strict=True)
    at = [context.cast(builder, part, own, types.intp) for part, own in parts]
    array = context.make_array(kind)(context, builder, arguments[0])
    first = cgutils.get_item_pointer(context, builder, kind, array, [*at, cgutils.intp_t(0)])
    return builder.bitcast(first, _VECTOR.as_pointer())


def _holds_lanes(array: Any, index: Any) -> bool:
    return bool(array == types.Array(types.float64, len(index) + 1, "C"))


@_intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`array[index]`, for a contiguous array whose last axis is LANES long."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return (_TYPE(array, index), build) if _holds_lanes(array, index) else None


@_intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """`array[index] = value`, for the arrays of `load`."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return (types.none(array, index, _TYPE), build) if _holds_lanes(array, index) else None


@_intrinsic
def filled(_: Any, value: Any) -> Any:
    """One number in every lane."""
    return _TYPE(types.float64), lambda _, builder, __, arguments: _spread(builder, arguments[0])


def _elementwise(instruction: Callable[..., Any]) -> Any:
    """A compiled function of two values, either of which may be one number for all lanes."""

    def build(_: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return instruction(builder, *(_spread(builder, value) for value in arguments))

    def typed(_: Any, one: Any, other: Any) -> Any:
        return _TYPE(*(kind if kind == _TYPE else types.float64 for kind in (one, other))), build

    return _intrinsic(typed)


def _spread(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _define(instruction: str, *operators: Any) -> None:
    apply = _elementwise(lambda builder, *both: getattr(builder, instruction)(*both, flags=_FLAGS))
    for each in operators:
        overload(each)(
            lambda one, other: (lambda one, other: apply(one, other)) if _TYPE in (one, other) else None
        )


def _over_root(builder: Any, above: Any, below: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
    return builder.fdiv(above, builder.call(root, [below]))


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
over_root = _elementwise(_over_root)
larger = _elementwise(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
where_positive = _elementwise(
    lambda builder, test, value: builder.select(
        builder.fcmp_ordered(">", test, _VECTOR(None)), value, _VECTOR(None)
    )
)
