"""How far beyond a family's box the plain method holds, at no cost."""

from dataclasses import replace
from fractions import Fraction
from functools import lru_cache

from ...derivation.formulas.symbolic import Box
from ...derivation.ranges.intervals import bounds, float_range
from ...derivation.steps.forms import Family
from ..options import DOUBLE, SINGLE, Precision

_FREE_ROUGHNESS = 0.3  # x1/s up to this leaves z above 1, so that few digits cancel
_FACTORS = (10**6, 1000, 10, 2)
_DECADES = {DOUBLE: 200, SINGLE: 30}  # that every number stays within


@lru_cache(maxsize=64)
def widened(family: Family, precision: Precision) -> Family:
    """Each end goes as far as keeps the guess as good, and every number clear of overflow."""
    if family.sign < 0:
        return family
    form, box, decades = family.form, dict(family.box), _DECADES[precision]
    least_s = bounds(form.s, box)[0] * (1 - 1e-9)
    roughest = max(_FREE_ROUGHNESS, bounds(form.roughness, box)[1])
    # A product of the parameters must not overflow on its way to s.
    far = Fraction(10) ** (decades // max(2, len(box)))

    def is_free(trial: Box) -> bool:
        parts = (form.s, form.roughness, form.c1, form.c1 * form.c3, form.power**2)
        s, roughness, *others = (float_range(part, trial, {}) for part in parts)
        return bool(
            s
            and least_s <= s[0]
            and s[1] <= 10.0**decades
            and roughness
            and roughness[0] >= 0
            and roughness[1] <= roughest
            and all(
                span and float(1 / far) <= span[0] * 1e9 and span[1] <= 1e9 * float(far)
                for span in others
            )
        )

    for x in box:
        low, high = box[x]
        if low >= 0:
            tops = [far, *(high * k for k in _FACTORS)]
            box = next(filter(is_free, ({**box, x: (low, max(high, end))} for end in tops)), box)
            high, bottoms = box[x][1], [Fraction(0), 1 / far, *(low / k for k in _FACTORS)]
            box = next(filter(is_free, ({**box, x: (min(low, end), high)} for end in bottoms)), box)
    return replace(family, box=box)
