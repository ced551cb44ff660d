"""One regime's equations, each solved for the quantity that it can give.

The outer equation may have one equation inside it, as the head loss has that of the friction factor.
Then it gives either that inner step or, from that step, the unknown; and one flat equation is left.
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sympy as sp

from ...law.arithmetic import is_too_large
from ...law.conditions import Path, outcome_of
from ...law.draft import Draft
from ...law.editing import isolated
from ...law.model import POSITIVE, Interval
from ...law.program import Step, shown
from ...law.syntax import COMPARISONS, UNDEFINED, ZERO, Node, apply, named
from ..formulas.symbolic import Expr, substitute, symbol_for, to_node
from ..kinds.recognition import Misfit
from ..ranges.classified import Classified
from ..steps.forms import Varpi
from .terms import Terms, raised

_MOST_LOST = 2.0**-50  # relative
Solution = tuple[Node, str]  # and how it was found, in words


@dataclass
class Regime:
    """A root's equation in one regime: with each of its conditions decided as `path` says."""

    found: Classified
    draft: Draft
    step: Step
    path: Path
    title: str  # the name of its result
    may_scale: bool = True  # a sum by one of its terms, whose derivatives then cancel
    is_doubtful: bool = False  # the algebra has assumed a sign
    slopes_cancel: bool = False  # it has done so

    def __post_init__(self) -> None:
        self.program, self.name = self.found.program, shown(self.step.trial)
        self.terms = Terms(self.found, self.draft, self.step, self.moves)
        self.unknown = self.found.symbols[self.step.trial]
        self._open_tests: list[Node] = []
        self._meanings: dict[str, Node] = {}

    def moves(self, node: Node) -> bool:
        """Return whether a tree changes with the trial value, or with that of an equation inside."""
        return any(self.program.open_trials[name] & self._moving for name in node.names)

    @cached_property
    def _moving(self) -> set[str]:
        return self.program.moving(self.step.name)

    def _written_out(self, node: Node) -> Node:
        """Return a tree with this regime's formulas in the place of the inner steps that have one."""
        if not self.moves(node):
            return node
        if node.op == "if":
            test = node.args[0].substitute(self.program.numbers)
            if (holds := outcome_of(test, self.path)) is not None:
                return self._written_out(node.args[1 if holds else 2])
            self._open_tests.append(test)
            return node
        step = self.program.steps.get(node.name)
        if not step or step.implicit or step.node.op == "rate":
            return replace(node, args=tuple(map(self._written_out, node.args)))
        if node.name not in self._meanings:
            self._meanings[node.name] = self._written_out(step.node)
            if is_too_large(self._meanings[node.name]):
                self._meanings[node.name] = node
        return self._meanings[node.name]

    @cached_property
    def _residual(self) -> Node:
        return self._written_out(self.step.node)

    def open_test(self) -> Node | None:
        """Return the first condition of the equation that the path leaves open."""
        return self._open_tests[0] if self._residual and self._open_tests else None

    def at(self, test: Node, value: Node) -> Node:
        """Return a condition with a value in the place of the unknown."""
        if not self.moves(test):
            return test
        if test.op not in COMPARISONS:
            return replace(test, args=tuple(self.at(part, value) for part in test.args))
        sides = [self._of_the_unknown(side) for side in test.args]
        return apply(
            test.op, *(self.terms.node(x).substitute({self.step.trial: value}) for x in sides)
        )

    def edge(self, test: Node) -> Node | None:
        """Return the value of the unknown at which a comparison changes; None if algebra cannot isolate it."""
        try:
            if test.op in COMPARISONS:
                value, exponent = self.terms.one_power(
                    self._of_the_unknown(apply("-", *test.args)), self.unknown
                )
                return self.terms.node_of_power(value, 1 / exponent)
        except Misfit:
            pass
        return None

    def _of_the_unknown(self, node: Node) -> Expr:
        node = self._written_out(node)
        if any(self.moves(named(name)) for name in node.names - {self.step.trial}):
            raise Misfit
        return self.terms.expr(node)

    def solved(self, root: Interval | None, is_one_of_several: bool) -> Solution:
        """Add the steps that give the unknown in this regime. Raise Misfit if algebra does not help."""
        if not self.moves(self._residual) or UNDEFINED in self._residual.walk():
            return UNDEFINED, f"no value of {self.name} is singled out"
        inner = [
            self.program.steps.get(name) for name in self._residual.names if self.moves(named(name))
        ]
        equations = [step for step in inner if step]
        if not equations:
            return self._closed(root, is_one_of_several), f"{self.name} is isolated"
        if equations[1:] or not equations[0].implicit:
            raise Misfit
        if self.step.trial in self._residual.names and isinstance(
            self.found.forms[equations[0].name], Varpi
        ):
            return self._from_the_inner(equations[0], root)
        return self._by_the_inner(equations[0], root)

    def _closed(self, root: Interval | None, may_be_quadratic: bool) -> Node:
        residual = self._of_the_unknown(self._residual)
        if not self.may_scale:
            residual = sp.expand_mul(residual)  # so that the density cancels out of 64/Re*rho
        if self.terms.is_explicit(residual, self.unknown):
            self._check_exponent(residual)
            return self._equation(self.title, residual, self.unknown, root)
        powers = self.terms.powers(residual, self.unknown)
        if not (may_be_quadratic and self.unknown.is_positive and powers.keys() == {0, 1, 2}):
            raise Misfit
        if not self.may_scale:
            return self._search(self.terms.equation(residual, self.unknown), root)
        # The root that goes over into that of the linear term alone, in the form that does not cancel.
        self.is_doubtful = self.slopes_cancel = True
        linear = self.terms.step(-powers[0] / powers[1], f"{self.name}_linear")
        growth = self.terms.step(4 * powers[2] / powers[1] * linear)
        return self._explicit(
            self.title, self.terms.node(2 * linear / (1 + sp.sqrt(1 + growth))), root
        )

    def _check_exponent(self, residual: Expr) -> None:
        """Raise Misfit if a rounded exponent, such as 1/1.852, would cost digits at a very large or small root."""
        survey, exponent = self.found.rough_survey, 1
        with suppress(Misfit):
            exponent = 1 / self.terms.one_power(residual, self.unknown)[1]
        rounding = abs(float(sp.Rational(float(exponent)) / exponent - 1))
        if rounding:
            roots = survey[self.step.name]
            sizes = abs(np.log(roots[(roots > 0) & survey.is_on(self.path)]))
            if (rounding * sizes > _MOST_LOST).any():
                raise Misfit

    def _by_the_inner(self, inner: Step, root: Interval | None) -> Solution:
        """Take the inner step from the outer equation, and the unknown from that step's own equation."""
        draft = self.draft
        words = f"the equation gives {inner.name}, and that of {inner.name} gives {self.name}"
        left, right = self._residual.args if self._residual.op == "-" else (self._residual, ZERO)
        side, other = (left, right) if inner.name in left.names else (right, left)
        formula = inner.name not in other.names and isolated(side, inner.name, other)
        # A difference of terms that both change with the unknown may cancel at a trial value.
        is_in_a_sum = any(x.op in "+-" and inner.name in x.names for x in side.walk())
        if not formula or self.moves(formula) and is_in_a_sum:
            raise Misfit
        known = draft.add(Step(draft.primed(inner.name), formula, inner.place, inner.root))
        residual = self._equation_of(inner)
        residual = residual.substitute(draft.copy([residual], inner.trial, known, draft.primed))
        return self._search(residual, root, is_last=False), words

    def _search(self, residual: Node, root: Interval | None, is_last: bool = True) -> Node:
        """Add the step that solves an equation in the unknown. Unless it `is_last`, it may be rearranged again."""
        draft, trial = self.draft, named(self.draft.primed(self.step.trial))
        residual = residual.substitute(draft.copy([residual], self.step.trial, trial, draft.primed))
        solve = Step(draft.primed(self.title), residual, self.step.place, root, trial.name)
        return draft.add(replace(solve, is_rearranged=is_last))

    def _from_the_inner(self, inner: Step, root: Interval | None) -> Solution:
        """Take the unknown from the outer equation, and put it into the equation of the inner step."""
        terms, solve = self.terms, self.found.forms[inner.name]
        assert isinstance(solve, Varpi)
        if not self.unknown.is_positive or inner.root != POSITIVE:
            raise Misfit
        self.is_doubtful, step = True, self.found.symbols[inner.name]
        y = symbol_for(self.draft.primed(f"{self.name}_ratio"), positive=True)
        residual, base = terms.expr(self._residual), None
        if len(terms.powers(residual, self.unknown)) <= 2:
            value, exponent = terms.one_power(residual, self.unknown)
            base, power = terms.split(value, step)[1].as_base_exp()
        self.slopes_cancel = base != step
        if self.slopes_cancel and not self.may_scale:
            return self._search(self._residual, root), f"{self.name} is searched for"
        if base is None:
            return self._nested(inner, y, root)
        # In y the equation is nearly straight; and if the unknown goes as a power of the step, it goes as y.
        in_y = y ** (exponent / power if base == step else 1 / solve.family.form.power)
        factor, rest = terms.split(substitute(value, {step: in_y}), y)
        scale = terms.named(
            terms.node_of_power(factor, 1 / exponent), f"{self.name}_scale", POSITIVE
        )
        unknown = scale * raised(rest, 1 / exponent)
        equation = terms.expr(
            self._written_out(self._equation_of(inner)),
            {inner.trial: in_y, self.step.trial: unknown},
        )
        ratio = self._equation(shown(y.name), equation, y, POSITIVE)
        result = self._explicit(self.title, terms.node(unknown).substitute({y.name: ratio}), root)
        is_closed = terms.is_explicit(equation, y)
        left = "a closed form" if is_closed else "one equation, with nothing nested"
        gives = f"the equation gives {self.name} from {inner.name}"
        return result, f"{gives}, and with that in it, the equation of {inner.name} is {left}"

    def _nested(self, inner: Step, y: Expr, root: Interval | None) -> Solution:
        """Solve a regime by a search that keeps the inner equation inside it, with all that is fixed gathered.

        This is for an inner step that stands in a sum, as f does beside fittings: to isolate it would cancel
        digits. The search is for a ratio: the unknown, over what it would be with that step's term alone and
        the step at 1.
        """
        terms, draft, step = self.terms, self.draft, self.found.symbols[inner.name]
        powers = terms.powers(terms.expr(self._residual), self.unknown)
        exponent = next(k for k, factor in powers.items() if factor.has(step))
        is_in_two_terms = any(c.has(step) for k, c in powers.items() if k != exponent)
        if not exponent or 0 not in powers or is_in_two_terms:
            raise Misfit
        drive = terms.step(-powers.pop(0), f"{self.name}_drive")
        factor, rest = terms.split(powers.pop(exponent), step)
        size = drive / factor
        scale = terms.named(terms.node_of_power(size, 1 / exponent), f"{self.name}_scale", POSITIVE)
        own, trial = (symbol_for(draft.primed(x), positive=True) for x in (inner.name, inner.trial))
        meanings = {self.step.trial: scale * y, inner.name: own, inner.trial: trial}
        equation = terms.expr(self._written_out(self._equation_of(inner)), meanings)
        draft.add(
            Step(own.name, terms.equation(equation, trial, y), inner.place, POSITIVE, trial.name)
        )
        outer = (
            rest * y**exponent + sum(c / drive * (scale * y) ** k for k, c in powers.items()) - 1
        )
        node = terms.equation(outer.xreplace({step: own}), y, own)
        search = Step(self.draft.primed(shown(y.name)), node, self.step.place, POSITIVE, y.name)
        ratio = draft.add(replace(search, is_rearranged=True))
        result = self._explicit(self.title, apply("*", named(scale.name), ratio), root)
        return result, f"{self.name} is scaled, and {inner.name} is solved for at each trial of it"

    def _equation_of(self, inner: Step) -> Node:
        """Return an inner step's residual; that of a ϖ solve in its usual form, however it was spelled."""
        solve = self.found.forms[inner.name]
        if not isinstance(solve, Varpi):
            return inner.node
        form, family = solve.family.form, solve.family
        y = family.unknown**form.power
        names = dict(zip((x.name for x in family.parameters), solve.argument_nodes, strict=True))
        residual = to_node(y - form.c0 + form.c1 * sp.log(form.c2 + form.c3 * y))
        return residual.substitute(names | {family.unknown.name: named(inner.trial)})

    def _equation(self, name: str, residual: Expr, unknown: Expr, root: Interval | None) -> Node:
        """Add the step that solves an equation, in which all that is fixed is gathered into a few steps."""
        trial = self.draft.primed(name + "'")
        node = self.terms.equation(residual, unknown).substitute({unknown.name: named(trial)})
        return self.draft.add(Step(self.draft.primed(name), node, self.step.place, root, trial))

    def _explicit(self, name: str, node: Node, root: Interval | None) -> Node:
        return self.draft.add(Step(self.draft.primed(name), node, self.step.place, root))
