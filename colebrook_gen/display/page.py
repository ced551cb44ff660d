"""A report as one HTML page that needs no network: MathML for formulas, inline SVG for charts."""

import itertools
import math
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..derivation.mapping import derive
from ..law.model import Input
from ..law.notation import short
from ..verification.findings import Finding, Findings
from .explanation import explain
from .html import render_page

_COLUMNS, _ROWS, _BARS, _MOST_MAPS = 24, 12, 16, 6
_SHADES = ("#eef5fb", "#c9def0", "#97c0e0", "#5b9bcd", "#2a6fae", "#123f73")
_FAILED = ("#fdd9c4", "#fbb08c", "#f5805c", "#e24a33", "#b81d1d", "#6e0a14")
_NO_RESULT = "#000000"
_LINEAR_REACH = 4  # tolerances; errors beyond that are shown by their logarithms


@dataclass(frozen=True)
class Scale:
    """A scale of errors: in ULP while they are small, else by decades of the relative error."""

    top: float
    floor: float = 0.0  # above 0 for decades

    @staticmethod
    def of(report: Findings) -> "Scale":
        found = [f for m in report.measurements if not m.routine for f in m.ranked]
        finite = [f for f in found if math.isfinite(f.error)]
        top = max([report.tolerance, *(f.error for f in finite)])
        if top <= _LINEAR_REACH * report.tolerance:
            return Scale(top)
        high = math.ceil(math.log10(max(f.relative for f in finite)))
        low = math.floor(math.log10(min(max(f.relative, f.unit) for f in finite)))
        return Scale(10.0**high, 10.0 ** min(low, high - 2))

    def share(self, finding: Finding) -> float:
        if not self.floor:
            return min(1, finding.error / self.top)
        size = min(max(finding.relative, self.floor), self.top)
        return math.log(size / self.floor) / math.log(self.top / self.floor)

    def colour(self, findings: Sequence[Finding]) -> str:
        worst = max(findings, key=lambda finding: (not finding.passed, finding.error))
        if not math.isfinite(worst.error):
            return _NO_RESULT
        shades = _SHADES if worst.passed else _FAILED
        return shades[min(len(shades) - 1, int(self.share(worst) * len(shades)))]

    @property
    def axis(self) -> tuple[str, list[tuple[float, str]]]:
        if not self.floor:
            return "ULP", [(share, f"{share * self.top:.3g}") for share in (0, 0.5, 1)]
        low, high = (round(math.log10(x)) for x in (self.floor, self.top))
        step = math.ceil((high - low) / 5)
        powers = [*range(low, high - step + 1, step), high]
        return "relative error", [((k - low) / (high - low), f"1e{k}") for k in powers]


@dataclass(frozen=True)
class Axis:
    """An axis of equal cells on a logarithmic scale; all below a hundred-millionth shares the cell of 0."""

    item: Input
    cells: int

    def _share(self, value: float) -> float:
        low, high = float(self.item.low), float(self.item.high)
        if low < 0:
            return (value - low) / (high - low)
        floor = low or high * 1e-8
        return (math.log(max(value, floor)) - math.log(floor)) / (math.log(high) - math.log(floor))

    def cell(self, value: float) -> int:
        return max(0, min(self.cells - 1, int(self._share(value) * self.cells)))

    @property
    def ticks(self) -> list[tuple[float, str]]:
        low, high = float(self.item.low), float(self.item.high)
        half = (low + high) / 2 if low < 0 else math.sqrt(low or high * 1e-8) * math.sqrt(high)
        return [(0, short(low)), (0.5, short(float(f"{half:.2g}"))), (1, short(high))]


def _error_map(
    report: Findings, scale: Scale, findings: list[Finding], columns: tuple[int, ...]
) -> dict[str, Any]:
    """Return the worst error in each cell of one or two inputs, whatever the others are."""
    axes = [Axis(report.law.inputs[k], n) for k, n in zip(columns, (_COLUMNS, _ROWS), strict=False)]
    groups: dict[tuple[int, ...], list[Finding]] = {}
    for finding in findings:
        key = tuple(axis.cell(finding.point[k]) for axis, k in zip(axes, columns, strict=True))
        groups.setdefault(key, []).append(finding)
    cells = []
    for key, group in sorted(groups.items()):
        worst = max(group, key=lambda finding: finding.error)
        bottom, height = (key[1] / _ROWS, 1 / _ROWS) if len(key) > 1 else (0, scale.share(worst))
        words = worst.words(report.by_ratio)
        cells.append((key[0] / _COLUMNS, bottom, 1 / _COLUMNS, height, scale.colour(group), words))
    vertical = (axes[1].item.name, axes[1].ticks) if len(axes) > 1 else scale.axis
    caption = f"Worst error over {' and '.join(axis.item.name for axis in axes)}"
    horizontal = axes[0].item.name, axes[0].ticks
    return {"caption": caption, "cells": cells, "x": horizontal, "y": vertical}


def _histogram(scale: Scale, findings: list[Finding]) -> dict[str, Any]:
    groups: dict[int, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(int(min(_BARS - 1, scale.share(finding) * _BARS)), []).append(finding)
    most = max(map(len, groups.values()))
    cells = []
    for bar, group in sorted(groups.items()):
        height = max(0.015, len(group) / most)  # a bar of one point must still show
        colour = _SHADES[3] if all(f.passed for f in group) else scale.colour(group)
        cells.append((bar / _BARS, 0, 0.94 / _BARS, height, colour, f"{len(group)} points"))
    vertical = "points", [(0, "0"), (1, str(most))]
    return {"caption": "Histogram of the error", "cells": cells, "x": scale.axis, "y": vertical}


def _charts(report: Findings, scale: Scale) -> dict[str, list[dict[str, Any]]]:
    count = len(report.law.inputs)
    pairs = list(itertools.combinations(range(count), min(2, count)))[:_MOST_MAPS]
    pooled: dict[str, list[Finding]] = {}
    for measurement in report.measurements:
        if not measurement.routine:
            pooled.setdefault(measurement.language, []).extend(measurement.ranked)
    return {
        language: [
            *(_error_map(report, scale, own, pair) for pair in pairs),
            _histogram(scale, own),
        ]
        for language, own in pooled.items()
        if own
    }


def _values(report: Findings, arguments: Sequence[str]) -> dict[str, Any]:
    languages = [word for language in report.toolchains for word in ("-l", language)]
    command = ["colebrook-gen", "verify", report.law.argument, *report.law.flags, *languages]
    command += [*arguments, *(["--rtol", repr(report.rtol)] if report.rtol else [])]
    command += [*report.options.flags, "--samples", str(report.samples), "--seed", str(report.seed)]
    scale = Scale.of(report)
    return {
        "report": report,
        "sections": explain(derive(report.law), report.options),
        "charts": _charts(report, scale),
        "legend": {"axis": scale.axis, "passed": _SHADES, "failed": _FAILED, "none": _NO_RESULT},
        "command": shlex.join(command),
    }


def report_fragment(report: Findings) -> str:
    """Return a report as HTML for a notebook."""
    return render_page("fragment.html", reports=[_values(report, ())])


def report_page(reports: Sequence[Findings], arguments: Sequence[str] = ()) -> str:
    """Return reports as a whole page. `arguments` are any further ones that it takes to repeat the run."""
    values = [_values(report, arguments) for report in reports]
    return render_page("report.html", reports=values)
