"""The flow from the loss."""

from ...derivation.formulas.symbolic import Expr
from ...derivation.loss import LOSS, Loss
from ...derivation.ranges.intervals import middle
from ...ir.finishing import finished
from ...ir.language import Function, Routine, Term, both, call, const, var, within
from ...law.program import Transition
from ..expressions.builder import Builder
from ..expressions.checks import validate
from ..expressions.floats import PRECISIONS, finite
from ..roots.bracket import Search, ShutBracket, TrialStep
from ..steps.branching import Branching
from ..steps.requirements import required
from ..unit import KernelContext

_NO_FLOW = "no flow has this loss"
_KINK_ULP = 16  # a step may cross a kink, so there it must be this short to be the last


class Inverse:
    def __init__(self, unit: KernelContext, loss: Loss) -> None:
        self.unit, self.loss, self.flow, self.mapping = unit, loss, loss.flow, unit.mapping
        self.given = var("@@loss", unit.real)
        self.others = {x: term for x, term in unit.inputs.items() if x != self.flow}

    def routine(self) -> Routine:
        summary = f"The signed {self.flow} at which {self.mapping.law.unknown}*{self.flow}*|{self.flow}| is the loss."
        inputs, output = (self.given, *self.others.values()), self.unit.inputs[self.flow]
        body = tuple(self.body().body)
        function = finished(Function("inverse", summary, inputs, (output,), body))
        if not self.unit.branch_free:
            function = required(self.unit, function, self.others, self.flow)
        return Routine(function)

    def body(self) -> Builder:
        code = self.unit.start({**self.others, LOSS: self.given}, self.unit.scalar_dialect)
        code.require(within(finite(self.given, signed=True)), "the loss must be finite")
        validate(code, self.others)
        code.bind(LOSS, code.let("target", call("abs", self.given)))
        self._write(code)
        return code

    def shortcuts(self) -> tuple[Transition | None, Expr, Expr]:
        """Return the regimes by the flow; and the laminar and the turbulent flow, where they are explicit."""
        unknown = self.mapping.law.unknown
        transition = self.mapping.program.transitions.get(unknown)
        if not transition or transition.regimes.by != self.flow.name:
            return None, None, self.loss.family_inverse(unknown)
        laminar = self.loss.power_inverse(transition.laminar)
        return transition, laminar, self.loss.family_inverse(transition.turbulent)

    def _give(self, code: Builder, flow: Term) -> None:
        code.give(call("copysign", code.let("flow", flow), self.given))

    def _value(self, code: Builder, expr: Expr, hint: str) -> Term:
        with code.about(hint):
            [value] = Branching(self.unit, self.unit.steps, [expr]).values(code, [expr])
        return code.let(hint, value)

    def _write(self, code: Builder) -> None:
        loss, size = self.loss, code.known[LOSS]
        transition, laminar, explicit = self.shortcuts()
        low, high = const(0, code.real), const(PRECISIONS[code.real].largest, code.real)
        if transition and laminar is not None:
            low, end = (
                self._value(code, self.mapping.symbol(x), x)
                for x in (transition.start, transition.end)
            )
            flow = self._value(code, laminar, "laminar")
            with code.branch(flow.binary("<", low)) as slow:
                self._give(slow, flow)
        elif loss.rest or loss.defined_at_rest:
            with code.branch(size.binary("<=", 0)) as still:
                still.give(self.given)
        else:
            code.require(size.binary(">", 0), _NO_FLOW)
        if explicit is None or transition and laminar is None:
            self._search(code, loss.formula, low, high, smooth=not self.mapping.program.switches)
            return
        code.comment("The turbulent law is explicit in the flow, given the loss.")
        flow = self._value(code, explicit, "turbulent")
        if not transition:
            code.require(flow.binary(">", 0), _NO_FLOW)
            self._give(code, flow)
            return
        with code.branch(flow.binary(">=", end)) as fast:
            self._give(fast, flow)
        if transition.blend:
            self._search(
                code, loss.of(self.mapping.symbol(transition.blend)), low, end, smooth=True
            )
        else:
            code.comment(
                "No flow has a loss inside the jump; the flow stays at the jump meanwhile."
            )
            # There is a jump only if the turbulent law has a value.
            code.bind(self.flow, low)
            value = self._value(code, self.mapping.symbol(transition.turbulent), "above_jump")
            code.require(value.binary(">", 0), _NO_FLOW)
            self._give(code, low)

    def _search(self, code: Builder, formula: Expr, low: Term, high: Term, smooth: bool) -> None:
        steps, size, limits = self.unit.steps, code.known[LOSS], PRECISIONS[code.real]
        exprs = [formula, steps.total(formula, self.flow)]
        lowering = Branching(self.unit, steps, exprs)
        needed = (x for expr in exprs for x in lowering.sure(steps.folded(expr)))
        fixed = [x for x in needed if self.flow not in steps.sources[steps.owners[x]]]
        lowering.prepare(code, fixed)
        floor = self.loss.rest and self.loss.rest.linear_below

        def attempt(loop: Builder, x: Term) -> TrialStep:
            speed = loop.let("speed", call("max", x, loop.number(floor))) if floor else x
            loop.bind(self.flow, speed)
            value, slope = map(
                loop.let, ("trial_loss", "trial_slope"), lowering.values(loop, exprs)
            )
            excess = loop.let("excess", (value * (x / speed) if floor else value) - size)
            rising = loop.choose("slope", slope.binary(">", 0), slope, value / x)
            step = loop.let("step", excess / rising)
            return TrialStep(step, loop.let("doubt", call("abs", step / x)))

        def closed(code: Builder, shut: ShutBracket) -> None:
            below, above = shut.low, shut.high
            code.comment("No flow has a loss inside a jump; the flow stays at the jump meanwhile.")
            code.require(
                both(below.binary(">", limits.smallest), above.binary("<", 0.5 * limits.largest)),
                _NO_FLOW,
            )
            self._give(code, above)

        if high.equals(limits.largest):
            # The loss is about f Re², for f at some typical flow.
            typical = code.child()
            typical.taken = code.taken
            typical.bind(self.flow, code.number(middle(*self.mapping.box[self.flow])))
            ratio = size / self._value(typical, formula, "typical_loss")
            code.body += typical.body
            start = code.let("start", low + typical.known[self.flow] * call("sqrt", ratio))
        elif low.op == high.op == "const":
            start = code.number((float(low.value) + float(high.value)) / 2)
        else:
            start = code.let("start", 0.5 * (low + high))
        code.comment("Newton's method, kept inside a shrinking bracket.")
        # Newton's method squares the error, so the step after one this small would be lost.
        tolerance = 2.0 ** -(limits.digits // 2 + 5) if smooth else _KINK_ULP * 2.0**-limits.digits
        Search(
            attempt, lambda _, doubt: within((doubt, 0, tolerance)), self._give, closed, _NO_FLOW
        ).write(code, start, low, high)
