"""Rewriting a program so that a flow may reverse and come to rest.

Near 0 a formula such as 64/Re*V*abs(V) is a power of the flow, though at 0 it is 0/0. So it is worked
out at a tiny flow, and scaled down from there. A root of either sign is found as a sign and a size, as
the solvers work in the logarithm of a root. The reference takes the law as it is written.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from ..law.draft import Draft, without_sign
from ..law.model import ANY_SIGN, Interval
from ..law.naming import describe
from ..law.parser import formula
from ..law.program import Program, Step, shown
from ..law.syntax import INFINITY, UNDEFINED, ZERO, Node, apply, named, number
from ..support.arrays import Array
from .ranges.classified import Classified
from .ranges.scanning import COARSE, first_roots
from .ranges.survey import Survey, spread
from .steps.forms import Root

SIZE = "_size"  # ends the name of the step that finds a signed root's size
_EVEN, _ODD = 1, -1
_POINTS = 40
_LEAST_DECADE = -36  # so that a tiny number fits single precision too
_LEAST_DRIVE = -100  # its decade, in double precision


@dataclass(frozen=True)
class _NearRest:
    """How a formula goes to 0 with its variable: as this `power` of it, below the size `tiny`."""

    tiny: Fraction
    power: Fraction
    in_single: Fraction  # a larger size, that does as well in single precision


@np.errstate(all="ignore")
def _near_rest(values: Callable[[float], Array], scale: float) -> _NearRest | None:
    """Find how a formula behaves near 0 from its `values` at many points, which are NaN if it overflows."""
    found, rough, first = None, Fraction(0), int(np.log10(scale)) - 9
    for decade in range(first, min(first, _LEAST_DECADE) - 1, -3):
        here, nearer = values(10.0**decade), values(10.0**decade / 16)
        if (np.isfinite(here) & ~np.isfinite(nearer)).any() or not np.isfinite(here).any():
            break
        if ((nearer == 0) != (here == 0)).any() or not np.nan_to_num(here).any():
            return None  # it cancels, and floats show nothing
        powers = np.log2(here / nearer)[np.isfinite(here) & (here != 0)] / 4
        power = Fraction(f"{powers.min():.6f}") if np.isfinite(powers).all() else Fraction(-1)
        miss = abs(powers - float(power))
        if power >= 0 and np.median(miss) < 1e-6:
            worst = miss[miss < 1e-3].max() if (miss < 1e-3).mean() > 0.99 else 1
            rough = rough or Fraction(10) ** decade * bool(worst < 3e-8)
            # A thousand times lower still, for points that the samples have missed.
            tiny = Fraction(10) ** max(decade - 3, _LEAST_DECADE)
            found = _NearRest(tiny, power, rough or tiny)
            if worst < 1e-15:
                break
    return found


def _tiny(draft: Draft, name: str, tiny: Fraction, in_single: Fraction) -> Node:
    """Return a tiny number; as a step, if single precision needs another in its place."""
    if tiny == in_single:
        return number(tiny)
    own = draft.primed(f"{name}'")
    return draft.add(Step(own, number(tiny), draft.law.place, in_single=in_single))


def _parts(node: Node) -> list[Node]:
    """Return the factors and the divisors of a product."""
    is_product = node.op in ("*", "/", "neg")
    return [x for arg in node.args for x in _parts(arg)] if is_product else [node]


def _zeros(node: Node, program: Program) -> set[Node]:
    """Return the inputs and the sums that make a tree 0 when they are 0."""
    step = program.steps.get(node.name)
    if step and not step.implicit:
        return {node} if step.node.op in "+-" else _zeros(step.node, program)
    if node.op in ("name", "+", "-"):
        return {node}
    if node.op == "*":
        return _zeros(node.args[0], program) | _zeros(node.args[1], program)
    is_power = node.op == "^" and node.args[1].op != "neg"
    keeps_zero = is_power or node.op in ("/", "neg", "abs", "sqrt", "sin", "tan", "sinh", "tanh")
    return _zeros(node.args[0], program) if keeps_zero else set()


def _poles(program: Program) -> Iterator[Node]:
    """Yield each input or sum that the program divides by, directly or as a factor."""
    for part in (part for step in program.steps.values() for part in step.node.walk()):
        if part.op == "/" or part.op == "^" and part.args[1].op == "neg":
            yield from sorted(_zeros(part.args[part.op == "/"], program), key=repr)


def without_poles(program: Program) -> Program:
    """Return the program with a value for each product that is 0/0 somewhere, but has a limit there."""
    positive = {named(x.name) for x in program.law.inputs if not x.reaches_zero}
    for zero in dict.fromkeys(_poles(program)):
        is_known = zero.names <= program.sources.keys()
        if zero not in positive and is_known and not any(map(program.is_inner, zero.names)):
            program = _without_pole(program, zero) or program
    return program


def _without_pole(program: Program, zero: Node) -> Program | None:
    points = spread(program.domain, _POINTS)
    sizes = Survey(program, {}, points, quick=True).value(zero)
    is_input = zero.name in program.law.input_names
    if not (is_input or (sizes <= 0).any() and (sizes >= 0).any()):
        return None
    if zero.op != "name":
        draft = Draft.resuming(program)
        name = draft.fresh(describe(zero))
        for step in program.steps.values():
            draft.add(replace(step, node=step.node.replaced(zero, named(name))))
        zero = draft.add(Step(name, zero, program.law.place))
        program = draft.finished(program)
    signs = (1, -1) if (sizes < 0).any() else (1,)
    changed = None
    for name in list(program.steps):
        if name in program.steps and zero.name in program.sources[name]:
            pole = _Pole(program, zero, points, signs, float(np.nanmax(abs(sizes))))
            if mended := pole.mended(program.steps[name]):
                changed = program = mended
    return changed


@dataclass(frozen=True)
class _Pole:
    """A name, such as the flow, that makes the program divide by 0 when it is 0."""

    program: Program
    zero: Node
    points: Array
    signs: tuple[int, ...]  # that it takes
    scale: float

    def _at(self, value: float) -> Survey:
        values = {self.zero.name: np.full(len(self.points), value)}
        return Survey(self.program, {}, self.points, values, quick=True)

    def _products(self, node: Node) -> Iterator[Node]:
        """Yield the outermost products that have a factor that vanishes with the name."""
        parts, program = _parts(node), self.program
        vanishes = any(self.zero in _zeros(x, program) for x in parts)
        if parts[1:] and vanishes and not any(map(program.is_inner, node.names)):
            yield node
        else:
            yield from (x for arg in node.args for x in self._products(arg))

    def mended(self, step: Step) -> Program | None:
        """Return the program in which this step's products that are 0/0 take their limits; None if nothing changes."""
        draft, node, at_rest = Draft.resuming(self.program), step.node, self._at(0.0)
        for product in dict.fromkeys(self._products(step.node)):
            is_undefined = np.isnan(at_rest.value(product)) & at_rest.used[step.name]
            if not self.program.is_inner(step.name) and not step.implicit:
                is_undefined &= np.isnan(at_rest[step.name])
            if is_undefined.any() and (near := self._near_rest(product, is_undefined)):
                node = node.replaced(product, self._scaled(draft, product, near, step))
        if node == step.node:
            return None
        draft.add(replace(step, node=node))
        return draft.finished(self.program)

    def _near_rest(self, product: Node, rows: Any) -> _NearRest | None:
        def values(size: float) -> Array:
            surveys = [self._at(sign * size) for sign in self.signs]
            found = np.array([x.value(product)[rows] for x in surveys])
            return np.where(any(x.overflows(product) for x in surveys), np.nan, found)

        near = _near_rest(values, self.scale)
        if near and not near.power:  # then the two sides must meet
            sides = values(float(near.tiny))
            return near if np.allclose(sides[0], sides[-1], 1e-14, 0, equal_nan=True) else None
        return near

    def _scaled(self, draft: Draft, product: Node, near: _NearRest, step: Step) -> Node:
        name = shown(self.zero.name)
        parts = {"x": self.zero, "tiny": _tiny(draft, f"{name}_least", near.tiny, near.in_single)}

        def add(stem: str, text: str) -> Node:
            return draft.add(Step(draft.fresh(stem), formula(text).substitute(parts), step.place))

        both_ways = "if(abs(x) >= tiny, x, if(x < 0, -tiny, tiny))"
        parts["moving"] = add(f"{name}_moving", both_ways if self.signs[1:] else "max(x, tiny)")
        moved = product.substitute(
            draft.copy([product], self.zero.name, parts["moving"], draft.primed)
        )
        if not near.power:
            return moved
        share = add(f"{name}_share", "x/moving")
        return apply("*", moved, _raised(share, near.power))


def _raised(share: Node, power: Fraction) -> Node:
    return share if power == 1 else apply("^", share, number(power))


def _negated(node: Node) -> Node:
    return node.args[0] if node.op == "neg" else apply("neg", node)


def _sum(first: Node | None, second: Node | None) -> Node | None:
    if not (first and second):
        return first or second
    return apply("-", first, second.args[0]) if second.op == "neg" else apply("+", first, second)


def _split(node: Node, program: Program, trial: str) -> tuple[Node | None, Node | None]:
    """Split a sum into the terms that do not change with the trial value, and those that do."""
    if not any(trial in program.open_trials[name] for name in node.names):
        return node, None
    step = program.steps.get(node.name)
    is_free = step and (not step.root or step.root == ANY_SIGN)
    if step and is_free and not step.implicit:
        fixed, moving = _split(step.node, program, trial)
        return (fixed, moving) if fixed else (None, node)
    if node.op not in ("+", "-", "neg", "*", "/"):
        return None, node
    parts = [_split(arg, program, trial) for arg in node.args]
    if node.op in ("-", "neg"):
        fixed, moving = parts[-1]
        parts[-1] = fixed and _negated(fixed), moving and _negated(moving)
    if node.op in ("+", "-", "neg"):
        first, second = (*parts, (None, None))[:2]
        return _sum(first[0], second[0]), _sum(first[1], second[1])
    for k in (0, 1) if node.op == "*" else (0,):
        fixed, moving = parts[k]
        if fixed and moving and not parts[1 - k][1]:  # a constant factor goes to both
            return apply(node.op, fixed, node.args[1 - k]), apply(node.op, moving, node.args[1 - k])
    return None, node


def with_signs_apart(found: Classified, signed: bool) -> Program | None:
    """Return the program with a sign taken out of each equation before its search; None if nothing changes.

    With `signed`, a root of either sign becomes a sign times a size. Without it, the equation of a positive
    root is turned so that it always crosses 0 the same way.
    """
    program, draft = found.program, Draft.resuming(found.program)
    for name, form in found.forms.items():
        if isinstance(form, Root) and form.bounds.signed == signed:
            step = program.steps[name]
            fixed, moving = _split(step.node, program, step.trial)
            if fixed and moving:
                rewrite = _as_sign_and_size if signed else _turned_one_way
                is_inner = program.is_inner(name)
                fresh = found.survey.at(found.survey.points, quick=True)
                survey = found.rough_survey if is_inner else fresh
                rewrite(draft, survey, step, fixed, moving)
    return draft.finished(program) if draft.steps != dict(program.steps) else None


def _sign_and_size(
    draft: Draft, step: Step, drive: Node, tiny: Node | None = None
) -> tuple[Node, Node, Node]:
    """Add three steps: the fixed side of an equation, its sign, and its size, which is at least `tiny`."""
    stem = shown(drive.name) or f"{shown(step.name)}_drive"

    def add(name: str, node: Node) -> Node:
        return draft.add(Step(draft.fresh(name), node, step.place))

    drive = drive if drive.name else add(stem, drive)
    size = apply("max", apply("abs", drive), tiny) if tiny else apply("abs", drive)
    sign = formula("if(x < 0, -1, 1)").substitute({"x": drive})
    return drive, add(f"{stem}_sign", sign), add(f"{stem}_size", size)


@np.errstate(all="ignore")
def _turned_one_way(draft: Draft, survey: Survey, step: Step, fixed: Node, moving: Node) -> None:
    """Multiply an equation by the sign of its fixed side, if it then crosses 0 the same way at every point."""
    sides = survey.value(fixed)
    if not ((sides < 0).any() and (sides > 0).any()):
        return
    roots, residual = survey[step.name], survey.residual(step.name)
    rows = np.arange(len(roots))
    rises = np.sign(residual(rows, roots * 1.001) - residual(rows, roots / 1.001))
    ways, ways_turned = (set(x[abs(x) == 1]) for x in (rises, rises * np.sign(sides)))
    if len(ways_turned) < len(ways):
        drive, moving = (fixed, _negated(moving)) if fixed.op != "neg" else (fixed.args[0], moving)
        _, sign, size = _sign_and_size(draft, step, drive)
        draft.add(replace(step, node=apply("-", apply("*", sign, moving), size)))


@np.errstate(all="ignore")
def turned_by_ends(found: Classified) -> Program | None:
    """Return the program with each equation that is not monotonic made positive at its upper end; else None.

    Where an equation may cross 0 either way, a search goes by the slope, and that leads astray beyond a bend.
    """
    program, draft = found.program, Draft.resuming(found.program)
    for name, form in found.forms.items():
        if not isinstance(form, Root) or form.direction or program.is_inner(name):
            continue
        low, high = map(form.samples.values, (form.bounds.low, form.bounds.high))
        values = form.samples.residual(low + (high - low) * np.geomspace(1e-4, 1, 25)[:, None])
        rises = np.diff(values, axis=0) / abs(values[1:])
        if ((rises > 1e-9).any(0) & (rises < -1e-9).any(0)).any() and (abs(values[-1]) > 0).all():
            step = program.steps[name]
            at_end = draft.copy([step.node], step.trial, step.ends[1], draft.primed)
            _, sign, _ = _sign_and_size(draft, step, step.node.substitute(at_end))
            fixed, moving = (
                x and apply("*", sign, x) for x in _split(step.node, program, step.trial)
            )
            draft.add(replace(step, node=_sum(fixed, moving) or step.node))
    return draft.finished(program) if draft.steps != dict(program.steps) else None


@np.errstate(all="ignore")
def _as_sign_and_size(draft: Draft, survey: Survey, step: Step, fixed: Node, moving: Node) -> None:
    """Split a root of either sign into a sign, which is known, and a size, which is searched for.

    That is done only if the `moving` side of its equation changes sign with the root, and is 0 with it.
    """
    low, high = map(survey.value, step.ends)
    rows, side = np.arange(len(low))[:, None], survey.residual(step.name, moving)
    trials = np.clip(np.concatenate([-COARSE, COARSE]), low[:, None], high[:, None])
    signs = set(np.nan_to_num(np.sign(side(rows, trials) * trials)).ravel()) - {0}
    if len(signs) != 1 or not ((low < 0) & (high > 0)).all():
        return
    scale = np.nanmax([*abs(survey[step.name]), 1e-9])
    near = _near_rest(lambda size: side(rows, np.array([-size, size])), float(scale))
    if not near or not near.power:
        return

    def at_rest(size: Fraction, least_decade: int) -> tuple[Fraction, Fraction]:
        """Return the least drive that a root of this size has, and a bound on that drive's roots."""
        drives = abs(side(rows, np.array([-1, 1]) * float(size)))
        least = Fraction(10) ** max(int(np.log10(drives[drives > 0].min())), least_decade)
        roots = first_roots(
            lambda rows, x: abs(side(rows, x)) - float(least), np.zeros(len(high)), high
        )
        return least, Fraction(10) ** (3 + int(np.log10(np.nanmax([*roots, float(size)]))))

    name, trial = shown(step.name), step.trial
    limits = at_rest(near.tiny, _LEAST_DRIVE), at_rest(near.in_single, _LEAST_DECADE)
    least, most = map(partial(_tiny, draft), ("least_drive", f"{name}_near_rest"), *limits)
    drive, moving = (_negated(fixed), moving) if signs == {1} else (fixed, _negated(moving))
    drive, sign, size = _sign_and_size(draft, step, drive, least)
    # An odd equation serves for the size as it is.
    if _parity(moving, survey.program, trial) != _ODD:
        trial, moving = draft.primed(f"{name}{SIZE}"), apply("*", sign, moving)
        draft.add(Step(step.trial, apply("*", sign, named(trial)), step.place))
    ends = [_negated(step.ends[0]), step.ends[1]]
    highest = ends[1] if ends[0] == ends[1] else apply("if", apply("<", sign, ZERO), *ends)
    interval = Interval(ZERO, INFINITY if INFINITY in ends else highest)
    root = draft.add(
        Step(draft.primed(f"{name}{SIZE}'"), apply("-", moving, size), step.place, interval, trial)
    )
    # The search for the size keeps to finite ends by itself.
    left = step.root if INFINITY in ends else ANY_SIGN
    share = apply("/", drive, least)
    if near.power != 1:
        share = apply("*", sign, _raised(apply("abs", share), 1 / near.power))
    # Outside the ranges a tiny drive may have a root that is not near rest, and does not scale.
    share = apply("if", apply("<=", root, most), share, UNDEFINED)
    share = apply("if", apply(">=", apply("abs", drive), least), sign, share)
    share = draft.add(Step(draft.fresh(f"{name}_share"), share, step.place))
    draft.add(replace(step, node=apply("*", root, share), root=left, trial=""))


def _parity(node: Node, program: Program, trial: str) -> int:
    """Return 1 if a tree is even in the trial value, -1 if it is odd, and 0 if neither can be shown."""
    if not any(trial in program.open_trials[name] for name in node.names):
        return _EVEN
    if step := program.steps.get(node.name):
        found = [_parity(x, program, trial) for x in step.nodes]
        return found[0] if not step.implicit else int(set(found) == {_EVEN})
    if node.op == "name":
        return _ODD if node.name == trial else _EVEN
    if node.op == "if" and node == without_sign(apply("sign", node.args[0].args[0])):
        return _parity(node.args[0].args[0], program, trial)
    first, *others = (_parity(arg, program, trial) for arg in node.args)
    if node.op in ("*", "/"):
        return first * others[0]
    if node.op in ("+", "-", "neg", "sin", "tan", "asin", "atan", "sinh", "tanh"):
        return first if set(others) <= {first} else 0
    if node.op == "if":
        return others[0] if first == _EVEN and others[0] == others[1] else 0
    if node.op == "^" and node.args[1].op == "number" and node.args[1].value.denominator == 1:
        return int(first ** int(node.args[1].value))
    return abs(first) if node.op in ("abs", "cos", "cosh") else int({first, *others} == {_EVEN})
