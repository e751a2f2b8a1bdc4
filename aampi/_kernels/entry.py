"""The machine code between native.py and a kernel. It unpacks the arguments, and returns whether the kernel raised."""

from collections.abc import Iterator
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.np.numpy_support import as_dtype

from aampi._kernels.native import ENTRY_SYMBOL

_BYTE, _INT, _ADDRESS, _LENGTHS = ir.IntType(8), ir.IntType(32), cgutils.voidptr_t, cgutils.intp_t.as_pointer()
# How numpy's C interface lays out an array: Python's header, the data, the number of axes, the shape and the strides.
_NUMPY_ARRAY = ir.LiteralStructType([ir.ArrayType(_BYTE, object.__basicsize__), _ADDRESS, _INT, _LENGTHS, _LENGTHS])


def _leaves(kind: Any) -> list[Any]:
    if isinstance(kind, tuple | types.BaseTuple):
        return [leaf for part in kind for leaf in _leaves(part)]
    return [] if kind == types.none else [kind]


def struct_format(kind: Any) -> str:
    return "".join(
        "P" if isinstance(leaf, types.Array) else "dd" if leaf == types.complex128 else as_dtype(leaf).char
        for leaf in _leaves(kind)
    )


def _array(context: Any, builder: Any, kind: Any, address: Any) -> Any:
    _, data, _, *lengths = cgutils.unpack_tuple(builder, builder.load(address), len(_NUMPY_ARRAY))
    shape, strides = ([builder.load(builder.gep(each, [_INT(axis)])) for axis in range(kind.ndim)] for each in lengths)
    array, itemsize = context.make_array(kind)(context, builder), as_dtype(kind.dtype).itemsize
    data = builder.bitcast(data, array.data.type)
    context.populate_array(array, data=data, shape=shape, strides=strides, itemsize=itemsize, meminfo=None)
    return array._getvalue()


def _argument(context: Any, builder: Any, kind: Any, fields: Iterator[Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        return context.make_tuple(builder, kind, [_argument(context, builder, part, fields) for part in kind])
    if isinstance(kind, types.Array):
        return _array(context, builder, kind, next(fields))
    return context.data_model_manager[kind].from_data(builder, next(fields))


def entry_module(compiled: Any) -> ir.Module:
    """`compiled` is numba's result for the kernel."""
    context, kinds, result_kind = compiled.target_context, compiled.signature.args, compiled.signature.return_type
    structure = ir.LiteralStructType(
        _NUMPY_ARRAY.as_pointer() if isinstance(leaf, types.Array) else context.get_data_type(leaf)
        for leaf in _leaves(kinds)
    )
    module = context.create_module(ENTRY_SYMBOL)
    parameters = structure.as_pointer(), context.get_data_type(result_kind).as_pointer()
    entry = ir.Function(module, ir.FunctionType(_BYTE, parameters), ENTRY_SYMBOL)
    builder, (packed, results) = ir.IRBuilder(entry.append_basic_block()), entry.args

    fields = (builder.load(cgutils.gep_inbounds(builder, packed, 0, index)) for index in range(len(structure)))
    arguments = [_argument(context, builder, kind, fields) for kind in kinds]
    kernel = context.declare_function(module, compiled.fndesc)
    status, result = context.call_conv.call_function(builder, kernel, result_kind, kinds, arguments)
    if result_kind != types.none:
        context.pack_value(builder, result_kind, result, results)
    builder.ret(builder.zext(status.is_error, _BYTE))
    return module
