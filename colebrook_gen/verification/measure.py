"""Running one routine on many points."""

import math
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..kernel.thresholds import Threshold
from ..law.model import describe_point
from ..reference.ahead import Ahead
from ..reference.routines import Reference
from ..support.arrays import Array
from .findings import CheckResult, Finding
from .judging import Judge
from .midpoints import hardest_beside
from .sampling import Sampler
from .sweep import Sweep

# Points in, one to a row; outputs out, one to a row.
Run = Callable[[Array], Array]

_SEARCH_WIDTHS = (1e-1, 1e-2, 1e-4)
_HARD_POINTS = 24  # at least
_LEVELS_KEPT = 10  # at least, of each of the kernel's thresholds
_SWEPT_A_SAMPLE = 150
_WORTH_A_PROCESS = 400  # samples
_SLOWER = 100  # where an interpreter takes the points one by one
_SWITCH_WIDTHS = (0.4, 0.03, 1e-6)


@dataclass(frozen=True)
class Trial:
    """The test of one routine of one law. Every language is given the same points to start from."""

    reference: Reference
    sampler: Sampler
    routine: str
    samples: int
    switches: Sequence[Threshold] = ()  # the law's own
    thresholds: Sequence[Threshold] = ()  # the kernel's
    ranges_only: bool = False
    rtol: float | None = None
    nearest: bool = False  # whether nothing but the nearest double will do
    _searched: dict[tuple[tuple[float, ...], float], Array] = field(default_factory=dict)
    _ahead: list[Ahead] = field(default_factory=list)

    @property
    def _signed_flow(self) -> bool:
        """Return whether this is the loss, its gradient or its inverse."""
        return self.routine not in ("", "gradient")

    @cached_property
    def names(self) -> tuple[str, ...]:
        law = self.reference.law
        others = (name for name in law.input_names if name != law.flow)
        return ("loss", *others) if self.routine == "inverse" else law.input_names

    @cached_property
    def _ranges(self) -> list[list[float]]:
        return list(self.sampler.box.T.tolist())

    @cached_property
    def _crossings(self) -> Array:
        return self.sampler.crossings(self.switches, apart=True)

    def work_ahead(self, pool: Executor) -> None:
        """Work out the true values inside the ranges in another process.

        Where they are dear, one process starts on the first points while this one finds the others.
        """

        def start(points: Array) -> None:
            inside = list(map(tuple, points[self.sampler.inside(points)].tolist()))
            self._ahead.append(Ahead(self.reference, self.routine, inside, pool))

        is_worth_it = self.samples >= _WORTH_A_PROCESS and (os.cpu_count() or 1) > 1
        if is_worth_it and self.routine in ("", "gradient") and not self.nearest:
            first = 0
            if self.reference.model.has_nested_roots:
                start(np.concatenate(self._all_over))
                first = sum(map(len, self._all_over))
            start(self._candidates[first:])

    @cached_property
    def _all_over(self) -> list[Array]:
        return [self.sampler.spread(self.samples), self.sampler.edges()]

    @cached_property
    def _candidates(self) -> Array:
        sampler, count = self.sampler, self.samples
        groups = [*self._all_over, sampler.neighbours(self._crossings)]
        each = 1 + count // (8 * len(self._crossings) + 1)
        groups += [sampler.around(self._crossings, width, each) for width in _SWITCH_WIDTHS]
        if self.ranges_only:
            points = np.concatenate(groups)
            points = points[sampler.inside(points)]
            if self.reference.law.holds_in_part:
                points = points[[bool(self.reference.outputs("", x)) for x in points.tolist()]]
            return np.asarray(points)
        groups += [sampler.beyond(count // 8), sampler.odd()]
        if self.nearest:
            starts = np.concatenate([*groups[:1], *groups[3:-1]])
            starts = sampler.random.choice(starts, _HARD_POINTS + count // 40).tolist()
            groups.append(np.array([hardest_beside(self.reference, x)[0] for x in starts]))
        if self.routine != "inverse":
            thresholds = [self._thinned(threshold) for threshold in self.thresholds]
            crossings = sampler.crossings(thresholds, apart=False)
            groups.append(sampler.neighbours(crossings)[len(crossings) :])
        return np.concatenate(groups)

    def _thinned(self, threshold: Threshold) -> Threshold:
        """Cut a threshold down to no more levels than there are samples. The default number takes them all."""
        stride = math.ceil(len(threshold.levels) / max(self.samples, _LEVELS_KEPT))
        return replace(threshold, levels=threshold.levels[::stride])

    @cached_property
    def points(self) -> Array:
        sampler, points = self.sampler, self._candidates
        if self.ranges_only:
            return points
        pairs = zip(sampler.inside(points), points.tolist(), strict=True)
        points = points[[inside or not self._overflows(point) for inside, point in pairs]]
        if not self._signed_flow:
            return points
        flow = self.reference.flow
        points = np.concatenate([points, sampler.with_value(flow, [0.0] * 4)])
        points[:, flow] *= sampler.random.choice([-1, 1], len(points))
        return self._losses(points) if self.routine == "inverse" else points

    def _overflows(self, point: Sequence[float]) -> bool:
        """Return whether a true output is near the largest float.

        Outside the ranges, that would stop a program that traps it through no fault of its own.
        """
        true = self.reference.outputs(self.routine.replace("inverse", "loss"), point)
        return any(abs(float(value)) > self.sampler.precision.largest / 4 for value in true or ())

    def _losses(self, points: Array) -> Array:
        """Return the inverse's arguments; at a jump, also the losses that no flow has."""
        flow = self.reference.flow
        losses = [
            (self.reference.outputs("loss", point) or [point[flow]])[0] for point in points.tolist()
        ]
        rows = np.column_stack(
            [self.sampler.rounded([float(x) for x in losses]), np.delete(points, flow, 1)]
        )
        edge = np.isin(abs(points[:, flow]), self._crossings[:, flow])
        return np.concatenate([rows, self.sampler.around(rows[edge][:24], 0.3, 2)])

    def judge(
        self, point: Sequence[float], results: Sequence[float], at_random: bool = False
    ) -> list[Finding]:
        """Return a finding for each output."""
        inputs, flow = list(point), self.reference.flow
        if self.routine == "inverse":
            [true] = self.reference.outputs("inverse", point, results[0]) or [math.nan]
            inputs = [*inputs[1:][:flow], float(true), *inputs[1:][flow:]]
        if self._signed_flow:
            # With a laminar regime, rest is inside whatever the range.
            at_rest = not inputs[flow] and self.reference.law.regimes
            inputs[flow] = self.sampler.box[0][flow] if at_rest else abs(inputs[flow])
        inside = all(low <= x <= high for x, (low, high) in zip(inputs, self._ranges, strict=True))
        where = self.routine, self.names, tuple(point), inside
        judge = Judge(
            self.reference, self.sampler.precision, *where, self.rtol, self.nearest, at_random
        )
        for ahead in self._ahead:
            values = ahead.outputs(tuple(point))
            if values is not None and (found := judge.if_plainly_right(results, values)):
                return found
        return judge.findings(results)

    @cached_property
    def _sweep(self) -> Sweep:
        return Sweep(self.sampler, _SWEPT_A_SAMPLE * self.samples)

    def points_to_sweep(self, is_slow: bool) -> int:
        """Return how many points to sweep; none for the inverse, whose arguments have no ranges of their own."""
        if self.routine == "inverse":
            return 0
        return self._sweep.count // _SLOWER if is_slow else self._sweep.count

    def measure(self, run: Run, swept: int = 0, digits: int = 0) -> list[tuple[Finding, ...]]:
        """Return the findings for each output: at the first points, then ever nearer the worst ones.

        If `digits` is not 0, each point is rounded to so many.
        """

        def judged(points: Array, random_points: int = 0) -> list[list[Finding]]:
            if digits:
                points = np.vectorize(lambda x: float(f"{x:.{digits}g}"))(points)
            pairs = enumerate(zip(points.tolist(), run(points).T.tolist(), strict=True))
            return [self.judge(point, results, k < random_points) for k, (point, results) in pairs]

        points = self.points
        if swept:
            points = np.concatenate([points, self._sweep.suspects(run, swept)])
        rows = judged(points, random_points=self.samples)
        for width in _SEARCH_WIDTHS:
            worst: dict[tuple[float, ...], None] = {}
            for findings in zip(*rows, strict=True):
                ranked = sorted(
                    (f for f in findings if f.measured), key=lambda f: -f.error / f.allowed
                )
                worst |= dict.fromkeys(f.point for f in ranked[: max(2, 8 // len(rows[0]))])
            if worst:
                points = np.concatenate([self._around(centre, width) for centre in worst])
                rows += judged(points if self._signed_flow else np.clip(points, *self.sampler.box))
        return list(zip(*rows, strict=True))

    def _around(self, centre: tuple[float, ...], width: float) -> Array:
        """Return points around a centre.

        They are the same for every language, so that these share the reference's work.
        """
        if (centre, width) not in self._searched:
            self._searched[centre, width] = self.sampler.around(
                np.array([centre]), width, 1 + self.samples // 80
            )
        return self._searched[centre, width]

    def checks(self, run: Run, language: str, interface: str) -> Iterable[CheckResult]:
        """Compare the results with the law's known values.

        The solver's own tolerance is added to that of their digits.
        """
        law, precision = self.reference.law, self.sampler.precision
        if not law.checks or self.routine:
            return
        points = self.sampler.rounded([[float(x) for x in check.point] for check in law.checks])
        for check, point, result in zip(
            law.checks, points.tolist(), run(points)[0].tolist(), strict=True
        ):
            kappa = max(1, self.reference.condition("", point, 0))
            ulp = 2.0 ** (math.frexp(check.value)[1] - precision.digits)
            own = self.rtol * abs(check.value) if self.rtol else law.tolerance * kappa * ulp
            passed = abs(result - check.value) <= check.slack + own + kappa * ulp
            where = describe_point(law.input_names, check.point)
            yield CheckResult(
                language, interface, where, float(check.value), result, passed, check.source
            )
