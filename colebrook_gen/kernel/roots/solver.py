"""A general root: a fitted guess, a fixed number of Halley's steps, and a bracket behind them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
import sympy as sp

from ...derivation.formulas.symbolic import Expr, partial, to_node
from ...derivation.formulas.written import Bracket, Condition, If
from ...derivation.ranges.survey import hull
from ...derivation.steps.forms import Root
from ...ir.language import (
    Kind,
    Term,
    both,
    call,
    const,
    either_precision,
    horner,
    nan,
    select,
    within,
)
from ...law.evaluation import approximate
from ..expressions.builder import Builder
from ..expressions.checks import all_of, bound_tests
from ..expressions.floats import PRECISIONS, finite
from ..options import DOUBLE, SINGLE, Precision
from .bracket import Search, Trial
from .guess import Guess, fit_guess, has_kinks, tolerance

NO_ROOT_FOUND = "the equation has no root where one is sought"
_LONGEST_STEP = 1e6  # relative; a slope that gives a longer one is of no use
# How far beyond the roots of the ranges one is sought. Further out, the equation would overflow.
_SEARCH_REACH = {Kind.F64: 10**30, Kind.F32: 10**4}
_SPARE_STEPS = 2  # for the hardest points, where there is no bracket to take them
_HALVINGS, _LAST_STEPS = 48, 3
_KINK_ULP = 8  # a step may cross a kink, so there it must be this short to be the last
_JUMP_ULP = 4096  # a jump in the residual that moves the root by less is rounding

Either = Callable[[str, Term, Term, Term], Term]  # names one of two values, by a test
Values = Callable[[Builder, Sequence[Expr]], list[Term]]


@dataclass(frozen=True)
class RootSolver:
    root: Root
    unknown: Expr
    precision: Precision
    last_resort: bool = False
    generic: bool = False  # the same code serves floats of either precision

    @cached_property
    def guess(self) -> Guess:
        return fit_guess(self.root, self.unknown, self.precision)

    @cached_property
    def _split(self) -> tuple[Expr, dict[Expr, Expr], list[Expr]]:
        """The residual in coefficients that need working out only once; those; and its fences."""
        x, names = self.unknown, dict[Expr, Expr]()

        def coefficient(expr: Expr) -> Expr:
            if expr.is_number or expr.is_Symbol:
                return expr
            name = f"k{len(names) + 1}'"
            symbol = (
                sp.Symbol(name, positive=True)
                if expr.is_nonnegative
                else sp.Symbol(name, real=True)
            )
            return names.setdefault(expr, symbol)

        def split(expr: Expr) -> Expr:
            if isinstance(expr, If | Condition) or expr == x:
                return expr  # what a side holds may be undefined when the other is taken
            if not expr.has(x):
                return coefficient(expr)
            if expr.is_Add or expr.is_Mul:
                free, rest = expr.as_independent(x, as_Add=expr.is_Add)
                return expr.func(coefficient(free), *map(split, expr.func.make_args(rest)))
            return expr.func(*map(split, expr.args))

        residual = split((self.root.direction or 1) * self.root.residual)
        fences = [split(fence) for fence in self._fences(self.root.residual)]
        kept = {p: p for p in self.root.parameters if any(x.has(p) for x in (residual, *fences))}
        return residual, kept | {symbol: expr for expr, symbol in names.items()}, fences

    def _fences(self, expr: Expr) -> Iterator[Expr]:
        """Divisors, signed as they are at every root. Past a pole the residual's sign would mislead."""
        if (
            expr.is_Pow
            and expr.exp.is_negative
            and isinstance(expr.base, Bracket)
            and expr.has(self.unknown)
        ):
            values = {x.name: column for x, column in self.root.samples.items()}
            signs = set(np.sign(approximate(to_node(expr.base), values)).tolist())
            yield from (int(sign) * expr.base for sign in signs if signs in ({1}, {-1}))
        for arg in () if isinstance(expr, If) else expr.args:
            yield from self._fences(arg)

    @property
    def coefficients(self) -> dict[Expr, Expr]:
        return self._split[1]

    @cached_property
    def _derivatives(self) -> list[Expr]:
        slope = partial(self._split[0], self.unknown)
        return [self._split[0], slope, slope.diff(self.unknown) / 2]

    def _by_precision(self, code: Builder, value: Callable[[Precision], float]) -> Term:
        if self.generic:
            return either_precision(value(DOUBLE), value(SINGLE), generic=True)
        return const(value(self.precision), code.real)

    def _converged(self, code: Builder, doubt: Term, slack: float = 1) -> Term:
        limit = self._by_precision(code, lambda precision: slack * tolerance(precision))
        return Term("within", Kind.BOOL, (doubt, const(0, code.real), limit))

    def _evaluate(self, code: Builder, values: Values) -> list[Term]:
        code.nonzero = None if self.root.bounds.signed else self.unknown
        terms = values(code, self._derivatives)
        excess, slope, curve = (
            code.let(*pair) for pair in zip(("excess", "slope", "curve"), terms, strict=True)
        )
        if self.root.direction:
            return [excess, slope, curve]
        sign = code.let("rising", call("copysign", const(1, code.real), slope))
        return [code.let("oriented", sign * term) for term in (excess, slope, curve)]

    def _halley(
        self, code: Builder, x: Term, parts: list[Term], either: Either
    ) -> tuple[Term, Term]:
        """The step, and the doubt that is left after it."""
        (excess, slope, curve), one, power = parts, const(1, code.real), self.guess.power
        inverse = code.let("inverse", 1 / (slope * x))
        newton = code.let("newton", excess * inverse, "relative to the trial")
        # Near a pole Newton's step is short too, but there the bend is about 1.
        bend = code.let("bend", newton * inverse * x * x * curve)
        weight = (
            self._by_precision(code, lambda p: tolerance(p) * 2.0**p.digits / _KINK_ULP)
            if has_kinks(self.root)
            else one
        )
        doubt = code.let("doubt", weight * call("abs", newton) + call("abs", bend))
        if power != 1:
            code.comment(
                f"The step is taken in {self.unknown}^{power:g}, in which the equation is straighter."
            )
        bend = code.let("bend", bend + (1 - power) / 2 * newton)
        halley = either("halley", within((call("abs", bend), 0, 0.5)), 1 - bend, one)
        share = code.let("share", abs(power) * newton / halley)
        if power == 1:
            return x * share, doubt
        share = either(
            "share", within((call("abs", share), 0, 0.9)), share, call("copysign", 0.9 * one, share)
        )
        if power == 0.5:
            return x * share * (2 - share), doubt
        grown = code.let("grown", 1 + share)
        return x * share / grown if power == -1 else x * share * (2 + share) / (
            grown * grown
        ), doubt

    def trial(self, code: Builder, values: Values) -> None:
        """The body of the function that gives a `Trial`."""
        x, zero, one = code.known[self.unknown], const(0, code.real), const(1, code.real)
        if self.root.bounds.signed:
            with code.branch(call("abs", x).binary("<=", 0)) as at_zero:
                [excess] = values(at_zero, self._derivatives[:1])
                excess = at_zero.let("excess", excess)
                at_zero.require(within(finite(excess, signed=True)), NO_ROOT_FOUND)
                at_zero.give(
                    excess,
                    zero,
                    at_zero.choose("doubt", call("abs", excess).binary(">", 0), one, zero),
                )
        for fence in values(code, self._split[2]):
            code.require(fence.binary(">", 0), NO_ROOT_FOUND)
        excess, slope, curve = self._evaluate(code, values)
        code.require(
            within(
                *(
                    finite(term, signed=True)
                    for term in (excess, slope, curve)
                    if term.op != "const"
                )
            ),
            NO_ROOT_FOUND,
        )
        size = call("abs", x) if self.root.bounds.signed else x
        with code.branch(
            (call("abs", excess) * (1 / _LONGEST_STEP)).binary(">=", slope * size)
        ) as flat:
            flat.give(excess, zero, one)
        code.give(excess, *self._halley(code, x, [excess, slope, curve], code.choose))

    def start(self, code: Builder, clamp: Callable[[Expr], Term]) -> Term:
        guess = self.guess
        code.comment("A fitted guess" + f", to within {guess.error:.0e}" * (guess.error < 1) + ".")
        variables = []
        for v in guess.variables:
            value = clamp(v.parameter)
            if v.offset is not None:
                value = code.let(
                    "logarithm",
                    code.rough(
                        "log",
                        value + v.offset,
                        *(float(x) + v.offset for x in self.root.box[v.parameter]),
                    ),
                    foldable=True,
                )
            variables.append(code.let(f"of_{v.parameter.name}", v.shift + v.scale * value))

        def polynomial(terms: dict[tuple[int, ...], float], rest: list[Term]) -> Term:
            if not rest:
                return code.number(terms[()])
            parts = (
                {k[1:]: c for k, c in terms.items() if k[0] == n}
                for n in range(1 + max(k[0] for k in terms))
            )
            found = horner(rest[0], [polynomial(part, rest[1:]) for part in parts])
            return code.let("fit", found) if rest[1:] else found

        fit = code.let("fit", polynomial(guess.terms, variables))
        if self.root.bounds.low == -sp.oo:
            return fit
        reach = sum(map(abs, guess.terms.values()))
        return code.let(
            "guess", code.named(self.root.bounds.low) + code.rough("exp", fit, -reach, reach)
        )

    def solve(self, code: Builder, attempt: Callable[[Builder, Term], Trial]) -> None:
        """The rest of the body of the function that gives the root."""
        bounds, reach = self.root.bounds, _SEARCH_REACH[code.real]
        least, most = hull(self.root.samples[self.unknown])
        size = max(-least, most) or 1

        def clamp(x: Expr) -> Term:
            low, high = map(code.number, self.root.box[x])
            return call("min", code.let("raised", call("max", code.known[x], low)), high)

        limits = PRECISIONS[code.real]
        far = min(size * reach, limits.largest / 4)
        ends = {sp.oo: far, -sp.oo: -far} | (
            {} if bounds.signed else {sp.S.Zero: max(least / reach, limits.smallest)}
        )
        low, high = (
            code.number(ends[x]) if x in ends else code.named(x) for x in (bounds.low, bounds.high)
        )
        start = self.start(code, clamp)
        if bounds.high != sp.oo:
            start = code.choose(
                "start",
                start.binary("<", high),
                start,
                0.5 * call("max", low, high - call("abs", high) - 1) + 0.5 * high,
            )
        if self.guess.steps:
            code.comment("Halley's steps, as many as nearly every point in the ranges needs.")
            x = code.mutable("estimate", start)
            with code.repeat(self.guess.steps) as loop:
                trial = attempt(loop, x)
                with loop.branch(self._converged(loop, trial.doubt)) as done:
                    root = done.let("root", x - trial.step)
                    if tests := bound_tests(done, root, bounds)[1:]:
                        with done.branch(all_of(tests)) as allowed:
                            allowed.give(root)
                    else:
                        done.give(root)
                moved = loop.let("moved", x - trial.step)
                loop.choose(
                    x,
                    within(finite(trial.excess, signed=True), finite(moved, bounds.signed)),
                    moved,
                    x,
                )
        if bounds.high == 0:
            code.comment("The root may be 0 itself, which a bracket would only approach.")
            with code.branch(within((call("abs", attempt(code, high).excess), 0, 0))) as at_end:
                at_end.give(high)
        code.comment("The others are found in a bracket.")

        def closed(code: Builder, trial: Trial, x: Term, low: Term, high: Term) -> None:
            code.require(self._converged(code, trial.doubt, _JUMP_ULP / _KINK_ULP), NO_ROOT_FOUND)
            code.give(x)

        search = Search(
            attempt,
            self._converged,
            Builder.give,
            closed if has_kinks(self.root) else None,
            NO_ROOT_FOUND,
            True,
            float(size) * bounds.signed,
        )
        search.write(code, start, low, high)

    def fixed_steps(
        self, code: Builder, x: Term, values: Values, keep: Callable[[Builder, Term], Term]
    ) -> tuple[Term, Term]:
        """Without branches. Returns the root, and whether it is one."""
        x = code.mutable(self.unknown.name, keep(code, x))
        code.cut()
        with code.repeat(self.guess.steps + _SPARE_STEPS * self.last_resort) as loop:
            loop.comment("One of Halley's steps.")
            loop.bind(self.unknown, x)
            excess, slope, curve = self._evaluate(loop, values)
            usable = within(finite(slope), *[finite(call("abs", x))] * self.root.bounds.signed)
            slope = loop.let("usable_slope", select(usable, slope, nan(code.real)))
            step, doubt = self._halley(
                loop, x, [excess, slope, curve], lambda hint, *parts: loop.let(hint, select(*parts))
            )
            root = loop.let("root", x - step)
            loop.assign(x, keep(loop, root))
        slack = _JUMP_ULP / _KINK_ULP if self.last_resort and has_kinks(self.root) else 1
        return root, self._converged(code, doubt, slack)

    def halved(
        self, code: Builder, guess: Term, values: Values, reach: tuple[Fraction, Fraction]
    ) -> tuple[Term, Term]:
        """The same, where the guess is too poor. Newton's steps at the end carry the derivatives."""
        code.comment("Halve a bracket around all the roots of the ranges.")
        low, high = (
            code.mutable(*pair)
            for pair in zip(("low", "high"), map(code.number, reach), strict=True)
        )
        with code.repeat(_HALVINGS) as loop:
            middle = loop.let(
                "middle", call("sqrt", low * high) if reach[0] > 0 else 0.5 * (low + high)
            )
            loop.bind(self.unknown, middle)
            excess, *fences = values(loop, [self._derivatives[0], *self._split[2]])
            short = excess.binary("<", 0)
            if fences:  # past a pole, go back toward the guess
                fenced = all_of([fence.binary(">", 0) for fence in fences])
                short = select(fenced, short, middle.binary("<", guess))
            short = loop.mask("is_short", short)
            loop.assign(low, select(short, middle, low))
            loop.assign(high, select(short, high, middle))
        width = code.let("width", high - low)
        low, high = code.let("least", low - width), code.let("most", high + width)
        # A root at or near 0 is reached only from 0 itself.
        near_zero = both(low.binary("<=", 0), high.binary(">=", 0))
        x = code.mutable(self.unknown.name, select(near_zero, const(0, code.real), high - width))
        with code.repeat(_LAST_STEPS) as loop:
            loop.bind(self.unknown, x)
            excess, slope = map(loop.let, ("excess", "slope"), values(loop, self._derivatives[:2]))
            step = loop.let(
                "step", excess / select(slope.binary(">", 0), slope, const(1, code.real))
            )
            root = loop.let("root", x - step)
            loop.assign(x, root)
        limit = self._by_precision(code, lambda precision: tolerance(precision) ** 1.5)
        slack = code.let("slack", limit * call("abs", root))
        inside = both((low - slack).binary("<=", root), root.binary("<=", high + slack))
        return root, both(inside, call("abs", step).binary("<=", slack))
