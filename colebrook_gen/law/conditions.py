"""What conditions say: when a name is evaluated, and which values it can have."""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from ..support.errors import Place
from .arithmetic import exact_value
from .syntax import COMPARISONS, Node, apply

Path = tuple[tuple[Node, bool], ...]  # conditions, with their outcomes
Limits = dict[str, tuple[Fraction | None, Fraction | None]]

# The outcome that the first argument must have for each of the others to be evaluated.
_OUTCOMES = {"if": (True, False), "and": (True,), "or": (False,)}
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "and": "or", "or": "and"}


def uses(node: Node, path: Path = ()) -> Iterator[tuple[str, Path]]:
    """Yield each name in the tree, and what must hold for it to be evaluated."""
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


def opposite(test: Node) -> Node:
    """Return the condition that holds wherever this one does not."""
    parts = test.args if test.op in COMPARISONS else map(opposite, test.args)
    return apply(_OPPOSITES[test.op], *parts)


def _comparisons(path: Iterable[tuple[Node, bool]]) -> Iterator[Node]:
    """Yield the comparisons that must hold for conditions to have these outcomes."""
    for test, holds in path:
        if test.op in COMPARISONS:
            yield test if holds else opposite(test)
        elif holds == (test.op == "and"):
            yield from _comparisons((part, holds) for part in test.args)


def outcome_of(test: Node, path: Path) -> bool | None:
    """Return the outcome that a condition must have on a path; None if it may have either."""
    for holds, claim in ((True, test), (False, opposite(test))):
        if (test, holds) in path or any(_implies(fact, claim) for fact in _comparisons(path)):
            return holds
    return None


def _implies(fact: Node, claim: Node) -> bool:
    """Return whether a comparison implies a condition that compares the same thing, as x < 1 does x < 2."""
    if (fact.op[0], fact.args[0]) != (claim.op[0], claim.args[0]):
        return False
    own, other = fact.args[1], claim.args[1]
    if own == other:
        return len(fact.op) <= len(claim.op)
    return own.op == other.op == "number" and (own.value < other.value) == (fact.op[0] == "<")


def limits_from(path: Iterable[tuple[Node, bool]], place: Place) -> Limits:
    """Return the limits on the names that these conditions compare with numbers."""
    limits: Limits = {}
    for test in _comparisons(path):
        small, large = test.args if test.op.startswith("<") else test.args[::-1]
        for side, other in ((small, large), (large, small)):
            if side.op == "name" and not other.names:
                value = exact_value(other, place)
                low, high = limits.get(side.name, (None, None))
                if side is small:
                    high = value if high is None else min(high, value)
                else:
                    low = value if low is None else max(low, value)
                limits[side.name] = low, high
    return limits


def narrowed(limits: Limits, name: str, low: Fraction, high: Fraction) -> tuple[Fraction, Fraction]:
    """Narrow a name's range to its limits; if they leave nothing, to one point."""
    floor, ceiling = limits.get(name, (None, None))
    low = low if floor is None else max(low, floor)
    high = high if ceiling is None else min(high, ceiling)
    return (low, high) if low <= high else (high, high) if floor is None else (low, low)
