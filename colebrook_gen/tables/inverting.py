"""For many rows at once, the value of one input that gives a known result."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..law.model import Input
from ..support.arrays import Array
from .numbers import Notes

Excess = Callable[[Any, Array], Array]  # of the rows' indices and a trial value for each; relative

_GRID_POINTS = 14
_BEYOND = (3, 30, 1e3, 1e6)  # times outside the range, for the rows that have no answer inside it
_ROUNDS = 120
_LAST_BITS = 1e-15
_NEARLY_MET = 1e-9  # a larger excess that cannot be narrowed further is a jump of the law


@np.errstate(all="ignore")
def inputs_giving(excess: Excess, item: Input, rows: Any, result: str) -> tuple[Array, Notes]:
    """For each of these rows, the smallest that is found; one inside the range, if there is any."""
    found = np.full(len(rows), np.nan)
    notes: Notes = {}
    inside, everywhere = _grids(item)
    pending = np.arange(len(rows))
    for grid in (inside, everywhere):
        table = np.column_stack([excess(rows[pending], np.full(len(pending), x)) for x in grid])
        is_met = abs(table) <= _LAST_BITS
        is_flat = (is_met.sum(axis=1) > len(grid) // 2) | (
            (np.isfinite(table).sum(axis=1) > 1)
            & (np.fmax.reduce(table, axis=1) == np.fmin.reduce(table, axis=1))
        )
        crosses = np.sign(table[:, :-1]) * np.sign(table[:, 1:]) < 0
        # A crossing may also hide between the last value and where the law stops holding.
        stops = np.isnan(table[:, :-1]) != np.isnan(table[:, 1:])
        exact = is_met.any(axis=1) & ~is_flat
        found[pending[exact]] = grid[np.argmax(is_met[exact], axis=1)]
        for gaps in (crosses, stops, stops & (np.cumsum(stops, axis=1) > 1)):
            tried = np.flatnonzero(gaps.any(axis=1) & np.isnan(found[pending]) & ~is_flat)
            left = np.argmax(gaps[tried], axis=1)
            ends = grid[left], grid[left + 1], table[tried, left], table[tried, left + 1]
            found[pending[tried]] = _narrowed(excess, rows[pending[tried]], *ends)
        several = (crosses.sum(axis=1) > 1) & ~np.isnan(found[pending])
        notes |= dict.fromkeys(rows[pending[several]].tolist(), f"another {item.name} fits too")
        notes |= dict.fromkeys(
            rows[pending[is_flat]].tolist(), f"{result} does not depend on {item.name} here"
        )
        pending = pending[np.isnan(found[pending]) & ~is_flat]
    return found, notes | dict.fromkeys(
        rows[pending].tolist(), f"no {item.name} gives this {result}"
    )


def _grids(item: Input) -> tuple[Array, Array]:
    low, high = float(item.low), float(item.high)
    largest = max(abs(low), abs(high))
    smallest = largest * 1e-9 if item.reaches_zero else min(abs(low), abs(high))
    sizes = np.geomspace(smallest, largest, _GRID_POINTS)
    wider = np.concatenate([[0], smallest / np.array(_BEYOND), sizes, largest * np.array(_BEYOND)])
    inside = np.unique(np.clip(np.concatenate([-sizes, [0], sizes]), low, high))
    return inside, np.unique(np.concatenate([wider, -wider] if item.signed else [wider]))


def _narrowed(excess: Excess, rows: Any, a: Array, b: Array, at_a: Array, at_b: Array) -> Array:
    """The Illinois method, with a halving now and then. One of the two ends may be undefined."""
    found, pending = np.full(len(rows), np.nan), np.arange(len(rows))
    swap = np.isnan(at_b)
    a, b = np.where(swap, b, a), np.where(swap, a, b)
    at_a, at_b = np.where(swap, at_b, at_a), np.where(swap, at_a, at_b)
    for count in range(_ROUNDS):
        if not len(pending):
            break
        chord = b - at_b * (b - a) / (at_b - at_a)
        is_between = (np.minimum(a, b) < chord) & (chord < np.maximum(a, b))
        x = np.where(is_between & (count % 5 != 0), chord, a / 2 + b / 2)
        at_x = excess(rows[pending], x)
        is_shut = (x == a) | (x == b) | (abs(at_x) <= _LAST_BITS / 4)
        is_met = is_shut & (abs(at_x) <= _NEARLY_MET)
        found[pending[is_met]] = x[is_met]
        # b is the latest value that is defined, and a lies on the other side of the answer.
        undefined, crossed = np.isnan(at_x), at_x * at_b < 0
        a = np.where(undefined, x, np.where(crossed, b, a))
        at_a = np.where(undefined, np.nan, np.where(crossed, at_b, at_a / 2))
        b, at_b = np.where(undefined, b, x), np.where(undefined, at_b, at_x)
        pending, a, b, at_a, at_b = (part[~is_shut] for part in (pending, a, b, at_a, at_b))
    return found
