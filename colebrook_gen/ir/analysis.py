"""Walking over statements, and tidying them up."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from .language import (
    Choice,
    Comment,
    Cut,
    Fail,
    If,
    Invoke,
    Let,
    Repeat,
    Require,
    Return,
    Statement,
    Term,
)


def flatten(body: Iterable[Statement]) -> Iterator[Statement]:
    for statement in body:
        yield statement
        for name in _bodies(statement):
            yield from flatten(getattr(statement, name))


def _bodies(statement: Statement) -> list[str]:
    return [name for name in ("body", "otherwise") if hasattr(statement, name)]


def operands(statement: Statement) -> tuple[Term, ...]:
    match statement:
        case (
            Let(value=term) | Require(condition=term) | If(condition=term) | Choice(condition=term)
        ):
            return (term,)
        case Invoke(args=terms) | Return(values=terms):
            return terms
    return ()


def terms(body: Iterable[Statement]) -> Iterator[Term]:
    """Yield every term that is evaluated, with all its parts."""
    return (part for s in flatten(body) for term in operands(s) for part in term.walk())


def reads(body: Iterable[Statement]) -> Counter[Term]:
    return Counter(term for term in terms(body) if term.op == "var")


def targets(statement: Statement) -> tuple[Term, ...]:
    """Return the variables that a statement sets, but not those of the bodies inside it."""
    return (statement.target,) if isinstance(statement, Let) else getattr(statement, "targets", ())


def writes(body: Iterable[Statement]) -> Counter[Term]:
    return Counter(x for statement in flatten(body) for x in targets(statement))


def in_scope(
    body: Iterable[Statement], visible: set[Term] | None = None
) -> Iterator[tuple[Statement, set[Term]]]:
    """Yield each statement, with the variables that the body has set by then and that it may read.

    What a branch sets ends with it; what a loop sets may be read after it.
    """
    visible = set() if visible is None else visible
    for statement in body:
        yield statement, visible
        for name in _bodies(statement):
            inner = visible if isinstance(statement, Repeat) else set(visible)
            yield from in_scope(getattr(statement, name), inner)
        visible.update(targets(statement))


def reassigned(body: Iterable[Statement]) -> tuple[Term, ...]:
    return tuple(target for target, count in writes(body).items() if count > 1)


def can_fail(body: Iterable[Statement]) -> bool:
    return any(isinstance(s, Require | Fail) for s in flatten(body))


def simplify(body: Sequence[Statement], kept: Iterable[Term] = ()) -> tuple[Statement, ...]:
    """Drop what nothing reads, and write out foldable values that are read once.

    The variables in `kept` are read from outside the body, and so stay as they are.
    """
    outside = reads([Return(tuple(kept))])
    while (shorter := _prune(body, reads(body) + outside)) != tuple(body):
        body = shorter
    read_once = {x for x, count in reads(body).items() if count == 1 and x not in outside}
    return _fold(body, read_once)


def rewritten(statement: Statement, change: Callable[[Term], Term]) -> Statement:
    """Return a statement with each of its own terms changed, but not those of the bodies inside it."""

    def changed(value: Any) -> Any:
        if isinstance(value, tuple) and value and isinstance(value[0], Term):
            return tuple(map(change, value))
        return change(value) if isinstance(value, Term) else value

    return replace(statement, **{name: changed(value) for name, value in vars(statement).items()})


def inside(statement: Statement, change: Callable[[Any], Any]) -> Statement:
    bodies = {name: change(getattr(statement, name)) for name in _bodies(statement)}
    return replace(statement, **bodies) if bodies else statement


def _prune(body: Sequence[Statement], used: Counter[Term]) -> tuple[Statement, ...]:
    return tuple(
        inside(_with_read_targets(s, used), lambda inner: _prune(inner, used))
        for s in body
        if not isinstance(s, Let) or used[s.target]
    )


def _with_read_targets(statement: Statement, used: Counter[Term]) -> Statement:
    """Drop those targets of a choice that nothing reads. One stays, as its sides may hold tests."""
    if not isinstance(statement, Choice):
        return statement
    kept = [k for k, target in enumerate(statement.targets) if used[target]] or [0]

    def shorter(side: tuple[Statement, ...]) -> tuple[Statement, ...]:
        *steps, last = side
        assert isinstance(last, Return)
        return (*steps, Return(tuple(last.values[k] for k in kept)))

    targets = tuple(statement.targets[k] for k in kept)
    return Choice(
        statement.condition, targets, shorter(statement.body), shorter(statement.otherwise)
    )


def _fold(body: Sequence[Statement], read_once: set[Term]) -> tuple[Statement, ...]:
    pending: dict[Term, Term] = {}

    def fill(term: Term) -> Term:
        if not term.args:
            return pending.get(term, term)
        return Term(term.op, term.kind, tuple(map(fill, term.args)), term.value)

    result: list[Statement] = []
    for index, statement in enumerate(body):
        statement = rewritten(statement, fill)
        if (
            isinstance(statement, Let)
            and statement.foldable
            and statement.target in read_once
            and _read_nearby(statement.target, body[index + 1 :])
        ):
            pending[statement.target] = statement.value
            continue
        result.append(inside(statement, lambda inner: _fold(inner, read_once)))
    return tuple(result)


def _read_nearby(target: Term, following: Sequence[Statement]) -> bool:
    """Return whether a variable is read at this level, before the next cut or comment."""
    for statement in following:
        if isinstance(statement, Cut | Comment):
            return False
        if any(target in term.walk() for term in operands(statement)):
            return True
    return False


def loop_depth(body: Iterable[Statement]) -> int:
    """Return how many loops stand inside one another."""
    depths = (1 + loop_depth(s.body) for s in flatten(body) if isinstance(s, Repeat))
    return max(depths, default=0)
