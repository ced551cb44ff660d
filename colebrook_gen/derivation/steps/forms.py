"""The shapes that a law's steps are brought to."""

from dataclasses import dataclass, field
from functools import cached_property

import sympy as sp

from ...law.syntax import Node
from ...support.arrays import Array
from ..formulas.symbolic import Box, Expr, exponential, summands, tidy

# A constant c0/c1 up to this is folded into a and b; a larger one could overflow a float.
_FOLDABLE = 30


@dataclass(frozen=True)
class Bounds:
    """Where a result must lie."""

    low: Expr = sp.S.Zero
    high: Expr = sp.oo

    @property
    def signed(self) -> bool:
        """Whether 0 and negative results may be allowed."""
        return not self.low.is_nonnegative


@dataclass(frozen=True)
class Explicit:
    """A closed form, which holds wherever all the `conditions` are positive."""

    formula: Expr
    conditions: tuple[Expr, ...] = ()
    bounds: Bounds | None = None


@dataclass(frozen=True)
class Implicit:
    """y = c0 - c1 ln(c2 + c3 y), with y = unknown**power.

    With y = c1 z this is z + ln(x1 + z) = x2, the equation of ϖ. The solvers use it as
    a + b z = exp(h - z), in which nothing overflows or cancels; h is 0 if c0/c1 is constant.
    """

    power: Expr
    c0: Expr
    c1: Expr
    c2: Expr
    c3: Expr

    @cached_property
    def x1(self) -> Expr:
        return tidy(self.c2 / (self.c1 * self.c3))

    @cached_property
    def x2(self) -> Expr:
        return self._ratio + sp.log(1 / (self.c1 * self.c3))

    @cached_property
    def _ratio(self) -> Expr:
        return sp.Add(*summands(self.c0 / self.c1, lambda _: True))

    @cached_property
    def h(self) -> Expr:
        constant = sp.Add(*(term for term in sp.Add.make_args(self._ratio) if term.is_number))
        return self._ratio - constant if abs(constant) <= _FOLDABLE else self._ratio

    @cached_property
    def a(self) -> Expr:
        return self.c2 * exponential(self.h - self._ratio)

    @cached_property
    def b(self) -> Expr:
        return self.c1 * self.c3 * exponential(self.h - self._ratio)

    @property
    def s(self) -> Expr:
        """exp(x2), so that x1 + z = s exp(-z)."""
        return exponential(self.h) / self.b

    @property
    def roughness(self) -> Expr:
        """x1/s. The root z is positive where this is below 1."""
        return self.a * exponential(-self.h)


@dataclass(eq=False)
class Family:
    """An equation of the ϖ family, as a function of its parameters. Several steps may share it."""

    name: str
    form: Implicit
    parameters: tuple[Expr, ...]
    unknown: Expr
    residual: Node
    proof: str
    box: Box  # the values that its parameters take
    sign: int  # of c1, and so of z
    sound: bool = False  # proved: over the box its coefficients are defined, and keep their signs
    has_root: bool = False  # proved: over the box its root is positive


@dataclass(frozen=True)
class Varpi:
    """The root of a family's equation at these arguments."""

    family: Family
    arguments: tuple[Expr, ...]
    argument_nodes: tuple[Node, ...]
    bounds: Bounds


@dataclass(frozen=True)
class Jet:
    """The derivative of a ϖ step by its family's parameters, one after another."""

    step: Expr
    order: tuple[Expr, ...]


@dataclass(eq=False)
class Root:
    """The one root of any other equation. The step's own symbol is the unknown."""

    residual: Expr
    parameters: tuple[Expr, ...]
    bounds: Bounds
    hint: str = ""  # why it is not of the ϖ family, if it nearly is
    # What the survey found:
    box: Box = field(default_factory=dict)
    direction: int = 0  # 1 if the residual rises through its root, -1 if it falls, 0 if either
    samples: dict[Expr, Array] = field(default_factory=dict)  # of the parameters and the root
    proof: str = ""


Form = Explicit | Varpi | Jet | Root
