"""Products of small matrices inside Numba's loops. At these sizes, BLAS spends most of its time repacking them."""

from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

# A tile's sums fill half of the vector registers.
TILE_ROWS, TILE_COLUMNS = (8, 32) if binding.get_host_cpu_features().get("avx512f") else (4, 16)

_VECTOR = ir.VectorType(ir.FloatType(), TILE_COLUMNS)
_FIRST_LANE_EVERYWHERE = ir.Constant(ir.VectorType(ir.IntType(32), TILE_COLUMNS), [0] * TILE_COLUMNS)


def _write_tile_code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    kinds = signature.args
    arrays = [context.make_array(kinds[n])(context, builder, arguments[n]) for n in range(3)]
    first_row, column = arguments[3:]

    def address(matrix: int, *place: Any) -> Any:
        return cgutils.get_item_pointer(context, builder, kinds[matrix], arrays[matrix], place)

    def vector_address(matrix: int, row: Any) -> Any:
        return builder.bitcast(address(matrix, row, column), _VECTOR.as_pointer())

    rows = [builder.add(first_row, first_row.type(offset)) for offset in range(TILE_ROWS)]
    sums = [cgutils.alloca_once_value(builder, builder.load(vector_address(2, row), align=4)) for row in rows]
    with cgutils.for_range(builder, builder.extract_value(arrays[1].shape, 0)) as loop:
        right = builder.load(vector_address(1, loop.index), align=4)
        for row, total in zip(rows, sums, strict=True):
            left = builder.insert_element(_VECTOR(None), builder.load(address(0, row, loop.index)), ir.IntType(32)(0))
            product = builder.fmul(
                builder.shuffle_vector(left, left, _FIRST_LANE_EVERYWHERE), right, flags=["contract"]
            )
            builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
    for row, total in zip(rows, sums, strict=True):
        builder.store(builder.load(total), vector_address(2, row), align=4)


@intrinsic  # type: ignore[untyped-decorator]
def _add_tile(typing_context: Any, left: Any, right: Any, sums: Any, row: Any, column: Any) -> Any:
    """Add to the tile of `sums` at this row and column its part of `left @ right`. Nothing checks the bounds.

    All are float32. The rows of `right` and of `sums` must be contiguous.
    """
    return types.void(left, right, sums, types.intp, types.intp), _write_tile_code


def _write_copy_code(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    source, target = (context.make_array(signature.args[n])(context, builder, arguments[n]).data for n in (0, 2))
    start, place, count = arguments[1], arguments[3], arguments[4]
    cgutils.raw_memcpy(builder, builder.gep(target, [place]), builder.gep(source, [start]), count, itemsize=4)


@intrinsic  # type: ignore[untyped-decorator]
def _copy_run(typing_context: Any, source: Any, start: Any, target: Any, place: Any, count: Any) -> Any:
    """Copy `count` floats between contiguous rows. A loop would not vectorise at a few dozen."""
    return types.void(source, types.intp, target, types.intp, types.intp), _write_copy_code


# Their callers leave out the typing context.
add_tile: Callable[..., None] = _add_tile
copy_run: Callable[..., None] = _copy_run


def padded(size: int, tile: int = TILE_COLUMNS) -> int:
    return -(-size // tile) * tile
