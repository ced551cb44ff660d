"""A law, as its file states it."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import SupportsFloat

from ..support.errors import Place
from . import notation
from .syntax import Node, apply


@dataclass(frozen=True)
class Input:
    name: str
    low: Fraction
    high: Fraction
    default: Fraction | None
    description: str
    place: Place = field(compare=False)

    @property
    def signed(self) -> bool:
        """Whether a negative value is valid."""
        return self.low < 0

    @property
    def range_text(self) -> str:
        return f"{notation.short(self.low)} to {notation.short(self.high)}"


@dataclass(frozen=True)
class Check:
    """A known value, which the result must match to within `slack`."""

    point: tuple[Fraction, ...]
    value: Fraction
    slack: Fraction
    source: str


@dataclass(frozen=True)
class Regimes:
    """Laminar for `by` < `start`, turbulent from `end` on, blended between."""

    by: str
    laminar: Node
    start: Fraction
    end: Fraction
    blend: str
    place: Place = field(compare=False)

    def __str__(self) -> str:
        start, end = notation.short(self.start), notation.short(self.end)
        blend = "then a jump" if self.blend == "jump" else f"then a {self.blend} blend up to {end}"
        return f"{notation.text(self.laminar)} for {self.by} < {start}, {blend}"


@dataclass(frozen=True)
class Law:
    """`written` is the equation as typed; `constants` have each other written out already."""

    name: str
    aliases: tuple[str, ...]
    title: str
    description: str
    source: str
    written: Node
    unknown: str
    convention: str
    inputs: tuple[Input, ...]
    constants: tuple[tuple[str, Node], ...]
    tolerance: float
    checks: tuple[Check, ...]
    regimes: Regimes | None
    argument: str  # what names this law on a command line
    place: Place = field(compare=False)  # of the equation
    warnings: tuple[str, ...] = field(compare=False, default=())

    @property
    def equation(self) -> str:
        return notation.text(self.written)

    @property
    def residual(self) -> Node:
        """Left side minus right side, in the inputs and the unknown alone."""
        return apply("-", *self.written.substitute(dict(self.constants)).args)

    @property
    def input_names(self) -> tuple[str, ...]:
        return tuple(item.name for item in self.inputs)

    @property
    def flow(self) -> str | None:
        """The input that measures the flow, if there is one."""
        reynolds = (name for name in self.input_names if name.lower() == "re")
        return self.regimes.by if self.regimes else next(reynolds, None)

    @property
    def defaults(self) -> dict[str, Fraction]:
        """The defaults that a positional call can use: those of the last inputs."""
        usable = {}
        for item in reversed(self.inputs):
            if item.default is None:
                break
            usable[item.name] = item.default
        return usable

    @property
    def meaning(self) -> str:
        """What the result is, where the file says so."""
        known = self.convention in ("darcy", "fanning")
        return f"{self.convention.capitalize()} friction factor" if known else ""

    @property
    def digest(self) -> str:
        """A hash of what decides the solver's numbers, whatever the layout of the file."""
        parts = [self.equation, self.unknown, str(self.regimes)]
        parts += [f"{name} {notation.text(node)}" for name, node in self.constants]
        parts += [f"{item.name} {item.low} {item.high} {item.default}" for item in self.inputs]
        return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:16]

    def _repr_html_(self) -> str:
        from ..display.html import render_page

        return render_page("law.html", law=self)


def describe_point(names: Sequence[str], point: Sequence[SupportsFloat]) -> str:
    """Inputs with all their digits, in the form that `solve` takes."""
    return " ".join(f"{n}={notation.short(x)}" for n, x in zip(names, point, strict=True))
