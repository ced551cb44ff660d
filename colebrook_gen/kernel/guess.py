"""A first guess at a general root, fitted to the survey, and how many steps it then needs.

The fit is made on values rounded to whole numbers, so every machine finds the same coefficients.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ..derivation.forms import Root
from ..derivation.symbolic import Expr, to_node
from ..derivation.written import Extreme, If, Magnitude
from ..law.evaluation import approximate
from ..support.arrays import Array
from .options import Precision

MOST_STEPS = 6
_MOST_TERMS, _HIGHEST_DEGREE = 60, 9
_GRAIN = 2**14
_DECIMALS = 5
_LEFT_OVER = 0.004  # the share of points that the fixed steps may leave to the bracket
_OFFSETS = (
    1e-1,
    1e-2,
    1e-3,
    1e-4,
    1e-6,
)  # tried for a range that starts at 0, as shares of its end
_FUNCTION_COST, _STEP_COST = 25, 20  # in multiply-adds
_NUDGE = 1e-4


@dataclass(frozen=True)
class Variable:
    """shift + scale * ln(parameter + offset), from -1 to 1; without an offset, no logarithm."""

    parameter: Expr
    offset: float | None
    shift: float
    scale: float


@dataclass(frozen=True)
class Guess:
    """The lower bound plus exp(polynomial); the polynomial itself, if there is no such bound."""

    variables: tuple[Variable, ...]
    terms: dict[tuple[int, ...], float]  # by the power of each variable
    error: float  # relative; infinite if the root may be 0
    steps: int  # 0 if a fixed number of steps would leave too many points


def has_kinks(root: Root) -> bool:
    return bool(root.residual.has(If, Extreme, Magnitude))


def tolerance(precision: Precision) -> float:
    """Halley's step cubes the error, so after a step this small nothing is left of it."""
    return 2.0 ** -(precision.digits // 3 + 3)


@lru_cache(maxsize=64)
def fit_guess(root: Root, unknown: Expr, precision: Precision) -> Guess:
    values = {x.name: column for x, column in root.samples.items()}
    truth, low = root.samples[unknown], approximate(to_node(root.bounds.low), values)
    bounded = root.bounds.low != -sp.oo
    target = np.log(np.maximum(truth - low, 1e-300)) if bounded else truth
    size = 1.0 if bounded else float(f"{abs(truth).max():.1g}") or 1.0

    def fit(variables: list[Variable], degree: int) -> tuple[dict[tuple[int, ...], float], Array]:
        terms, fitted = _least_squares([_scaled(v, root) for v in variables], target / size, degree)
        return {k: float(f"{size * c:.12g}") for k, c in terms.items()}, size * fitted

    options = [
        list(_variables(x, root)) for x in root.parameters if root.box[x][0] < root.box[x][1]
    ]
    variables = [choices[0] for choices in options]
    degrees = [
        d for d in range(1, _HIGHEST_DEGREE + 1) if math.comb(len(variables) + d, d) <= _MOST_TERMS
    ]
    for k, choices in ((k, choices) for k, choices in enumerate(options) if choices[1:]):
        trials = ([*variables[:k], choice, *variables[k + 1 :]] for choice in choices)
        variables = min(
            trials,
            key=lambda trial: round(
                float(np.std(fit(trial, degrees[:3][-1])[1] - target) / size), 5
            ),
        )

    residual = to_node(root.residual)
    functions = sum(part.op in ("ln", "exp", "^") for part in set(residual.walk()))
    step_cost = _STEP_COST + _FUNCTION_COST * functions + 3 * len(set(residual.walk()))
    guesses = []
    for degree in degrees:
        terms, fitted = fit(variables, degree)
        with np.errstate(all="ignore"):
            start = low + np.exp(fitted) if bounded else fitted
            error = math.inf if root.bounds.signed else float(f"{abs(start / truth - 1).max():.1g}")
            steps = _steps(
                lambda x: approximate(residual, {**values, unknown.name: x}), start, precision
            )
        # Where a step may cross a kink, a further one has to show that it did not.
        guesses.append(Guess(tuple(variables), terms, error, steps and steps + has_kinks(root)))
    return min(
        guesses,
        key=lambda g: len(g.terms) + step_cost * (g.steps or 2 * MOST_STEPS + min(g.error, 1)),
    )


def _variables(parameter: Expr, root: Root) -> Iterator[Variable]:
    low, high = map(float, root.box[parameter])
    offsets = (
        [0.0]
        if low > 0
        else [None]
        if low < 0
        else [None, *(float(f"{high * s:.1g}") for s in _OFFSETS)]
    )
    for offset in offsets:
        first, last = (x if offset is None else math.log(x + offset) for x in (low, high))
        scale = float(f"{2 / (last - first):.5g}")
        yield Variable(parameter, offset, round(-scale * (first + last) / 2, _DECIMALS), scale)


def _scaled(variable: Variable, root: Root) -> Array:
    values = root.samples[variable.parameter]
    raw = values if variable.offset is None else np.log(values + variable.offset)
    return np.asarray(np.round((variable.shift + variable.scale * raw) * _GRAIN) / _GRAIN)


def _least_squares(
    variables: list[Array], target: Array, degree: int
) -> tuple[dict[tuple[int, ...], float], Array]:
    picks = [
        p
        for d in range(degree + 1)
        for p in itertools.combinations_with_replacement(range(len(variables)), d)
    ]
    basis = np.array(
        [math.prod((variables[k] for k in p), start=np.ones(len(target))) for p in picks]
    )
    whole = np.round(np.vstack([basis, target]) * _GRAIN).astype(np.int64)
    system = (whole[:-1] @ whole.T).astype(float)
    system[:, :-1] += np.eye(len(picks)) * len(target)  # so that parameters may move together
    for k in range(len(picks)):
        pivot = system[k] / system[k, k]
        system -= system[:, k, None] * pivot
        system[k] = pivot
    coefficients = np.round(system[:, -1], _DECIMALS)
    powers = (tuple(p.count(k) for k in range(len(variables))) for p in picks)
    return dict(zip(powers, coefficients.tolist(), strict=True)), sum(coefficients[:, None] * basis)


def _steps(residual: Any, x: Array, precision: Precision) -> int:
    pending = np.ones(len(x), bool)
    for count in range(1, MOST_STEPS + 1):
        below, here, above = (residual(x * (1 + k * _NUDGE)) for k in (-1, 0, 1))
        newton = 2 * _NUDGE * here / (above - below)
        bend = newton * (above - 2 * here + below) / (_NUDGE * (above - below))
        pending = ~(np.maximum(abs(newton), abs(bend)) <= tolerance(precision))
        if pending.mean() <= _LEFT_OVER:
            return count
        x = x * (1 - newton / np.where(abs(bend) <= 0.5, 1 - bend, 1))
    return 0
