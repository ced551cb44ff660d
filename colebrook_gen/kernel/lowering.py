"""`lower`: a mapping and options to a kernel."""

from ..derivation.flow import Flow
from ..derivation.mapping import Mapping, bounded_algebra
from ..ir.analysis import terms
from ..ir.language import Kernel
from ..support.errors import LawError
from .assembly import Assembly, requests
from .elementary import tables
from .inverse import inverse_routine
from .options import Options
from .plan import Dialect
from .turbulent import Turbulent


def lower(
    mapping: Mapping, options: Options, scalar: Dialect | None, array: Dialect | None
) -> Kernel:
    """Without a dialect, the scalar or the array routines have no fast path."""
    try:
        with bounded_algebra(mapping.law):
            _check_options(mapping, options)
            assembly = Assembly(Turbulent(mapping, options), scalar, array)
            routines = [assembly.routine(request) for request in requests(options.extras)]
            if "inverse" in options.extras:
                routines.append(inverse_routine(assembly))
            helpers = assembly.private_functions
    except LawError as error:
        error.where = error.where or str(mapping.law.place)
        raise
    inlines = tuple(assembly.inlines.values())
    functions = (*inlines, *helpers, *(routine.function for routine in routines))
    tabled = any(term.op == "lookup" for function in functions for term in terms(function.body))
    return Kernel(assembly.real, tables() if tabled else (), inlines, helpers, tuple(routines))


def _check_options(mapping: Mapping, options: Options) -> None:
    flow = Flow(mapping)
    if options.method == "clamond" and mapping.c1 is None:
        raise LawError(
            "--method clamond does not suit this law: it is explicit, so nothing is iterated",
            "Leave the option out.",
        )
    if "gradient" in options.extras:
        flow.check_gradient()
    for extra in ("loss", "inverse"):
        if extra in options.extras:
            flow.check_loss(extra)
    if "inverse" in options.extras:
        flow.check_monotonic()
