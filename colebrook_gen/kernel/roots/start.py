"""The fitted guess, as statements."""

import math
from collections.abc import Callable

import sympy as sp

from ...derivation.formulas.symbolic import Expr
from ...ir.language import Term, call, horner
from ...law.program import shown
from ..expressions.builder import Builder
from ..expressions.floats import PRECISIONS
from .equation import Equation
from .guess import Terms, Variable, sizes_in


def first_guess(code: Builder, equation: Equation, clamp: Callable[[Expr], Term]) -> Term:
    """Write the first guess at a root.

    `clamp` holds a parameter to the range that the guess was fitted over.
    """
    guess, low = equation.guess, equation.root.bounds.low
    if equation.root.is_narrow:
        share = code.number(round(1 / (1 + math.exp(-guess.terms[()])), 2))
        ends = code.named(low), code.named(equation.root.bounds.high)
        return code.let("guess", ends[0] + share * (ends[1] - ends[0]))
    code.comment(
        f"A fitted guess, to within {guess.error:.0e}." if guess.error < 1 else "A fitted guess."
    )
    held = ((x, clamp(x.parameter)) for x in guess.variables)
    scaled = [(shown(x.parameter.name), _scaled(code, equation, x, value)) for x, value in held]
    fit = code.let("fit", _polynomial(code, guess.terms, scaled, "fit"), foldable=True)
    if low == -sp.oo:
        return code.let("guess", fit)
    reach = sum(map(abs, guess.terms.values()))
    if reach > (most := round(0.45 * math.log(PRECISIONS[code.real].largest))):
        # Where the law has no value there are no samples, and the fit may be wild.
        raised = code.function("max", fit, code.number(-most))
        fit, reach = code.let("held_fit", code.function("min", raised, code.number(most))), most
    if guess.between:
        odds = code.let("odds", code.rough("exp_fit", "exp", fit, -reach, reach))
        ends = code.named(low), code.named(equation.root.bounds.high)
        return code.let("guess", (ends[0] + odds * ends[1]) / (1 + odds))
    above = code.rough("guess" if low == 0 else "guess_above_end", "exp", fit, -reach, reach)
    return code.let("guess", code.named(low) + above)


def _scaled(code: Builder, equation: Equation, variable: Variable, value: Term) -> Term:
    name = shown(variable.parameter.name)
    if variable.offset is not None:
        ends = [float(x) for x in equation.root.box[variable.parameter]]
        low, high = (x + variable.offset for x in sizes_in(*ends))
        value = call("abs", value) if ends[0] < 0 else value
        value = code.rough(f"log_{name}", "log", value + variable.offset, low, high)
    return code.let(f"{name}_place", variable.shift + variable.scale * value)


def _polynomial(code: Builder, terms: Terms, variables: list[tuple[str, Term]], hint: str) -> Term:
    """Write a polynomial by Horner's scheme in the first variable.

    The factor of Q_place² is called fit_Q2, and so on.
    """
    if not variables:
        return code.number(terms[()])
    (name, x), *others = variables
    coefficients = []
    for n in range(1 + max(powers[0] for powers in terms)):
        own, part = f"{hint}_{name}{n}", {k[1:]: c for k, c in terms.items() if k[0] == n}
        found = _polynomial(code, part, others, own)
        coefficients.append(code.let(own, found, foldable=len(part) <= 4))
    return horner(x, coefficients)
