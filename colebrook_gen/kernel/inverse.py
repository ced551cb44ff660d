"""The flow from the loss."""

import sympy as sp

from ..derivation.flow import LOSS
from ..derivation.intervals import middle
from ..derivation.symbolic import substitute
from ..ir.analysis import simplify
from ..ir.language import (
    Fail,
    Function,
    Kind,
    Let,
    Repeat,
    Routine,
    Term,
    call,
    select,
    var,
    within,
)
from .assembly import Assembly
from .builder import Builder, finite, start_function

# Newton's method needs about 5 steps; 60 let bisection alone finish the job.
_BRACKETED_STEPS = 60
_LOGARITHMIC_STEPS = 20
_NO_FLOW = "no flow has this loss"


def inverse_routine(assembly: Assembly) -> Routine:
    flow, real, regimes = assembly.flow, assembly.real, assembly.mapping.law.regimes
    loss = var("@@loss", real)
    code = start_function(real, {**assembly.inputs, flow.by: loss}, guarded=True)
    code.require(within(finite(loss, signed=True)), "the loss must be finite")
    assembly.turbulent.validate(code, either_sign=flow.by)
    size = code.let("target", call("abs", loss))
    code.bind(LOSS, size)
    if regimes:
        at_start = substitute(flow.laminar(True, ()), {flow.by: sp.Rational(regimes.start)})
        lowest = code.define("laminar_limit", at_start)
        with code.branch(size.binary("<", lowest)) as laminar:
            laminar.give(call("copysign", laminar.define("flow", flow.laminar_inverse()), loss))
    else:
        code.require(size.binary(">", 0), _NO_FLOW)

    explicit = flow.turbulent_inverse()
    if explicit is not None:
        code.comment("The turbulent law is explicit in the flow, given the loss.")
        result = code.define("flow", explicit)
        if regimes:
            with code.branch(result.binary(">=", code.number(regimes.end))) as turbulent:
                turbulent.give(call("copysign", result, loss))
            _transition(assembly, code, lowest, _loss_at_end(assembly, code), loss)
        else:
            code.require(result.binary(">", 0), _NO_FLOW)
            code.give(call("copysign", result, loss))
    else:
        if regimes:
            highest = _loss_at_end(assembly, code)
            with code.branch(size.binary("<", highest)) as between:
                _transition(assembly, between, lowest, highest, loss)
        _iterate_turbulent(assembly, code, loss)

    others = [term for x, term in assembly.inputs.items() if x != flow.by]
    summary = f"The signed {flow.by} at which {assembly.mapping.law.unknown}*{flow.by}*|{flow.by}| is the loss."
    output = assembly.inputs[flow.by]
    return Routine(
        Function("inverse", summary, (loss, *others), (output,), simplify(code.body)), None
    )


def _converged(step: Term, flow: Term) -> Term:
    """Newton's method squares the error, so the step after one this small would be lost."""
    return call("abs", step).binary("<=", (2.0**-33 if flow.kind == Kind.F64 else 2.0**-16) * flow)


def _mutable(code: Builder, hint: str, value: Term) -> Term:
    target = code.fresh(hint)
    code.body.append(Let(target, value))
    return target


def _loss_at_end(assembly: Assembly, code: Builder) -> Term:
    flow = assembly.flow
    needs = [] if flow.regimes.blend == "jump" else [flow.blend(True, (flow.by,))]
    assembly.solve_for(code, needs, code.number(flow.regimes.end))
    return code.define("turbulent_limit", flow.jets[()] * sp.Rational(flow.regimes.end) ** 2)


def _transition(assembly: Assembly, code: Builder, lowest: Term, highest: Term, loss: Term) -> None:
    flow, regimes, size = assembly.flow, assembly.flow.regimes, code.known[LOSS]
    start, end = code.number(regimes.start), code.number(regimes.end)
    if regimes.blend == "jump":
        code.comment("No flow has a loss inside the jump; the flow stays at the jump meanwhile.")
        code.give(call("copysign", start, loss))
        return
    code.comment("Newton's method on the blend, kept inside a shrinking bracket.")
    code.require(highest.binary(">", lowest), _NO_FLOW)
    low, high = _mutable(code, "low", start), _mutable(code, "high", end)
    width = code.number(regimes.end - regimes.start)
    current = _mutable(code, "trial", start + width * (size - lowest) / (highest - lowest))
    loop = code.child(guarded=False)
    assembly.enter_blend(loop, current)
    excess = loop.let("excess", loop.lower(flow.blend(True, ())) - size)
    step = loop.let("step", excess / loop.define("slope", flow.blend(True, (flow.by,))))
    with loop.branch(_converged(step, current)) as done:
        done.give(call("copysign", current - step, loss))
    over = within(finite(excess))
    loop.body += [Let(low, select(over, low, current)), Let(high, select(over, current, high))]
    newton = loop.let("newton", current - step)
    inside = within(finite(newton - low), finite(high - newton))
    loop.body.append(Let(current, select(inside, newton, 0.5 * (low + high))))
    code.body.append(Repeat(_BRACKETED_STEPS, tuple(loop.body)))
    code.give(call("copysign", current, loss))


def _iterate_turbulent(assembly: Assembly, code: Builder, loss: Term) -> None:
    flow, size = assembly.flow, code.known[LOSS]
    code.comment("Newton's method in log-log, where the loss is almost a straight line.")
    floor, ceiling = assembly.mapping.box[flow.by]
    current = _mutable(code, "trial", code.number(middle(floor, ceiling)))
    loop = code.child(guarded=False)
    value, slope = flow.jets[()], flow.jets[(flow.by,)]
    assembly.solve_for(loop, [slope], current)
    exponent = loop.let("exponent", 2 + current * loop.known[slope] / loop.known[value])
    loop.require(exponent.binary(">", 0), _NO_FLOW)
    shortfall = call("log", size / current / current / loop.known[value])
    better = loop.let("better", current * call("exp", shortfall / exponent))
    with loop.branch(_converged(better - current, current)) as done:
        done.give(call("copysign", better, loss))
    loop.body.append(Let(current, better))
    code.body.append(Repeat(_LOGARITHMIC_STEPS, tuple(loop.body)))
    code.body.append(Fail(_NO_FLOW))
