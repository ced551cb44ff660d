"""The second stage: the whole law in pairs of doubles, for any input.

It solves a + b g = 2^-g by one step from the general path's root. In units of U² = 2^-106, with
the errors of wide.py, and for a and b that take one operation each:

    the residual, /2^-g     7 for the power, 25 for b, 13 for b g, 9 for the sums: 54
    g, relative             54/|z|, and 20 for the step's own rounding, as it is within 4 U of g
    C/g²                    twice that, 13 for the square, 25 for the quotient

For the classic law |z| > 4.6, which makes 102, or 2^-99.3. A longer expression, a blend or a sum
that cancels adds its own operations.
"""

from dataclasses import dataclass, replace

import sympy as sp

from ...derivation.formulas.symbolic import Expr, substitute, text
from ...derivation.formulas.written import (
    NO_CASE,
    Conditional,
    Extreme,
    FlooredLog,
    Magnitude,
    Raised,
)
from ...derivation.steps.forms import Explicit, Family, Jet, Varpi
from ...derivation.varpi import derivatives
from ...ir.language import Function, Term, call, within
from ..expressions.builder import Builder
from ..expressions.checks import NO_ROOT, NO_ROOT_IN_BOUNDS, WRONG_SIGNS, validate
from ..expressions.floats import finite
from ..helpers import Outline
from ..pairs.pair import MULTIPLIED_POWERS, ZERO, Pair, fast_two_sum, if_rearranged
from ..pairs.wide import Wide, WidePairs
from ..unit import KernelContext
from ..varpi import general_path
from .scope import LARGEST_INPUT, LEAST_TERM, RESULTS, ROOTS

_BEYOND = "there is no result, or it is beyond the domain of correct rounding"


def second_stage(unit: KernelContext) -> Function:
    def write(code: Builder) -> None:
        inputs = {x: code.known[x] for x in unit.mapping.inputs}
        validate(code, inputs)
        code.require(
            within(*((call("abs", x), 0, LARGEST_INPUT) for x in inputs.values())), _BEYOND
        )
        pairs = _SecondStage(unit, code, {x: Pair(term) for x, term in inputs.items()})
        result = code.let("result", pairs.value(unit.mapping.unknown).whole)
        code.require(within((result, *RESULTS)), _BEYOND)
        trial = if_rearranged(code, code.let("small", call("min", result, code.number(100))))
        code.require(within((trial, 0, 0)), "the compiler has rearranged sums")
        code.give(result)

    summary = "The second stage: all in pairs of doubles, to about 2^-100."
    return unit.helper(Outline("slow", summary, unit.mapping.inputs, ("solution",)), write)


@dataclass
class _SecondStage(WidePairs):
    def quotient(self, x: Pair, divisor: Expr) -> Pair:
        y = self.value(divisor)
        if y.head.op != "const":
            self.code.require(
                within(finite(call("abs", y.head))), f"{_words(divisor)} must not be zero"
            )
        return self.wide.quotient(x, y)

    def _positive(self, expr: Expr, or_zero: bool = False) -> Pair:
        x = self.value(expr)
        if x.head.op != "const":
            self.code.require(within(finite(x.head, signed=True)), _BEYOND)
            words = "not be negative" if or_zero else "be positive"
            self.code.require(
                x.head.binary(">=" if or_zero else ">", 0), f"{_words(expr)} must {words}"
            )
        return x

    def other(self, expr: Expr) -> Pair:
        if expr in self.unit.steps.forms:
            return self._step(expr)
        first, *others = expr.args
        if isinstance(expr, Conditional):
            return self._choice(*expr.args)
        if isinstance(expr, Extreme | Magnitude | sp.Abs):
            other = others[0] if others else -first
            relation = "<=" if getattr(expr, "op", "") == "min" else ">="
            return self.either(self._compare(first, relation, other), first, other)
        if expr.func == sp.exp:
            return self.wide.exp2(self.product(self.value(first), self.number(1 / sp.log(2))))
        if expr.func in (sp.log, FlooredLog):
            return self.product(self.wide.log2(self._positive(first)), self.number(sp.log(2)))
        assert expr.is_Pow or isinstance(expr, Raised), expr
        [exponent] = others
        if exponent.is_Integer:  # the base may be negative
            part = MULTIPLIED_POWERS * int(sp.sign(exponent))
            return self.product(
                self.value(Raised(first, part)), self.value(Raised(first, exponent - part))
            )
        base, power = self._positive(first, or_zero=True), self.value(exponent)
        if not (exponent.is_number and exponent > 0):
            fine = base.head.binary(">", 0).binary("or", power.head.binary(">", 0))
            self.code.require(fine, f"{_words(first)} must be positive")
        return self.wide.power(base, power)

    def _compare(self, left: Expr, op: str, right: Expr) -> Term:
        """Lower a comparison.

        An input is compared with the double that is nearest to a number, as in the other methods.
        """
        x, y = self.value(left), self.value(right)
        if x.tail == ZERO and y.head.op == "const" or y.tail == ZERO and x.head.op == "const":
            x, y = Pair(x.head), Pair(y.head)
        first, second = self.wide.comparable(x, y)
        return first.binary(op, second)

    def _choice(self, condition: Expr, then: Expr, otherwise: Expr) -> Pair:
        first, second = condition.args
        if condition.op == "and":
            return self.value(Conditional(first, Conditional(second, then, otherwise), otherwise))
        if condition.op == "or":
            return self.value(Conditional(first, then, Conditional(second, then, otherwise)))
        test = self._compare(first, condition.op, second)
        if otherwise == NO_CASE:
            self.code.require(test, NO_ROOT)
            return self.value(then)
        return self.either(test, then, otherwise)

    def _step(self, step: Expr) -> Pair:
        form = self.unit.steps.forms[step]
        if isinstance(form, Explicit):
            for condition in form.conditions:
                self._positive(condition)
            found = self.called(step.name, form.formula)
        elif isinstance(form, Jet):
            solve = self.unit.steps.forms[form.step]
            assert isinstance(solve, Varpi)
            return self._solved(
                form.step, solve, derivatives.derivative(solve.family.form, form.order)
            )
        else:
            assert isinstance(form, Varpi)
            found = self._solved(step, form, derivatives.VALUE)
        for end, relation in (
            ((form.bounds.low, ">="), (form.bounds.high, "<=")) if form.bounds else ()
        ):
            if end.is_finite is not False and end != 0:
                first, second = self.wide.comparable(found, self.value(end))
                self.code.require(first.binary(relation, second), NO_ROOT_IN_BOUNDS)
        return found

    def _solved(self, step: Expr, solve: Varpi, wanted: Expr) -> Pair:
        """Solve a ϖ step in pairs of doubles, and return `wanted`: its value, or the formula of a derivative."""
        family, form = solve.family, solve.family.form
        arguments = dict(zip(family.parameters, solve.arguments, strict=True))
        own_a, own_b, g = (sp.Symbol(f"{step.name}'{x}'") for x in "abg")
        if g not in self.known:
            a = self.called("a", substitute(form.roughness, arguments))
            b = self.called("b", substitute(sp.log(2) / form.s, arguments))
            parts = a.head, a.tail, b.head, b.tail
            head, tail = self.code.invoke(_solver(self.unit, family), ["g", "g_tail"], *parts)
            self.known.update({own_a: a, own_b: b, g: Pair(head, tail)})
        # For a + b z = exp(-z); the family's own a and b are exp(h) times these.
        by_z, inside = own_b / sp.log(2), own_a + own_b * g
        meanings = {
            derivatives.VALUE: (form.c1 * sp.log(2) * g) ** (1 / form.power),
            derivatives.ROOT: sp.log(2) * g,
            derivatives.FALL_BY_X1: by_z / (inside + by_z),
            derivatives.RISE_BY_X2: inside / (inside + by_z),
            derivatives.FALL_BY_A: sp.exp(-form.h) / (inside + by_z),
        }
        hint = step.name if wanted == derivatives.VALUE else f"{step.name}_rate"
        return self.called(hint, substitute(wanted, arguments).xreplace(meanings))


def _solver(unit: KernelContext, family: Family) -> Function:
    symbols = sp.symbols(["a'", "a_tail'", "b'", "b_tail'"])

    def write(code: Builder) -> None:
        terms, wide = [code.known[x] for x in symbols], Wide(unit, code)
        a, b, ln2 = Pair(terms[0], terms[1]), Pair(terms[2], terms[3]), code.number(sp.log(2))
        code.require(within(finite(a.head, signed=True), finite(b.head, signed=True)), _BEYOND)
        code.require(b.head.binary(">=", 0), WRONG_SIGNS)
        code.require(call("max", a.head, b.head).binary(">", 0), NO_ROOT)
        # That close to 1, the root has no correct digit.
        code.require(
            a.head.binary("<" if family.sign > 0 else ">", 1 - family.sign * 2.0**-50), NO_ROOT
        )
        helpers = general_path.helpers(code.real, replace(family.form, c0=sp.S.Zero))
        for function in helpers:
            unit.helpers.add(function)
        z, correction = code.invoke(helpers[1], ["z", "correction"], a.head, b.head / ln2)
        root = code.let("root", z - correction)
        code.require(within((root if family.sign > 0 else -root, *ROOTS)), _BEYOND)
        code.require(
            call("abs", a.head).binary(">", LEAST_TERM - b.head * call("abs", root)), _BEYOND
        )
        code.comment("One step on the residual, with its term of second order.")
        start = code.let("start", root / ln2)
        w = wide.called("w").exp2(Pair(-start))
        residual = wide.called("residual").affine(b, Pair(start), wide.sum(a, -w))
        decay = code.let("decay", ln2 * w.head)
        slope = code.let("slope", b.head + decay)
        t = code.let("t", residual.whole / slope)
        step = code.let("step", t * (code.number(sp.log(2) / 2) * t * decay / slope - 1))
        found = fast_two_sum(code, start, step, "g")
        code.give(found.head, found.tail)

    summary = "The root of a + b g = 2^-g, and its tail."
    return unit.helper(
        Outline("wide_root", summary, tuple(symbols), ("rounded", "remainder")), write
    )


def _words(expr: Expr) -> str:
    return "a part of the law" if any("'" in x.name for x in expr.free_symbols) else text(expr)
