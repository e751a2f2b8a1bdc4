"""The machine code behind access.py, which checks no bounds."""

import itertools
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from aampi._kernels.simd import I32, LANES, VectorType, call_llvm, shuffle


def _address(context: Any, builder: Any, array: Any, array_type: Any, index: Any, index_type: Any) -> Any:
    if isinstance(index_type, types.BaseTuple):
        pairs = list(zip(cgutils.unpack_tuple(builder, index), index_type, strict=True))
    else:
        pairs = [(index, index_type)]
    indices = [context.cast(builder, value, kind, types.intp) for value, kind in pairs]
    structure = context.make_array(array_type)(context, builder, array)
    return cgutils.get_item_pointer(context, builder, array_type, structure, indices)


@intrinsic
def offset_of(typing: Any, array: Any, index: Any) -> Any:
    """How many elements lie in memory between the array's first and array[index]."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        structure = context.make_array(array)(context, builder, operands[0])
        ends = _address(context, builder, operands[0], array, operands[1], index), structure.data
        return builder.sdiv(builder.sub(*(builder.ptrtoint(end, ir.IntType(64)) for end in ends)), structure.itemsize)

    return types.int64(array, index), emit


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The eight elements that start at array[index] and follow it in memory."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        address = _address(context, builder, operands[0], array, operands[1], index)
        vector = context.get_value_type(signature.return_type)
        return builder.load(builder.bitcast(address, vector.as_pointer()), align=1)

    return VectorType(array.dtype)(array, index), emit


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """The inverse of `load`."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        address = _address(context, builder, operands[0], array, operands[1], index)
        builder.store(operands[2], builder.bitcast(address, operands[2].type.as_pointer()), align=1)

    return (types.none(array, index, vector), emit) if vector == VectorType(array.dtype) else None


def _words(context: Any, builder: Any, array: Any, array_type: Any, offsets: list[Any]) -> list[Any]:
    """Addresses from offsets that count 8-byte words, which the processor scales at no cost."""
    start = builder.bitcast(context.make_array(array_type)(context, builder, array).data, ir.IntType(64).as_pointer())
    return [builder.gep(start, [offset]) for offset in offsets]


def _stored_words(context: Any, builder: Any, signature: Any, operands: Any) -> list[Any]:
    """The addresses for the operands (array, offsets, index). Reading offsets is cheaper than taking a vector apart."""
    first = _address(context, builder, operands[1], signature.args[1], operands[2], signature.args[2])
    offsets = [builder.load(builder.gep(first, [I32(lane)])) for lane in range(LANES)]
    return _words(context, builder, operands[0], signature.args[0], offsets)


def _gather(builder: Any, addresses: list[Any], record: Any) -> list[Any]:
    return [builder.load(builder.bitcast(address, record.as_pointer()), align=4) for address in addresses]


def _prefetch(builder: Any, address: Any) -> None:
    for_reading, into_every_cache, of_data = I32(0), I32(3), I32(1)
    address = builder.bitcast(address, cgutils.voidptr_t)
    call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), address, for_reading, into_every_cache, of_data)


@intrinsic
def transpose_square(typing: Any, source: Any, start: Any, target: Any, place: Any, stride: Any) -> Any:
    """Transpose a square from source[start] to target[place]. In both, its rows lie `stride` elements apart."""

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
            even, odd = shuffle(builder, a, c, range(4)), shuffle(builder, b, d, range(4))
            for i in range(2):
                four = shuffle(builder, even, odd, (i, 4 + i, 2 + i, 6 + i))
                builder.store(four, numbers_at(destination, column + i, row, 4), align=1)

    return types.none(source, start, target, place, types.intp), emit


@intrinsic
def gather_quads(typing: Any, records: Any, offsets: Any, index: Any) -> Any:
    """Eight 16-byte records as four vectors of floats. Their offsets, in 8-byte words, start at offsets[index]."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        rows = _gather(builder, _stored_words(context, builder, signature, operands), ir.VectorType(ir.FloatType(), 4))
        # A 4 x 4 transpose in each half of the register, which is the cheap kind of shuffle.
        a, b, c, d = (shuffle(builder, rows[lane], rows[lane + 4], range(8)) for lane in range(4))
        words = []
        for zipped in ((0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)):
            ab, cd = shuffle(builder, a, b, zipped), shuffle(builder, c, d, zipped)
            for picks in ((0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15)):
                words.append(shuffle(builder, ab, cd, picks))
        return context.make_tuple(builder, signature.return_type, words)

    return types.UniTuple(VectorType(types.float32), 4)(records, offsets, index), emit


@intrinsic
def gather_words(typing: Any, words: Any, offsets: Any, index: Any) -> Any:
    """Like `gather_quads`, as one vector of 64 bits."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> Any:
        vector = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        for lane, address in enumerate(_stored_words(context, builder, signature, operands)):
            vector = builder.insert_element(vector, builder.load(address), I32(lane))
        return vector

    return VectorType(types.uint64)(words, offsets, index), emit


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Start fetching array[index] into the cache. An index out of bounds is harmless."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        _prefetch(builder, _address(context, builder, operands[0], array, operands[1], index))

    return types.none(array, index), emit


@intrinsic
def prefetch_quads(typing: Any, records: Any, offsets: Any, index: Any) -> Any:
    """Start fetching what `gather_quads` will read."""

    def emit(context: Any, builder: Any, signature: Any, operands: Any) -> None:
        for address in _stored_words(context, builder, signature, operands):
            _prefetch(builder, address)

    return types.none(records, offsets, index), emit
