"""How much a law loses to rounding when it is evaluated in floats, as it is written."""

import contextlib
import math
from dataclasses import dataclass, field

from ..law.syntax import Node, named
from .arithmetic import Number
from .cells import Cell
from .evaluation import Evaluation

# A value may be off by a few times its largest single rounding.
_ROUNDINGS = 8


@dataclass
class Rounding:
    """The rounding errors of a formula in floats whose last place is `unit`, and whose normal
    numbers lie between these bounds.
    """

    at: Evaluation
    unit: float
    smallest: float
    largest: float
    exact: frozenset[str] = frozenset()  # the steps that are solved in a way that loses nothing
    divides_by_noise: bool = False
    _binades: dict[Cell, float] = field(default_factory=dict)

    def moved_to(self, at: Evaluation) -> "Rounding":
        return Rounding(at, self.unit, self.smallest, self.largest, self.exact)

    def reach(self, node: Node) -> Number:
        """Return the size of a number whose rounding is as large as the worst that reaches the node."""
        mp = self.at.model.arithmetic.mp
        return mp.power(2, self._reach(node))

    def _size(self, node: Node) -> float:
        """Return the size of a node's value.

        Like all the sizes here it is a logarithm to base 2, which cannot overflow.
        """
        _, mantissa, exponent, _ = self.at[self.at.cells.of(node)]
        return float(math.log2(mantissa) + exponent) if mantissa else -math.inf

    def _reach(self, node: Node) -> float:
        cell = self.at.cells.of(node)
        if cell not in self._binades:
            own = self._size(node)
            if own > math.log2(self.largest):
                own -= math.log2(self.unit)  # it overflows
            elif -math.inf < own < math.log2(self.smallest):
                own = math.log2(self.smallest / self.unit)  # it may be flushed to zero
            self._binades[cell] = max(own, self._inherited(cell.node))
        return self._binades[cell]

    def _inherited(self, node: Node) -> float:
        calculus = self.at.model.calculus
        if node.op == "if":
            return self._reach(node.args[1] if self.at(node.args[0]) else node.args[2])
        if node.op == "at_root":
            return self._reach(node.args[1])
        if node.name in self.exact:
            return -math.inf
        if step := calculus.steps.get(node.name):
            found = self._reach(step.node)
            if step.implicit:
                found -= max(self._size(calculus.slope(step.name)), math.log2(self.smallest))
            return found
        if node.op == "/" and self._is_noise(self._size(node.args[1]), node.args[1]):
            self.divides_by_noise = True
        found = -math.inf
        for arg, rate in zip(node.args, calculus.by_operands(node), strict=True):
            with contextlib.suppress(ArithmeticError):
                if (reach := self._reach(arg)) > -math.inf:
                    found = max(found, reach + self._size(rate))
        return found

    def _is_noise(self, size: float, *nodes: Node) -> bool:
        return size <= math.log2(_ROUNDINGS * self.unit) + max(map(self._reach, nodes))

    def in_doubt(self, test: Node) -> bool:
        """Return whether floats may give the comparison the other outcome."""
        program = self.at.model.program
        inputs, sides = set(program.law.input_names), test.args
        try:
            left, right = map(self.at, sides)
        except ArithmeticError:
            return False
        sources = self.at.model.calculus.sources
        moving = [
            s for s in sides if any(sources[name] & {*inputs, *program.trials} for name in s.names)
        ]
        if all(side in map(named, inputs) for side in moving):
            # An input is exact, and only the one float nearest to the number counts as equal.
            return bool(0 < abs(left - right) <= self.unit / 2 * abs(right))
        return self._is_noise(float(self.at.model.arithmetic.mp.log(abs(left - right), 2)), *sides)
