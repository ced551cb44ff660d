"""The routines that take the law's inputs: the value and the loss, with or without gradient."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from ...derivation.formulas.symbolic import Expr
from ...derivation.loss import Loss, Rest
from ...derivation.ranges.intervals import Point, centre
from ...derivation.steps.forms import Family, Root
from ...ir.analysis import simplify
from ...ir.finishing import finished, finished_vector
from ...ir.language import (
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
from ...support.errors import LawError
from ..dialects import Dialect
from ..expressions.builder import Builder
from ..expressions.checks import box_gate, validate
from ..expressions.compiled_lanes import CompiledLanes
from ..expressions.floats import finite
from ..expressions.lanes import Lanes, NoVector, Range
from ..steps.branching import Branching
from ..steps.branchless import Branchless
from ..unit import Unit
from ..varpi.solver import Order


@dataclass(frozen=True)
class Request:
    loss: bool
    gradient: bool

    @property
    def name(self) -> str:
        return "_".join(["loss"] * self.loss + ["gradient"] * self.gradient)


@dataclass
class Assembly:
    """Of one routine."""

    unit: Unit
    request: Request
    loss: Loss
    # For the loss: it gives the law, and its gradient if that is wanted.
    callee: Function | None = None

    def __post_init__(self) -> None:
        self.mapping = self.unit.mapping
        self.orders: list[Order] = [
            (),
            *((x,) for x in self.mapping.inputs if self.request.gradient),
        ]
        # A law that is one equation of the family needs no steps: its routines are the solver.
        self.family: Family | None = self.loss.family if self.request.loss else self.mapping.alone
        self.rest: Rest | None = self.loss.rest if self.request.loss else None

    @cached_property
    def exprs(self) -> list[Expr]:
        value = self.loss.formula if self.request.loss else self.mapping.unknown
        return [self.unit.steps.total(value, *order) if order else value for order in self.orders]

    def routine(self) -> Routine:
        law, flow = self.mapping.law, self.loss.flow
        summary = f"The {law.meaning or 'result'} {law.unknown}"
        if self.request.loss:
            summary = f"The loss {law.unknown}*{flow}*|{flow}|, for either sign of {flow}"
        summary += ", and its derivative by each input." if self.request.gradient else "."
        quantity = "loss" if self.request.loss else law.unknown
        # Marked apart from the inputs, as an input may be called `loss` too.
        labels = (f"d{quantity}_d{order[0]}" if order else quantity for order in self.orders)
        outputs = tuple(var(f"@@{label}", self.unit.real) for label in labels)
        inputs = tuple(self.unit.inputs.values())
        function = Function(self.request.name, summary, inputs, outputs, tuple(self.scalar().body))
        vectors = tuple(finished_vector(vector, function) for vector in self._vectors())
        return Routine(finished(function), vectors)

    def _vectors(self) -> Iterator[Vector]:
        dialect = self.unit.array_dialect
        if not dialect:
            return
        with contextlib.suppress(NoVector):
            yield self._vector(dialect, self._box(), wide=False)
        # Cases cover their flows already, and a root's guess holds only inside the ranges.
        roots = any(isinstance(form, Root) for form in self.mapping.forms.values())
        if dialect.own_functions and not (roots or self.mapping.program.switches or self.rest):
            reach = Fraction(self.unit.options.precision.largest / 4)
            with contextlib.suppress(NoVector):
                wide = self._vector(
                    dialect,
                    {x: (-reach * (not x.is_positive), reach) for x in self.mapping.inputs},
                    wide=True,
                )
                yield replace(
                    wide,
                    summary="The same for points outside the ranges, with a guard on every step.",
                )

    def inlined(self, dialect: Dialect) -> Vector:
        """It must take every point of the ranges by itself."""
        solver = self.unit.family_solver(self.family) if self.family else None
        try:
            if solver and (not solver.region or solver.region.limits):
                raise NoVector
            return self._vector(dialect, self._box(), wide=False)
        except NoVector:
            raise LawError(
                "--with inline does not suit this law: no fixed number of steps covers its ranges",
                "Narrow the ranges, or use the array routine.",
            ) from None

    def _start(self, dialect: Dialect | None, guarded: bool = True) -> Builder:
        code = self.unit.start(self.unit.inputs, dialect, guarded)
        self._take_speed(code)
        return code

    def _take_speed(self, code: Builder) -> None:
        if self.request.loss:
            speed = call("abs", self.unit.inputs[self.loss.flow])
            code.bind(self.loss.flow, code.let("speed", speed, foldable=True))

    def signed(
        self, code: Builder, values: Sequence[Term], share: Term | None = None
    ) -> list[Term]:
        """The loss is odd in the flow, and so are its derivatives but the one by the flow."""
        if not self.request.loss:
            return list(values)
        flow = self.loss.flow
        sign = call("copysign", share or code.number(1), self.unit.inputs[flow])
        sign = code.let("direction", sign, foldable=True)
        return [v if o == (flow,) else sign * v for o, v in zip(self.orders, values, strict=True)]

    def scalar(self) -> Builder:
        dialect = self.unit.scalar_dialect
        code, share = self._start(dialect), None

        def finish(code: Builder, values: list[Term]) -> None:
            code.give(
                *self.signed(code, [code.let("result", x, foldable=True) for x in values], share)
            )

        if self.family:
            solver = self.unit.family_solver(self.family)
            self.unit.need_general_path(self.family)

            def fast(code: Builder) -> None:
                assert dialect
                finish(code, solver.fast(code, self.orders, dialect))

            usable = dialect and (solver.smooth if self.request.gradient else True)
            solver.scalar(
                code,
                fast if usable else None,
                lambda code: finish(code, solver.derivatives(code, self.orders)),
            )
            return code
        validate(code, self.mapping.inputs)
        if self.rest:
            speed = code.known[self.loss.flow]
            if self.rest.linear_below:
                code.comment(
                    "Near rest the loss is a straight line, while the law as written overflows."
                )
                code.bind(
                    self.loss.flow,
                    code.let(
                        "least_speed", call("max", speed, code.number(self.rest.linear_below))
                    ),
                )
                share = code.let("share", speed / code.known[self.loss.flow])
            else:
                with code.branch(speed.binary("<=", 0)) as still:
                    still.give(*[const(0, code.real)] * len(self.orders))
        if self.request.loss and self.callee and self.loss.split is not None:
            self._loss_by_call(code, self.callee, finish)
        else:
            Branching(self.unit, self.unit.steps, self.exprs).give(code, self.exprs, finish)
        return code

    def _loss_by_call(
        self, code: Builder, callee: Function, finish: Callable[[Builder, list[Term]], None]
    ) -> None:
        steps, flow = self.unit.steps, self.loss.flow
        for condition, formula in self.loss.split or ():
            exprs = [steps.total(formula, *order) if order else formula for order in self.orders]
            lowering = Branching(self.unit, steps, [condition, *exprs])
            with code.branch(lowering.test(code, steps.folded(condition))) as case:
                lowering.give(case, exprs, finish)
        arguments, speed = [code.known[x] for x in self.mapping.inputs], code.known[flow]
        code.body.append(Invoke(callee.outputs, callee.name, tuple(arguments)))
        value, *rates = callee.outputs
        square = code.let("speed_squared", speed * speed, foldable=True)
        values = [square * x for x in (value, *rates)]
        if rates:
            values[self.orders.index((flow,))] += 2 * speed * value
        finish(code, values)

    def _box(self) -> dict[Expr, Range]:
        box = dict(self.family.box if self.family else self.mapping.domain)
        if self.request.loss and not self.family:
            low, high = box[self.loss.flow]
            floor = self.rest and self.rest.linear_below
            box[self.loss.flow] = (
                Fraction(0) if self.loss.defined_at_rest else min(high, max(low, floor or low)),
                high,
            )
        return box

    def _vector(self, dialect: Dialect, box: dict[Expr, Range], wide: bool) -> Vector:
        kind = CompiledLanes if dialect.own_functions else Lanes
        code = self.unit.lanes(kind, dialect, box, guarded=wide or not self.family)
        screen = code.child()
        screen.taken = code.taken  # in Fortran the two share a scope
        self._take_speed(code)
        self._take_speed(screen)
        gate = box_gate(screen, box)
        stand_in: Point = centre(self.mapping.box)
        unchecked = False
        if self.family and wide:
            results = self.unit.family_solver(self.family).anywhere(code, self.orders)
        elif self.family:
            solver = self.unit.family_solver(self.family)
            if not solver.region or self.request.gradient and not solver.smooth:
                raise NoVector
            stand_in = solver.region.stand_in
            if solver.region.limits:
                for x in self.mapping.inputs:
                    screen.bind(
                        x,
                        screen.let(
                            "safe", select(gate, screen.known[x], screen.number(stand_in[x]))
                        ),
                    )
                gate = both(gate, solver.limit_gate(screen))
            results = solver.fast(code, self.orders, dialect)
        else:
            lowering = Branchless(
                self.unit,
                self.unit.steps,
                self.exprs,
                dialect=None if wide else dialect,
                checks_last=not self.request.loss,
            )
            results, unchecked = lowering.values(code, self.exprs), lowering.put_off
        results = [code.let("result", x, foldable=True) for x in self.signed(code, results)]
        code.give(*results)
        tests = [finite(results[0])] * unchecked
        # Where a step is NaN the value is so too, and the derivatives need no test for that.
        steps = {code.known.get(self.mapping.symbol(step)) for step in self.mapping.forms}
        doubtful = [x for x in results[1:] if code.may_be_nan(x, but_for=steps)]
        doubtful[:0] = results[:1] * (not unchecked and code.may_be_nan(results[0]))
        tests += [finite(x, signed=True) for x in doubtful]
        kept = simplify([*screen.body, Return((gate,))])
        points = tuple(code.number(stand_in[x]) for x in self.mapping.inputs)
        # Read twice, a result keeps its name: for the test, and for a routine that borrows it.
        body = simplify([*code.body, Return((results[0], *doubtful))])[:-1]
        assert isinstance(kept[-1], Return)
        return Vector(
            kept[:-1], kept[-1].values[0], points, body, within(*tests) if tests else None
        )
