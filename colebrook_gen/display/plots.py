"""Moody charts and plots of differences. They need the extra `plot`."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..derivation.ranges.intervals import middle
from ..law.model import Input, Law
from ..law.notation import short
from ..studies.comparison import Comparison, Curve
from ..support.about import MARKER
from ..support.errors import LawError, missing_extra
from ..support.files import write_generated

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_METADATA: dict[str, dict[str, str | None]] = {
    ".png": {"Software": MARKER},
    ".svg": {"Creator": MARKER, "Date": None},
    ".pdf": {"Creator": MARKER, "CreationDate": None},
}
_MOODY_FLOWS = (600, 1e8)
_CRITICAL_FLOW = 2300
_MOODY_ROUGHNESSES = (
    0,
    1e-6,
    1e-5,
    5e-5,
    1e-4,
    2e-4,
    5e-4,
    1e-3,
    2e-3,
    5e-3,
    0.01,
    0.02,
    0.03,
    0.05,
)
_STYLES = ("-", "--", "-.", ":")


def new_figure(path: Path, width: float = 10, height: float = 6.5) -> "Figure":
    if path.suffix.lower() not in _METADATA:
        raise LawError(
            "this is no kind of picture we write", "End it in .png, .svg or .pdf.", str(path)
        )
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise missing_extra("plots", "matplotlib", "plot") from None
    return Figure((width, height), dpi=130, layout="constrained")


def save(figure: "Figure", path: Path) -> None:
    content, suffix = io.BytesIO(), path.suffix.lower()
    figure.savefig(content, format=suffix[1:], metadata=_METADATA[suffix])
    write_generated({path: content.getvalue()})


def _axes_of(law: Law) -> tuple[Input, Input | None, dict[str, float]]:
    """Return the input along x, the one that tells curves apart, and values for the rest."""
    along = next((item for item in law.inputs if item.name == law.flow), law.inputs[0])
    others = [item for item in law.inputs if item != along]
    fixed = {
        i.name: float(middle(i.low, i.high) if i.default is None else i.default)
        for i in others[1:]
        if i
    }
    return along, next(iter(others), None), fixed


def _span(item: Input, limits: tuple[float, float] | None = None) -> Any:
    low, high = float(item.low), float(item.high)
    if limits and max(low, limits[0]) * 3 < min(high, limits[1]):
        low, high = max(low, limits[0]), min(high, limits[1])
    return (
        np.linspace(low, high, 600) if item.signed else np.geomspace(low or high * 1e-8, high, 600)
    )


def _levels(item: Input | None, usual: Sequence[float]) -> list[float]:
    if not item:
        return [0.0]
    inside = [x for x in usual if float(item.low) <= x <= float(item.high)]
    spread = [float(f"{x:.2g}") for x in _span(item)[:: 599 // 4]]
    return inside if len(inside) > 3 else list(dict.fromkeys(spread))


def _label(item: Input) -> str:
    return f"{item.name}, {item.description}" if item.description else item.name


def _finish(axes: Any, along: Input, title: str, vertical: str, fixed: dict[str, float]) -> None:
    held = "".join(f", {name} = {short(value)}" for name, value in fixed.items())
    axes.set_xscale("linear" if along.signed else "log")
    # Users' words are not to be read as TeX.
    axes.set_xlabel(_label(along), parse_math=False)
    axes.set_ylabel(vertical, parse_math=False)
    axes.set_title(title + held, parse_math=False)
    axes.margins(x=0)
    axes.grid(which="major", color="0.75", linewidth=0.6)
    axes.grid(which="minor", color="0.9", linewidth=0.4)


def moody_chart(figure: "Figure", curves: Sequence[Curve]) -> None:
    from matplotlib import ticker

    axes, first = figure.subplots(), curves[0].law
    across = _axes_of(first)[0]
    marks: dict[str, float] = {}
    labelled: Input | None = None
    laminar = first.meaning and first.flow and not any(curve.law.regimes for curve in curves)
    flows = (_CRITICAL_FLOW, _MOODY_FLOWS[1]) if laminar else _MOODY_FLOWS
    for index, curve in enumerate(curves):
        along, family, fixed = _axes_of(curve.law)
        if along.name != across.name:
            cause = f"{first.name} goes by {across.name}, and {curve.law.name} by {along.name}"
            raise LawError(cause, "Plot them apart.")
        x = _span(along, flows if curve.law.flow else None)
        labelled = labelled or family
        for count, level in enumerate(_levels(family, _MOODY_ROUGHNESSES)):
            y = curve({**fixed, along.name: x, **({family.name: level} if family else {})})
            name = None if count else curve.law.name
            axes.plot(x, y, _STYLES[index % 4], color=f"C{index}", linewidth=1.1, label=name)
            if family and family is labelled:
                marks[short(level)] = y[-1]
    if laminar:
        x = np.array([_MOODY_FLOWS[0], _CRITICAL_FLOW])
        constant = 64 if first.convention == "darcy" else 16
        axes.plot(x, constant / x, color="0.2", label=f"laminar pipe flow, {constant}/{first.flow}")
    axes.set_yscale("log")
    axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 1.5, 2, 3, 4, 5, 6, 8)))
    axes.yaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axes.yaxis.set_minor_formatter(ticker.NullFormatter())
    if labelled:
        right = axes.secondary_yaxis("right")
        right.set_yticks(list(marks.values()), list(marks), fontsize=8)
        right.minorticks_off()
        right.set_ylabel(_label(labelled), parse_math=False)
    vertical = f"{first.unknown}, {first.meaning}" if first.meaning else first.unknown
    title = first.title or first.name if len(curves) == 1 else "Moody chart"
    _finish(axes, across, title, vertical, _axes_of(first)[2])
    axes.legend(loc="lower left")


def difference_chart(figure: "Figure", comparison: Comparison) -> None:
    axes, (first, *others) = figure.subplots(), comparison.curves
    along, family, fixed = _axes_of(comparison.shared)
    x = _span(along)
    for index, other in enumerate(others):
        for count, level in enumerate(_levels(family, (0, 1e-6, 1e-4, 1e-3, 0.01, 0.1))):
            values = {**fixed, along.name: x, **({family.name: level} if family else {})}
            name = other.law.name + (f", {family.name} = {short(level)}" if family else "")
            percent = 100 * (other(values) / first(values) - 1)
            axes.plot(
                x, percent, _STYLES[index % 4], color=f"C{count if family else index}", label=name
            )
    _finish(axes, along, f"Difference from {first.law.name}", "relative difference, %", fixed)
    figure.legend(loc="outside right upper", fontsize=8)
