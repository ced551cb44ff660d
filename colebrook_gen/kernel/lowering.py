"""`lower`: a mapping and options to a kernel."""

from dataclasses import replace
from functools import lru_cache

from ..derivation.loss import Loss
from ..derivation.mapping import Mapping, bounded_algebra
from ..derivation.steps.forms import Varpi
from ..ir.analysis import flatten, terms
from ..ir.language import Invoke, Kernel, Routine, Vector
from ..ir.wellformed import flaws
from ..support.errors import LawError, OwnFault
from .dialects import Dialect
from .nearest import nearest_routine
from .nearest.scope import DOMAIN
from .options import Options
from .pairs.pair import exp2_tables
from .routines.blocks import inline_vector
from .routines.forward import forward_routines
from .routines.inverse import Inverse
from .routines.request import Request
from .routines.smooth_inverse import SmoothInverse
from .unit import KernelContext
from .varpi.table_fit import l_table, log_table


@lru_cache(maxsize=64)  # languages share kernels, and `generate --verify` needs each twice
def lower(
    mapping: Mapping, options: Options, scalar: Dialect | None, array: Dialect | None
) -> Kernel:
    """Turn a mapping into a kernel. Without a dialect, the scalar or the array routines have no fast path."""
    inlined = None
    try:
        with bounded_algebra(mapping.law):
            unit = KernelContext(
                mapping, options, scalar, array, last_resort=bool(scalar and scalar.branch_free)
            )
            loss = Loss(mapping)
            _check_options(loss, options)
            if options.method == "nearest":
                return _kernel(unit, [nearest_routine(unit)], None)
            routines = forward_routines(unit, loss)
            if "inline" in options.extras and array and array.inline_functions:
                request = Request(replace(unit, last_resort=True), loss)
                inlined = inline_vector(request, array, routines[0].function)
            if "inverse" in options.extras:
                inverse = SmoothInverse(unit, loss) if unit.branch_free else Inverse(unit, loss)
                routines.append(inverse.routine())
    except LawError as error:
        error.where = error.where or str(mapping.law.place)
        raise
    return _kernel(unit, routines, inlined)


def _kernel(unit: KernelContext, routines: list[Routine], inlined: Vector | None) -> Kernel:
    """Put a kernel together, with only those functions and tables that the routines come to use."""
    vectors = [*(vector for routine in routines for vector in routine.vectors), inlined]
    bodies = [routine.function.body for routine in routines]
    bodies += [(*vector.screen, *vector.body) for vector in vectors if vector]
    private = {f.name: f for f in (*unit.helpers.in_order(unit.shares), *unit.inlines.values())}
    used: set[str] = set()
    for body in bodies:
        names = [s.function for s in flatten(body) if isinstance(s, Invoke)]
        names += [term.name for term in terms(body) if term.op in ("apply", "lookup")]
        bodies += [private[name].body for name in {*names} - used if name in private]
        used.update(names)
    kept = [function for name, function in private.items() if name in used]
    tables = exp2_tables() if "exp2_table" in used else []
    if "cells" in used:
        tables += [log_table(unit.real), l_table(unit.cells, unit.real)]
    kernel = Kernel(
        unit.real,
        tuple(table for table in tables if table.name in used),
        tuple(function for function in kept if function.name in unit.inlines),
        tuple(function for function in kept if function.name not in unit.inlines),
        tuple(routines),
        inlined,
        unit.options.method == "plain",
        (DOMAIN,) if unit.options.method == "nearest" else unit.domains,
    )
    for flaw in flaws(kernel):
        raise OwnFault.at(unit.mapping.law.place, flaw)
    return kernel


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
