"""Establishing that a law has one value all over its ranges, or naming a point where it has not."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from ...law import notation
from ...law.model import POSITIVE, describe_point
from ...law.program import Step, shown
from ...support.arrays import Array
from ...support.errors import LawError
from ...support.text import shortened
from ..formulas.symbolic import Box, Expr, partial, text, to_node
from ..formulas.written import as_written
from ..steps.forms import Explicit, Family, Root, Samples, Varpi
from .classified import Classified
from .intervals import Between, Failure, Meanings, Undefined, enclose, find_failure, sign_at_centre
from .survey import Ranges, Survey, across_switches, hull, spread

POINTS = 1200
QUICK_BOXES = 60  # for a proof that sampling can stand in for
_ZOOMS = (1e-1, 1e-2, 1e-3, 1e-4)
_INNER_MARGIN = 1
_ROOT_REACH = Fraction(10**30)
_NARROW = "Narrow the ranges, or check the equation."
_SIGNED = "If 0 or a negative result is meant, add root: [-inf, inf]."


@dataclass
class Establisher:
    found: Classified
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.program, self.forms = self.found.program, self.found.forms
        self.law = self.program.law
        self.box = {self.found.symbols[name]: ends for name, ends in self.program.domain.items()}

    def establish(self) -> None:
        alone = self.forms[self.law.unknown]
        if isinstance(alone, Varpi) and len(self.forms) == 1 and self.law.cases[0].root == POSITIVE:
            self._prove_family(alone.family, refuse=alone.arguments == tuple(self.box))
        if not all(family.has_root for family in self.found.families) or not self.found.families:
            self._check(self.survey, self.program.domain)
            self._describe_solves()
            self._check_transitions()
            self._prove_defined()
        for item in self.law.inputs:
            if item.default is not None and not item.low <= item.default <= item.high:
                ranges = {**self.program.domain, item.name: (item.default, item.default)}
                try:
                    self._check(self.found.survey.at(spread(ranges, POINTS // 10)), None)
                except LawError as error:
                    cause = f"the default of {item.name} is invalid: {error.cause}"
                    raise item.place.error(cause, "Change the default.") from None

    @cached_property
    def survey(self) -> Survey:
        roots = {name for name, form in self.forms.items() if isinstance(form, Root)}
        roots |= self.program.trials.keys()
        sources, ranges = self.program.sources, self.program.domain
        # Following a switch through a root would cost a scan at every step.
        switches = [
            s for s in self.program.switches if not any(sources[n] & roots for n in s.names)
        ]
        points = [spread(ranges, POINTS)]
        self.edges = np.empty((0, len(ranges)))
        if switches:
            self.edges, between = across_switches(self.found.survey, ranges, switches)
            points += [between, self.edges]
        return self.found.survey.at(np.concatenate(points))

    def _check(self, survey: Survey, ranges: Ranges | None) -> None:
        """Without ranges, a formula that is undefined at any point is refused."""
        broken = np.zeros(len(survey.points), bool)
        # An inner step has no value where its equation has no root, so the equation comes first.
        for step in sorted(self.program.steps.values(), key=self._last_root_used):
            live, value = survey.used[step.name] & ~broken, survey[step.name]
            self._check_interval(survey, step, live)
            self._check_twins(survey, step, live)
            wrong = live & (np.isnan(value) | self._outside(survey, step))
            for row in np.flatnonzero(wrong)[:50]:
                self._judge(survey, step, int(row), ranges)
            broken |= wrong
            form = self.forms[step.name]
            if ranges and step.root and isinstance(form, Explicit) and not form.formula.is_positive:
                self._zoom(survey, step, live & ~wrong, ranges)

    def _last_root_used(self, step: Step) -> tuple[int, int]:
        order, trials = list(self.program.steps), self.program.open_trials[step.name]
        roots = [order.index(self.program.trials[trial]) for trial in trials]
        return max(roots, default=order.index(step.name)), len(roots)

    def _outside(self, survey: Survey, step: Step) -> Any:
        if not step.root:
            return False
        value, low, high = (
            survey[step.name],
            survey.value(step.root.low),
            survey.value(step.root.high),
        )
        return (value < low) | (value > high) | (value <= 0) & (low >= 0)

    def _zoom(self, survey: Survey, step: Step, live: Any, ranges: Ranges) -> None:
        """Look ever closer around the lowest values, for a dip between the points."""
        if step.root != POSITIVE or any(isinstance(form, Root) for form in self.forms.values()):
            return
        low, high = np.array(list(ranges.values()), float).T
        jitter = spread(dict.fromkeys(ranges, (Fraction(1), Fraction(3))), 40) - 2
        for width in _ZOOMS:
            lowest = np.argsort(np.where(live, survey[step.name], np.inf), kind="stable")[:2]
            points = survey.points[lowest, None] * np.exp(width * jitter)
            survey = survey.at(np.clip(points.reshape(-1, len(low)), low, high))
            live = survey.used[step.name]
            for row in np.flatnonzero(live & (survey[step.name] <= 0))[:5]:
                self._judge(survey, step, int(row), ranges)

    def _check_interval(self, survey: Survey, step: Step, live: Any) -> None:
        if step.root and step.root != POSITIVE:
            low, high = survey.value(step.root.low), survey.value(step.root.high)
            for row in np.flatnonzero(live & ~(low <= high))[:1]:
                raise (step.root.place or step.place).error(
                    f"'root' is empty, [{low[row]:.6g}, {high[row]:.6g}], at {survey.where(row)}",
                    "Write the lower end first, or narrow the ranges.",
                )

    def _check_twins(self, survey: Survey, step: Step, live: Any) -> None:
        scan = survey.scans.get(step.name)
        if not scan or not step.root:
            return
        # The same root may be found from either side of a point where the residual is 0.
        apart = abs(np.diff(scan.roots)) > 1e-9 * abs(scan.roots[1:])
        twins = np.flatnonzero((np.diff(scan.points) == 0) & apart & live[scan.points[1:]])
        if not len(twins):
            return
        smaller, larger = scan.roots[twins], scan.roots[twins + 1]
        clear = smaller.max() < larger.min()
        ends = (smaller.max(), larger.min()) if clear else (smaller[0], larger[0])
        cut = _round_number_between(*ends)
        low, high = notation.text(step.root.low), notation.text(step.root.high)
        cure = f"Say which is meant: add root: [{low}, {cut}] or root: [{cut}, {high}]."
        if not clear:
            cure += " No one number parts them everywhere, so write it in the inputs."
        raise step.place.error(
            f"the equation has two roots, {smaller[0]:.6g} and {larger[0]:.6g}, at "
            + survey.where(scan.points[twins[0]]),
            cure,
        )

    def _judge(self, survey: Survey, step: Step, row: int, ranges: Ranges | None) -> None:
        """Refuse the law for this point, unless floats alone are at fault, or the point is a rare one."""
        form, where, value = self.forms[step.name], survey.where(row), survey[step.name][row]
        if any(part.op == "undefined" for part in step.node.walk()):
            cure = "Add a last case without 'when', or narrow the ranges."
            raise step.place.error(f"the cases leave a gap: none holds at {where}", cure)
        if isinstance(form, Explicit):
            given = {
                x: survey[x.name][row] for x in self._direct(form) if x.name in self.program.sources
            }
            if not np.isfinite(list(given.values())).all() or len(given) < len(self._direct(form)):
                return
            point = {x: (Fraction(v), Fraction(v)) for x, v in given.items()}
            try:
                holds = all(enclose(x, point).a > 0 for x in form.conditions)
                exact = enclose(form.formula, point) if holds else None
            except Undefined:
                if ranges and self._is_rare(survey.points[row], ranges):
                    return
                what = step.label or shortened(
                    notation.text(step.node) if step.root else shown(step.name)
                )
                raise step.place.error(f"{what} is undefined at {where}", _NARROW) from None
            if exact is not None and (not step.root or exact.a > 0 and not value > 0):
                return
        if step.label.endswith("blend"):
            raise step.place.error(
                f"{step.label} is not positive: it gives {value:.3g} at {where}",
                "Choose blend: log-cubic, which is as smooth and always positive; or a narrower transition.",
            )
        if step.label:
            raise step.place.error(
                f"{step.label} is not a positive number at {where}",
                "Check it, or narrow the ranges.",
            )
        if step.root != POSITIVE:
            raise step.place.error(
                f"the equation has no root in {step.root} at {where}",
                f"Widen 'root'. Or: {_NARROW}",
            )
        hint = form.hint if isinstance(form, Root) else ""
        raise step.place.error(
            f"the equation has no positive root at {where}", f"{hint} {_NARROW} {_SIGNED}".strip()
        )

    def _direct(self, form: Explicit) -> set[Expr]:
        return set().union(*(x.free_symbols for x in (form.formula, *form.conditions)))

    def _is_rare(self, point: Array, ranges: Ranges) -> bool:
        """Whether it is on a face, at 0, at the centre or at a switch, as a lone singularity would be."""
        special = np.vstack(
            [np.array(list(ranges.values()), float).T, spread(ranges, 1)[0], 0 * point]
        )
        return bool((point == special).any() or (self.edges == point).all(axis=1).any())

    def _check_transitions(self) -> None:
        for name, transition in self.program.transitions.items():
            start, end = self.survey[transition.start], self.survey[transition.end]
            wrong = ~(start > 0) | (~(start < end) if transition.blend else False)
            for row in np.flatnonzero(wrong & self.survey.used[name])[:1]:
                raise transition.regimes.place.error(
                    f"the transition runs from {start[row]:.6g} to {end[row]:.6g} at {self.survey.where(row)}",
                    "It must start above 0, and end after it starts.",
                )

    def _range(self, name: str, node_name: str, values: Array) -> tuple[Fraction, Fraction]:
        used = values[self.survey.used[name]]
        # A search passes through other values than those at the root.
        margin = _INNER_MARGIN if self.program.is_inner(name) else 0.1
        whole = self.program.domain.get(node_name) or hull(used if len(used) else values, margin)
        return self.found.contexts[name].narrowed(node_name, *whole)

    def _describe_solves(self) -> None:
        boxes: dict[Family, list[Box]] = {}
        for name, form in self.forms.items():
            if isinstance(form, Varpi):
                box = {}
                for x, node, argument in zip(
                    form.family.parameters, form.argument_nodes, form.arguments, strict=True
                ):
                    number = self.found.steps.folded(argument)
                    exact = (Fraction(number.p, number.q),) * 2 if number.is_Rational else None
                    box[x] = exact or self._range(name, node.name, self.survey.value(node))
                boxes.setdefault(form.family, []).append(box)
            elif isinstance(form, Root):
                self._describe_root(name, form)
        for family, parts in boxes.items():
            family.box = {
                x: (min(box[x][0] for box in parts), max(box[x][1] for box in parts))
                for x in family.parameters
            }
            family.sign = sign_at_centre(family.form.c1, family.box)
            self._prove_family(family, refuse=False)

    def _family_claims(self, family: Family) -> Iterator[tuple[Expr, bool, str]]:
        """Each expression, whether it must be positive, and what it means if not."""
        form = family.form
        for part in (form.c2, form.c3, form.c1, form.c0):
            yield part, False, f"{shortened(text(part))} is undefined"
        yield (
            form.c1 * form.c3,
            True,
            f"c1*c3 = {shortened(text(form.c1 * form.c3))} is not positive",
        )
        yield form.power**2, True, f"the power of {family.name} is zero"
        yield family.sign * form.c1, True, "c1 changes sign"
        family.sound = True
        yield family.sign * (1 - form.roughness), True, "the equation has no positive root"
        family.has_root = True

    def _prove_family(self, family: Family, refuse: bool) -> None:
        family.sound = family.has_root = False
        for expr, positive, otherwise in self._family_claims(family):
            if failure := find_failure(expr, family.box, positive, boxes=10 * QUICK_BOXES):
                if refuse and failure.certain:
                    raise self.law.place.error(f"{otherwise} at {self._where(failure)}", _NARROW)
                return

    def _where(self, failure: Failure) -> str:
        return describe_point(self.law.input_names, [failure.point[x] for x in self.box])

    def _describe_root(self, name: str, root: Root) -> None:
        survey = self.survey
        values, scan = survey[name], survey.scans[name]
        live = survey.used[name] & ~np.isnan(values)
        live = live if live.any() else ~np.isnan(values)
        rising = set(scan.rising[live[scan.points]].tolist())
        root.direction = 0 if len(rising) != 1 else 1 if rising.pop() else -1
        root.box = {x: self._range(name, x.name, survey[x.name]) for x in root.parameters}
        rows, residual = np.flatnonzero(live), survey.residual(name)
        root.samples = Samples(
            values[live],
            lambda expr: survey.value(to_node(expr))[live],
            lambda x: residual(rows, x),
        )
        root.proof = f"dense sampling finds one root at each of {live.sum()} points of the ranges"
        if root.direction and set(root.parameters) <= set(self.box):
            with contextlib.suppress(Undefined):
                self._prove_one_root(name, root)

    def _prove_one_root(self, name: str, root: Root) -> None:
        """The residual is monotonic, and has either sign at the ends of a bracket."""
        low, high, unknown = root.bounds.low, root.bounds.high, root.trial
        node = self.program.written_out(name)
        if not node or any(part.op == "if" or part.switch for part in node.walk()):
            return
        if not (low.is_Rational and low >= 0 and (high.is_Rational or high == sp.oo)):
            return
        floor = Fraction(low.p, low.q) or 1 / _ROOT_REACH
        ceiling = Fraction(high.p, high.q) if high.is_Rational else _ROOT_REACH
        below, above = hull(root.samples.roots, margin=9)
        rising = root.direction * as_written(node, self.found.symbols)
        claims = (
            (partial(rising, unknown), (floor, ceiling)),
            (-rising, (max(below, floor),) * 2),
            (rising, (min(above, ceiling),) * 2),
        )
        if not any(
            find_failure(x, {**root.box, unknown: (a, b)}, True, boxes=QUICK_BOXES)
            for x, (a, b) in claims
        ):
            ends = f"{notation.short(floor)} and {notation.short(ceiling)}"
            root.proof = f"interval arithmetic proves one root between {ends}, all over the ranges"

    @cached_property
    def meanings(self) -> Meanings:
        """For interval arithmetic: each closed form, and the values that each solve takes."""
        found, steps = {}, self.found.steps
        for symbol, form in steps.forms.items():
            if isinstance(form, Explicit):
                found[symbol] = steps.folded(form.formula)
        for name, form in self.forms.items():
            if self.program.is_inner(name) and not isinstance(form, Explicit):
                continue  # the survey has it at the root alone
            if not isinstance(form, Explicit) or self.program.steps[name].node.op == "rate":
                used = self.survey.used[name]
                values = self.survey[name][used] if used.any() else self.survey[name]
                if self.found.symbols[name] not in steps.numbers:
                    found[self.found.symbols[name]] = Between(*map(sp.Rational, hull(values)))
        return found

    def _prove_defined(self) -> None:
        result = self.found.symbols[self.law.unknown]
        outer = (form for name, form in self.forms.items() if not self.program.is_inner(name))
        solves = [form for form in outer if not isinstance(form, Explicit)]
        needs = [
            x
            for form in solves
            for x in getattr(form, "arguments", getattr(form, "parameters", ()))
        ]
        # A solve hides what it is given, so that is checked where the solve is sure to be used.
        always = [
            x
            for x in needs
            if x.is_Symbol and x.name in self.forms and not self.found.contexts[x.name].path
        ]
        failures = (
            find_failure(x, self.box, False, self.meanings, QUICK_BOXES) for x in (result, *always)
        )
        if failure := next(filter(None, failures), None):
            doubt = "is undefined at" if failure.certain else "could not be proved defined near"
            self.warnings.append(
                f"{self.law.place}: warning: the formula {doubt} {self._where(failure)}; "
                "wherever it is undefined, the result is NaN"
            )


def _round_number_between(low: float, high: float) -> str:
    middle = np.sqrt(low) * np.sqrt(high) if low > 0 else (low + high) / 2
    candidates = (0.0, *(float(f"{middle:.{digits}e}") for digits in range(17)))
    return notation.short(next(x for x in candidates if low < x < high))
