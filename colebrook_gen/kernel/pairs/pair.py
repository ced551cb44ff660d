"""Numbers of twice the precision, each as a double (the head) and what that lacks (the tail).

There is no fused multiply-add to rely on, and a compiler may yet fuse any product into a sum. So wherever a
rounding error is recovered, the products are of 26-bit halves: they are exact, and fusing them changes nothing.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import reduce

import sympy as sp

from ...derivation.formulas.symbolic import Expr, signed_terms
from ...derivation.formulas.written import Bracket, Raised
from ...ir.language import Kind, LookupTable, Term, const, convert, either_precision, lookup
from ...ir.naming import stem_for
from ..dialects import Dialect, Logarithm
from ..expressions import fits
from ..expressions.base_two import as_bits
from ..expressions.builder import Builder
from ..expressions.floats import rounded
from ..unit import KernelContext

ZERO = const(0, Kind.F64)
_CELLS = 2**fits.TABLE_BITS
_TO_CELLS = 1.5 * 2.0 ** (52 - fits.TABLE_BITS) + 1023  # adding it rounds to 64ths, with the bias
MULTIPLIED_POWERS = 64
_ABSORBING = 2.0**62  # adding a number below 256 to it changes nothing


@dataclass(frozen=True)
class Pair:
    head: Term
    tail: Term = ZERO
    # Only the first stage keeps these:
    short: bool = False  # the head has at most 26 bits
    size: float = 0  # a bound on |tail/head|
    error: float = 0  # a bound on the relative error

    def __neg__(self) -> "Pair":
        return replace(self, head=-self.head, tail=-self.tail)

    @property
    def whole(self) -> Term:
        return self.head + self.tail


def uses_bits(dialect: Dialect | None) -> bool:
    return bool(dialect and dialect.logarithm != Logarithm.LIBRARY)


def head_of(code: Builder, x: Term, by_bits: bool, generic: bool = False) -> Term:
    """Round x to half its bits, so that the rest has no more than that either."""
    if x.op == "const":
        spread = float(x.value) * (2**27 + 1)
        return const(spread - (spread - float(x.value)), x.kind)

    def masked(_: Builder, x: Term) -> Term:
        return convert("unbits", (as_bits(x) + 2**26).binary(">>", 27).binary("<<", 27), Kind.F64)

    hint, is_double = f"{stem_for(x)}_head", x.kind == Kind.F64
    if by_bits:
        return code.let(hint, code.inline("head", "x rounded to 26 bits.", masked, x))
    factor = either_precision(2.0**27, 2.0**12, generic) if is_double else const(2**12, x.kind)
    spread_term = code.let(f"{stem_for(x)}_spread", factor * x + x)
    return code.let(hint, spread_term - (spread_term - x))


def two_sum(code: Builder, x: Term, y: Term, hint: str) -> Pair:
    """Add x and y exactly: return the rounded sum, and what that leaves out."""
    if x.equals(0) or y.equals(0):
        return Pair(x + y)
    total = code.let(hint, x + y)
    taken = code.let(f"{hint}_taken", total - x)
    return Pair(total, (x - (total - taken)) + (y - taken))


def fast_two_sum(code: Builder, x: Term, y: Term, hint: str) -> Pair:
    """Add x and y exactly, in fewer steps, if |x| >= |y|."""
    total = code.let(hint, x + y)
    return Pair(total, y - (total - x))


def if_rearranged(code: Builder, x: Term) -> Term:
    """Return a term that is 0 for a small x, unless the compiler rearranges sums or keeps extra digits.

    Either would spoil the tails in silence, and in Fortran nothing tells of it but such a trial.
    """
    return code.let("if_rearranged", x + _ABSORBING - _ABSORBING, "0, unless sums are rearranged")


def exact_number(value: Expr, kind: Kind = Kind.F64) -> Pair:
    head = rounded(value, kind)
    tail = rounded(sp.Float((value - sp.Rational(head)).evalf(60, maxn=200), 60), kind)
    return Pair(const(head, kind), const(tail, kind))


def exp2_tables() -> list[LookupTable]:
    return [
        LookupTable(name, summary, tuple(const(value, Kind.F64) for value in values))
        for name, summary, values in (
            ("exp2_table", f"2^(k/{_CELLS})", fits.exp2_table()),
            ("exp2_tails", "What those entries lack.", fits.exp2_tails()),
        )
    ]


def power_of_two(code: Builder, x: Term, by_bits: bool) -> tuple[Term, Term, Pair]:
    """Split 2^x into scale * entry * 2^rest: |rest| <= 1/128, the scale is exact, and |x| <= 1000."""
    fixed = code.let("fixed", x + _TO_CELLS, "rounds to 64ths")
    rest = code.let("rest", x - (fixed - _TO_CELLS))
    if by_bits:
        count = code.let("count", as_bits(fixed))
        scale = convert("unbits", count.binary(">>", fits.TABLE_BITS).binary("<<", 52), Kind.F64)
    else:
        count = code.let("count", convert("cast", _CELLS * (x - rest), Kind.I32))
        scale = Term("ldexp", Kind.F64, (const(1, Kind.F64), count.binary(">>", fits.TABLE_BITS)))
    cell = code.let("cell", convert("cast", count.binary("&", _CELLS - 1), Kind.I32))
    entry, tail = (
        code.let(hint, lookup(table, cell))
        for hint, table in (("entry", "exp2_table"), ("entry_tail", "exp2_tails"))
    )
    return rest, code.let("scale", scale), Pair(entry, tail)


@dataclass
class Pairs(ABC):
    """The lowering of expressions to pairs of doubles. Each of the two stages supplies its own arithmetic."""

    unit: KernelContext
    code: Builder
    known: dict[Expr, Pair] = field(default_factory=dict)

    def value(self, expr: Expr) -> Pair:
        expr = self.unit.steps.folded(expr)
        if expr not in self.known:
            self.known[expr] = self._value(expr)
        return self.known[expr]

    def _value(self, expr: Expr) -> Pair:
        if expr.is_number:
            return self.number(expr)
        if isinstance(expr, Bracket):
            return self.value(expr.args[0])
        if expr.is_Add:
            terms = [-self.value(x) if minus else self.value(x) for minus, x in signed_terms(expr)]
            return self.total(terms, expr)
        if expr.is_Mul:
            number, rest = expr.as_independent(*expr.free_symbols, as_Add=False)
            factors = [
                x.as_base_exp() if x.is_Pow else (x, sp.S.One) for x in sp.Mul.make_args(rest)
            ]
            above = [self.value(base**n) for base, n in factors if not n.is_negative]
            below = [base**-n for base, n in factors if n.is_negative]
            if abs(number) != 1 or not above:
                above.insert(0, self.number(abs(number)))
            found = reduce(self.quotient, below, reduce(self.product, above))
            return -found if number < 0 else found
        if expr.is_Pow or isinstance(expr, Raised):
            base, exponent = expr.args
            if exponent.is_Integer and abs(exponent) <= MULTIPLIED_POWERS:
                if exponent < 0:
                    return self.quotient(self.number(sp.S.One), Raised(base, -exponent))
                half = self.value(Raised(base, exponent // 2))
                square = self.product(half, half)
                return self.product(square, self.value(base)) if exponent % 2 else square
        return self.other(expr)

    @abstractmethod
    def number(self, value: Expr) -> Pair: ...

    @abstractmethod
    def total(self, terms: list[Pair], expr: Expr) -> Pair: ...

    @abstractmethod
    def product(self, x: Pair, y: Pair) -> Pair: ...

    @abstractmethod
    def quotient(self, x: Pair, divisor: Expr) -> Pair: ...

    @abstractmethod
    def other(self, expr: Expr) -> Pair:
        """Lower a step, a function or a choice."""
