"""The root of the equation as written, in mpmath. It knows nothing of the derivation or the kernel."""

import bisect
import contextlib
import itertools
import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import mpmath
import numpy as np

from ..law.arithmetic import OPERATORS
from ..law.evaluation import approximate, evaluator
from ..law.model import Law
from ..law.syntax import Node, named
from .calculus import differentiate

Number = Any  # an mpmath float
Point = tuple[Number, ...]
Evaluate = Callable[[Node], Number]

_GRID = np.geomspace(1e-300, 1e300, 4801)
_EXTREME = 10**7  # roots are sought between 2 to minus this and 2 to this


class Roots:
    """Finds roots to at least `digits` digits. A hint saves time, and never changes the answer."""

    def __init__(self, law: Law, digits: int = 34) -> None:
        self.law, self.digits = law, digits
        self.mp = mp = mpmath.MPContext()
        mp.dps = digits + 30
        self.residual, self.unknown = law.residual, named(law.unknown)
        self._slope = differentiate(self.residual, law.unknown)
        self._found: dict[Point, dict[str, Number] | None] = {}
        self._last: Number = None

        def real(value: Number) -> Number:
            if not isinstance(value, mp.mpf) or not mp.isfinite(value):
                raise ArithmeticError
            return value

        def bounded(exponent: Number) -> Number:
            return exponent if abs(exponent) < 1e9 else real(mp.nan)

        self._functions: dict[str, Callable[..., Number]] = {
            **OPERATORS,
            "number": self.exact,
            "pi": lambda: +mp.pi,
            "^": lambda base, exponent: real(base ** bounded(exponent)),
            "sqrt": lambda x: real(mp.sqrt(x)),
            "ln": lambda x: real(mp.ln(x)),
            "log": lambda x, base: real(mp.ln(x)) / mp.ln(base),
            "exp": lambda x: mp.exp(bounded(x)),
        }

    def exact(self, value: Fraction | float | Number) -> Number:
        if isinstance(value, Fraction):
            return self.mp.mpf(value.numerator) / value.denominator
        return self.mp.mpf(value)

    def by_name(self, point: Point) -> dict[str, Number]:
        return dict(zip(self.law.input_names, point, strict=True))

    def at(self, values: dict[str, Number]) -> Evaluate:
        """Evaluates trees, with the extra digits that very large or small inputs can cancel."""
        extra = sum(abs(self.mp.mag(values[name])) for name in self.law.input_names if values[name])
        evaluate = evaluator(values, self._functions)

        def precisely(node: Node) -> Number:
            with self.mp.extraprec(extra):
                return evaluate(node)

        return precisely

    def solve(self, point: Point, hint: float = math.nan) -> dict[str, Number] | None:
        """The inputs and the root, by name; None if there is no positive root."""
        if point not in self._found:
            self._found[point] = self._search(point, hint)
        return self._found[point]

    def _search(self, point: Point, hint: float) -> dict[str, Number] | None:
        for scan in (False, True):
            found = self._first(point, hint, scan)
            if not found and 0 in point:
                found = self._limit(point, hint, scan)
            if found:
                return found
        inputs = self.by_name(point)
        return self._beside_edge(inputs) or self._beyond_floats(inputs)

    def _limit(self, point: Point, hint: float, scan: bool) -> dict[str, Number] | None:
        """As written, an equation may hold at K = 0 only as a limit, along any path."""
        tiny, unknown = self.mp.mpf(10) ** -70, self.law.unknown
        zeros = itertools.count(2)
        found = self._first(tuple(x or tiny ** next(zeros) for x in point), hint, scan)
        other = found and self._first(tuple(x or tiny for x in point), found[unknown], False)
        same = found and other and self.mp.almosteq(found[unknown], other[unknown], 1e-25, 0)
        return found if same else None

    def _beside_edge(self, inputs: dict[str, Number]) -> dict[str, Number] | None:
        """If c2 < 0, the root may lie so near the logarithm's pole that Newton steps over it."""
        residual = partial(self._residual_at, inputs)
        undefined = np.isnan(self._in_floats(inputs)(_GRID))
        for index in np.flatnonzero(undefined[:-1] != undefined[1:])[:2]:
            ends = (index + 2, index) if undefined[index] else (index - 1, index + 1)
            good, bad = map(self.mp.mpf, _GRID.take(ends, mode="clip"))
            values = [residual(good)]
            for _ in range(self.mp.prec - 20):
                value = residual(half := (good + bad) / 2)
                good, bad = (half, bad) if value * values[0] > 0 else (good, half)
                values += [value] * (good == half)
            # Either the sign has changed, or the residual is still on its way to doing so.
            falling = abs(values[-1]) < abs(values[len(values) // 2]) * (1 - 1e-20)
            found = {**inputs, self.law.unknown: good}
            if falling and self._branch(found) == self._own_branch:
                return found
        return None

    def _in_floats(self, inputs: dict[str, Number]) -> Callable[[Any], Any]:
        floats = {name: float(x) for name, x in inputs.items()}
        return lambda x: approximate(self.residual, {**floats, self.law.unknown: x})

    def _first(self, point: Point, hint: float, scan: bool) -> dict[str, Number] | None:
        inputs = self.by_name(point)
        hints = [x for x in (hint, self._last) if x is not None and 0 < x < math.inf]
        for start in self._scan(inputs) if scan else hints:
            values = self._newton(inputs, self.mp.mpf(start))
            if values and self._branch(values) == self._own_branch:
                self._last = values[self.law.unknown]
                return values
        return None

    def _newton(self, inputs: dict[str, Number], root: Number) -> dict[str, Number] | None:
        """In the logarithm of the root, which keeps it positive."""
        small = self.mp.mpf(10) ** -(self.digits // 2 + 3)
        with contextlib.suppress(ArithmeticError):
            for count in range(30):
                evaluate = self.at({**inputs, self.law.unknown: root})
                step = evaluate(self.residual) / (root * evaluate(self._slope))
                root *= self.mp.exp(-max(-1, min(step, 1)))
                if count and abs(step) < small:
                    return {**inputs, self.law.unknown: root}
        return None

    def _scan(self, inputs: dict[str, Number]) -> Iterator[float]:
        """Where the residual changes sign, in floats; the largest first."""
        return _sign_changes(self._in_floats(inputs))

    def _residual_at(self, inputs: dict[str, Number], x: Number) -> Number:
        """NaN where it is not real."""
        with contextlib.suppress(ArithmeticError):
            return self.at({**inputs, self.law.unknown: x})(self.residual)
        return self.mp.nan

    def _at_extremes(self, inputs: dict[str, Number]) -> list[Number]:
        return [self._residual_at(inputs, self.mp.ldexp(1, k)) for k in (-_EXTREME, _EXTREME)]

    def _beyond_floats(self, inputs: dict[str, Number]) -> dict[str, Number] | None:
        """A root too large or small for the scan, by bisection on its exponent."""
        first, last = self._at_extremes(inputs)
        if not first * last < 0:
            return None
        exponent = bisect.bisect(
            range(-_EXTREME, _EXTREME),
            False,
            key=lambda k: not self._residual_at(inputs, self.mp.ldexp(1, k)) * first > 0,
        )
        found = self._newton(inputs, self.mp.ldexp(1, exponent - _EXTREME))
        return found if found and self._branch(found) == self._own_branch else None

    def is_ambiguous(self, point: Point) -> bool:
        """Whether the residual has one sign at both extremes, so that roots come in pairs."""
        first, last = self._at_extremes(self.by_name(point))
        return bool(first * last > 0)

    @cached_property
    def _squared(self) -> list[Node]:
        """What is raised to an even power and holds the unknown, as in f = 0.25/log10(...)^2."""
        return [
            node.args[0]
            for node in self.residual.walk()
            if node.op == "^"
            and self.law.unknown in node.args[0].names
            and not node.args[1].names
            and approximate(node.args[1], {}) % 2 == 0
        ]

    def _branch(self, values: dict[str, Number]) -> list[bool]:
        return [self.at(values)(node) > 0 for node in self._squared]

    @cached_property
    def _own_branch(self) -> list[bool]:
        """Squaring adds false roots. The law's own is the one it has at its highest inputs."""
        if not self._squared:
            return []
        inputs = {item.name: self.exact(item.high) for item in self.law.inputs}
        roots = (self._newton(inputs, self.mp.mpf(start)) for start in self._scan(inputs))
        return next((self._branch(values) for values in roots if values), [])


def _sign_changes(function: Callable[[Any], Any]) -> Iterator[float]:
    """Points close to where a function of arrays changes sign; the last first."""

    def brackets(points: Any) -> Any:
        signs = np.sign(function(points))
        return np.flatnonzero(
            (signs[:-1] * signs[1:] < 0) | (signs[:-1] == 0) & (abs(signs[1:]) == 1)
        )

    for index in brackets(_GRID)[::-1][:20]:
        low, high = _GRID[index], _GRID[index + 1]
        for _ in range(3):
            finer = np.linspace(low, high, 65)
            for inner in brackets(finer)[:1]:
                low, high = finer[inner], finer[inner + 1]
        yield float(low / 2 + high / 2)
