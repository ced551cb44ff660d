"""One unit's name, to its size and its dimension. pint knows most; its readings are corrected here."""

import re
from fractions import Fraction
from functools import cache
from typing import Any

from ..support.errors import LawError
from .unit import Unit

# What pint lacks, or takes for something else. These are read in any letter case.
_MEANINGS = {
    "gallon/minute": "gpm usgpm",
    "gallon/hour": "gph",
    "gallon/day": "gpd",
    "megagallon/day": "mgd",
    "imperial_gallon/minute": "igpm ukgpm",
    "megaimperial_gallon/day": "imgd",
    "foot**3/second": "cfs cusec cusecs",
    "foot**3/minute": "cfm acfm",
    "foot**3/hour": "cfh",
    "foot**3": "cf cuft",
    "meter**3/second": "cms cumec cumecs",
    "meter**3/hour": "cmh",
    "meter**3/day": "cmd",
    "liter/second": "lps",
    "liter/minute": "lpm",
    "liter/hour": "lph",
    "megaliter/day": "mld",
    "acre*foot/day": "afd",
    "gallon": "gal usgal",
    "imperial_gallon": "igal ukgal impgal",
    "oil_barrel": "bbl bbls barrel barrels",
    "oil_barrel/day": "bpd bopd",
    "oil_barrel/hour": "bph",
    "oil_barrel/minute": "bpm",
    "thou": "mil mils",
    "microinch": "uin",
    "millifoot": "mft",
    "inch": "in",
    "foot": "ft",
    "foot/second": "fps",
    "foot/minute": "fpm",
    "meter/second": "mps",
    "hour": "h hr hrs",
    "second": "s sec",
    "minute": "min",
    "kilogram": "kg",
    "pound": "lb lbs lbm",
    "centipoise": "cp cps",
    "centistokes": "cst",
    "pascal": "pa",
    "kilopascal": "kpa kpaa",
    "psi": "psi psia psid",
    "force_pound/foot**2": "psf",
    "bar": "bar bara",
    "meter_H2O": "mh2o mwc mwg",
    "millimeter_H2O": "mmh2o mmwc mmwg",
    "centimeter_H2O": "cmh2o",
    "inch*water*g_0": "inh2o inwc inwg iwc",
    "foot_H2O": "fth2o ftwc",
}
_BY_NAME = {name: meaning for meaning, names in _MEANINGS.items() for name in names.split()}
# Here the letter case matters. No pipe is measured in molars, coulombs or farads.
_AS_TYPED = {"M": "m", "MM": "mm", "CM": "cm", "KM": "km", "D": "day", "C": "degC", "F": "degF"}

_NEEDS_A_STATE = "it needs a reference state"
_REFUSED = (
    (
        r"(?i:psig|barg|[km]?pag|mbarg|atg)",
        _NEEDS_A_STATE,
        "Add the atmosphere's pressure, and give the sum in psi, bar or kPa.",
    ),
    (
        r"[kM]?[NS]m|[NS][Ll]|(?i:m{0,2}scf[dhm]?|bscf|slpm|slm|nlpm|sccm|scm[dh]?|stb|m{1,2}cfd?)",
        _NEEDS_A_STATE,
        "It is a volume at standard conditions. Give the flow at the pipe's own pressure and temperature.",
    ),
    (
        r"(?i:m{1,2}bbl|m{1,2}bpd|mcm)",
        "M may mean a thousand or a million",
        "Write the number out.",
    ),
    (r"(?i:tons?)", "there are three tons", "Write t, short_ton or long_ton."),
    (r"mpa|MPA|Mpa", "it may be mPa or MPa", "Write the one that you mean."),
    (r"Mm", "it would be a thousand kilometres", "Write mm, or km."),
)
_BASES = {"meter": "m", "gram": "kg", "second": "s", "kelvin": "K", "radian": "rad", "mole": "mol"}


@cache
def _registry() -> Any:
    """On fractions, so that an inch is exactly 25.4 mm."""
    import pint

    return pint.UnitRegistry(non_int_type=Fraction)


def is_refused(name: str) -> bool:
    return any(re.fullmatch(pattern, name) for pattern, _, _ in _REFUSED)


@cache
def unit_named(name: str) -> Unit:
    for pattern, reason, cure in _REFUSED:
        if re.fullmatch(pattern, name):
            raise LawError(f"'{name}' cannot be converted: {reason}", cure)
    import pint

    meaning = _AS_TYPED.get(name) or _BY_NAME.get(name.lower(), name)
    try:
        units = _registry().Unit(meaning)
        zero, one = (_registry().Quantity(Fraction(x), units).to_root_units() for x in (0, 1))
    except (pint.PintError, ArithmeticError, AttributeError, TypeError, ValueError):
        cure = "Write it as in mm, in, ft, m3/s, L/s, gpm, cSt or kPa."
        raise LawError(f"'{name}' is not a unit that we know", cure) from None
    powers = {_BASES.get(base, base): Fraction(n) for base, n in one.unit_items()}
    grams = Fraction(1000) ** int(powers.get("kg", 0))
    size = Fraction(one.magnitude - zero.magnitude) / grams
    return Unit(name, size, tuple(sorted(powers.items())), Fraction(zero.magnitude))
