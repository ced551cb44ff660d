"""A law's steps without branches, for blocks of points: every side is computed, and one chosen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

import sympy as sp

from ...derivation.formulas.symbolic import Expr
from ...derivation.formulas.written import NO_CASE, If, as_written
from ...derivation.ranges.intervals import Between
from ...derivation.ranges.survey import hull
from ...derivation.steps.forms import Bounds, Jet, Root, Varpi
from ...ir.language import Term, nan, select
from ..dialects import Dialect
from ..expressions.builder import Builder
from ..expressions.checks import all_of, bound_tests
from ..expressions.floats import PRECISIONS
from ..expressions.lanes import Lanes, NoVector, Range
from ..expressions.smooth_lanes import SmoothLanes
from ..varpi.solver import Order
from .stepwise import CHOSEN, Stepwise, sign_test

# A step no larger than this power of the largest float leaves room for those that follow it.
_TAME_SHARE = 1 / 8


@dataclass
class Branchless(Stepwise):
    dialect: Dialect | None = None  # of the fast path; without one, ϖ takes its general path
    checks_last: bool = False  # the caller can test that the result is positive, once for all cases
    put_off: bool = False  # and has to
    _views: dict[tuple[tuple[Expr, Range], ...], Lanes] = field(default_factory=dict)
    _demands: dict[Expr, list[Term]] = field(default_factory=dict)

    def sure(self, expr: Expr) -> frozenset[Expr]:
        return frozenset(expr.free_symbols & self.steps.forms.keys())

    def closed_forms(self, code: Builder, step: Expr, symbols: list[Expr]) -> None:
        assert isinstance(code, Lanes)
        formulas = [self.formula(x) for x in symbols]
        self.prepare(code, formulas)
        tame = PRECISIONS[code.real].largest ** _TAME_SHARE
        harmless = all((span := code.span(x)) and max(map(abs, span)) < tame for x in formulas)
        local = code if harmless else self._in_context(code, step, formulas)
        super().closed_forms(local, step, symbols)
        for symbol, formula in zip(symbols, formulas, strict=True):
            code.known[symbol] = local.known[symbol]
            if span := local.span(formula):
                code.ranges[symbol] = Between(*map(sp.Rational, span))

    def _in_context(self, code: Lanes, step: Expr, exprs: Sequence[Expr]) -> Lanes:
        """A view in which what the step's conditions test is held to the step's own side of them."""
        context, cuts = self.unit.mapping.contexts.get(step.name), {}
        used = set().union(*(expr.free_symbols for expr in exprs))
        for name in context.limits if context else ():
            symbol = self.unit.mapping.symbol(name)
            whole = (
                code.box.get(symbol) or (span := code.span(symbol)) and tuple(map(Fraction, span))
            )
            if context and symbol in used and whole and context.narrowed(name, *whole) != whole:
                cuts[symbol] = whole, context.narrowed(name, *whole)
        if not cuts:
            return code
        key = tuple((symbol, part) for symbol, (_, part) in cuts.items())
        if key not in self._views:
            known = {
                x: code.clamped(
                    code.known[x],
                    *(end if end != old else None for end, old in zip(part, whole, strict=True)),
                )
                for x, (whole, part) in cuts.items()
            }
            self._views[key] = replace(code, known=known, box=code.box | dict(key))
        view = self._views[key]
        view.known = {x: term for x, term in code.known.items() if x.is_Symbol} | view.known
        return view

    def _test(self, code: Lanes, condition: Expr) -> tuple[Term, list[Term]]:
        """The test, and the numbers that it compares."""
        if condition.op in ("and", "or"):
            (first, these), (second, those) = (self._test(code, part) for part in condition.args)
            return first.binary(condition.op, second), these + those
        self.resolve(code, condition.args)
        test = code.compare(condition.args[0], condition.op, condition.args[1])
        return test, list(test.args)

    def choose(self, code: Builder, choices: list[Expr], hints: list[str]) -> list[Term]:
        assert isinstance(code, Lanes)
        code.known[NO_CASE] = nan(code.real)
        test, compared = self._test(code, choices[0].args[0])
        self.resolve(code, [self.steps.folded(side) for x in choices for side in x.args[1:]])
        sides = [self.values(code, x.args[1:]) for x in choices]
        test = code.mask(_words(choices[0].args[0]), test)
        return [
            code.let(hint, code.unless_nan(select(test, *pair), *compared), foldable=hint == CHOSEN)
            for hint, pair in zip(hints, sides, strict=True)
        ]

    def conditions(self, code: Builder, step: Expr, conditions: list[Expr]) -> None:
        assert isinstance(code, Lanes)
        local = self._in_context(code, step, conditions)
        self.resolve(local, conditions)
        doubtful = (x for x in conditions if not ((span := local.span(x)) and span[0] > 0))
        self._demands[step] = [sign_test(local, x) for x in doubtful]

    def bound(self, code: Builder, step: Expr, bounds: Bounds) -> None:
        assert isinstance(code, Lanes)
        value, tests = code.known[step], self._demands.pop(step, [])
        span = code.span(self.formula(step))
        if bounds != Bounds() or not (span and span[0] >= PRECISIONS[code.real].smallest):
            if (
                bounds == Bounds()
                and self.checks_last
                and step.name in self.unit.mapping.program.outcomes
            ):
                self.put_off = True
            else:
                tests += bound_tests(code, value, self.folded_bounds(code, bounds))
        if tests:
            code.known[step] = code.spoil(all_of(tests), value, step.name)

    def _partner(
        self, code: Lanes, step: Expr, solve: Varpi
    ) -> tuple[Expr, Varpi, list[Expr]] | None:
        """Another step of the family that is never needed at the same point: one solve serves both."""
        mapping = self.unit.mapping
        for other in (x for x in self.wanted if x != step and x not in code.known):
            form = self.steps.forms[other]
            if not isinstance(form, Varpi) or form.family is not solve.family:
                continue
            if parting := mapping.contexts[step.name].parting(mapping.contexts[other.name]):
                test = as_written(
                    parting[0], {name: mapping.symbol(name) for name in parting[0].names}
                )
                then, otherwise = (solve, form) if parting[1] else (form, solve)
                pairs = zip(then.arguments, otherwise.arguments, strict=True)
                merged = [self.steps.folded(If(test, *pair)) for pair in pairs]
                sources = (self.steps.sources[x] for expr in merged for x in expr.free_symbols)
                if not any(step in found or other in found for found in sources):
                    return other, form, merged
        return None

    def varpi(self, code: Builder, step: Expr, solve: Varpi, orders: dict[Expr, Order]) -> None:
        assert isinstance(code, Lanes)
        family, solves = solve.family, {step: solve}
        solver, arguments = (
            self.unit.family_solver(family),
            [self.steps.folded(x) for x in solve.arguments],
        )
        if partner := self._partner(code, step, solve):
            other, solves[other], arguments = partner
            jets = ((x, self.steps.forms[x]) for x in self.members(other))
            orders = {
                **orders,
                other: (),
                **{x: jet.order for x, jet in jets if isinstance(jet, Jet)},
            }
        self.prepare(code, arguments)
        local = code if partner else self._in_context(code, step, arguments)
        terms = [
            local.mutable(f"{x.name}_used", term)
            if term.stem.startswith(CHOSEN)
            else local.let(f"{x.name}_used", term)
            for x, term in zip(family.parameters, self.values(local, arguments), strict=True)
        ]
        inside = replace(
            code,
            known=dict(zip(family.parameters, terms, strict=True)),
            box={},
            ranges={},
            defining="" if step == self.unit.mapping.unknown else family.name.replace("'", ""),
        )
        distinct = list(dict.fromkeys(orders.values()))
        reaches = solver.is_short if self.dialect and self.dialect.plain else solver.region
        if self.dialect and reaches and (solver.smooth or not any(distinct)):
            spans = dict(zip(family.parameters, map(local.span, arguments), strict=True))
            results = solver.gated(inside, distinct, self.dialect, spans)
        else:
            results = solver.anywhere(inside, distinct)
        found = dict(zip(distinct, results, strict=True))
        code.known.update({symbol: found[order] for symbol, order in orders.items()})
        code.cut()
        for symbol, own in solves.items():
            self._solved(code, symbol, own.bounds)

    def _solved(self, code: Lanes, step: Expr, bounds: Bounds) -> None:
        if bounds != Bounds():
            self.bound(code, step, bounds)
        # The survey's range holds only where the step is used.
        if self.dialect and not self.unit.mapping.contexts[step.name].path:
            code.ranges[step] = self.unit.mapping.meanings[step]

    def root(self, code: Builder, step: Expr, root: Root) -> None:
        assert isinstance(code, Lanes)
        solver = self.unit.root_solver(root, step)
        halves = not solver.guess.steps
        if halves and not (isinstance(code, SmoothLanes) and root.direction):
            raise NoVector
        self.prepare(code, [self.steps.folded(x) for x in root.parameters])
        code.known.update(
            {
                x: code.number(self.steps.numbers[x])
                for x in root.parameters
                if x in self.steps.numbers
            }
        )
        local = self._in_context(code, step, root.parameters)
        inner = Branchless(
            self.unit, type(self.steps).of((*root.parameters, *solver.coefficients, step)), ()
        )

        def clamp(x: Expr) -> Term:
            span, (low, high) = local.span(x), root.box[x]
            sound = span and not local.may_be_nan(local.known[x])
            ends = (
                None if sound and span and float(low) <= span[0] else low,
                None if sound and span and span[1] <= float(high) else high,
            )
            return local.clamped(local.known[x], *ends)

        inner.resolve(local, [*solver.coefficients.values(), root.bounds.low])
        known = {k: local.define(k.name, expr) for k, expr in solver.coefficients.items()}
        spans = {k: span for k, expr in solver.coefficients.items() if (span := local.span(expr))}
        box = {k: (Fraction(low), Fraction(high)) for k, (low, high) in spans.items()}
        box[step] = reach = hull(root.samples[step], margin=1)
        start = solver.start(local, clamp)
        inside = replace(code, known=known, box=box, ranges={})

        def keep(block: Builder, x: Term) -> Term:
            assert isinstance(block, Lanes)
            return block.clamped(x, *reach)

        if halves:
            value, converged = solver.halved(inside, start, inner.values, reach)
        else:
            value, converged = solver.fixed_steps(inside, start, inner.values, keep)
        code.known[step] = code.spoil(converged, value, "solved")
        self._solved(code, step, root.bounds)
        code.ranges[step] = Between(*map(sp.Rational, reach))


def _words(condition: Expr) -> str:
    """A name for it, such as below_2000."""
    left, right = condition.args
    if condition.op in ("and", "or") or not (left.is_Symbol and right.is_Integer and right >= 0):
        return "holds"
    return f"{left.name}_{'below' if '<' in condition.op else 'above'}_{right}"
