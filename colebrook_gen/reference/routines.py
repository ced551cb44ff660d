"""The true value of every generated routine. It knows nothing of the derivation or the kernel."""

import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cache

from ..law.model import Law
from ..law.syntax import Node
from .calculus import differentiate, implicit_rate
from .roots import Number, Point, Roots

Values = tuple[Number, ...]
LAMINAR, BLEND, TURBULENT = range(3)


class Reference:
    """A routine is named by its suffix: '', gradient, loss, loss_gradient or inverse."""

    def __init__(self, law: Law, digits: int = 34) -> None:
        self.law, self.roots = law, Roots(law, digits)
        self.mp = self.roots.mp
        self.flow = law.input_names.index(law.flow) if law.flow else -1
        self._rate = cache(self._derive_rate)
        self._inverses: dict[Point, Values | None] = {}

    def outputs(
        self, routine: str, point: Sequence[float | Fraction | Number], hint: float = math.nan
    ) -> Values | None:
        """None where the input is invalid. `hint` is a guess at the first output."""
        exact = tuple(map(self.roots.exact, point))
        if not all(map(self.mp.isfinite, exact)):
            return None
        try:
            if routine == "inverse":
                if exact not in self._inverses:
                    self._inverses[exact] = self._inverse(exact, hint)
                return self._inverses[exact]
            evaluate = self._loss if "loss" in routine else self._value
            return evaluate(exact, "gradient" in routine, hint)
        except ArithmeticError:
            return None

    def condition(self, routine: str, point: Sequence[float], index: int) -> float:
        """κ: the sum over the inputs of |d ln(output)/d ln(input)|."""
        base = self.outputs(routine, point)
        if not base or not base[index]:
            return 1.0
        total, step = 0.0, self.mp.mpf(2) ** -70
        for k, x in enumerate(point):
            moved = self.outputs(routine, (*point[:k], x * (1 + step), *point[k + 1 :]), base[0])
            total += float(abs(moved[index] / base[index] - 1) / step) if moved else math.inf
        return total

    def _derive_rate(self, *names: str) -> Node:
        if not names:
            return self.roots.unknown
        return implicit_rate(
            self.roots.residual, self.law.unknown, names[-1], self._rate(*names[:-1])
        )

    def _with_flow(self, point: Point, flow: Number) -> Point:
        return (*point[: self.flow], self.roots.exact(flow), *point[self.flow + 1 :])

    def _regime(self, flow: Number) -> int:
        regimes = self.law.regimes
        edges = (regimes.start, regimes.end) if regimes else ()
        return TURBULENT - sum(bool(flow < self.roots.exact(edge)) for edge in edges)

    def _turbulent(self, point: Point, orders: list[tuple[str, ...]], hint: float) -> Values:
        values = self.roots.solve(point, hint)
        if not values:
            raise ArithmeticError
        evaluate = self.roots.at(values)
        return tuple(evaluate(self._rate(*order)) for order in orders)

    def _laminar(self, point: Point, orders: list[tuple[str, ...]]) -> Values:
        assert self.law.regimes
        evaluate = self.roots.at(self.roots.by_name(point))
        results = []
        for order in orders:
            node = self.law.regimes.laminar
            for name in order:
                node = differentiate(node, name)
            results.append(evaluate(node))
        return tuple(results)

    def _value(
        self, point: Point, gradient: bool, hint: float, regime: int | None = None
    ) -> Values:
        if any(x < 0 and not item.signed for x, item in zip(point, self.law.inputs, strict=True)):
            raise ArithmeticError
        orders: list[tuple[str, ...]] = [(), *((n,) for n in self.law.input_names if gradient)]
        regime = self._regime(point[self.flow]) if regime is None else regime
        if regime == BLEND:
            return tuple(self._blend(point, order) for order in orders)
        return (
            self._laminar(point, orders)
            if regime == LAMINAR
            else self._turbulent(point, orders, hint)
        )

    def _blend(self, point: Point, order: tuple[str, ...]) -> Number:
        regimes = self.law.regimes
        assert regimes
        start, end = self.roots.exact(regimes.start), self.roots.exact(regimes.end)

        def ends(*by: str) -> Values:
            orders = [by, (regimes.by, *by)]
            low = self._laminar(self._with_flow(point, start), orders)
            return *low, *self._turbulent(self._with_flow(point, end), orders, math.nan)

        def shape(x: Number, f1: Number, slope1: Number, f2: Number, slope2: Number) -> Number:
            t = (x - start) / (end - start)
            if regimes.blend == "log":
                return f1 * (x / start) ** (self.mp.ln(f2 / f1) / self.mp.ln(end / start))
            if regimes.blend == "linear":
                return f1 + t * (f2 - f1)
            slopes = (t**3 - 2 * t**2 + t) * slope1 + (t**3 - t**2) * slope2
            return f1 + (3 * t**2 - 2 * t**3) * (f2 - f1) + (end - start) * slopes

        here = (point[self.flow], *ends())
        if not order:
            return shape(*here)
        rates = (1, 0, 0, 0, 0) if order == (regimes.by,) else (0, *ends(*order))
        return self.mp.diff(
            lambda h: shape(*(x + h * r for x, r in zip(here, rates, strict=True))), 0
        )

    def _loss(self, point: Point, gradient: bool, hint: float, regime: int | None = None) -> Values:
        flow = point[self.flow]
        # At rest, the limit from the laminar side.
        speed = abs(flow) or (self.mp.mpf(10) ** -400 if self.law.regimes else flow)
        guess = abs(hint) / speed**2 if speed else math.nan
        f, *rates = self._value(self._with_flow(point, speed), gradient, guess, regime)
        results = [f * flow * speed] + [rate * flow * speed for rate in rates]
        if gradient:
            results[1 + self.flow] = 2 * f * speed + rates[self.flow] * speed**2
        return tuple(results)

    def _inverse(self, arguments: Point, hint: float) -> Values | None:
        """Newton's method in log-log, within the regime that the loss belongs to."""
        loss, *others = arguments
        point = (*others[: self.flow], loss, *others[self.flow :])

        def loss_at(flow: Number, regime: int) -> Values:
            return self._loss(self._with_flow(point, flow), True, loss, regime)

        regimes, regime, low, high = self.law.regimes, TURBULENT, self.mp.zero, self.mp.inf
        if regimes:
            start, end = self.roots.exact(regimes.start), self.roots.exact(regimes.end)
            if abs(loss) < loss_at(start, LAMINAR)[0]:
                regime, high = LAMINAR, start
            elif abs(loss) < loss_at(end, TURBULENT)[0]:
                regime, low, high = BLEND, start, end
        if not loss or low == high:
            return (self.mp.sign(loss) * low,) if regimes else None
        low, high = low * (1 - 1e-9), high * (1 + 1e-9)  # the answer may be a boundary itself
        flow = self.roots.exact(
            abs(hint)
            if low < abs(hint) < high
            else min(high, self.law.inputs[self.flow].high * 1.0)
        )
        for _ in range(60):
            values = loss_at(flow, regime)
            step = self.mp.ln(values[0] / abs(loss)) * values[0] / (flow * values[1 + self.flow])
            low, high = (low, flow) if step > 0 else (flow, high)
            flow *= self.mp.exp(-max(-10, min(step, 10)))
            if abs(step) < 1e-20:
                return (self.mp.sign(loss) * flow,)
            if not low < flow < high:
                flow = (low + high) / 2
        return None
