"""The functions of one number that a law may call, beyond roots, logarithms and exp.

A new one is a row here. It must have its name in mpmath, C, Fortran, MATLAB and Python's math.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Elementary:
    numpy: str  # its name there
    slope: str  # its derivative, as an expression of x
    monotonic: bool = True
    even: bool = False  # then `monotonic` speaks of |x|
    reach: int = 0  # if not 0, it is defined only for |x| up to this
    levels_off: bool = False  # it has a limit as |x| grows


ELEMENTARY = {
    "sin": Elementary("sin", "cos(x)", monotonic=False),
    "cos": Elementary("cos", "-sin(x)", monotonic=False),
    "tan": Elementary("tan", "1 + tan(x)^2", monotonic=False),
    "asin": Elementary("arcsin", "1/sqrt((1 - x)*(1 + x))", reach=1),
    "acos": Elementary("arccos", "-1/sqrt((1 - x)*(1 + x))", reach=1),
    "atan": Elementary("arctan", "1/(1 + x^2)", levels_off=True),
    "tanh": Elementary("tanh", "4*exp(-2*abs(x))/(1 + exp(-2*abs(x)))^2", levels_off=True),
    "sinh": Elementary("sinh", "cosh(x)"),
    "cosh": Elementary("cosh", "sinh(x)", even=True),
}
