"""A law's steps at one point, each worked out when it is first needed."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np
from mpmath import libmp

from ..law.evaluation import approximate
from ..law.program import Program, Step
from ..law.syntax import Node
from .arithmetic import OPERATIONS, Arithmetic, NoRoot, NoRootNearby, Number, Raw
from .calculus import Calculus
from .cells import Cells, CellValues, Choices
from .floats import Floats
from .roots import BESIDE_ZERO, RootSearch, allowed
from .rough import Rough

_POLISHES = 4


def _is_new(root: Number, others: Sequence[Number]) -> bool:
    return all(abs(root - other) > 1e-15 * abs(root) for other in others)


class PreparedLaw:
    """What all the points of one law share."""

    def __init__(self, program: Program, digits: int) -> None:
        self.program, self.arithmetic = program, Arithmetic(digits)
        self.calculus = Calculus(program)
        self.cells = Cells(self.calculus)
        self.last: dict[str, Number] = {}  # each step's last root, as a start for the next
        self.squared, self.own_branch = cache(self._squared), cache(self._own_branch)
        self.is_nested = cache(lambda name: any(x.implicit for x in program.inner(name)))
        self.has_nested_roots = any(map(self.is_nested, program.trials.values()))

    def _squared(self, name: str) -> list[Node]:
        """Return the logarithms of the unknown that are raised to an even power, as in 0.25/log10(...)^2."""
        step = self.program.steps[name]

        def is_its_logarithm(part: Node) -> bool:
            return part.op in ("ln", "log") and step.trial in part.names

        return [
            node.args[0]
            for node in (self.program.written_out(name) or step.node).walk()
            if node.op == "^"
            and any(map(is_its_logarithm, node.args[0].walk()))
            and not node.args[1].names
            and approximate(node.args[1], {}) % 2 == 0
        ]

    def _own_branch(self, name: str) -> list[bool] | None:
        """Return the signs of the squared logarithms at the law's own root.

        Squaring adds false roots. The law's own is the one it has at its highest inputs.
        """
        highest = [self.arithmetic.exact(item.high) for item in self.program.law.inputs]
        there, step = Evaluation(self, highest), self.program.steps[name]
        if self.program.is_inner(name):
            return None  # it has no value without the trial value of another step
        with contextlib.suppress(ArithmeticError):
            for root in there.search(step).roots((), thorough=True):
                return there.branch(step, root)
        return None


class Evaluation(CellValues):
    """A law at one point, in mpmath. Call it with a tree. A hint at the result saves time."""

    operations = OPERATIONS

    def __init__(
        self,
        model: PreparedLaw,
        point: Sequence[Number],
        hint: Number = None,
        thorough: bool = True,  # whether to look for a root that the hints do not lead to
        forced: Choices | None = None,
    ) -> None:
        super().__init__(model.cells, forced or {})
        self.model, self.point, self.thorough = model, point, thorough
        self.hint = hint if hint and math.isfinite(hint) else None
        self.bits, self._number = model.arithmetic.mp.prec, model.arithmetic.mp.make_mpf
        self._rough = Rough(model.cells, self.forced, lambda name: next(self._hints(name), None))
        for name, x in zip(model.program.law.input_names, point, strict=True):
            self._set(name, x._mpf_)

    def __call__(self, node: Node) -> Any:
        value = self[self.cells.of(node)]
        return value if isinstance(value, bool) else self._number(value)

    def keep_only_names(self) -> None:
        """Drop all values but those of names, to save memory.

        The rest is quick to work out again, as it needs no search.
        """
        kept = {cell: value for cell, value in self.items() if cell.node.op == "name"}
        self.clear()
        self._rough.clear()
        self.update(kept)

    def step(self, step: Step) -> Raw:
        if step.implicit:
            return self._root(step)._mpf_  # type: ignore[no-any-return]
        if step.root and not allowed(self(step.node), *map(self, step.ends)):
            raise NoRoot
        return self[self.cells.of(step.node)]  # type: ignore[no-any-return]

    def _set(self, name: str, x: Raw) -> None:
        self.put(name, x)
        self._rough.put(name, libmp.to_float(x, rnd="n"))

    def _try(self, step: Step, x: Number) -> None:
        self._set(step.trial, x._mpf_)

    def _settle(self, step: Step, root: Number) -> None:
        """Leave the trial value at the root; or right beside it, if that is 0 and only a limit."""
        self._try(step, root)
        if not root:
            try:
                self(step.node)
            except ArithmeticError:
                self._try(step, self.model.arithmetic.mp.ldexp(1, BESIDE_ZERO))
                self.took_limit = True

    def _hints(self, name: str) -> Iterator[Number]:
        if self.hint and name in self.model.program.outcomes:
            yield self.hint
        if last := self.model.last.get(name):
            yield last

    def _roots(self, step: Step) -> Iterator[Number]:
        root = None
        with contextlib.suppress(ArithmeticError, ValueError, KeyError):
            root = self._from_floats(step)
        if root and allowed(root, *map(self, step.ends)):
            yield root
        search, hints = self.search(step), self._hints(step.name)
        if search.is_nested and not self.hint:
            hints = iter(())  # floats have tried them, and the scan is cheaper
        yield from search.roots(hints, self.thorough)
        if self.thorough and search.is_nested and search.is_clear:
            raise NoRootNearby

    def _from_floats(self, step: Step) -> Number:
        """Polish a root by steps on the exact residual with the slope in floats, each of which gains 16 digits."""
        start, residual = self._rough[self.cells.named(step.name)], self.cells.of(step.node)
        x, inverse = libmp.from_float(start), libmp.from_float(1 / self._rough.slope(step))
        enough, last = 10.0 ** -(self.model.arithmetic.digits + 6), 0.0
        for _ in range(_POLISHES):
            self._set(step.trial, x)
            move = libmp.mpf_mul(self[residual], inverse, self.bits)
            x, size = libmp.mpf_sub(x, move, self.bits), abs(libmp.to_float(move) / start)
            # The moves shrink by a steady factor, so the last two tell what is left. If they are only
            # short, the slope may have overflowed.
            if self[residual] == libmp.fzero or size < last / 1024 and size * size < enough * last:
                return self._number(x)
            last = size
        return None

    def search(self, step: Step) -> RootSearch:
        def at(node: Node) -> Callable[[Number], Number]:
            def value(x: Number) -> Number:
                self._try(step, x)
                return self(node)

            return value

        low, high = map(self, step.ends)
        residual, slope = at(step.node), at(self.model.calculus.slope(step.name))
        in_floats, is_nested = partial(self._in_floats, step), self.model.is_nested(step.name)
        arithmetic, passed = self.model.arithmetic, self.forced.get(step.trial, ())
        return RootSearch(arithmetic, residual, slope, in_floats, low, high, is_nested, passed)

    def _in_floats(self, step: Step, x: Any) -> Any:
        values = {step.trial: x}
        for name in self.model.program.givens(step.name):
            values[name] = np.nan  # it may stand on a side that is not taken
            with contextlib.suppress(ArithmeticError):
                values[name] = np.float64(self._number(self[self.cells.named(name)]))
        return np.broadcast_to(Floats(self.model.calculus, values)(step.node), np.shape(x))

    def branch(self, step: Step, root: Number) -> list[bool]:
        self._try(step, root)
        return [self(node) > 0 for node in self.model.squared(step.name)]

    def _root(self, step: Step) -> Number:
        """Find an equation's root, and leave the trial value there."""
        model, name = self.model, step.name
        if name in self.forced:
            return self._ranked_root(step, self.forced[name])
        others, passed = [], self.forced.get(step.trial, ())
        for root in (x for x in self._roots(step) if _is_new(x, passed)):
            if not model.squared(name) or model.own_branch(name) in (None, self.branch(step, root)):
                model.last[name] = root
                self._settle(step, root)
                return root
            others.append(root)
        pairs = zip(model.program.law.inputs, self.point, strict=True)
        inside = all(float(item.low) <= float(x) <= float(item.high) for item, x in pairs)
        if others and inside and self.thorough and not passed:
            self._try(step, others[0])
            return others[0]  # the ranges have one root, so this square added none
        raise NoRoot

    def _ranked_root(self, step: Step, rank: int) -> Number:
        distinct: list[Number] = []
        for root in self._roots(step):
            if _is_new(root, distinct):
                distinct.append(root)
            if len(distinct) > rank:
                self._try(step, root)
                return root
        raise NoRoot
