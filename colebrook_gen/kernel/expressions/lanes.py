"""Lowering expressions without branches, for blocks of points.

What may be undefined is given NaN to work on, which raises no exception and spreads to the result
unless a condition drops it. A point whose result is NaN is left to the code with branches.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import Self

import sympy as sp

from ...derivation.formulas.symbolic import Expr
from ...derivation.formulas.written import Raised
from ...derivation.ranges.intervals import float_range
from ...ir.analysis import flatten
from ...ir.language import Let, Term, call, const, nan, select, within
from . import base_two, own_functions
from .builder import PRECISIONS, Builder, finite

Range = tuple[Fraction, Fraction]
# exp stops growing here, at 1e130, which does no harm in 1/(1 + exp(x)); a result so large is invalid.
_SATURATION, LARGEST_SMOOTH = 300, 1e100
Span = tuple[float, float] | None


def _holds_nan(term: Term, spoilt: Collection[Term]) -> bool:
    return any(part.op == "nan" or part in spoilt for part in term.walk())


@dataclass
class Lanes(Builder):
    """`box` and `ranges` say what values its symbols can have, so that few guards are needed."""

    box: dict[Expr, Range] = field(default_factory=dict)
    ranges: dict[Expr, Expr] = field(default_factory=dict)
    spoilt: set[Term] = field(default_factory=set)  # the variables that may be NaN

    def assign(self, target: Term, value: Term, note: str = "", foldable: bool = False) -> Term:
        if self.may_be_nan(value):
            self.spoilt.add(target)
        return super().assign(target, value, note, foldable)

    def may_be_nan(self, term: Term, but_for: Collection[Term | None] = ()) -> bool:
        """`but_for` are variables whose own NaN does not count."""
        spoilt = self.spoilt
        if but_for:
            spoilt = set()
            for step in flatten(self.body):
                if (
                    isinstance(step, Let)
                    and step.target in self.spoilt
                    and step.target not in but_for
                ):
                    spoilt |= {step.target} if _holds_nan(step.value, spoilt) else set()
        return _holds_nan(term, spoilt)

    def span(self, expr: Expr) -> Span:
        found = float_range(expr, self.box, self.ranges)
        return found if found and max(map(abs, found)) <= PRECISIONS[self.real].largest else None

    def gate(self, hint: str, test: Term) -> Term:
        """A test for `harmless`, and for `spoil` many steps later."""
        return test

    def spoil(self, test: Term, value: Term, hint: str = "usable") -> Term:
        return self.let(hint, select(self.gate(f"is_{hint}", test), value, nan(self.real)))

    def harmless(self, test: Term, value: Term, otherwise: Term, hint: str = "harmless") -> Term:
        """For a test that NaN does not pass, or passes only as a number would."""
        result = self.let(hint, select(test, value, otherwise))
        self.spoilt.discard(result)
        return result

    def checked(self, expr: Expr, relation: str) -> Term:
        if not self.guarded or expr.is_number:
            return self.lower(expr)
        value, span, limits = self.named(expr), self.span(expr), PRECISIONS[self.real]
        least = 0 if relation == ">=" else limits.smallest
        if span and (span[0] >= least or relation == "!=" and span[1] <= -least):
            return value
        key = sp.Tuple(expr, sp.Symbol(relation))
        if key not in self.known:
            size = call("abs", value) if relation == "!=" else value
            self.known[key] = self.spoil(within((size, least, limits.largest)), value)
        return self.known[key]

    def divisor(self, base: Expr, exponent: Expr) -> Term:
        return self.checked(Raised(base, exponent), "!=")

    def general_power(self, base: Expr, exponent: Expr) -> Term:
        span = self.span(exponent)
        value = self.checked(base, ">=" if span and span[0] >= 0 else ">")
        power = self.function("pow", value, by := self.named(exponent))
        # NaN to the power 0 is 1, and so is 1 to the power NaN.
        return power if exponent.is_number else self.unless_nan(power, value, by)

    def within_reach(self, expr: Expr, reach: int) -> Term:
        value = self.named(expr)
        return self.spoil(within((call("abs", value), 0, reach)), value)

    def compare(self, left: Expr, op: str, right: Expr) -> Term:
        test = self.named(left).binary(op, self.named(right))
        positive = all((span := self.span(x)) and span[0] > 0 for x in (left, right))
        return replace(test, value="positive") if positive else test

    def unless_nan(self, value: Term, *operands: Term) -> Term:
        tests = [finite(x, signed=True) for x in operands if self.may_be_nan(x)]
        return select(within(*tests), value, nan(self.real)) if tests else value

    def function(self, op: str, *args: Term) -> Term:
        if op in ("min", "max"):
            first, second = (self.let("term", x) for x in args)
            chosen = select(first.binary("<=" if op == "min" else ">=", second), first, second)
            return self.unless_nan(chosen, first, second)
        return super().function(op, *args)

    def clamped(self, value: Term, low: Fraction | None, high: Fraction | None) -> Term:
        """NaN may come out as NaN, unless both ends are given."""
        for end, relation in ((low, ">="), (high, "<=")):
            if end is not None:
                edge = self.number(end)
                value = self.let("held", select(value.binary(relation, edge), value, edge))
        if low is not None and high is not None:
            self.spoilt.discard(value)
        return value


@dataclass
class SmoothLanes(Lanes):
    """For automatic differentiation, where a side that is not taken must have finite slopes too."""

    def gate(self, hint: str, test: Term) -> Term:
        return self.mask(hint, test)

    def unless_nan(self, value: Term, *operands: Term) -> Term:
        return value

    def general_power(self, base: Expr, exponent: Expr) -> Term:
        span, bases = self.span(exponent), self.span(base)
        if bases and bases[0] > 0 or exponent.is_number and exponent < 0:
            return super().general_power(base, exponent)
        x, y = self.checked(base, ">="), self.named(exponent)
        at_zero = const(0, self.real)
        if not exponent.is_number:  # x^1 has the slope 1 there
            at_zero = select(
                y.binary(">", 1),
                at_zero,
                x if span and span[0] > 0 else select(y.binary(">", 0), x, nan(self.real)),
            )
        return self._away_from_zero(x, lambda safe: call("pow", safe, y), at_zero)

    def function(self, op: str, *args: Term) -> Term:
        if op != "sqrt":
            return super().function(op, *args)
        return self._away_from_zero(
            self.let("term", args[0]), partial(call, op), const(0, self.real)
        )

    def _away_from_zero(self, x: Term, function: Callable[[Term], Term], at_zero: Term) -> Term:
        positive = self.mask("is_positive", x.binary(">", 0))
        return select(
            positive,
            function(self.let("nonzero", select(positive, x, const(1, self.real)))),
            at_zero,
        )

    def exponential(self, expr: Expr) -> Term:
        x, span = self.named(expr), self.span(expr)
        return call(
            "exp",
            x if span and span[1] < _SATURATION else self.clamped(x, None, Fraction(_SATURATION)),
        )


@dataclass
class CompiledLanes(Lanes):
    """For compilers, whose library's log, exp and pow would keep a loop from vectorising."""

    logarithms: dict[Term, tuple[Term, Term]] = field(default_factory=dict)

    def child(self) -> Self:
        return replace(super().child(), logarithms=dict(self.logarithms))

    def function(self, op: str, *args: Term) -> Term:
        if op in ("min", "max", "sqrt"):
            return super().function(op, *args)
        # In a loop of its own, so that the others still vectorise.
        args = tuple(self.let("argument", x) for x in args)
        self.cut()
        result = self.let(f"its_{op}", call(op, *args))
        self.cut()
        return result

    def _is_normal(self, expr: Expr) -> bool:
        span = self.span(expr)
        return bool(span and span[0] >= PRECISIONS[self.real].smallest) and not self.may_be_nan(
            self.named(expr)
        )

    def _parts(self, x: Term) -> tuple[Term, Term]:
        """k and ln m. They are finite whatever x is."""
        if x not in self.logarithms:
            k = self.let("binades", own_functions.exponent(self, x))
            self.logarithms[x] = k, self.let("log_rest", own_functions.log_of_mantissa(self, x))
            self.spoilt -= set(self.logarithms[x])
            self.cut()
        return self.logarithms[x]

    def _operand(self, expr: Expr) -> Term:
        self.known[expr] = self.let("argument", self.lower(expr))
        return self.known[expr]

    def logarithm(self, expr: Expr) -> Term:
        x = self._operand(expr)
        (k, rest), (head, tail) = self._parts(x), own_functions.split(self, sp.log(2))
        value = head * k + (rest + tail * k)
        return value if self._is_normal(expr) else select(within(finite(x)), value, nan(self.real))

    @property
    def _binades(self) -> tuple[int, int]:
        """The powers of 2 that are worked out here. Half the range is left for what follows."""
        bias = base_two.BIAS[self.real]
        return 2 - bias, bias // 2

    def _exp2(self, t: Term, fixed: Term, rest: Term, span: Span) -> tuple[Term, Term]:
        """2^t as scale + scale * excess; 0 where it underflows, and NaN where it is very large."""
        low, high = self._binades
        scale, zero = own_functions.power_of_two(self, fixed), const(0, self.real)
        if self.may_be_nan(t) or not (span and low <= span[0] and span[1] <= high):
            fits = within((self.let("headroom", high - t), 0, high - low))
            vanishes = within((-t, -low, PRECISIONS[self.real].largest))
            scale = select(fits, scale, select(vanishes, zero, nan(self.real)))
            rest = select(fits, rest, zero)
        scale, rest = self.let("scale", scale), self.let("rest", rest)
        self.cut()
        return scale, self.let(
            "excess", own_functions.exp2_less_one(self, rest, PRECISIONS[self.real].digits)
        )

    def exponential_parts(self, x: Term, span: Span) -> tuple[Term, Term]:
        """exp(x), as scale + scale * excess."""
        to_binades, (head, tail) = self.number(1 / sp.log(2)), own_functions.split(self, sp.log(2))
        t = self.let("binades", to_binades * x)
        fixed = own_functions.fixed_point(self, t)
        n = self.let("whole", own_functions.whole(self, fixed))
        rest = to_binades * (own_functions.pinned(self, x - head * n) - tail * n)
        return self._exp2(t, fixed, rest, span and (span[0] / math.log(2), span[1] / math.log(2)))

    def exponential(self, expr: Expr) -> Term:
        scale, excess = self.exponential_parts(self._operand(expr), self.span(expr))
        return self._finished(scale + scale * excess)

    def _finished(self, value: Term) -> Term:
        result = self.let("power", value)
        self.cut()
        return result

    def general_power(self, base: Expr, exponent: Expr) -> Term:
        x, y = self._operand(base), self._operand(exponent)
        k, log_rest = self._parts(x)
        if exponent.is_number:
            head, tail = own_functions.split(self, exponent)
        else:
            head = self.let("head", own_functions.head_of(y))
            tail = y - head
        exact = self.let("exact", head * k)
        small = self.let("small", tail * k + self.lower(exponent / sp.log(2)) * log_rest)
        t = self.let("binades", exact + small)
        fixed = own_functions.fixed_point(self, t)
        rest = own_functions.pinned(self, exact - own_functions.whole(self, fixed)) + small
        normal = self._is_normal(base)
        scale, excess = self._exp2(
            t, fixed, rest, self.span(exponent * sp.log(base) / sp.log(2)) if normal else None
        )
        value, span = scale + scale * excess, self.span(exponent)
        if not normal:
            at_zero = const(0, self.real) if span and span[0] > 0 else nan(self.real)
            value = select(
                within(finite(x)), value, select(within((x, 0, 0)), at_zero, nan(self.real))
            )
        return self._finished(value)

    def rough(self, op: str, x: Term, low: float, high: float) -> Term:
        x = self.let("argument", x)
        if found := own_functions.rough(self, op, x, low, high):
            return found
        argument = sp.Dummy(positive=True)
        self.known[argument] = x
        return self.logarithm(argument) if op == "log" else self.exponential(argument)
