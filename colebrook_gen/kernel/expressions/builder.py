"""Lowering sympy expressions into statements."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Self

import sympy as sp

from ...derivation.formulas.symbolic import Expr, text
from ...derivation.formulas.written import (
    Bracket,
    Larger,
    Raised,
)
from ...ir.block import Block
from ...ir.language import Kind, Term, call, const
from . import operations
from .floats import rounded

_LONGEST_NOTE = 130
_SHORT_NAME = 12


@dataclass
class Builder(Block):
    """A block that takes sympy expressions. `known` holds those that have a term already.

    A `guarded` builder checks the domain of each division, root and logarithm before it. How it
    does so, and where those functions come from, is what its subclasses change.
    """

    guarded: bool = False
    known: dict[Expr, Term] = field(default_factory=dict)
    square_root: Callable[[Builder, Term], Term] | None = None
    by_bits: Callable[..., Term | None] | None = None  # a quicker way to `rough`
    divides: bool = False  # by a constant that was typed so, where a product could miss an edge
    defining: str = ""  # the name that the parts in hand will go into
    nonzero: Expr = None  # a symbol that is known not to be 0

    def child(self) -> Self:
        return replace(super().child(), known=dict(self.known))

    def view(self, known: dict[Expr, Term]) -> Self:
        """Writes to the same block, but with these meanings alone."""
        return replace(self, known=dict(known))

    def define(self, hint: str, expr: Expr) -> Term:
        """Name an expression, with its closed form beside it if a constant in it is rounded."""
        outer, self.defining = self.defining, hint.replace("'", "")
        value, self.defining = self.lower(expr), outer
        inexact = any(t.op == "const" and len(f"{t.value}") > 9 for t in value.walk())
        ours = any(x.is_Dummy or "'" in x.name for x in expr.free_symbols)
        note = text(expr) if inexact and not ours else ""
        if inexact and not 0 < len(note) <= _LONGEST_NOTE:
            factor = expr.as_independent(*expr.free_symbols, as_Add=False)[0]
            note = f"the factor is {text(factor)}" if abs(factor) != 1 else ""
        self.known[expr] = self.let(hint, value, note)
        return self.known[expr]

    def bind(self, symbol: Expr, value: Term) -> None:
        self.known = {expr: term for expr, term in self.known.items() if not expr.has(symbol)}
        self.known[symbol] = value

    def number(self, value: Expr | Fraction | float, kind: Kind | None = None) -> Term:
        return const(rounded(value, kind or self.real), kind or self.real)

    def lower(self, expr: Expr) -> Term:
        if expr in self.known:
            return self.known[expr]
        if expr.is_number:
            return self.number(expr)
        if expr.is_Add:
            return operations.total(self, expr)
        if isinstance(expr, Bracket):
            return self.named(expr.args[0])
        if expr.is_Mul or expr.is_Pow and expr.exp.is_Integer and expr.exp < 0:
            return operations.product(self, expr)
        if expr.is_Pow or isinstance(expr, Raised):
            hint, value = operations.power(self, *expr.args)
        else:
            hint, value = operations.function(self, expr)
        self.known[expr] = self.let(self._name_for(value, hint), value, foldable=True)
        return self.known[expr]

    def named(self, expr: Expr) -> Term:
        value = self.lower(expr)
        self.known[expr] = self.let(self._name_for(value, "term"), value, foldable=True)
        return self.known[expr]

    def _name_for(self, value: Term, hint: str) -> str:
        """Such as Re_squared or log_K; else after what it is a part of."""
        first = value.args[0] if value.args else value
        if first.op == "var" and len(first.stem) <= _SHORT_NAME:
            if value.op == "*" and first == value.args[1]:
                return f"{first.stem}_squared"
            if value.op.isalpha() and len(value.args) == 1:
                return f"{value.op}_{first.stem}"
        return f"{self.defining}_{hint}" if 0 < len(self.defining) <= _SHORT_NAME else hint

    def function(self, op: str, *args: Term) -> Term:
        """One of the maths library's."""
        return (
            self.square_root(self, *args) if op == "sqrt" and self.square_root else call(op, *args)
        )

    def logarithm(self, expr: Expr) -> Term:
        return self.function("log", self.checked(expr, ">"))

    def exponential(self, expr: Expr) -> Term:
        power = self.function("exp", self.named(expr))
        # In the law's own formula it may overflow and do no harm, as in 1/(1 + exp(x)).
        return replace(power, value="may overflow") if self.guarded else power

    def rough(self, op: str, x: Term, low: float, high: float) -> Term:
        """log or exp, to four digits, of an x between these bounds."""
        return self.by_bits and self.by_bits(self, op, x, low, high) or self.function(op, x)

    def checked(self, expr: Expr, relation: str) -> Term:
        """Lower it, and require that it stands in this relation to 0."""
        ours = expr.free_symbols <= expr.atoms(sp.Dummy)
        # A symbol that sympy takes as positive may yet be 0.
        obvious = expr.is_number or expr.func == sp.exp or relation == ">=" and expr.is_nonnegative
        obvious = (
            obvious or isinstance(expr, Larger) and any(x.is_number and x > 0 for x in expr.args)
        )
        if not self.guarded or ours or obvious:
            return self.lower(expr)
        value = self.named(expr)
        if relation == "!=" and expr.is_positive:
            relation = ">"
        # Not `!= 0`, which compilers warn of.
        test = call("abs", value).binary(">", 0) if relation == "!=" else value.binary(relation, 0)
        words = {"!=": "not be zero", ">": "be positive", ">=": "not be negative"}[relation]
        self.require(test, f"{text(expr)} must {words}")
        return value

    def divisor(self, base: Expr, exponent: Expr) -> Term:
        self.checked(base, "!=" if exponent.is_Integer else ">")
        return self.lower(Raised(base, exponent))

    def general_power(self, base: Expr, exponent: Expr) -> Term:
        if exponent.is_number or not self.guarded:
            value = self.checked(base, ">=" if exponent.is_positive else ">")
            return self.function("pow", value, self.lower(exponent))
        self.checked(base, ">=")
        value, by = self.named(base), self.named(exponent)
        if not exponent.is_nonnegative:
            fine = value.binary(">", 0).binary("or", by.binary(">=", 0))
            self.require(fine, f"{text(base)} must be positive")
        return self.function("pow", value, by)

    def within_reach(self, expr: Expr, reach: int) -> Term:
        value = self.named(expr)
        message = f"{text(expr)} must lie between -{reach} and {reach}"
        self.require(call("abs", value).binary("<=", reach), message)
        return value

    def polynomial(self, expr: Expr, symbol: Expr) -> list[Term]:
        """The coefficients, lowest power first."""
        return [self.lower(c) for c in reversed(sp.Poly(expr, symbol).all_coeffs())]


def start_function(real: Kind, inputs: dict[Expr, Term], guarded: bool) -> Builder:
    return Builder(
        real, {term.name for term in inputs.values()}, guarded=guarded, known=dict(inputs)
    )
