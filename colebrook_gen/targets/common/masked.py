"""Branches for languages that work on whole arrays: every point takes every step, under a mask."""

from collections.abc import Iterator, Sequence
from typing import ClassVar

from ...ir.language import Fail, Function, If, Repeat, Require, Return, Statement, Term
from .printer import Printer, can_fail


class MaskedPrinter(Printer):
    """Also needs the formats assign, nan, true, if_any, unless_any_break and for."""

    ending: ClassVar[list[str]] = []  # what closes a block
    depth = 0

    @property
    def live(self) -> str:
        """The points that have neither failed nor been given their result."""
        return self.names(f"live{self.depth or ''}")

    def assign(self, target: str, value: str) -> str:
        return self.formats["assign"].format(target, value)

    def function_lines(self, function: Function) -> Iterator[str]:
        outputs = [self.names(output) for output in function.outputs]
        if can_fail(function.body) or any(isinstance(s, If) for s in function.body):
            yield self.assign(self.live, self.formats["true"])
            yield from (self.assign(output, self.formats["nan"]) for output in outputs)
            yield from self.lines(function.body)
        else:
            yield from self.straight(function.body, function.outputs)

    def straight(self, body: Sequence[Statement], outputs: Sequence[Term]) -> Iterator[str]:
        """A body without branches, which leaves its results in the outputs."""
        *steps, last = body
        assert isinstance(last, Return)
        yield from self.lines(steps)
        for output, value in zip(outputs, last.values, strict=True):
            yield self.assign(self.names(output), self.bare(value))

    def require(self, statement: Require) -> list[str]:
        return [self.assign(self.live, f"{self.live} & {self.operand(statement.condition)}")]

    def fail(self, statement: Fail) -> list[str]:
        return ["\tThe points that are left stay NaN."]

    def give(self, statement: Return) -> list[str]:
        return [
            self.assign(name, self.formats["select"].format(self.live, self.bare(value), name))
            for name, value in zip(
                map(self.names, self.function.outputs), statement.values, strict=True
            )
        ]

    def branch(self, statement: If) -> list[str]:
        outer = self.live
        self.depth += 1
        lines = [
            self.assign(self.live, f"{outer} & {self.operand(statement.condition)}"),
            self.assign(outer, f"{outer} & ~{self.live}"),
            self.formats["if_any"].format(self.live),
            *self.nested(statement.body),
        ]
        self.depth -= 1
        return lines + self.ending

    def repeat(self, statement: Repeat) -> list[str]:
        stop = self.formats["unless_any_break"].format(self.live).split("\n")
        return [
            self.formats["for"].format(statement.count, self.names("attempt")),
            *self.nested(statement.body),
            *(self.indent + line for line in stop),
            *self.ending,
        ]
