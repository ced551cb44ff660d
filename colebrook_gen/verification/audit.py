"""Measuring somebody's own function against a law, and naming the fault if it is a familiar one."""

import importlib
import importlib.util
import inspect
import math
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from ..derivation.mapping import Mapping
from ..kernel.options import Options
from ..kernel.thresholds import switches
from ..law.catalogue import built_in_laws
from ..law.model import Law
from ..law.syntax import Node, apply
from ..reference.routines import Reference
from ..support.arrays import Array
from ..support.errors import LawError, nearest
from ..support.text import printable, shortened
from .measure import Trial
from .report import Finding, Measurement, Report
from .sampling import Sampler

_FACTORS = {
    Fraction(4): "4 times too large: it gives the Darcy factor where the law has Fanning's",
    Fraction(
        1, 4
    ): "too small by a factor of 4: it gives the Fanning factor where the law has Darcy's",
}


def import_function(text: str) -> Callable[..., Any]:
    """From `module:name` or `file.py:name`. This runs the module, as any import does."""
    source, _, name = text.rpartition(":")
    if not source or not name:
        raise LawError(f"'{text}' does not name a function", "Write module:name or file.py:name.")
    is_file = source.endswith(".py")
    sys.path.insert(0, str(Path(source).resolve().parent if is_file else Path.cwd()))
    try:
        if (
            is_file
            and (spec := importlib.util.spec_from_file_location("_audited", source))
            and spec.loader
        ):
            found: Any = sys.modules.setdefault(spec.name, importlib.util.module_from_spec(spec))
            spec.loader.exec_module(found)
        else:
            found = importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise LawError(
            f"cannot import {source}: {_words(error)}", "Check that Python can."
        ) from None
    for part in name.split("."):
        if not hasattr(found, part):
            raise LawError(
                f"{source} has no '{name}'", nearest(part, dir(found), "Check the name.")
            )
        found = getattr(found, part)
    if not callable(found):
        raise LawError(f"{text} cannot be called", "Name a function.")
    return found  # type: ignore[no-any-return]


def _words(error: BaseException) -> str:
    return shortened(printable(f"{type(error).__name__}: {error}"), 200)


def audit(
    mapping: Mapping,
    function: Callable[..., Any],
    options: Options,
    samples: int,
    seed: int,
    progress: Callable[[str], None],
) -> Report:
    """Calls it with floats, in the order of the law's inputs, inside the declared ranges."""
    law = mapping.law
    label = printable(getattr(function, "__name__", "function"))
    _check_signature(function, label, law)
    raised: dict[tuple[float, ...], str] = {}

    def call(point: list[float]) -> float:
        try:
            with warnings.catch_warnings(action="ignore"):
                return float(np.asarray(function(*point)).item())
        except (Exception, SystemExit) as error:
            raised[tuple(point)] = _words(error)
            return math.nan

    def run(points: Array) -> Array:
        return np.array([[call(point) for point in points.tolist()]])

    progress(f"measuring {label}")
    sampler = Sampler(law, options.precision, np.random.default_rng(seed))
    trial = Trial(Reference(law), sampler, "", samples, switches(mapping), ranges_only=True)
    findings = tuple(
        replace(f, note=raised.get(f.point, f.note), cure="") for f in trial.measure(run)[0]
    )
    measurement = Measurement(label, "scalar", "", law.unknown, findings)
    checks = tuple(trial.checks(run, label, "scalar"))
    diagnosis = _diagnose(law, findings[:samples]) if measurement.failures else ""
    return Report(law, options, samples, seed, (measurement,), checks, diagnosis=diagnosis)


def _check_signature(function: Callable[..., Any], label: str, law: Law) -> None:
    try:
        inspect.signature(function).bind(*law.input_names)
    except ValueError:
        return  # a built-in that does not tell
    except TypeError as error:
        raise LawError(
            f"{label} cannot be called as {label}({', '.join(law.input_names)}): {error}",
            "Wrap it in a function that takes the law's inputs in that order.",
        ) from None


def _diagnose(law: Law, findings: Sequence[Finding]) -> str:
    usable = [f for f in findings if 0 < f.result < math.inf and f.expected > 0][:40]
    if not usable:
        return ""

    def misfit(candidate: Law, factor: Fraction) -> float:
        reference = Reference(candidate)
        found = [(f.result, reference.outputs("", f.point, f.result / factor)) for f in usable]
        return float(
            np.quantile(
                [abs(r / float(factor * true[0]) - 1) if true else 1 for r, true in found], 0.9
            )
        )

    own = misfit(law, Fraction(1))
    # A suspect has to explain the error far better than the law does.
    for factor, fault in _FACTORS.items():
        if own > 0.5 and misfit(law, factor) < 1e-6:
            return f"The function is {fault}."
    for suspect, words in _suspects(law):
        for factor in (Fraction(1), *_FACTORS):
            if misfit(suspect, factor) < min(1e-6, own / 1000):
                scaled = (
                    f", times {factor} (Darcy and Fanning differ by a factor of 4)"
                    if factor != 1
                    else ""
                )
                return f"The function fits {words}{scaled}."
    for factor, fault in _FACTORS.items():
        if own > 0.5 and misfit(law, factor) < 0.1:
            return f"The function is about {fault}."
    if own < 1e-11:
        return "The function solves this law, but loses digits to rounding or to a loose tolerance."
    return f"The function fits no built-in law; 9 points in 10 are within a relative {own:.1e}."


def _suspects(law: Law) -> Iterator[tuple[Law, str]]:
    # Laws with regimes last: where the flow is turbulent they are their plain twins.
    for other in sorted(
        built_in_laws(),
        key=lambda other: (
            bool(other.regimes or other.cases[1:]),
            other.convention != law.convention,
        ),
    ):
        if len(other.inputs) == len(law.inputs) and other.digest != law.digest:
            yield other, f"the law {other.name}, {other.equation}"

    def natural(node: Node) -> Node:
        args = tuple(map(natural, node.args))
        return apply("ln", args[0]) if node.op == "log" else replace(node, args=args)

    cases = tuple(replace(case, equation=natural(case.equation)) for case in law.cases)
    yield replace(law, cases=cases), "this law with ln in the place of log10"
