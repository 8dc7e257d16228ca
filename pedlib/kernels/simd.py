"""Teach Numba a SIMD vector of eight floats (its lanes), so that vectorised kernels read like scalar ones.

Vectors take ``+ - * /`` and comparisons, with each other or with numbers. LLVM maps them to the vector
registers that the processor has. Left to vectorise a loop by itself, it would need permission to
reorder sums, and the result would then depend on the processor.

A wide vector fills several registers. Their chains of operations then alternate in the code, so that the
processor has work while it waits for a result.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

WIDTH = 8
WIDE = 16
Vector: TypeAlias = Any  # exists in compiled code only
Pointer: TypeAlias = Any  # the same; it is indexed like an array, unchecked

intrinsic: Any = extending.intrinsic  # its type hints describe the definition, not the compiled call

_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)


class _VectorType(types.Type):
    def __init__(self, lanes: int, is_mask: bool = False) -> None:
        super().__init__(f"{'mask' if is_mask else 'vector'}{lanes}")
        self.lanes, self.is_mask = lanes, is_mask


_VECTOR, _WIDE, _MASK = _VectorType(WIDTH), _VectorType(WIDE), _VectorType(WIDTH, is_mask=True)


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        element = ir.IntType(1) if kind.is_mask else ir.DoubleType()
        super().__init__(manager, kind, ir.VectorType(element, kind.lanes))


def _floats_like(*kinds: Any) -> _VectorType:
    """The vector of floats that is as wide as the first vector or mask among these types."""
    return _VectorType(next((kind.lanes for kind in kinds if isinstance(kind, _VectorType)), WIDTH))


def _spread(builder: Any, value: Any, lanes: int) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, lanes)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), lanes)(None))


def _emitter(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap ``emit(builder, *operands)`` as Numba wants it, with numbers broadcast to a vector."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def operand(value: Any, kind: Any) -> Any:
            if isinstance(kind, types.Array):
                return context.make_array(kind)(context, builder, value).data
            if isinstance(kind, types.Float):
                return _spread(builder, value, _floats_like(*signature.args).lanes)
            return value

        return emit(builder, *map(operand, values, signature.args))

    return generate


def _define_operator(function: Any, result: _VectorType, emit: Callable[..., Any], of: Any = _VECTOR) -> None:
    def result_type(a: Any, b: Any) -> _VectorType | None:
        lanes = _floats_like(a, b).lanes
        is_ours = {a, b} - {types.float64} == {_VectorType(lanes, of.is_mask)}
        return _VectorType(lanes, result.is_mask) if is_ours else None

    type_callable(function)(lambda _: result_type)
    for operands in [(_VectorType, _VectorType), (_VectorType, types.Float), (types.Float, _VectorType)]:
        lower_builtin(function, *operands)(_emitter(emit))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.fcmp_ordered(symbol, a, b)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *vectors: Any) -> Any:
        floats = vectors[0].type
        kind = ir.FunctionType(floats, [floats] * len(vectors))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{floats.count}f64")
        return builder.call(function, vectors)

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


def _address(builder: Any, data: Any, start: Any, kind: Any = _FLOATS) -> Any:
    return builder.bitcast(builder.gep(data, [start]), kind.as_pointer())


@intrinsic
def pointer(_: Any, array: Any) -> Any:
    """To the first element of a contiguous array."""
    return types.CPointer(array.dtype)(array), _emitter(lambda _, data: data)


@intrinsic(prefer_literal=True)
def on_stack(_: Any, count: Any, dtype: Any) -> Any:
    """A pointer to `count` elements, which must be a constant. They last until the caller returns."""

    def generate(context: Any, builder: Any, *_: Any) -> Any:
        memory = cgutils.alloca_once(builder, context.get_data_type(dtype.dtype), count.literal_value)
        memory.align = 64
        return memory

    return types.CPointer(dtype.dtype)(count, dtype), generate


@intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """``array[start : start + WIDTH]``, unchecked: arrays must be padded."""
    return _VECTOR(array, types.intp), _emitter(lambda b, *at: b.load(_address(b, *at), align=8))


@intrinsic
def load_wide(_: Any, array: Any, start: Any) -> Any:
    """``array[start : start + WIDE]``, unchecked."""

    def emit(builder: Any, data: Any, index: Any) -> Any:
        return builder.load(_address(builder, data, index, ir.VectorType(ir.DoubleType(), WIDE)), align=8)

    return _WIDE(array, types.intp), _emitter(emit)


@intrinsic
def pick(_: Any, array: Any, indices: Any, start: Any) -> Any:
    """``array[indices[start : start + WIDTH]]``, unchecked."""

    def emit(builder: Any, data: Any, indices: Any, start: Any) -> Any:
        vector = _FLOATS(None)
        for lane in range(WIDTH):
            index = builder.load(builder.gep(indices, [builder.add(start, start.type(lane))]))
            element = builder.load(builder.gep(data, [index]))
            vector = builder.insert_element(vector, element, ir.IntType(32)(lane))
        return vector

    return _VECTOR(array, indices, types.intp), _emitter(emit)


@intrinsic
def list_lanes(_: Any, indices: Any, start: Any, mask: Any, first: Any) -> Any:
    """Write ``first + flatnonzero(mask)`` from ``indices[start]`` on, and return how many those are.

    The rest of ``indices[start : start + WIDTH]`` becomes `first`.
    """
    byte = ir.IntType(8)
    lanes = [[lane for lane in range(WIDTH) if bits >> lane & 1] for bits in range(2**WIDTH)]
    lists = bytearray(b"".join(bytes(each).ljust(WIDTH, b"\0") for each in lanes))

    def emit(builder: Any, indices: Any, start: Any, mask: Any, first: Any) -> Any:
        table = cgutils.global_constant(
            builder.module, builder.module.get_unique_name("lanes"), ir.ArrayType(byte, len(lists))(lists)
        )
        bits = builder.zext(builder.bitcast(mask, byte), start.type)
        offset = builder.mul(bits, bits.type(WIDTH))
        row = _address(builder, builder.bitcast(table, byte.as_pointer()), offset, ir.VectorType(byte, WIDTH))
        found = builder.add(
            builder.zext(builder.load(row, align=1), _INTEGERS), _spread(builder, first, WIDTH)
        )
        builder.store(found, _address(builder, indices, start, _INTEGERS), align=8)
        return builder.ctpop(bits)

    return types.int64(indices, types.int64, mask, types.int64), _emitter(emit)


@intrinsic
def store(_: Any, array: Any, start: Any, vector: Any) -> Any:
    """``array[start : start + WIDTH] = vector``, unchecked."""

    def emit(builder: Any, data: Any, index: Any, value: Any) -> None:
        builder.store(value, _address(builder, data, index, value.type), align=8)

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
    return _floats_like(mask)(mask, yes, no), _emitter(ir.IRBuilder.select)


@intrinsic
def sqrt(_: Any, vector: Any) -> Any:
    """As `numpy.sqrt`."""
    return vector(vector), _emitter(_llvm("sqrt"))


@intrinsic
def fabs(_: Any, vector: Any) -> Any:
    """As `numpy.fabs`."""
    return vector(vector), _emitter(_llvm("fabs"))


@intrinsic
def copysign(_: Any, size: Any, sign: Any) -> Any:
    """As `numpy.copysign`."""
    return _floats_like(size, sign)(size, sign), _emitter(_llvm("copysign"))


@intrinsic
def times(_: Any, a: Any, b: Any, careful: Any) -> Any:
    """``a * b``. If `careful`, it is 0 wherever either is 0, even if the other is infinite or NaN."""

    def emit(builder: Any, a: Any, b: Any, careful: Any) -> Any:
        zero, product = a.type(None), builder.fmul(a, b)
        neither = builder.and_(*(builder.fcmp_unordered("!=", factor, zero) for factor in (a, b)))
        return builder.select(careful, builder.select(neither, product, zero), product)

    return _floats_like(a, b)(a, b, types.boolean), _emitter(emit)


def _bits_and_shift(builder: Any, value: Any) -> tuple[Any, Any]:
    """The floats as integers, and the place of their exponent fields."""
    integers = ir.VectorType(ir.IntType(64), value.type.count)
    return builder.bitcast(value, integers), integers([52] * integers.count)


@intrinsic
def exponent_field(_: Any, vector: Any) -> Any:
    """For positive floats, the whole part of the logarithm to base 2, plus 1023."""

    def emit(builder: Any, value: Any) -> Any:
        bits, shift = _bits_and_shift(builder, value)
        return builder.sitofp(builder.lshr(bits, shift), value.type)

    return vector(vector), _emitter(emit)


@intrinsic
def as_exponent(_: Any, vector: Any) -> Any:
    """The floats whose exponent fields are the lowest bits of `vector`."""

    def emit(builder: Any, value: Any) -> Any:
        return builder.bitcast(builder.shl(*_bits_and_shift(builder, value)), value.type)

    return vector(vector), _emitter(emit)


@intrinsic
def lane_sum(_: Any, vector: Any) -> Any:
    """The sum of a vector, by adding its halves, then their halves, and so on."""

    def emit(builder: Any, value: Any) -> Any:
        for half in (4, 2, 1):
            swapped = _INDICES([place ^ half for place in range(WIDTH)])
            value = builder.fadd(value, builder.shuffle_vector(value, value, swapped))
        return builder.extract_element(value, ir.IntType(32)(0))

    return types.float64(vector), _emitter(emit)
