"""`solve`: one value to any number of digits, or the one input that gives a known value."""

from collections import abc
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ..compiled import in_python, quietly
from ..derivation.mapping import derive
from ..derivation.ranges.survey import Survey
from ..law.model import POSITIVE, Input, Law, describe_point
from ..law.planning import program_of
from ..law.quantities import with_unit
from ..reference.arithmetic import NoRoot, Number, Unmet
from ..reference.routines import Reference, Truth
from ..rewrites.stand_ins import after_the_search, with_stand_ins
from ..rewrites.unknowns import laws_for
from ..support.arrays import Array
from ..support.errors import LawError
from ..units.reading import conversion
from .searching import InputSearch

MOST_DIGITS = 1000
Given = abc.Mapping[str, Fraction]


@dataclass(frozen=True)
class Beside:
    """A constant or a step at each solution; "nan" where it has no value."""

    name: str
    values: tuple[str, ...]
    unit: str


@dataclass(frozen=True)
class Answer:
    name: str
    values: tuple[str, ...]  # in decimal; several where an input is not fixed by the result
    given: Given
    notes: tuple[str, ...]
    unit: str
    defaults: tuple[str, ...]  # those that were taken, in words
    others: tuple[Beside, ...]


def solve(
    law: Law, given: Given, digits: int, unit: str = "", also: abc.Iterable[str] = ()
) -> Answer:
    """Find the result, or the input that is left out, in mpmath. `unit` is for the answer."""
    law, final = with_stand_ins(law, given), after_the_search(law, given)
    besides = laws_for(law, also)
    if not 1 <= digits <= MOST_DIGITS:
        raise LawError(f"--digits is {digits}", f"Choose from 1 to {MOST_DIGITS}.")
    for item in law.inputs:
        if given.get(item.name, 0) < 0 and not item.signed:
            raise LawError(f"{item.name} must not be negative", f"Its range is {item.range_text}.")
    absent = [item for item in law.inputs if item.name not in given]
    required = [item for item in absent if item.default is None]
    wanted = (required or absent) if law.unknown in given else []
    if law.unknown in given and len(wanted) != 1:
        raise LawError(
            f"with {law.unknown} given, {len(wanted)} inputs are left to find",
            f"Leave out exactly one of {', '.join(law.input_names)}.",
        )
    if required and not wanted:
        names = ", ".join(item.name for item in required)
        raise LawError(f"no value for {names}", f"Add it, as in {required[0].name}=VALUE.")
    defaults = {i.name: i.default for i in absent if i.default is not None and i not in wanted}
    known, name = {**given, **defaults}, wanted[0].name if wanted else law.unknown
    label, own_unit = (final.unknown, final.unit) if final else (name, law.units[name])
    to_unit = conversion(unit, own_unit, label).inverse
    reference, doubts = Reference(law, max(34, digits + 10)), _doubts(law)
    where = describe_point(list(known), list(known.values()))
    if wanted:
        found, note = _inputs_giving(reference, wanted[0], known, where, is_sound=not doubts)
        point, doubts = {**known, name: found[0]}, (*doubts, *filter(None, [note]))
    else:
        found, point = _values(reference, [known[name] for name in law.input_names], where), known
        if doubts:  # the ranges do not show that there is only one
            roots = reference.other_roots("", [known[name] for name in law.input_names])
            found += [x for x, *_ in roots if abs(x - found[0]) > 1e-15 * abs(x)]
    outside = (item for item in law.inputs if not _in_range(item, point[item.name]))
    notes = doubts + tuple(f"{x.name} is outside the law's range, {x.range_text}" for x in outside)
    points = [[known.get(n, x) for n in law.input_names] for x in found]
    found = _at(final, points, digits) if final else found
    factor, shift = map(reference.exact, (to_unit.factor, to_unit.shift))
    texts = tuple(reference.mp.nstr(x * factor + shift, digits) for x in found)
    rest = {key: other for key, other in besides.items() if key != label}
    shown = {k: [reference.mp.nstr(x, digits) for x in _at(rest[k], points, digits)] for k in rest}
    others = tuple(Beside(key, tuple(shown[key]), other.unit) for key, other in rest.items())
    taken = tuple(with_unit(x, value, law.units[x]) for x, value in defaults.items())
    return Answer(label, texts, known, notes, unit or own_unit, taken, others)


def _at(law: Law, points: list[list[Number]], digits: int) -> list[Number]:
    reference = Reference(law, max(34, digits + 10))
    return [(reference.outputs("", point) or [reference.mp.nan])[0] for point in points]


def _doubts(law: Law) -> tuple[str, ...]:
    """Say why `generate` would refuse the law, which need not stop one answer."""
    try:
        derive(law)
    except LawError as error:
        return (f"generate would refuse this law: {error.cause}",)
    return ()


def _values(reference: Reference, point: list[Fraction], where: str) -> list[Number]:
    truth = reference.truth("", point)
    if isinstance(truth, Truth):
        return list(truth.values)
    if isinstance(truth, Unmet):
        raise LawError(f"{truth}, which does not hold at {where}", "Check the inputs.")
    if not isinstance(truth, NoRoot):
        raise LawError(f"the law is undefined at {where}", "Check the inputs.")
    roots = {case.root for case in reference.law.cases}
    intervals = " or ".join(sorted(map(str, roots)))
    sought = "positive root" if roots == {POSITIVE} else f"root in {intervals}"
    raise LawError(f"the equation has no {sought} at {where}", "Check the inputs.")


def _in_range(item: Input, value: Number) -> bool:
    return float(item.low) <= float(value) <= float(item.high)


def _inputs_giving(
    reference: Reference, item: Input, known: Given, where: str, is_sound: bool
) -> tuple[list[Number], str]:
    """Find each value of an input that gives the known result, and a note on them."""
    law = reference.law

    def in_floats(columns: list[Array]) -> Array:
        if is_sound:
            return np.asarray(quietly(solver, *columns))
        return Survey(program_of(law), {}, np.column_stack(columns), quick=True).result

    def excess(x: Number) -> Number:
        outputs = reference.outputs("", [known.get(name, x) for name in law.input_names])
        return outputs[0] - reference.exact(known[law.unknown]) if outputs else reference.mp.nan

    if is_sound:
        solver = in_python(law)
    columns = {name: np.array([float(value)]) for name, value in known.items()}
    [outcome] = InputSearch(law, item, in_floats, columns).outcomes(np.array([0]))
    if not outcome.solutions:
        convention = f", and whether {law.unknown} is Darcy's or Fanning's."
        cure = "Check the values" + (convention if law.meaning else " and their units.")
        limits = f" The law requires {'; '.join(law.conditions)}." if law.requires else ""
        raise LawError(f"at {where}, {outcome.note}", cure + limits)
    return [_polished(reference, excess, x) for x in outcome.solutions], outcome.note


def _polished(reference: Reference, excess: Callable[[Number], Number], start: float) -> Number:
    """Take a solution in floats to all the digits. One that only touches, such as 0, stays as it is."""
    mp, x = reference.mp, reference.exact(start)
    here = excess(x)
    for width in (1e-14, 1e-11, 1e-8, 1e-5, 1e-2) if here and start else ():
        for other in (x * (1 - width), x * (1 + width)):
            if here * excess(other) < 0:
                tolerance = abs(here) * mp.mpf(10) ** -reference.model.arithmetic.digits
                return mp.findroot(
                    excess, (x, other), "anderson", tol=tolerance, verify=False, maxsteps=60
                )
    return x
