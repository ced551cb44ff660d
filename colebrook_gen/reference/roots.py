"""The root of one equation as written, in mpmath."""

import bisect
import contextlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .arithmetic import Arithmetic, Number

_GRID = np.geomspace(1e-300, 1e300, 4801)
_BESIDE_END = np.geomspace(1e-14, 1, 225)  # relative distances from the end of an interval
_NEAR_BITS = 20  # a move that leaves these is taken as it is, and not in the logarithm
BESIDE_ZERO = -8000  # 2 to this stands in for a root of 0, where the equation is 0/0
_NEAR_ZERO = -300  # an exponent of 2
_EXTREME = 10**7  # roots are sought between 2 to minus this and 2 to this


def allowed(x: Number, low: Number, high: Number) -> bool:
    return bool(low <= x <= high and (low < 0 or x > 0))


@dataclass(frozen=True)
class RootSearch:
    """Finds roots to the arithmetic's digits."""

    arithmetic: Arithmetic
    residual: Callable[[Number], Number]
    slope: Callable[[Number], Number]
    in_floats: Callable[[Any], Any]
    low: Number
    high: Number
    is_nested: bool = False  # each trial value takes a search of its own
    passed: Sequence[Number] = ()  # roots that are known, and not wanted

    def roots(self, hints: Iterable[Number], thorough: bool) -> Iterator[Number]:
        """Yield the roots that the hints lead to, which is quick; then all that can be found."""
        if self.low < 0 <= self.high and self._vanishes_at_zero():
            yield self.arithmetic.mp.zero
        starts = itertools.chain(hints, self._scan(), self._beyond_floats()) if thorough else hints
        yield from filter(None, map(self._newton, starts))
        if thorough:
            yield from self._at_ends()
        if thorough and not self.is_nested:
            yield from (x for x in self._beside_edge() if allowed(x, self.low, self.high))

    def _vanishes_at_zero(self) -> bool:
        """Return whether the residual is 0 at 0; or, where it is undefined there, whether it tends to 0."""
        mp = self.arithmetic.mp
        if not mp.isnan(at_zero := self._residual_or_nan(mp.zero)):
            if not at_zero or self.high or mp.isinf(self.low):
                return bool(at_zero == 0)
            # At an end of the interval, the last digits could put the root outside it.
            inside = self._residual_or_nan(self.low / 1024)
            return bool(abs(at_zero) < mp.ldexp(abs(inside), 30 - mp.prec))
        sides = [
            [self._residual_or_nan(side * mp.ldexp(1, k)) for k in (BESIDE_ZERO, -30)]
            for side in (1, -1)
        ]
        # Beside a constant term, what is left at 0 is the last digit of that.
        share = mp.ldexp(1, 110 - mp.prec)
        return all(abs(near) < share * abs(far) or near == 0 == far for near, far in sides)

    def _newton(self, start: Number) -> Number:
        """Find a root by Newton's method in its logarithm, which keeps its sign.

        It never leaves the interval.
        """
        mp, keeps_slope, strayed = self.arithmetic.mp, False, 0
        root, enough = mp.mpf(start), (self.arithmetic.digits // 2 + 3) * math.log2(10)
        if not (mp.isfinite(root) and root and self.low <= root <= self.high):
            return None
        with contextlib.suppress(ArithmeticError):
            for count in range(30):
                residual = self.residual(root)
                if not keeps_slope:
                    slope = self.slope(root)
                move = residual / slope
                bits = mp.mag(root) - mp.mag(move) - 1  # that the move leaves as they are
                moved = root - move
                if bits <= _NEAR_BITS:
                    moved = root * math.exp(-max(-1, min(float(move / root), 1)))
                if not self.low <= moved <= self.high:
                    strayed += 1
                    if self.is_nested and strayed > 2:
                        return None  # each step is dear, and the scan finds a root near the end
                    moved = (root + (self.low if moved < root else self.high)) / 2
                elif count and bits > enough:
                    return moved
                # This near, a slope serves twice: the next move only shows that the root is reached.
                root, keeps_slope = moved, not keeps_slope and 2 * bits > enough + _NEAR_BITS
        return None

    def _at_ends(self) -> Iterator[Number]:
        """Yield the roots at the ends, where Newton's method would leave the interval, or may find no slope."""
        for end, inward in ((self.low, 1), (self.high, -1)):
            if end and self.arithmetic.mp.isfinite(end):
                if self.is_nested and not self._falls_toward(float(end)):
                    continue
                here, there = map(self._residual_or_nan, (end, end + inward * abs(end) / 1024))
                if abs(here) * 10 ** (self.arithmetic.digits + 10) < abs(there):
                    yield end

    def _falls_toward(self, end: float) -> bool:
        """Return whether floats show the residual much smaller at an end than a little way in."""
        sizes = abs(self._on_grid[np.argsort(abs(self._grid - end))])
        return bool(sizes[0] <= 1e-3 * sizes[np.sum(abs(self._grid - end) < abs(end) / 100) - 1])

    def _residual_or_nan(self, x: Number) -> Number:
        with contextlib.suppress(ArithmeticError):
            return self.residual(x)
        return self.arithmetic.mp.nan

    @cached_property
    def _grid(self) -> Any:
        low, high = float(self.low), float(self.high)
        stride = 8 if self.is_nested else 1
        sizes = _GRID[::stride]
        if (low, high) == (0, np.inf):
            return sizes
        finite = [(end, sign) for end, sign in ((low, 1), (high, -1)) if abs(end) < np.inf]
        ends = [end + sign * abs(end) * _BESIDE_END[::stride] for end, sign in finite]
        points = np.concatenate([sizes, -sizes, *ends])
        return np.unique(points[(low <= points) & (points <= high)])

    @cached_property
    def _on_grid(self) -> Any:
        return self.in_floats(self._grid)

    @property
    def is_clear(self) -> bool:
        """Return whether the residual is defined, and of one sign, all over an interval that keeps clear of 0."""
        is_bounded = self.low > 0 and self.high < np.inf
        return bool(is_bounded and abs(np.sign(self._on_grid).sum()) == len(self._grid))

    def _scan(self) -> Iterator[float]:
        """Close in on where the residual changes sign, in floats; the largest first."""
        for index in self._brackets(self._on_grid)[::-1][:20]:
            points, values = self._grid, self._on_grid
            if self.is_nested and any(points[index] <= x <= points[index + 1] for x in self.passed):
                continue
            for _ in range(3):
                finer = np.linspace(points[index], points[index + 1], 65)
                at_finer = self.in_floats(finer)
                if len(inner := self._brackets(at_finer)):
                    points, values, index = finer, at_finer, inner[0]
                else:
                    break
            if not np.isnan(values[index : index + 2]).any():
                yield float(points[index] / 2 + points[index + 1] / 2)

    def _brackets(self, values: Any) -> Any:
        """Return the places after which the sign changes.

        A nested search has a coarse grid, so there a root may also lie just before the equation stops.
        """
        found = abs(np.diff(np.sign(values))) > 0
        if self.is_nested and len(values) > 2:
            sizes, stops = abs(values), np.isnan(values)
            found[1:] |= stops[2:] & (sizes[1:-1] <= sizes[:-2])
            found[:-1] |= stops[:-2] & (sizes[1:-1] <= sizes[2:])
        return np.flatnonzero(found)

    def _beside_edge(self) -> Iterator[Number]:
        """Yield the roots that lie so near a logarithm's pole that Newton's method steps over them."""
        mp, grid, undefined = self.arithmetic.mp, self._grid, np.isnan(self._on_grid)
        for index in np.flatnonzero(undefined[:-1] != undefined[1:])[:2]:
            ends = (index + 2, index - 1) if undefined[index] else (index - 1, index + 2)
            good, bad = map(mp.mpf, grid.take(ends, mode="clip"))
            values, crossed, outward = [self._residual_or_nan(good)], False, bad - good
            for _ in range(max(4 * self.arithmetic.digits + 60, mp.prec - 20)):
                value = self._residual_or_nan(half := (good + bad) / 2)
                good, bad = (half, bad) if value * values[0] > 0 else (good, half)
                if good == half:
                    values.append(value)
                crossed |= bool(value * values[0] <= 0)
            early, later, late = (abs(values[k * (len(values) - 1) // 4]) for k in (2, 3, 4))
            at_edge = mp.isnan(self._residual_or_nan(good + 1e-20 * outward))
            # At the very edge, the digits run out before the residual is small.
            arrived = crossed and late < (1 if at_edge else 1e-20) * abs(values[0])
            arrived |= at_edge and late < 1e-15 * abs(values[0])  # as a root of P1^2 - P2^2 does
            # Where only floats stop, as at an overflow, or where the residual levels off, there is none.
            falls_on = at_edge and later - late > max(
                0.1 * (early - later), mp.ldexp(late, 30 - mp.prec)
            )
            if arrived or not crossed and falls_on:  # as fast as a logarithm does
                yield good

    def _beyond_floats(self) -> Iterator[Number]:
        """Yield a root that is too large or small for the scan, by bisection on its exponent."""
        mp = self.arithmetic.mp
        least = mp.mag(self.low) if self.low > 0 else -_EXTREME
        most = min(mp.mag(self.high) - 1, _EXTREME) if self.high > 0 else -_EXTREME
        if self.is_nested:  # each trial is dear, so only a root that floats cannot tell from 0
            defined = self._grid[np.isfinite(self._on_grid)]
            least = _NEAR_ZERO if self.low == 0 and len(defined) else most
            most = math.frexp(defined[-1])[1] - 1 if least < most else most
        if least >= most:
            return

        def residual(exponent: int) -> Number:
            return self._residual_or_nan(mp.ldexp(1, exponent))

        if (first := residual(least)) * residual(most) < 0:
            exponents = range(least, most)
            place = bisect.bisect(exponents, False, key=lambda k: not residual(k) * first > 0)
            yield mp.ldexp(1, least + place)
