"""All the roots of an equation at many points at once, in floats."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...support.arrays import Array

Residual = Callable[[Any, Array], Array]  # of the points' indices, and a trial root for each

_COARSE = 10.0 ** np.arange(-30, 31, 2)
_FINE = np.concatenate([np.geomspace(1e-300, 1e300, 301), np.geomspace(1e-20, 1e20, 2001)])
_NEAR = 10.0 ** np.arange(-12, 0, 2)  # relative distances from the end of an interval
_WINDOW_POINTS = 80
_HALVINGS = 62
_FINE_ROWS = 40


@dataclass(frozen=True)
class Scan:
    """A row for each root that was found, by point and then by size."""

    points: Any
    roots: Array
    rising: Any

    def first(self, count: int) -> Array:
        """For each point; NaN where there is none."""
        found = np.full(count, np.nan)
        found[self.points[::-1]] = self.roots[::-1]
        return found


def scan(residual: Residual, low: Array, high: Array) -> Scan:
    """A coarse grid, then a finer one around what that found, and a very fine one as a last resort."""
    everywhere = np.arange(len(low))
    few = everywhere[:: 1 + len(low) // 200]
    sizes = abs(_roots(residual, few, low, high, _COARSE).roots)
    if not sizes.any():
        sizes = abs(_roots(residual, few[::10], low, high, _FINE).roots)
    sizes = sizes[sizes > 0]
    window: Any = (
        np.geomspace(sizes.min() / 30, sizes.max() * 30, _WINDOW_POINTS) if len(sizes) else []
    )
    scans = [_roots(residual, everywhere, low, high, np.concatenate([_COARSE, window]))]
    missing = np.setdiff1d(everywhere, scans[0].points)
    for start in range(0, len(missing), _FINE_ROWS):
        scans.append(_roots(residual, missing[start:][:_FINE_ROWS], low, high, _FINE))
        if not len(scans[-1].points):
            break
    return Scan(*(np.concatenate([vars(s)[name] for s in scans]) for name in vars(scans[0])))


def _roots(residual: Residual, points: Any, low: Array, high: Array, sizes: Any) -> Scan:
    floor, ceiling = low[points, None], high[points, None]
    signed = bool((floor < 0).any())
    parts = [np.concatenate([-sizes, [0], sizes]) if signed else sizes]
    for end, inward in ((floor, 1), (ceiling, -1)):
        if (np.isfinite(end) & (end != 0)).any():
            parts.append(
                np.where(np.isfinite(end), end + inward * abs(end) * np.append(_NEAR, 0), 1)
            )
    grid = np.hstack([np.broadcast_to(part, (len(points), np.shape(part)[-1])) for part in parts])
    grid = np.sort(np.clip(grid, np.where(floor == 0, sizes.min(), floor), ceiling), axis=1)
    values = residual(points[:, None], grid)
    # A root may also hide between the last defined point and where the equation stops.
    kinds = np.where(np.isnan(values), 2, values >= 0)
    row, column = np.nonzero(kinds[:, 1:] != kinds[:, :-1])
    flipped = kinds[row, column] == 2
    good, bad = grid[row, column + flipped], grid[row, column + 1 - flipped]
    above = values[row, column + flipped] >= 0
    for count in range(_HALVINGS if len(row) else 0):
        if count == _HALVINGS // 2:
            early = np.fmax(abs(residual(points[row], good)), abs(residual(points[row], bad)))
        half = good / 2 + bad / 2
        value = residual(points[row], half)
        same = np.where(above, value >= 0, value < 0)
        good, bad = np.where(same, half, good), np.where(same, bad, half)
    if not len(row):
        return Scan(row, good, above)
    # At a pole, a jump or an underflow the residual does not shrink with the bracket.
    late = np.fmax(abs(residual(points[row], good)), abs(residual(points[row], bad)))
    true = (late <= 1e-2 * early) & np.isfinite(early) & (early > 1e-290)
    return Scan(points[row][true], good[true], (above == flipped)[true])
