"""`lower`: a mapping and options to a kernel."""

from collections.abc import Iterator
from dataclasses import replace

from ..derivation.loss import Loss
from ..derivation.mapping import Mapping, bounded_algebra
from ..derivation.steps.forms import Varpi
from ..ir.analysis import flatten, terms
from ..ir.language import Function, Invoke, Kernel, Routine, Vector
from ..ir.sharing import borrowing, fails_alike, through
from ..support.errors import LawError
from .dialects import Dialect
from .expressions.base_two import tables
from .nearest import nearest_routine
from .nearest.scope import DOMAIN
from .options import Options
from .routines.differentiable import SmoothAssembly, SmoothInverse
from .routines.forward import Assembly, Request
from .routines.inverse import Inverse
from .unit import Unit


def lower(
    mapping: Mapping, options: Options, scalar: Dialect | None, array: Dialect | None
) -> Kernel:
    """Without a dialect, the scalar or the array routines have no fast path."""
    inlined, branch_free = None, bool(scalar and scalar.branch_free)
    try:
        with bounded_algebra(mapping.law):
            unit = Unit(mapping, options, scalar, array, last_resort=branch_free)
            loss = Loss(mapping)
            _check_options(loss, options)
            if options.method == "nearest":
                return _kernel(unit, [nearest_routine(unit)], None)
            routines = list(_forward(unit, loss, SmoothAssembly if branch_free else Assembly))
            if "inline" in options.extras and array and array.inline_functions:
                alone = Assembly(replace(unit, last_resort=True), Request(False, False), loss)
                inlined = alone.inlined(array)
            if "inverse" in options.extras:
                routines.append((SmoothInverse if branch_free else Inverse)(unit, loss).routine())
    except LawError as error:
        error.where = error.where or str(mapping.law.place)
        raise
    return _kernel(unit, routines, inlined)


def _forward(unit: Unit, loss: Loss, assembly: type[Assembly]) -> Iterator[Routine]:
    """The value and the loss, each followed by its gradient."""
    extras, sharing = unit.options.extras, unit.shares
    callees: list[Function | None] = [None, None]  # that give the value, and the gradient
    for of_loss in (False, True)[: 1 + ("loss" in extras)]:
        pair = [
            assembly(unit, Request(of_loss, gradient), loss, callees[gradient]).routine()
            for gradient in (False, True)[: 1 + ("gradient" in extras)]
        ]
        if unit.shares:
            callees = [routine.function for routine in pair]
        # If the gradient may fail where the value does not, so may that of the loss, which calls it.
        sharing = sharing and len(pair) == 2 and fails_alike(*(x.function for x in pair))
        if sharing:
            name = pair[1].function.name.replace("gradient", "with_gradient")
            callees[1] = unit.helpers[name] = both = replace(
                pair[1].function, name=name, shared=True
            )
            pair = [replace(routine, function=through(routine.function, both)) for routine in pair]
        yield borrowing(*pair) if unit.shares and len(pair) == 2 else pair[0]
        yield from pair[1:]


def _kernel(unit: Unit, routines: list[Routine], inlined: Vector | None) -> Kernel:
    """With only those functions and tables that the routines come to use."""
    vectors = [*(vector for routine in routines for vector in routine.vectors), inlined]
    bodies = [routine.function.body for routine in routines]
    bodies += [(*vector.screen, *vector.body) for vector in vectors if vector]
    private = {f.name: f for f in (*unit.shared_helpers(), *unit.inlines.values())}
    used: set[str] = set()
    for body in bodies:
        names = [s.function for s in flatten(body) if isinstance(s, Invoke)]
        names += [term.name for term in terms(body) if term.op in ("apply", "lookup")]
        bodies += [private[name].body for name in {*names} - used if name in private]
        used.update(names)
    kept = [function for name, function in private.items() if name in used]
    return Kernel(
        unit.real,
        tuple(table for table in tables() if table.name in used) if "exp2_table" in used else (),
        tuple(function for function in kept if function.name in unit.inlines),
        tuple(function for function in kept if function.name not in unit.inlines),
        tuple(routines),
        inlined,
        unit.options.method == "plain",
        (DOMAIN,) if unit.options.method == "nearest" else unit.domains,
    )


def _check_options(loss: Loss, options: Options) -> None:
    forms = loss.mapping.forms.values()
    if options.method == "clamond" and not any(isinstance(form, Varpi) for form in forms):
        raise LawError(
            "--method clamond does not suit this law: it is explicit, or not of the paper's family",
            "Leave the option out.",
        )
    for extra in ("loss", "inverse"):
        if extra in options.extras:
            loss.check(extra)
    if "inverse" in options.extras:
        loss.check_rising()
