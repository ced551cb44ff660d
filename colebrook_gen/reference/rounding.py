"""How much a law loses to rounding when it is evaluated in floats, as it is written."""

import contextlib
from dataclasses import dataclass, field

from ..law.syntax import ONE, ZERO, Node, named
from .arithmetic import Number
from .calculus import chain_rule
from .evaluation import Evaluation, Memo

# A value may be off by a few times its largest single rounding.
_ROUNDINGS = 8


@dataclass
class Rounding:
    """In floats whose last place is `unit`, and whose normal numbers lie between these bounds."""

    at: Evaluation
    unit: float
    smallest: float
    largest: float
    memo: Memo = field(default_factory=dict)
    divides_by_noise: bool = False

    def reach(self, node: Node) -> Number:
        """The size of a number whose rounding is as large as the worst that reaches the node."""
        if id(node) not in self.memo:
            size = abs(self.at(node))
            own = max(size, self.smallest) if size <= self.largest else size / self.unit
            if 0 < size < self.smallest:
                own /= self.unit  # it may be flushed to zero
            self.memo[id(node)] = node, max(own if size else size, self._inherited(node))
        return self.memo[id(node)][1]

    def _inherited(self, node: Node) -> Number:
        calculus = self.at.model.calculus
        if node.op == "if":
            return self.reach(node.args[1 if self.at(node.args[0]) else 2])
        if node.op == "rate":
            return self.reach(calculus.rate(*(arg.name for arg in node.args)))
        if step := calculus.steps.get(node.name):
            if id(step) in self.memo:
                return self.memo[id(step)][1]
            self.memo[id(step)] = node, 0  # inside its own equation, a root brings no error along
            found = self.reach(step.node)
            if step.implicit:
                found /= abs(self.at(calculus.slope(step.name))) or self.smallest
            self.memo[id(step)] = node, found
            return found
        if node.op == "/":
            self.divides_by_noise |= self._is_noise(self.at(node.args[1]), node.args[1])
        found = 0
        for arg, rates in zip(node.args, ((ONE, ZERO), (ZERO, ONE)), strict=False):
            with contextlib.suppress(ArithmeticError):
                if reach := self.reach(arg):
                    found = max(found, reach * abs(self.at(chain_rule(node, *rates))))
        return found

    def _is_noise(self, value: Number, *nodes: Node) -> bool:
        return bool(abs(value) <= _ROUNDINGS * self.unit * max(map(self.reach, nodes)))

    def in_doubt(self, test: Node) -> bool:
        """Whether floats may give the comparison the other outcome."""
        program = self.at.model.program
        inputs, sides = set(program.law.input_names), test.args
        try:
            left, right = map(self.at, sides)
        except ArithmeticError:
            return False
        sources = self.at.model.calculus.sources
        moving = [s for s in sides if any(sources[name] & inputs for name in s.names)]
        if all(side in map(named, inputs) for side in moving):
            # An input is exact, and only the one float nearest to the number counts as equal.
            return bool(0 < abs(left - right) <= self.unit / 2 * abs(right))
        return self._is_noise(left - right, *sides)
