"""A unit as Modelica spells it."""

import re

from .reading import plain, read_unit

_SYMBOL = r"[A-Za-z]+\d?"


def in_modelica(text: str) -> str:
    """As typed, if that fits its grammar; else in base units. Nothing if neither will do."""
    unit = read_unit(text)
    typed = re.sub(r"\^|\*\*", "", plain(text)).replace("μ", "u").replace("°", "deg")
    typed = re.sub(r" *[ *·] *", ".", typed)
    product = rf"{_SYMBOL}(?:\.{_SYMBOL})*"
    if re.fullmatch(rf"{product}(?:/{_SYMBOL}|/\({product}\))?", typed):
        return typed
    if unit.size == 1 and not unit.zero and all(n.denominator == 1 for _, n in unit.powers):
        return unit.base.replace("**", "").replace("*", ".")
    return ""
