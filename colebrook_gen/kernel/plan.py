"""The cheapest guess and correction that reach full precision over a region."""

import itertools
import math
from dataclasses import dataclass
from enum import Enum
from typing import Literal

import sympy as sp

from ..derivation.schemes import Q, correction_series
from ..derivation.symbolic import Expr
from ..options import Precision
from . import fits
from .region import Region


class Logarithm(Enum):
    BITS = "from the bits of a single and a polynomial"
    TABLE = "from the bits of a double and a short table"
    LIBRARY = "by the library"


@dataclass(frozen=True)
class Dialect:
    """Which building blocks suit a language and a way of calling."""

    logarithm: Logarithm
    binary: bool = False  # work in base 2
    single_guess: bool = False
    # How a guess made in double is cut to 26 bits, so that its square is exact.
    shorten: Literal["", "bits", "cast", "sum"] = ""
    inline_functions: bool = False  # whether the language can force a function inline
    own_square_root: bool = False

    @property
    def unit(self) -> Expr:
        """The natural logarithm of the base."""
        return sp.log(2) if self.binary else sp.S.One


BITS = Dialect(Logarithm.BITS, binary=True, single_guess=True)
TABLE = Dialect(Logarithm.TABLE, binary=True, shorten="bits")
LIBRARY = Dialect(Logarithm.LIBRARY, shorten="cast")


@dataclass(frozen=True)
class Plan:
    guess: fits.Guess
    degrees: tuple[int, int]  # of the two logarithms' polynomials, for Logarithm.BITS
    order: int  # of the correction series
    error: float  # of the guess for z


def make_plan(region: Region, dialect: Dialect, precision: Precision, power: float) -> Plan:
    """`power` bounds the exponent of z in the result, which multiplies its relative error."""
    unit = math.log(2) if dialect.binary else 1.0
    allowed = 2.0 ** -(precision.digits + 2) * region.least_z / power
    rounding = 2.0**-22 * region.most_z
    if dialect.logarithm == Logarithm.BITS:
        rounding += 2.0**-16  # the exponent's bias takes 7 of a single's bits
        errors = {degree: unit * fits.log2_polynomial(degree).error for degree in (2, 3, 4, 5)}
    else:
        table = dialect.logarithm == Logarithm.TABLE
        errors = {0: unit * max(line.error for line in fits.log2_table()) if table else 0.0}
    lowest = float(f"{0.99 * region.least_u / unit:.2g}") * 0.97
    plans = []
    for shifted in (False, True):
        guess = fits.guess(lowest, dialect.binary, shifted)
        for first, second in itertools.product(errors, repeat=2):
            error = unit * guess.error + errors[first] + errors[second] + rounding
            if error < 0.05:
                order = _order(error, 1 / (1 + region.least_u), allowed)
                plans.append(Plan(guess, (first, second), order, error))
        if any(plan.order <= 3 for plan in plans):
            break

    def cost(plan: Plan) -> tuple[float, float]:
        """In multiply-adds; one on singles does twice as many points as one on doubles."""
        guess_cost = (sum(plan.degrees) + bool(plan.guess.shift)) * 24 / precision.digits
        return guess_cost + plan.order * (plan.order + 1) / 2, plan.error

    return min(plans, key=cost)


def _order(error: float, q: float, allowed: float) -> int:
    """The first order whose next term is small enough."""
    return next(
        order
        for order in itertools.count(1)
        if float(correction_series(order + 1, Q)[-1].subs(Q, q)) * error ** (order + 1) <= allowed
    )
