"""A law's steps without branches, for blocks of points: every side is computed, and one chosen."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import sympy as sp

from ...derivation.formulas.symbolic import Expr, text
from ...derivation.formulas.written import NO_CASE, Conditional
from ...derivation.ranges.intervals import Between
from ...derivation.steps.chain_rule import Steps
from ...derivation.steps.forms import RARE_SHARE, Bounds, Branch, Root, Varpi
from ...ir.language import Term, nan, select, within
from ...law.program import shown
from ..dialects import Dialect
from ..expressions.builder import Builder
from ..expressions.checks import all_of, bound_tests
from ..expressions.floats import PRECISIONS
from ..expressions.lanes import Lanes, NoVector
from ..expressions.smooth_lanes import SmoothLanes
from ..roots.equation import Equation
from ..roots.fixed_steps import by_halley, by_halving, reach_of
from ..roots.start import first_guess
from ..varpi.solver import Order
from .held_inputs import HeldInputs
from .pairing import partner
from .sharp_bend import BEND, root_behind
from .stepwise import Stepwise, sign_test

# A step no larger than this power of the largest float leaves room for those that follow it.
_TAME_SHARE = 1 / 8


@dataclass
class Branchless(Stepwise):
    dialect: Dialect | None = None  # of the fast path; without one, ϖ takes its general path
    checks_last: bool = False  # the caller can test that the result is positive, once for all cases
    put_off: bool = False  # and has to
    branch: int | None = None  # the common branch that roots are sought on; None for all
    _demands: dict[Expr, list[Term]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        self._held = HeldInputs(self.unit.mapping)

    def sure(self, expr: Expr) -> frozenset[Expr]:
        return frozenset(expr.free_symbols & self.steps.forms.keys())

    def closed_forms(self, code: Builder, step: Expr, symbols: list[Expr]) -> None:
        assert isinstance(code, Lanes)
        formulas = [self.formula(x) for x in symbols]
        self.prepare(code, formulas)
        tame = PRECISIONS[code.real].largest ** _TAME_SHARE
        harmless = all((span := code.span(x)) and max(map(abs, span)) < tame for x in formulas)
        local = code if harmless else self._held.view(code, step, formulas)
        super().closed_forms(local, step, symbols)
        for symbol, formula in zip(symbols, formulas, strict=True):
            code.known[symbol] = local.known[symbol]
            if span := local.span(formula):
                code.ranges[symbol] = Between(*map(sp.Rational, span))
        if step in symbols and root_behind(self.unit, code, step) and not self.unit.last_resort:
            past_the_bend = within((code.known[step], BEND, 2))
            code.known[step] = code.spoil(past_the_bend, code.known[step])

    def test(self, code: Lanes, condition: Expr) -> tuple[Term, list[Term]]:
        """Return the test, and the numbers that it compares."""
        if condition.op in ("and", "or"):
            (first, these), (second, those) = (self.test(code, part) for part in condition.args)
            return first.binary(condition.op, second), these + those
        self.resolve(code, condition.args)
        test = code.compare(condition.args[0], condition.op, condition.args[1])
        return test, list(test.args)

    def choose(self, code: Builder, choices: list[Expr], hints: list[str]) -> list[Term]:
        assert isinstance(code, Lanes)
        code.known[NO_CASE] = nan(code.real)
        test, compared = self.test(code, choices[0].args[0])
        self.resolve(code, [self.steps.folded(side) for x in choices for side in x.args[1:]])
        sides = [self.values(code, x.args[1:]) for x in choices]
        test = code.mask(code.name_for(choices[0].args[0]), test)
        return [
            code.let(
                hint or code.name_for(x),
                code.unless_nan(select(test, *pair), *compared),
                foldable=not hint,
            )
            for x, hint, pair in zip(choices, hints, sides, strict=True)
        ]

    def conditions(self, code: Builder, step: Expr, conditions: list[Expr]) -> None:
        assert isinstance(code, Lanes)
        local = self._held.view(code, step, conditions)
        self.resolve(local, conditions)
        doubtful = (x for x in conditions if not ((span := local.span(x)) and span[0] > 0))
        self._demands[step] = [sign_test(local, x) for x in doubtful]

    def bound(self, code: Builder, step: Expr, bounds: Bounds) -> None:
        assert isinstance(code, Lanes)
        value, tests = code.known[step], self._demands.pop(step, [])
        span = code.span(self.formula(step))
        if bounds != Bounds() or not (span and span[0] >= PRECISIONS[code.real].smallest):
            is_result = step.name in self.unit.mapping.program.outcomes
            if bounds == Bounds() and self.checks_last and is_result:
                self.put_off = True
            else:
                tests += bound_tests(code, value, self.folded_bounds(code, bounds))
        if tests:
            code.known[step] = code.spoil(all_of(tests), value, f"{step.name}_in_bounds")

    def varpi(self, code: Builder, step: Expr, solve: Varpi, orders: dict[Expr, Order]) -> None:
        assert isinstance(code, Lanes)
        family, solved = solve.family, [step]
        solver = self.unit.family_solver(family)
        arguments = [self.steps.folded(x) for x in solve.arguments]
        unknown = (x for x in self.wanted if x not in code.known)
        if pair := partner(self.unit.mapping, self.steps, step, unknown):
            other, arguments = pair
            orders = orders | self.orders(other)
            solved.append(other)
        self.prepare(code, arguments)
        local = code if pair else self._held.view(code, step, arguments)
        hints = {a: f"{x.name}_used" for x, a in zip(family.parameters, arguments, strict=True)}
        self.resolve(local, arguments, hints)
        terms = [local.named(x) for x in arguments]
        known = dict(zip(family.parameters, terms, strict=True))
        defining = "" if step == self.unit.mapping.unknown else shown(family.name)
        inside = replace(code, known=known, box={}, ranges={}, defining=defining)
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
        for symbol in solved:
            self._solved(code, symbol, getattr(self.steps.forms[symbol], "bounds", Bounds()))

    def _solved(self, code: Lanes, step: Expr, bounds: Bounds) -> None:
        if bounds != Bounds():
            self.bound(code, step, bounds)
        # The survey's range holds only where the step is used.
        mapping = self.unit.mapping
        if self.dialect and step in mapping.meanings and not mapping.contexts[step.name].path:
            code.ranges[step] = mapping.meanings[step]

    def root(self, code: Builder, step: Expr, root: Root) -> None:
        assert isinstance(code, Lanes)
        if self._is_rare(step):
            code.comment(
                f"The few points that need {shown(step.name)} are left to the scalar code."
            )
            # Not the constant itself, as Fortran refuses to do arithmetic on that as it compiles.
            first_input = code.known[self.unit.mapping.inputs[0]]
            unknown = code.let(f"{self.name(step)}_left_out", first_input + nan(code.real))
            code.known.update(dict.fromkeys([step, *self.members(step)], unknown))
            return
        branch = None
        if self.branch is not None and root.branches:
            branch = root.branches[min(self.branch, len(root.branches) - 1)]
            root = branch.root
            code.comment(f"Only where {_in_words(branch)}; any other point is left to other code.")
        equation = self.unit.equation(step, branch)
        may_halve = isinstance(code, SmoothLanes) and root.direction
        if not equation.guess.steps and not may_halve:
            raise NoVector
        self.prepare(code, root.parameters)
        local = self._held.view(code, step, root.parameters)

        def values(
            code: Builder, exprs: Sequence[Expr], steps: Steps = equation.steps
        ) -> list[Term]:
            return Branchless(self.unit, steps, exprs, self.dialect).values(code, exprs)

        def with_slope(code: Builder) -> list[Term]:
            exprs = [root.excess, self.unit.steps.rate(root.excess, root.trial)]
            return [root.direction * x for x in values(code, exprs, self.unit.steps)]

        # Every side is computed here, so all that stays the same is worked out before the loop.
        fixed = [x for x in equation.steps.needed(equation.exprs) if equation.is_fixed(x)]
        values(local, fixed)
        for end in (root.bounds.low, root.bounds.high):
            if end.free_symbols:
                [local.known[end]] = values(local, [end])
        guess = first_guess(local, equation, lambda x: local.held_to(x, root.box[x]))
        reach = reach_of(local, root)
        box = {**local.box, root.trial: reach.numbers}
        inside = replace(local, known=dict(local.known), box=box, ranges=dict(local.ranges))
        # Halley's steps are relative ones, which do not reach a root of 0.
        if equation.guess.steps and not (may_halve and root.bounds.signed):
            value, converged = by_halley(
                inside, equation, guess, values, reach, self.unit.last_resort
            )
        else:
            value, converged = by_halving(inside, equation, guess, values, reach, with_slope)
        value = code.spoil(converged, value, f"{equation.name}_solved")
        code.known[step] = self._if_on_branch(local, equation, branch, value) if branch else value
        self._solved(code, step, root.bounds)
        code.ranges[step] = code.ranges[root.trial] = Between(*map(sp.Rational, reach.numbers))

    def _if_on_branch(self, code: Lanes, equation: Equation, branch: Branch, value: Term) -> Term:
        """Return the root, or NaN if the conditions come out otherwise there."""
        there = replace(code, known=dict(code.known))
        there.bind(equation.root.trial, value)
        lowering = Branchless(self.unit, equation.outer, list(branch.outcomes), self.dialect)
        with there.about("found"):
            for condition, holds in branch.outcomes.items():
                [truth] = lowering.values(
                    there, [Conditional(condition, int(holds), int(not holds))]
                )
                value = there.spoil(within((truth, 1, 1)), value, f"{equation.name}_on_branch")
        return value

    def _is_rare(self, step: Expr) -> bool:
        """Return whether so few points need the root that the others should not wait for it."""
        mapping = self.unit.mapping
        if self.unit.last_resort or mapping.program.is_inner(step.name):
            return False
        return mapping.share_using(step.name) < RARE_SHARE


def _in_words(branch: Branch) -> str:
    return " and ".join(
        text(x) if holds else f"not {text(x)}" for x, holds in branch.outcomes.items()
    )
