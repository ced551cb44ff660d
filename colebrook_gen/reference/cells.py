"""Trees as cells, like a spreadsheet's: one for each distinct formula, filled when it is needed.

A tree is read once. After that a point costs only its arithmetic, and a new trial value empties
only the cells that depend on it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cache
from typing import Any

from mpmath import libmp

from ..law.program import Step
from ..law.syntax import COMPARISONS, Node, named
from .calculus import VANISHING, Calculus


@dataclass(eq=False)
class Cell:
    node: Node
    fill: Callable[[CellValues], Any]
    trials: frozenset[str] = frozenset()  # the trial values that it depends on


@dataclass
class Cells:
    calculus: Calculus
    by_trial: dict[str, list[Cell]] = field(default_factory=dict)  # those that depend on each
    _by_formula: dict[Hashable, Cell] = field(default_factory=dict)
    _by_id: dict[int, tuple[Node, Cell]] = field(default_factory=dict)  # a kept node keeps its id

    def __post_init__(self) -> None:
        self.named = cache(lambda name: self.of(named(name)))

    def of(self, node: Node) -> Cell:
        if id(node) not in self._by_id:
            self._by_id[id(node)] = node, self._find(node)
        return self._by_id[id(node)][1]

    def _find(self, node: Node) -> Cell:
        if node.op == "rate":
            return self.of(self.calculus.rate(*(arg.name for arg in node.args)))
        args = tuple(map(self.of, node.args))
        key = node.op, node.name, node.value, args
        if key not in self._by_formula:
            cell = self._by_formula[key] = Cell(node, lambda sheet: None, self._trials(node, args))
            cell.fill = self._filler(cell, args)
            for trial in cell.trials:
                self.by_trial.setdefault(trial, []).append(cell)
        return self._by_formula[key]

    def _trials(self, node: Node, args: tuple[Cell, ...]) -> frozenset[str]:
        if node.op == "name":
            return frozenset(self.calculus.sources[node.name] & self.calculus.trials.keys())
        found = frozenset[str]().union(*(arg.trials for arg in args))
        if node.op == "at_root":
            return found - {self.calculus.steps[node.args[0].name].trial}
        return found

    def _filler(self, cell: Cell, args: tuple[Cell, ...]) -> Callable[[CellValues], Any]:
        node = cell.node
        match node.op, args:
            case "name", _:
                return lambda sheet: sheet.step(self.calculus.steps[node.name])
            case "number", _:
                return _number(node.value)
            case "if", (condition, then, otherwise):
                return lambda sheet: sheet[then if sheet[condition] else otherwise]
            case "and", (first, second):
                return lambda sheet: sheet[first] and sheet[second]
            case "or", (first, second):
                return lambda sheet: sheet[first] or sheet[second]
            case "*", (factor, slope) if node.name == VANISHING:
                return lambda sheet: sheet.vanishing(factor, slope)
            case "at_root", (root, formula):
                return lambda sheet: (sheet[root], sheet[formula])[1]  # solving sets the trial
            case op, (left, right) if op in COMPARISONS:
                return lambda sheet: sheet.outcome(cell, sheet[left], sheet[right])
            case op, (left, right):
                return lambda sheet: sheet.operations[op](sheet[left], sheet[right], sheet.bits)
        return lambda sheet: sheet.operations[node.op](*[sheet[x] for x in args], sheet.bits)


def _number(value: Fraction) -> Callable[[CellValues], Any]:
    @cache
    def rounded(bits: int) -> Any:
        return (
            libmp.from_rational(value.numerator, value.denominator, bits) if bits else float(value)
        )

    return lambda sheet: rounded(sheet.bits)


# What is forced on an evaluation: the outcome of a comparison; or, for an equation's name, which of
# its roots to take, counted from 0 in the order in which they are found; or, for the name of its
# trial value, the roots to pass over.
Choices = Mapping[Any, Any]


class CellValues(dict[Cell, Any], ABC):
    """The cells' values at one point, in one arithmetic."""

    operations: Mapping[str, Callable[..., Any]]
    bits: int  # 0 for floats

    def __init__(self, cells: Cells, forced: Choices) -> None:
        self.cells = cells
        self.forced = forced
        self.took_limit = False  # see `vanishing`
        self.tests: dict[Cell, bool] = {}  # the comparisons that were made

    def __missing__(self, cell: Cell) -> Any:
        value = self[cell] = cell.fill(self)
        return value

    def outcome(self, cell: Cell, left: Any, right: Any) -> bool:
        self.tests[cell] = bool(self.forced.get(cell, self.operations[cell.node.op](left, right)))
        return self.tests[cell]

    def vanishing(self, factor: Cell, slope: Cell) -> Any:
        """Return a term u dv of a product's derivative. Where u is 0 it is 0, even if v has no slope."""
        try:
            return self.operations["*"](self[factor], self[slope], self.bits)
        except (ArithmeticError, ValueError):
            if self[factor] not in (0, libmp.fzero):
                raise
            self.took_limit = True
            return self[factor]

    def put(self, name: str, value: Any) -> None:
        """Set an input or a trial value."""
        cell = self.cells.named(name)
        if self.get(cell) != value:
            for stale in self.cells.by_trial.get(name, ()):
                self.pop(stale, None)
            self[cell] = value

    @abstractmethod
    def step(self, step: Step) -> Any:
        """Evaluate a step. An equation's trial value is left at its root."""
