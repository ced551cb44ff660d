"""Halley's step toward a root, and a bound on the error that it leaves: the doubt."""

from collections.abc import Callable

from ...ir.language import Term, call, const, within
from ..expressions.builder import Builder
from .equation import Equation, Values
from .guess import tolerance
from .verdict import KINK_ULP

_LONGEST_HALF = 0.45  # of a relative step; any longer, and 1/sqrt(x) might change its sign

Either = Callable[[str, Term, Term, Term], Term]  # names one of two values, by a test


def oriented(code: Builder, equation: Equation, x: Term, values: Values) -> list[Term]:
    """Return the excess, its slope and its curve, signed so that at the root the slope is positive."""
    code.comment(
        f"The law's steps, with slopes{' and curves' * (equation.exprs[2] != 0)} by ln({equation.name})."
    )
    terms = list(
        map(code.let, ("excess", "excess_slope", "excess_curve"), values(code, equation.exprs))
    )
    code.mark_vanishing(terms[0])
    if equation.root.direction and not equation.root.bounds.signed:
        return terms
    like = x if equation.root.direction else terms[1]
    sign = code.let("orientation", call("copysign", const(1, code.real), like))
    return [
        code.let(hint, sign * term)
        for hint, term in zip(("miss", "rise", "bow"), terms, strict=True)
    ]


def halley_step(
    code: Builder, equation: Equation, x: Term, parts: list[Term], either: Either
) -> tuple[Term, Term]:
    """Return the step, which has the sign of x - root; and the doubt that is left after it."""
    (excess, slope, curve), one, power = parts, const(1, code.real), equation.guess.power
    straight = f", in {equation.name}^{power:g}, where the equation is straighter" * (power != 1)
    code.comment("Newton's step." if equation.root.is_narrow else f"Halley's step{straight}.")
    newton = code.let("newton", excess / slope, "relative to the trial")
    weight = one
    if equation.has_kinks:
        weight = equation.by_precision(code, lambda p: tolerance(p) * 2.0**p.digits / KINK_ULP)
    elif equation.root.is_narrow:  # this step only squares the error
        weight = equation.by_precision(code, lambda p: tolerance(p) * 2.0 ** (p.digits // 2 + 4))
    if equation.root.is_narrow:
        return x * newton, code.let("doubt", weight * call("abs", newton), foldable=True)
    bend = code.let("bend", 0.5 * newton * (curve / slope - power))
    # Near a pole Newton's step is short too, but there the bend is about 1.
    sharpness = call("abs", bend)
    if equation.steps.cusps:  # at a root such as that of abs(x - a)^1.25 it stays below 1/2
        sharpness = either(
            "sharpness", within((sharpness, 0, 0.45)), const(0, code.real), sharpness
        )
    doubt = code.let("doubt", weight * call("abs", newton) + sharpness, foldable=True)
    halley = either("halley", within((call("abs", bend), 0, 0.5)), 1 - bend, one)
    if power == 1:
        return x * newton / halley, doubt
    half, longest = code.let("half", 0.5 * newton), const(_LONGEST_HALF, code.real)
    is_short = within((call("abs", half), 0, _LONGEST_HALF))
    half = either("held_half", is_short, half, call("copysign", longest, half))
    grown = code.let("grown", halley + half)
    return x * half * (halley + grown) / (grown * grown), doubt
