"""The operations of simd.py and the operators on vectors, in LLVM's terms.

LLVM maps them onto whatever the processor has; the results are the same everywhere.
"""

import itertools
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from aampi._kernels.simd import LANES

_I32 = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Vector({dtype})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Any) -> None:
        super().__init__(manager, vector, ir.VectorType(manager.lookup(vector.dtype).get_value_type(), LANES))


def _shuffle(builder: Any, first: Any, second: Any, picks: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, len(picks)), list(picks)))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, dtype: Any) -> Any:
    if isinstance(kind, _VectorType):
        return value
    blank = ir.Constant(context.get_value_type(_VectorType(dtype)), ir.Undefined)
    first = builder.insert_element(blank, context.cast(builder, value, kind, dtype), _I32(0))
    return _shuffle(builder, first, blank, [0] * LANES)


def _common_type(*kinds: Any) -> Any:
    """The one vector type among the operands, or None."""
    vectors = {kind for kind in kinds if isinstance(kind, _VectorType)}
    return vectors.pop() if len(vectors) == 1 else None


def _lane_by_lane(emit: Callable[..., Any]) -> Callable[..., Any]:
    def lower(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        dtype = _common_type(*signature.args).dtype
        pairs = zip(operands, signature.args, strict=True)
        return emit(builder, dtype, *(_as_vector(context, builder, *pair, dtype) for pair in pairs))

    return lower


def _define(function: Callable[..., Any], emit: Callable[..., Any], result: Any = None) -> None:
    """Teach numba an operator."""

    @type_callable(function)
    def infer(context: Any) -> Any:
        return lambda left, right: _common_type(left, right) and (result or _common_type(left, right))

    for kinds in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(function, *kinds)(_lane_by_lane(emit))


def _instruction(unsigned: str, signed: str, real: str, *symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, left: Any, right: Any) -> Any:
        name = real if isinstance(dtype, types.Float) else signed if getattr(dtype, "signed", False) else unsigned
        return getattr(builder, name)(*symbol, left, right)

    return emit


def _comparison(symbol: str) -> Callable[..., Any]:
    return _instruction("icmp_unsigned", "icmp_signed", "fcmp_ordered", symbol)


for _name, _instructions in {
    "add": ("add", "add", "fadd"),
    "sub": ("sub", "sub", "fsub"),
    "mul": ("mul", "mul", "fmul"),
    "truediv": ("", "", "fdiv"),
    "and_": ("and_", "and_", ""),
    "or_": ("or_", "or_", ""),
    "xor": ("xor", "xor", ""),
    "lshift": ("shl", "shl", ""),
    "rshift": ("lshr", "ashr", ""),
}.items():
    _define(getattr(operator, _name), _instruction(*_instructions))
for _name, _symbol in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
    _define(getattr(operator, _name), _comparison(_symbol), _VectorType(types.boolean))


def _extremum(symbol: str) -> Callable[..., Any]:
    return _lane_by_lane(lambda builder, dtype, a, b: builder.select(_comparison(symbol)(builder, dtype, a, b), a, b))


@intrinsic
def minimum(typing: Any, left: Any, right: Any) -> Any:
    return _common_type(left, right)(left, right), _extremum("<")


@intrinsic
def maximum(typing: Any, left: Any, right: Any) -> Any:
    return _common_type(left, right)(left, right), _extremum(">")


def _address(context: Any, builder: Any, array: Any, array_type: Any, index: Any, index_type: Any) -> Any:
    if isinstance(index_type, types.BaseTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, index), index_type, strict=True))
    else:
        pairs = [(index, index_type)]
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in pairs]
    structure = context.make_array(array_type)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, array_type, structure, indices)


def _call(builder: Any, name: str, result: Any, *operands: Any) -> Any:
    declared = ir.FunctionType(result, [operand.type for operand in operands])
    return builder.call(cgutils.get_or_insert_function(builder.module, declared, name), operands)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        address = _address(context, builder, operands[0], array, operands[1], index)
        vector = context.get_value_type(signature.return_type)
        return builder.load(builder.bitcast(address, vector.as_pointer()), align=1)

    return _VectorType(array.dtype)(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        address = _address(context, builder, operands[0], array, operands[1], index)
        builder.store(operands[2], builder.bitcast(address, operands[2].type.as_pointer()), align=1)

    return (types.none(array, index, vector), emit) if vector == _VectorType(array.dtype) else None


def _words(context: Any, builder: Any, array: Any, array_type: Any, offsets: list[Any]) -> list[Any]:
    """Addresses from offsets that count 8-byte words, which the processor scales at no cost."""
    start = builder.bitcast(context.make_array(array_type)(context, builder, array).data, ir.IntType(64).as_pointer())
    return [builder.gep(start, [offset]) for offset in offsets]


def _stored_words(context: Any, builder: Any, signature: Any, operands: Any) -> list[Any]:
    """For operands (array, offsets, index). Reading offsets from memory is cheaper than taking a vector apart."""
    first = _address(context, builder, operands[1], signature.args[1], operands[2], signature.args[2])
    offsets = [builder.load(builder.gep(first, [_I32(lane)])) for lane in range(LANES)]
    return _words(context, builder, operands[0], signature.args[0], offsets)


def _gather(builder: Any, addresses: list[Any], record: Any) -> list[Any]:
    return [builder.load(builder.bitcast(address, record.as_pointer()), align=4) for address in addresses]


def _prefetch(builder: Any, address: Any) -> None:
    for_reading, into_every_cache, of_data = _I32(0), _I32(3), _I32(1)
    address = builder.bitcast(address, cgutils.voidptr_t)
    _call(builder, "llvm.prefetch.p0", ir.VoidType(), address, for_reading, into_every_cache, of_data)


@intrinsic
def transpose_square(typing: Any, source: Any, start: Any, target: Any, place: Any, stride: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        origin = _address(context, builder, operands[0], source, operands[1], start)
        destination = _address(context, builder, operands[2], target, operands[3], place)

        def numbers_at(corner: Any, row: int, column: int, count: int) -> Any:
            first = builder.gep(corner, [builder.mul(operands[4], operands[4].type(row))])
            kind = ir.VectorType(context.get_value_type(source.dtype), count)
            return builder.bitcast(builder.gep(first, [operands[4].type(column)]), kind.as_pointer())

        # Loads do half of the work: two numbers from each of four rows need only shuffles within half a register.
        for column, row in itertools.product(range(0, LANES, 2), range(0, LANES, 4)):
            a, b, c, d = (builder.load(numbers_at(origin, row + i, column, 2), align=1) for i in range(4))
            even, odd = _shuffle(builder, a, c, range(4)), _shuffle(builder, b, d, range(4))
            for i in range(2):
                four = _shuffle(builder, even, odd, (i, 4 + i, 2 + i, 6 + i))
                builder.store(four, numbers_at(destination, column + i, row, 4), align=1)

    return types.none(source, start, target, place, types.intp), emit


@intrinsic
def gather_quads(typing: Any, records: Any, offsets: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        rows = _gather(builder, _stored_words(context, builder, signature, operands), ir.VectorType(_I32, 4))
        # A 4 x 4 transpose in each half of the register, which is the cheap kind of shuffle.
        a, b, c, d = (_shuffle(builder, rows[lane], rows[lane + 4], range(8)) for lane in range(4))
        words = []
        for zipped in ((0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)):
            ab, cd = _shuffle(builder, a, b, zipped), _shuffle(builder, c, d, zipped)
            for picks in ((0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15)):
                words.append(_shuffle(builder, ab, cd, picks))
        return context.make_tuple(builder, signature.return_type, words)

    return types.UniTuple(_VectorType(types.uint32), 4)(records, offsets, index), emit


@intrinsic
def gather_pairs(typing: Any, records: Any, offsets: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        rows = _gather(builder, _stored_words(context, builder, signature, operands), ir.VectorType(ir.IntType(64), 2))
        while len(rows) > 2:
            pairs = zip(rows[::2], rows[1::2], strict=True)
            rows = [_shuffle(builder, a, b, range(2 * a.type.count)) for a, b in pairs]
        vectors = [_shuffle(builder, rows[0], rows[1], range(first, 2 * LANES, 2)) for first in range(2)]
        return context.make_tuple(builder, signature.return_type, vectors)

    return types.UniTuple(_VectorType(types.uint64), 2)(records, offsets, index), emit


@intrinsic
def gather_words(typing: Any, words: Any, offsets: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        vector = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        for lane, address in enumerate(_stored_words(context, builder, signature, operands)):
            vector = builder.insert_element(vector, builder.load(address), _I32(lane))
        return vector

    return _VectorType(types.uint64)(words, offsets, index), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        _prefetch(builder, _address(context, builder, operands[0], array, operands[1], index))

    return types.none(array, index), emit


@intrinsic
def prefetch_quads(typing: Any, records: Any, offsets: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        for address in _stored_words(context, builder, signature, operands):
            _prefetch(builder, address)

    return types.none(records, offsets, index), emit


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return _as_vector(context, builder, operands[0], value, value)

    return _VectorType(value)(value), emit


@intrinsic
def lane_numbers(typing: Any) -> Any:
    return _VectorType(types.int64)(), lambda *_: ir.Constant(ir.VectorType(ir.IntType(64), LANES), list(range(LANES)))


@intrinsic
def element(typing: Any, vector: Any, lane: Any) -> Any:
    return vector.dtype(vector, lane), lambda context, builder, signature, operands: builder.extract_element(*operands)


@intrinsic
def where(typing: Any, mask: Any, yes: Any, no: Any) -> Any:
    result = _common_type(yes, no)

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        choices = (_as_vector(context, builder, operands[i], signature.args[i], result.dtype) for i in (1, 2))
        return builder.select(operands[0], *choices)

    return result(mask, yes, no), emit


@intrinsic
def convert(typing: Any, vector: Any, target: Any) -> Any:
    old, new = vector.dtype, target.dtype

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        signed = getattr(old, "signed", False)
        narrows = new.bitwidth < getattr(old, "bitwidth", 1)
        if isinstance(old, types.Float):
            name = "fptrunc" if narrows else "fpext"
        elif isinstance(new, types.Float):
            name = "sitofp" if signed else "uitofp"
        else:
            name = "trunc" if narrows else "sext" if signed else "zext"
        return getattr(builder, name)(operands[0], context.get_value_type(signature.return_type))

    return _VectorType(new)(vector, target), emit


@intrinsic
def view(typing: Any, vector: Any, target: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.bitcast(operands[0], context.get_value_type(signature.return_type))

    return _VectorType(target.dtype)(vector, target), emit


@intrinsic
def add_halves(typing: Any, words: Any, addend: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        left, right = operands
        is_vector = isinstance(words, _VectorType)
        right = _as_vector(context, builder, right, addend, words.dtype) if is_vector else right
        halves = ir.VectorType(_I32, 2 * LANES if is_vector else 2)
        return builder.bitcast(builder.add(builder.bitcast(left, halves), builder.bitcast(right, halves)), left.type)

    return words(words, types.uint64), emit


@intrinsic
def square_root(typing: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return _call(builder, f"llvm.sqrt.v{LANES}f{vector.dtype.bitwidth}", operands[0].type, operands[0])

    return vector(vector), emit


@intrinsic
def bit_mask(typing: Any, mask: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        return builder.zext(builder.bitcast(operands[0], ir.IntType(LANES)), ir.IntType(64))

    return types.int64(mask), emit


def _set_lanes(builder: Any, bits: Any) -> Any:
    """The lanes whose bits are set and then the rest, from a table."""
    table, order = builder.module.globals.get("set_lanes"), ir.VectorType(_I32, LANES)
    if table is None:
        rows = [sorted(range(LANES), key=lambda lane: ~mask >> lane & 1) for mask in range(2**LANES)]
        table = cgutils.global_constant(builder, "set_lanes", ir.ArrayType(order, len(rows))(list(map(order, rows))))
    return builder.load(builder.gep(table, [_I32(0), bits]))


@intrinsic
def packed(typing: Any, vector: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        source, picks = operands[0], _set_lanes(builder, operands[1])
        if "+avx2" in context.codegen().magic_tuple()[2]:  # LLVM does not find this instruction by itself
            words = _call(builder, "llvm.x86.avx2.permd", picks.type, builder.bitcast(source, picks.type), picks)
            return builder.bitcast(words, source.type)
        result = source
        for lane in map(_I32, range(LANES)):
            picked = builder.extract_element(source, builder.extract_element(picks, lane))
            result = builder.insert_element(result, picked, lane)
        return result

    return vector(vector, bits), emit


@intrinsic
def bit_count(typing: Any, bits: Any) -> Any:
    return bits(bits), lambda context, builder, signature, operands: builder.ctpop(operands[0])


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    return bits(bits), lambda context, builder, signature, operands: builder.cttz(operands[0], cgutils.false_bit)
