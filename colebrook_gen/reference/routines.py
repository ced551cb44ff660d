"""The true value of every generated routine."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

from ..law.model import Law
from ..law.planning import program_of
from ..law.syntax import Node, apply, named, number
from .arithmetic import NoRoot, Number
from .evaluation import Evaluation, Model, Outcomes
from .rounding import Rounding

Values = tuple[Number, ...]
Arguments = Sequence[float | Fraction | Number]
Key = tuple[str, tuple[float | Fraction | Number, ...]]  # a routine and a point
_INVERSE_STEPS = 200


@dataclass(frozen=True)
class Truth:
    values: Values
    at: Evaluation | None = None  # where they were worked out, and from which trees
    nodes: tuple[Node, ...] = ()
    is_limit: bool = False  # as written, the law is undefined at the point itself


class Reference:
    """A routine is named by its suffix: '', gradient, loss, loss_gradient or inverse."""

    def __init__(self, law: Law, digits: int = 34) -> None:
        self.law, self.model = law, Model(program_of(law), digits)
        self.mp, self.exact = self.model.arithmetic.mp, self.model.arithmetic.exact
        self.flow = law.input_names.index(law.flow) if law.flow else -1
        self._found: dict[Key, Truth | ArithmeticError] = {}
        self._unhinted: set[Key] = set()
        self._conditions: dict[Key, list[float]] = {}
        self._nodes = cache(self._trees)

    def outputs(self, routine: str, point: Arguments, hint: float = math.nan) -> Values | None:
        """None where the input is invalid. `hint` is a guess at the first output."""
        found = self.truth(routine, point, hint)
        return found.values if isinstance(found, Truth) else None

    def truth(
        self, routine: str, point: Arguments, hint: float = math.nan
    ) -> Truth | ArithmeticError:
        key = routine, tuple(point)
        # A root that hides beside a pole may be found only with a hint.
        retry = key in self._unhinted and math.isfinite(hint)
        if key not in self._found or retry:
            self._unhinted.discard(key)
            try:
                self._found[key] = self._truth(routine, tuple(map(self.exact, point)), hint, {})
            except ArithmeticError as error:
                self._found[key] = error.with_traceback(None)
                if not math.isfinite(hint):
                    self._unhinted.add(key)
            if isinstance(found := self._found[key], Truth) and found.at:
                found.at.keep_only_names()
        return self._found[key]

    def condition(self, routine: str, point: Arguments, index: int) -> float:
        """κ: the sum over the inputs of |d ln(output)/d ln(input)|, on the point's own branch."""
        key = routine, tuple(point)
        if key not in self._conditions:
            base = self.truth(routine, point)
            if not isinstance(base, Truth):
                return 1.0
            self._conditions[key] = self._all_conditions(routine, point, base)
        return self._conditions[key][index]

    def _all_conditions(self, routine: str, point: Arguments, base: Truth) -> list[float]:
        exact, totals = tuple(map(self.exact, point)), [0.0 if x else 1.0 for x in base.values]
        forced = dict(base.at.tests) if base.at else {}
        for k in (k for k, x in enumerate(exact) if x):
            for step in (self.mp.ldexp(1, -70), self.mp.ldexp(-1, -70)):
                moved = (*exact[:k], exact[k] * (1 + step), *exact[k + 1 :])
                try:
                    values = self._truth(routine, moved, base.values[0], forced).values
                except ArithmeticError:
                    continue
                for index, (old, new) in enumerate(zip(base.values, values, strict=True)):
                    if old:
                        totals[index] += float(abs((new / old - 1) / step))
                break
        return totals

    def rivals(self, routine: str, point: Arguments, rounding: Rounding) -> Iterator[Values]:
        """The outputs on the other side of each comparison that rounding leaves in doubt."""
        tests = dict(rounding.at.tests)
        doubtful = [test for test in tests if rounding.in_doubt(test.node)][:4]
        for count in range(len(doubtful)):
            for chosen in itertools.combinations(doubtful, count + 1):
                forced = {test: not tests[test] for test in chosen}
                try:
                    yield self._truth(
                        routine, tuple(map(self.exact, point)), math.nan, forced
                    ).values
                except ArithmeticError:
                    continue

    def _truth(self, routine: str, point: Values, hint: Number, forced: Outcomes) -> Truth:
        if not all(map(self.mp.isfinite, point)):
            raise NoRoot
        if routine == "inverse":
            return Truth((self._inverse(point, abs(hint)),))
        if "loss" not in routine:
            return self._evaluate(self._nodes(routine), point, hint, forced)
        flow = point[self.flow]
        if not flow:
            return self._at_rest(routine, point)
        speed = self._with_flow(point, abs(flow))
        found = self._evaluate(self._nodes(routine), speed, abs(hint) / flow**2, forced)
        # The loss is odd in the flow, and so are its derivatives but the one by the flow.
        signs = (1 if k == 1 + self.flow else self.mp.sign(flow) for k in itertools.count())
        return replace(
            found, values=tuple(x * sign for x, sign in zip(found.values, signs, strict=False))
        )

    def _trees(self, routine: str) -> tuple[Node, ...]:
        law, calculus = self.law, self.model.calculus
        inputs = law.input_names if "gradient" in routine else ()
        nodes = [named(law.unknown), *(calculus.rate(law.unknown, name) for name in inputs)]
        if "loss" in routine:
            flow = named(law.input_names[self.flow])
            twice = apply("*", apply("*", number(2), flow), nodes[0])
            nodes = [apply("*", node, apply("*", flow, flow)) for node in nodes]
            if inputs:
                nodes[1 + self.flow] = apply("+", nodes[1 + self.flow], twice)
        return tuple(nodes)

    def _evaluate(
        self, nodes: tuple[Node, ...], point: Values, hint: Number, forced: Outcomes
    ) -> Truth:
        if any(not item.signed and x < 0 for x, item in zip(point, self.law.inputs, strict=True)):
            raise NoRoot

        def attempt(point: Values, thorough: bool) -> Truth:
            at = Evaluation(self.model, point, hint, thorough, forced)
            # Very large or small inputs can cancel as many digits as they have.
            usual = self.mp.prec
            at.bits = self.mp.prec = usual + sum(abs(self.mp.mag(x)) for x in point if x)
            try:
                return Truth(tuple(map(at, nodes)), at, nodes)
            finally:
                self.mp.prec = usual

        def limit(thorough: bool) -> Truth:
            """As written, an equation may hold at K = 0 only as a limit, along any path."""
            tiny, zeros = self.mp.mpf(10) ** -70, itertools.count(2)
            found = attempt(tuple(x or tiny ** next(zeros) for x in point), thorough)
            other = attempt(tuple(x or tiny for x in point), thorough)
            slack = 1e-25 * abs(found.values[0])
            if not all(
                abs(x - y) <= slack + 1e-25 * abs(x)
                for x, y in zip(found.values, other.values, strict=True)
            ):
                raise ArithmeticError
            return replace(found, is_limit=True)

        if all(point):
            return attempt(point, True)
        # The quick ways first, as a thorough search that finds nothing takes long.
        with contextlib.suppress(ArithmeticError):
            return attempt(point, False)
        with contextlib.suppress(ArithmeticError):
            return limit(False)
        try:
            return attempt(point, True)
        except ArithmeticError as error:
            with contextlib.suppress(ArithmeticError):
                return limit(True)
            raise error

    def _with_flow(self, point: Values, flow: Number) -> Values:
        return (*point[: self.flow], self.exact(flow), *point[self.flow + 1 :])

    def _at_rest(self, routine: str, point: Values) -> Truth:
        """The limit, where the loss goes to 0 as a power of the flow."""
        flow = self.mp.mpf(10) ** -60
        loss, slope = self._loss_and_slope(point, flow)
        beyond_linear = slope * flow / loss - 1
        if beyond_linear < (-1e-30 if "gradient" in routine else -0.99):
            raise NoRoot
        values = [self.mp.zero] * len(self._nodes(routine))
        if "gradient" in routine and beyond_linear < 1e-30:
            values[1 + self.flow] = slope
        return Truth(tuple(values))

    def _loss_and_slope(self, point: Values, flow: Number, hint: Number = math.nan) -> Values:
        nodes = self._nodes("loss_gradient")
        wanted = (nodes[0], nodes[1 + self.flow])
        return self._evaluate(wanted, self._with_flow(point, flow), hint / flow**2, {}).values

    def _inverse(self, arguments: Values, hint: Number) -> Number:
        """Newton's method in log-log, inside a bracket; at a jump, the bracket closes on it."""
        loss, *others = arguments
        point = (*others[: self.flow], loss, *others[self.flow :])
        if not loss:
            return self._at_rest("loss", point).values[0]
        low, high, reach = self.mp.zero, self.mp.inf, 1e-14 if 0 < hint < math.inf else 10
        flow = self.exact(hint if 0 < hint < math.inf else self.law.inputs[self.flow].high)
        for _ in range(_INVERSE_STEPS):
            value, slope = self._loss_and_slope(point, flow, abs(loss))
            step = self.mp.ln(value / abs(loss)) * value / (flow * abs(slope))
            low, high = (low, flow) if step > 0 else (flow, high)
            # Short steps at first, so that a hint at a jump gives a narrow bracket.
            flow *= self.mp.exp(-max(-reach, min(step, reach)))
            reach = min(10, 100 * reach)
            if abs(step) < 1e-20 or high - low < 1e-21 * low:
                return self.mp.sign(loss) * (flow if abs(step) < 1e-20 else high)
            if not low < flow < high:
                flow = (low + high) / 2
            if not 1e-300 < flow < 1e300:
                break
        raise NoRoot
