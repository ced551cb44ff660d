"""Where the kernel changes what it does, so that verification can look on both sides."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..derivation.forms import Implicit
from ..derivation.mapping import Mapping
from ..derivation.special import varpi
from ..derivation.symbolic import to_node
from ..law.evaluation import approximate
from .fits import TABLE_BITS
from .options import Options
from .region import fast_region
from .solvers import GUESS_SWITCH


@dataclass(frozen=True)
class Threshold:
    """`measure` takes points, one to a row; the kernel switches where it crosses a level."""

    measure: Callable[[Any], Any]
    levels: tuple[float, ...]


def thresholds(mapping: Mapping, options: Options) -> list[Threshold]:
    """Those inside the ranges; their ends, and the regimes' boundaries, are the law's own."""
    form = mapping.form
    if not isinstance(form, Implicit):
        return []

    def measure(expr: Any) -> Callable[[Any], Any]:
        node = to_node(expr)
        return lambda points: approximate(
            node, dict(zip(mapping.law.input_names, points.T, strict=True))
        )

    s, x1, x2, ln2 = measure(form.s), measure(form.x1), measure(form.x2), math.log(2)
    binades = tuple(2.0**k for k in range(-1, 101))
    cells = 2**TABLE_BITS
    lines = tuple(2.0 ** (10 + k % 8) * (1 + k / cells) for k in range(cells))
    halves = tuple(k / 2 for k in range(-40, 200) if k)
    entries = tuple(6 + k % 4 + k / cells for k in range(cells))
    region = fast_region(mapping, options.method)
    limits = region.limits if region else ()
    return [
        *(Threshold(measure(expr), (low, high)) for expr, low, high in limits),
        # Where the logarithms and the exponential take another exponent or entry of a table.
        Threshold(lambda p: s(p) / ln2, (*binades, *lines)),
        Threshold(lambda p: x1(p) + x2(p), (GUESS_SWITCH,)),
        Threshold(lambda p: (x1(p) + x2(p) - np.log(ln2)) / ln2, binades),
        Threshold(lambda p: varpi(x1(p), x2(p)) / ln2, (*halves, *entries)),
    ]
