"""*Lanes*: 24 floats, or one RB of complex values, that steps keep in vector registers.

Compilers leave loops as short as an RB unvectorised, so the innermost steps compute on lanes. They
take `+`, `-` and `*`, float by float, with other lanes or with a real number on the right. Each
operation is given twice: in NumPy, for NUMBA_DISABLE_JIT=1, and as the LLVM that it compiles to.
"""

import functools
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from .kernels import inlined, lazy

FLOATS = 24
_VECTOR = 8  # floats in a register

Lanes = Any


class _InNumPy(np.ndarray):
    """Lanes are values, so `+=` must not change the array that another name may hold."""

    __iadd__: Any = np.ndarray.__add__
    __isub__: Any = np.ndarray.__sub__
    __imul__: Any = np.ndarray.__mul__


def _floats(array: np.ndarray, *index: int) -> np.ndarray:
    return array[index[:-1]][index[-1] :].view(np.float32)[:FLOATS]


class _Code:
    """Writes the LLVM of one operation. Lanes are an array of three vectors there."""

    def __init__(self, context: Any, builder: Any, kinds: Any) -> None:
        from llvmlite import ir
        from numba import intp

        self.ir, self.context, self.builder, self.kinds = ir, context, builder, kinds
        self.word = intp
        self.vector = ir.VectorType(ir.FloatType(), _VECTOR)

    def split(self, lanes: Any) -> list[Any]:
        return [self.builder.extract_value(lanes, n) for n in range(FLOATS // _VECTOR)]

    def join(self, vectors: list[Any]) -> Any:
        lanes = self.ir.ArrayType(self.vector, len(vectors))(None)
        for n, vector in enumerate(vectors):
            lanes = self.builder.insert_value(lanes, vector, n)
        return lanes

    def shuffled(self, vector: Any, source: Callable[[int], int]) -> Any:
        mask = self.ir.VectorType(self.ir.IntType(32), _VECTOR)(list(map(source, range(_VECTOR))))
        return self.builder.shuffle_vector(vector, vector, mask)

    def vectors(self, value: Any, kind: Any) -> list[Any]:
        """Of lanes, or of a real number in every lane."""
        from numba import float32

        if kind == _lanes_type():
            return self.split(value)
        number = self.context.cast(self.builder, value, kind, float32)
        first = self.builder.insert_element(self.vector(None), number, self.ir.IntType(32)(0))
        return [self.shuffled(first, lambda lane: 0)] * (FLOATS // _VECTOR)

    def pointers(self, array: Any, *index: Any) -> list[Any]:
        """To the vectors from `array[index]` on. These are the operation's last arguments."""
        from numba.core import cgutils

        context, builder = self.context, self.builder
        kind, *kinds = self.kinds[-1 - len(index) :]
        array = context.make_array(kind)(context, builder, array)
        first = [context.cast(builder, *each, self.word) for each in zip(index, kinds, strict=True)]
        if context.enable_boundscheck:
            last = builder.add(first[-1], first[-1].type(_width(kind) - 1))
            gap = builder.sub(builder.extract_value(array.strides, kind.ndim - 1), array.itemsize)
            cgutils.do_boundscheck(context, builder, gap, gap.type(1))
            for axis, at in [*enumerate(first), (len(first) - 1, last)]:
                length = builder.extract_value(array.shape, axis)
                cgutils.do_boundscheck(context, builder, at, length, axis)
        start = cgutils.get_item_pointer(context, builder, kind, array, first)
        start = builder.bitcast(start, self.vector.as_pointer())
        return [builder.gep(start, [first[0].type(n)]) for n in range(FLOATS // _VECTOR)]


def _width(array_type: Any) -> int:
    return {"float32": FLOATS, "complex64": FLOATS // 2}[str(array_type.dtype)]


@functools.cache
def _lanes_type() -> Any:
    from llvmlite import ir
    from numba import extending, types

    class LanesType(types.Type):
        pass

    form = ir.ArrayType(ir.VectorType(ir.FloatType(), _VECTOR), FLOATS // _VECTOR)
    model = extending.models.PrimitiveModel
    extending.register_model(LanesType)(lambda manager, kind: model(manager, kind, form))
    lanes = LanesType("lanes")
    for name in "add", "sub", "mul":
        for function in getattr(operator, name), getattr(operator, f"i{name}"):
            emit = functools.partial(_arithmetic, f"f{name}")
            _define(function, emit, lambda *kinds: lanes if kinds[0] == lanes else None, lanes)
    return lanes


def _arithmetic(instruction: str, code: _Code, *operands: Any) -> Any:
    a, b = map(code.vectors, operands, code.kinds)
    emit = functools.partial(getattr(code.builder, instruction), flags=("fast",))
    return code.join(list(map(emit, a, b)))


def _define(function: Any, emit: Callable[..., Any], typer: Callable[..., Any], first: Any) -> Any:
    """Teaches Numba a function whose first argument is of type `first`. Returns its type."""
    from numba import extending, types
    from numba.core.registry import cpu_target
    from numba.core.typing import templates

    class Template(templates.AbstractTemplate):
        key = function

        def generic(self, kinds: Any, keywords: Any) -> Any:
            result = typer(*kinds)
            return None if result is None else result(*map(types.unliteral, kinds))

    @extending.lower_builtin(function, first, types.VarArg(types.Any))
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(_Code(context, builder, signature.args), *values)

    templates.infer_global(function, types.Function(Template))
    cpu_target.typing_context.refresh()  # since a step is already being compiled
    cpu_target.target_context.refresh()
    return types.Function(Template)


def _operation(
    in_numpy: Callable[..., Any], result: str = ""
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Steps call the function without its `code`. It gives lanes, or the named type of Numba's."""

    def decorate(emit: Callable[..., Any]) -> Callable[..., Any]:
        def make(numba: Any) -> Any:
            lanes = _lanes_type()
            kind = getattr(numba.types, result) if result else lanes
            return _define(emit, emit, lambda *kinds: kind, numba.types.Any)

        @functools.wraps(emit)
        def in_python(*arguments: Any) -> Any:
            value = in_numpy(*arguments)
            return value if result else np.array(value, np.float32).view(_InNumPy)

        return lazy(make, in_python)

    return decorate


@_operation(lambda array: 4 * FLOATS // array.itemsize, "intp")
def width_in(code: _Code, array: Any) -> Any:
    """How many of the array's values lanes hold."""
    return code.context.get_constant(code.word, _width(code.kinds[0]))


@_operation(_floats)
def load(code: _Code, array: Any, *index: Any) -> Lanes:
    """From `array[index]` on. It is float32 or complex64, and contiguous along its last axis.

    No index may be negative.
    """
    return code.join([code.builder.load(at, align=4) for at in code.pointers(array, *index)])


@_operation(lambda lanes, *place: np.copyto(_floats(*place), lanes), "none")
def store(code: _Code, lanes: Lanes, array: Any, *index: Any) -> Any:
    """The inverse of `load`."""
    for vector, at in zip(code.split(lanes), code.pointers(array, *index), strict=True):
        code.builder.store(vector, at, align=4)
    return code.context.get_dummy_value()


@_operation(lambda number: np.full(FLOATS, number))
def filled(code: _Code, number: Any) -> Lanes:
    """With a real number in every float."""
    return code.join(code.vectors(number, code.kinds[0]))


@_operation(lambda lanes: lanes[::2].repeat(2))
def real_parts(code: _Code, lanes: Lanes) -> Lanes:
    """Each value's, in both of its floats."""
    return code.join([code.shuffled(v, lambda lane: lane & ~1) for v in code.split(lanes)])


@_operation(lambda lanes: lanes[1::2].repeat(2))
def imaginary_parts(code: _Code, lanes: Lanes) -> Lanes:
    return code.join([code.shuffled(v, lambda lane: lane | 1) for v in code.split(lanes)])


@_operation(lambda lanes: lanes[np.arange(FLOATS) ^ 1])
def swapped(code: _Code, lanes: Lanes) -> Lanes:
    """With real and imaginary parts exchanged."""
    return code.join([code.shuffled(v, lambda lane: lane ^ 1) for v in code.split(lanes)])


@_operation(lambda lanes: lanes * (-1) ** np.arange(FLOATS))
def conjugate(code: _Code, lanes: Lanes) -> Lanes:
    signs = code.vector([1.0, -1.0] * (_VECTOR // 2))
    return code.join([code.builder.fmul(v, signs, flags=("fast",)) for v in code.split(lanes)])


@_operation(lambda lanes: np.asarray(lanes, np.float32).view(np.complex64).sum(), "complex64")
def total(code: _Code, lanes: Lanes) -> Any:
    """The sum of the 12 complex values."""
    from numba import complex64

    builder, result = code.builder, code.context.make_complex(code.builder, complex64)
    sums = functools.reduce(builder.fadd, code.split(lanes))
    for apart in 4, 2:
        sums = builder.fadd(sums, code.shuffled(sums, apart.__xor__))
    result.real, result.imag = (
        builder.extract_element(sums, code.ir.IntType(32)(n)) for n in (0, 1)
    )
    return result._getvalue()


@inlined
def times_i(lanes: Lanes) -> Lanes:
    return swapped(conjugate(lanes))


@inlined
def times(lanes: Lanes, factor: Any) -> Lanes:
    """With one complex number."""
    return lanes * factor.real + times_i(lanes) * factor.imag


@inlined
def product(a: Lanes, b: Lanes) -> Lanes:
    """a·b, value by value."""
    return a * real_parts(b) + times_i(a) * imaginary_parts(b)


@inlined
def conjugate_product(a: Lanes, b: Lanes) -> Lanes:
    """a·conj(b), value by value."""
    return a * real_parts(b) - times_i(a) * imaginary_parts(b)


@inlined
def float_total(lanes: Lanes) -> Any:
    """The sum of the 24 floats."""
    both = total(lanes)
    return both.real + both.imag
