"""Real arithmetic in mpmath, which raises ArithmeticError for what is undefined."""

from collections.abc import Callable
from fractions import Fraction
from functools import cache
from typing import Any

import mpmath

from ..law.arithmetic import OPERATORS
from ..law.functions import ELEMENTARY

Number = Any  # an mpmath float
_GUARD_DIGITS = 30


class NoRoot(ArithmeticError):
    """The formulas are defined, but no value satisfies the law."""


class Arithmetic:
    def __init__(self, digits: int) -> None:
        self.digits = digits
        self.mp = mp = mpmath.MPContext()
        mp.dps = digits + _GUARD_DIGITS

        def real(value: Number) -> Number:
            if not isinstance(value, mp.mpf) or not mp.isfinite(value):
                raise ArithmeticError
            return value

        def bounded(exponent: Number) -> Number:
            return exponent if abs(exponent) < 1e9 else real(mp.nan)

        def checked(name: str) -> Callable[[Number], Number]:
            return lambda x: real(getattr(mp, name)(x))

        def no_case() -> Number:
            raise NoRoot

        ln_of_base = cache(lambda base, precision: mp.ln(base))
        self.functions: dict[str, Callable[..., Number]] = {
            **OPERATORS,
            **{name: checked(name) for name in ("sqrt", "ln", *ELEMENTARY)},
            "pi": lambda: +mp.pi,
            "inf": lambda: mp.inf,
            "undefined": no_case,
            "^": lambda base, exponent: real(base ** bounded(exponent)),
            "log": lambda x, base: real(mp.ln(x)) / ln_of_base(base, mp.prec),
            "exp": lambda x: mp.exp(bounded(x)),
            "min": min,
            "max": max,
        }

    def exact(self, value: Fraction | float | Number) -> Number:
        if isinstance(value, Fraction):
            return self.mp.mpf(value.numerator) / value.denominator
        return self.mp.mpf(value)
