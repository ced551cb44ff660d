"""Where the kernel changes what it does, so that verification can look on both sides."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..derivation.mapping import Mapping
from ..derivation.steps.forms import Implicit, Varpi
from ..derivation.varpi.special import varpi
from ..law.syntax import Node
from ..support.arrays import Array
from .expressions.fits import TABLE_BITS
from .options import Options
from .varpi import table_fit, table_path
from .varpi.fast_region import Region, fast_region
from .varpi.general_path import GUESS_SWITCH

_CROSSINGS = 12  # of each of the law's own conditions, at different places


@dataclass(frozen=True)
class Threshold:
    """A quantity at whose levels the kernel changes its path. `measure` takes points, one to a row."""

    measure: Callable[[Any], Any]
    levels: tuple[float, ...]


def thresholds(mapping: Mapping, options: Options) -> list[Threshold]:
    """Return where each ϖ solve changes its path, or its entry of a table."""
    # An inner solve is given trial values, which cannot be aimed at a threshold.
    outer = (form for name, form in mapping.forms.items() if not mapping.program.is_inner(name))
    solves = (form for form in outer if isinstance(form, Varpi))
    return [t for solve in solves for t in _of_solve(mapping, solve, options)]


def switches(mapping: Mapping) -> list[Threshold]:
    """Return where each of the law's own conditions changes its outcome."""
    program, levels = mapping.program, (0.0,) * _CROSSINGS
    found = [
        Threshold(partial(_gap, mapping, x), levels) for x in (*program.switches, *program.edges)
    ]
    if mapping.law.partial:
        found.append(Threshold(lambda points: mapping.at(points, quick=True).valid - 0.5, levels))
    return found


def _gap(mapping: Mapping, switch: Node, points: Array) -> Array:
    return mapping.at(points, quick=True).gap(switch)


def _of_solve(mapping: Mapping, solve: Varpi, options: Options) -> list[Threshold]:
    form = solve.family.form

    def measure(expr: Any) -> Callable[[Any], Any]:
        return lambda points: mapping.at(points, quick=True).of_family(solve, expr)[0]

    s, x1, x2, ln2 = measure(form.s), measure(form.x1), measure(form.x2), math.log(2)
    binades = tuple(2.0**k for k in range(-1, 101))
    cells = 2**TABLE_BITS
    halves = tuple(k / 2 for k in range(-40, 200) if k)
    entries = tuple(6 + k % 4 + k / cells for k in range(cells))
    region = fast_region(solve.family, options.method)
    limits = region.limits if region else ()
    return [
        *(Threshold(measure(expr), (low, high)) for expr, low, high in limits),
        # Where the logarithms and the exponential take another exponent or entry of a table.
        Threshold(lambda p: s(p) / ln2, binades),
        Threshold(lambda p: x1(p) + x2(p), (GUESS_SWITCH,)),
        Threshold(lambda p: (x1(p) + x2(p) - np.log(ln2)) / ln2, binades),
        Threshold(lambda p: varpi(x1(p), x2(p)) / ln2, (*halves, *entries)),
        *(_of_tables(form, measure, region) if region and options.method == "fast" else ()),
    ]


def _of_tables(
    form: Implicit, measure: Callable[[Any], Callable[[Any], Any]], region: Region
) -> list[Threshold]:
    """Find the edges of the cells of the scalar solver's two tables."""
    factor, size = table_path.split_size(form)
    s, x1, count = measure(size), measure(form.x1), table_fit.PARTS
    offset = (table_path.head_of(factor) + table_fit.HEAD_OFFSET) / count

    def x_as_cells_are_chosen(points: Array) -> Array:
        fraction, exponent = np.frexp(s(points))
        head = exponent - 2 + np.floor(2 * fraction * count) / count + offset
        return np.asarray(x1(points) / math.log(2) + head)

    # Each entry of the logarithm's table, in one of the binades of the region.
    lowest, highest = (math.log2(end / math.log(2) / float(factor)) for end in region.spans[0])
    binades = range(math.ceil(lowest), max(math.ceil(lowest) + 1, math.floor(highest)))
    entries = tuple(2.0 ** binades[k % len(binades)] * (1 + k / count) for k in range(count))
    edges = tuple(map(table_fit.cell_start, table_path.cells_needed(region)))
    fully_rough = Threshold(x1, (table_path.FULLY_ROUGH * math.log(2),))
    return [Threshold(s, entries), Threshold(x_as_cells_are_chosen, edges), fully_rough]
