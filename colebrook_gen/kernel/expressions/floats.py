"""Exact numbers as floats of either precision."""

from fractions import Fraction

import sympy as sp
from mpmath import libmp

from ...derivation.formulas.symbolic import Expr
from ...ir.language import Kind, Term, call
from ...support.errors import LawError
from ..options import DOUBLE, SINGLE, Precision

PRECISIONS = {Kind.F64: DOUBLE, Kind.F32: SINGLE}


def rounding_share(precision: Precision) -> Fraction:
    """Return the share of its terms by which rounding may take a sum off 0: about 16 ULP."""
    return Fraction(f"{2.0 ** (4 - precision.digits):.0e}")


def rounded(value: Expr | Fraction | float, kind: Kind) -> float:
    """Return the float that is nearest to the exact value."""
    precision = PRECISIONS[kind]
    exact = sp.Rational(value) if isinstance(value, Fraction | float | int) else value
    if exact.is_Rational:
        nearest = libmp.from_rational(exact.p, exact.q, precision.digits, "n")
    else:
        nearest = libmp.mpf_pos(sp.Float(exact.evalf(50), 50)._mpf_, precision.digits, "n")
    result = float(libmp.to_float(nearest))
    if nearest != libmp.fzero and not precision.smallest <= abs(result) <= precision.largest:
        raise LawError(
            f"the number {libmp.to_str(nearest, 3)} does not fit {precision.name} precision",
            "Rescale the law or narrow its ranges.",
        )
    return result


def finite(value: Term, signed: bool = False) -> tuple[Term, float, float]:
    """Return a test for `within`: finite and, unless `signed`, above 0."""
    precision = PRECISIONS[value.kind]
    if signed:
        return call("abs", value), 0.0, precision.largest
    return value, precision.smallest, precision.largest
