"""The routines that take the law's inputs: the value and the loss, each followed by its gradient."""

from dataclasses import replace

from ...derivation.loss import Loss
from ...ir.finishing import finished, finished_vector
from ...ir.language import Function, Routine
from ...ir.sharing import borrowing, fails_alike, through
from ..steps.requirements import required, untested
from ..unit import KernelContext
from . import blocks, one_point, smooth_point
from .request import Request


def forward_routines(unit: KernelContext, loss: Loss) -> list[Routine]:
    if "gradient" in unit.options.extras:
        return _with_gradients(unit, loss)
    value = _routine(Request(unit, loss))
    if "loss" not in unit.options.extras:
        return [value]
    return [value, _routine(Request(unit, loss, of_loss=True), value.function)]


def _with_gradients(unit: KernelContext, loss: Loss) -> list[Routine]:
    value, gradient = _routine(Request(unit, loss)), _routine(Request(unit, loss, gradient=True))
    body = _one_body(unit, value, gradient) if unit.shares else None
    routines = _pair(unit, value, gradient, body)
    if "loss" in unit.options.extras:
        value = _routine(Request(unit, loss, of_loss=True), value.function)
        request = Request(unit, loss, of_loss=True, gradient=True)
        gradient = _routine(request, body or gradient.function)
        # If the law's gradient may fail where its value does not, so may that of the loss.
        routines += _pair(unit, value, gradient, body and _one_body(unit, value, gradient))
    return routines


def _routine(request: Request, callee: Function | None = None) -> Routine:
    unit = request.unit
    if unit.branch_free:
        code = smooth_point.write_body(request)
    else:
        code = one_point.write_body(request, callee if unit.shares else None)
    function = finished(request.function(code.body))
    if not unit.branch_free:
        function = required(
            unit, function, request.given, None if request.of_loss else unit.mapping.unknown
        )
    return Routine(function, tuple(finished_vector(x, function) for x in blocks.vectors(request)))


def _one_body(unit: KernelContext, value: Routine, gradient: Routine) -> Function | None:
    """Return a private function that serves both, if the gradient fails only where the value does."""
    if not fails_alike(untested(unit, value.function), untested(unit, gradient.function)):
        return None
    name = gradient.function.name.replace("gradient", "with_gradient")
    body = replace(gradient.function, name=name, shared=True)
    unit.helpers.add(body)
    return body


def _pair(
    unit: KernelContext, value: Routine, gradient: Routine, body: Function | None
) -> list[Routine]:
    if body:
        value = replace(value, function=through(value.function, body))
        gradient = replace(gradient, function=through(gradient.function, body))
    return [borrowing(value, gradient) if unit.shares else value, gradient]
