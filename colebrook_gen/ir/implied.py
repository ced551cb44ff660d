"""Leaving out the tests that an earlier one implies.

A product of positive numbers counts as positive. If it underflows, what divides by it is infinite,
and the test on the result refuses that as it does any overflow.
"""

import math
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import takewhile

from .analysis import inside, reassigned
from .language import (
    Assume,
    Choice,
    Fail,
    If,
    Kind,
    Let,
    Require,
    Return,
    Statement,
    Term,
    steps_and_results,
)
from .spans import Span, span_of

_TINY = math.ulp(0.0)


def without_implied(body: Sequence[Statement]) -> tuple[Statement, ...]:
    return tuple(_Facts(reassigned(body)).statements(body))


@dataclass
class _Facts:
    changing: Sequence[Term]  # variables of which nothing stays known
    floors: dict[Term, float] = field(default_factory=dict)  # the least that each term can be
    tested: set[Term] = field(default_factory=set)
    sizes: dict[Term, Term] = field(default_factory=dict)  # the variables that hold an abs()
    spans: dict[Term, Span] = field(default_factory=dict)
    logarithms: dict[Term, bool] = field(default_factory=dict)  # whether each is known not to be 0

    def statements(self, body: Sequence[Statement]) -> Iterator[Statement]:
        for index, statement in enumerate(body):
            match statement:
                case Assume(condition):
                    self._learn(condition)
                    continue
                case Require(condition):
                    if self._implies(condition) or _is_tightened(condition, body[index + 1 :]):
                        continue
                    self._learn(condition)
                case Choice():
                    yield self._choice(statement)
                    continue
                case Let(target, value):
                    self._raise(target, self.floor(value))
                    if target not in self.changing and (span := self._span(value)):
                        self.spans[target] = span
                        self.logarithms |= {target: False} if value.op == "log" else {}
                    if value.op == "abs" and not {target, *value.walk()} & {*self.changing}:
                        self.sizes[target] = value
            yield inside(statement, lambda body: tuple(self._copy().statements(body)))
            if isinstance(statement, If) and isinstance(statement.body[-1], Return | Fail):
                self._learn_from_return(statement.condition)

    def _copy(self) -> "_Facts":
        copies = {x: getattr(self, x).copy() for x in ("floors", "tested", "spans", "logarithms")}
        return replace(self, **copies)

    def _choice(self, choice: Choice) -> Choice:
        """Go through both sides, and keep the floor that they share for each result."""
        sides, floors = [], []
        for body in (choice.body, choice.otherwise):
            inner = self._copy()
            sides.append(tuple(inner.statements(body)))
            floors.append(map(inner.floor, steps_and_results(body)[1]))
        for target, *both in zip(choice.targets, *floors, strict=True):
            self._raise(target, min(both))
        return replace(choice, body=sides[0], otherwise=sides[1])

    def _span(self, term: Term) -> Span | None:
        known = {
            x: (max(low, self.floors.get(x, low)), high) for x, (low, high) in self.spans.items()
        }
        return span_of(term, known, {x for x, is_apart in self.logarithms.items() if is_apart})

    def floor(self, term: Term) -> float:
        if term.op == "const":
            return float(term.value)
        known = (self.floors.get(x, -math.inf) for x in (term, self.sizes.get(term, term)))
        return max(self._floor_of_operation(term), *known)

    def _floor_of_operation(self, term: Term) -> float:
        floors = [self.floor(arg) for arg in term.args]
        match term.op:
            case "+":
                return sum(floors)
            case "max":
                return max(floors)
            case "min":
                return min(floors)
            case "*" | "/" | "sqrt" | "abs" if min(floors) > 0:
                return _TINY
            case "*" | "/" if min(floors) >= 0:
                return 0
            case "*" if term.args[0] == term.args[1]:
                return _TINY if self.floors.get(Term("abs", term.kind, term.args[:1])) else 0
            case "pow" if floors[0] >= 0:
                return 0
            case "sqrt" | "abs" | "exp":
                return 0
        return -math.inf

    def _implies(self, condition: Term) -> bool:
        is_itself = condition.op in ("<=", ">=") and condition.args[0] == condition.args[1]
        if condition in self.tested or is_itself:
            return True
        needed = _floor_from(condition) if condition.op in (">", ">=") else None
        span = self._span(condition.args[0]) if condition.args else None
        if span and condition.op == "within" and len(condition.args) == 3:
            low, high = (self._span(x) for x in condition.args[1:])
            return bool(low and high and low[1] <= span[0] and span[1] <= high[0])
        return (
            needed is not None
            and max(self.floor(condition.args[0]), span[0] if span else -math.inf) >= needed
        )

    def _learn(self, condition: Term) -> None:
        if not any(part in self.changing for part in condition.walk()):
            self.tested.add(condition)
            self._learn_span(condition)
        if condition.op == "and":
            for part in condition.args:
                self._learn(part)
        elif condition.op == "within":
            for x, low in zip(condition.args[::3], condition.args[1::3], strict=True):
                self._raise(x, self.floor(low))
        elif (least := _floor_from(condition)) is not None:
            self._raise(condition.args[0], least)

    def _learn_span(self, condition: Term) -> None:
        x = condition.args[0] if condition.args else condition
        if condition.op == "not_negative":
            self.spans.setdefault(x, (0, 3.5e38 if x.kind == Kind.F32 else sys.float_info.max))
        elif x.op == "abs" and x.args[0] in self.logarithms and (_floor_from(condition) or 0) > 0:
            self.logarithms[x.args[0]] = True

    def _learn_from_return(self, condition: Term) -> None:
        """Note that x >= y after `if (x < y) return`, if x is known not to be NaN."""
        if condition.op in ("<", "<=") and condition.args[0] in self.floors:
            self._raise(condition.args[0], self.floor(condition.args[1]))

    def _raise(self, term: Term, least: float) -> None:
        if least > self.floors.get(term, -math.inf) and not any(
            x in self.changing for x in term.walk()
        ):
            self.floors[term] = least


def _is_tightened(condition: Term, rest: Sequence[Statement]) -> bool:
    """Return whether a test of a bound is needless, because a tighter one follows right after it."""
    if condition.op not in ("<=", ">=") or condition.args[1].op != "const":
        return False
    value, bound = condition.args
    tests = (s.condition for s in takewhile(lambda s: isinstance(s, Require), rest))  # type: ignore[union-attr]
    alike = (x for x in tests if x.op == condition.op and x.args[0] == value)
    others = (float(x.args[1].value) for x in alike if x.args[1].op == "const")
    return any((other > float(bound.value)) == (condition.op == ">=") for other in others)


def _floor_from(condition: Term) -> float | None:
    """Return the least that a condition's first operand can be, if it holds."""
    if condition.op == "not_negative":
        return 0
    if condition.op in (">", ">=") and condition.args[1].op == "const":
        edge = float(condition.args[1].value)
        return math.nextafter(edge, math.inf) if condition.op == ">" else edge
    return None
