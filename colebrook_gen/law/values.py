"""Numbers, words and ranges out of a law file's values."""

import re
from fractions import Fraction

from ..support.errors import nearest
from ..support.text import printable, shortened
from .arithmetic import exact_number
from .document import Value
from .parser import DECIMAL_COMMA


def required(fields: dict[str, Value], key: str, parent: Value, example: str) -> Value:
    if key not in fields:
        raise parent.place.error(f"'{key}' is missing", f"Add it, as in {example}")
    return fields[key]


def read_number(value: Value) -> Fraction:
    return exact_number(value.key, value.text(), value.place)


def read_positive(value: Value) -> Fraction:
    if (result := read_number(value)) <= 0:
        raise value.place.error(f"'{value.key}' must be positive", "Give a number above 0.")
    return result


def read_choice(value: Value | None, choices: tuple[str, ...], default: str) -> str:
    word = printable(value.text()).lower() if value else default
    if value and word not in choices:
        cure = nearest(word, choices, f"It is one of {', '.join(choices)}.")
        raise value.place.error(f"unknown {value.key} '{shortened(word)}'", cure)
    return word


def read_ends(value: Value, what: str) -> list[Value]:
    ends = value.items("[1e3, 1e8]")
    # YAML splits [0,05] into 0 and 05, which would pass for the range 0 to 5.
    if len(ends) > 2 or len(ends) == 2 and re.match("0[0-9]", ends[1].text()):
        raise value.place.error(
            f"{what} is not two plain numbers: is there a decimal comma or a leading zero?",
            DECIMAL_COMMA,
        )
    if len(ends) < 2:
        raise value.place.error(f"{what} needs two numbers", "Write it as [lowest, highest].")
    return ends


def check_order(low: Fraction | float, high: Fraction | float, value: Value, what: str) -> None:
    if low >= high:
        raise value.place.error(
            f"{what} is {'reversed, and so empty' if low > high else 'empty'}",
            "Write the lower end first. A fixed value belongs under 'constants'.",
        )
