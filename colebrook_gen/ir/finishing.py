"""What a reviewer would ask of finished code: no idle check, and no gaps in numbered names."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from ..support.text import unused_name
from .analysis import inside, reassigned, rewritten, simplify, terms, writes
from .language import Fail, Function, If, Require, Return, Statement, Term, Vector, var

Floors = dict[Term, float]  # the least that each variable is known to be


def finished(function: Function) -> Function:
    body = simplify(tuple(_checked_once(function.body, {}, reassigned(function.body))))
    names = _Renumbering(body, (*function.inputs, *function.outputs))
    return replace(function, body=names.body(body))


def finished_vector(vector: Vector, function: Function) -> Vector:
    names = _Renumbering((*vector.screen, *vector.body), (*function.inputs, *function.outputs))
    return replace(
        vector,
        screen=names.body(vector.screen),
        gate=names.term(vector.gate),
        body=names.body(vector.body),
        accept=vector.accept and names.term(vector.accept),
    )


def _floors(condition: Term) -> Floors:
    """What follows if it holds."""
    first, *others = condition.args or (condition,)
    if condition.op == "not_negative":
        return {first: 0}
    if condition.op in (">", ">=") and others[0].op == "const":
        edge = float(others[0].value)
        return {first: math.nextafter(edge, math.inf) if condition.op == ">" else edge}
    return {}


def _checked_once(
    body: Sequence[Statement], floors: Floors, changing: Sequence[Term]
) -> Iterator[Statement]:
    floors = dict(floors)

    def floor(term: Term) -> float:
        return float(term.value) if term.op == "const" else floors.get(term, -math.inf)

    def within_block(inner: Sequence[Statement]) -> tuple[Statement, ...]:
        return tuple(_checked_once(inner, floors, changing))

    for statement in body:
        if isinstance(statement, Require):
            needs = _floors(statement.condition)
            compares = statement.condition.op != "not_negative"
            if compares and needs and all(floor(x) >= least for x, least in needs.items()):
                continue
            floors.update({x: max(floor(x), low) for x, low in needs.items() if x not in changing})
        yield inside(statement, within_block)
        if isinstance(statement, If) and isinstance(statement.body[-1], Return | Fail):
            test = statement.condition
            # With a floor already, it is not NaN.
            if test.op in ("<", "<=") and test.args[0] in floors:
                floors[test.args[0]] = max(map(floor, test.args))


class _Renumbering:
    def __init__(self, body: Sequence[Statement], public: Iterable[Term]) -> None:
        variables = [x for x in (*public, *writes(body), *terms(body)) if x.op == "var"]
        hints = {x: x.name.split("~")[2] for x in variables if x.name.count("~") == 2}
        taken = {x.stem for x in variables if x not in hints and not x.name.startswith("@")}
        stems: dict[tuple[str, str], str] = {}
        # A name that was not numbered keeps its place, whatever it looks like.
        for x, hint in sorted(hints.items(), key=lambda item: item[0].stem != item[1]):
            if (x.stem, hint) not in stems:
                stems[x.stem, hint] = unused_name(hint, taken.__contains__)
                taken.add(stems[x.stem, hint])
        self._new = {
            x: var(f"{stems[x.stem, hint]}~{x.name.partition('~')[2]}", x.kind)
            for x, hint in hints.items()
        }

    def term(self, term: Term) -> Term:
        return self._new.get(term) or replace(term, args=tuple(map(self.term, term.args)))

    def body(self, body: Sequence[Statement]) -> tuple[Statement, ...]:
        return tuple(inside(rewritten(s, self.term), self.body) for s in body)
