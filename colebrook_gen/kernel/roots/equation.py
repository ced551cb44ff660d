"""A general root's equation, as its solvers see it."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from ...derivation.formulas.symbolic import Expr, to_node
from ...derivation.formulas.written import NO_CASE, Condition, Conditional, Extreme, Magnitude
from ...derivation.ranges.survey import hull
from ...derivation.steps.chain_rule import Steps
from ...derivation.steps.forms import Explicit, Root
from ...derivation.steps.slopes import Slopes
from ...ir.language import Term, const, either_precision
from ..expressions.builder import Builder
from ..options import DOUBLE, SINGLE, Precision
from .guess import Guess, fit_guess

Values = Callable[[Builder, Sequence[Expr]], list[Term]]  # works out the steps that these need

# In multiply-adds.
_HALLEY_COST, _FUNCTION_COST, _SOLVE_COST = 20, 25, 150


@dataclass(frozen=True)
class Equation:
    root: Root
    name: str  # of its unknown
    outer: Steps
    precision: Precision
    brief: bool = False  # the code is for review, so its guess has few terms
    generic: bool = False  # the same code serves floats of either precision
    partial: bool = False  # the ranges reach past where the law has a root

    @cached_property
    def steps(self) -> Slopes:
        return Slopes.of_root(self.outer, self.root, self.root.direction or 1)

    @cached_property
    def exprs(self) -> tuple[Expr, Expr, Expr]:
        """Return the excess; and its slope and its curve, by the logarithm of the trial value."""
        excess, trial = self.root.excess, self.root.trial
        slope = self.steps.rate(excess, trial)
        return excess, slope, sp.S.Zero if self.root.is_narrow else self.steps.total(slope, trial)

    @cached_property
    def arguments(self) -> list[Expr]:
        """Return what the equation needs that is the same at every trial."""
        return self.steps.parameters([*self.exprs, *self.fences], self.root.trial)

    def term_size(self, opened: bool) -> Expr:
        """Return the size of the excess's terms that are the same at every trial, which sets its rounding.

        If `opened`, a parameter that is a difference counts with the terms that cancel in it.
        """
        steps, fixed = self.outer, set(self.root.parameters)

        def size(expr: Expr) -> Expr:
            if expr.free_symbols <= fixed or opened and not self.steps.moves(expr):
                return steps.term_size(expr, opened)
            if isinstance(expr, Conditional) and expr.args[2] in (1, -1, NO_CASE):
                return size(expr.args[1])  # the other side is where `requires` fails
            return sp.Add(*map(size, expr.args)) if expr.is_Add else sp.S.Zero

        return size(steps.parts(self.root.excess)[0])

    @property
    def needs_closing(self) -> bool:
        """Return whether the search must examine a bracket that has shut without a short step.

        That is so where the root may lie at a kink, at 0, or at an end of its interval.
        """
        bounds = self.root.bounds
        has_end = (bounds.low != 0 or bounds.high != sp.oo) and not self.root.is_narrow
        return self.has_kinks or bounds.signed or bounds.has_zero or self.partial and has_end

    @cached_property
    def typical_size(self) -> float:
        """Return a round number beyond the largest root of the ranges."""
        least, most = hull(self.root.samples.roots)
        return float(max(-least, most) or 1)

    def given(self, symbols: Collection[Expr]) -> Steps:
        """Return the search's steps, for a function that takes these symbols as its arguments."""
        self.arguments  # noqa: B018  (it adds the steps that the slopes and the fences need)
        return self.steps.given(symbols)

    def is_fixed(self, step: Expr) -> bool:
        """Return whether a step changes neither with this trial value, nor with that of an equation inside."""
        forms = (self.steps.forms[x] for x in self.steps.needed(self.exprs))
        inner = (form.trial for form in forms if isinstance(form, Root))
        return self.steps.behind(step).isdisjoint([self.root.trial, *inner])

    @cached_property
    def _formulas(self) -> list[Expr]:
        """Return the formulas of the steps that change from trial to trial, without their derivatives."""
        steps = self.steps
        moving = [x for x in steps.needed(self.exprs) if steps.moves(x) and steps.owners[x] == x]
        return [getattr(steps.forms[x], "formula", None) for x in moving]

    @cached_property
    def has_kinks(self) -> bool:
        """Return whether the equation has a kink or a jump in its trial value.

        The size of a power of the trial value has none, as it is a power too.
        """
        parts = {x for formula in self._formulas if formula for x in sp.preorder_traversal(formula)}
        return any(
            isinstance(x, Condition | Extreme | Magnitude) and self.steps.exponent(x) is None
            for x in parts
        )

    @cached_property
    def fences(self) -> list[Expr]:
        """Return expressions that are positive on the root's side of each pole: the divisors, with their signs.

        Beyond a pole, the sign of the excess would lead the search the wrong way.
        """
        outer = self.outer
        sure = outer.in_order(outer.sure(self.root.excess, {}))
        formulas = (form.formula for x in sure if isinstance(form := outer.forms[x], Explicit))
        found = []
        for divisor in dict.fromkeys(x for formula in formulas for x in _divisors(formula)):
            may_cross = not divisor.is_nonnegative and self.steps.exponent(divisor) is None
            if may_cross and (sign := self.root.samples.sign(divisor)):
                found.append(sign * self.steps.operand(outer.folded(divisor)))
        return found

    @cached_property
    def guess(self) -> Guess:
        nodes = {x for formula in self._formulas if formula for x in to_node(formula).walk()}
        functions = sum(node.op in ("ln", "exp", "^") for node in nodes)
        solves = self._formulas.count(None)
        cost = _HALLEY_COST + 3 * len(nodes) + _FUNCTION_COST * functions + _SOLVE_COST * solves
        return fit_guess(self.root, self.precision, cost, self.brief)

    @property
    def rounds(self) -> int:
        """Return the number of steps that nearly every point needs.

        If a step may cross a kink, one more shows that it did not.
        """
        steps = self.guess.steps * (2 if self.root.is_narrow else 1)  # Newton's, for Halley's
        return steps + 1 if self.has_kinks else steps

    def by_precision(self, code: Builder, value: Callable[[Precision], float]) -> Term:
        if self.generic:
            return either_precision(value(DOUBLE), value(SINGLE), generic=True)
        return const(value(self.precision), code.real)


def _divisors(expr: Expr) -> Iterator[Expr]:
    """Yield an expression's divisors, but not those on a side of an `if`, which may not be taken."""
    if expr.is_Pow and expr.exp.is_negative:
        yield expr.base
    if not isinstance(expr, Conditional):
        for arg in expr.args:
            yield from _divisors(arg)
