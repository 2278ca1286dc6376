"""Each elementwise operation in LLVM, on one number or on a vector.

The C library has no vector forms that can be relied on, so the costly functions that objectives
lean on are written out here as Taylor series after an exact range reduction. They stay within a
few units in the last place, and hand the arguments that they cannot reduce to the library.
No flag lets LLVM assume away NaN or infinity, or fuse a user's operations.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

from psodsl import streams
from psodsl.compiler.native.ir import Code, F, I, Operand, Value

Writer = Callable[..., Value]

_INSTRUCTIONS = {
    "add": "fadd",
    "sub": "fsub",
    "mul": "fmul",
    "div": "fdiv",
    "and": "and",
    "or": "or",
    **{name: f"fcmp o{name}" for name in ("lt", "le", "gt", "ge", "eq")},
    "ne": "fcmp une",
}
_INTRINSICS = {"min": "minnum", "max": "maxnum", "abs": "fabs", "round": "roundeven"}

_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which lands in the low bits
_HALF_PI = (1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33)
_LN_2 = (0.6931471805599453, 2.3190468138462996e-17)
_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(1, 8)]
_COSINE = [(-1) ** k / math.factorial(2 * k) for k in range(9)]
_EXPONENTIAL = [1 / math.factorial(k) for k in range(14)]
_ARTANH = [2 / (2 * k + 1) for k in range(1, 11)]
_REDUCIBLE = 2.0**40
_MODEST = 4  # a larger exponent would magnify the logarithm's error
_MULTIPLIED = 8  # whole powers up to this are multiplied out; beyond it the error would grow


def elementwise(code: Code, op: str, args: Sequence[Value]) -> Value:
    if op in _INSTRUCTIONS:
        return code.op(_INSTRUCTIONS[op], *args)
    if op in _WRITTEN_OUT:  # for single numbers too, as a call would spill every vector register
        return _shared(code, op, _WRITTEN_OUT[op], args, "alwaysinline")
    match op:
        case "neg" | "not":
            return code.negated(args[0])
        case "where":
            return code.select(*args)
        case "number":
            return args[0] if args[0].kind == F else code.select(args[0], 1.0, 0.0)
        case "finite":
            return finite(code, args[0])
        case "sign":
            unit = code.intrinsic("copysign", 1.0, args[0])
            return code.select(
                code.op("fcmp one", args[0], 0.0), unit, code.op("fadd", args[0], 0.0)
            )
    return code.intrinsic(_INTRINSICS.get(op, op), *args)


def finite(code: Code, value: Value) -> Value:
    return code.op("fcmp olt", code.intrinsic("fabs", value), math.inf)


def _shared(code: Code, name: str, write: Writer, args: Sequence[Value], how: str) -> Value:
    """Defines the function once for these types, and calls it."""
    name = ".".join([name, *(arg.suffix for arg in args)])
    result = Value(F, "", any(arg.vector for arg in args))
    if name not in code.module.parts:
        formal = [arg._replace(name=f"%a{k}") for k, arg in enumerate(args)]
        with code.module.function(f"internal {result.type}", name, *formal, tail=how) as body:
            body.end(write(body, *formal))
    return code.call(f"@{name}", result, *args)


def _library(code: Code, name: str, *args: Value) -> Value:
    """The C library's function, lane by lane, out of the way of the fast path."""

    def write(body: Code, *formal: Value) -> Value:
        return body.op(name, *formal) if name == "frem" else body.intrinsic(name, *formal)

    return _shared(code, f"library.{name}", write, args, "noinline cold")


def _fma(code: Code, a: Operand, b: Operand, c: Operand) -> Value:
    return code.intrinsic("fma", a, b, c)


def _polynomial(code: Code, x: Value, coefficients: Sequence[float]) -> Value:
    total = _fma(code, x, coefficients[-1], coefficients[-2])
    for coefficient in reversed(coefficients[:-2]):
        total = _fma(code, total, x, coefficient)
    return total


def _split_polynomial(code: Code, x: Value, coefficients: Sequence[float]) -> Value:
    """The same, with the even and the odd higher terms apart, which halves the wait for it."""
    square = code.op("fmul", x, x)
    even, odd = (_polynomial(code, square, coefficients[first::2]) for first in (1, 2))
    return _fma(code, _fma(code, odd, x, even), x, coefficients[0])


def _reduced(code: Code, x: Value, unit: Sequence[float]) -> tuple[Value, Value]:
    """k, in the low bits of an integer, and x - k*unit, where the unit is a sum of doubles."""
    shifted = _fma(code, x, 1 / unit[0], _ROUNDER)
    k = code.op("fsub", shifted, _ROUNDER)
    for part in unit:
        x = _fma(code, k, -part, x)
    return code.cast("bitcast", shifted, I), x


def _wave(name: str, code: Code, x: Value) -> Value:
    huge = code.op("fcmp ogt", code.intrinsic("fabs", x), _REDUCIBLE)
    quarter, r = _reduced(code, x, _HALF_PI)
    quarter = code.op("add", quarter, int(name == "cos"))
    square = code.op("fmul", r, r)
    sine = _fma(code, code.op("fmul", r, square), _split_polynomial(code, square, _SINE), r)
    odd = code.op("icmp ne", code.op("and", quarter, 1), 0)
    cosine = _split_polynomial(code, square, _COSINE)
    result = code.select(odd, cosine, sine)
    if name == "tan":
        result = code.op("fdiv", result, code.select(odd, code.negated(sine), cosine))
    else:
        sign = code.op("shl", code.op("and", quarter, 2), 62)
        result = code.cast("bitcast", code.op("xor", code.cast("bitcast", result, I), sign), F)
    if name != "cos":  # the reduction loses the sign of a zero
        result = code.select(code.op("fcmp oeq", x, 0.0), x, result)
    with code.when(code.any(huge), rare=True):
        code.leave(code.select(huge, _library(code, name, x), result))
    return result


def _exp(code: Code, x: Value) -> Value:
    x = code.select(code.op("fcmp ogt", x, 720.0), 720.0, x)
    x = code.select(code.op("fcmp olt", x, -760.0), -760.0, x)
    bits, r = _reduced(code, x, _LN_2)
    k = code.op("ashr", code.op("shl", bits, 32), 32)
    half = code.op("ashr", k, 1)
    value = _polynomial(code, r, _EXPONENTIAL)
    for part in (half, code.op("sub", k, half)):  # in two steps, to reach the subnormal numbers
        scale = code.op("shl", code.op("add", part, 1023), 52)
        value = code.op("fmul", value, code.cast("bitcast", scale, F))
    return value


def _log_parts(code: Code, x: Value) -> tuple[Value, Value, Value]:
    """k, f and a small r, such that log(x) = k log(2) + f + r."""
    tiny = code.op("fcmp olt", x, 2.0**-1000)
    bits = code.cast("bitcast", code.op("fmul", x, code.select(tiny, 2.0**100, 1.0)), I)
    k = code.op("ashr", code.op("sub", bits, 0x3FE6A09E667F3BCD), 52)  # the bits of 1/sqrt(2)
    f = code.op("fsub", code.cast("bitcast", code.op("sub", bits, code.op("shl", k, 52)), F), 1.0)
    power = code.op("fsub", code.cast("sitofp", k, F), code.select(tiny, 100.0, 0.0))
    # log(1 + f) = 2 artanh(s) with s = f/(2 + f), and 2s = f - s*f
    s = code.op("fdiv", f, code.op("fadd", f, 2.0))
    square = code.op("fmul", s, s)
    rest = _fma(code, square, _polynomial(code, square, _ARTANH), code.negated(f))
    return power, f, code.op("fmul", s, rest)


def _log(code: Code, x: Value) -> Value:
    power, f, rest = _log_parts(code, x)
    value = _fma(code, power, _LN_2[0], code.op("fadd", f, _fma(code, power, _LN_2[1], rest)))
    value = code.select(code.op("fcmp olt", x, math.inf), value, x)
    below = code.select(code.op("fcmp oeq", x, 0.0), -math.inf, math.nan)
    return code.select(code.op("fcmp ole", x, 0.0), below, value)


def _pow(code: Code, x: Value, y: Value) -> Value:
    """The exponent is data, so that changing it compiles nothing; the branch is predicted."""
    if not y.vector:
        with code.when(code.intrinsic("expect", code.op("fcmp oeq", y, 2.0), 1)):
            code.leave(code.op("fmul", x, x))
    return _shared(code, "other_power", _other_power, (x, y), "noinline")


def _other_power(code: Code, x: Value, y: Value) -> Value:
    if not y.vector:
        small = code.op("and", code.op("fcmp oge", y, 1.0), code.op("fcmp ole", y, _MULTIPLIED))
        with code.when(code.op("and", small, code.op("fcmp oeq", y, code.intrinsic("floor", y)))):
            product = code.variable(x)
            with code.count(1, code.cast("fptosi", y, I)):
                product.set(code.op("fmul", product.get(), x))
            code.leave(product.get())
    if x.vector:
        usual = code.op("and", code.op("fcmp ogt", x, 2.0**-100), code.op("fcmp olt", x, 2.0**100))
        usual = code.op("and", usual, code.op("fcmp ole", code.intrinsic("fabs", y), _MODEST))
        with code.when(code.negated(code.any(code.negated(usual)))):
            code.leave(_modest_power(code, x, y))
    return _library(code, "pow", x, y)


def _modest_power(code: Code, x: Value, y: Value) -> Value:
    """exp(y log x), with the logarithm and the product each carried in two doubles."""
    power, f, rest = _log_parts(code, x)
    high = code.op("fmul", power, _LN_2[0])
    low = _fma(code, power, _LN_2[1], _fma(code, power, _LN_2[0], code.negated(high)))
    for part in (f, rest):  # each is smaller than the sum so far, unless that is 0
        total = code.op("fadd", high, part)
        low = code.op("fadd", low, code.op("fadd", code.op("fsub", high, total), part))
        high = total
    product = code.op("fmul", y, high)
    value = _exp(code, product)
    return _fma(code, value, _fma(code, y, low, _fma(code, y, high, code.negated(product))), value)


def _mod(code: Code, a: Value, b: Value) -> Value:
    """Python's remainder. The fused step is exact while the quotient is a whole number."""
    quotient = code.intrinsic("floor", code.op("fdiv", a, b))
    rest = code.variable(_fma(code, code.negated(quotient), b, a))
    huge = code.op("fcmp ogt", code.intrinsic("fabs", quotient), 2.0**50)
    endless = code.op("fcmp oeq", code.intrinsic("fabs", b), math.inf)
    with code.when(code.any(code.op("or", huge, endless)), rare=True):
        rest.set(_library(code, "frem", a, b))
    r = rest.get()
    opposed = code.op("fcmp olt", code.op("fmul", r, code.intrinsic("copysign", 1.0, b)), 0.0)
    return code.intrinsic("copysign", code.select(opposed, code.op("fadd", r, b), r), b)


_WRITTEN_OUT: dict[str, Writer] = {
    "sin": partial(_wave, "sin"),
    "cos": partial(_wave, "cos"),
    "tan": partial(_wave, "tan"),
    "exp": _exp,
    "log": _log,
    "pow": _pow,
    "mod": _mod,
}


def index(code: Code, number: Value, size: Value) -> Value:
    """The place of a particle or coordinate that is numbered from 1, wrapping round."""
    number = code.intrinsic("minnum", code.intrinsic("maxnum", number, -(2.0**52)), 2.0**52)
    place = code.variable(
        code.op("sub", code.cast("fptosi", code.intrinsic("floor", number), I), 1)
    )
    near = code.select(code.op("icmp slt", place.get(), 0), size, code.op("sub", 0, size))
    inside = code.op("icmp ult", place.get(), size)
    place.set(code.select(inside, place.get(), code.op("add", place.get(), near)))
    with code.when(code.any(code.op("icmp uge", place.get(), size)), rare=True):
        place.set(code.op("srem", code.op("add", code.op("srem", place.get(), size), size), size))
    return place.get()


def mix(code: Code, z: Value) -> Value:
    for shift, factor in ((30, streams.MIX_1), (27, streams.MIX_2)):
        z = code.op("mul", code.op("xor", z, code.op("lshr", z, shift)), factor)
    return code.op("xor", z, code.op("lshr", z, 31))


def offset(code: Code, key: Value, counter: Value) -> Value:
    """What ``streams.child`` mixes."""
    return code.op("add", key, code.op("mul", code.op("add", counter, 1), streams.GOLDEN))


def unit(code: Code, bits: Value) -> Value:
    fraction = code.op("or", code.op("lshr", bits, 12), streams.ONE)
    return code.op("fsub", code.cast("bitcast", fraction, F), 1.0)
