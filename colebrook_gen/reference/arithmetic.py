"""Real arithmetic in mpmath, which raises ArithmeticError for what is undefined.

The operations are mpmath's own, but on its raw numbers: wrapping each result as an object would
take longer than working it out.
"""

from collections.abc import Callable
from fractions import Fraction
from functools import lru_cache
from typing import Any

import mpmath
from mpmath import libmp

from ..law.functions import ELEMENTARY

Number = Any  # an mpmath float
Raw = tuple[int, int, int, int]  # its sign, mantissa, exponent and length in bits
_GUARD_DIGITS = 30
# An argument beyond 2 to this, which no float reaches, would cost time and memory without bound.
_LARGEST_BINADE = 1100
_VAST = libmp.from_man_exp(1, _LARGEST_BINADE)


class NoRoot(ArithmeticError):
    """Raised where the formulas are defined, but no value satisfies the law."""


class NoRootNearby(NoRoot):
    """Raised where an equation is defined all over its interval, and nowhere 0: it has no root as a limit either."""


class Unmet(ArithmeticError):
    """Raised where a condition of `requires` fails."""

    def __init__(self, message: str, is_exact: bool, at: Any) -> None:
        super().__init__(message)
        # It compares inputs and short numbers alone, which no rounding moves.
        self.is_exact = is_exact
        self.at = at  # the evaluation in which it fails


class Arithmetic:
    def __init__(self, digits: int) -> None:
        self.digits = digits
        self.mp = mpmath.MPContext()
        self.mp.dps = digits + _GUARD_DIGITS

    def exact(self, value: Fraction | float | Number) -> Number:
        if isinstance(value, Fraction):
            return self.mp.mpf(value.numerator) / value.denominator
        return self.mp.mpf(value)


def _is_vast(x: Raw) -> bool:
    return x[2] + x[3] > _LARGEST_BINADE


def _real(function: Callable[..., Raw]) -> Callable[..., Raw]:
    def checked(*args: Any) -> Raw:
        try:
            result = function(*args)
        except ValueError:  # it would be complex
            raise ArithmeticError from None
        if result in (libmp.finf, libmp.fninf, libmp.fnan):
            raise ArithmeticError
        return result

    return checked


def _exp(x: Raw, bits: int) -> Any:
    if not _is_vast(x):
        return libmp.mpf_exp(x, bits)
    if libmp.mpf_sign(x) < 0:
        return libmp.fzero
    raise ArithmeticError


def _power(base: Raw, exponent: Raw, bits: int) -> Any:
    if _is_vast(exponent):
        raise ArithmeticError
    return libmp.mpf_pow(base, exponent, bits)


@lru_cache(maxsize=1024)
def _ln_of_base(base: Raw, bits: int) -> Any:
    return libmp.mpf_log(base, bits)


def _log(x: Raw, base: Raw, bits: int) -> Any:
    return libmp.mpf_div(libmp.mpf_log(x, bits), _ln_of_base(base, bits), bits)


def _elementary(name: str) -> Callable[[Raw, int], Raw]:
    function = getattr(libmp, f"mpf_{name}")

    def bounded(x: Raw, bits: int) -> Any:
        if _is_vast(x):
            if not ELEMENTARY[name].levels_off:
                raise ArithmeticError
            x = _VAST if libmp.mpf_sign(x) > 0 else libmp.mpf_neg(_VAST)
        return function(x, bits)

    return _real(bounded)


def _no_case(bits: int) -> Raw:
    raise NoRoot


# Each takes its operands, then the number of bits.
OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": libmp.mpf_add,
    "-": libmp.mpf_sub,
    "*": libmp.mpf_mul,
    "/": libmp.mpf_div,
    "neg": libmp.mpf_neg,
    "abs": libmp.mpf_abs,
    "sqrt": _real(libmp.mpf_sqrt),
    "ln": _real(libmp.mpf_log),
    "log": _real(_log),
    "exp": _exp,
    "^": _real(_power),
    **{name: _elementary(name) for name in ELEMENTARY},
    "min": lambda x, y, bits: x if libmp.mpf_le(x, y) else y,
    "max": lambda x, y, bits: x if libmp.mpf_ge(x, y) else y,
    "pi": libmp.mpf_pi,
    "inf": lambda bits: libmp.finf,
    "undefined": _no_case,
    # These take no bits.
    "<": libmp.mpf_lt,
    "<=": libmp.mpf_le,
    ">": libmp.mpf_gt,
    ">=": libmp.mpf_ge,
}
