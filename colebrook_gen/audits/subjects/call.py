"""`--call`: how somebody's function is called, in the law's own expressions."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum
from typing import Any

import numpy as np

from ...law.evaluation import approximate
from ...law.model import Law
from ...law.parser import Parser, is_known_function
from ...law.quantities import NOWHERE
from ...law.syntax import ZERO, Node, named
from ...support.arrays import Array
from ...support.errors import LawError
from ...support.text import printable, unused_name

_WORD = r"[A-Za-z_$][\w$]*"
_MADE = r"\([-+\d., e]*\)"  # the arguments of a constructor
NAME = re.compile(rf"{_WORD}(?:(?:{_MADE})?(?:\.|::){_WORD})*", re.ASCII)
_START = re.compile(rf"(?<![\w$])({NAME.pattern}) *\(", re.ASCII)
_PART = re.compile(rf"\[(\d{{1,2}})\]|\.({_WORD})", re.ASCII)
_TEXT = re.compile(r"""(["'])([\w .,+/-]*)\1""", re.ASCII)
_TRUTHS = ("true", "false", ".true.", ".false.")
_EXAMPLE = 'Write one call, as in --call "4*fanning(0.1*K, 0.1, Re)".'


class Role(Enum):
    NUMBER = "number"
    OUT = "out"  # it receives the result
    UNWANTED = "_"
    TEXT = "text"
    TRUTH = "truth"


@dataclass(frozen=True)
class Argument:
    role: Role
    node: Node = ZERO  # its value, on the way in
    text: str = ""
    keyword: str = ""
    is_whole: bool = False  # typed as an integer

    @property
    def varies(self) -> bool:
        return bool(self.node.names)


@dataclass(frozen=True)
class Call:
    law: Law
    name: str
    arguments: tuple[Argument, ...]
    part: int | str | None = None  # of several results: the place, from 0, or the field
    outer: Node | None = None  # the law's unknown, from what the function gives
    result: str = ""  # the name of that, in `outer`
    text: str = ""  # as the user typed it; nothing for the plain call

    @staticmethod
    def plain(law: Law, name: str) -> "Call":
        """Return the call that passes the law's inputs in their order."""
        return Call(law, name, tuple(Argument(Role.NUMBER, named(x)) for x in law.input_names))

    def __str__(self) -> str:
        return self.text or f"{self.name}({', '.join(self.law.input_names)})"

    @property
    def last_name(self) -> str:
        return re.split(r"\.|::", self.name)[-1]

    @property
    def out(self) -> int | None:
        return next((k for k, x in enumerate(self.arguments) if x.role == Role.OUT), None)

    def _inputs(self, points: Sequence[Sequence[float]]) -> dict[str, Array]:
        columns = np.array(points, float).reshape(-1, len(self.law.inputs)).T
        return dict(zip(self.law.input_names, columns, strict=True))

    def values(self, points: Sequence[Sequence[float]]) -> list[tuple[float, ...]]:
        """Return the arguments' values at each point of the law."""
        inputs = self._inputs(points)
        columns = [approximate(argument.node, inputs).tolist() for argument in self.arguments]
        return list(zip(*columns, strict=True))

    def finished(self, point: Sequence[float], outcome: Any) -> Any:
        if not self.outer or not isinstance(outcome, float):
            return outcome
        return float(approximate(self.outer, {**self._inputs([point]), self.result: outcome})[0])

    def for_host(self) -> dict[str, Any]:
        """Return the call as JSON, for the process that makes it."""
        keys = ("text", "keyword", "is_whole", "varies")
        arguments = [
            {"role": x.role.value} | {k: getattr(x, k) for k in keys} for x in self.arguments
        ]
        return {"name": self.name, "arguments": arguments, "part": self.part}


def read_call(law: Law, text: str) -> Call:
    text, own = printable(text), {*law.input_names, *dict(law.constants)}
    calls = [x for x in _START.finditer(text) if not is_known_function(x[1]) and x[1] not in own]
    # A function may well be called f or Re, or like one of ours.
    start = next(iter(calls), None) or _START.search(text)
    if not start:
        raise LawError(f"--call is '{text}', which calls nothing", _EXAMPLE)
    pieces, end = split_list(text, start.end())
    if end < 0 or not any(pieces):
        raise LawError(f"--call is '{text}', whose arguments are missing or not closed", _EXAMPLE)
    if fields := re.fullmatch(r"\{(.*)\}", pieces[-1]):  # JavaScript's object, as keywords
        pieces[-1:] = [x.replace(":", "=", 1) for x in split_list(f"{fields[1]})", 0)[0]]
    arguments = tuple(_argument(law, piece) for piece in pieces)
    if sum(argument.role == Role.OUT for argument in arguments) > 1:
        raise LawError("--call has 'out' twice", "Write _ for a result that is not wanted.")
    part = _PART.match(text, end)
    result = unused_name("result", own.__contains__)
    around = f"{text[: start.start()]} {result} {text[part.end() if part else end :]}"
    outer = _expression(law, around, result)
    call = Call(
        law, start[1], arguments, None, None if outer == named(result) else outer, result, text
    )
    return replace(call, part=part[2] or int(part[1])) if part else call


def split_list(text: str, start: int) -> tuple[list[str], int]:
    """Return the items from `start` up to the bracket that closes them; and the place after it, or -1."""
    pieces, depth, first = [], 0, start
    for match in re.compile(r""""[^"]*"|'[^']*'|[][(){},]""").finditer(text, start):
        if match[0] in (",", ")") and not depth:
            pieces.append(text[first : match.start()].strip())
            first = match.end()
            if match[0] == ")":
                return pieces, first
        elif match[0] in "([{":
            depth += 1
        elif match[0] in ")]}":
            depth -= 1
    return pieces, -1


def _argument(law: Law, text: str) -> Argument:
    keyword = ""
    if match := re.fullmatch(rf"({_WORD}) *= *(.*)", text, re.ASCII):
        keyword, text = match[1], match[2]
    if keyword == "out":  # with a first value, for a function that starts from it
        return Argument(Role.OUT, _expression(law, text))
    if text in ("out", "_") and text not in law.input_names:
        return Argument(Role(text), keyword=keyword)
    if match := _TEXT.fullmatch(text):
        return Argument(Role.TEXT, text=match[2], keyword=keyword)
    if text.lower() in _TRUTHS and text not in law.input_names:
        return Argument(Role.TRUTH, text=text.lower().strip("."), keyword=keyword)
    is_whole = bool(re.fullmatch(r"[-+]?\d{1,9}", text))
    return Argument(Role.NUMBER, _expression(law, text), text, keyword, is_whole)


def _expression(law: Law, text: str, *more: str) -> Node:
    """Parse a formula in the law's inputs, and in those constants that are worked out from them."""
    known = {*law.input_names, *more}
    constants = [name for name, node in law.constants if law.without_constants(node).names <= known]
    try:
        parser = Parser("--call", text, NOWHERE, [*law.input_names, *constants, *more])
        return law.without_constants(parser.expression())
    except LawError as error:
        cure = f"{error.cure} An argument is a number, a formula in {', '.join(law.input_names)}, out or _."
        raise LawError(error.cause, cure, excerpt=error.excerpt) from None
