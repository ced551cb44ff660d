"""The routines that take the law's inputs: the value and the loss, with or without gradient."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from ..derivation.flow import PROGRESS, REST, Flow, Order
from ..derivation.forms import Implicit
from ..derivation.mapping import laminar_floor
from ..derivation.symbolic import Expr
from ..ir.analysis import simplify
from ..ir.language import (
    Function,
    Invoke,
    Return,
    Routine,
    Term,
    Vector,
    both,
    call,
    const,
    select,
    var,
    within,
)
from . import elementary, solvers
from .builder import PRECISIONS, Builder, finite, rounded, start_function
from .plan import Dialect
from .turbulent import Turbulent, magnitude


@dataclass(frozen=True)
class Request:
    """One of the routines that take the law's inputs."""

    loss: bool
    gradient: bool

    @property
    def name(self) -> str:
        return "_".join(["loss"] * self.loss + ["gradient"] * self.gradient)


@dataclass
class Assembly:
    """Builds routines, and collects the private functions that they call."""

    turbulent: Turbulent
    scalar_dialect: Dialect | None
    array_dialect: Dialect | None
    helpers: dict[tuple[Order, ...], Function] = field(default_factory=dict)
    inlines: dict[str, Function] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.mapping, self.real = self.turbulent.mapping, self.turbulent.real
        self.flow = Flow(self.mapping)
        self.inputs = {x: var(f"@{x.name}", self.real) for x in self.mapping.inputs}

    @property
    def private_functions(self) -> tuple[Function, ...]:
        form = self.mapping.form
        general = solvers.general_helpers(self.real, form) if isinstance(form, Implicit) else ()
        return (*general, *self.helpers.values())

    def _start(self, dialect: Dialect | None, guarded: bool) -> Builder:
        code = start_function(self.real, self.inputs, guarded)
        code.inlines = self.inlines if dialect and dialect.inline_functions else None
        code.square_root = elementary.square_root if dialect and dialect.own_square_root else None
        return code

    def _orders(self, request: Request) -> list[Order]:
        return [(), *((x,) for x in self.mapping.inputs if request.gradient)]

    def _outputs(self, orders: Sequence[Order], loss: bool) -> tuple[Term, ...]:
        """Marked apart from the inputs, as an input may be called `loss` too."""
        labels = [self.turbulent.label(order, "loss" if loss else "") for order in orders]
        return tuple(var(f"@@{label}", self.real) for label in labels)

    def _needed(self, exprs: Sequence[Expr]) -> tuple[Order, ...]:
        jets = self.flow.jets
        return tuple(o for o, jet in jets.items() if not o or any(e.has(jet) for e in exprs))

    def _public(self, orders: tuple[Order, ...]) -> str | None:
        """The public routine that gives just these, if there is one."""
        for request in requests(self.turbulent.options.extras):
            if not (self.mapping.law.regimes or request.loss) and orders == tuple(
                self._orders(request)
            ):
                return request.name
        return None

    def solve_for(self, code: Builder, exprs: Sequence[Expr], flow: Term) -> None:
        """Call the turbulent solver at this flow, and bind the jets that the expressions hold."""
        orders = self._needed(exprs)
        name = self._public(orders)
        if name is None:
            if orders not in self.helpers:
                self.helpers[orders] = self._turbulent_function(orders)
            name = self.helpers[orders].name
        targets = tuple(code.fresh(f"turbulent_{self.turbulent.label(order)}") for order in orders)
        args = tuple(flow if x == self.flow.by else code.known[x] for x in self.mapping.inputs)
        code.body.append(Invoke(targets, name, args))
        code.require(within(finite(targets[0])), solvers.NO_ROOT)
        for order, target in zip(orders, targets, strict=True):
            code.bind(self.flow.jets[order], target)

    def _turbulent_function(self, orders: tuple[Order, ...]) -> Function:
        code = self._start(self.scalar_dialect, guarded=True)
        self.turbulent.scalar(code, orders, self.scalar_dialect)
        labels = ", ".join(map(self.turbulent.label, orders))
        name = f"turbulent{len(self.helpers) + 1 if self.helpers else ''}"
        inputs, outputs = tuple(self.inputs.values()), self._outputs(orders, loss=False)
        return Function(name, f"The turbulent law: {labels}.", inputs, outputs, simplify(code.body))

    def routine(self, request: Request) -> Routine:
        code = self._start(self.scalar_dialect, guarded=True)
        orders = self._orders(request)
        if self.mapping.law.regimes or request.loss:
            self._branches(code, request)
        else:
            self.turbulent.scalar(code, orders, self.scalar_dialect)
        law = self.mapping.law
        summary = f"The {law.meaning or 'result'} {law.unknown}"
        if request.loss:
            summary = f"The loss {law.unknown}*{self.flow.by}*|{self.flow.by}|, for either sign of {self.flow.by}"
        summary += ", and its derivative by each input." if request.gradient else "."
        inputs, outputs = tuple(self.inputs.values()), self._outputs(orders, request.loss)
        function = Function(request.name, summary, inputs, outputs, simplify(code.body))
        return Routine(function, self._vector(request))

    def threshold(self, value: Fraction) -> float:
        """Rounded up, so that x >= threshold holds for the same floats as x >= value."""
        return rounded(value, self.real, "c")

    def enter_blend(self, code: Builder, flow: Term) -> None:
        code.bind(self.flow.by, flow)
        code.bind(PROGRESS, code.define("along", self.flow.progress))
        code.bind(REST, code.let("ahead", 1 - code.known[PROGRESS]))

    def _signed(self, code: Builder, request: Request, values: Sequence[Term]) -> list[Term]:
        """The loss is odd in the flow, and so are its derivatives but the one by the flow."""
        if not request.loss:
            return list(values)
        sign = code.let(
            "direction", call("copysign", code.number(1), self.inputs[self.flow.by]), foldable=True
        )
        orders = self._orders(request)
        return [
            v if o == (self.flow.by,) else sign * v for o, v in zip(orders, values, strict=True)
        ]

    def _branches(self, code: Builder, request: Request) -> None:
        flow, regimes, orders = self.flow, self.mapping.law.regimes, self._orders(request)
        self.turbulent.validate(code, either_sign=flow.by if request.loss else None)
        speed = magnitude(code, code.known[flow.by]) if request.loss else code.known[flow.by]
        code.bind(flow.by, speed)

        def give(block: Builder, exprs: list[Expr]) -> None:
            block.give(*self._signed(block, request, [block.define("result", e) for e in exprs]))

        if regimes:
            with code.branch(speed.binary("<", self.threshold(regimes.start))) as laminar:
                laminar.comment("Laminar flow.")
                give(laminar, [flow.laminar(request.loss, order) for order in orders])
        if regimes and regimes.blend != "jump":
            with code.branch(speed.binary("<", self.threshold(regimes.end))) as between:
                between.comment(f"The {regimes.blend} blend, from the turbulent law at its end.")
                exprs = [flow.blend(request.loss, order) for order in orders]
                self.solve_for(between, exprs, code.number(regimes.end))
                self.enter_blend(between, speed)
                give(between, exprs)
        exprs = [flow.turbulent(request.loss, order) for order in orders]
        self.solve_for(code, exprs, speed)
        give(code, exprs)

    def _vector(self, request: Request) -> Vector | None:
        region, dialect = self.turbulent.region, self.array_dialect
        if not region or not dialect:
            return None
        code = self._start(dialect, guarded=False)
        screen = code.child()
        screen.taken = code.taken  # in Fortran the two share a scope
        gate = self._gate(screen, request)
        kept = simplify([*screen.body, Return((gate,))])
        flow, regimes, orders = self.flow, self.mapping.law.regimes, self._orders(request)
        if request.loss:
            code.bind(flow.by, magnitude(code, code.known[flow.by]))
        speed = code.known.get(flow.by)
        turbulent = [flow.turbulent(request.loss, order) for order in orders]
        blended = regimes and regimes.blend != "jump"
        blend = [flow.blend(request.loss, order) for order in orders] if blended else []
        if regimes and speed:
            code.comment(
                "Every regime is computed, each at a flow that suits it; then one is chosen."
            )
            code.bind(flow.by, code.let("fast_flow", self._at_least(speed, regimes.end)))
        needed = self._needed(turbulent + blend)
        for order, value in zip(needed, self.turbulent.fast(code, needed, dialect), strict=True):
            code.bind(flow.jets[order], value)
        results = [code.define("turbulent", expr) for expr in turbulent]
        if regimes and speed:
            results = self._choose_regime(code, request, speed, results, blend)
        results = self._signed(code, request, results)
        # All are computed before any is stored, as an output may be one of the inputs.
        code.give(*(code.let("result", r) if request.gradient else r for r in results))
        stand_in = tuple(code.number(region.stand_in[x]) for x in self.mapping.inputs)
        return Vector(kept[:-1], gate, stand_in, simplify(code.body))

    def _reached(self, speed: Term, boundary: Fraction) -> Term:
        return within((speed, self.threshold(boundary), PRECISIONS[self.real].largest))

    def _at_least(self, speed: Term, boundary: Fraction) -> Term:
        edge = const(rounded(boundary, self.real), self.real)
        return select(self._reached(speed, boundary), speed, edge)

    def _choose_regime(
        self, code: Builder, request: Request, speed: Term, results: list[Term], blend: list[Expr]
    ) -> list[Term]:
        regimes = self.flow.regimes
        start, end = (self._reached(speed, edge) for edge in (regimes.start, regimes.end))
        code.cut()
        if blend:
            # A polynomial does no harm at a laminar flow, but a logarithm would at zero flow.
            near = self._at_least(speed, regimes.start) if regimes.blend == "log" else speed
            self.enter_blend(
                code, code.let("mid_flow", select(end, code.number(regimes.end), near))
            )
            results = [
                code.let("above", select(end, result, code.define("blend", expr)))
                for result, expr in zip(results, blend, strict=True)
            ]
        code.bind(
            self.flow.by, code.let("slow_flow", select(start, code.number(regimes.start), speed))
        )
        return [
            select(start, result, code.define("laminar", self.flow.laminar(request.loss, order)))
            for result, order in zip(results, self._orders(request), strict=True)
        ]

    def _gate(self, code: Builder, request: Request) -> Term:
        region, regimes, by = self.turbulent.region, self.mapping.law.regimes, self.flow.by
        assert region
        box = dict(self.mapping.box)
        if request.loss:
            code.bind(by, magnitude(code, code.known[by]))
        if regimes:
            at_rest = request.loss and all(
                self.flow.laminar(True, order).is_polynomial(by) for order in self._orders(request)
            )
            box[by] = (Fraction(0) if at_rest else laminar_floor(self.mapping), box[by][1])
        gate = self.turbulent.box_gate(code, box)
        if not region.limits:
            return gate
        for x in self.mapping.inputs:
            safe = code.let("safe", select(gate, code.known[x], code.number(region.stand_in[x])))
            if regimes and x == by:
                safe = code.let("safe", self._at_least(safe, regimes.end))
            code.bind(x, safe)
        return both(gate, self.turbulent.limit_gate(code))


def requests(extras: Sequence[str]) -> list[Request]:
    return [
        Request(loss, gradient)
        for loss in (False, True)[: 1 + ("loss" in extras)]
        for gradient in (False, True)[: 1 + ("gradient" in extras)]
    ]
