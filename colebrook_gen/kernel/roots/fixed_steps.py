"""A general root without branches: the same number of steps for every point."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from ...derivation.formulas.symbolic import Expr
from ...derivation.ranges.survey import hull
from ...derivation.steps.forms import Root
from ...ir.language import Term, both, call, const, nan, select, within
from ...ir.naming import stem_for
from ..expressions.builder import Builder
from ..expressions.checks import all_of
from ..expressions.floats import finite
from ..expressions.lanes import Lanes, Range
from .equation import Equation, Values
from .guess import tolerance
from .halley import halley_step, oriented
from .verdict import is_last

# For the hardest points, where there is no bracket to take them.
_SPARE_STEPS, _SPARE_STEPS_AT_KINKS, _SPARE_NEWTON_STEPS = 2, 5, 6
_SHORT_STEP = 0.01  # relative to the trial value
_HALVINGS, _LAST_STEPS = 48, 3


@dataclass(frozen=True)
class TrialLimits:
    """The limits of the trial values: near the roots of the ranges, and inside `root`."""

    numbers: Range
    low: Term | None  # the ends of `root`, where they move with the inputs
    high: Term | None

    def hold(self, code: Lanes, x: Term) -> Term:
        name = stem_for(x)
        if self.low is not None:
            x = code.let(f"{name}_above_end", select(x.binary(">=", self.low), x, self.low))
        if self.high is not None:
            x = code.let(f"{name}_below_end", select(x.binary("<=", self.high), x, self.high))
        return code.clamped(x, *self.numbers)


def reach_of(code: Lanes, root: Root) -> TrialLimits:
    """Return the limits of a root's trial values. The ends of the root's interval must be known."""
    (least, most), low, high = hull(root.samples.roots, margin=1), root.bounds.low, root.bounds.high
    if low.is_number and low.is_finite:
        least = max(least, Fraction(float(low)))
    if high.is_number and high.is_finite:
        most = min(most, Fraction(float(high)))
    moving = (None if end.is_number else code.named(end) for end in (low, high))
    return TrialLimits((least, most), *moving)


def by_halley(
    code: Lanes,
    equation: Equation,
    guess: Term,
    values: Values,
    reach: TrialLimits,
    last_resort: bool,
) -> tuple[Term, Term]:
    """Write a fixed number of Halley's steps. Return the root, and the test that it is one."""
    x = code.mutable(f"{equation.name}_trial", reach.hold(code, guess))
    is_rough = equation.has_kinks or equation.root.is_narrow
    bracket = _bracket(code, equation, reach) if last_resort and is_rough else None
    code.cut()
    # A guess that is poor at the samples may be far worse beyond a kink.
    spare = max(_SPARE_STEPS_AT_KINKS, equation.rounds + 2) if equation.has_kinks else _SPARE_STEPS
    spare = _SPARE_NEWTON_STEPS if equation.root.is_narrow else spare
    with code.repeat(equation.rounds + (spare if last_resort else 0)) as loop:

        def either(hint: str, test: Term, then: Term, otherwise: Term) -> Term:
            return loop.let(hint, select(test, then, otherwise))

        loop.bind(equation.root.trial, x)
        excess, slope, curve = oriented(loop, equation, x, values)
        slope = either("steepness", within(finite(slope)), slope, nan(code.real))
        step, doubt = halley_step(loop, equation, x, [excess, slope, curve], either)
        root = loop.let("estimate", x - step)
        with loop.about("next"):
            moved = _without_cycles(loop, equation, x, step, *bracket) if bracket else root
            loop.assign(x, reach.hold(loop, moved))
    return root, is_last(code, equation, doubt, at_jump=last_resort and equation.has_kinks)


def _bracket(code: Lanes, equation: Equation, reach: TrialLimits) -> tuple[Term, Term]:
    low, high = map(code.number, reach.numbers)
    if reach.low is not None:
        low = select(low.binary(">=", reach.low), low, reach.low)
    if reach.high is not None:
        high = select(high.binary("<=", reach.high), high, reach.high)
    return code.mutable(f"{equation.name}_low", low), code.mutable(f"{equation.name}_high", high)


def _without_cycles(
    code: Builder, equation: Equation, x: Term, step: Term, low: Term, high: Term
) -> Term:
    """Return the next trial value, and shrink the bracket.

    Across a bend the steps may swing to and fro, so a long one gives way to the bracket's middle.
    """
    is_above = code.mask("is_above", step.binary(">", 0))
    code.assign(low, select(is_above, low, x))
    code.assign(high, select(is_above, x, high))
    length = code.let("length", call("abs", step))
    half = code.let("half_way", 0.5 * (high - low))
    short = code.let("short", _SHORT_STEP * call("abs", x))
    is_wild = code.mask("is_wild", both(length.binary(">", half), length.binary(">", short)))
    return code.let(f"{equation.name}_moved", select(is_wild, low + half, x - step))


def by_halving(
    code: Lanes,
    equation: Equation,
    guess: Term,
    values: Values,
    reach: TrialLimits,
    with_slope: Callable[[Builder], list[Term]],
) -> tuple[Term, Term]:
    """Write a fixed number of halvings, where the guess is too poor for Halley's steps.

    Newton's steps at the end carry the derivatives.

    `with_slope` gives the rising excess and its slope by the trial value itself, which may be 0.
    """
    trial: Expr = equation.root.trial
    zero, one = const(0, code.real), const(1, code.real)
    code.comment("Halve a bracket around all the roots of the ranges.")
    low, high = _bracket(code, equation, reach)
    with code.repeat(_HALVINGS) as loop:
        middle = loop.let(
            "middle", call("sqrt", low * high) if reach.numbers[0] > 0 else 0.5 * (low + high)
        )
        loop.bind(trial, middle)
        with loop.about("middle"):
            excess, *fences = values(loop, [equation.exprs[0], *equation.fences])
        short = excess.binary("<", 0)
        if fences:  # past a pole, go back toward the guess
            fenced = all_of([fence.binary(">", 0) for fence in fences])
            short = select(fenced, short, middle.binary("<", guess))
        short = loop.mask("is_short", short)
        loop.assign(low, select(short, middle, low))
        loop.assign(high, select(short, high, middle))
    width = code.let("width", high - low)
    least, most = code.let("least", low - width), code.let("most", high + width)
    # A root at or near 0 is reached only from 0 itself.
    near_zero = both(least.binary("<=", 0), most.binary(">=", 0))
    x = code.mutable(f"{equation.name}_trial", select(near_zero, zero, high))
    with code.repeat(_LAST_STEPS) as loop:
        loop.bind(trial, x)
        excess, slope = with_slope(loop)
        slope = loop.let("slope", slope)
        loop.mark_vanishing(excess := loop.let("excess", excess))
        step = loop.let("step", excess / select(slope.binary(">", 0), slope, one))
        root = loop.let("estimate", x - step)
        loop.assign(x, root)
    limit = equation.by_precision(code, lambda precision: tolerance(precision) ** 1.5)
    size = call("abs", root)
    if equation.root.bounds.signed:  # beside 0, the last step may be all rounding
        size += equation.by_precision(
            code, lambda p: float(f"{float(max(map(abs, reach.numbers))) * tolerance(p):.0e}")
        )
    slack = code.let("slack", limit * size)
    inside = both((least - slack).binary("<=", root), root.binary("<=", most + slack))
    # At a pole, or on a flat side of a jump, a short step says nothing.
    is_crossing = slope.binary(">", 0).binary("or", call("abs", excess).binary("<=", 0))
    return root, all_of([inside, is_crossing, call("abs", step).binary("<=", slack)])
