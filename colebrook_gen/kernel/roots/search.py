"""A general root for one point: a guess, then Halley's steps inside a bracket."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from ...derivation.formulas.symbolic import Expr
from ...derivation.ranges.survey import hull
from ...ir.language import Kind, Term, call, const, within
from ..expressions.builder import Builder
from ..expressions.checks import all_of, bound_tests
from ..expressions.floats import PRECISIONS, finite
from .bracket import NO_MISS, Search, ShutBracket, TrialStep
from .equation import Equation, Values
from .halley import halley_step, oriented
from .start import first_guess
from .verdict import NO_ROOT_FOUND, at_most, give_if_root, is_last, rounding_of

# How far beyond the roots of the ranges one is sought. Further out, the equation would overflow.
_REACH = {Kind.F64: 10**30, Kind.F32: 10**4}
_CLOSE = 1e-9
_WIDE = 30  # an equation that is defined this many times above and below its roots needs no probing


def write_trial(code: Builder, equation: Equation, values: Values) -> None:
    """Write the body of the function that gives a `TrialStep`."""
    x = code.known[equation.root.trial]
    if equation.root.bounds.signed:
        _at_zero(code, equation, values)
    for fence in equation.fences:
        code.require(values(code, [fence])[0].binary(">", 0), NO_ROOT_FOUND)
    excess, slope, curve = oriented(code, equation, x, values)
    sizes = (call("abs", term) for term in (excess, slope, curve) if not term.equals(0))
    size = code.let("size", sum(sizes, code.number(0)))
    # An excess that has underflowed is no root. Only at a cusp may all three be 0.
    lowest = equation.by_precision(
        code, lambda p: 0 if equation.steps.cusps else float(f"{5 * p.smallest:.0e}")
    )
    largest = code.number(PRECISIONS[code.real].largest)
    code.require(Term("within", Kind.BOOL, (size, lowest, largest)), NO_ROOT_FOUND)
    least = equation.by_precision(code, lambda precision: float(f"{2.0**-precision.digits:.0e}"))
    # The trial value is rounded too, which moves the excess by its slope.
    miss = call("max", call("abs", excess) - rounding_of(code, equation, slope), code.number(0))
    code.comment("A flat or falling slope gives no step, but the excess still shows the way.")
    with code.branch(slope.binary("<=", least * size)) as flat:
        one, missed = code.number(1), _missed(flat, excess)
        if not equation.needs_closing:
            flat.give(excess, one)
        else:
            way = excess * call("copysign", one, x) if equation.root.bounds.signed else excess
            step = call("copysign", missed * code.number(equation.typical_size), way)
            flat_miss = flat.choose("flat_miss", slope.binary(">", 0), miss, code.number(NO_MISS))
            flat.give(step, missed if equation.steps.cusps else one, flat_miss)
    step, doubt = halley_step(code, equation, x, [excess, slope, curve], code.choose)
    code.give(step, doubt, *[miss] * equation.needs_closing)


def _at_zero(code: Builder, equation: Equation, values: Values) -> None:
    """Write the trial at 0, where there is no slope by the logarithm. Its step gives only a direction."""
    samples, trial = equation.root.samples, equation.root.trial
    x, near = code.known[trial], 0.0
    if np.isnan(samples.residual(0 * samples.roots)).any():
        # Any nearer, a part of a product that is 0/0 at 0 could overflow.
        near = float(f"{PRECISIONS[code.real].smallest ** 0.25:.0e}")
    with code.branch(call("abs", x).binary("<=", code.number(near))) as there:
        if near:
            there.comment("The equation may be 0/0 here, which must not stop the search.")
            there.bind(trial, there.let("beside_zero", call("copysign", code.number(near), x)))
        excess = there.let("excess", values(there, equation.exprs[:1])[0])
        there.require(within(finite(excess, signed=True)), NO_ROOT_FOUND)
        missed = _missed(there, excess)
        step = call("copysign", missed * code.number(equation.typical_size), excess)
        there.give(step, missed, call("abs", excess))


def _missed(code: Builder, excess: Term) -> Term:
    """Write the doubt where there is no slope to go by: 0 if the equation holds exactly, and else 1."""
    zero, one = const(0, code.real), const(1, code.real)
    return code.choose("missed", call("abs", excess).binary(">", 0), one, zero)


def write_search(
    code: Builder,
    equation: Equation,
    attempt: Callable[[Builder, Term], TrialStep],
    term_size: Callable[[Builder], Term],
) -> None:
    """Write the rest of a function that returns the root."""
    root, bounds = equation.root, equation.root.bounds

    def clamp(x: Expr) -> Term:
        low, high = map(code.number, root.box[x])
        raised = (
            code.known[x] if x.is_positive and low.equals(0) else call("max", code.known[x], low)
        )
        return call("min", raised, high)

    def found(code: Builder, x: Term) -> None:
        """Return the root from the function if it is within `root`; else the search goes on."""
        if not (tests := [t for t in bound_tests(code, x, bounds)[1:] if t.args[0] != t.args[1]]):
            code.give(x)
            return
        with code.branch(all_of(tests)) as inside:
            inside.give(x)

    def closed(code: Builder, shut: ShutBracket) -> None:
        code.comment("The bracket is shut. Is it on a root, or on a jump, a pole or its own end?")
        if bounds.low == -sp.oo or bounds.low == 0 and not bounds.has_zero:
            code.require(shut.low.binary(">", low), NO_ROOT_FOUND)
        if bounds.high == sp.oo:
            code.require(shut.high.binary("<", high), NO_ROOT_FOUND)
        give_if_root(code, equation, shut, low, term_size(code))

    low, high = _ends(code, equation)
    for place, words in _exact_places(code, equation, low, high):
        code.comment(f"The root may be {words}, which a search would only approach.")
        with code.about("first"):
            miss = call("abs", attempt(code, place).step)
            rounding = equation.by_precision(code, lambda p: float(f"{2.0 ** (2 - p.digits):.0e}"))
            is_root = at_most(miss, place if place.equals(0) else rounding * call("abs", place))
        with code.branch(is_root) as exact:
            found(exact, place)
    start = first_guess(code, equation, clamp)
    if bounds.high != sp.oo and not equation.guess.between:
        inside = (
            0.5 * (call("max", low, high - call("abs", high) - 1) if bounds.signed else low)
            + 0.5 * high
        )
        start = code.choose("start", start.binary("<", high), start, inside)
    if equation.guess.steps and not (equation.brief or bounds.signed or root.is_narrow):
        code.comment("Halley's steps, as many as nearly every point in the ranges needs.")
        x = code.mutable("iterate", start)
        with code.about("quick"), code.repeat(equation.rounds) as loop:
            trial = attempt(loop, x)
            moved = loop.let("moved", x - trial.step)
            with loop.branch(is_last(loop, equation, trial.doubt)) as done:
                found(done, moved)
            loop.choose(x, Term("within", Kind.BOOL, (moved, low, high)), moved, x)
    code.comment(f"{'Newton' if root.is_narrow else 'Halley'}'s steps, inside a shrinking bracket.")
    search = Search(
        attempt,
        lambda code, doubt: is_last(code, equation, doubt),
        found,
        closed if equation.needs_closing else None,
        NO_ROOT_FOUND,
        may_be_undefined=True,
        probes=not _is_defined_widely(equation),
        unit=equation.typical_size if bounds.signed else 0,
    )
    search.write(code, start, low, high)


def _ends(code: Builder, equation: Equation) -> tuple[Term, Term]:
    """Return the first bracket: the ends of `root`, made finite, and above 0 for a positive root."""
    bounds, limits, reach = equation.root.bounds, PRECISIONS[code.real], _REACH[code.real]
    far = min(float(f"{equation.typical_size * reach:.2g}"), limits.largest / 4)
    finite_ends = {sp.oo: far, -sp.oo: -far}
    if not bounds.signed:
        least = float(hull(equation.root.samples.roots)[0] / reach)
        finite_ends[sp.S.Zero] = max(least, limits.smallest)
    low, high = (
        code.number(finite_ends[x]) if x in finite_ends else code.named(x)
        for x in (bounds.low, bounds.high)
    )
    return low, high


def _exact_places(
    code: Builder, equation: Equation, low: Term, high: Term
) -> list[tuple[Term, str]]:
    """Return the values that the root may equal exactly, each with its words for a comment.

    They are 0, if the root may have either sign; and each end of its interval that a sample has reached.
    """
    bounds, samples, places = equation.root.bounds, equation.root.samples, []
    if (
        bounds.signed
        and (samples.values(bounds.low) < 0).any()
        and (samples.values(bounds.high) >= 0).any()
    ):
        places.append((const(0, code.real), "0 itself"))
    for end, term in ((bounds.low, low), (bounds.high, high)):
        if end in (0, sp.oo, -sp.oo):
            continue
        if np.isclose(samples.roots, samples.values(end), rtol=_CLOSE, atol=0).any():
            places.append((term, "the very end of its interval"))
    return places


def _is_defined_widely(equation: Equation) -> bool:
    """Return whether the equation is defined wherever a search may start."""
    samples, bounds = equation.root.samples, equation.root.bounds
    low, high = samples.values(bounds.low), samples.values(bounds.high)
    wide = _WIDE * (1 if bounds.signed else max(1, equation.guess.error))
    factors = (1 / wide, wide, -1) if bounds.signed else (1 / wide, wide)
    trials = [np.clip(factor * samples.roots, low, high) for factor in factors]
    if bounds.high != sp.oo:  # a guess beyond that end gives way to the middle
        trials.append(np.maximum(low, high - abs(high) - 1) / 2 + high / 2)
    return not np.isnan(samples.residual(np.array(trials))).any()
