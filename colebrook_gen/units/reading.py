"""The text of a unit, such as m³/s or ft/100ft; and of a number with a unit after it."""

import re
import unicodedata
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

from ..support.errors import LawError
from ..support.text import printable, shortened
from .names import unit_named
from .unit import Conversion, Unit

_MOST_CHARACTERS, _HIGHEST_POWER = 60, 9
_SPELLINGS = (
    (r"\"|''|′′|”", " in "),
    (r"['′’]", " ft "),
    (r"(?:[°º]|deg(?:rees?)? ) ?([CFR])\b", r"deg\1"),
    (r"°", "deg"),
    (r"[µμ]", "u"),
    (r"[−–]", "-"),
    (r"%", " percent "),
    (r"‰", " permille "),
    (r"(?i:\bper\b)", "/"),
    (r"(?i:\b(?:cu|cubic))\.? +([A-Za-z]+)", r"\1^3"),
    (r"(?i:\b(?:sq|square))\.? +([A-Za-z]+)", r"\1^2"),
    (r"(?i:\b(us|uk|imp))\.? +(?=(?i:gal|gpm))", r"\1"),
    (r"\b(mm|cm|m|in|ft) +(?=(?i:h2o|w[cg])\b|Hg\b)", r"\1"),
    (r"(?<=\w)[-.·⋅*×](?=[A-Za-z])|[·⋅×]|(?<!\*)\*(?!\*)|(?<=[A-Za-z])\.(?!\d)", " "),
)
_NAME = r"[A-Za-z_]+(?i:(?<=h)2o)?"
_EXPONENT = r"(?:\s*(?:\^|\*\*)\s*(?:(-?\d+(?:\.\d+)?)|\((-?\d+(?:/[1-9]\d*)?)\))|(-?\d+))"
_FACTOR = re.compile(rf"\s*(?:({_NAME})|(\d+(?:\.\d+)?)|(\())")
_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3}(?!\d))?"
_WITH_UNIT = re.compile(
    rf"(?P<number>[-+]?(?:(?:\d+[ -])?\d+/[1-9]\d*|{_DECIMAL}(?: ?[×·*] ?10\^\(?-?\d+\)?)?))"
    r" ?(?P<unit>(?:[^\W\d]|[\"'′’”°%‰]).*)"
)


def plain(text: str) -> str:
    """With raised digits, and fractions such as ½, as ordinary ones."""
    text = re.sub(r"(?<=\d)(?=[¼-¾⅐-⅞])", " ", text.replace("º", "°"))
    text = re.sub(r"(?<=10)(?=[⁻⁰¹²³⁴-⁹])", "^", text)
    return printable(unicodedata.normalize("NFKC", text)).replace("⁄", "/").replace("−", "-")


@lru_cache(maxsize=256)
def read_unit(text: str) -> Unit:
    """Nothing, - and 1 are a pure number. What follows a / is all below the line, as in kg/m s."""
    text = printable(text)
    if text in ("", "-", "–", "—", "1"):
        return Unit("")
    reader = _Reader(text)
    unit = reader.quotient()
    if reader.rest.strip():
        raise reader.error()
    return replace(unit, text=text)


def conversion(given: str, wanted: str, name: str) -> Conversion:
    """Without a given unit, a number is in the wanted one already."""
    if not given or given == wanted:
        return Conversion()
    return Conversion.between(read_unit(given), read_unit(wanted), name)


def split_unit(text: str) -> tuple[str, str] | None:
    """The number, as arithmetic, and the unit after it; None if it is not of that shape."""
    match = _WITH_UNIT.fullmatch(plain(text))
    if not match:
        return None
    number = re.sub(r"(\d+)[ -](\d+/\d+)", r"(\1 + \2)", match["number"])  # as in 1 1/2 in
    return number, match["unit"]


class _Reader:
    def __init__(self, text: str) -> None:
        self.text, self.rest = text, plain(text)
        if len(text) > _MOST_CHARACTERS:
            raise self.error()
        for pattern, spelling in _SPELLINGS:
            self.rest = re.sub(pattern, spelling, self.rest)

    def error(self) -> LawError:
        cure = "Write it as in mm, m3/s, ft/100ft or kg/(m s)."
        return LawError(f"'{shortened(self.text)}' cannot be read as a unit", cure)

    def _take(self, pattern: str | re.Pattern[str]) -> re.Match[str] | None:
        if match := re.match(pattern, self.rest):
            self.rest = self.rest[match.end() :]
        return match

    def quotient(self) -> Unit:
        unit = self._product()
        while self._take(r"\s*/"):
            unit *= self._product() ** Fraction(-1)
        return unit

    def _product(self) -> Unit:
        unit = self._factor()
        while _FACTOR.match(self.rest):
            unit *= self._factor()
        return unit

    def _factor(self) -> Unit:
        match = self._take(_FACTOR)
        if not match or match[2] and not Fraction(match[2]):
            raise self.error()
        if match[1]:
            unit = unit_named(match[1])
        elif match[2]:
            unit = Unit("", Fraction(match[2]))
        else:
            unit = self.quotient()
            if not self._take(r"\s*\)"):
                raise self.error()
        if not (power := self._take(_EXPONENT)):
            return unit
        exponent = Fraction(next(filter(None, power.groups())))
        if abs(exponent) > _HIGHEST_POWER or not 1e-30 < unit.size < 1e30:
            raise self.error()
        return unit**exponent
