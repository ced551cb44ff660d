"""The tree of an expression, as the user wrote it."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction


@dataclass(frozen=True)
class Node:
    """`op` is number, name, pi, neg, + - * / ^, log (value, base), or a function's name."""

    op: str
    args: tuple[Node, ...] = ()
    name: str = ""
    value: Fraction = Fraction(0)

    def walk(self) -> Iterator[Node]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    @property
    def names(self) -> set[str]:
        return {node.name for node in self.walk() if node.op == "name"}

    def substitute(self, meanings: Mapping[str, Node]) -> Node:
        if self.op == "name":
            return meanings.get(self.name, self)
        if not self.args:
            return self
        return Node(self.op, tuple(arg.substitute(meanings) for arg in self.args))


def number(value: Fraction | int) -> Node:
    return Node("number", value=Fraction(value))


def named(name: str) -> Node:
    return Node("name", name=name)


def apply(op: str, *args: Node) -> Node:
    return Node(op, args)
