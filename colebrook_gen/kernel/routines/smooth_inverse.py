"""The flow from the loss, with no branch and no NaN on the way."""

from fractions import Fraction

from ...derivation.formulas.symbolic import Expr
from ...derivation.loss import LOSS, Loss
from ...ir.language import Term, both, call, const, select, within
from ..expressions.builder import Builder
from ..expressions.lanes import Lanes
from .inverse import Inverse
from .smooth_point import REACH, admit, finish, refusing, smooth_values, start_lanes

# Halvings of a bracket's logarithm: before Newton's steps, and where only they can find a jump.
_HALVINGS = {True: 20, False: 58}
_NEWTON_STEPS = 3
_LONGEST_STEP = {True: 1e-3, False: 1e-12}  # relative; a longer one leaves the bracket
_LINEAR = 1e-12


class SmoothInverse(Inverse):
    @refusing()
    def body(self) -> Builder:
        code = start_lanes(self.unit)
        code.known[LOSS], code.box[LOSS] = self.given, (Fraction(0), REACH**2)
        needed = [admit(code, x) for x in self.mapping.inputs if x != self.flow]
        sized = code.let("loss_size", call("abs", self.given))
        code.known[LOSS] = code.spoil(within((sized, 0, float(REACH**2))), sized, "target")
        given = {x: code.known[x] for x in self.others}
        flow = code.let("flow", self._flow(code, self.loss))
        result = code.let("result", call("copysign", flow, self.given))
        known = given | {self.flow: flow}
        finish(self.unit, code, known, code.box, [result], [*needed, code.known[LOSS]])
        return code

    def _flow(self, code: Lanes, loss: Loss) -> Term:
        def value(expr: Expr, hint: str) -> Term:
            with code.about(hint):
                return code.let(hint, smooth_values(self.unit, code, [expr])[0])

        transition, laminar, explicit = self.shortcuts()
        if explicit is None or transition and laminar is None:
            low, high = self.mapping.domain[self.flow]
            low = max(low, loss.rest and loss.rest.linear_below or low or 1 / REACH)
            ends = code.number(low), code.number(high)
            return self._bisect(code, loss.formula, *ends, not self.mapping.program.switches)
        fast = value(explicit, "turbulent")
        if not transition:
            return code.spoil(fast.binary(">", 0), fast, "forward")
        start, end = (value(self.mapping.symbol(x), x) for x in (transition.start, transition.end))
        slow = value(laminar, "laminar")
        if transition.blend:
            blend = loss.of(self.mapping.symbol(transition.blend))
            between = self._bisect(code, blend, start, end, smooth=True, checked=False)
        else:
            code.bind(self.flow, start)
            above = value(self.mapping.symbol(transition.turbulent), "above_jump")
            between = code.spoil(above.binary(">", 0), start, "jump")
        return select(slow.binary("<", start), slow, select(fast.binary(">=", end), fast, between))

    def _bisect(
        self,
        code: Lanes,
        formula: Expr,
        least: Term,
        most: Term,
        smooth: bool,
        checked: bool = True,
    ) -> Term:
        """Find the flow by a fixed number of halvings.

        Newton's steps at the end give the derivatives, which halving has none of.
        """
        target, zero = code.known[LOSS], const(0, code.real)
        exprs = [formula, self.unit.steps.total(formula, self.flow)]

        def at(block: Lanes, x: Term, exprs: list[Expr]) -> list[Term]:
            block.bind(self.flow, x)
            with block.about(x.stem):
                values = smooth_values(self.unit, block, exprs)
                return list(map(block.let, ("trial_loss", "trial_slope"), values))

        code.comment("Halve a bracket, in logarithms.")
        low, high = code.mutable("low", least), code.mutable("high", most)
        with code.repeat(_HALVINGS[smooth]) as loop:
            middle = loop.let("middle", call("sqrt", low * high))
            short = loop.mask("is_short", at(loop, middle, exprs[:1])[0].binary("<", target))
            loop.assign(low, select(short, middle, low))
            loop.assign(high, select(short, high, middle))
        code.comment("Newton's method. No flow has a loss inside a jump; the flow stays there.")
        x = code.mutable("trial", high)
        with code.repeat(_NEWTON_STEPS) as loop:
            below = loop.let("below", select(x.binary("<=", most), x, most))
            held = loop.let("held", select(below.binary(">=", least), below, least))
            value, slope = at(loop, held, exprs)
            rising = loop.let("rising", select(slope.binary(">", 0), slope, value / held))
            loop.mark_vanishing(excess := loop.let("excess", value - target, foldable=True))
            step = loop.let("step", excess / rising)
            size = loop.let("size", call("abs", step))
            near = loop.mask("is_near", size.binary("<=", _LONGEST_STEP[smooth] * held))
            estimate = loop.let("estimate", held - select(near, step, zero))
            loop.assign(x, estimate)
        if not checked:
            return estimate
        inside = both(least.binary("<", low), high.binary("<", most))
        settled = size.binary("<=", _LINEAR * held).binary("or", inside)
        found = code.spoil(both(settled, value.binary(">", 0)), estimate, "found")
        if not (self.loss.rest or self.loss.defined_at_rest):
            return found
        code.comment("Below the bracket the loss is a straight line, or else only rest is known.")
        bend = code.let("bend", call("abs", held * rising - value))
        known = bend.binary("<=", _LINEAR * value).binary("or", target.binary("<=", 0))
        creeping = code.spoil(known, target * held / value, "creeping")
        return select(both(low.binary("<=", least), target.binary("<", value)), creeping, found)
