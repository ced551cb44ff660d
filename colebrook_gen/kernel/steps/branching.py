"""A law's steps as ordinary code: with branches, guards, and calls of private solvers."""

from collections.abc import Callable, Sequence

from ...derivation.formulas.symbolic import Expr
from ...derivation.formulas.written import NO_CASE, If
from ...derivation.steps.forms import Bounds, Explicit, Family, Root, Varpi
from ...derivation.varpi.derivatives import KNOWN, VALUE
from ...ir.language import Choice, Function, Term, within
from ..expressions.builder import Builder
from ..expressions.checks import NO_ROOT, NO_ROOT_IN_BOUNDS, bound_tests
from ..expressions.floats import finite
from ..helpers import Outline, name_for
from ..roots.bracket import Trial
from ..roots.solver import RootSolver
from ..varpi.solver import Order
from .stepwise import Stepwise, sign_test

_NO_CASE = "no case of the law holds"
_PARTS = ("solution", "z_root", "fall_by_x1", "rise_by_x2", "fall_by_a")
_ABOUT_PARTS = "; and for its derivatives z, -dz/dx1, dz/dx2 and -dz/da, where z + ln(x1 + z) = x2"


class Branching(Stepwise):
    def give(
        self, code: Builder, exprs: Sequence[Expr], finish: Callable[[Builder, list[Term]], None]
    ) -> None:
        """Each of the outermost cases returns by itself."""
        exprs = [self._opened(x) for x in exprs]
        self.prepare(code, exprs)
        if not isinstance(exprs[0], If):
            finish(code, self.values(code, exprs))
            return
        condition = exprs[0].args[0]
        then, otherwise = (
            [x.args[k] if isinstance(x, If) and x.args[0] == condition else x for x in exprs]
            for k in (1, 2)
        )
        test = self.test(code, condition)
        if otherwise[0] == NO_CASE:
            code.require(test, _NO_CASE)
            self.give(code, then, finish)
            return
        with code.branch(test) as inner:
            self.give(inner, then, finish)
        self.give(code, otherwise, finish)

    def _opened(self, expr: Expr) -> Expr:
        owner = self.steps.forms.get(self.steps.owners.get(expr))
        chooses = isinstance(owner, Explicit) and not owner.bounds and isinstance(owner.formula, If)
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
        inner = If(second, 1, 0)
        [truth] = self.values(
            code, [If(first, inner, 0) if condition.op == "and" else If(first, 1, inner)]
        )
        return truth.binary(">", 0)

    def choose(self, code: Builder, choices: list[Expr], hints: list[str]) -> list[Term]:
        test = self.test(code, choices[0].args[0])
        if any(x.args[2] == NO_CASE for x in choices):
            code.require(test, _NO_CASE)
            return list(map(code.let, hints, self.values(code, [x.args[1] for x in choices])))
        targets, sides = tuple(map(code.fresh, hints)), []
        for k in (1, 2):
            side = code.child()
            side.give(*self.values(side, [x.args[k] for x in choices]))
            sides.append(tuple(side.body))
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
        if not bounds.signed:
            code.required.add(value.binary(">", 0))

    def varpi(self, code: Builder, step: Expr, solve: Varpi, orders: dict[Expr, Order]) -> None:
        family, with_parts = solve.family, any(orders.values())
        arguments = [code.let("argument", x) for x in self.values(code, solve.arguments)]
        name = "result" if step == self.unit.mapping.unknown else step.name
        hints = [name, "z", *_PARTS[2:]] if with_parts else [name]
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

        about = f"{family.name}, from its equation"
        parts = Outline(
            name_for("parts", family.name),
            f"{about}{_ABOUT_PARTS}.",
            family.parameters,
            _PARTS,
            family,
        )
        value = Outline(
            name_for("solve", family.name),
            f"{about}.",
            family.parameters,
            _PARTS[:1],
            family,
            part_of=parts,
        )
        return self.unit.helper(parts if with_parts else value, write)

    def root(self, code: Builder, step: Expr, root: Root) -> None:
        solver = self.unit.root_solver(root, step)
        name = "result" if step == self.unit.mapping.unknown else step.name
        arguments = self.values(code, root.parameters)
        [code.known[step]] = code.invoke(self._root_helper(solver), [name], *arguments)
        self.bound(code, step, root.bounds)

    def _root_helper(self, solver: RootSolver) -> Function:
        root, x = solver.root, solver.unknown
        # Inside these functions a parameter is an argument, even if it is a step outside them.
        inner = Branching(
            self.unit, type(self.steps).of((*root.parameters, *solver.coefficients, x)), ()
        )
        outline = Outline(
            name_for("try", x.name),
            f"At a trial {x.name}: the residual, Halley's step, and the doubt that is left after it.",
            (*solver.coefficients, x),
            ("residual", "correction", "uncertainty"),
            root,
            quiet=True,
        )
        evaluate = self.unit.helper(outline, lambda code: solver.trial(code, inner.values))

        def write(code: Builder) -> None:
            code.require(
                within(*(finite(code.known[p], signed=True) for p in root.parameters)), NO_ROOT
            )
            inner.resolve(code, [*solver.coefficients.values(), root.bounds.low, root.bounds.high])
            coefficients = [code.define(k.name, expr) for k, expr in solver.coefficients.items()]
            hints = ["excess", "step", "doubt"]
            solver.solve(
                code, lambda loop, trial: Trial(*loop.invoke(evaluate, hints, *coefficients, trial))
            )

        summary = f"{x.name}, the root of its equation."
        outline = Outline(name_for("solve", x.name), summary, root.parameters, _PARTS[:1], root)
        return self.unit.helper(outline, write)
