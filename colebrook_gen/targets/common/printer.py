"""Kernel statements as text. A language fills in the formats, and overrides what is left."""

import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...ir import analysis
from ...ir.language import (
    Comment,
    Fail,
    Function,
    If,
    Invoke,
    Kernel,
    Kind,
    Let,
    Repeat,
    Require,
    Return,
    Statement,
    Term,
)
from .names import Names

_RANKS = {"<": 1, "<=": 1, ">": 1, ">=": 1, "+": 2, "-": 2, "*": 3, "/": 3}
_ATOM = 9


def shortest(term: Term) -> str:
    """The fewest digits that read back as the same float, always with a point or an exponent."""
    value = np.float32(term.value) if term.kind == Kind.F32 else np.float64(term.value)
    scientific = np.format_float_scientific(value, trim="-", exp_digits=1).replace("e+", "e")
    plain = np.format_float_positional(value, trim="0")
    return (
        plain
        if len(plain) <= len(scientific) + 3 and (value == 0 or 1e-4 <= abs(float(value)) < 1e7)
        else scientific
    )


class Printer:
    """`formats` has {0}, {1}, ... for the operands of each op that is not plain infix."""

    formats: ClassVar[Mapping[str, str]]
    infix: ClassVar[Mapping[str, str]] = {}  # operators that are spelled differently
    comment: ClassVar[str]
    indent: ClassVar[str] = "    "
    continuation: ClassVar[str] = ""
    width: ClassVar[int] = 100

    def __init__(self, kernel: Kernel, names: Names) -> None:
        self.kernel, self.names = kernel, names
        self.function = kernel.routines[0].function
        self.spellings: Mapping[Term, str] = {}

    def term(self, term: Term) -> str:
        if term.op == "var":
            return self.spellings.get(term) or self.names(term)
        if term.op == "const":
            return self.literal(term)
        if term.op == "neg":
            return "-" + self.operand(term.args[0], _RANKS["*"])
        if term.op in _RANKS:
            left, right = term.args
            rank, symbol = _RANKS[term.op], self.infix.get(term.op, term.op)
            gap = "" if left == right and left.op == "var" and term.op == "*" else " "
            first = self.term(left) if left.negative else self.operand(left, rank)
            second = self.term(right) if rank == 1 else self.operand(right, rank + 1)
            return f"{first}{gap}{symbol}{gap}{second}"
        return self.special(term)

    def operand(self, term: Term, rank: int = _ATOM) -> str:
        """In brackets, unless it binds at least this tightly. A sign never follows an operator."""
        text = self.term(term)
        return f"({text})" if _RANKS.get(term.op, _ATOM) < rank or text.startswith("-") else text

    def bare(self, term: Term) -> str:
        """Where it stands alone, without the brackets that its format has for safety."""
        text = self.term(term)
        wrapped = term.op not in _RANKS and self.formats.get(term.op, "").startswith("(")
        return text[1:-1] if wrapped and text.endswith(")") else text

    def terms(self, terms: Iterable[Term]) -> str:
        return ", ".join(map(self.bare, terms))

    def literal(self, term: Term) -> str:
        return shortest(term)

    def special(self, term: Term) -> str:
        """{a}, {b} in a format are operands in brackets where they need them."""
        tight = dict(zip("ab", map(self.operand, term.args), strict=False))
        return self.formats[term.op].format(*map(self.bare, term.args), **tight)

    def tests(self, within: Term) -> list[tuple[str, ...]]:
        """The value and bounds of each test of a `within`."""
        texts = [self.term(arg) for arg in within.args]
        return [tuple(texts[k : k + 3]) for k in range(0, len(texts), 3)]

    def body(self, function: Function, depth: int = 1) -> str:
        self.function = function
        return self.text(self.function_lines(function), depth)

    def function_lines(self, function: Function) -> Iterator[str]:
        return self.lines(function.body)

    def text(self, lines: Iterable[str], depth: int = 0) -> str:
        return "\n".join(part for line in lines for part in self.wrap(self.indent * depth + line))

    def wrap(self, line: str) -> list[str]:
        """Break a long line at spaces; a note goes on a line of its own, above."""
        code, _, note = line.partition("\t")
        margin = line[: len(line) - len(line.lstrip())]
        if not code.strip():
            return self.wrap_comment(margin.replace("\t", ""), note) if note else [""]
        remark = f"  {self.comment.format(note)}" if note else ""
        if len(code + remark) <= self.width:
            return [code + remark]
        return [*self.wrap_comment(margin, note), *self.wrap_code(margin, code.strip())]

    def wrap_comment(self, margin: str, words: str) -> list[str]:
        room = self.width - len(margin + self.comment)
        return [margin + self.comment.format(part) for part in textwrap.wrap(words, room)]

    def wrap_code(self, margin: str, code: str) -> list[str]:
        # Break before an operator rather than after it, and never before a brace.
        glued = re.sub(r"(?<= [-+*/|&]) | (?=\{$)", "\0", code)
        parts = textwrap.wrap(
            glued,
            self.width - len(self.continuation),
            initial_indent=margin,
            subsequent_indent=margin + 2 * self.indent,
            break_long_words=False,
            break_on_hyphens=False,
        )
        parts = [part.replace("\0", " ") for part in parts]
        return [part + self.continuation for part in parts[:-1]] + parts[-1:]

    def lines(self, body: Sequence[Statement]) -> Iterator[str]:
        """A tab separates a line's code from its note."""
        for index, statement in enumerate(body):
            match statement:
                case Comment(text=words):
                    yield from [""] * (index > 0) + ["\t" + words]
                case Let(note=note):
                    *earlier, last = self.let(statement)
                    yield from [*earlier, f"{last}\t{note}"]
                case Require():
                    yield from self.require(statement)
                case Fail():
                    yield from self.fail(statement)
                case Invoke():
                    yield from self.invoke(statement)
                case Return():
                    yield from self.give(statement)
                case If():
                    yield from self.branch(statement)
                case Repeat():
                    yield from self.repeat(statement)

    def nested(self, body: Sequence[Statement]) -> list[str]:
        return [self.indent + line for line in self.lines(body)]

    def let(self, statement: Let) -> list[str]:
        return [f"{self.term(statement.target)} = {self.bare(statement.value)}"]

    def require(self, statement: Require) -> list[str]:
        raise NotImplementedError

    def fail(self, statement: Fail) -> list[str]:
        raise NotImplementedError

    def invoke(self, statement: Invoke) -> list[str]:
        raise NotImplementedError

    def give(self, statement: Return) -> list[str]:
        raise NotImplementedError

    def branch(self, statement: If) -> list[str]:
        raise NotImplementedError

    def repeat(self, statement: Repeat) -> list[str]:
        raise NotImplementedError


def can_fail(body: Iterable[Statement]) -> bool:
    return any(isinstance(s, Require | Fail) for s in analysis.flatten(body))


def operations(kernel: Kernel) -> set[tuple[str, Kind]]:
    """Each op that the kernel uses, with the kind of its last operand."""
    bodies = [function.body for function in (*kernel.inlines, *kernel.functions)]
    bodies += [(*r.vector.screen, *r.vector.body) for r in kernel.routines if r.vector]
    return {(t.op, t.args[-1].kind) for body in bodies for t in analysis.terms(body) if t.args}


@dataclass(frozen=True)
class Loops:
    """A branch-free body as short loops over a block: one long loop would be bound by latency."""

    stages: list[list[Statement]]  # the last one stores the outputs
    carried: list[Term]  # what one loop leaves for a later one

    @staticmethod
    def of(body: Sequence[Statement], outputs: Sequence[Term]) -> "Loops":
        *steps, last = body
        assert isinstance(last, Return)
        stages = analysis.stages(steps)
        if not analysis.writes(stages[-1]) and len(stages) > 1:
            stages.pop()
        carried = [
            target
            for index, stage in enumerate(stages[:-1])
            for target in analysis.writes(stage)
            if target
            in analysis.reads([*(s for later in stages[index + 1 :] for s in later), last])
        ]
        stages[-1] += map(Let, outputs, last.values)
        return Loops(stages, carried)


def by_kind(variables: Iterable[Term]) -> dict[Kind, list[Term]]:
    groups: dict[Kind, list[Term]] = {}
    for variable in variables:
        groups.setdefault(variable.kind, []).append(variable)
    return groups
