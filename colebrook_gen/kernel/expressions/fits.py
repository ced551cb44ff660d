"""Every fitted coefficient of the generated code, and the error that each fit leaves.

Only mpmath and IEEE arithmetic are used, so the same numbers come out on every platform.
"""

import itertools
import math
from dataclasses import dataclass
from functools import cache
from typing import Any

import mpmath

_mp = mpmath.MPContext()
_mp.dps = 30
TABLE_BITS = 6


@dataclass(frozen=True)
class Polynomial:
    coefficients: tuple[float, ...]  # lowest power first
    error: float


def _chebyshev(function: Any, interval: tuple[float, float], degree: int) -> Polynomial:
    coefficients, error = _mp.chebyfit(function, interval, degree + 1, error=True)
    return Polynomial(tuple(float(c) for c in reversed(coefficients)), float(error))


def _log2_excess(m: Any) -> Any:
    """What a float's bits, read as an integer, lack of its log2; m is its mantissa."""
    return _mp.log(m, 2) - (m - 1)


def _exp2_slope(r: Any) -> Any:
    return _mp.expm1(r * _mp.ln2) / r if r else +_mp.ln2


@cache
def log2_polynomial(degree: int) -> Polynomial:
    return _chebyshev(_log2_excess, (1, 2), degree)


@cache
def log2_table() -> tuple[Polynomial, ...]:
    """A straight line for each value of the mantissa's leading bits."""
    edges = [1 + k / 2**TABLE_BITS for k in range(2**TABLE_BITS + 1)]
    return tuple(_chebyshev(_log2_excess, cell, 1) for cell in itertools.pairwise(edges))


def _exp2_slope_fit(interval: tuple[float, float], digits: int) -> Polynomial:
    """The lowest degree that gives 2^r to a tenth of the last of so many binary digits."""
    fits = (_chebyshev(_exp2_slope, interval, degree) for degree in range(digits // 6, digits))
    return next(fit for fit in fits if fit.error * interval[1] < 0.2 * 2.0**-digits)


@cache
def exp2_polynomial(digits: int) -> tuple[float, ...]:
    """2^r on [-1/2, 1/2], exactly 1 at 0."""
    return (1.0, *_exp2_slope_fit((-0.5, 0.5), digits).coefficients)


@cache
def atanh_polynomial(digits: int) -> tuple[float, ...]:
    """P, where ln((1 + s)/(1 - s)) = 2 s + s³ P(s²), for that ratio within a factor √2 of 1."""

    def excess(z: Any) -> Any:
        return 2 * _mp.polyval([1 / _mp.mpf(k) for k in range(41, 2, -2)], z)

    top = 0.0295  # (3 - 2√2)², rounded up
    fits = (_chebyshev(excess, (0, top), degree) for degree in range(1, digits))
    return next(fit for fit in fits if fit.error * top / 2 < 0.2 * 2.0**-digits).coefficients


def exp2_table() -> list[float]:
    return [float(2 ** (_mp.mpf(k) / 2**TABLE_BITS)) for k in range(2**TABLE_BITS)]


@cache
def exp2_tails() -> list[float]:
    """What the entries of that table lack."""
    with _mp.workdps(60):
        return [float(2 ** (_mp.mpf(k) / 2**TABLE_BITS) - x) for k, x in enumerate(exp2_table())]


@cache
def exp2_cell_polynomial() -> Polynomial:
    """(2^r - 1)/r between two entries of the table."""
    return _exp2_slope_fit((0, 2.0**-TABLE_BITS), 53)


@dataclass(frozen=True)
class Guess:
    """log(u) = c - (a0 + a1 c)/(x + b0 + b1 c), where u + log(u) = x and c = log(x + shift).

    This is the form of Praks and Brkić (2020), refitted; the shift extends it to small x.
    """

    shift: float
    a0: float
    a1: float
    b0: float
    b1: float
    error: float


@cache
def guess(lowest: float, binary: bool, shifted: bool) -> Guess:
    """The best fit for u >= lowest, with logarithms in base 2 if `binary`."""

    def log(x: Any) -> Any:
        return _mp.log(x) / _mp.ln2 if binary else _mp.log(x)

    # Dense near the lowest u, where the error swings fastest.
    roots = [lowest * _mp.exp(14 * (_mp.mpf(k) / 79) ** 2) for k in range(80)]
    curve = [(u + log(u), log(u)) for u in roots]

    @cache
    def fit(shift: float) -> Guess:
        if curve[0][0] + shift < 1:
            return Guess(shift, 0, 0, 0, 0, math.inf)
        nodes = [(float(x), float(c := log(x + shift)), float(c - h)) for x, h in curve]
        return _fit_guess(shift, nodes)

    if not shifted:
        return fit(0.0)
    best = min((fit(k / 2) for k in range(-2, 11)), key=lambda found: found.error)
    for step in (1 / 4, 1 / 8, 1 / 16, 1 / 32):
        best = min((fit(best.shift + k * step) for k in (0, -1, 1)), key=lambda found: found.error)
    return best


def _fit_guess(shift: float, nodes: list[tuple[float, float, float]]) -> Guess:
    """Lawson's reweighted least squares, on the form multiplied by its denominator."""
    best = Guess(shift, 0, 0, 0, 0, math.inf)
    rows = [(1.0, c, -excess, -excess * c, excess * x) for x, c, excess in nodes]
    weights, below = [1.0] * len(nodes), [x + shift + 1 for x, _, _ in nodes]
    for _ in range(15):
        scales = [weight / (d * d) for weight, d in zip(weights, below, strict=True)]
        normal = [
            [
                math.fsum(s * row[i] * row[j] for s, row in zip(scales, rows, strict=True))
                for j in range(5)
            ]
            for i in range(4)
        ]
        a0, a1, b0, b1 = (float(f"{value:.7g}") for value in _solve(normal))
        below = [x + b0 + b1 * c for x, c, _ in nodes]
        if min(below) <= 0:
            break
        errors = [
            abs((a0 + a1 * c) / d - excess) for (_, c, excess), d in zip(nodes, below, strict=True)
        ]
        worst = max(errors)
        if 1.02 * worst < best.error:
            best = Guess(shift, a0, a1, b0, b1, 1.02 * worst)  # 2% for peaks between the nodes
        weights = [w * (e / worst + 1e-3) for w, e in zip(weights, errors, strict=True)]
    return best


def _solve(rows: list[list[float]]) -> list[float]:
    """Gauss-Jordan on a positive definite system; LAPACK's last bits vary with the machine."""
    for k in range(len(rows)):
        pivot = [value / rows[k][k] for value in rows[k]]
        rows = [
            pivot if i == k else [a - row[k] * b for a, b in zip(row, pivot, strict=True)]
            for i, row in enumerate(rows)
        ]
    return [row[-1] for row in rows]
