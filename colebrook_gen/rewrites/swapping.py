"""`--use`: another law in the place of one that a law uses."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from ..law.editing import changed
from ..law.model import IN_DARCY, Input, Law, Use
from ..law.quantities import placed
from ..law.syntax import Node, apply, number
from ..law.uses import written_out
from ..support.errors import LawError, nearest
from ..units.reading import conversion
from ..units.unit import Conversion


def with_used(law: Law, others: Mapping[str, Law]) -> Law:
    """Return the law on other used laws. Its known values are dropped, as they held for the old ones."""
    for name in others:
        check_entry(law, name)
    if not law.typed or "--set" in law.flags or "--for" in law.flags:
        raise LawError(
            "a used law cannot be swapped after a value or the unknown is changed",
            "Give `use` first.",
        )
    typed = replace(law.typed, inputs=law.inputs, flags=law.flags, warnings=law.warnings, checks=())
    for use in typed.uses:
        if use.name in others:
            typed = _swapped(typed, use, others[use.name])
    return written_out(replace(typed, argument=law.argument))


def check_entry(law: Law, name: str) -> None:
    """Refuse a name that is no entry of the law's `uses`."""
    entries = [use.name for use in law.uses]
    if name not in entries:
        advice = "Only a law that has 'uses' takes --use."
        cure = nearest(name, entries, f"It uses {', '.join(entries)}.") if entries else advice
        raise LawError(f"{law.name} uses no law as '{name}'", cure)


def _swapped(law: Law, use: Use, other: Law) -> Law:
    old, places = use.law, _places(use, other)
    with placed(other.place):
        conversions = [
            Conversion() if k is None else _between(old.inputs[k].unit, item.unit, item.name)
            for item, k in zip(other.inputs, places, strict=True)
        ]
        to_result = _between(other.unit, old.unit, old.unknown)
    dropped = (item.name for k, item in enumerate(old.inputs) if k not in places)
    warnings = [f"{other.argument} does not take {x}, so {use.name} drops it" for x in dropped]
    if old.meaning and other.convention == "other":
        raise other.place.error(
            f"{other.unknown} is no friction factor, as {use.name} needs",
            "Use a law for Darcy's or Fanning's.",
        )
    if old.meaning and other.meaning:
        to_result = Conversion(Fraction(IN_DARCY[other.convention], IN_DARCY[old.convention]))
    elif old.meaning:
        warnings.append(
            f"{other.argument} has no 'convention', so it is taken to give the {old.meaning}"
        )

    def with_new_calls(node: Node) -> Node:
        node = replace(node, args=tuple(map(with_new_calls, node.args)))
        if node.op != "use" or node.name != use.name:
            return node
        given = [*node.args, *(number(x.default or 0) for x in old.inputs[len(node.args) :])]
        arguments = (
            number(item.default or 0) if k is None else _converted(given[k], by)
            for item, k, by in zip(other.inputs, places, conversions, strict=True)
        )
        return _converted(replace(node, args=tuple(arguments)), to_result)

    return replace(
        changed(law, with_new_calls),
        uses=tuple(Use(use.name, other, other.argument) if x == use else x for x in law.uses),
        flags=(*law.flags, "--use", f"{use.name}={other.argument}"),
        warnings=(*law.warnings, *other.warnings, *(f"warning: {text}" for text in warnings)),
    )


def _places(use: Use, other: Law) -> list[int | None]:
    """Return, for each input of the other law, the old input whose argument it gets; None for its default.

    Equal names go together. The rest go by their order, unless their ranges have nothing in common.
    """
    old = use.law.inputs
    names = [item.name for item in old]
    left = [k for k, name in enumerate(names) if name not in other.input_names]
    places: list[int | None] = []
    for item in other.inputs:
        if item.name in names:
            places.append(names.index(item.name))
        elif (place := next((k for k in left if _may_be_the_same(old[k], item)), None)) is not None:
            places.append(left.pop(left.index(place)))
        elif item.default is not None:
            places.append(None)
        else:
            raise item.place.error(
                f"{other.argument} needs {item.name}, but {use.name} is given only {', '.join(names)}",
                f"Give {item.name} a default, or make it a constant.",
            )
    return places


def _may_be_the_same(old: Input, new: Input) -> bool:
    try:
        to_new = _between(old.unit, new.unit, new.name)
    except LawError:
        return False
    return to_new(old.low) < new.high and new.low < to_new(old.high)


def _between(given: str, wanted: str, name: str) -> Conversion:
    """Convert between two declared units, of which "" is a pure number."""
    return conversion(given or "1", wanted or "1", name)


def _converted(node: Node, by: Conversion) -> Node:
    if by.factor != 1:
        node = apply("*", number(by.factor), node)
    return apply("+" if by.shift > 0 else "-", node, number(abs(by.shift))) if by.shift else node
