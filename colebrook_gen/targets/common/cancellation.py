"""Whether a law, as it is written, cancels more digits than its tolerance allows.

No code is built for this. It follows the roundings through the formulas, at a few points.
"""

from functools import lru_cache

import numpy as np

from ...derivation.mapping import Mapping, derive
from ...derivation.ranges.survey import spread
from ...derivation.steps.forms import Varpi
from ...kernel.options import Options, Precision
from ...law.model import Law, describe_point
from ...law.notation import short
from ...reference.rounding import Rounding
from ...reference.routines import Reference, Truth

_POINTS = 40  # and the corners
_DIGITS = 3  # of these points, so that they are the same on every machine
_MARGIN = 8  # times the tolerance, as this is an estimate


def cancellation(mapping: Mapping, options: Options) -> str:
    """Warn of a formula that cancels; return "" if none does."""
    if mapping.alone or options.method == "nearest":
        return ""
    return _cancellation(mapping.law, options.precision)


@lru_cache(maxsize=64)
def _cancellation(law: Law, precision: Precision) -> str:
    mapping, reference = derive(law), Reference(law)
    solved = frozenset(name for name, form in mapping.forms.items() if isinstance(form, Varpi))
    typed = np.vectorize(lambda x: float(f"{x:.{_DIGITS}g}"))
    points = typed(spread(mapping.program.domain, _POINTS))
    guesses = mapping.at(points, quick=True).result
    unit, allowed = 2.0 ** (1 - precision.digits), _MARGIN * law.tolerance
    worst, where = 0.0, ""
    for point, guess in zip(points.tolist(), guesses.tolist(), strict=True):
        truth = reference.truth("", point, guess) if 0 < abs(guess) < np.inf else None
        if not isinstance(truth, Truth) or not truth.at:
            continue
        size = abs(truth.values[0])
        if not precision.smallest < size < precision.largest:
            continue
        rounding = Rounding(truth.at, unit, precision.smallest, precision.largest, solved)
        lost = float(min(rounding.reach(truth.nodes[0]) / size, 1 / unit))
        if lost > max(worst, allowed) and lost > allowed * reference.condition("", point, 0):
            worst, where = lost, describe_point(law.input_names, point)
    if not worst:
        return ""
    return (
        f"the formula as written cancels, and may be off by {short(float(f'{worst:.0e}'))} ULP, as at "
        f"{where}. That is beyond its tolerance of {law.tolerance:g}: rearrange it, or run verify to measure it"
    )
