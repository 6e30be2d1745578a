"""How kernels read and write memory where numba's indexing is too slow, or cannot make `lanes`.

The arrays must be contiguous. No index is checked, and none counts from the end.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from neuropipe.geometry.jit import inlined
from neuropipe.geometry.lanes import I32, WIDTH, Lanes, LanesType, as_lanes, vector_of

_SET_LANES = np.array([sorted(range(WIDTH), key=lambda k: ~mask >> k & 1) for mask in range(256)], np.int32)


@intrinsic
def unsigned(typing_context: Any, index: Any) -> Any:
    """An index that spares numba its test for one that counts from the end."""
    return types.uint32(index), lambda c, builder, s, values: c.cast(builder, *values, index, types.uint32)


def _data(context: Any, builder: Any, memory: Any, kind: Any) -> Any:
    """The first element of an array, or of `scratch`."""
    return (
        memory
        if isinstance(kind, types.CPointer)
        else context.data_model_manager[kind].get(builder, memory, "data")
    )


def _is_contiguous(memory: Any) -> bool:
    return isinstance(memory, types.CPointer) or (isinstance(memory, types.Array) and memory.layout == "C")


def _run_at(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    start = builder.gep(_data(context, builder, values[0], signature.args[0]), [values[1]])
    return builder.bitcast(start, vector_of(signature.args[0].dtype).as_pointer())


@intrinsic
def load_lanes(typing_context: Any, memory: Any, start: Any) -> Any:
    """Eight elements in a row, counted as if the array were flat."""
    if _is_contiguous(memory):
        signature = LanesType(memory.dtype)(memory, types.int64)
        return signature, lambda c, builder, s, values: builder.load(_run_at(c, builder, s, values), align=4)
    return None


@intrinsic
def element(typing_context: Any, memory: Any, index: Any) -> Any:
    """One element, counted likewise."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = builder.gep(_data(context, builder, values[0], memory), [values[1]])
        return context.unpack_value(builder, memory.dtype, place)

    return (memory.dtype(memory, types.int64), generate) if _is_contiguous(memory) else None


@intrinsic
def store_lanes(typing_context: Any, memory: Any, start: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = as_lanes(context, builder, values[2], lanes, memory.dtype)
        builder.store(value, _run_at(context, builder, signature, values), align=4)
        return context.get_dummy_value()

    return (types.none(memory, types.int64, lanes), generate) if _is_contiguous(memory) else None


def _places(context: Any, builder: Any, signature: Any, values: Any, columns: int) -> list[list[Any]]:
    """For each column of an array, the addresses of its elements in the rows that the lanes name."""
    data, i64 = _data(context, builder, values[0], signature.args[0]), ir.IntType(64)
    rows = [builder.zext(builder.extract_element(values[1], I32(k)), i64) for k in range(WIDTH)]
    starts = [builder.gep(data, [builder.mul(row, i64(columns))]) for row in rows]
    return [[builder.gep(start, [i64(column)]) for start in starts] for column in range(columns)]


def _shuffled(builder: Any, a: Any, b: Any, order: range) -> Any:
    return builder.shuffle_vector(a, b, ir.VectorType(I32, len(order))(list(order)))


def _load_column(builder: Any, places: list[Any], is_mask: bool) -> Any:
    each = [builder.zext(builder.load(place), I32) if is_mask else builder.load(place) for place in places]
    lanes = ir.VectorType(each[0].type, WIDTH)(None)
    for k, one in enumerate(each):
        lanes = builder.insert_element(lanes, one, I32(k))
    return builder.icmp_signed("!=", lanes, lanes.type(None)) if is_mask else lanes


def _load_two_columns(builder: Any, places: list[Any], dtype: Any) -> list[Any]:
    """Loading each pair whole, and sorting them afterwards, takes half the steps."""
    pair = ir.VectorType(vector_of(dtype).element, 2).as_pointer()
    parts = [builder.load(builder.bitcast(place, pair), align=4) for place in places]
    while len(parts) > 2:
        parts = [
            _shuffled(builder, a, b, range(2 * a.type.count))
            for a, b in zip(parts[::2], parts[1::2], strict=True)
        ]
    return [_shuffled(builder, parts[0], parts[1], range(column, 2 * WIDTH, 2)) for column in (0, 1)]


def _gathering(columns: int) -> Any:
    def typed(typing_context: Any, memory: Any, rows: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            places = _places(context, builder, signature, values, columns)
            if columns == 1:
                return _load_column(builder, places[0], memory.dtype == types.boolean)
            found = _load_two_columns(builder, places[0], memory.dtype)
            found += [_load_column(builder, third, False) for third in places[2:]]
            return context.make_tuple(builder, signature.return_type, found)

        lanes = LanesType(memory.dtype)
        result = types.UniTuple(lanes, columns) if columns > 1 else lanes
        return (result(memory, rows), generate) if _is_contiguous(memory) else None

    return intrinsic(typed)


def _scattering(columns: int) -> Any:
    def typed(typing_context: Any, memory: Any, rows: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            given = (
                zip(cgutils.unpack_tuple(builder, values[2]), lanes, strict=True)
                if columns > 1
                else [(values[2], lanes)]
            )
            for places, one in zip(_places(context, builder, signature, values, columns), given, strict=True):
                value = as_lanes(context, builder, *one, memory.dtype)
                for k, place in enumerate(places):
                    context.pack_value(builder, memory.dtype, builder.extract_element(value, I32(k)), place)
            return context.get_dummy_value()

        return (types.none(memory, rows, lanes), generate) if _is_contiguous(memory) else None

    return intrinsic(typed)


gather, gather_pairs, gather_triples = map(_gathering, (1, 2, 3))
"""`(array, rows)`: the rows of an array of shape (n,), (n, 2) or (n, 3), as lanes for each column."""
scatter, scatter_pairs, scatter_triples = map(_scattering, (1, 2, 3))
"""`(array, rows, values)`: the reverse."""


@intrinsic(prefer_literal=True)
def scratch(typing_context: Any, size: Any) -> Any:
    """Room for a constant number of int32 on the stack of the function that asks, while that runs."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, I32, size=size.literal_value)

    return (types.CPointer(types.int32)(size), generate) if isinstance(size, types.IntegerLiteral) else None


@inlined
def set_lanes(mask: int) -> Lanes:
    """The places of the `bits` that are set, in rising order, and then the others."""
    return load_lanes(_SET_LANES, WIDTH * mask)


@inlined
def rows_from(start: int, stop: int) -> Lanes:
    """Eight indices in a row. Those from `stop` on repeat the last, so a short batch needs no other care."""
    return min(load_lanes(_SET_LANES, 0) + start, stop - 1)
