"""Lowering expressions without branches, for blocks of points.

What may be undefined is given NaN to work on, which raises no exception and spreads to the result
unless a condition drops it. A point whose result is NaN is left to the code with branches.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from fractions import Fraction

import sympy as sp

from ...derivation.formulas.symbolic import Expr
from ...derivation.formulas.written import Raised
from ...derivation.ranges.intervals import float_range
from ...ir.analysis import flatten
from ...ir.language import Let, Term, call, nan, select, within
from ...ir.naming import stem_for
from .builder import Builder
from .floats import PRECISIONS, finite

Range = tuple[Fraction, Fraction]
Span = tuple[float, float] | None
_MEETING = {"!=": "nonzero", ">": "positive", ">=": "not_negative"}


class NoVector(Exception):
    """Raised for a routine that has no branch-free form."""


def all_values(symbols: Iterable[Expr], reach: Fraction) -> dict[Expr, Range]:
    """Return for each symbol the range of all its valid values, up to the size `reach`."""
    return {x: (Fraction(0) if x.is_positive else -reach, reach) for x in symbols}


def _holds_nan(term: Term, spoilt: Collection[Term]) -> bool:
    return any(part.op == "nan" or part in spoilt for part in term.walk())


@dataclass
class Lanes(Builder):
    """A builder of code without branches.

    `box` and `ranges` say what values its symbols can have, so that few guards are needed.
    """

    box: dict[Expr, Range] = field(default_factory=dict)
    ranges: dict[Expr, Expr] = field(default_factory=dict)
    spoilt: set[Term] = field(default_factory=set)  # the variables that may be NaN

    def assign(self, target: Term, value: Term, note: str = "", foldable: bool = False) -> Term:
        if self.may_be_nan(value):
            self.spoilt.add(target)
        return super().assign(target, value, note, foldable)

    def may_be_nan(self, term: Term, but_for: Collection[Term | None] = ()) -> bool:
        """Return whether a term may be NaN. `but_for` are variables whose own NaN does not count."""
        spoilt = self.spoilt
        if but_for:
            spoilt = set()
            for step in flatten(self.body):
                if not isinstance(step, Let) or step.target in but_for:
                    continue
                if step.target in self.spoilt and _holds_nan(step.value, spoilt):
                    spoilt.add(step.target)
        return _holds_nan(term, spoilt)

    def span(self, expr: Expr) -> Span:
        found = float_range(expr, self.box, self.ranges)
        return found if found and max(map(abs, found)) <= PRECISIONS[self.real].largest else None

    def gate(self, hint: str, test: Term) -> Term:
        """Return a test in a form that can be used again many steps later. Here that is the test itself."""
        return test

    def spoil(self, test: Term, value: Term, hint: str = "") -> Term:
        """Return the value, or NaN unless the test holds."""
        hint = hint or f"{stem_for(value)}_usable"
        return self.let(hint, select(self.gate(f"is_{hint}", test), value, nan(self.real)))

    def harmless(self, test: Term, value: Term, otherwise: Term, hint: str) -> Term:
        """Return the value where the test holds, else the safe number `otherwise`. The test must fail for NaN."""
        result = self.let(hint, select(test, value, otherwise))
        self.spoilt.discard(result)
        return result

    def checked(self, expr: Expr, relation: str) -> Term:
        if not self.guarded or expr.is_number:
            return self.lower(expr)
        value, span, limits = self.named(expr), self.span(expr), PRECISIONS[self.real]
        least = 0 if relation == ">=" else limits.smallest
        if value.op == "const" and not value.args:  # a number that was given for a parameter
            span = float(value.value), float(value.value)
        if span and (span[0] >= least or relation == "!=" and span[1] <= -least):
            return value
        key = sp.Tuple(expr, sp.Symbol(relation))
        if key not in self.known:
            size = call("abs", value) if relation == "!=" else value
            stem = stem_for(value).removesuffix("_usable").removesuffix("_in_bounds")
            hint = f"{stem}_{_MEETING[relation]}"
            self.known[key] = self.spoil(within((size, least, limits.largest)), value, hint)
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
            first, second = (self.let(stem_for(x), x) for x in args)
            chosen = select(first.binary("<=" if op == "min" else ">=", second), first, second)
            return self.unless_nan(chosen, first, second)
        return super().function(op, *args)

    def clamped(self, value: Term, low: Fraction | None, high: Fraction | None) -> Term:
        """Clamp a value to the ends that are given. With both, NaN becomes a number too."""
        name = stem_for(value)
        if low is not None:
            edge, hint = self.number(low), f"{name}_held" if high is None else f"{name}_raised"
            value = self.let(hint, select(value.binary(">=", edge), value, edge))
        if high is not None:
            edge = self.number(high)
            value = self.let(f"{name}_held", select(value.binary("<=", edge), value, edge))
        if low is not None and high is not None:
            self.spoilt.discard(value)
        return value

    def held_to(self, symbol: Expr, ends: Range, keeps_nan: bool = False) -> Term:
        """Clamp a symbol to a range, leaving out each end that it cannot pass."""
        value, span, (low, high) = self.known[symbol], self.span(symbol), ends
        if not span or self.may_be_nan(value) and not keeps_nan:
            return self.clamped(value, low, high)
        return self.clamped(
            value, low if span[0] < float(low) else None, high if span[1] > float(high) else None
        )
