"""Other values for a law's constants, and fixed inputs: `--set`."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from ..law import notation
from ..law.editing import sources, with_constant
from ..law.model import Derived, Law
from ..law.quantities import read_values
from ..law.syntax import named, signed_number
from ..support.errors import LawError
from .stand_ins import check_one_of_each, with_stand_ins


def with_values(law: Law, values: Mapping[str, Any]) -> Law:
    """Return the law with other values for its constants, and with these inputs fixed."""
    check_one_of_each(law, values)
    for name, value in in_own_units(law, values).items():
        law = with_stand_ins(law, [name, law.unknown])
        if name == law.unknown:
            raise LawError(
                f"{name} is the result, and cannot be set", "Solve for an input with --for."
            )
        value = Fraction(notation.short(value))  # as the header repeats it
        fixed = (
            _without_input(law, name, value) if name in law.input_names else replace(law, checks=())
        )
        law = with_constant(fixed, law.constant_called(name), signed_number(value))
        law = replace(law, flags=(*law.flags, "--set", f"{name}={notation.decimal(value)}"))
    return law


def in_own_units(law: Law, values: Mapping[str, Any]) -> dict[str, Fraction]:
    """Read values of inputs, the result, stand-ins or plain constants."""
    worked_out = {*dict(law.constants), *(step.name for step in law.steps)} - law.stand_ins.keys()
    for name in (x for x in values if x in worked_out and x not in law.plain_constants):
        inputs = sources(law, named(name)) & law.units.keys()
        cure = f"Give {', '.join(x for x in law.units if x in inputs)}; or let it stand in for one, with 'replaces'."
        raise LawError(f"{name} is worked out by the law, and cannot be given", cure)
    others = (*law.stand_ins, *law.plain_constants)
    units = law.units | {name: law.about(law.constant_called(name)).unit for name in others}
    return read_values(values, units, law.name)


def _without_input(law: Law, name: str, value: Fraction) -> Law:
    place = law.input_names.index(name)
    item = law.inputs[place]
    if not law.inputs[1:]:
        raise LawError(
            f"with {name} fixed, the law would have no input", "Use solve for one value."
        )
    if value < 0 and not item.signed:
        raise LawError(f"{name} must not be negative", f"Its range is {item.range_text}.")
    checks = (x for x in law.checks if x.point[place] == value)
    return replace(
        law,
        inputs=law.inputs[:place] + law.inputs[place + 1 :],
        derived=(*law.derived, Derived(name, item.unit, description=item.description)),
        checks=tuple(replace(x, point=x.point[:place] + x.point[place + 1 :]) for x in checks),
    )
