"""The first stage: the fast method's guess and series, with tails, and a test of the rounding.

It solves s a + g = s 2^-g, where z = g ln(2). With U = 2^-53 and w = 2^-g, the error budget is:

    w                    EXP2_ERROR, relative
    s, a                 kept by each `Pair` as it is built
    the residual, /(s w) those three, and _RESIDUAL_ROUNDINGS U times the size of the tails
    z                    that; _STEP_ROUNDINGS U t for the step; and what the series leaves out
    the result           |m| times z's relative error, and the pairs' own in C g^m

The code tests that |t| is within the bound that this assumes, so nothing rests on the guess.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import sympy as sp

from ...derivation.formulas.symbolic import Box, Expr, signed_terms, substitute
from ...derivation.formulas.written import Raised
from ...derivation.ranges.intervals import centre, float_range
from ...derivation.steps.forms import Explicit, Implicit, Varpi
from ...derivation.varpi.schemes import Q, correction_series
from ...ir.analysis import simplify
from ...ir.language import Return, Term, Vector, call, const, convert, horner, select, within
from ..dialects import Dialect
from ..expressions.base_two import square_root
from ..expressions.builder import Builder
from ..expressions.checks import box_gate
from ..expressions.lanes import NoVector
from ..options import DOUBLE
from ..pairs.pair import (
    ZERO,
    Pair,
    Pairs,
    exact_number,
    head_of,
    if_rearranged,
    power_of_two,
    two_sum,
    uses_bits,
)
from ..unit import KernelContext
from ..varpi import fast_path
from ..varpi.fast_plan import make_plan
from ..varpi.fast_region import Region, fast_region

Tests = list[tuple[Term, float, float]]  # that a result must pass, for `within`

U = 2.0**-53
_HALF = 2.0**-26  # the relative size of what a 26-bit head leaves
# Eight roundings on a tail of this size, and 2^-75 for the terms beyond the seventh.
EXP2_TAIL, EXP2_ERROR = 2.0**-15.7, 2.0**-65.4
_EXP2_TERMS = 7
_LN2_HEAD = sp.Rational(355, 512)  # of 9 bits, so that the entry times 1 + it * rest is exact
_GRID = 2.0**-17  # of the guess: it then has 24 bits, and its rest 10
_RESIDUAL_ROUNDINGS = 8  # 2 in w - a, 1 in its split, 4 in the product, 1 in the difference
_STEP_ROUNDINGS = 20  # 2 in the residual, 11 in the slope and its inverse, 4 in the series; 3 spare
_MOST_ROUGHNESS = 2  # a/w; it is above 1 only where c1 < 0
_GUESS_SLACK = 1.5
_TRUNCATION = 2.0**-70  # relative to z
_MOST_CANCELLING, _TAME = 16, 1e100
_CLEARANCE = 1e-9  # of a transition's end that has to be worked out


def exp2_of_short(code: Builder, x: Term, by_bits: bool) -> Pair:
    """Compute 2^x as a pair, for an x that is a multiple of _GRID."""
    rest, scale, entry = power_of_two(code, x, by_bits)
    code.cut()
    head = head_of(code, entry.head, by_bits)
    linear = code.let("linear", 1 + code.number(_LN2_HEAD) * rest, "exact")
    terms = [sp.log(2) ** k / sp.factorial(k) for k in range(1, _EXP2_TERMS + 1)]
    curve = code.let(
        "curve", rest * horner(rest, map(code.number, [terms[0] - _LN2_HEAD, *terms[1:]]))
    )
    tail = (entry.head - head + entry.tail) * linear + (entry.head * curve)
    parts = code.let("w", scale * (head * linear), "exact"), code.let("w_tail", scale * tail)
    return Pair(*parts, size=EXP2_TAIL, error=EXP2_ERROR)


@dataclass
class _ShortPairs(Pairs):
    """Arithmetic on pairs of doubles to about 2^-74, for formulas that neither cancel nor overflow in the ranges."""

    by_bits: bool = False
    box: Box = field(default_factory=dict)

    def inlined(self, expr: Expr) -> Expr:
        """Write an expression in the inputs alone."""
        forms = self.unit.steps.forms
        while steps := expr.free_symbols & forms.keys():
            if not all(isinstance(form := forms[x], Explicit) and not form.bounds for x in steps):
                raise NoVector
            expr = substitute(expr, {x: getattr(forms[x], "formula", x) for x in steps})
        return expr

    def span(self, expr: Expr) -> tuple[float, float]:
        found = float_range(self.inlined(expr), self.box, {})
        if not found or max(map(abs, found)) > _TAME:
            raise NoVector
        return found

    def value(self, expr: Expr) -> Pair:
        self.span(expr)
        return super().value(expr)

    def other(self, expr: Expr) -> Pair:
        if expr in self.unit.steps.forms:
            return self.value(self.inlined(expr))
        if not (expr.is_Pow or isinstance(expr, Raised)) or not (2 * expr.args[1]).is_Integer:
            raise NoVector
        base, exponent = expr.args
        if exponent < 0:
            return self.quotient(self.number(sp.S.One), Raised(base, -exponent))
        root = self._square_root(base)
        return self.product(root, self.value(Raised(base, exponent // 1))) if exponent > 1 else root

    def _square_root(self, expr: Expr) -> Pair:
        if self.span(expr)[0] < 1 / _TAME:
            raise NoVector
        code, x = self.code, self.value(expr)
        root = code.let("root", code.function("sqrt", code.let("square", x.whole)))
        head = head_of(code, root, self.by_bits)
        tail = code.let("root_tail", (x.head - head * head + x.tail) / (root + head))
        return Pair(head, tail, True, 1.01 * _HALF, x.error + 4 * U * (x.size + 2 * _HALF))

    def number(self, value: Expr) -> Pair:
        head = head_of(self.code, exact_number(value).head, self.by_bits)
        tail = exact_number(value - sp.Rational(head.value)).head
        return Pair(head, tail, True, _HALF, U * _HALF)

    def named(self, hint: str, x: Pair) -> Pair:
        return replace(
            x, head=self.code.let(hint, x.head), tail=self.code.let(f"{hint}_tail", x.tail)
        )

    def short(self, x: Pair, hint: str = "part") -> Pair:
        if x.short:
            return x
        whole = self.code.let(hint, x.head)
        head = head_of(self.code, whole, self.by_bits)
        tail = self.code.let(f"{whole.stem}_tail", whole - head + x.tail)
        return Pair(head, tail, True, x.size + _HALF, x.error + U * (x.size + _HALF))

    def total(self, terms: list[Pair], expr: Expr) -> Pair:
        spans = [self.span(-x if minus else x) for minus, x in signed_terms(expr)]
        (low, high), sizes = self.span(expr), sum(max(map(abs, span)) for span in spans)
        alike = all(x >= 0 for x, _ in spans) or all(x <= 0 for _, x in spans)
        if not alike and max(low, -high) * _MOST_CANCELLING < sizes:
            raise NoVector
        found, *others = terms
        for term in others:
            heads = two_sum(self.code, found.head, term.head, "total")
            size = max(found.size, term.size) + U
            tail = self.code.let("total_tail", heads.tail + found.tail + term.tail)
            found = Pair(heads.head, tail, False, size, max(found.error, term.error) + 2 * U * size)
        growth = 1 if alike else _MOST_CANCELLING
        return replace(found, size=growth * found.size, error=growth * found.error)

    def product(self, x: Pair, y: Pair) -> Pair:
        x, y = self.short(x), self.short(y)
        size = x.size + y.size + x.size * y.size
        tail = x.head * y.tail + x.tail * y.whole
        return Pair(x.head * y.head, tail, False, size, x.error + y.error + 4 * U * size)

    def quotient(self, x: Pair, divisor: Expr) -> Pair:
        self.span(1 / divisor)
        return self.divided(x, self.value(divisor))

    def divided(self, x: Pair, y: Pair) -> Pair:
        code, y = self.code, self.short(y, "divisor")
        inverse = code.let("inverse", 1 / y.whole)
        code.cut()
        whole = (
            const(float(x.head.value) + float(x.tail.value), code.real)
            if x.head.op == x.tail.op == "const"
            else x.whole
        )
        head = head_of(code, code.let("ratio", whole * inverse), self.by_bits)
        tail = code.let("ratio_tail", (x.head - head * y.head + x.tail - head * y.tail) * inverse)
        error = x.error + y.error + 4 * U * (x.size + y.size + 2 * _HALF)
        return Pair(head, tail, True, 1.01 * _HALF, error)


@dataclass(frozen=True)
class _Root:
    """A root, as the guess g less a step."""

    g: Term
    step: Term
    t: Term  # about the step in z
    most: float  # that |t| may be
    least_z: float
    error: Callable[[float], float]  # of z, for a given |t|


@dataclass(frozen=True)
class FirstStage:
    unit: KernelContext
    dialect: Dialect

    def vector(self, outer: Builder) -> Vector:
        mapping, solve = self.unit.mapping, self.unit.mapping.last
        assert isinstance(solve, Varpi)
        region, form = fast_region(solve.family, "fast"), solve.family.form
        if not region or solve.bounds.low != 0 or solve.bounds.high != sp.oo:
            raise NoVector
        code, box = outer.child(), mapping.box
        code.guarded, gate = False, box_gate(code, box)
        code.square_root = square_root if self.dialect.own_square_root else None
        inputs = {x: Pair(term) for x, term in self.unit.inputs.items()}
        pairs = _ShortPairs(self.unit, code, inputs, uses_bits(self.dialect), box)
        arguments = dict(zip(solve.family.parameters, solve.arguments, strict=True))

        code.comment(
            "Solve s a + g = s 2^-g. A number is a head of 26 bits and a tail, so that products of heads are exact."
        )
        tests, parts = self._turbulent(pairs), {"s": form.s / sp.log(2), "a": form.roughness}
        s, a = (pairs.named(x, pairs.value(substitute(parts[x], arguments))) for x in parts)
        s = pairs.short(s)
        if region.limits or solve.arguments != solve.family.parameters or mapping.law.constants:
            s, a = self._held(pairs, region, s, a, tests)
        root = self._root(pairs, region, s, a)
        tests.append((call("abs", root.t), 0, root.most))
        code.cut()

        code.comment("The result is certain if both ends of its error bound round alike.")
        value = self._result(pairs, form, root, root.most)
        # The bound is convex in |t|, so it lies below its chord.
        ends = self._result(replace(pairs, code=code.child()), form, root, 0), value
        least, most = (x.error + 2 * U * x.size for x in ends)  # with the test's own rounding
        start, slope = (float(f"{1.06 * x:.1e}") for x in (least, (most - least) / root.most))
        note = f"from 2^{math.log2(least):.1f} to 2^{math.log2(most):.1f}"
        doubt = code.let("doubt", (start + slope * call("abs", root.t)) * value.head, note)
        result = code.let("result", value.head + (value.tail + doubt))
        gap = code.let("gap", result - (value.head + (value.tail - doubt)))
        accept = within((gap, 0, 0), (if_rearranged(code, root.g), 0, 0), *tests)
        body = simplify([*code.body, Return((result,))], kept=[accept])
        outer.taken |= code.taken
        return Vector((), gate, tuple(map(code.number, centre(box).values())), body, accept)

    def _result(self, pairs: _ShortPairs, form: Implicit, root: _Root, t: float) -> Pair:
        """Compute the result as a pair, with the bounds that hold for this |t|."""
        m, g, step = int(1 / form.power), root.g, root.step
        size = 1.01 * t / root.least_z
        value = Pair(g, -step, True, size, root.error(t) / root.least_z)
        if abs(m) == 2:
            value = replace(pairs.product(value, value), tail=-step * (g + g - step))
        factor = pairs.number((form.c1 * sp.log(2)) ** m)
        return pairs.named("value", (pairs.product if m > 0 else pairs.divided)(factor, value))

    def _turbulent(self, pairs: _ShortPairs) -> Tests:
        """Return the tests that the flow is turbulent, unless the box says so already."""
        mapping, code = self.unit.mapping, pairs.code
        transition = mapping.program.transitions.get(mapping.law.unknown)
        if not transition:
            return []
        by, end = (mapping.symbol(name) for name in (transition.regimes.by, transition.end))
        if by in mapping.inputs and end in self.unit.steps.numbers:
            return []
        flow, least = (pairs.value(x).whole for x in (by, end))
        lead = code.let("lead", flow - least - _CLEARANCE * call("abs", least))
        return [(lead, DOUBLE.smallest, DOUBLE.largest)]

    def _held(
        self, pairs: _ShortPairs, region: Region, s: Pair, a: Pair, tests: Tests
    ) -> tuple[Pair, Pair]:
        """Return s and a, with safe values where they leave the region in which the error bounds hold."""
        code, (sizes, roughnesses) = pairs.code, region.spans
        low, high = (size / math.log(2) for size in sizes)
        spans = ((1 - _CLEARANCE) * low, (1 + _CLEARANCE) * high), roughnesses
        own = [
            (code.let(f"{hint}_whole", x.whole), low, high)
            for hint, x, (low, high) in zip("sa", (s, a), spans, strict=True)
            if x.head.op != "const"
        ]
        tests += own

        def held(hint: str, x: Pair, low: float) -> Pair:
            if x.head.op == "const":
                return x
            harmless = head_of(code, const(low, code.real), True)
            head, tail = select(inside, x.head, harmless), select(inside, x.tail, ZERO)
            return pairs.named(f"{hint}_held", replace(x, head=head, tail=tail))

        inside = code.mask("reached", within(*own)) if own else ZERO
        return held("s", s, spans[0][0]), held("a", a, spans[1][0])

    def _root(self, pairs: _ShortPairs, region: Region, s: Pair, a: Pair) -> _Root:
        code, plan = pairs.code, make_plan(region, self.dialect, replace(DOUBLE, digits=100), 2)
        size = code.let("size", s.whole)
        x1 = code.let("x1", size * a.whole)
        code.cut()
        guess = fast_path.first_guess(code, size, x1, self.dialect, plan)
        code.cut()
        code.comment("Its exponential: an exact product of short numbers, and a small tail.")
        rounder = 1.5 * 2**52 * _GRID
        g = code.let(
            "g", convert("cast", guess, code.real) + rounder - rounder, "a multiple of 2^-17"
        )
        w = exp2_of_short(code, code.let("minus_g", -g, foldable=True), pairs.by_bits)
        code.cut()

        code.comment("The residual, g - s (w - a), and the series for the step.")
        heads = two_sum(code, w.head, -a.head, "excess")
        excess = pairs.short(Pair(heads.head, heads.tail + (w.tail - a.tail)), "excess")
        part = pairs.product(s, excess)
        q = code.let("q", 1 / (x1 + code.number(1 / sp.log(2)) + g))
        t = code.let("t", (g - part.head - part.tail) * q)
        code.cut()
        most = float(f"{_GUESS_SLACK * (plan.error + _GRID):.1e}")
        least_z = region.least_z - 2 * most
        order = next(n for n in range(2, 12) if truncation(n, region, most) < _TRUNCATION * least_z)
        series = fast_path.scaled_series(order, sp.log(2))
        step = code.let("step", fast_path.series(code, t, q, series, Q))

        tails = w.size + _MOST_ROUGHNESS * a.size + s.size + 3 * _HALF
        residual = w.error + _MOST_ROUGHNESS * a.error + s.error + _RESIDUAL_ROUNDINGS * U * tails

        def error(t: float) -> float:
            return 1.01 * (residual + _STEP_ROUNDINGS * U * t) + truncation(order, region, t)

        return _Root(g, step, t, most, least_z, error)


def truncation(order: int, region: Region, most: float) -> float:
    """Return a bound on a series' error: twice its first term that is left out, as the terms fall very fast."""
    coefficient = correction_series(order + 1, Q)[-1]
    return 2 * float(coefficient.subs(Q, 1 / (1 + 0.99 * region.least_u))) * most ** (order + 1)
