"""Logarithms, powers of two and square roots from a float's bits: no calls, so loops vectorise."""

import math
import struct
from collections.abc import Iterable
from functools import partial

from ...ir.language import Kind, Table, Term, const, convert, horner
from . import fits
from .builder import Builder
from .floats import PRECISIONS

_BITS = {Kind.F64: Kind.I64, Kind.F32: Kind.I32}
BIAS = {Kind.F64: 1023, Kind.F32: 127}


def as_bits(x: Term) -> Term:
    return convert("bits", x, _BITS[x.kind])


def pattern(value: float, kind: Kind = Kind.F64) -> int:
    return int.from_bytes(struct.pack("<d" if kind == Kind.F64 else "<f", value), "little")


def _mantissa(code: Builder, bits: Term, kind: Kind) -> Term:
    """The float in [1, 2) that has the same significand."""
    width = PRECISIONS[kind].digits - 1
    kept = bits.binary("&", 2**width - 1).binary("|", BIAS[kind] << width)
    return code.let("mantissa", convert("unbits", kept, kind))


def rough_log2(code: Builder, x: Term, degree: int) -> Term:
    error = fits.log2_polynomial(degree).error
    summary = f"log2(x) to {error:.0e}, for x > 0: its bits, plus a polynomial in the mantissa."
    return code.inline(f"rough_log2_{degree}", summary, partial(_rough_log2, degree=degree), x)


def _rough_log2(code: Builder, x: Term, degree: int) -> Term:
    """A single's bits, as an integer, are 2^23 (exponent + mantissa + 126)."""
    bits = code.let("pattern", as_bits(x))
    first, *others = fits.log2_polynomial(degree).coefficients
    coefficients = [code.number(c, Kind.F32) for c in (first - 127, *others)]
    curve = horner(_mantissa(code, bits, Kind.F32), coefficients)
    return 2.0**-23 * convert("cast", bits, Kind.F32) + code.let("curve", curve)


# In [2048, 4096) a double has 41 bits of fraction, and above them 11 that can make an exponent.
_FIXED_POINT = 2048 + 1023
CELLS = 2**fits.TABLE_BITS


def tables() -> tuple[Table, ...]:
    """For scalar code: short tables have less latency than polynomials, but do not vectorise."""
    lines = [line.coefficients for line in fits.log2_table()]

    def table(name: str, summary: str, values: Iterable[float]) -> Table:
        return Table(name, summary, tuple(const(value, Kind.F64) for value in values))

    return (
        table(
            "log2_intercept",
            f"Straight-line fits to log2(m) - m - {_FIXED_POINT - 1} on equal parts of [1, 2].",
            (round(intercept - _FIXED_POINT, 6) for intercept, _ in lines),
        ),
        table("log2_slope", "", (round(slope, 6) for _, slope in lines)),
        table("exp2_table", f"2^(k/{CELLS})", fits.exp2_table()),
        table("exp2_tails", "What those entries lack.", fits.exp2_tails()),
    )


def lookup(table: str, cell: Term) -> Term:
    return Term("lookup", Kind.F64, (cell,), table)


def table_cell(code: Builder, bits: Term) -> Term:
    return code.let("cell", convert("cast", bits.binary("&", CELLS - 1), Kind.I32))


def table_log2(code: Builder, x: Term) -> Term:
    error = max(line.error for line in fits.log2_table())
    summary = f"log2(x) to {error:.0e}, for x > 0: its bits, plus a line from a table."
    return code.inline("table_log2", summary, _table_log2, x)


def _table_log2(code: Builder, x: Term) -> Term:
    bits = code.let("pattern", as_bits(x))
    cell = table_cell(code, bits.binary(">>", 52 - fits.TABLE_BITS))
    mantissa = _mantissa(code, bits, Kind.F64)
    # Not a conversion from integer, which on x86 waits for the call before this one.
    linear = convert("unbits", bits.binary(">>", 11).binary("|", pattern(2048)), Kind.F64)
    line = code.let("linear", linear) + lookup("log2_intercept", cell)
    return line + lookup("log2_slope", cell) * mantissa


SHORTENER = 1e10  # adding it leaves a double 19 bits of fraction


def shortened(code: Builder, x: Term, way: str) -> Term:
    """A double below 128, cut to at most 26 bits."""

    def by_bits(_: Builder, x: Term) -> Term:
        return convert("unbits", as_bits(x).binary(">>", 27).binary("<<", 27), Kind.F64)

    if way == "bits":
        return code.inline("shortened", "x cut to 26 bits.", by_bits, x)
    if way == "cast":
        return convert("cast", convert("cast", x, Kind.F32), Kind.F64)
    return x + SHORTENER - SHORTENER  # only for a language that never rearranges a sum


def table_exp2_of_minus(code: Builder, g: Term) -> Term:
    summary = "2^-x for x of 26 bits: a power of 2, an entry of a table and a short polynomial."
    return code.inline("table_exp2_of_minus", summary, _table_exp2_of_minus, g)


def _table_exp2_of_minus(code: Builder, g: Term) -> Term:
    below = 41 - fits.TABLE_BITS
    fixed = code.let("fixed", _FIXED_POINT - g, "2048 + the exponent's bias")
    steps = code.let("steps", as_bits(fixed).binary(">>", below))
    rest = code.let("rest", fixed - convert("unbits", steps.binary("<<", below), Kind.F64))
    scale = convert("unbits", steps.binary(">>", fits.TABLE_BITS).binary("<<", 52), Kind.F64)
    base = code.let("base", scale * lookup("exp2_table", table_cell(code, steps)))
    c = [code.number(c) for c in fits.exp2_cell_polynomial().coefficients]
    square = code.let("square", rest * rest)
    # In pairs, which can be computed side by side.
    pairs = (horner(rest, c[k : k + 2]) for k in range(0, len(c), 2))
    return base + base * rest * code.let("curve", horner(square, pairs), "(2^rest - 1)/rest")


def exp2_of_minus(code: Builder, g: Term, negative: bool) -> Term:
    summary = "2^-x for x of 24 bits: a whole power of 2, times a polynomial for the rest."
    return code.inline("exp2_of_minus", summary, partial(_exp2_of_minus, negative=negative), g)


def _exp2_of_minus(code: Builder, g: Term, negative: bool) -> Term:
    """The split is done on bits, so that -ffast-math cannot optimise it away."""
    if g.kind == Kind.F64:
        fixed = code.let("fixed", _FIXED_POINT + 0.5 - g, "2048 + the exponent's bias + 1/2")
        whole = code.let("whole", as_bits(fixed).binary(">>", 41))
        nearest = convert("unbits", whole.binary("<<", 41).binary("|", 1 << 40), Kind.F64)
        rest = code.let("rest", fixed - nearest, "in [-1/2, 1/2)")
        scale = whole.binary("<<", 52)
    else:
        offset = 64 * negative  # conversion truncates toward zero
        whole = code.let("whole", convert("cast", g + (offset + 0.5), Kind.I32) - offset)
        rest = code.let("rest", convert("cast", whole, Kind.F32) - g, "in [-1/2, 1/2]")
        scale = (127 - whole).binary("<<", 23)
    fit = fits.exp2_polynomial(PRECISIONS[g.kind].digits)
    curve = code.let("curve", horner(rest, [code.number(c) for c in fit]), "2^rest")
    return convert("unbits", scale, g.kind) * curve


def square_root(code: Builder, x: Term) -> Term:
    summary = "sqrt(x) to about 1 ULP. The library's may set errno, so it does not vectorise."
    return code.inline("square_root", summary, _square_root, x)


def _square_root(code: Builder, x: Term) -> Term:
    precision = PRECISIONS[x.kind]
    # Halving and negating the bits does the same to the logarithm, give or take this offset.
    magic = math.floor(1.5 * (BIAS[x.kind] - 0.045) * 2**20) << (precision.digits - 21)
    estimate = convert("unbits", magic - as_bits(x).binary(">>", 1), x.kind)
    inverse = code.let("estimate", estimate, "1/sqrt, within 3.5%")
    series = [code.number(c) for c in (0.5, 0.375, 0.3125)]  # of (1 - defect)^(-1/2)
    if x.kind == Kind.F64:
        defect = code.let("miss", 1 - x * inverse * inverse)
        inverse = code.let("inverse", inverse + inverse * defect * horner(defect, series))
    else:
        inverse = code.let("inverse", inverse * (1.5 - 0.5 * x * inverse * inverse))
    root = code.let("root", x * inverse)
    defect = code.let("defect", 1 - root * inverse)
    return root + root * defect * horner(defect, series)
