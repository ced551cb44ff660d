"""A unit, in terms of the SI base units."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from ..support.errors import LawError

Powers = tuple[tuple[str, Fraction], ...]

_KINDS = {
    "": "a pure number",
    "m": "a length",
    "m**2": "an area",
    "m**3": "a volume",
    "s": "a time",
    "kg": "a mass",
    "K": "a temperature",
    "rad": "an angle",
    "m*s**-1": "a velocity",
    "m**3*s**-1": "a volume flow",
    "kg*s**-1": "a mass flow",
    "m**2*s**-1": "a kinematic viscosity",
    "kg*m**-1*s**-1": "a dynamic viscosity",
    "kg*m**-3": "a density",
    "kg*m**-1*s**-2": "a pressure",
    "kg*m**-2*s**-2": "a pressure gradient",
}


@dataclass(frozen=True)
class Unit:
    """A value x in it is x*size + zero in the base units."""

    text: str
    size: Fraction = Fraction(1)
    powers: Powers = ()
    zero: Fraction = Fraction(0)  # of a temperature scale; it counts only where that stands alone

    def __mul__(self, other: Unit) -> Unit:
        powers = dict(self.powers)
        for base, n in other.powers:
            powers[base] = powers.get(base, 0) + n
        kept = tuple(sorted((base, n) for base, n in powers.items() if n))
        return Unit("", self.size * other.size, kept)

    def __pow__(self, exponent: Fraction) -> Unit:
        powers = tuple((base, n * exponent) for base, n in self.powers if exponent)
        return Unit("", Fraction(self.size**exponent), powers)

    @property
    def base(self) -> str:
        """As pint and astropy both read it."""
        return "*".join(
            base if n == 1 else f"{base}**{n}" if n.denominator == 1 else f"{base}**({n})"
            for base, n in self.powers
        )

    @property
    def kind(self) -> str:
        words = _KINDS.get(self.base, f"of the dimension {self.base.replace('**', '^')}")
        return f"{words} ({self.text})" if self.text else words


@dataclass(frozen=True)
class Conversion:
    """x becomes x*factor + shift."""

    factor: Fraction = Fraction(1)
    shift: Fraction = Fraction(0)

    @staticmethod
    def between(given: Unit, wanted: Unit, name: str) -> Conversion:
        """`name` is what has the wanted unit."""
        if given.powers != wanted.powers:
            cure = f"Give it in {wanted.text}, or in another unit of that kind."
            raise LawError(
                f"{name} is {wanted.kind}, but is given as {given.kind}",
                cure
                if wanted.text
                else f"Leave the unit out, or give {name} a 'unit' in the law file.",
            )
        return Conversion(given.size / wanted.size, (given.zero - wanted.zero) / wanted.size)

    def __call__(self, value: Fraction) -> Fraction:
        return value * self.factor + self.shift

    @property
    def inverse(self) -> Conversion:
        return Conversion(1 / self.factor, -self.shift / self.factor)
