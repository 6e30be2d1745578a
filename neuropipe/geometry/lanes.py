"""Eight numbers that a kernel treats as one, so that the processor works on them together (SIMD).

Lanes take the operators of numbers, and `min`, `max`, `abs` and `math.sqrt`, so the helpers of `vectors` work
on them too. A plain number beside them counts in every lane, and takes their type. A comparison gives a mask,
and `where` takes the place of a branch. LLVM fits all this to any processor, with the same results on each.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.datamodel import default_manager
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
Lanes = Any
"""For annotations: eight floats, integers or flags."""

I32 = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        super().__init__(manager, lanes, vector_of(lanes.dtype))


def vector_of(dtype: Any) -> Any:
    return ir.VectorType(default_manager.lookup(dtype).get_value_type(), WIDTH)


def _dtype_of(kind: Any) -> Any:
    return kind.dtype if isinstance(kind, LanesType) else types.unliteral(kind)


def _common(*kinds: Any) -> Any:
    """The widest type of lanes among these, if any is one and the others are numbers."""
    lanes = [kind for kind in kinds if isinstance(kind, LanesType)]
    if lanes and all(isinstance(kind, LanesType | types.Number | types.Boolean) for kind in kinds):
        return max(lanes, key=lambda one: (one.dtype in types.real_domain, getattr(one.dtype, "bitwidth", 1)))
    return None


def as_lanes(context: Any, builder: Any, value: Any, kind: Any, dtype: Any) -> Any:
    """A number or lanes, as lanes of `dtype`."""
    wanted = vector_of(dtype)
    if not isinstance(kind, LanesType):
        first = builder.insert_element(wanted(None), context.cast(builder, value, kind, dtype), I32(0))
        return builder.shuffle_vector(first, first, ir.VectorType(I32, WIDTH)(None))
    if kind.dtype == dtype:
        return value
    if kind.dtype == types.boolean:
        return builder.select(value, wanted([1] * WIDTH), wanted(None))
    if dtype in types.real_domain and kind.dtype not in types.real_domain:
        return builder.sitofp(value, wanted)
    if dtype in types.real_domain:
        return (builder.fpext if dtype == types.float64 else builder.fptrunc)(value, wanted)
    if dtype.bitwidth < kind.dtype.bitwidth:
        return builder.trunc(value, wanted)
    return builder.sext(value, wanted) if kind.dtype.signed else builder.zext(value, wanted)


def _define(function: Any, count: int, generate: Callable[..., Any], gives_mask: bool = False) -> None:
    """Teach numba a function of `count` arguments. `generate` gets a builder, whether they are floats, and
    the arguments as lanes of one type."""

    def result(*kinds: Any) -> Any:
        common = _common(*kinds)
        return LanesType(types.boolean) if common and gives_mask else common

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        dtype = _common(*signature.args).dtype
        given = [as_lanes(context, builder, *one, dtype) for one in zip(values, signature.args, strict=True)]
        return generate(builder, dtype in types.real_domain, *given)

    typers = lambda a: result(a), lambda a, b: result(a, b), lambda a, b, c: result(a, b, c)
    type_callable(function)(lambda context: typers[count - 1])
    for pattern in range(1, 2**count):
        kinds = [LanesType if pattern >> place & 1 else types.Number for place in range(count)]
        lower_builtin(function, *kinds)(lower)
    if count == 2:
        lower_builtin(function, LanesType, types.Boolean)(lower)


def _arithmetic(of_floats: str, of_integers: str) -> Callable[..., Any]:
    return lambda builder, real, *values: getattr(builder, of_floats if real else of_integers)(*values)


def _comparison(sign: str) -> Callable[..., Any]:
    def generate(builder: Any, real: bool, a: Any, b: Any) -> Any:
        of_floats = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        return (of_floats if real else builder.icmp_signed)(sign, a, b)

    return generate


def _extreme(sign: str) -> Callable[..., Any]:
    def generate(builder: Any, real: bool, best: Any, *others: Any) -> Any:
        for other in others:
            best = builder.select(_comparison(sign)(builder, real, other, best), other, best)
        return best

    return generate


def _of_llvm(name: str) -> Callable[..., Any]:
    def generate(builder: Any, real: bool, value: Any) -> Any:
        full_name = f"llvm.{name}.v{WIDTH}{value.type.element.intrinsic_name}"
        signature = ir.FunctionType(value.type, [value.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, signature, full_name), [value])

    return generate


def _define_operators() -> None:
    for name, of_floats, of_integers in (
        ("add", "fadd", "add"),
        ("sub", "fsub", "sub"),
        ("mul", "fmul", "mul"),
        ("truediv", "fdiv", ""),
        ("and", "", "and_"),
        ("or", "", "or_"),
    ):
        for prefix in "", "i":
            _define(getattr(operator, f"__{prefix}{name}__"), 2, _arithmetic(of_floats, of_integers))
    for name, sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
        _define(getattr(operator, name), 2, _comparison(sign), gives_mask=True)
    for count in 2, 3:
        _define(min, count, _extreme("<"))
        _define(max, count, _extreme(">"))
    _define(operator.neg, 1, lambda builder, real, value: builder.fneg(value))
    _define(operator.invert, 1, lambda builder, real, mask: builder.xor(mask, mask.type([1] * WIDTH)))
    _define(abs, 1, _of_llvm("fabs"))
    _define(math.sqrt, 1, _of_llvm("sqrt"))


_define_operators()


@intrinsic
def where(typing_context: Any, condition: Any, a: Any, b: Any) -> Any:
    """`a` where the condition holds, and else `b`. It takes plain numbers too."""
    result = _common(a, b) or typing_context.unify_types(_dtype_of(a), _dtype_of(b))
    if isinstance(condition, LanesType) and not isinstance(result, LanesType):
        result = LanesType(types.float32 if result in types.real_domain else types.int32)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        choices = zip(values[1:], signature.args[1:], strict=True)
        if isinstance(result, LanesType):
            return builder.select(values[0], *(as_lanes(context, builder, *c, result.dtype) for c in choices))
        return builder.select(values[0], *(context.cast(builder, *choice, result) for choice in choices))

    return result(condition, a, b), generate


@intrinsic
def multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    """`a * b + c`. Single precision serves only to be quick, so in that it is rounded once."""
    lanes = _common(a, b, c)
    result = lanes or typing_context.unify_types(*map(_dtype_of, (a, b, c)))

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = zip(values, signature.args, strict=True)
        x, y, z = (
            as_lanes(context, builder, *one, lanes.dtype) if lanes else context.cast(builder, *one, result)
            for one in given
        )
        dtype = _dtype_of(result)
        if dtype not in types.real_domain:
            return builder.add(builder.mul(x, y), z)
        if dtype == types.float64:
            return builder.fadd(builder.fmul(x, y), z)
        name = f"llvm.fma.v{WIDTH}f32" if lanes else "llvm.fma.f32"
        return builder.call(
            cgutils.get_or_insert_function(builder.module, ir.FunctionType(x.type, [x.type] * 3), name),
            [x, y, z],
        )

    return result(a, b, c), generate


def _as_type(result: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if isinstance(result, LanesType):
            return as_lanes(context, builder, values[0], value, result.dtype)
        return context.cast(builder, values[0], value, result)

    return result(value), generate


@intrinsic
def single(typing_context: Any, value: Any) -> Any:
    """Lanes or a number, in single precision."""
    return _as_type(LanesType(types.float32) if isinstance(value, LanesType) else types.float32, value)


@intrinsic
def spread(typing_context: Any, value: Any) -> Any:
    """A number in every lane, in 32 bits."""
    return _as_type(LanesType(types.float32 if value in types.real_domain else types.int32), value)


@intrinsic
def lane(typing_context: Any, lanes: Any, index: Any) -> Any:
    return lanes.dtype(lanes, types.int64), lambda c, builder, s, values: builder.extract_element(*values)


@intrinsic
def bits(typing_context: Any, mask: Any) -> Any:
    """A mask as a whole number, whose lowest bit is for the first lane."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(mask), generate


@intrinsic
def count_bits(typing_context: Any, mask: Any) -> Any:
    return types.int64(types.int64), lambda c, builder, s, values: builder.ctpop(*values)


@intrinsic
def first_bit(typing_context: Any, mask: Any) -> Any:
    """The place of the lowest bit that is set."""
    return types.int64(types.int64), lambda c, builder, s, values: builder.cttz(*values, cgutils.true_bit)


def _reduction(sign: str) -> Any:
    def typed(typing_context: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            (value,) = values
            for apart in 4, 2, 1:
                order = ir.VectorType(I32, WIDTH)([k ^ apart for k in range(WIDTH)])
                swapped = builder.shuffle_vector(value, value, order)
                value = _extreme(sign)(builder, lanes.dtype in types.real_domain, value, swapped)
            return builder.extract_element(value, I32(0))

        return lanes.dtype(lanes), generate

    return intrinsic(typed)


least, greatest = _reduction("<"), _reduction(">")
"""The lowest and the highest of eight lanes."""
