"""A law's steps as ordinary code: with branches, guards, and calls of private solvers."""

import itertools
from collections.abc import Callable, Sequence

import sympy as sp

from ...derivation.formulas.symbolic import Expr
from ...derivation.formulas.written import NO_CASE, Conditional, Raised
from ...derivation.steps.forms import Bounds, Explicit, Family, Form, Root, Varpi
from ...derivation.varpi.derivatives import KNOWN, VALUE
from ...ir.language import Choice, Function, Let, Return, Statement, Term, within
from ...law.program import shown
from ..expressions.builder import Builder
from ..expressions.checks import NO_ROOT, NO_ROOT_IN_BOUNDS, bound_tests
from ..expressions.floats import finite
from ..helpers import Outline, name_for
from ..roots.bracket import TrialStep
from ..roots.equation import Equation
from ..roots.search import write_search, write_trial
from ..roots.verdict import NO_ROOT_FOUND
from ..varpi.solver import Order
from .sharp_bend import along_at_root, root_behind
from .stepwise import Stepwise, sign_test

_NO_CASE = "no case of the law holds"
_SIDES = ("first", "other")  # they end the name of a choice that is a side of another
_PARTS = ("solution", "z_root", "fall_by_x1", "rise_by_x2", "fall_by_a")
_ABOUT_PARTS = "; and for its derivatives z, -dz/dx1, dz/dx2 and -dz/da, where z + ln(x1 + z) = x2"


class Branching(Stepwise):
    def give(
        self, code: Builder, exprs: Sequence[Expr], finish: Callable[[Builder, list[Term]], None]
    ) -> None:
        """Write the results, so that each of the outermost cases returns by itself."""
        exprs = [self._opened(x) for x in exprs]
        root = self.steps.forms.get(exprs[0])
        if isinstance(root, Root) and not self.unit.options.extras and exprs[0] not in code.known:
            # No other routine needs it, so the search stands right here.
            self._arguments(code, self._parameters(exprs[0], root))
            self._search(code, exprs[0], root)
            return
        self.prepare(code, exprs)
        if not isinstance(exprs[0], Conditional):
            finish(code, self.values(code, exprs))
            return
        condition = exprs[0].args[0]
        splits = [isinstance(x, Conditional) and x.args[0] == condition for x in exprs]
        pairs = [x.args[1:] if split else (x, x) for x, split in zip(exprs, splits, strict=True)]
        then, otherwise = zip(*pairs, strict=True)
        test = self.test(code, condition)
        if otherwise[0] == NO_CASE:
            code.require(test, _NO_CASE)
            self.give(code, then, finish)
            return
        with code.branch(test) as inner:
            self.give(inner, then, finish)
        self.give(code, otherwise, finish)

    def waits(self, code: Builder, symbol: Expr) -> bool:
        """Return whether a derivative is worked out only in the branch that needs it.

        The slope of a square root is infinite at 0, where the case that is taken may not need it.
        """
        owners, forms = self.steps.owners, self.steps.forms
        rates = (x for x in self.steps.needed([symbol]) if owners[x] != x and x not in code.known)
        return owners[symbol] != symbol and any(_has_root(forms[owners[x]]) for x in rates)

    def closed_forms(self, code: Builder, step: Expr, symbols: list[Expr]) -> None:
        super().closed_forms(code, step, symbols)
        if step in symbols and (root := root_behind(self.unit, code, step)):
            code.known[step] = along_at_root(self, code, step, root)

    def _opened(self, expr: Expr) -> Expr:
        owner = self.steps.forms.get(self.steps.owners.get(expr))
        formula = owner.formula if isinstance(owner, Explicit) and not owner.bounds else None
        chooses = isinstance(formula, Conditional)
        return self.formula(expr) if chooses else self.steps.folded(expr)

    def test(self, code: Builder, condition: Expr) -> Term:
        first, second = condition.args
        if condition.op not in ("and", "or"):
            self.resolve(code, condition.args)
            return code.named(first).binary(condition.op, code.named(second))
        left, trial = self.test(code, first), code.child()
        self.test(trial, second)
        if all(getattr(statement, "foldable", False) for statement in trial.body):
            return left.binary(condition.op, self.test(code, second))
        # The second part may be undefined where the first decides.
        inner = Conditional(second, 1, 0)
        sides = (inner, 0) if condition.op == "and" else (1, inner)
        [truth] = self.values(code, [Conditional(first, *sides)])
        return truth.binary(">", 0)

    def choose(self, code: Builder, choices: list[Expr], hints: list[str]) -> list[Term]:
        test = self.test(code, choices[0].args[0])
        hints = [hint or code.name_for(x) for hint, x in zip(hints, choices, strict=True)]
        if any(x.args[2] == NO_CASE for x in choices):
            code.require(test, _NO_CASE)
            return list(map(code.let, hints, self.values(code, [x.args[1] for x in choices])))
        targets, sides = tuple(map(code.fresh, hints)), []
        for k, word in enumerate(_SIDES, 1):
            side = code.child()
            inner = {x.args[k]: f"{hint}_{word}" for x, hint in zip(choices, hints, strict=True)}
            self.resolve(side, list(inner), inner)
            side.give(*self.values(side, [x.args[k] for x in choices]))
            sides.append(tuple(side.body))
        if all(map(_is_short, itertools.chain(*sides))):
            code.body += [s for side in sides for s in side[:-1]]
            ends = (side[-1].values for side in sides if isinstance(side[-1], Return))
            return [code.choose(x, test, *pair) for x, *pair in zip(targets, *ends, strict=True)]
        code.body.append(Choice(test, targets, *sides))
        return list(targets)

    def conditions(self, code: Builder, step: Expr, conditions: list[Expr]) -> None:
        self.resolve(code, conditions)
        for condition in conditions:
            if not condition.is_positive:
                code.require(sign_test(code, condition), NO_ROOT)

    def bound(self, code: Builder, step: Expr, bounds: Bounds) -> None:
        value, plain = code.known[step], bounds == Bounds()
        for test in bound_tests(code, value, self.folded_bounds(code, bounds)):
            code.require(test, NO_ROOT if plain else NO_ROOT_IN_BOUNDS)

    def varpi(self, code: Builder, step: Expr, solve: Varpi, orders: dict[Expr, Order]) -> None:
        family, with_parts = solve.family, any(orders.values())
        self.resolve(code, exprs := [self.steps.folded(x) for x in solve.arguments])
        arguments = [code.named(x) for x in exprs]
        hints = [self.name(step)]
        if with_parts:
            hints += [f"{step.name}_{part}" for part in ("z", *_PARTS[2:])]
        parts = code.invoke(self._family_helper(family, with_parts), hints, *arguments)
        code.known[step] = parts[0]
        self.bound(code, step, solve.bounds)
        if with_parts:
            inside = code.view(
                dict(zip((*family.parameters, *KNOWN), (*arguments, *parts), strict=True))
            )
            rates = self.unit.family_solver(family).derivatives(inside, list(orders.values()))
            code.known.update(zip(orders, rates, strict=True))

    def _family_helper(self, family: Family, with_parts: bool) -> Function:
        solver, dialect = self.unit.family_solver(family), self.unit.scalar_dialect
        wanted = KNOWN if with_parts else (VALUE,)

        def fast(code: Builder) -> None:
            assert dialect
            meanings = solver.solve(code, dialect)
            code.give(*(code.lower(x.xreplace(meanings)) for x in wanted))

        def write(code: Builder) -> None:
            self.unit.need_general_path(family)
            solver.scalar(
                code, fast if dialect else None, lambda code: code.give(*map(code.lower, wanted))
            )

        about = f"{shown(family.name)}, from its equation"
        forms = self.unit.steps.forms
        quiet = any(getattr(forms[x], "family", None) is family for x in self.unit.searched)
        name, summary = name_for("parts", family.name), f"{about}{_ABOUT_PARTS}."
        parts = Outline(name, summary, family.parameters, _PARTS, family, quiet)
        name, summary = name_for("solve", family.name), f"{about}."
        value = Outline(name, summary, family.parameters, _PARTS[:1], family, quiet, part_of=parts)
        return self.unit.helper(parts if with_parts else value, write)

    def root(self, code: Builder, step: Expr, root: Root) -> None:
        def write(code: Builder) -> None:
            self._search(code, step, root)

        name, quiet = shown(step.name), step in self.unit.searched
        summary = f"{name}, the root of its equation."
        parameters = self._parameters(step, root)
        outline = Outline(name_for("solve", name), summary, parameters, _PARTS[:1], root, quiet)
        helper, arguments = self.unit.helper(outline, write), self._arguments(code, parameters)
        [value] = code.invoke(helper, [self.name(step)], *arguments)
        code.require(
            within(finite(value, root.bounds.signed or root.bounds.has_zero)), NO_ROOT_FOUND
        )
        code.known[step] = value

    def _term_size(self, step: Expr) -> Expr:
        equation = self.unit.equation(step)
        # Inside another search, what a parameter is made of may be out of reach.
        if equation.needs_closing:
            return equation.term_size(step not in self.unit.searched)
        return sp.S.Zero

    def _parameters(self, step: Expr, root: Root) -> tuple[Expr, ...]:
        """Return what the function that searches for a root must know."""
        more = self._term_size(step).free_symbols - set(root.parameters)
        return (*root.parameters, *self.unit.steps.in_order(more))

    def _arguments(self, code: Builder, parameters: Sequence[Expr]) -> list[Term]:
        return Branching(self.unit, self.steps, [*self.results, *parameters]).values(
            code, parameters
        )

    def _search(self, code: Builder, step: Expr, root: Root) -> None:
        """Write the rest of a function that returns the root, and that knows its parameters."""
        equation, ends = self.unit.equation(step), (root.bounds.low, root.bounds.high)
        # An equation of constants alone is given an input that it has no other use for.
        inputs = self.unit.steps.sources[root.excess].intersection(self.unit.mapping.inputs)
        computed = [code.known[x] for x in root.parameters if x not in inputs]
        if computed:
            code.require(within(*(finite(x, signed=True) for x in computed)), NO_ROOT_FOUND)
        before = Branching(self.unit, equation.given(root.parameters), [*equation.arguments, *ends])
        for end in (end for end in ends if end.free_symbols):
            [code.known[end]] = before.values(code, [end])
        arguments = before.values(code, equation.arguments)
        helper = self._trial_helper(equation)
        hints = ["step", "doubt", "miss"][: len(helper.outputs)]

        def attempt(code: Builder, x: Term) -> TrialStep:
            return TrialStep(*code.invoke(helper, hints, *arguments, x))

        write_search(code, equation, attempt, lambda code: code.lower(self._term_size(step)))

    def _trial_helper(self, equation: Equation) -> Function:
        def values(code: Builder, exprs: Sequence[Expr]) -> list[Term]:
            wanted = exprs if exprs == equation.exprs[:1] else [*exprs, *equation.exprs]
            return Branching(self.unit, equation.given(equation.arguments), wanted).values(
                code, exprs
            )

        outline = Outline(
            name_for("try", equation.name),
            f"At a trial {equation.name}: the step toward the root, and the doubt that is left after it."
            + " Also how far the equation is off." * equation.needs_closing,
            (*equation.arguments, equation.root.trial),
            ("correction", "uncertainty", "offset")[: 2 + equation.needs_closing],
            equation.root,
            quiet=True,
        )

        def write(code: Builder) -> None:
            for x in (x for x in outline.parameters if x.is_positive):
                code.assume(code.known[x].binary(">" if x == equation.root.trial else ">=", 0))
            write_trial(code, equation, values)

        return self.unit.helper(outline, write)


def _is_short(statement: Statement) -> bool:
    """Return whether a statement only picks among numbers and names, so that it needs no branch of its own."""
    match statement:
        case Let(value=Term(op="choose", args=(test, *values))):
            values += test.args
        case Return(values=given):
            values = list(given)
        case _:
            return False
    return all(x.op in ("var", "const") or x.op == "neg" and not x.args[0].args for x in values)


def _has_root(form: Form) -> bool:
    """Return whether a form holds a power that is, or may be, between 0 and 1."""
    exprs = [form.formula] if isinstance(form, Explicit) else []
    if isinstance(form, Varpi):
        exprs = [form.family.form.a, form.family.form.b, form.family.form.h, form.family.form.c1]
    exponents = (part.args[1] for expr in exprs for part in expr.atoms(sp.Pow, Raised))
    return any(not exponent.is_number or 0 < exponent < 1 for exponent in exponents)
