"""An equation's residual in floats, at many trial values at once. It shows where to look for roots."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..law.evaluation import evaluate
from ..law.program import Step
from ..law.syntax import Node, named
from .calculus import Calculus

_SIZES = np.geomspace(1e-30, 1e30, 31)  # among which the root of an inner equation is sought
_HALVINGS, _CHORDS = 11, 2


@dataclass
class Floats:
    """An evaluator in floats. `values` has the trial value, and every name that does not depend on it."""

    calculus: Calculus
    values: dict[str, Any]

    def __call__(self, node: Node) -> Any:
        with np.errstate(all="ignore"):
            return evaluate(node, self._leaf)

    def _leaf(self, node: Node) -> Any:
        if node.op == "rate":
            return self(self.calculus.rate(*(arg.name for arg in node.args)))
        if node.op == "at_root":
            root, formula = node.args
            return self._trying(self.calculus.steps[root.name], self(root))(formula)
        if node.name not in self.values:
            step = self.calculus.steps[node.name]
            self.values[node.name] = self._root(step) if step.implicit else self(step.node)
        return self.values[node.name]

    def _trying(self, step: Step, x: Any) -> "Floats":
        return Floats(self.calculus, {**self.values, step.trial: x})

    def _root(self, step: Step) -> Any:
        """Find an inner root to about ten digits, in the last change of sign; NaN where there is none."""
        for name in step.uses:
            if step.trial not in self.calculus.sources[name]:
                self(named(name))  # once, and not at each trial
        least, most = map(self, step.ends)

        def residual(x: Any) -> Any:
            return self._trying(step, x)(step.node)

        sizes = np.concatenate([-_SIZES[::-1], _SIZES]) if np.any(least < 0) else _SIZES
        shape = np.broadcast_shapes(*map(np.shape, self.values.values()))
        trials = np.clip(sizes.reshape(-1, *[1] * len(shape)), least, most)
        a, b, at_a, at_b = _last_bracket(*np.broadcast_arrays(trials, residual(trials)))
        for count in range(_HALVINGS + _CHORDS):
            middle = np.where(a * b > 0, np.sign(a) * np.sqrt(a * b), a / 2 + b / 2)
            x = middle if count < _HALVINGS else a - at_a * (b - a) / (at_b - at_a)
            at_x = residual(x)
            is_alike = np.sign(at_x) == np.sign(at_a)
            a, at_a = np.where(is_alike, x, a), np.where(is_alike, at_x, at_a)
            b, at_b = np.where(is_alike, b, x), np.where(is_alike, at_b, at_x)
        return a - at_a * (b - a) / (at_b - at_a)


def _last_bracket(trials: Any, values: Any) -> list[Any]:
    """Return the ends of the last change of sign along the first axis, and the residuals there.

    Failing that, a root may lie just before the equation stops: then the second residual is NaN.
    """
    before, after = np.sign(values[:-1]), np.sign(values[1:])
    worth = np.where(before * after < 0, 2, np.isnan(before) != np.isnan(after))
    left = len(worth) - 1 - np.argmax(worth[::-1], axis=0, keepdims=True)
    is_turned = np.isnan(np.take_along_axis(values, left, 0))
    ends = left + is_turned, left + ~is_turned
    found = (np.take_along_axis(x, end, 0)[0] for x in (trials, values) for end in ends)
    return [np.where(worth.any(axis=0), x, np.nan) for x in found]
