"""Teach Numba a SIMD vector of eight floats (its lanes), so that vectorised kernels read like scalar ones.

Vectors take ``+ - * /`` and comparisons, with each other or with numbers. LLVM maps them to the vector
registers that the processor has. Left to vectorise a loop by itself, it would need permission to
reorder sums, and the result would then depend on the processor.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8
Vector: TypeAlias = Any  # exists in compiled code only

intrinsic: Any = extending.intrinsic  # its type hints describe the definition, not the compiled call

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


class _VectorType(types.Type):
    pass


_VECTOR, _MASK = _VectorType("vector"), _VectorType("mask")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, _FLOATS if kind == _VECTOR else ir.VectorType(ir.IntType(1), WIDTH))


def _emitter(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap ``emit(builder, *operands)`` as Numba wants it, with numbers broadcast to a vector."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def operand(value: Any, kind: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Float):
                one = builder.insert_element(_FLOATS(None), value, ir.IntType(32)(0))
                return builder.shuffle_vector(one, one, _INDICES(None))
            return value

        return emit(builder, *map(operand, values, signature.args))

    return generate


def _define_operator(function: Any, result: _VectorType, emit: Callable[..., Any], of: Any = _VECTOR) -> None:
    @type_callable(function)
    def typer(_: Any) -> Any:
        return lambda a, b: result if of in (a, b) and {a, b} <= {of, types.float64} else None

    for operands in [(_VectorType, _VectorType), (_VectorType, types.Float), (types.Float, _VectorType)]:
        lower_builtin(function, *operands)(_emitter(emit))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
        return builder.call(
            cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v8f64"), vectors
        )

    return emit


for _function in (operator.add, operator.iadd):
    _define_operator(_function, _VECTOR, ir.IRBuilder.fadd)
_define_operator(operator.sub, _VECTOR, ir.IRBuilder.fsub)
_define_operator(operator.mul, _VECTOR, ir.IRBuilder.fmul)
_define_operator(operator.truediv, _VECTOR, ir.IRBuilder.fdiv)
_define_operator(operator.lt, _MASK, _comparison("<"))
_define_operator(operator.gt, _MASK, _comparison(">"))
_define_operator(operator.eq, _MASK, _comparison("=="))
_define_operator(operator.and_, _MASK, ir.IRBuilder.and_, of=_MASK)


def call_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """The code of an intrinsic that calls the C function whose address is its first argument."""
    address, *rest = arguments
    kind = ir.FunctionType(context.get_value_type(signature.return_type), [each.type for each in rest])
    return builder.call(builder.inttoptr(address, kind.as_pointer()), rest)


def _address(builder: Any, data: Any, start: Any) -> Any:
    return builder.bitcast(builder.gep(data, [start]), _FLOATS.as_pointer())


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """``array[start : start + WIDTH]``, unchecked: arrays must be padded."""
    return _VECTOR(array, types.intp), _emitter(lambda b, *at: b.load(_address(b, *at), align=8))


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """``array[start : start + WIDTH] = vector``, unchecked."""

    def emit(builder: Any, data: Any, index: Any, value: Any) -> None:
        builder.store(value, _address(builder, data, index), align=8)

    return types.void(array, types.intp, vector), _emitter(emit)


def _update(operation: Callable[..., Any]) -> Callable[..., Any]:
    def emit(builder: Any, data: Any, index: Any, terms: Any) -> None:
        address = _address(builder, data, index)
        builder.store(operation(builder, builder.load(address, align=8), terms), address, align=8)

    return _emitter(emit)


@intrinsic
def add_at(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """``array[start : start + WIDTH] += vector``, unchecked."""
    return types.void(array, types.intp, vector), _update(ir.IRBuilder.fadd)


@intrinsic
def subtract_at(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """``array[start : start + WIDTH] -= vector``, unchecked."""
    return types.void(array, types.intp, vector), _update(ir.IRBuilder.fsub)


@intrinsic
def broadcast(_: Any, value: Any) -> Any:
    """A vector that holds one number eight times."""
    return _VECTOR(types.float64), _emitter(lambda _, vector: vector)


@intrinsic
def first_lanes(_: Any, count: Any) -> Any:
    """A mask that is true in its first `count` lanes."""
    places = _FLOATS([float(place) for place in range(WIDTH)])
    return _MASK(types.float64), _emitter(lambda b, limit: b.fcmp_ordered("<", places, limit))


@intrinsic
def where(_: Any, mask: Any, yes: Any, no: Any) -> Any:
    """As `numpy.where`."""
    return _VECTOR(mask, yes, no), _emitter(ir.IRBuilder.select)


@intrinsic
def sqrt(_: Any, vector: Any) -> Any:
    """As `numpy.sqrt`."""
    return _VECTOR(vector), _emitter(_llvm("sqrt"))


@intrinsic
def fabs(_: Any, vector: Any) -> Any:
    """As `numpy.fabs`."""
    return _VECTOR(vector), _emitter(_llvm("fabs"))


@intrinsic
def copysign(_: Any, size: Any, sign: Any) -> Any:
    """As `numpy.copysign`."""
    return _VECTOR(size, sign), _emitter(_llvm("copysign"))


@intrinsic
def times(_: Any, a: Any, b: Any, careful: Any) -> Any:
    """``a * b``. If `careful`, it is 0 wherever either is 0, even if the other is infinite or NaN."""

    def emit(builder: Any, a: Any, b: Any, careful: Any) -> Any:
        zero, product = _FLOATS(None), builder.fmul(a, b)
        neither = builder.and_(*(builder.fcmp_unordered("!=", factor, zero) for factor in (a, b)))
        return builder.select(careful, builder.select(neither, product, zero), product)

    return _VECTOR(a, b, types.boolean), _emitter(emit)


@intrinsic
def exponent_field(_: Any, vector: Any) -> Any:
    """For positive floats, the whole part of the logarithm to base 2, plus 1023."""

    def emit(builder: Any, value: Any) -> Any:
        return builder.sitofp(
            builder.lshr(builder.bitcast(value, _INTEGERS), _INTEGERS([52] * WIDTH)), _FLOATS
        )

    return _VECTOR(vector), _emitter(emit)


@intrinsic
def as_exponent(_: Any, vector: Any) -> Any:
    """The floats whose exponent fields are the lowest bits of `vector`."""

    def emit(builder: Any, value: Any) -> Any:
        return builder.bitcast(
            builder.shl(builder.bitcast(value, _INTEGERS), _INTEGERS([52] * WIDTH)), _FLOATS
        )

    return _VECTOR(vector), _emitter(emit)


@intrinsic
def lane_sum(_: Any, vector: Any) -> Any:
    """The sum of a vector, by adding its halves, then their halves, and so on."""

    def emit(builder: Any, value: Any) -> Any:
        for half in (4, 2, 1):
            swapped = _INDICES([place ^ half for place in range(WIDTH)])
            value = builder.fadd(value, builder.shuffle_vector(value, value, swapped))
        return builder.extract_element(value, ir.IntType(32)(0))

    return types.float64(vector), _emitter(emit)
