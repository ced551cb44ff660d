"""The private functions of a kernel."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field, replace

from ..derivation.formulas.symbolic import Expr
from ..ir.analysis import flatten
from ..ir.language import Function, Invoke
from ..ir.sharing import through
from ..support.text import identifier, unused_name

_STEP_CHARACTERS = 12  # so that, with the solver's own name, Fortran's limit holds


def name_for(verb: str, step: str) -> str:
    """Name a private function after its verb and its step, as in solve_f."""
    stem = identifier(step, "x")[:_STEP_CHARACTERS].strip("_").lower()
    return f"{verb}_{stem}"


@dataclass(frozen=True)
class Outline:
    """A private function without its body. Equal outlines stand for the same function."""

    name: str
    summary: str
    parameters: tuple[Expr, ...]
    outputs: tuple[str, ...]
    subject: Hashable = None  # what it solves, as two equations may agree in all the rest
    quiet: bool = False
    part_of: Outline | None = None  # a function whose first results are this one's


@dataclass
class Helpers:
    functions: dict[str, Function] = field(default_factory=dict)
    _outlined: dict[Outline, Function] = field(default_factory=dict)

    def add(self, function: Function, outline: Outline | None = None) -> None:
        self.functions.setdefault(function.name, function)
        if outline:
            self._outlined[outline] = function

    def find(self, outline: Outline) -> Function | None:
        return self._outlined.get(outline)

    def unused(self, name: str) -> str:
        return unused_name(name, self.functions.__contains__)

    def in_order(self, sharing: bool) -> list[Function]:
        """Return the private functions, each before its callers.

        With `sharing`, a function whose results another gives too becomes a call of that one.
        """
        wholes = {
            part.name: self._outlined[outline.part_of]
            for outline, part in self._outlined.items()
            if sharing and outline.part_of in self._outlined and outline.part_of
        }
        functions = dict(self.functions)
        for name, whole in wholes.items():
            functions[whole.name] = replace(whole, shared=True)
            functions[name] = replace(through(functions[name], whole), shared=True)
        ordered: dict[str, Function] = {}

        def add(name: str) -> None:
            if name in functions and name not in ordered:
                for statement in flatten(functions[name].body):
                    if isinstance(statement, Invoke):
                        add(statement.function)
                ordered[name] = functions[name]

        for name in functions:
            add(name)
        return list(ordered.values())
