"""What holds over a whole box of inputs, by interval arithmetic and bisection."""

import heapq
import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import sympy as sp
from mpmath.ctx_iv import MPIntervalContext

from .symbolic import Expr, FixedPower

Box = Mapping[Expr, tuple[Fraction, Fraction]]
Point = Mapping[Expr, Fraction]

_iv = MPIntervalContext()
_iv.prec = 200
_PROOF_BOXES = 3000
_BOUND_BOXES = 100
_CORNERS = 256


class Undefined(ArithmeticError):
    """The expression may not be a finite real number here."""


def enclose(expr: Expr, box: Box) -> Any:
    """An interval that holds every value of the expression over the box."""
    if expr.is_Symbol:
        low, high = (_iv.mpf(end.numerator) / end.denominator for end in box[expr])
        return _iv.mpf([low.a, high.b])
    if expr.is_Rational:
        return _iv.mpf(expr.p) / expr.q
    if expr in (sp.pi, sp.E):
        return +_iv.pi if expr == sp.pi else +_iv.e
    args = [enclose(arg, box) for arg in expr.args]
    if expr.is_Add or expr.is_Mul:
        return sum(args) if expr.is_Add else math.prod(args)
    if expr.is_Pow and expr.exp.is_Integer:
        if expr.exp < 0 and 0 in args[0]:
            raise Undefined
        return args[0] ** int(expr.exp)
    if expr.is_Pow or isinstance(expr, FixedPower):
        base, exponent = args
        if base.a == 0 and exponent.a > 0:
            return _iv.mpf([0, _exp(_log(base.b) * exponent).b if base.b > 0 else 0])
        return _exp(_log(base) * exponent)
    for kind, function in ((sp.log, _log), (sp.exp, _exp), (sp.Abs, abs)):
        if isinstance(expr, kind):
            return function(args[0])
    raise Undefined


def _log(x: Any) -> Any:
    if x.a <= 0:
        raise Undefined
    return _iv.log(x)


def _exp(x: Any) -> Any:
    if x.b > 1e6:
        raise Undefined
    return _iv.exp(x) if x.a > -1e6 else _iv.mpf([0, _iv.exp(max(x.b, _iv.mpf(-1e6))).b])


def _enclose_point(expr: Expr, point: Point) -> Any:
    return enclose(expr, {symbol: (x, x) for symbol, x in point.items()})


def value_at(expr: Expr, point: Point) -> float:
    """NaN where the expression is undefined."""
    try:
        return float(_enclose_point(expr, point).b)
    except Undefined:
        return math.nan


def middle(low: Fraction, high: Fraction) -> Fraction:
    """The middle on a logarithmic scale where there is one, in few digits where that will do."""
    if low <= 0 or high < 2 * low:
        return (low + high) / 2
    return Fraction(f"{math.sqrt(low) * math.sqrt(high):.2g}")


def centre(box: Box) -> dict[Expr, Fraction]:
    return {symbol: middle(*ends) for symbol, ends in box.items()}


def landmarks(box: Box) -> Iterator[dict[Expr, Fraction]]:
    """The centre, then the corners."""
    yield centre(box)
    for corner in itertools.islice(itertools.product(*box.values()), _CORNERS):
        yield dict(zip(box, corner, strict=True))


def vanishes(expr: Expr, box: Box) -> bool:
    """Whether the expression is 0, to 50 digits, at three unremarkable points of the box."""
    for attempt in range(3):
        point = {
            symbol: low + (high - low) * Fraction(pow(389, 7 * attempt + index + 1, 1009), 1009)
            for index, (symbol, (low, high)) in enumerate(box.items())
        }
        try:
            if 0 not in _enclose_point(expr, point):
                return False
        except Undefined:
            return False
    return True


def _restrict(box: Box, expr: Expr) -> dict[Expr, tuple[Fraction, Fraction]]:
    return {symbol: ends for symbol, ends in box.items() if expr.has(symbol)}


def _halves(box: Box, depth: int) -> list[Box]:
    symbol = list(box)[depth % len(box)]
    low, high = box[symbol]
    cut = middle(low, high)
    return [{**box, symbol: (low, cut)}, {**box, symbol: (cut, high)}]


@dataclass(frozen=True)
class Failure:
    """A point where a claim is false or, if not `certain`, near which it could not be proved."""

    point: Point
    certain: bool


def find_failure(expr: Expr, box: Box, positive: bool) -> Failure | None:
    """Prove that the expression is defined, and if asked positive, over the box; or say where not."""

    def holds(part: Box) -> bool:
        try:
            return bool(enclose(expr, part).a > 0) or not positive
        except Undefined:
            return False

    def fails_at(point: Point) -> bool:
        return not holds({symbol: (x, x) for symbol, x in point.items()})

    own = _restrict(box, expr)
    if holds(own):
        return None
    for point in landmarks(own):
        if fails_at(point):
            return Failure({**centre(box), **point}, certain=True)
    pending: list[tuple[Box, int]] = [(own, 0)]
    for part, depth in itertools.islice(pending, _PROOF_BOXES):
        if not holds(part):
            if fails_at(centre(part)):
                return Failure({**centre(box), **centre(part)}, certain=True)
            pending += [(half, depth + 1) for half in _halves(part, depth)]
    if len(pending) <= _PROOF_BOXES:
        return None
    return Failure({**centre(box), **centre(pending[-1][0])}, certain=False)


def bounds(expr: Expr, box: Box) -> tuple[float, float]:
    """Bounds on the expression over the box: always safe, and as a rule tight."""
    own = _restrict(box, expr)
    return _lower_bound(expr, own), 0.0 - _lower_bound(-expr, own)


def _lower_bound(expr: Expr, box: Box) -> float:
    def bound(part: Box) -> float:
        try:
            return float(enclose(expr, part).a)
        except Undefined:
            return -math.inf

    seen = min(value_at(expr, point) for point in landmarks(box))
    order = itertools.count()
    parts = [(bound(box), next(order), 0, box)]
    while box and len(parts) < _BOUND_BOXES and not seen - parts[0][0] <= 0.01 * abs(seen):
        _, _, depth, part = heapq.heappop(parts)
        for half in _halves(part, depth):
            heapq.heappush(parts, (bound(half), next(order), depth + 1, half))
    return parts[0][0]
