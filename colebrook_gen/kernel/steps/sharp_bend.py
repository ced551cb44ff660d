"""How far along its transition a root lies, beyond the root's own last digit.

In a very rough pipe a blend bends sharply where it starts: its slope changes a hundred times as fast as
the flow. The few ULP that a root is off would then cost its derivatives hundreds. So there the equation
is worked out once more, in pairs of doubles.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from operator import mul
from typing import TYPE_CHECKING

import sympy as sp

from ...derivation.formulas.symbolic import Expr
from ...derivation.formulas.written import NO_CASE, Conditional, as_written
from ...derivation.steps.forms import Explicit, Root
from ...ir.language import Term, call
from ...law.parser import formula
from ...law.program import shown
from ..expressions.builder import Builder
from ..helpers import Outline, name_for
from ..pairs.pair import Pair
from ..pairs.wide import Wide, WidePairs
from ..unit import KernelContext

if TYPE_CHECKING:
    from .branching import Branching

# The share of a transition beyond which no cubic's slope changes over 16 times as fast as the flow.
BEND = 1 / 32
_NUDGE = 1 + 2**-16  # of the root, for a secant
_BY_SINES = {"cos": "sin(x + pi/2)", "acos": "pi/2 - asin(x)"}


def root_behind(unit: KernelContext, code: Builder, step: Expr) -> Root | None:
    """Return the root that a blend's step `along` changes with, once that is found; None for any other step."""
    program = unit.mapping.program
    if step.name not in program.steps or not program.steps[step.name].is_along:
        return None
    roots = [unit.mapping.symbol(program.trials[x]) for x in program.open_trials[step.name]]
    if len(roots) != 1 or roots[0] in unit.searched or roots[0] not in code.known:
        return None
    return form if isinstance(form := unit.steps.forms[roots[0]], Root) else None


def along_at_root(plain: Branching, code: Builder, along: Expr, root: Root) -> Term:
    """Return a blend's step `along`, which is known, without the rounding of the root and of the flow."""
    unit, name = plain.unit, shown(root.trial.name)
    inputs = (x for x in unit.mapping.inputs if x in unit.steps.sources[root.excess])
    givens = (*inputs, root.trial)

    def in_pairs(code: Builder) -> None:
        known = {x: Pair(code.known[x]) for x in givens}
        pairs = _AtBend(unit, code, known, plain=plain, along=along)
        code.give(pairs.value(along).head, pairs.value(root.excess).head)

    def refined(code: Builder) -> None:
        *fixed, x = (code.known[x] for x in givens)
        summary = f"How far along the transition {name} is, and how far its equation is off."
        outline = Outline(name_for("miss", name), summary, givens, ("place", "offset"), along, True)
        helper = unit.helper(outline, in_pairs)
        with code.branch(code.known[along].binary("<", BEND)) as bend:
            here, miss = bend.invoke(helper, ["here", "miss"], *fixed, x)
            there, other = bend.invoke(helper, ["there", "miss_there"], *fixed, _NUDGE * x)
            gap = bend.let("gap", other - miss)
            with bend.branch(call("abs", miss).binary("<", call("abs", gap))) as secant:
                secant.give(here - (there - here) * (miss / gap))
        code.give(code.known[along])

    summary = f"Where the blend bends sharply, its slope needs more digits than {name} has."
    outline = Outline(name_for("along", name), summary, (*givens, along), ("place",), along, True)
    arguments = (code.known[x] for x in outline.parameters)
    return code.invoke(unit.helper(outline, refined), [f"{along.name}_exact"], *arguments)[0]


@dataclass(kw_only=True)
class _AtBend(WidePairs):
    """The lowering of an equation to pairs. What a solver gives is taken as it is rounded."""

    plain: Branching
    along: Expr
    counts: Counter[str] = field(default_factory=Counter)  # of each step's operations

    @property
    def wide(self) -> Wide:
        self.counts[self.hint] += 1
        return Wide(self.unit, self.code, f"{self.hint}_{self.counts[self.hint]}")

    def _lowering(self, *exprs: Expr) -> Branching:
        return replace(self.plain, steps=self.unit.steps, results=exprs)

    def _plainly(self, code: Builder, *exprs: Expr) -> list[Term]:
        return self._lowering(*exprs).values(code, exprs)

    def _value(self, expr: Expr) -> Pair:
        form = self.unit.steps.forms.get(expr)
        if isinstance(form, Explicit) and self.unit.steps.owners[expr] == expr:
            found = self.called(shown(expr.name), form.formula)
            self.code.known[expr] = found.head
            return found
        # A multiple of `along` is small here, and so is its rounding.
        if form or expr.is_Mul and self.along in expr.args:
            return Pair(self._plainly(self.code, expr)[0])
        return super()._value(expr)

    def other(self, expr: Expr) -> Pair:
        if isinstance(expr, Conditional):
            return self._choice(*expr.args)
        op, first = getattr(expr, "op", ""), expr.args[0]
        if op in _BY_SINES:
            return self.value(as_written(formula(_BY_SINES[op]), {"x": first, "pi": sp.pi}))
        if op in ("sin", "asin") or expr.args[1:] == (sp.S.Half,):
            exactly = {"sin": Wide.sine, "asin": Wide.arcsine}.get(op, Wide.square_root)
            argument = self.value(first)
            return exactly(self.wide, argument)
        return self._rounded(expr)

    def _rounded(self, function: Expr) -> Pair:
        """Take a function at the heads of its arguments, and carry their tails along by its slopes."""
        args = [
            x if x.is_number else sp.Symbol(f"x{k}'", real=True)
            for k, x in enumerate(function.args)
        ]
        pairs = {x: self.value(arg) for x, arg in zip(args, function.args, strict=True) if x != arg}
        tails = {x: pair.tail for x, pair in pairs.items() if not pair.tail.equals(0)}
        heads, at_heads = (
            self.code.view({x: y.head for x, y in pairs.items()}),
            function.func(*args),
        )
        head, *slopes = self._plainly(heads, at_heads, *map(at_heads.diff, tails))
        tail = sum(map(mul, slopes, tails.values()), self.code.number(0))
        return Pair(head, self.code.let(f"{self.hint}_tail", tail))

    def _choice(self, condition: Expr, then: Expr, otherwise: Expr) -> Pair:
        mapping = self.unit.mapping
        for test, holds in mapping.contexts[self.along.name].path:
            if mapping.condition(test) == condition:
                return self.value(then if holds else otherwise)
        if otherwise == NO_CASE:
            return self.value(then)
        for step in self.unit.steps.in_order(self.plain.sure(condition)):
            self.value(step)  # once, and not on each side
        return self.either(self._lowering(condition).test(self.code, condition), then, otherwise)
