"""Numbers that may have a unit: in a law file, on a command line, or from Python."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from numbers import Real
from typing import Any

from ..support.errors import LawError, Place, nearest
from ..support.text import printable, shortened
from ..units.reading import conversion, split_unit
from .arithmetic import exact_number
from .typography import normalise

NOWHERE = Place("", 0)


@contextmanager
def placed(where: object) -> Iterator[None]:
    """Says where an error in a unit lies."""
    try:
        yield
    except LawError as error:
        error.where = "" if where == NOWHERE else str(where)
        raise


def number_and_unit(name: str, text: str, place: Place = NOWHERE) -> tuple[Fraction, str]:
    """Arithmetic on numbers comes first, so that 2 pi is no unit."""
    parts = split_unit(text)
    try:
        if not (parts and parts[1] in "\"'"):
            return exact_number(name, text, place), ""
    except LawError:
        if not parts:
            raise
    return exact_number(name, parts[0], place), parts[1]


def in_unit(name: str, text: str, unit: str, place: Place = NOWHERE) -> Fraction:
    """A bare number is in that unit already."""
    with placed(place):
        number, given = number_and_unit(name, text, place)
        return conversion(given, unit, name)(number)


def assignments(words: Iterable[str], example: str) -> dict[str, str]:
    """Each is NAME=TEXT."""
    found = {}
    for word in words:
        name, equals, text = (part.strip() for part in word.partition("="))
        if not equals:
            raise LawError(
                f"'{shortened(printable(word))}' has no '='",
                f"Write it as in {example}, in quotes if it holds a space.",
            )
        if normalise(name) in found:
            raise LawError(f"{name} is given twice", "Keep one of them.")
        found[normalise(name)] = text
    return found


def check_name(name: str, known: Iterable[str], law: str, role: str = "input") -> None:
    if name not in known:
        cure = nearest(name, known, f"It has {', '.join(known)}.")
        raise LawError(f"{law} has no {role} '{shortened(name)}'", cure)


def read_values(
    values: Mapping[str, Any], units: Mapping[str, str], law: str
) -> dict[str, Fraction]:
    """Text, numbers or quantities, in the units of the names that they are given for."""
    found = {}
    for name, value in values.items():
        check_name(name, units, law)
        number, unit = without_unit(value)
        if not isinstance(number, Real | str):
            raise LawError(f"{name} is not one number", "Give many values as a column of a table.")
        text = str(number) if isinstance(number, str | Fraction) else repr(float(number))
        try:
            found[name] = in_unit(name, f"{text} {unit}".strip(), units[name])
        except LawError as error:
            cause = error.cause if error.cause.startswith(f"{name} ") else f"{name}: {error.cause}"
            raise LawError(cause, error.cure, excerpt=error.excerpt) from None
    return found


def without_unit(value: Any) -> tuple[Any, str]:
    """A quantity of pint or astropy as its numbers, and its unit as text that we read the same way."""
    if hasattr(getattr(value, "dtype", None), "units"):  # a Series of quantities
        value = value.array.quantity
    if hasattr(value, "to_base_units"):
        value = value.to_base_units()
        powers = (f"{name}^({Fraction(n).limit_denominator(99)})" for name, n in value.unit_items())
        return value.magnitude, " ".join(powers)
    if hasattr(value, "to_value") and hasattr(value, "decompose"):
        value = value.decompose()
        return value.value, str(value.unit)
    return value, ""
