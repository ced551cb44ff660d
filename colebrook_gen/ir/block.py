"""Writing a block of statements."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Self

from ..law.program import shown
from ..support.text import unused_name
from . import language as ir
from .finishing import finished
from .language import Kind, Term, local, var
from .naming import stem_for


@dataclass
class Block:
    real: Kind
    taken: set[str] = field(default_factory=set)
    body: list[ir.Statement] = field(default_factory=list)
    serials: Iterator[int] = field(default_factory=itertools.count)
    inlines: dict[str, ir.Function] | None = None  # None where the language cannot force inlining
    subjects: list[str] = field(default_factory=list)  # see `about`; shared with its children

    def child(self) -> Self:
        return replace(self, taken=set(self.taken), body=[])

    @contextmanager
    def branch(self, condition: Term) -> Iterator[Self]:
        """Open a block that runs, and returns, if the condition holds."""
        inner = self.child()
        yield inner
        self.body.append(ir.If(condition, tuple(inner.body)))

    @contextmanager
    def repeat(self, count: int) -> Iterator[Self]:
        inner = self.child()
        yield inner
        self.taken |= inner.taken  # what the last round leaves may be read afterwards
        self.body.append(ir.Repeat(count, tuple(inner.body)))

    @contextmanager
    def about(self, subject: str) -> Iterator[None]:
        """Note what the variables that are made meanwhile are for. Where names clash, that tells them apart."""
        self.subjects.append(shown(subject))
        try:
            yield
        finally:
            self.subjects.pop()

    def fresh(self, hint: str, kind: Kind | None = None) -> Term:
        self.taken.add(slot := unused_name(shown(hint), self.taken.__contains__))
        return local(shown(hint), slot, next(self.serials), self.subjects, kind or self.real)

    def let(self, hint: str, value: Term, note: str = "", foldable: bool = False) -> Term:
        if value.op == "var" or value.op == "const" and not note:
            return value
        return self.assign(self.fresh(hint, value.kind), value, note, foldable)

    def assign(self, target: Term, value: Term, note: str = "", foldable: bool = False) -> Term:
        self.body.append(ir.Let(target, value, note, foldable))
        return target

    def mark_vanishing(self, variable: Term) -> None:
        """Mark the sum in a variable as one that a search drives to 0, so that its last digits matter."""
        for k, step in enumerate(self.body):
            if isinstance(step, ir.Let) and step.target == variable and step.value.op in ("+", "-"):
                self.body[k] = replace(step, value=replace(step.value, value="vanishing"))

    def mask(self, hint: str, condition: Term) -> Term:
        """Name a condition that several selects are made on."""
        if condition.op == "var":
            return condition
        return self.assign(self.fresh(hint, Kind.MASK), condition, foldable=True)

    def mutable(self, hint: str, value: Term) -> Term:
        """Make a variable of its own for a value, to assign to again."""
        return self.assign(self.fresh(hint, value.kind), value)

    def choose(self, hint: str | Term, condition: Term, then: Term, otherwise: Term) -> Term:
        target = hint if isinstance(hint, Term) else self.fresh(hint, then.kind)
        return self.assign(target, Term("choose", then.kind, (condition, then, otherwise)))

    def invoke(self, function: ir.Function, hints: list[str], *args: Term) -> tuple[Term, ...]:
        targets = tuple(map(self.fresh, hints))
        self.body.append(ir.Invoke(targets, function.name, args))
        return targets

    def inline(self, name: str, summary: str, write: Callable[..., Term], *args: Term) -> Term:
        """Return what `write` computes from the arguments: by an inline function if possible, else in place."""
        if self.inlines is None:
            with self.about(stem_for(args[0])):
                return write(self, *args)
        parameters = tuple(var(letter, arg.kind) for letter, arg in zip("xy", args, strict=False))
        code = type(self)(self.real, {x.name for x in parameters}, inlines=self.inlines)
        code.give(result := write(code, *parameters))
        outputs = (var("result", result.kind),)
        self.inlines[name] = finished(
            ir.Function(name, summary, parameters, outputs, tuple(code.body))
        )
        return Term("apply", result.kind, args, name)

    def comment(self, words: str) -> None:
        self.body.append(ir.Comment(words))

    def cut(self) -> None:
        self.body.append(ir.Cut())

    def give(self, *values: Term) -> None:
        self.body.append(ir.Return(values))

    def assume(self, condition: Term) -> None:
        self.body.append(ir.Assume(condition))

    def require(self, condition: Term, message: str) -> None:
        self.body.append(ir.Require(condition, message))
