"""A first guess at a general root, fitted to the survey, and how many steps it then needs.

The fit is made on values rounded to whole numbers, so every machine finds the same coefficients.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from ...derivation.formulas.symbolic import Expr, to_node
from ...derivation.formulas.written import Extreme, If, Magnitude
from ...derivation.steps.forms import Root
from ...law.evaluation import approximate
from ...support.arrays import Array
from ..options import Precision

Terms = dict[tuple[int, ...], float]  # coefficients, by the power of each variable

MOST_STEPS = 6
_SIZES = (3, 6, 10, 15, 22, 32, 45, 60)  # numbers of terms that are tried
_TRIAL_SIZE = 15  # for choosing the variables and the power
_CANDIDATES, _HIGHEST_DEGREE = 350, 9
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
_POWERS = (1, -0.5, -1, 0.5)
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
    terms: Terms
    error: float  # relative; infinite if the root may be 0
    power: float  # of the unknown, in which the equation is straightest and the steps are taken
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

    def fit(variables: list[Variable], sizes: Sequence[int]) -> list[tuple[Terms, Array]]:
        fits = _least_squares([_scaled(v, root) for v in variables], target / size, sizes)
        return [
            ({k: float(f"{size * c:.12g}") for k, c in terms.items()}, size * fitted)
            for terms, fitted in fits
        ]

    def misfit(variables: list[Variable]) -> float:
        return round(
            float(np.mean((fit(variables, [_TRIAL_SIZE])[-1][1] - target) ** 4) ** 0.25 / size), 5
        )

    options = [
        list(_variables(x, root)) for x in root.parameters if root.box[x][0] < root.box[x][1]
    ]
    variables = [choices[0] for choices in options]
    for k, choices in ((k, choices) for k, choices in enumerate(options) if choices[1:]):
        variables = min(
            ([*variables[:k], choice, *variables[k + 1 :]] for choice in choices), key=misfit
        )

    residual = to_node(root.residual)
    functions = sum(part.op in ("ln", "exp", "^") for part in set(residual.walk()))
    step_cost = _STEP_COST + _FUNCTION_COST * functions + 3 * len(set(residual.walk()))

    def try_out(fitted: Array, power: float) -> tuple[Array, int, float]:
        with np.errstate(all="ignore"):
            start = low + np.exp(fitted) if bounded else fitted
            return start, *_steps(
                lambda x: approximate(residual, {**values, unknown.name: x}),
                start,
                power,
                precision,
            )

    fits, guesses = fit(variables, _SIZES), []
    powers = _POWERS[: 1 if root.bounds.signed else None]
    power = min(
        powers,
        key=lambda p: round(
            try_out(fits[: _SIZES.index(_TRIAL_SIZE) + 1][-1][1], p)[2] + 0.1 * (p != 1), 1
        ),
    )
    for terms, fitted in fits:
        start, steps, mean = try_out(fitted, power)
        error = math.inf if root.bounds.signed else float(f"{abs(start / truth - 1).max():.1g}")
        # Where a step may cross a kink, a further one has to show that it did not.
        guess = Guess(tuple(variables), terms, error, power, steps and steps + has_kinks(root))
        # Arrays take every step, and one point only those that it needs.
        guesses.append(
            (round(len(terms) + step_cost * ((steps or 2 * MOST_STEPS) + mean) / 2), guess)
        )
    return min(guesses, key=lambda pair: pair[0])[1]


def _variables(parameter: Expr, root: Root) -> Iterator[Variable]:
    low, high = map(float, root.box[parameter])
    offsets: list[float | None] = [0.0] if 0 < 1.5 * low < high else [None]
    offsets += [float(f"{high * share:.1g}") for share in _OFFSETS if low == 0]
    for offset in offsets:
        first, last = (x if offset is None else math.log(x + offset) for x in (low, high))
        scale = float(f"{2 / (last - first):.5g}")
        yield Variable(parameter, offset, round(-scale * (first + last) / 2, _DECIMALS), scale)


def _scaled(variable: Variable, root: Root) -> Array:
    values = root.samples[variable.parameter]
    raw = values if variable.offset is None else np.log(values + variable.offset)
    return np.asarray(np.round((variable.shift + variable.scale * raw) * _GRAIN) / _GRAIN)


def _least_squares(
    variables: list[Array], target: Array, sizes: Sequence[int]
) -> Iterator[tuple[Terms, Array]]:
    """Fits of these sizes. Each term is the one that helps most, of those whose lower powers are in."""
    count = len(variables)
    degree = max(d for d in range(1, _HIGHEST_DEGREE + 1) if math.comb(count + d, d) <= _CANDIDATES)
    picks = [
        p
        for d in range(degree + 1)
        for p in itertools.combinations_with_replacement(range(count), d)
    ]
    powers = [tuple(p.count(k) for k in range(count)) for p in picks]
    basis = np.array(
        [math.prod((variables[k] for k in p), start=np.ones(len(target))) for p in picks]
    )
    whole = np.round(np.vstack([basis, target]) * _GRAIN)
    system = whole[:-1] @ whole.T  # exact in any order, as its sums stay below 2^53
    system[:, :-1] += np.eye(len(picks)) * len(target)  # so that parameters may move together
    chosen: dict[tuple[int, ...], int] = {}
    last = min(sizes[-1], len(picks))
    while len(chosen) < last:
        ready = (
            k
            for k, p in enumerate(picks)
            if powers[k] not in chosen and all(_lowered(powers[k], j) in chosen for j in p)
        )
        k = max(ready, key=lambda k: system[k, -1] ** 2 / system[k, k])
        chosen[powers[k]], pivot = k, system[k] / system[k, k]
        system -= system[:, k, None] * pivot
        system[k] = pivot
        if len(chosen) in (*sizes, last):
            rows = list(chosen.values())
            coefficients = np.round(system[rows, -1], _DECIMALS)
            yield (
                dict(zip(chosen, coefficients.tolist(), strict=True)),
                sum(coefficients[:, None] * basis[rows], start=np.zeros(len(target))),
            )


def _lowered(powers: tuple[int, ...], variable: int) -> tuple[int, ...]:
    return tuple(n - (k == variable) for k, n in enumerate(powers))


def _steps(residual: Any, x: Array, power: float, precision: Precision) -> tuple[int, float]:
    """How many nearly every point needs, or 0; and how many they need on average."""
    mean = 1.0
    for count in range(1, MOST_STEPS + 1):
        below, here, above = (residual(x * (1 + k * _NUDGE)) for k in (-1, 0, 1))
        newton = 2 * _NUDGE * here / (above - below)
        bend = newton * (above - 2 * here + below) / (_NUDGE * (above - below))
        pending = float(np.mean(~(abs(newton) + abs(bend) <= tolerance(precision))))
        if pending <= _LEFT_OVER:
            return count, mean
        bend += newton * (1 - power) / 2
        x = x * (1 - power * newton / np.where(abs(bend) <= 0.5, 1 - bend, 1)) ** (1 / power)
        mean += pending
    return 0, mean
