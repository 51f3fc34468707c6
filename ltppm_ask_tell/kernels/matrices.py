"""Matrix products and triangular solves on the calling thread alone.

BLAS would use its pools of threads. Beside busy simulators that makes a fit five to ten times
slower, and the pools can only be limited for the whole process, the caller's simulators included.
"""

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from .._typing import Floats
from .jit import helper, strided_kernel
from .shapes import DEPTH, HEIGHT, WIDTH

_ROWS_IN_CACHE = 32 * HEIGHT


def _vector_tile(typing: Any, a: Any, row: Any, start: Any, depth: Any, room: Any) -> Any:
    """`room[DEPTH:]` = HEIGHT rows of `a[row:, start:]` times `room[:depth]`, summed in registers
    (Goto and van de Geijn, 2008). Rows past the end repeat the last.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        matrix, packed = (
            context.make_array(signature.args[k])(context, builder, values[k]) for k in (0, 4)
        )
        vector, whole = ir.VectorType(ir.DoubleType(), WIDTH), values[1].type
        lines = builder.bitcast(packed.data, vector.as_pointer())
        last = builder.sub(builder.extract_value(matrix.shape, 0), whole(1))
        rows = [builder.add(values[1], whole(i)) for i in range(HEIGHT)]
        rows = [builder.select(builder.icmp_signed("<", i, last), i, last) for i in rows]
        sums = [cgutils.alloca_once_value(builder, vector(None)) for _ in rows]
        spread = ir.VectorType(ir.IntType(32), WIDTH)(None)
        with cgutils.for_range(builder, values[3]) as loop:
            line = builder.load(builder.gep(lines, [loop.index]), align=8)
            for i, total in zip(rows, sums, strict=True):
                at = [i, builder.add(values[2], loop.index)]
                cell = cgutils.get_item_pointer(context, builder, a, matrix, at)
                one = builder.insert_element(vector(None), builder.load(cell), ir.IntType(32)(0))
                term = builder.fmul(
                    builder.shuffle_vector(one, one, spread), line, flags=["contract"]
                )
                builder.store(builder.fadd(builder.load(total), term, flags=["contract"]), total)
        for i, total in enumerate(sums):
            builder.store(builder.load(total), builder.gep(lines, [whole(DEPTH + i)]), align=8)

    return types.void(a, types.intp, types.intp, types.intp, room), generate


def _plain_tile(a: Floats, row: int, start: int, depth: int, room: Floats) -> None:
    rows = a[row : row + HEIGHT, start : start + depth]
    room[DEPTH : DEPTH + len(rows)] = rows @ room[:depth]


_tile = _plain_tile if numba.config.DISABLE_JIT else intrinsic(_vector_tile)


@helper
def _add_panel(a: Floats, b: Floats, sign: float, c: Floats, room: Floats) -> None:
    """Where `b` and `c` have at most WIDTH columns."""
    for start in range(0, len(b), DEPTH):
        depth = DEPTH if start + DEPTH < len(b) else len(b) - start
        for j in range(WIDTH):
            for k in range(depth):
                room[k, j] = b[start + k, j] if j < b.shape[1] else 0.0
        for row in range(0, len(a), HEIGHT):
            _tile(a, row, start, depth, room)
            for i in range(HEIGHT if row + HEIGHT < len(a) else len(a) - row):
                for j in range(b.shape[1]):
                    c[row + i, j] += sign * room[DEPTH + i, j]


@strided_kernel
def add_product(a: Floats, b: Floats, c: Floats, room: Floats, is_lower: bool) -> None:
    """`c += a @ b`. If it `is_lower`, most of what is above the diagonal is skipped."""
    for top in range(0, len(a), _ROWS_IN_CACHE):
        stop = top + _ROWS_IN_CACHE
        for j in range(0, b.shape[1], WIDTH):
            first = j if is_lower and j > top else top
            if first < stop:
                _add_panel(a[first:stop], b[:, j : j + WIDTH], 1.0, c[first:stop, j:], room)


@strided_kernel
def divide(rows: Floats, lower: Floats, room: Floats, shape: int) -> None:
    """`rows` times the inverse of `lower`'s transpose, in place (Golub and Van Loan, 2013, 4.2.9).

    With `shape` 1, `rows` are upper triangular. With -1 they are `lower` itself, whose triangle
    then becomes its Cholesky factor, with NaN from where it is not positive definite.
    """
    for left in range(0, len(lower), WIDTH):
        right = left + WIDTH if left + WIDTH < len(lower) else len(lower)
        part = rows[left if shape < 0 else 0 : right if shape > 0 else len(rows)]
        _add_panel(part[:, :left], lower[left:right, :left].T, -1.0, part[:, left:], room)
        for j in range(left, right):
            first = j - left if shape < 0 else 0
            for k in range(left, j):
                factor = lower[j, k]
                for i in range(first, len(part)):
                    part[i, j] -= factor * part[i, k]
            inverse = 1 / (np.sqrt(lower[j, j]) if shape < 0 else lower[j, j])
            for i in range(first, len(part)):
                part[i, j] *= inverse
