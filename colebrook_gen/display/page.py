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
from ..verification.report import Finding, Report
from .explanation import explain
from .html import render_page

_COLUMNS, _ROWS, _BARS, _MOST_MAPS = 24, 12, 16, 6
_SHADES = ("#eef5fb", "#c9def0", "#97c0e0", "#5b9bcd", "#2a6fae", "#123f73")
_FAILED = "#d1242f"


@dataclass(frozen=True)
class Axis:
    """Equal cells on a logarithmic scale; all below a hundred-millionth shares the cell of 0."""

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


def _colour(findings: Sequence[Finding], tolerance: float) -> str:
    if not all(finding.passed for finding in findings):
        return _FAILED
    share = max(finding.error for finding in findings) / tolerance
    return _SHADES[min(len(_SHADES) - 1, int(share * len(_SHADES)))]


def _error_map(report: Report, findings: list[Finding], columns: tuple[int, ...]) -> dict[str, Any]:
    """The worst error in each cell of one or two inputs, whatever the others are."""
    axes = [Axis(report.law.inputs[k], n) for k, n in zip(columns, (_COLUMNS, _ROWS), strict=False)]
    groups: dict[tuple[int, ...], list[Finding]] = {}
    for finding in findings:
        key = tuple(axis.cell(finding.point[k]) for axis, k in zip(axes, columns, strict=True))
        groups.setdefault(key, []).append(finding)
    top, cells = _top(report, findings), []
    for key, group in sorted(groups.items()):
        worst = max(group, key=lambda finding: finding.error)
        bottom, height = (
            (key[1] / _ROWS, 1 / _ROWS) if len(key) > 1 else (0, min(1, worst.error / top))
        )
        colour = _colour(group, report.law.tolerance)
        cells.append((key[0] / _COLUMNS, bottom, 1 / _COLUMNS, height, colour, str(worst)))
    vertical = (
        (axes[1].item.name, axes[1].ticks)
        if len(axes) > 1
        else ("ULP", [(0, "0"), (1, f"{top:.3g}")])
    )
    caption = f"Worst error over {' and '.join(axis.item.name for axis in axes)}"
    return {
        "caption": caption,
        "cells": cells,
        "x": (axes[0].item.name, axes[0].ticks),
        "y": vertical,
    }


def _top(report: Report, findings: list[Finding]) -> float:
    return max([report.law.tolerance, *(f.error for f in findings if math.isfinite(f.error))])


def _histogram(report: Report, findings: list[Finding]) -> dict[str, Any]:
    top = _top(report, findings)
    groups: dict[int, list[Finding]] = {}
    for finding in findings:
        groups.setdefault(int(min(_BARS - 1, finding.error / top * _BARS)), []).append(finding)
    most = max(map(len, groups.values()))
    cells = [
        # A bar of one point must still show.
        (
            bar / _BARS,
            0,
            0.94 / _BARS,
            max(0.015, len(group) / most),
            _FAILED if any(not f.passed for f in group) else _SHADES[4],
            f"{len(group)} points",
        )
        for bar, group in sorted(groups.items())
    ]
    ticks = [(share, f"{share * top:.3g}") for share in (0, 0.5, 1)]
    return {
        "caption": "Histogram of the error",
        "cells": cells,
        "x": ("ULP", ticks),
        "y": ("points", [(0, "0"), (1, str(most))]),
    }


def _charts(report: Report) -> dict[str, list[dict[str, Any]]]:
    count = len(report.law.inputs)
    pairs = list(itertools.combinations(range(count), min(2, count)))[:_MOST_MAPS]
    pooled: dict[str, list[Finding]] = {}
    for measurement in report.measurements:
        if not measurement.routine:
            pooled.setdefault(measurement.language, []).extend(measurement.ranked)
    return {
        language: [
            *(_error_map(report, findings, pair) for pair in pairs),
            _histogram(report, findings),
        ]
        for language, findings in pooled.items()
    }


def _values(report: Report, arguments: Sequence[str]) -> dict[str, Any]:
    languages = [word for language in report.toolchains for word in ("-l", language)]
    command = [
        "colebrook-gen",
        "verify",
        report.law.argument,
        *languages,
        *arguments,
        *report.options.flags,
    ]
    return {
        "report": report,
        "sections": explain(derive(report.law), report.options),
        "charts": _charts(report),
        "command": shlex.join(
            [*command, "--samples", str(report.samples), "--seed", str(report.seed)]
        ),
    }


def report_fragment(report: Report) -> str:
    """For a notebook."""
    return render_page(
        "fragment.html", reports=[_values(report, ())], shades=_SHADES, failed=_FAILED
    )


def report_page(reports: Sequence[Report], arguments: Sequence[str] = ()) -> str:
    """`arguments` are any further ones that it takes to repeat the run."""
    values = [_values(report, arguments) for report in reports]
    return render_page("report.html", reports=values, shades=_SHADES, failed=_FAILED)
