"""Arithmetic on pairs of doubles, as private functions. With U = 2^-53, the errors are at most:

sum         3 U² of |x| + |y|
product     13 U²: 3 in that of the heads, 9 in the tails' part, and 1 for their product
quotient    24 U²: 16 in the remainder, and 8 in dividing it
exp2        7 U²: 1 in the table, 2 in the series, 4 in the last product and sum
log2        30 U², absolute; a power takes the exponent times that
sine        U/300, absolute, for |x| <= 8; beyond that it is the library's
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce

import sympy as sp

from ...derivation.formulas.symbolic import Expr
from ...ir.language import Choice, Term, call, const, convert, horner
from ..expressions.builder import Builder
from ..helpers import Outline
from ..unit import KernelContext
from .pair import (
    ZERO,
    Pair,
    Pairs,
    exact_number,
    fast_two_sum,
    head_of,
    power_of_two,
    two_sum,
    uses_bits,
)

_REACH = 1000  # of exp2's argument
# With |t| <= ln(2)/128, the terms after the fifth are below U, and those after the eleventh below U²/1000.
WIDE_TERMS, ALL_TERMS = 5, 11
_SINE_REACH, _SINE_TERMS = 8, 23


@dataclass(frozen=True)
class Wide:
    unit: KernelContext
    code: Builder
    hint: str = ""  # for the names of results

    def called(self, hint: str) -> "Wide":
        return replace(self, hint=hint)

    def _call(self, name: str, summary: str, write: Callable[..., Pair], *args: Pair) -> Pair:
        symbols = [sp.Symbol(f"{x}{end}'") for x in "xyc"[: len(args)] for end in ("", "_tail")]

        def body(code: Builder) -> None:
            terms = [code.known[x] for x in symbols]
            found = write(Wide(self.unit, code), *map(Pair, terms[::2], terms[1::2]))
            code.give(found.head, found.tail)

        function = self.unit.helper(
            Outline(name, summary, tuple(symbols), ("rounded", "remainder")), body
        )
        parts = (convert("cast", part, self.code.real) for x in args for part in (x.head, x.tail))
        hint = self.hint or name
        head, tail = self.code.invoke(function, [hint, f"{hint}_tail"], *parts)
        return Pair(head, tail)

    def sum(self, x: Pair, y: Pair) -> Pair:
        return self._call(
            "sum", "x + y, where each number is a double and its tail.", Wide._sum, x, y
        )

    def _sum(self, x: Pair, y: Pair) -> Pair:
        heads = two_sum(self.code, x.head, y.head, "heads")
        return two_sum(
            self.code, heads.head, self.code.let("tails", heads.tail + (x.tail + y.tail)), "total"
        )

    def product(self, x: Pair, y: Pair) -> Pair:
        summary = "x y. The products of halves are exact, whether or not the compiler fuses them."
        return self._call("product", summary, Wide._product, x, y)

    def _product(self, x: Pair, y: Pair) -> Pair:
        code, generic = self.code, self.unit.generic
        a, b = (head_of(code, v.head, by_bits=False, generic=generic) for v in (x, y))
        c, d = code.let("x_rest", x.head - a), code.let("y_rest", y.head - b)
        heads = fast_two_sum(
            code, code.let("upper", a * b), code.let("cross", a * d + c * b), "heads"
        )
        tails = code.let("tails", heads.tail + c * d + (x.head * y.tail + x.tail * y.head))
        return fast_two_sum(code, heads.head, tails, "total")

    def affine(self, x: Pair, y: Pair, c: Pair) -> Pair:
        return self._call("affine", "x y + c.", Wide._affine, x, y, c)

    def _affine(self, x: Pair, y: Pair, c: Pair) -> Pair:
        return self.sum(self.product(x, y), c)

    def quotient(self, x: Pair, y: Pair) -> Pair:
        return self._call("quotient", "x/y.", Wide._quotient, x, y)

    def _quotient(self, x: Pair, y: Pair) -> Pair:
        ratio = self.code.let("ratio", x.head / y.head)
        return self._corrected(ratio, x, self.product(Pair(ratio), y), y.head)

    def exp2(self, x: Pair) -> Pair:
        summary = "2^x: a power of 2, an entry of the table, and Taylor's series for the rest."
        return self._call("exp2", summary, Wide._exp2, x)

    def _exp2(self, x: Pair) -> Pair:
        code, reach = self.code, const(_REACH, self.code.real)
        held = code.let("held", call("max", -reach, code.let("capped", call("min", x.head, reach))))
        rest, scale, entry = power_of_two(code, held, uses_bits(self.unit.scalar_dialect))
        reduced = self.called("r").sum(Pair(rest), Pair(x.tail))
        terms = [exact_number(sp.log(2) ** k / sp.factorial(k)) for k in range(1, ALL_TERMS + 1)]
        series = Pair(code.let("late", horner(reduced.head, [c.head for c in terms[WIDE_TERMS:]])))
        for index in reversed(range(WIDE_TERMS)):
            series = self.called(f"terms_from{index + 1}").affine(reduced, series, terms[index])
        excess = self.called("excess").product(reduced, series)
        found = self.called("power").affine(entry, excess, entry)
        return Pair(scale * found.head, scale * found.tail)

    def log2(self, x: Pair) -> Pair:
        summary = "log2(x): the library's, corrected by the exponential."
        return self._call("log2", summary, Wide._log2, x)

    def _log2(self, x: Pair) -> Pair:
        code = self.code
        first = code.let("first", code.number(1 / sp.log(2)) * call("log", x.head))
        half = self.called("half").exp2(Pair(-0.5 * first))
        gap = self.called("gap").affine(self.product(x, half), half, Pair(const(-1, code.real)))
        logarithm = Pair(gap.head, gap.tail - 0.5 * gap.head * gap.head)
        return self.affine(exact_number(1 / sp.log(2)), logarithm, Pair(first))

    def power(self, x: Pair, y: Pair) -> Pair:
        return self._call("power", "x^y, for x > 0; or 0 for x = 0.", Wide._power, x, y)

    def _power(self, x: Pair, y: Pair) -> Pair:
        with self.code.branch(x.head.binary("<=", 0)) as at_zero:
            at_zero.give(ZERO, ZERO)
        return self.exp2(self.product(y, self.log2(x)))

    def sine(self, x: Pair) -> Pair:
        return self._call("sine", "sin(x), by Taylor's series.", Wide._sine, x)

    def _sine(self, x: Pair) -> Pair:
        code, number = self.code, self.code.number
        with code.branch(call("abs", x.head).binary(">", _SINE_REACH)) as far:
            far.give(call("sin", x.head), number(0))
        square = self.called("square").product(x, x)
        series = Pair(code.mutable("series", number(1)), code.mutable("series_tail", number(0)))
        order = code.mutable("order", number(2 * _SINE_TERMS + 1))
        with code.repeat(_SINE_TERMS) as loop:
            wide = Wide(self.unit, loop)
            later = wide.quotient(wide.product(square, series), Pair(order * (1 - order)))
            found = wide.called("total").sum(Pair(number(1)), later)
            loop.assign(series.head, found.head)
            loop.assign(series.tail, found.tail)
            loop.assign(order, order - 2)
        return self.called("value").product(x, series)

    def arcsine(self, x: Pair) -> Pair:
        return self._call("arcsine", "asin(x): the library's, corrected.", Wide._arcsine, x)

    def _arcsine(self, x: Pair) -> Pair:
        held = call("max", self.code.number(-1), call("min", x.head, self.code.number(1)))
        first = self.code.let("first", call("asin", held))
        return self._corrected(first, x, self.called("back").sine(Pair(first)), call("cos", first))

    def square_root(self, x: Pair) -> Pair:
        return self._call("sqrt", "sqrt(x): the library's, corrected.", Wide._square_root, x)

    def _square_root(self, x: Pair) -> Pair:
        with self.code.branch(x.head.binary("<=", 0)) as at_zero:
            at_zero.give(self.code.number(0), self.code.number(0))
        first = Pair(self.code.let("first", call("sqrt", x.head)))
        back = self.called("back").product(first, first)
        return self._corrected(first.head, x, back, 2 * first.head)

    def _corrected(self, first: Term, x: Pair, back: Pair, slope: Term) -> Pair:
        """Take Newton's step toward where a function is x. At `first` it is `back`, and has this slope."""
        rest = self.code.let("rest", (x.head - back.head + (x.tail - back.tail)) / slope)
        return fast_two_sum(self.code, first, rest, "total")

    def comparable(self, x: Pair, y: Pair) -> tuple[Term, Term]:
        """Return two doubles that compare as the pairs do."""
        return (x.head, y.head) if x.tail == y.tail == ZERO else (self.sum(x, -y).head, ZERO)


@dataclass
class WidePairs(Pairs):
    """The lowering of sums, products and choices to calls of those functions."""

    hint: str = ""

    @property
    def wide(self) -> Wide:
        return Wide(self.unit, self.code, self.hint)

    def called(self, hint: str, expr: Expr) -> Pair:
        """Lower an expression in the same block, and name what it computes after the hint."""
        with self.code.about(hint):
            return replace(self, hint=hint).value(expr)

    def _value(self, expr: Expr) -> Pair:
        with self.code.about(self.code.name_for(expr)):
            return super()._value(expr)

    def number(self, value: Expr) -> Pair:
        return exact_number(value, self.code.real)

    def total(self, terms: list[Pair], expr: Expr) -> Pair:
        return reduce(self.wide.sum, terms)

    def product(self, x: Pair, y: Pair) -> Pair:
        return self.wide.product(x, y)

    def quotient(self, x: Pair, divisor: Expr) -> Pair:
        y = self.value(divisor)
        return self.wide.quotient(x, y)

    def either(self, test: Term, then: Expr, otherwise: Expr) -> Pair:
        hint = self.hint or "chosen"
        targets, sides = (self.code.fresh(hint), self.code.fresh(f"{hint}_tail")), []
        for expr in (then, otherwise):
            side = replace(self, code=self.code.child(), known=dict(self.known))
            found = side.value(expr)
            side.code.give(found.head, convert("cast", found.tail, self.code.real))
            sides.append(tuple(side.code.body))
        self.code.body.append(Choice(test, targets, *sides))
        return Pair(targets[0], targets[1])
