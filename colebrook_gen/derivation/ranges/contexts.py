"""When each step of a law is used."""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from ...law.arithmetic import exact_value
from ...law.program import Program
from ...law.syntax import COMPARISONS, Node

Path = tuple[tuple[Node, bool], ...]  # conditions, with their outcomes
Limits = dict[str, tuple[Fraction | None, Fraction | None]]

# The outcome that the first argument must have for each of the others to be evaluated.
_OUTCOMES = {"if": (True, False), "and": (True,), "or": (False,)}


def uses(node: Node, path: Path = ()) -> Iterator[tuple[str, Path]]:
    """Each name in the tree, and what must hold for it to be evaluated."""
    if node.op == "name":
        yield node.name, path
    if node.op in _OUTCOMES:
        condition, *others = node.args
        yield from uses(condition, path)
        for arg, outcome in zip(others, _OUTCOMES[node.op], strict=True):
            yield from uses(arg, (*path, (condition, outcome)))
    else:
        for arg in node.args:
            yield from uses(arg, path)


@dataclass(frozen=True)
class Context:
    """What holds wherever a step is used."""

    path: Path
    limits: Limits  # on the names that it compares with numbers

    def narrowed(self, name: str, low: Fraction, high: Fraction) -> tuple[Fraction, Fraction]:
        floor, ceiling = self.limits.get(name, (None, None))
        low = low if floor is None else max(low, floor)
        high = high if ceiling is None else min(high, ceiling)
        return (low, high) if low <= high else (high, high) if floor is None else (low, low)

    def parting(self, other: "Context") -> tuple[Node, bool] | None:
        """A condition, and its outcome here, that has the other outcome there."""
        return next(
            ((test, holds) for test, holds in self.path if (test, not holds) in other.path), None
        )


def contexts(program: Program) -> dict[str, Context]:
    paths: dict[str, Path] = {program.law.unknown: ()}
    for step in reversed(list(program.steps.values())):
        for name, path in (use for node in step.nodes for use in uses(node)):
            # A condition on a trial value says nothing of a step that is the same at every trial.
            whole = tuple(
                (test, holds)
                for test, holds in (*paths[step.name], *path)
                if all(program.open_trials[x] <= program.open_trials[name] for x in test.names)
            )
            paths[name] = tuple(test for test in paths.get(name, whole) if test in whole)
    numbers: dict[str, Node] = {}
    for step in program.steps.values():
        if not step.root and step.node.op == "number":
            numbers[step.name] = step.node
    return {
        name: Context(paths[name], _limits(paths[name], numbers, program)) for name in program.steps
    }


def _limits(path: Path, numbers: dict[str, Node], program: Program) -> Limits:
    limits: Limits = {}
    pending = list(path)
    for test, holds in pending:
        if test.op not in COMPARISONS:
            pending += [(part, holds) for part in test.args if holds == (test.op == "and")]
            continue
        left, right = test.substitute(numbers).args
        small, large = (left, right) if test.op.startswith("<") == holds else (right, left)
        for side, other in ((small, large), (large, small)):
            if side.op == "name" and not other.names:
                value = exact_value(other, program.law.place)
                low, high = limits.get(side.name, (None, None))
                if side is small:
                    high = value if high is None else min(high, value)
                else:
                    low = value if low is None else max(low, value)
                limits[side.name] = low, high
    return limits
