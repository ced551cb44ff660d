"""`lower`: a mapping and options to a kernel."""

from dataclasses import replace

from ..derivation.forms import Varpi
from ..derivation.loss import Loss
from ..derivation.mapping import Mapping, bounded_algebra
from ..ir.analysis import terms
from ..ir.language import Kernel
from ..support.errors import LawError
from .assembly import Assembly, requests
from .elementary import tables
from .inverse import Inverse
from .options import Options
from .plan import Dialect
from .smooth import SmoothAssembly, SmoothInverse
from .unit import Unit


def lower(
    mapping: Mapping, options: Options, scalar: Dialect | None, array: Dialect | None
) -> Kernel:
    """Without a dialect, the scalar or the array routines have no fast path."""
    inlined, branch_free = None, bool(scalar and scalar.branch_free)
    try:
        with bounded_algebra(mapping.law):
            unit, loss = (
                Unit(mapping, options, scalar, array, last_resort=branch_free),
                Loss(mapping),
            )
            _check_options(loss, options)
            forward, backward = (
                (SmoothAssembly, SmoothInverse) if branch_free else (Assembly, Inverse)
            )
            routines = [forward(unit, x, loss).routine() for x in requests(options.extras)]
            if "inline" in options.extras and array and array.inline_functions:
                inlined = Assembly(replace(unit, last_resort=True), requests(())[0], loss).inlined(
                    array
                )
            if "inverse" in options.extras:
                routines.append(backward(unit, loss).routine())
    except LawError as error:
        error.where = error.where or str(mapping.law.place)
        raise
    helpers = tuple(unit.helpers.values())
    bodies = [function.body for function in (*helpers, *(routine.function for routine in routines))]
    vectors = [vector for routine in routines for vector in routine.vectors]
    bodies += [(*vector.screen, *vector.body) for vector in (*vectors, inlined) if vector]
    used = {term.name for body in bodies for term in terms(body) if term.op in ("apply", "lookup")}
    for function in reversed(unit.inlines.values()):
        if function.name in used:
            used |= {term.name for term in terms(function.body) if term.op in ("apply", "lookup")}
    inlines = tuple(function for function in unit.inlines.values() if function.name in used)
    tabled = (
        tuple(table for table in tables() if table.name in used) if "exp2_table" in used else ()
    )
    return Kernel(
        unit.real,
        tabled,
        inlines,
        helpers,
        tuple(routines),
        inlined,
        options.method == "plain",
        unit.domains,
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
