"""Writing statements, and lowering sympy expressions into them."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import reduce

import sympy as sp
from mpmath import libmp

from ..derivation.symbolic import Expr, signed_terms, text
from ..ir.language import (
    Comment,
    Cut,
    Function,
    If,
    Kind,
    Let,
    Require,
    Return,
    Statement,
    Term,
    call,
    const,
    var,
)
from ..support.errors import LawError
from .options import DOUBLE, SINGLE

PRECISIONS = {Kind.F64: DOUBLE, Kind.F32: SINGLE}
_LONGEST_NOTE = 130


def rounded(value: Expr | Fraction | float, kind: Kind, direction: str = "n") -> float:
    """The exact value, rounded once: to nearest, or by `direction` f (floor) or c (ceiling)."""
    precision = PRECISIONS[kind]
    exact = sp.Rational(value) if isinstance(value, Fraction | float | int) else value
    if exact.is_Rational:
        nearest = libmp.from_rational(exact.p, exact.q, precision.digits, direction)
    else:
        nearest = libmp.mpf_pos(sp.Float(exact.evalf(50), 50)._mpf_, precision.digits, direction)
    result = float(libmp.to_float(nearest))
    if nearest != libmp.fzero and not precision.smallest <= abs(result) <= precision.largest:
        raise LawError(
            f"the number {libmp.to_str(nearest, 3)} does not fit {precision.name} precision",
            "Rescale the law or narrow its ranges.",
        )
    return result


@dataclass
class Builder:
    """One block of statements. `known` holds the sympy expressions that have a term already.

    A `guarded` builder checks the domain of each division, root and logarithm before it.
    """

    real: Kind
    guarded: bool = False
    known: dict[Expr, Term] = field(default_factory=dict)
    taken: set[str] = field(default_factory=set)
    body: list[Statement] = field(default_factory=list)
    required: set[Term] = field(default_factory=set)
    serials: Iterator[int] = field(default_factory=itertools.count)
    inlines: dict[str, Function] | None = None  # None where the language cannot force inlining
    square_root: Callable[[Builder, Term], Term] | None = None

    def child(self, guarded: bool | None = None) -> Builder:
        guarded = self.guarded if guarded is None else guarded
        return replace(
            self,
            guarded=guarded,
            known=dict(self.known),
            taken=set(self.taken),
            body=[],
            required=set(self.required),
        )

    @contextmanager
    def branch(self, condition: Term, guarded: bool | None = None) -> Iterator[Builder]:
        """A block that runs, and returns, if the condition holds."""
        inner = self.child(guarded)
        yield inner
        self.body.append(If(condition, tuple(inner.body)))

    def fresh(self, hint: str, kind: Kind | None = None) -> Term:
        name, count = hint, 1
        while name in self.taken:
            count += 1
            name = f"{hint}_{count}"
        self.taken.add(name)
        return var(f"{name}~{next(self.serials)}", kind or self.real)

    def let(self, hint: str, value: Term, note: str = "", foldable: bool = False) -> Term:
        if value.op == "var" or value.op == "const" and not note:
            return value
        target = self.fresh(hint, value.kind)
        self.body.append(Let(target, value, note, foldable))
        return target

    def inline(
        self, name: str, summary: str, x: Term, write: Callable[[Builder, Term], Term]
    ) -> Term:
        """What `write` computes from x: as a function of its own if possible, else in place."""
        if self.inlines is None:
            return write(self, x)
        code, argument = Builder(self.real), var("x", x.kind)
        code.give(write(code, argument))
        outputs = (var("y", x.kind),)
        self.inlines[name] = Function(name, summary, (argument,), outputs, tuple(code.body))
        return Term("apply", x.kind, (x,), name)

    def define(self, hint: str, expr: Expr) -> Term:
        """Name an expression, with its closed form beside it if a constant in it is rounded."""
        value = self.lower(expr)
        inexact = any(t.op == "const" and len(f"{t.value}") > 9 for t in value.walk())
        note = text(expr) if inexact and not expr.atoms(sp.Dummy) else ""
        if inexact and not 0 < len(note) <= _LONGEST_NOTE:
            factor = expr.as_independent(*expr.free_symbols, as_Add=False)[0]
            note = f"the factor is {text(factor)}" if abs(factor) != 1 else ""
        self.known[expr] = self.let(hint, value, note)
        return self.known[expr]

    def bind(self, symbol: Expr, value: Term) -> None:
        self.known = {expr: term for expr, term in self.known.items() if not expr.has(symbol)}
        self.known[symbol] = value

    def comment(self, words: str) -> None:
        self.body.append(Comment(words))

    def cut(self) -> None:
        self.body.append(Cut())

    def give(self, *values: Term) -> None:
        self.body.append(Return(values))

    def require(self, condition: Term, message: str) -> None:
        if condition not in self.required:
            self.required.add(condition)
            self.body.append(Require(condition, message))

    def number(self, value: Expr | Fraction | float, kind: Kind | None = None) -> Term:
        return const(rounded(value, kind or self.real), kind or self.real)

    def lower(self, expr: Expr) -> Term:
        if expr in self.known:
            return self.known[expr]
        if expr.is_number:
            return self.number(expr)
        if expr.is_Add:
            return self._sum(expr)
        if expr.is_Mul or expr.is_Pow and expr.exp.is_number and expr.exp < 0:
            return self._product(expr)
        if expr.is_Pow and expr.exp.is_Integer and expr.exp <= 4:
            return reduce(operator.mul, [self._named(expr.base)] * int(expr.exp))
        hint, value = self._power(expr) if expr.is_Pow else self._function(expr)
        self.known[expr] = self.let(hint, value, foldable=True)
        return self.known[expr]

    def _named(self, expr: Expr) -> Term:
        self.known[expr] = self.let("term", self.lower(expr), foldable=True)
        return self.known[expr]

    def _checked(self, expr: Expr, relation: str) -> Term:
        """Lower it, and require that it stands in this relation to 0."""
        ours = expr.free_symbols <= expr.atoms(sp.Dummy)
        # A symbol that sympy takes as positive may yet be 0.
        obvious = expr.is_number or expr.func == sp.exp or relation == ">=" and expr.is_nonnegative
        if not self.guarded or ours or obvious:
            return self.lower(expr)
        value = self._named(expr)
        if relation == "!=" and expr.is_positive:
            relation = ">"
        # Not `!= 0`, which compilers warn of.
        test = call("abs", value).binary(">", 0) if relation == "!=" else value.binary(relation, 0)
        words = {"!=": "not be zero", ">": "be positive", ">=": "not be negative"}[relation]
        self.require(test, f"{text(expr)} must {words}")
        return value

    def _sum(self, expr: Expr) -> Term:
        number, rest = expr.as_independent(*expr.free_symbols, as_Add=True)
        total = self.number(number) if number > 0 else const(0, self.real)
        for minus, term in signed_terms(rest):
            total = total - self.lower(term) if minus else total + self.lower(term)
        return total + self.number(number) if number < 0 else total

    def _product(self, expr: Expr) -> Term:
        factors = sorted(expr.as_ordered_factors(), key=lambda factor: not factor.has(sp.Dummy))
        number = sp.Mul(*(factor for factor in factors if factor.is_number))
        above, below = self.number(number), const(1, self.real)
        for factor in (factor for factor in factors if not factor.is_number):
            base, exponent = factor.as_base_exp() if factor.is_Pow else (factor, sp.S.One)
            if exponent.is_number and exponent < 0:
                self._checked(base, "!=" if exponent.is_Integer else ">")
                below *= self.lower(base**-exponent)
            elif exponent == 2 and above.op != "const":
                above = above * self._named(base) * self._named(base)
            else:
                above *= self.lower(factor)
        return above / below

    def _power(self, expr: Expr) -> tuple[str, Term]:
        base, exponent = expr.args
        if exponent.is_Integer:
            return "power", call("pow", self.lower(base), self.lower(exponent))
        value = self._checked(base, ">=" if exponent.is_positive else ">")
        if exponent == sp.S.Half:
            return "root", self.square_root(self, value) if self.square_root else call(
                "sqrt", value
            )
        if exponent == sp.Rational(3, 2):
            return "power", self._named(base) * self.lower(sp.sqrt(base))
        return "power", call("pow", value, self.lower(exponent))

    def _function(self, expr: Expr) -> tuple[str, Term]:
        [argument] = expr.args
        if expr.func == sp.log:
            return "logarithm", call("log", self._checked(argument, ">"))
        op, hint = {sp.exp: ("exp", "growth"), sp.Abs: ("abs", "magnitude")}[expr.func]
        return hint, call(op, self.lower(argument))

    def polynomial(self, expr: Expr, symbol: Expr) -> list[Term]:
        """The coefficients, lowest power first."""
        return [self.lower(c) for c in reversed(sp.Poly(expr, symbol).all_coeffs())]


def start_function(real: Kind, inputs: Mapping[Expr, Term], guarded: bool) -> Builder:
    return Builder(real, guarded, dict(inputs), {term.name for term in inputs.values()})


def finite(value: Term, signed: bool = False) -> tuple[Term, float, float]:
    """A test for `within`: finite and, unless `signed`, above 0."""
    precision = PRECISIONS[value.kind]
    return (
        (call("abs", value), 0.0, precision.largest)
        if signed
        else (value, precision.smallest, precision.largest)
    )
