"""A law at one point in floats. It finds nearly every root to 16 digits, for mpmath to finish."""

import math
from collections.abc import Callable
from typing import Any

from ..law.arithmetic import ON_FLOATS, RELATIONS
from ..law.program import Step
from .arithmetic import NoRoot
from .cells import Cells, CellValues, Choices

_STEPS = 40
_LONG_REACH = 10
_SETTLED = 1e-9  # a relative step this short leaves nothing that floats can show


def _without_bits(function: Callable[..., float]) -> Callable[..., float]:
    return lambda *args: function(*args[:-1])


def _no_case(bits: int) -> float:
    raise NoRoot


class Rough(CellValues):
    """A law's cells in floats. What is undefined raises ArithmeticError or ValueError."""

    bits = 0
    operations = {
        **{op: _without_bits(function) for op, function in ON_FLOATS.items()},
        **RELATIONS,
        "inf": lambda bits: math.inf,
        "undefined": _no_case,
    }

    def __init__(self, cells: Cells, forced: Choices, start: Callable[[str], Any]) -> None:
        super().__init__(cells, forced)
        self.start = start  # for each equation; None if there is none
        self.roots: dict[str, float] = {}  # each one's last, from which the next is sought

    def step(self, step: Step) -> float:
        if not step.implicit:
            return float(self[self.cells.of(step.node)])
        x = self.roots.get(step.name) or float(self.start(step.name) or 0)
        low, high = (self[self.cells.of(end)] for end in step.ends)
        for _ in range(_STEPS):
            if not (x and low <= x <= high):
                break
            self.put(step.trial, x)
            share, reach = self._way(step)
            moved = x * math.exp(-max(-reach, min(share / x, reach)))
            if abs(share / x) < _SETTLED:
                self.put(step.trial, moved)
                self.roots[step.name] = moved
                return moved
            # A long step may overshoot, so an end is tried before the search gives up.
            x = moved if x in (low, high) or reach == 1 else max(low, min(moved, high))
        raise NoRoot

    def _way(self, step: Step) -> tuple[float, float]:
        """Return Newton's step, and the most that it may change the logarithm of the trial value.

        Where one side of the equation is fixed, the step is that of the other side's logarithm.
        It is exact for a power, which Newton's own steps would approach slowly.
        """
        residual, slope = self[self.cells.of(step.node)], self.slope(step)
        sides = [self.cells.of(x) for x in step.node.args if step.node.op == "-"]
        moving = [side for side in sides if step.trial in side.trials]
        if len(moving) == 1:
            value, sign = self[moving[0]], 1 if moving[0] is sides[0] else -1
            fixed = self[sides[sign > 0]]
            if value * fixed > 0 and not 0.5 < value / fixed < 2:
                return sign * math.log(value / fixed) * value / slope, _LONG_REACH
        return residual / slope, 1

    def slope(self, step: Step) -> float:
        """Return the slope of an equation at its trial value."""
        return float(self[self.cells.of(self.cells.calculus.slope(step.name))])
