"""The two functions of Clamond's paper, for all real arguments."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...support.arrays import Array

# Beyond this, ω(x) = x - ln(x) to the last bit.
_ASYMPTOTIC = 1e18


def omega(x: ArrayLike) -> Any:
    """Return ω(x), the root y of y + ln(y) = x; also known as Wright's omega, and W(exp(x))."""
    with np.errstate(all="ignore"):
        return _unwrap(_omega(np.asarray(x, dtype=np.float64)))


def varpi(x1: ArrayLike, x2: ArrayLike) -> Any:
    """Return ϖ(x1 | x2), the root z of z + ln(x1 + z) = x2; that is ω(x1 + x2) - x1, without cancellation."""
    shift, right = np.asarray(x1, dtype=np.float64), np.asarray(x2, dtype=np.float64)
    with np.errstate(all="ignore"):
        x = shift + right
        u = _omega(x)
        z = right - np.log(u)
        polished = z - (z - right + np.log(shift + z)) * (u / (1 + u))
        # Halves, because x1 + x2 may overflow where the root does not.
        huge = right - np.where(np.isinf(x), np.log(shift / 2 + right / 2) + np.log(2), np.log(x))
        z = np.where(x > _ASYMPTOTIC, np.where(right == np.inf, right, huge), polished)
        direct = (shift <= 0) | (u < 1)
        return _unwrap(np.where(direct, u - shift, z))


def _omega(x: Array) -> Array:
    large, small = np.clip(x, 1, _ASYMPTOTIC), np.minimum(x, 1)
    # Newton's method on y + ln(y) = x where y > 1, and on y = exp(x) exp(-y) where y is small.
    y = large - np.log(large)
    growth = np.exp(small)
    w = growth / (1 + growth)
    for _ in range(6):
        y = y - (y - large + np.log(y)) * (y / (1 + y))
    for _ in range(6 if (x < 1).any() else 0):
        image = growth * np.exp(-w)
        w = w - (w - image) / (1 + image)
    return np.where(x > _ASYMPTOTIC, x, np.where(x >= 1, y, w))


def _unwrap(result: Array) -> Any:
    return float(result) if result.ndim == 0 else result
