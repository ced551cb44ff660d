"""Giving each step of a program its kind: a closed form, a ϖ solve, or a general root."""

import contextlib
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy as sp

from ...law import limits
from ...law.program import Step
from ...law.syntax import COMPARISONS, Node, named
from ...support.text import shortened
from ..formulas.symbolic import Box, Expr, text, to_sympy
from ..formulas.written import as_written, is_smooth
from ..ranges.classified import Classified
from ..ranges.intervals import centre, sign_at_centre, value_at
from ..ranges.survey import Survey, hull
from ..steps.forms import Bounds, Explicit, Family, Form, Root, Varpi
from .proof import prove
from .recognition import Algebra, Misfit, recognise

FAMILY = "y = c0 - c1*ln(c2 + c3*y)"
_CONSTANT_DIGITS = 50


class Classifier(Classified):
    def classify(self) -> None:
        for step in self.program.steps.values():
            bounds = (
                Bounds(*(self._written(x, step) for x in step.nodes[1:])) if step.root else None
            )
            self._declare(step.name, bool(bounds and not bounds.signed))
            if step.node.op == "rate":
                form: Form = Explicit(
                    self.steps.rate(*(self.symbols[a.name] for a in step.node.args))
                )
            elif step.implicit and bounds:
                form = self._closed(step, bounds) or self._varpi(step, bounds)
            else:
                form = Explicit(self._written(step.node, step), (), bounds)
                if not bounds:
                    self._declare(step.name, bool(form.formula.is_nonnegative))
            self.forms[step.name] = form
            if step.implicit and not step.uses:
                form = self.forms[step.name] = self._constant(step, form)
            self.steps.add(self.symbols[step.name], form)

    def _declare(self, name: str, positive: bool) -> None:
        """A symbol that sympy takes as positive may yet be 0."""
        self.symbols[name] = (
            sp.Symbol(name, positive=True) if positive else sp.Symbol(name, real=True)
        )

    def _written(self, node: Node, step: Step, loose: str = "") -> Expr:
        return self._real(as_written(node, self.symbols, loose), step)

    def _real(self, expr: Expr, step: Step) -> Expr:
        if expr.has(sp.I, sp.zoo, sp.nan):
            raise step.place.error(
                "the equation divides by zero, or takes a root or logarithm of a negative number",
                "Check its signs and brackets.",
            )
        return expr

    def _constant(self, step: Step, form: Form) -> Form:
        """An equation without inputs is solved here, once."""
        start = self.survey[step.name][0]
        scan = self.survey.scans.get(step.name)
        if isinstance(form, Explicit) or np.isnan(start) or scan and (scan.points == 0).sum() > 1:
            return form
        x = self.symbols[step.name]
        with contextlib.suppress(ValueError, TypeError, NameError):
            root = sp.nsolve(to_sympy(step.node, self.symbols), x, start, prec=_CONSTANT_DIGITS)
            return Explicit(sp.Rational(str(root)))
        return form

    def _is_algebraic(self, node: Node, unknown: str) -> bool:
        """Whether only arithmetic, roots, logarithms and exp are applied to the unknown."""
        holding = (part for part in node.walk() if unknown in part.names)
        return all(is_smooth(replace(part, args=())) for part in holding)

    def _closed(self, step: Step, bounds: Bounds) -> Explicit | None:
        if not self._is_algebraic(step.node, step.name):
            return None
        box = self._box({self.symbols[name]: named(name) for name in step.uses}, step)
        found = None
        with contextlib.suppress(Misfit):
            algebra = Algebra(self.symbols[step.name], box)
            found = algebra.explicit(self._written(step.node, step, loose=step.name))
        if not found:
            return None
        if not bounds.signed:
            return replace(found, bounds=bounds)
        # Undoing a power would lose the roots that are not positive.
        [*others, value] = found.conditions
        linear = not others and found.formula in (value, 1 / value)
        return Explicit(found.formula, (), bounds) if linear else None

    @cached_property
    def _pinned(self) -> set[str]:
        """Names that must stay in sight: those that are compared, or differentiated by."""
        parts = (part for step in self.program.steps.values() for part in step.node.walk())
        return {
            arg.name for part in parts if part.op in (*COMPARISONS, "rate") for arg in part.args
        }

    def _expanded(self, node: Node) -> Node:
        """With its constants written out, as far as the limit on size allows."""
        for step in reversed(list(self.program.steps.values())):
            if step.name in node.names and not step.root and step.name not in self._pinned:
                longer = node.substitute({step.name: step.node})
                if is_smooth(step.node) and len(list(longer.walk())) <= limits.EXPRESSION_NODES:
                    node = longer
        return node

    def _box(self, arguments: dict[Expr, Node], step: Step) -> Box:
        """A first idea of the values that the arguments take."""
        box, context = {}, self.contexts[step.name]
        for symbol, node in arguments.items():
            whole = self.program.domain.get(node.name) or hull(self.survey.value(node))
            box[symbol] = context.narrowed(node.name, *whole)
        return box

    def _varpi(self, step: Step, bounds: Bounds) -> Varpi | Root:
        if not self._is_algebraic(step.node, step.name):
            return self._root(step, bounds)
        symbols, lifted = dict(self.symbols), dict[Node, str]()

        def lift(node: Node) -> Node:
            """What the algebra does not know becomes a parameter."""
            if is_smooth(replace(node, args=())):
                return replace(node, args=tuple(map(lift, node.args)))
            name = lifted.setdefault(node, f"{node.op}_{len(lifted) + 1}'")
            nonnegative = as_written(node, self.symbols).is_nonnegative
            symbols[name] = (
                sp.Symbol(name, positive=True) if nonnegative else sp.Symbol(name, real=True)
            )
            return named(name)

        # Constants are written out here, as a logarithm in one may have to merge with another.
        residual = lift(self._expanded(step.node))
        nodes = {name: named(name) for name in self.symbols} | {v: k for k, v in lifted.items()}
        alone = step.name == self.program.law.unknown and residual.names - {step.name} <= set(
            self.program.domain
        )
        wanted = {*residual.names, *(self.program.domain if alone else ())} - {step.name}
        arguments = {symbols[name]: node for name, node in nodes.items() if name in wanted}
        unknown, box = sp.Symbol(step.name, positive=True), self._box(arguments, step)
        try:
            expr = self._real(to_sympy(residual, symbols | {step.name: unknown}), step)
            form = recognise(expr, unknown, box)
        except Misfit:
            return self._root(step, bounds)
        family = Family(
            step.name,
            form,
            tuple(arguments),
            unknown,
            residual,
            "",
            box,
            sign_at_centre(form.c1, box),
        )
        written = tuple(as_written(node, self.symbols) for node in arguments.values())
        solve = Varpi(family, written, tuple(arguments.values()), bounds)
        inside = np.ones(len(self.survey.points), bool)
        for symbol, node in arguments.items():
            values = self.survey.value(node)
            inside &= (float(box[symbol][0]) <= values) & (values <= float(box[symbol][1]))
        product = form.c1 * form.c3
        if (
            value_at(product, centre(box)) <= 0
            or (self.survey.of_family(solve, product)[inside] < 0).any()
        ):
            hint = f"It would be of the form {FAMILY}, but c1*c3 = {shortened(text(product))} is not positive."
            return self._root(step, bounds, hint)
        family.proof = prove(expr, unknown, form, box)
        trial = Survey(self.program, {**self.forms, step.name: solve}, self.survey.points)
        # With a signed interval the root may be a negative one, or have a negative twin.
        if (
            not family.proof
            or bounds.signed
            and (form.power.is_even or np.isnan(trial[step.name][inside]).any())
        ):
            return self._root(step, bounds)
        return solve

    def _root(self, step: Step, bounds: Bounds, hint: str = "") -> Root:
        # A constant on a side that is not taken must not be worked out beforehand.
        branches = any(part.op == "if" for part in step.node.walk())
        residual = self._written(self._expanded(step.node) if branches else step.node, step)
        if self.symbols[step.name] not in residual.free_symbols:
            raise step.place.error(
                f"'{step.name}' cancels out of the equation", "Check the equation."
            )
        used = residual.free_symbols | bounds.low.free_symbols | bounds.high.free_symbols
        parameters = self.steps.in_order(used - {self.symbols[step.name]}) or [
            next(iter(self.symbols.values()))
        ]
        return Root(residual, tuple(parameters), bounds, hint)

    def share_families(self) -> None:
        """Let a step use another's solver, where its equation is that one with some values set."""
        solves = {name: form for name, form in self.forms.items() if isinstance(form, Varpi)}

        def generality(name: str) -> tuple[int, bool]:
            return len(solves[name].arguments), name in self.program.outcomes

        for name in sorted(solves, key=generality, reverse=True):
            shared = (self._as_member(solves[name], family) for family in self.families)
            if member := next(filter(None, shared), None):
                self.forms[name] = member
                self.steps.share(self.symbols[name], member)
            else:
                self.families.append(solves[name].family)

    def _as_member(self, solve: Varpi, family: Family) -> Varpi | None:
        own = solve.family
        arguments = dict(zip((x.name for x in own.parameters), solve.argument_nodes, strict=True))
        found = {family.name: named(own.name)}

        def match(pattern: Node, node: Node) -> bool:
            if pattern.op == "name":
                leaf = (
                    node.op == "number"
                    or node.op == "name"
                    and (node.name == own.name) == (pattern.name == family.name)
                )
                return leaf and found.setdefault(pattern.name, node) == node
            return replace(pattern, args=()) == replace(node, args=()) and all(
                map(match, pattern.args, node.args)
            )

        if not match(family.residual, own.residual) or len(found) <= len(family.parameters):
            return None
        nodes = tuple(arguments.get(found[x.name].name, found[x.name]) for x in family.parameters)
        written = tuple(as_written(node, self.symbols) for node in nodes)
        fits = all(
            a.is_nonnegative or not x.is_positive
            for a, x in zip(written, family.parameters, strict=True)
        )
        moving = [a for a in written if not a.is_number]
        distinct = len(set(moving)) == len(moving)
        return Varpi(family, written, nodes, solve.bounds) if fits and distinct else None
