"""The two shapes that a law can be brought to."""

from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from .symbolic import Expr, exponential, summands, tidy

# A constant c0/c1 up to this is folded into a and b; a larger one could overflow a float.
_FOLDABLE = 30


@dataclass(frozen=True)
class Explicit:
    """unknown = formula, wherever all the `conditions` are positive."""

    formula: Expr
    conditions: tuple[Expr, ...]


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
