"""Formulas in sympy that stay as the user wrote them.

Left alone, sympy would multiply (Re - 2000)/2000 out and split (11.6/De)^0.45 in two. Either can
turn an exact 0 at the edge of a case into a negative number, and a root of it into NaN.
"""

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from ...law.arithmetic import RELATIONS
from ...law.functions import ELEMENTARY
from ...law.parser import formula
from ...law.syntax import Node
from .symbolic import OPERATIONS, Expr, power

NO_CASE = sp.Symbol("undefined'", positive=True)
_EXPANDED_POWERS = 4


class Kept(sp.Function):  # type: ignore[misc]
    """A function that sympy does not rewrite. `op` is its name in a tree."""

    op = ""
    is_real = True


class Bracket(Kept):
    @classmethod
    def eval(cls, inside: Expr) -> Expr:
        return None if inside.is_Add and not inside.is_number else inside

    def _eval_derivative(self, x: Expr) -> Expr:
        return Bracket(self.args[0].diff(x))

    def _eval_is_positive(self) -> Any:
        return self.args[0].is_positive

    def _eval_is_nonnegative(self) -> Any:
        return self.args[0].is_nonnegative


class Raised(Kept):
    op = "^"

    @classmethod
    def eval(cls, base: Expr, exponent: Expr) -> Expr:
        small = exponent.is_Integer and abs(exponent) <= _EXPANDED_POWERS
        plain = exponent.is_number and (base.is_number or base.is_Symbol and base.is_positive)
        return power(base, exponent) if small or plain else None

    def _eval_derivative(self, x: Expr) -> Expr:
        base, exponent = self.args
        rate = base.diff(x)
        by_base = exponent * Raised(base, exponent - 1) * rate
        if base.has(Conditional, Extreme):  # as in sqrt(max(x, 0)), which is flat where x < 0
            by_base = Conditional(CONDITIONS[">"](Magnitude(rate), 0), by_base, 0)
        return by_base + self * FlooredLog(base) * exponent.diff(x)

    def _eval_is_nonnegative(self) -> Any:
        base, exponent = self.args
        return base.is_nonnegative or not exponent.is_odd or None


class FlooredLog(Kept):
    """A logarithm that is finite at 0, for the derivative of x^n by n, where it is multiplied by 0."""

    op = "ln"

    @classmethod
    def eval(cls, x: Expr) -> Expr:
        return sp.log(x) if x.is_number and x > 0 else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return 1 / self.args[0]


class Condition(Kept):
    """A comparison, which is 1 or 0 once it is decided."""

    @classmethod
    def eval(cls, left: Expr, right: Expr) -> Expr:
        if cls.op in RELATIONS:
            decided = left.is_number and right.is_number
            return sp.Integer(bool(RELATIONS[cls.op](left, right))) if decided else None
        for known, other in ((left, right), (right, left)):
            if known.is_Integer:
                return other if bool(known) == (cls.op == "and") else known
        return None


CONDITIONS = {
    op: type(f"Condition{index}", (Condition,), {"op": op})
    for index, op in enumerate((*RELATIONS, "and", "or"))
}


class Conditional(Kept):
    op = "if"

    @classmethod
    def eval(cls, condition: Expr, then: Expr, otherwise: Expr) -> Expr:
        if condition.is_Integer or then == otherwise:
            return otherwise if condition == 0 else then
        return None

    def _eval_derivative(self, x: Expr) -> Expr:
        return Conditional(self.args[0], *(side.diff(x) for side in self.args[1:]))

    def _eval_is_nonnegative(self) -> Any:
        return all(side.is_nonnegative for side in self.args[1:]) or None


class Extreme(Kept):
    @classmethod
    def eval(cls, first: Expr, second: Expr) -> Expr:
        decided = first.is_number and second.is_number
        return (min if cls.op == "min" else max)(first, second) if decided else None

    def _eval_derivative(self, x: Expr) -> Expr:
        first_wins = CONDITIONS["<=" if self.op == "min" else ">="](*self.args)
        return Conditional(first_wins, *(side.diff(x) for side in self.args))

    def _eval_is_nonnegative(self) -> Any:
        return (all if self.op == "min" else any)(a.is_nonnegative for a in self.args) or None


class Smaller(Extreme):
    op = "min"


class Larger(Extreme):
    op = "max"


class NotBelowZero(Larger):
    """max(x, 0) for an x that only rounding can take below 0. Its derivative is that of x."""

    def _eval_derivative(self, x: Expr) -> Expr:
        return self.args[0].diff(x)


class Magnitude(Kept):
    op = "abs"
    is_nonnegative = True

    @classmethod
    def eval(cls, x: Expr) -> Expr:
        return abs(x) if x.is_number else x if x.is_nonnegative else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return Conditional(CONDITIONS[">="](self.args[0], 0), 1, -1)


class Elementary(Kept):
    """A call of a function from the law's table, such as sin."""

    @classmethod
    def eval(cls, x: Expr) -> Expr:
        return getattr(sp, cls.op)(x) if x.is_number else None

    def fdiff(self, argindex: int = 1) -> Expr:
        return as_written(formula(ELEMENTARY[self.op].slope), {"x": self.args[0]})


_KEPT: dict[str, Callable[..., Expr]] = {
    **OPERATIONS,
    **CONDITIONS,
    **{name: type(f"Kept_{name}", (Elementary,), {"op": name}) for name in ELEMENTARY},
    "*": lambda a, b: Bracket(a) * Bracket(b),
    "/": lambda a, b: Bracket(a) / Bracket(b),
    "^": lambda base, exponent: Raised(Bracket(base), exponent),
    "sqrt": lambda x: Raised(Bracket(x), sp.S.Half),
    "exp": lambda x: OPERATIONS["exp"](x) if x.is_number else sp.exp(Bracket(x), evaluate=False),
    "if": Conditional,
    "min": Smaller,
    "max": Larger,
    "abs": Magnitude,
    "inf": lambda: sp.oo,
    "undefined": lambda: NO_CASE,
}


def as_written(node: Node, symbols: Mapping[str, Expr], loose: str = "") -> Expr:
    """Convert a tree to sympy, keeping it as it was written.

    Only the parts that hold the name `loose` may be rearranged.
    """
    if node.op == "name":
        return symbols[node.name]
    if node.op == "number":
        return sp.Rational(node.value)
    args = [as_written(arg, symbols, loose) for arg in node.args]
    if loose and loose in node.names:
        free = (a if a.has(symbols[loose]) or node.op == "^" else Bracket(a) for a in args)
        return OPERATIONS[node.op](*free)
    return _KEPT[node.op](*args)


def is_smooth(node: Node) -> bool:
    """Return whether the algebra of the ϖ family knows every operation in a tree."""
    return all(part.op in (*OPERATIONS, "name", "number") for part in node.walk())
