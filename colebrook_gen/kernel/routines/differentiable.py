"""Routines with no branch and no NaN on the way, so that derivatives may be taken through them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction

from ...derivation.formulas.symbolic import Expr
from ...derivation.loss import LOSS, Loss
from ...ir.language import Term, both, call, const, select, within
from ...ir.validity import finish_without_nan
from ...support.errors import LawError
from ..expressions.builder import Builder
from ..expressions.checks import OUTSIDE_DOMAIN
from ..expressions.lanes import Lanes, NoVector
from ..expressions.smooth_lanes import LARGEST_SMOOTH, SmoothLanes
from ..steps.branchless import Branchless
from ..unit import Unit
from .forward import Assembly
from .inverse import Inverse

_REACH = Fraction(10**30)  # of any input
# Halvings of a bracket's logarithm: before Newton's steps, and where only they can find a jump.
_HALVINGS = {True: 20, False: 58}
_NEWTON_STEPS = 3
_LONGEST_STEP = {True: 1e-3, False: 1e-12}  # relative; a longer one leaves the bracket
_LINEAR = 1e-12


def _start(unit: Unit) -> Lanes:
    inputs, ends = unit.mapping.inputs, unit.mapping.domain.values()
    reach = max(_REACH, *(max(-low, high) for low, high in ends))
    box = {x: (-reach * (not x.is_positive), reach) for x in inputs}
    return unit.lanes(SmoothLanes, unit.scalar_dialect, box, guarded=True)


def _admit(code: Lanes, x: Expr, either_sign: bool = False) -> Term:
    value, (low, high) = code.known[x], code.box[x]
    test = within((call("abs", value) if either_sign or low else value, 0, float(high)))
    code.known[x] = code.spoil(test, value, f"{x.name}_usable")
    return code.known[x]


def _values(unit: Unit, code: Lanes, exprs: Sequence[Expr]) -> list[Term]:
    return Branchless(unit, unit.steps, exprs, dialect=unit.scalar_dialect).values(code, exprs)


@contextmanager
def _refusing() -> Iterator[None]:
    try:
        yield
    except NoVector:
        raise LawError(
            "this language has no branches here, and no fixed number of steps solves the law",
            "Narrow the ranges or 'root', or use another language.",
        ) from None


class SmoothAssembly(Assembly):
    @_refusing()
    def scalar(self) -> Builder:
        code, flow, share = _start(self.unit), self.loss.flow, None
        solver = self.unit.family_solver(self.family) if self.family else None
        gated = solver.family.parameters if solver and solver.is_short else ()
        needed = [
            _admit(code, x, self.request.loss and x == flow)
            for x in self.mapping.inputs
            if x not in gated
        ]
        if self.request.loss:
            speed = code.known[flow] = code.let("speed", call("abs", code.known[flow]))
            if floor := self.rest and self.rest.linear_below:
                code.known[flow] = code.clamped(speed, floor, None)
                code.box[flow] = floor, code.box[flow][1]
                share = code.let("share", speed / code.known[flow])
        if not solver:
            results = _values(self.unit, code, self.exprs)
        elif gated:
            assert self.unit.scalar_dialect
            spans = dict.fromkeys(gated)
            results = solver.gated(code, self.orders, self.unit.scalar_dialect, spans)
        else:
            results = solver.anywhere(code, self.orders)
        if self.rest and not self.rest.linear_below:
            results = [select(speed.binary(">", 0), x, const(0, code.real)) for x in results]
        results = [code.let("result", x) for x in self.signed(code, results, share)]
        if not gated:
            size = code.let("size", call("abs", results[0]))
            needed.append(code.spoil(within((size, 0, LARGEST_SMOOTH)), size, "bounded"))
        finish_without_nan(code, results, needed, OUTSIDE_DOMAIN)
        return code


class SmoothInverse(Inverse):
    @_refusing()
    def body(self) -> Builder:
        code = _start(self.unit)
        code.known[LOSS], code.box[LOSS] = self.given, (Fraction(0), _REACH**2)
        needed = [_admit(code, x) for x in self.mapping.inputs if x != self.flow]
        sized = code.let("size", call("abs", self.given))
        code.known[LOSS] = code.spoil(within((sized, 0, float(_REACH**2))), sized, "target")
        flow = code.let("flow", self._flow(code, self.loss))
        result = code.let("result", call("copysign", flow, self.given))
        finish_without_nan(code, [result], [*needed, code.known[LOSS]], OUTSIDE_DOMAIN)
        return code

    def _flow(self, code: Lanes, loss: Loss) -> Term:
        def value(expr: Expr, hint: str) -> Term:
            return code.let(hint, _values(self.unit, code, [expr])[0])

        transition, laminar, explicit = self.shortcuts()
        if explicit is None or transition and laminar is None:
            low, high = self.mapping.domain[self.flow]
            low = max(low, loss.rest and loss.rest.linear_below or low or 1 / _REACH)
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
        """Newton's steps at the end give the derivatives, which halving has none of."""
        target, zero = code.known[LOSS], const(0, code.real)
        exprs = [formula, self.unit.steps.total(formula, self.flow)]

        def at(block: Lanes, x: Term, exprs: list[Expr]) -> list[Term]:
            block.bind(self.flow, x)
            return [block.let("result", term) for term in _values(self.unit, block, exprs)]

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
            step = loop.let("step", (value - target) / rising)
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
