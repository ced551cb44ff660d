"""A law's steps at one point, each worked out when it is first needed."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from ..law.arithmetic import RELATIONS
from ..law.evaluation import approximate
from ..law.program import Program, Step
from ..law.syntax import Node
from .arithmetic import Arithmetic, NoRoot, Number
from .calculus import Calculus
from .roots import Search, allowed

Memo = dict[int, tuple[Node, Number]]  # the node is kept, so that its id stays its own


class Model:
    """What all the points of one law share."""

    def __init__(self, program: Program, digits: int) -> None:
        self.program, self.arithmetic = program, Arithmetic(digits)
        self.calculus = Calculus(program)
        self.last: dict[str, Number] = {}  # each step's last root, as a start for the next
        self.squared, self.own_branch = cache(self._squared), cache(self._own_branch)

    def _squared(self, name: str) -> list[Node]:
        """Logarithms of the unknown that are raised to an even power, as in 0.25/log10(...)^2."""
        return [
            node.args[0]
            for node in self.program.steps[name].node.walk()
            if node.op == "^"
            and any(part.op in ("ln", "log") and name in part.names for part in node.args[0].walk())
            and not node.args[1].names
            and approximate(node.args[1], {}) % 2 == 0
        ]

    def _own_branch(self, name: str) -> list[bool] | None:
        """Squaring adds false roots. The law's own is the one it has at its highest inputs."""
        highest = {item.name: self.arithmetic.exact(item.high) for item in self.program.law.inputs}
        there = Evaluation(self, highest)
        with contextlib.suppress(ArithmeticError):
            for root in there.search(self.program.steps[name]).roots((), thorough=True):
                return there.branch(name, root)
        return None


@dataclass
class Evaluation:
    """Call it with a tree. A hint at the result saves time."""

    model: Model
    values: dict[str, Number]
    hint: Number = None
    thorough: bool = True  # whether to look for a root that the hints do not lead to
    forced: Mapping[Node, bool] = field(default_factory=dict)  # the outcomes of comparisons
    tests: dict[int, tuple[Node, bool]] = field(default_factory=dict)  # those that were made
    memo: Memo = field(default_factory=dict)

    def __call__(self, node: Node) -> Any:
        op = node.op
        if op == "name":
            if node.name not in self.values:
                self.values[node.name] = self._step(self.model.calculus.steps[node.name])
            return self.values[node.name]
        if id(node) not in self.memo:
            self.memo[id(node)] = node, self._operation(node)
        return self.memo[id(node)][1]

    def _operation(self, node: Node) -> Any:
        args = node.args
        match node.op:
            case "number":
                return self.model.arithmetic.exact(node.value)
            case "if":
                return self(args[1] if self(args[0]) else args[2])
            case "and":
                return self(args[0]) and self(args[1])
            case "or":
                return self(args[0]) or self(args[1])
            case "rate":
                return self(self.model.calculus.rate(args[0].name, args[1].name))
            case op if op in RELATIONS:
                holds = bool(RELATIONS[op](*map(self, args)))
                self.tests[id(node)] = node, self.forced.get(node, holds) if self.forced else holds
                return self.tests[id(node)][1]
        return self.model.arithmetic.functions[node.op](*map(self, args))

    def _step(self, step: Step) -> Number:
        if step.implicit:
            return self._root(step)
        value = self(step.node)
        if step.root and not allowed(value, self(step.root.low), self(step.root.high)):
            raise NoRoot
        return value

    def _trial(self, name: str, x: Number) -> "Evaluation":
        values = {**self.values, name: x}
        return Evaluation(self.model, values, None, self.thorough, self.forced, self.tests)

    def search(self, step: Step) -> Search:
        assert step.root
        name, slope = step.name, self.model.calculus.slope(step.name)
        floats = {}
        for used in step.uses:
            try:
                floats[used] = float(self(Node("name", name=used)))
            except ArithmeticError:
                floats[used] = float("nan")  # it may stand on a side that is not taken

        def newton_step(x: Number) -> Number:
            trial = self._trial(name, x)
            return trial(step.node) / trial(slope)

        return Search(
            self.model.arithmetic,
            lambda x: self._trial(name, x)(step.node),
            newton_step,
            lambda x: approximate(step.node, {**floats, name: x}),
            self(step.root.low),
            self(step.root.high),
        )

    def branch(self, name: str, root: Number) -> list[bool]:
        return [self._trial(name, root)(node) > 0 for node in self.model.squared(name)]

    def _root(self, step: Step) -> Number:
        model, name = self.model, step.name
        hints = [self.hint if name in model.program.outcomes else None, model.last.get(name)]
        usable = [x for x in hints if x and model.arithmetic.mp.isfinite(x)]
        others = []
        for root in self.search(step).roots(usable, self.thorough):
            if not model.squared(name) or model.own_branch(name) in (None, self.branch(name, root)):
                model.last[name] = root
                return root
            others.append(root)
        inputs = model.program.law.inputs
        inside = all(float(i.low) <= float(self.values[i.name]) <= float(i.high) for i in inputs)
        if others and inside and self.thorough:
            return others[0]  # the ranges have one root, so this square added none
        raise NoRoot
