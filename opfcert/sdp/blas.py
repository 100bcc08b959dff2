"""SciPy's BLAS, called from kernels by name so that they can be cached."""

from typing import Any

import llvmlite.binding
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import get_cython_function_address

from opfcert.sdp.jit import intrinsic


def _routine(name: str) -> Any:
    """A BLAS routine that takes one tuple of its arguments, with each letter given as its code."""
    symbol = f"opfcert_{name}"
    llvmlite.binding.add_symbol(symbol, get_cython_function_address("scipy.linalg.cython_blas", name))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        references = []
        for kind, value in zip(signature.args[0], cgutils.unpack_tuple(builder, values[0]), strict=True):
            if isinstance(kind, types.Integer):
                value = builder.trunc(value, ir.IntType(32))
            if not isinstance(kind, types.CPointer):
                value = cgutils.alloca_once_value(builder, value)
            references.append(builder.bitcast(value, cgutils.voidptr_t))
        prototype = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t] * len(references))
        builder.call(cgutils.get_or_insert_function(builder.module, prototype, symbol), references)
        return context.get_dummy_value()

    return intrinsic(lambda typing, arguments: (types.none(arguments), lower))


PLAIN, TRANSPOSED, LOWER = b"NTL"
dgemm = _routine("dgemm")
dgemv = _routine("dgemv")
dsyrk = _routine("dsyrk")
