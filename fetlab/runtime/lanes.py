"""Eight float32 values as one, for kernels whose loops the compiler cannot vectorise by itself.

Inside a kernel, `Lanes` take + - * / with each other and with numbers. They compile to the
processor's vector instructions, whatever those are. Arrays must be C-contiguous float32 and are
addressed by flat index, unchecked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model

WIDTH = 8
Lanes = Any
# An intrinsic is called without its first parameter, which a type checker cannot follow.
intrinsic: Any = extending.intrinsic

_INDEX = ir.IntType(32)
_FLOATS, _INDICES = ir.VectorType(ir.FloatType(), WIDTH), ir.VectorType(_INDEX, WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("Lanes")


@register_model(_LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_LANES = _LanesType()


def _vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """Lanes as they are, or a number in every lane."""
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_FLOATS(None), number, _INDEX(0))
    return builder.shuffle_vector(first, first, _INDICES(None))


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    signature = ir.FunctionType(_FLOATS, [_FLOATS] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v8f32")
    return builder.call(function, vectors)


def _unary(emit: Callable[..., Any], result: Any = _LANES) -> Any:
    def typed(_: Any, a: Any) -> Any:
        return result(a), lambda c, b, _, values: emit(b, _vector(c, b, values[0], a))

    return intrinsic(typed)


def _binary(emit: Callable[..., Any], result: Any = _LANES) -> Any:
    def typed(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
            pairs = zip(values, (a, b), strict=True)
            return emit(builder, *(_vector(context, builder, *pair) for pair in pairs))

        return result(a, b), generate

    return intrinsic(typed)


def _arithmetic(instruction: str, *operators: Any) -> None:
    operation = _binary(lambda b, x, y: getattr(b, instruction)(x, y, flags=("contract",)))

    def choose(a: Any, b: Any) -> Any:
        return (lambda a, b: operation(a, b)) if _LANES in (a, b) else None

    for each in operators:
        overload(each, strict=False)(choose)


_arithmetic("fadd", operator.add, operator.iadd)
_arithmetic("fsub", operator.sub, operator.isub)
_arithmetic("fmul", operator.mul, operator.imul)
_arithmetic("fdiv", operator.truediv)


def _sum(builder: Any, vector: Any) -> Any:
    for step in (4, 2, 1):
        partners = _INDICES([lane ^ step for lane in range(WIDTH)])
        vector = builder.fadd(vector, builder.shuffle_vector(vector, vector, partners))
    return builder.extract_element(vector, _INDEX(0))


def _all_equal(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("!=", a, b), ir.IntType(WIDTH))
    return builder.icmp_unsigned("==", bits, bits.type(0))


splat = _unary(lambda b, x: x)
counting = _unary(lambda b, x: b.fadd(x, _FLOATS([float(lane) for lane in range(WIDTH)])))
floor = _unary(lambda b, x: _call(b, "floor", x))
root = _unary(lambda b, x: _call(b, "sqrt", x))
magnitude = _unary(lambda b, x: _call(b, "fabs", x))
total = _unary(_sum, types.float32)
first = _unary(lambda b, x: b.extract_element(x, _INDEX(0)), types.float32)
# Of a NaN and a number, both give their second argument.
lesser = _binary(lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
greater = _binary(lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
all_equal = _binary(_all_equal, types.boolean)


def _is_floats(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _FLOATS.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The eight values from `index` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return (_LANES(array, types.intp), generate) if _is_floats(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Overwrite the eight values from `index` on."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return (types.void(array, types.intp, _LANES), generate) if _is_floats(array) else None


@intrinsic
def gather(_: Any, array: Any, rows: Any, columns: Any, stride: Any, offset: Any) -> Any:
    """For each lane, the four values from its own row and column on: four `Lanes`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        start, quad = builder.gep(data, [values[4]]), ir.VectorType(ir.FloatType(), 4)
        step = builder.insert_element(_INDICES(None), builder.trunc(values[3], _INDEX), _INDEX(0))
        down, across = (builder.fptosi(part, _INDICES) for part in values[1:3])
        step = builder.shuffle_vector(step, step, _INDICES(None))
        indices = builder.add(builder.mul(down, step), across)

        def shuffled(a: Any, b: Any, *order: int) -> Any:
            return builder.shuffle_vector(a, b, _INDICES(list(order)))

        def four(lane: int) -> Any:
            where = builder.gep(start, [builder.extract_element(indices, _INDEX(lane))])
            return builder.load(builder.bitcast(where, quad.as_pointer()), align=4)

        # Eight short loads and a transposition are several times as fast as four true gathers.
        a, b, c, d = (shuffled(four(k), four(k + 4), *range(WIDTH)) for k in range(4))
        low, high = (0, 8, 1, 9, 4, 12, 5, 13), (2, 10, 3, 11, 6, 14, 7, 15)
        columns = [
            shuffled(shuffled(a, b, *half), shuffled(c, d, *half), *order)
            for half in (low, high)
            for order in ((0, 1, 8, 9, 4, 5, 12, 13), (2, 3, 10, 11, 6, 7, 14, 15))
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    signature = types.UniTuple(_LANES, 4)(array, _LANES, _LANES, types.intp, types.intp)
    return (signature, generate) if _is_floats(array) else None


def _picked(builder: Any, a: Any, b: Any, order: range | list[int]) -> Any:
    return builder.shuffle_vector(a, b, _INDICES(list(order)))


# Between sixteen values and the eight that cover them at half the density.
pair_sums = _binary(
    lambda b, x, y: b.fadd(*(_picked(b, x, y, range(odd, 2 * WIDTH, 2)) for odd in (0, 1)))
)
low_twice = _unary(lambda b, x: _picked(b, x, x, [lane // 2 for lane in range(WIDTH)]))
high_twice = _unary(lambda b, x: _picked(b, x, x, [(WIDTH + lane) // 2 for lane in range(WIDTH)]))
