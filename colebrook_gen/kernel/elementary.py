"""Logarithms, powers of two and square roots from a float's bits: no calls, so loops vectorise."""

import math
import struct
from functools import partial

from . import fits
from .builder import PRECISIONS, Builder
from .ir import Kind, Table, Term, const, convert, horner

_BITS = {Kind.F64: Kind.I64, Kind.F32: Kind.I32}
_BIAS = {Kind.F64: 1023, Kind.F32: 127}
_LN2 = 0.6931471805599453


def _bits(x: Term) -> Term:
    return convert("bits", x, _BITS[x.kind])


def _pattern(value: float) -> int:
    return int.from_bytes(struct.pack("<d", value), "little")


def _mantissa(code: Builder, bits: Term, kind: Kind) -> Term:
    """The float in [1, 2) that has the same significand."""
    width = PRECISIONS[kind].digits - 1
    pattern = bits.binary("&", 2**width - 1).binary("|", _BIAS[kind] << width)
    return code.let("mantissa", convert("unbits", pattern, kind))


def rough_log2(code: Builder, x: Term, degree: int) -> Term:
    error = fits.log2_polynomial(degree).error
    summary = f"log2(x) to {error:.0e}, for x > 0: its bits, plus a polynomial in the mantissa."
    return code.inline(f"rough_log2_{degree}", summary, x, partial(_rough_log2, degree=degree))


def _rough_log2(code: Builder, x: Term, degree: int) -> Term:
    """A single's bits, as an integer, are 2^23 (exponent + mantissa + 126)."""
    bits = code.let("pattern", _bits(x))
    first, *others = fits.log2_polynomial(degree).coefficients
    coefficients = [code.number(c, Kind.F32) for c in (first - 127, *others)]
    curve = horner(_mantissa(code, bits, Kind.F32), coefficients)
    return 2.0**-23 * convert("cast", bits, Kind.F32) + code.let("curve", curve)


# The bits of a double, moved into the significand of 2048, add 1023 + exponent + mantissa - 1.
_TABLE_OFFSET = 2048 + 1023


def log_tables() -> tuple[Table, Table]:
    lines = [line.coefficients for line in fits.log_table()]

    def table(name: str, summary: str, values: list[float]) -> Table:
        return Table(name, summary, tuple(const(round(value, 7), Kind.F64) for value in values))

    return (
        table(
            "log_intercept",
            f"Straight-line fits to ln(m) - ln(2) (m + {_TABLE_OFFSET - 1}) on equal parts of [1, 2].",
            [intercept - _TABLE_OFFSET * _LN2 for intercept, _ in lines],
        ),
        table("log_slope", "", [slope for _, slope in lines]),
    )


def rough_log(code: Builder, x: Term) -> Term:
    error = max(line.error for line in fits.log_table())
    summary = f"ln(x) to {error:.0e}, for x > 0: its bits, plus a line from a table."
    return code.inline("rough_log", summary, x, _rough_log)


def _rough_log(code: Builder, x: Term) -> Term:
    """A short table has less latency than a polynomial, but does not vectorise."""
    bits = code.let("pattern", _bits(x))
    leading = bits.binary(">>", 52 - fits.TABLE_BITS).binary("&", 2**fits.TABLE_BITS - 1)
    cell = code.let("cell", convert("cast", leading, Kind.I32))
    mantissa = _mantissa(code, bits, Kind.F64)
    # Not a conversion from integer, which on x86 waits for the call before this one.
    linear = convert("unbits", bits.binary(">>", 11).binary("|", _pattern(2048)), Kind.F64)
    intercept, slope = (Term("lookup", Kind.F64, (cell,), table.name) for table in log_tables())
    return _LN2 * code.let("linear", linear) + intercept + slope * mantissa


def exp2_of_minus(code: Builder, g: Term, negative: bool) -> Term:
    summary = "2^-x for x of 24 bits: a whole power of 2, times a polynomial for the rest."
    return code.inline("exp2_of_minus", summary, g, partial(_exp2_of_minus, negative=negative))


def _exp2_of_minus(code: Builder, g: Term, negative: bool) -> Term:
    """The split is done on bits, so that -ffast-math cannot optimise it away."""
    if g.kind == Kind.F64:
        fixed = code.let(
            "fixed", 2048 + 1023.5 - g, "2048 + the bias + 1/2: 11 bits of exponent, 41 of fraction"
        )
        whole = code.let("whole", _bits(fixed).binary(">>", 41))
        nearest = convert("unbits", whole.binary("<<", 41).binary("|", 1 << 40), Kind.F64)
        rest = code.let("rest", fixed - nearest, "in [-1/2, 1/2)")
        scale = whole.binary("<<", 52)
    else:
        offset = 64 * negative  # conversion truncates toward zero
        whole = code.let("whole", convert("cast", g + (offset + 0.5), Kind.I32) - offset)
        rest = code.let("rest", convert("cast", whole, Kind.F32) - g, "in [-1/2, 1/2]")
        scale = (127 - whole).binary("<<", 23)
    fit = fits.exp2_polynomial(PRECISIONS[g.kind].digits)
    curve = code.let("curve", horner(rest, [code.number(c) for c in fit.coefficients]), "2^rest")
    return convert("unbits", scale, g.kind) * curve


def square_root(code: Builder, x: Term) -> Term:
    summary = "sqrt(x) to about 1 ULP. The library's may set errno, so it does not vectorise."
    return code.inline("square_root", summary, x, _square_root)


def _square_root(code: Builder, x: Term) -> Term:
    precision = PRECISIONS[x.kind]
    # Halving and negating the bits does the same to the logarithm, give or take this offset.
    magic = math.floor(1.5 * (_BIAS[x.kind] - 0.045) * 2**20) << (precision.digits - 21)
    estimate = convert("unbits", magic - _bits(x).binary(">>", 1), x.kind)
    inverse = code.let("inverse", estimate, "1/sqrt, within 3.5%")
    series = [code.number(c) for c in (0.5, 0.375, 0.3125)]  # of (1 - defect)^(-1/2)
    if x.kind == Kind.F64:
        defect = code.let("defect", 1 - x * inverse * inverse)
        inverse = code.let("inverse", inverse + inverse * defect * horner(defect, series))
    else:
        inverse = code.let("inverse", inverse * (1.5 - 0.5 * x * inverse * inverse))
    root = code.let("root", x * inverse)
    defect = code.let("defect", 1 - root * inverse)
    return root + root * defect * horner(defect, series)
