"""The true value of every generated routine."""

import contextlib
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

import numpy as np

from ..law.model import Law
from ..law.planning import program_of
from ..law.syntax import CONDITIONS, ZERO, Node, apply, named, number
from .arithmetic import NoRoot, NoRootNearby, Number, Unmet
from .cells import Choices
from .evaluation import Evaluation, PreparedLaw
from .rounding import Rounding

Values = tuple[Number, ...]
Arguments = Sequence[float | Fraction | Number]
Key = tuple[str, tuple[float | Fraction | Number, ...]]  # a routine and a point
_INVERSE_STEPS = 200
_MOST_ROOTS, _MOST_RIVALS = 10, 15
_INFINITE = 1e300  # a limit that is larger is none


@dataclass(frozen=True)
class Truth:
    values: Values
    at: Evaluation | None = None  # where they were worked out, and from which trees
    nodes: tuple[Node, ...] = ()
    is_limit: bool = False  # as written, the law is undefined at the point itself


class Reference:
    """The true values of a law, from mpmath.

    A routine is named by its suffix: '', gradient, loss, loss_gradient or inverse.
    A gradient is taken `by` these inputs, or else by all.
    """

    def __init__(self, law: Law, digits: int = 34, by: Sequence[str] = ()) -> None:
        self.by = tuple(by) or law.input_names
        self.law, self.model = law, PreparedLaw(program_of(law), digits)
        self.mp, self.exact = self.model.arithmetic.mp, self.model.arithmetic.exact
        self.flow = law.input_names.index(law.flow) if law.flow else -1
        self._found: dict[Key, Truth | ArithmeticError] = {}
        self._unhinted: set[Key] = set()
        self._conditions: dict[Key, list[float]] = {}
        self._trees = cache(self._tree)
        self._may_be_zero = any(case.root.low != ZERO for case in law.cases)

    def outputs(self, routine: str, point: Arguments, hint: float = math.nan) -> Values | None:
        """Return a routine's true outputs; None where the input is invalid. `hint` is a guess at the first."""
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

    def condition(
        self, routine: str, point: Arguments, index: int, rival: Truth | None = None
    ) -> float:
        """Return κ: the sum over the inputs of |d ln(output)/d ln(input)|, on the point's own branch or a rival."""
        if rival:
            return self._all_conditions(routine, point, rival)[index]
        key = routine, tuple(point)
        if key not in self._conditions:
            base = self.truth(routine, point)
            if not isinstance(base, Truth):
                return 1.0
            self._conditions[key] = self._all_conditions(routine, point, base)
        return self._conditions[key][index]

    def _all_conditions(self, routine: str, point: Arguments, base: Truth) -> list[float]:
        exact, totals = tuple(map(self.exact, point)), [0.0 if x else 1.0 for x in base.values]
        forced: Choices = {**base.at.tests} if base.at else {}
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

    def rivals(
        self, routine: str, point: Arguments, rounding: Rounding, result: Number
    ) -> Iterator[Truth]:
        """Yield the outputs on the other side of each comparison that rounding leaves in doubt.

        The search starts from the true `result`, as a case may have more roots beyond its own side.
        """
        sides: list[tuple[Choices, Rounding]] = [({}, rounding)]
        # The other side may have comparisons of its own, such as a second Re < 2000.
        for forced, here in sides:
            for test, holds in list(here.at.tests.items()):
                other = {**forced, test: not holds}
                is_new = test not in forced and all(other != tried for tried, _ in sides)
                if is_new and len(sides) <= _MOST_RIVALS and here.in_doubt(test.node):
                    there = here
                    with contextlib.suppress(ArithmeticError):
                        found = self._truth(routine, tuple(map(self.exact, point)), result, other)
                        there = here.moved_to(found.at) if found.at else here
                        yield found
                    sides.append((other, there))

    def other_roots(
        self, routine: str, point: Arguments, hint: float = math.nan
    ) -> Iterator[Values]:
        """Yield the outputs for each root of each equation, where one has several."""
        exact = tuple(map(self.exact, point))
        for name in self.model.program.trials.values():
            for rank in range(_MOST_ROOTS):
                try:
                    found = self._truth(routine, exact, hint, {name: rank})
                except Unmet:
                    continue
                except ArithmeticError:
                    break
                if found.at is None or self.model.cells.named(name) not in found.at:
                    break  # the equation is not used here
                yield found.values

    def is_at_edge(self, routine: str, point: Arguments, width: float, hint: float) -> bool:
        """Return whether a move of one input by this share takes it into, or out of, the law's valid part."""
        here = self.truth(routine, point)
        if isinstance(here, Unmet) and here.is_exact and routine != "inverse":
            return False
        for k, step in itertools.product(range(len(point)), (width, -width)):
            moved = (*point[:k], self.exact(point[k]) * (1 + self.exact(step)), *point[k + 1 :])
            there = self.truth(routine, moved, hint)
            is_sharp = isinstance(there, Unmet) and there.is_exact and routine != "inverse"
            if isinstance(here, Truth) != isinstance(there, Truth) and not is_sharp:
                return True
        return False

    def _truth(self, routine: str, point: Values, hint: Number, forced: Choices) -> Truth:
        if not all(map(self.mp.isfinite, point)):
            raise NoRoot
        flow = self.flow
        if routine == "inverse":
            found = Truth((self._inverse(point, abs(hint)),))
            self._require((*point[1:][:flow], abs(found.values[0]), *point[1:][flow:]), forced)
            return found
        inputs = self._with_flow(point, abs(point[flow])) if "loss" in routine else point
        self._require(inputs, forced, early=True)
        found = self._outputs(routine, point, hint, forced)
        try:
            self._require(inputs, forced, at=found.at)
        except Unmet:
            for other in self._past_each_root(found.at, forced) if inputs is point else ():
                with contextlib.suppress(ArithmeticError):
                    return self._truth(routine, point, hint, other)
            raise
        return found

    def _past_each_root(self, at: Evaluation | None, forced: Choices) -> Iterator[Choices]:
        """Yield the choices that pass over one root of an evaluation, as `requires` may allow another."""
        program = self.model.program
        names = (name for item in program.requirements for name in item.node.names)
        tested = {x for name in names for x in program.sources[name]}
        for trial, name in program.trials.items():
            is_free = name in tested and name not in forced and not program.is_inner(name)
            passed = forced.get(trial, ())
            if at and is_free and self.model.cells.named(name) in at and len(passed) < _MOST_ROOTS:
                yield {**forced, trial: (*passed, at(named(name)))}

    def _require(
        self, point: Values, forced: Choices, early: bool = False, at: Evaluation | None = None
    ) -> None:
        """Raise Unmet where a requirement fails; with `early`, only one that does not need the result."""
        for item in self.model.program.requirements:
            if early and item.needs_result:
                continue
            at = Evaluation(self.model, point, forced=forced) if at is None else at
            try:
                holds = at(item.node)
            except ArithmeticError:
                holds = False
            if not holds:
                at.keep_only_names()
                raise Unmet(item.message, self._is_exact(item.node), at)

    def _is_exact(self, node: Node) -> bool:
        if node.op in CONDITIONS:
            return all(map(self._is_exact, node.args))
        fits_single = node.op == "number" and abs(node.value) < 1e38
        is_short = fits_single and float(np.float32(node.value)) == node.value
        return is_short or node.name in self.law.input_names

    def _outputs(self, routine: str, point: Values, hint: Number, forced: Choices) -> Truth:
        if "loss" not in routine:
            return self._evaluate(self._nodes(routine), point, hint, forced)
        flow = point[self.flow]
        if not flow:
            return self._at_rest(routine, point)
        speed = self._with_flow(point, abs(flow))
        found = self._evaluate(self._nodes(routine), speed, abs(hint) / flow**2, forced)
        # The loss is odd in the flow, and so are its derivatives but the one by the flow.
        signs = (
            1 if name == self.law.flow else self.mp.sign(flow) for name in self._orders(routine)
        )
        return replace(found, values=tuple(x * s for x, s in zip(found.values, signs, strict=True)))

    def _orders(self, routine: str) -> tuple[str, ...]:
        """Return the input that each of a routine's outputs is a derivative by; "" for the value."""
        return ("", *self.by) if "gradient" in routine else ("",)

    def _tree(self, of_loss: bool, by: str) -> Node:
        law = self.law
        node = self.model.calculus.rate(law.unknown, by) if by else named(law.unknown)
        if not of_loss:
            return node
        flow = named(law.input_names[self.flow])
        node = apply("*", node, apply("*", flow, flow))
        twice = apply("*", apply("*", number(2), flow), named(law.unknown))
        return apply("+", node, twice) if by == law.flow else node

    def _nodes(self, routine: str) -> tuple[Node, ...]:
        return tuple(self._trees("loss" in routine, by) for by in self._orders(routine))

    def _evaluate(
        self, nodes: tuple[Node, ...], point: Values, hint: Number, forced: Choices
    ) -> Truth:
        if any(not item.signed and x < 0 for x, item in zip(point, self.law.inputs, strict=True)):
            raise NoRoot

        def attempt(point: Values, thorough: bool) -> Truth:
            at = Evaluation(self.model, point, hint, thorough, forced)
            # Very large or small inputs can cancel as many digits as they have.
            usual = self.mp.prec
            at.bits = self.mp.prec = usual + sum(abs(self.mp.mag(x)) for x in point if x)
            try:
                values = tuple(map(at, nodes))
                if at.took_limit and any(abs(x) > _INFINITE for x in values):
                    raise ArithmeticError
                return Truth(values, at, nodes, at.took_limit)
            finally:
                self.mp.prec = usual

        def beside(path: int, thorough: bool) -> Truth:
            """Evaluate near the point: on one of two paths to it, of which the first comes far nearer."""
            tiny = self.mp.mpf(10) ** -70
            ways = [tiny ** (k + 2) if path == 0 else tiny * (k + 2) for k in range(len(point))]
            if not all(point):
                return attempt(
                    tuple(x or way for x, way in zip(point, ways, strict=True)), thorough
                )
            with self.mp.extraprec(1000):
                shares = (tiny**2 * (k + 2) if path == 0 else -way for k, way in enumerate(ways))
                return attempt(
                    tuple(x * (1 + y) for x, y in zip(point, shares, strict=True)), thorough
                )

        def limit(thorough: bool) -> Truth:
            """Find the value where the law holds only as a limit, as at K = 0; it must not depend on the path."""
            found, other = beside(0, thorough), beside(1, thorough)
            slack = 1e-25 * abs(found.values[0])
            values = []
            for index, (x, y) in enumerate(zip(found.values, other.values, strict=True)):
                if abs(x - y) <= slack + 1e-25 * abs(x):
                    values.append(x)
                elif abs(x) < 1e-10 * abs(y) and (index or self._may_be_zero):
                    values.append(self.mp.zero)
                else:
                    raise ArithmeticError
            return replace(found, values=tuple(values), is_limit=True)

        if all(point):
            try:
                return attempt(point, True)
            except ZeroDivisionError:  # a difference, such as that of two speeds, is 0
                return limit(True)
        # The quick ways first, as a thorough search that finds nothing takes long. Without a hint
        # they only repeat the start of a nested one.
        if math.isfinite(hint) or not self.model.has_nested_roots:
            with contextlib.suppress(ArithmeticError):
                return attempt(point, False)
            with contextlib.suppress(ArithmeticError):
                return limit(False)
        try:
            return attempt(point, True)
        except NoRootNearby:
            raise
        except ArithmeticError as error:
            with contextlib.suppress(ArithmeticError):
                return limit(True)
            raise error

    def _with_flow(self, point: Values, flow: Number) -> Values:
        return (*point[: self.flow], self.exact(flow), *point[self.flow + 1 :])

    def _at_rest(self, routine: str, point: Values) -> Truth:
        """Return the limit, where the loss goes to 0 as a power of the flow."""
        flow = self.mp.mpf(10) ** -60
        loss, slope = self._loss_and_slope(point, flow)
        beyond_linear = slope * flow / loss - 1
        orders = self._orders(routine)
        if beyond_linear < (-1e-30 if self.law.flow in orders else -0.99):
            raise NoRoot
        slope = slope if beyond_linear < 1e-30 else self.mp.zero
        return Truth(tuple(slope if by == self.law.flow else self.mp.zero for by in orders))

    def _loss_and_slope(self, point: Values, flow: Number, hint: Number = math.nan) -> Values:
        wanted = (self._trees(True, ""), self._trees(True, self.law.input_names[self.flow]))
        return self._evaluate(wanted, self._with_flow(point, flow), hint / flow**2, {}).values

    def _inverse(self, arguments: Values, hint: Number) -> Number:
        """Find the flow by Newton's method in log-log, inside a bracket; at a jump, the bracket closes on it."""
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
