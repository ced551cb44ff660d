"""Running one routine on many points, and judging each result."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..kernel.options import SINGLE, Precision
from ..kernel.thresholds import Threshold
from ..law.model import describe_point
from ..reference.roots import Number
from ..reference.routines import Reference
from ..support.arrays import Array
from .report import CheckResult, Finding
from .sampling import Sampler

# Points in, one to a row; outputs out, one to a row.
Run = Callable[[Array], Array]

# Multiples of the law's tolerance.
OUTSIDE_RANGES = 2
DERIVED_ROUTINES = 4
_SEARCH_WIDTHS = (1e-1, 1e-2, 1e-4)


def ulp_error(result: float, true: Number, precision: Precision) -> float:
    """In units in the last place of the true value; underflow counts as no error."""
    if not math.isfinite(result):
        return math.inf
    difference = abs(true - result)
    if abs(true) < precision.smallest:
        return 0.0 if difference < precision.smallest else math.inf
    return float(difference / true.context.ldexp(1, true.context.frexp(true)[1] - precision.digits))


@dataclass(frozen=True)
class Trial:
    """One routine of one law. Every language is given the same points to start from."""

    reference: Reference
    sampler: Sampler
    routine: str
    samples: int
    thresholds: Sequence[Threshold] = ()
    ranges_only: bool = False

    @property
    def _signed_flow(self) -> bool:
        """Whether this is the loss, its gradient or its inverse."""
        return self.routine not in ("", "gradient")

    def _too_large(self, true: Sequence[Number]) -> bool:
        return any(abs(value) > self.sampler.precision.largest / 4 for value in true)

    @cached_property
    def names(self) -> tuple[str, ...]:
        law = self.reference.law
        others = (name for name in law.input_names if name != law.flow)
        return ("loss", *others) if self.routine == "inverse" else law.input_names

    @cached_property
    def points(self) -> Array:
        sampler, count = self.sampler, self.samples
        groups = [sampler.spread(count), sampler.edges(), sampler.transition(count // 4)]
        if self.ranges_only:
            points = np.concatenate(groups)
            return np.asarray(points[sampler.inside(points)])
        groups += [sampler.beyond(count // 8), sampler.odd()]
        if self.routine != "inverse":
            groups.append(sampler.beside(self.thresholds))
        points = np.concatenate(groups)
        if self.routine and sampler.precision == SINGLE:
            points = points[[not self._overflows(point) for point in points.tolist()]]
        if not self._signed_flow:
            return points
        flow = self.reference.flow
        points = np.concatenate([points, sampler.with_value(flow, [0.0] * 4)])
        points[:, flow] *= sampler.random.choice([-1, 1], len(points))
        return self._losses(points) if self.routine == "inverse" else points

    def _overflows(self, point: Sequence[float]) -> bool:
        """Such a point would stop a program that traps overflow, through no fault of its own."""
        true = self.reference.outputs(self.routine.replace("inverse", "loss"), point)
        return self._too_large(true or ())

    def _losses(self, points: Array) -> Array:
        """The inverse's arguments; at a jump, also the losses that no flow has."""
        flow, regimes = self.reference.flow, self.reference.law.regimes
        losses = [
            (self.reference.outputs("loss", point) or [point[flow]])[0] for point in points.tolist()
        ]
        rows = np.column_stack(
            [self.sampler.rounded([float(x) for x in losses]), np.delete(points, flow, 1)]
        )
        if not regimes:
            return rows
        edge = np.isin(abs(points[:, flow]), self.sampler.rounded([regimes.start, regimes.end]))
        return np.concatenate([rows, self.sampler.around(rows[edge], 0.3, 4)])

    def _inputs(self, point: Sequence[float], true: Sequence[Number]) -> list[float]:
        """The law's own inputs that a routine's arguments stand for."""
        inputs, flow = list(point), self.reference.flow
        if self.routine == "inverse":
            inputs = [*inputs[1:][:flow], float(true[0]), *inputs[1:][flow:]]
        if self._signed_flow:
            inputs[flow] = abs(inputs[flow]) or self.sampler.box[0][flow]
        return inputs

    def judge(self, point: Sequence[float], results: Sequence[float]) -> list[Finding]:
        """A finding for each output; none where the precision or the law has no single answer."""
        precision, where = self.sampler.precision, (self.names, tuple(point))
        true = self.reference.outputs(self.routine, point, results[0])
        if true is None:
            errors = [0.0 if math.isnan(result) else math.inf for result in results]
            return [
                Finding(*where, False, r, math.nan, e, 0.0)
                for r, e in zip(results, errors, strict=True)
            ]
        if self._too_large(true):
            return []
        inputs = self._inputs(point, true)
        inside, findings = bool(self.sampler.inside(np.array([inputs]))[0]), []
        if math.isnan(results[0]) and not inside and self._in_doubt(point, inputs):
            return []
        for index, (result, value) in enumerate(zip(results, true, strict=True)):
            allowed = self.reference.law.tolerance * (1 if inside else OUTSIDE_RANGES)
            if index or self._signed_flow:
                allowed *= DERIVED_ROUTINES
            error = ulp_error(result, value, precision)
            if allowed < error < math.inf:  # κ is costly, and matters only now
                allowed *= max(1, self.reference.condition(self.routine, point, index))
            findings.append(Finding(*where, inside, result, float(value), error, allowed))
        return findings

    def _in_doubt(self, point: Sequence[float], inputs: Sequence[float]) -> bool:
        """Beyond the ranges, NaN is a fair answer if no digit is certain, or the root has a twin."""
        roots, kappa = self.reference.roots, self.reference.condition(self.routine, point, 0)
        hopeless = kappa > 2.0 ** (self.sampler.precision.digits - 4)
        return hopeless or roots.is_ambiguous(tuple(map(roots.exact, inputs)))

    def measure(self, run: Run) -> list[tuple[Finding, ...]]:
        """The findings for each output: at the first points, then ever nearer the worst ones."""
        rows = self._judge_all(run, self.points)
        for width in _SEARCH_WIDTHS:
            worst: dict[tuple[float, ...], None] = {}
            for findings in zip(*rows, strict=True):
                ranked = sorted(
                    (f for f in findings if f.inside), key=lambda f: -f.error / f.allowed
                )
                worst |= dict.fromkeys(f.point for f in ranked[: max(2, 8 // len(rows[0]))])
            if worst:
                points = self.sampler.around(np.array(list(worst)), width, 1 + self.samples // 80)
                rows += self._judge_all(
                    run, points if self._signed_flow else np.clip(points, *self.sampler.box)
                )
        return list(zip(*rows, strict=True))

    def _judge_all(self, run: Run, points: Array) -> list[list[Finding]]:
        pairs = zip(points.tolist(), run(points).T.tolist(), strict=True)
        return [findings for point, results in pairs if (findings := self.judge(point, results))]

    def checks(self, run: Run, language: str, interface: str) -> Iterable[CheckResult]:
        """The law's known values. The solver's own tolerance is added to that of their digits."""
        law, precision = self.reference.law, self.sampler.precision
        if not law.checks or self.routine:
            return
        points = self.sampler.rounded([[float(x) for x in check.point] for check in law.checks])
        for check, point, result in zip(
            law.checks, points.tolist(), run(points)[0].tolist(), strict=True
        ):
            kappa = max(1, self.reference.condition("", point, 0))
            ulp = 2.0 ** (math.frexp(check.value)[1] - precision.digits)
            passed = abs(result - check.value) <= check.slack + (law.tolerance + 1) * kappa * ulp
            where = describe_point(law.input_names, check.point)
            yield CheckResult(
                language, interface, where, float(check.value), result, passed, check.source
            )
