"""Naming what is wrong with a function, from the shape of its error.

A wrong name is worse than none, so each test looks for what only its own fault would show.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ..derivation.mapping import Mapping
from ..derivation.steps.forms import Varpi
from ..kernel.options import SINGLE, Precision
from ..law.model import Law
from ..reference.routines import Reference
from ..support.arrays import Array
from .report import Finding
from .suspects import nudged, suspects

Fault = tuple[str, Any]  # in words, and which points it leaves unspoilt
Run = Callable[[Array], Array]  # points, one to a row, to results; NaN for any failure

_FACTORS = {
    4.0: "4 times too large: it gives the Darcy factor where the law has Fanning's",
    0.25: "too small by a factor of 4: it gives the Fanning factor where the law has Darcy's",
}
_FITTED_POINTS = 40
_SAME_FORMULA = 2e-5  # as handbooks round its constants differently
_SINGLE_UNIT = 2.0**-24
_SMOOTH = 0.03  # the least 1/(x1 + z) of a smooth pipe


def diagnose(mapping: Mapping, precision: Precision, findings: Sequence[Finding], run: Run) -> str:
    """Each fault is named, and the points that it spoils are left out of the search for the next."""
    valid = [f for f in findings if f.expected and math.isfinite(f.expected) and not f.excuse]
    if not valid:
        return ""
    columns = (
        np.array([getattr(f, key) for f in valid]) for key in ("point", "result", "expected")
    )
    evidence, found = _Evidence(mapping, precision, run, *columns), []
    with np.errstate(all="ignore"):
        if swapped := evidence.swapped_arguments():
            return swapped
        for test in (_Evidence.laminar_switch, _Evidence.failure_at_zero):
            if fault := test(evidence):
                found.append(fault[0])
                evidence = evidence.at(fault[1])
        evidence = evidence.at(np.isfinite(evidence.errors))
        if (
            len(evidence.points) >= 10
            and evidence.errors.max() > 4 * mapping.law.tolerance * evidence.unit
        ):
            found.append(
                evidence.explanation(alone=not found and len(evidence.points) == len(valid))
            )
    return " ".join(filter(None, found))


@dataclass(frozen=True)
class _Evidence:
    mapping: Mapping
    precision: Precision
    run: Run
    points: Array
    results: Array
    expected: Array

    def at(self, chosen: Any) -> "_Evidence":
        parts = {key: getattr(self, key)[chosen] for key in ("points", "results", "expected")}
        return replace(self, **parts)

    @property
    def law(self) -> Law:
        return self.mapping.law

    @property
    def unit(self) -> float:
        return 2.0**-self.precision.digits

    @property
    def noise(self) -> float:
        """What rounding alone can do to a solver that is otherwise right."""
        return (30 if self.precision == SINGLE else 1000) * self.unit

    @cached_property
    def errors(self) -> Array:
        return _gap(self.results, self.expected)

    @cached_property
    def sample(self) -> "_Evidence":
        """A few of the worst points, then a fair share of all."""
        worst = np.argsort(-self.errors[: 10 * _FITTED_POINTS], kind="stable")[
            : _FITTED_POINTS // 4
        ]
        return self.at(
            np.array(list(dict.fromkeys([*worst, *range(len(self.points))]))[:_FITTED_POINTS])
        )

    def values(self, law: Law, points: Array | None = None) -> Array:
        reference, chosen = Reference(law), self.points if points is None else points
        hints = self.expected if points is None else np.full(len(points), self.expected[0])
        found = (reference.outputs("", *pair) for pair in zip(chosen.tolist(), hints, strict=True))
        return np.array([float(true[0]) if true else math.nan for true in found])

    def swapped_arguments(self) -> str:
        few, names = self.at(np.arange(min(12, len(self.points)))), self.law.input_names
        own = np.median(few.errors)
        swaps = itertools.combinations(range(len(names)), 2)
        for first, second in swaps if own > 1e-3 else ():
            order = list(range(len(names)))
            order[first], order[second] = second, first
            results = self.run(few.points[:, order])
            for factor in (1, *_FACTORS):
                if np.median(_gap(results, factor * few.expected)) < min(0.1, own / 30) and not any(
                    np.median(_gap(few.results, scale * few.expected)) < 0.1 for scale in _FACTORS
                ):
                    return (
                        f"Its arguments are swapped: it takes ({', '.join(names[k] for k in order)}), "
                        f"where the law has ({', '.join(names)}). Audit it through a wrapper."
                    )
        return ""

    def laminar_switch(self) -> Fault | None:
        if not self.law.flow:
            return None
        flow, column = self.law.flow, self.law.input_names.index(self.law.flow)
        flows = self.points[:, column]
        own, lawful = (
            self._laminar_end(way, column)
            for way in (self.run, lambda points: self.values(self.law, points))
        )
        if not own or lawful and abs(own[0] / lawful[0] - 1) < 1e-3:
            return None
        beyond = flows > max(2 * own[0], 2 * lawful[0] if lawful else 0)
        if not beyond.any() or np.median(self.errors[beyond]) > 4:
            return None
        theirs = (
            f"the law leaves it at {lawful[0]:.4g}" if lawful else "the law has no laminar regime"
        )
        return (
            f"It switches from the laminar {own[1]}/{flow} at {flow} = {own[0]:.4g}; {theirs}.",
            beyond,
        )

    def _laminar_end(self, function: Run, column: int) -> tuple[float, int] | None:
        """Where it leaves 64/Re or 16/Re, if it does so at one point and not by degrees."""
        flows = self.points[:, column]
        base = self.points[np.argsort(np.abs(self.points).min(axis=1) == 0, kind="stable")[0]]

        def scaled(flows: Array) -> Array:
            points = np.tile(base, (len(flows), 1))
            points[:, column] = flows = flows.astype(np.float32)
            return np.asarray(function(points) * flows)

        low, high = flows[flows > 0].min(initial=math.inf), flows.max()
        low = max(low, min(1.0, high / 1e3))
        constant = next(
            (c for c in (64, 16) if low < high and _gap(scaled(np.array([low])), c) < 1e-6), 0
        )
        for _ in range(5 if constant else 0):
            grid = np.geomspace(low, high, 24)
            leaves = np.flatnonzero(_gap(scaled(grid), constant) > 4e-7)
            if not len(leaves) or not leaves[0]:
                return None
            low, high = grid[leaves[0] - 1], grid[leaves[0]]
        sudden = constant and _gap(scaled(np.array([1.02 * high])), constant) > 1e-5
        # A blend that matches the slope shows only a little after its start.
        return (
            (float(f"{low:.3g}") if _gap(float(f"{low:.3g}"), low) < 1e-3 else low, constant)
            if sudden
            else None
        )

    def failure_at_zero(self) -> Fault | None:
        for column, name in enumerate(self.law.input_names):
            zero = self.points[:, column] == 0
            if zero.sum() >= 3 and (~zero).sum() >= 10:
                elsewhere = max(self.errors[~zero].max(), self.noise)
                if elsewhere < math.inf and np.mean(self.errors[zero] > 100 * elsewhere) > 0.8:
                    return f"It breaks down only at {name} = 0.", ~zero
        return None

    def explanation(self, alone: bool) -> str:
        tests = (
            self._other_law,
            self._other_constants,
            self._single_arithmetic,
            self._stopped_early,
        )
        if self.errors.max() > self.noise and (
            fault := next(filter(None, (test() for test in tests)), "")
        ):
            return fault
        if not alone:
            return ""
        if self.errors.max() < max(1e-11, self.noise):
            return "It solves this law, but loses digits to rounding or to a loose tolerance."
        return "Its error has no shape that is known here."

    def _other_law(self) -> str:
        few = self.sample
        own = np.quantile(few.errors, 0.9)
        # A suspect has to explain the error far better than the law does.
        least = self.noise if own > 10 * self.noise else 0
        enough = min(_SAME_FORMULA, max(own / 300, least))
        for factor, fault in _FACTORS.items():
            if np.quantile(_gap(few.results, factor * few.expected), 0.9) < _SAME_FORMULA:
                return f"The function is {fault}."
        fits = []
        for rank, (suspect, words) in enumerate(suspects(self.law)):
            first = few.at(np.arange(len(few.points))[::8])
            ratio = np.nanmedian(first.results / first.values(suspect))
            for factor in (x for x in (1, *_FACTORS) if abs(ratio / x - 1) < 10 * enough):
                misfit = np.quantile(
                    _gap(few.results, factor * few.values(suspect)), 0.9, method="lower"
                )
                scaled = ""
                if factor != 1:
                    scaled = f", times {factor:g} (Darcy and Fanning differ by a factor of 4)"
                fits.append((max(misfit, self.noise), rank, f"The function fits {words}{scaled}."))
        if fits and min(fits)[0] <= enough:
            return min(fits)[2]
        for factor, fault in _FACTORS.items():
            if np.quantile(_gap(few.results, factor * few.expected), 0.9) < 0.1:
                return f"The function is about {fault}."
        return ""

    def _other_constants(self) -> str:
        """Whether moving the law's own numbers a little accounts for all of the error."""
        few, nudge = self.sample, Fraction(1, 10**7)
        effects = [
            (few.values(law) / few.expected - 1) / float(nudge) for law in nudged(self.law, nudge)
        ]
        errors = few.results / few.expected - 1
        matrix = np.nan_to_num(np.array([np.ones(len(errors)), *effects]).T)
        if (
            len(errors) < 2 * matrix.shape[1]
            or np.abs(errors).max() > 1e-6
            or self.precision == SINGLE
        ):
            return ""
        moves = np.linalg.lstsq(matrix, errors, rcond=1e-6)[0]
        fits = np.abs(matrix @ moves - errors).max() < 1e-3 * np.abs(errors).max()
        if fits and 1e-10 < np.abs(moves).max() < 8 * _SINGLE_UNIT:
            return (
                "Its constants have only about 7 digits, as in single precision: "
                "in Fortran 2.51 is single, and 2.51d0 is double."
            )
        return ""

    def _nearby(self, shift: float) -> tuple[Array, Array]:
        """The results and the true values at the first points, moved a little toward the middle."""
        points = self.points[: 3 * _FITTED_POINTS]
        moved = points * np.where(points > np.median(points, axis=0), 1 - shift, 1 + shift)
        return self.run(moved), self.values(self.law, moved)

    def _is_noise(self, shift: float) -> bool:
        """Whether so small a move gives an unrelated error."""
        before, after = (np.subtract(*self._nearby(x)) for x in (0, shift))
        return bool(np.nanmedian(np.abs(after - before) / np.abs(before)) > 0.3)

    @cached_property
    def _is_bisection(self) -> bool:
        """Its error is spread evenly over its last bracket, which is the same everywhere."""
        if self.precision == SINGLE and self.errors.max() < 1e-4 or not self._is_noise(0.05):
            return False
        results, true = np.concatenate([self._nearby(k / 100) for k in range(1, 7)], axis=1)
        for power in (1, 0.5, -0.5, -1):
            errors = np.sort(np.abs(results**power - true**power))
            if np.abs(errors / errors[-1] - np.linspace(0, 1, len(errors))).max() < 0.08:
                return True
        return False

    def _single_arithmetic(self) -> str:
        if (
            self.precision == SINGLE
            or not 0.03 < np.quantile(self.errors, 0.95) / _SINGLE_UNIT < 30
        ):
            return ""
        results = self.results[self.errors > 0]
        for value in (
            results,
            1 / results,
            np.sqrt(results),
            1 / np.sqrt(results),
            np.sqrt(8 / results),
        ):
            narrow = value.astype(np.float32)
            # All 24 bits in use, which a bisection that stopped there would not show.
            odd = np.mean(narrow.view(np.int32) & 1)
            if np.mean(_gap(value, narrow.astype(float)) < 1e-15) > 0.9 and 0.3 < odd < 0.7:
                return "Part of its arithmetic is in single precision, which holds only 7 digits."
        few = self.sample
        rounded = few.points.astype(np.float32).astype(float)
        apart = np.any(rounded != few.points, axis=1)
        moved = self.run(rounded * (1 + 4 * _SINGLE_UNIT)) != few.results
        if apart.sum() >= 10 and np.all(self.run(rounded) == few.results) and moved.mean() > 0.8:
            return "It rounds its arguments to single precision, which holds only 7 digits."
        if self._is_noise(1e-5) and not self._is_bisection:
            return "Its error is the noise that arithmetic in single precision leaves."
        return ""

    def _stopped_early(self) -> str:
        if self._is_bisection or self._error_jumps() or self._error_follows_contraction():
            return "It looks like an iteration that is stopped early, or a formula that spells out its first steps."
        return ""

    def _error_jumps(self) -> bool:
        """Where a tolerance saves one step, a smooth error leaps by a large factor."""
        worst, item = self.sample.points[0], self.law.inputs[0]
        if self.errors.max() > 0.01 or item.low < 0:
            return False

        def errors(values: Array) -> Array:
            points = np.tile(worst, (len(values), 1))
            points[:, 0] = values.astype(np.float32)
            return np.asarray(self.run(points) / self.values(self.law, points) - 1)

        def sizes(values: Array) -> Array:
            return np.asarray(np.log(np.abs(errors(values)) + self.noise))

        grid = np.geomspace(self.points[:, 0][self.points[:, 0] > 0].min(), float(item.high), 120)
        for place in np.argsort(-np.abs(np.diff(sizes(grid))))[:4]:
            low, high = grid[place], grid[place + 1]
            for _ in range(5):
                finer = np.linspace(low, high, 9)
                step = np.abs(np.diff(sizes(finer))).argmax()
                low, high = finer[step], finer[step + 1]
            # Smooth on either side, which rounding noise and a bisection's staircase are not.
            sides = [
                errors(end * (1 + way * np.array([0, 1e-4, 3e-4])))
                for end, way in ((low, -1), (high, 1))
            ]
            small, large = sorted(np.abs(side).max() for side in sides)
            smooth = all(np.ptp(side) < 0.02 * large for side in sides)
            if smooth and large > max(3 * small, 10 * self.noise):
                return True
        return False

    def _error_follows_contraction(self) -> bool:
        """Each step on z = x2 - ln(x1 + z) multiplies the error by 1/(x1 + z), or by less."""
        solve = self.mapping.last
        if not isinstance(solve, Varpi):
            return False
        form, survey = solve.family.form, self.mapping.at(self.points)
        x1, x2, c1, power = (
            survey.of_family(solve, x) for x in (form.x1, form.x2, form.c1, form.power)
        )
        z, errors = self.results**power / c1, self.errors
        clear = errors > 10 * self.noise
        if clear.sum() < 10:
            return False
        contraction = np.log(1 / (x1 + z))
        rough, smooth = contraction < math.log(_SMOOTH / 30), contraction > math.log(_SMOOTH)
        # An explicit formula's error falls with the first power at best.
        envelope = 3 * errors.max() * np.exp(1.7 * (contraction - math.log(_SMOOTH)))
        falls = rough.sum() >= 10 and not np.any(clear & rough & (errors > envelope))
        by_degrees = len(np.unique(np.floor(np.log10(errors[clear])))) >= 4
        if falls and by_degrees and smooth.any() and clear[smooth].mean() > 0.4:
            return True
        # Or the steps, taken backwards, lead from every point to one and the same start.
        chosen = np.argsort(-contraction)[: max(10, len(z) // 4)]
        x1, x2, z = x1[chosen], x2[chosen], z[chosen]
        for _ in range(12):
            z = np.exp(x2 - z) - x1
            if np.ptp(x2) > 1 and np.ptp(z) < 1e-3 * abs(np.mean(z)):
                return True
        return False


def _gap(results: Array | float, expected: Array | float) -> Array:
    return np.asarray(
        np.nan_to_num(np.abs(np.divide(results, expected) - 1), nan=math.inf, posinf=math.inf)
    )
