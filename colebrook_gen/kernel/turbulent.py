"""The law's own equation: its value and derivatives, by the fast path or the general one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import sympy as sp

from ..derivation.derivatives import VALUE, derivative
from ..derivation.flow import Order
from ..derivation.forms import Explicit, Implicit
from ..derivation.intervals import Box, bounds
from ..derivation.mapping import Mapping
from ..derivation.symbolic import Expr
from ..ir.language import Kind, Term, call, within
from . import solvers
from .builder import Builder, finite, rounded
from .options import SINGLE, Options
from .plan import Dialect, Plan, make_plan
from .region import Region, fast_region

# The part of the exponent range that a common denominator may take; the numerators need the rest.
_SHARED_DECADES = 0.72


@dataclass(frozen=True)
class Turbulent:
    mapping: Mapping
    options: Options

    @property
    def real(self) -> Kind:
        return Kind.F32 if self.options.precision == SINGLE else Kind.F64

    @cached_property
    def region(self) -> Region | None:
        return fast_region(self.mapping, self.options.method)

    def plan(self, dialect: Dialect) -> Plan:
        assert self.region and isinstance(self.mapping.form, Implicit)
        power = max(map(abs, bounds(1 / self.mapping.form.power, self.mapping.box)))
        return make_plan(self.region, dialect, self.options.precision, power)

    def label(self, order: Order, quantity: str = "") -> str:
        """The name of the result or of a derivative of it, such as df_dRe."""
        quantity = quantity or self.mapping.law.unknown
        return f"d{quantity}_" + "_".join(f"d{x}" for x in order) if order else quantity

    def validate(self, code: Builder, either_sign: Expr = None) -> None:
        for symbol, item in zip(self.mapping.inputs, self.mapping.law.inputs, strict=True):
            value = code.known[symbol]
            code.require(within(finite(value, signed=True)), f"{item.name} must be finite")
            if not item.signed and symbol != either_sign:
                code.require(value.binary(">=", 0), f"{item.name} must not be negative")

    def box_gate(self, code: Builder, box: Box) -> Term:
        """Whether the inputs are in the box, as a test on numbers that are not negative."""
        tests = []
        for symbol, (low, high) in box.items():
            value = code.known[symbol]
            if low < 0:
                value, low, high = (
                    (-value, -high, -low)
                    if high < 0
                    else (value - code.number(low), Fraction(0), high - low)
                )
            tests.append((value, rounded(low, self.real), rounded(high, self.real)))
        return within(*tests)

    def limit_gate(self, code: Builder) -> Term:
        """Whether a point of the box is within the reach of the fast path."""
        assert self.region
        tests = [
            (code.define("reach", expr), rounded(low, self.real), rounded(high, self.real))
            for expr, low, high in self.region.limits
        ]
        return within(*tests)

    def fast(self, code: Builder, orders: Sequence[Order], dialect: Dialect) -> list[Term]:
        form = self.mapping.form
        assert isinstance(form, Implicit)
        if self.options.method == "clamond":
            meanings = solvers.clamond(code, form, self.options.iterations, self.options.order)
        else:
            meanings = solvers.fast(code, form, dialect, self.plan(dialect), self.mapping.sign)
        exprs = [derivative(form, order).xreplace(meanings) for order in orders]
        if any(orders):
            code.cut()
            code.comment("The derivatives follow from the implicit equation.")
            exprs = self._share_division(code, exprs)
        return self._define(code, orders, exprs)

    def scalar(self, code: Builder, orders: Sequence[Order], dialect: Dialect | None) -> None:
        """A whole function body."""
        if self.region and dialect:
            with code.branch(self.box_gate(code, self.mapping.box), guarded=False) as inside:
                if self.region.limits:
                    with inside.branch(self.limit_gate(inside)) as reached:
                        reached.give(*self.fast(reached, orders, dialect))
                else:
                    inside.give(*self.fast(inside, orders, dialect))
        self.validate(code)
        form = self.mapping.form
        if isinstance(form, Explicit):
            for condition in form.conditions:
                if not condition.is_positive:
                    # The sign alone is tested, so the constant factor need not be applied.
                    factor, rest = condition.as_independent(*self.mapping.inputs, as_Add=False)
                    test = code.define("term", rest).binary(">" if factor > 0 else "<", 0)
                    code.require(test, solvers.NO_ROOT)
            results = self._define(code, orders, [derivative(form, order) for order in orders])
            code.require(within(finite(results[0])), solvers.NO_ROOT)
        else:
            solvers.general(code, form, self.mapping.sign)
            results = self._define(code, orders, [derivative(form, order) for order in orders])
        code.give(*results)

    def _define(self, code: Builder, orders: Sequence[Order], exprs: list[Expr]) -> list[Term]:
        return [
            code.define("by_" + "_".join(map(str, order)) if order else "result", expr)
            for order, expr in zip(orders, exprs, strict=True)
        ]

    def _share_division(self, code: Builder, exprs: list[Expr]) -> list[Expr]:
        """Divide once for all the derivatives, unless the common denominator could overflow."""
        assert self.region
        terms = [sp.Add.make_args(expr) for expr in exprs]
        divisors: dict[Expr, int] = {}
        for factor in (f for parts in terms for term in parts for f in sp.Mul.make_args(term)):
            base, exponent = factor.as_base_exp()
            if exponent.is_Integer and exponent < 0 and not base.is_number:
                divisors[base] = max(divisors.get(base, 0), -int(exponent))
        spans = {
            solvers.SCALED_ROOT: (self.region.least_z, 2 * self.region.most_z),
            solvers.SCALED_SLOPE: (1.0, 2 + 2 * self.region.most_u),
        }
        decades = 0.0
        for base, count in divisors.items():
            low, high = spans.get(base) or bounds(base, self.mapping.box)
            decades += count * math.log10(max(high, 1 / low)) if low > 0 else math.inf
        shared = sp.Dummy("divided")
        if decades > _SHARED_DECADES * math.log10(self.options.precision.largest):
            code.bind(shared, code.let("damping", 1 / code.known[solvers.SCALED_SLOPE]))
            return [expr.xreplace({solvers.SCALED_SLOPE: 1 / shared}) for expr in exprs]
        common = sp.Mul(*(base**count for base, count in divisors.items()))
        code.bind(shared, code.define("divided", VALUE / common))
        return [
            expr if expr == VALUE else sp.Add(*(term * common / VALUE * shared for term in parts))
            for expr, parts in zip(exprs, terms, strict=True)
        ]


def magnitude(code: Builder, value: Term) -> Term:
    return code.let("speed", call("abs", value))
