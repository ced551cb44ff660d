"""What goes around the turbulent law: the laminar law, the blend, the loss and its inverse."""

import itertools
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp

from ..law.evaluation import approximate
from ..law.model import Regimes, describe_point
from ..support.errors import LawError
from .derivatives import FALL_BY_A, FALL_BY_X1, KNOWN, RISE_BY_X2, ROOT, VALUE, derivative, partial
from .forms import Explicit, Implicit
from .intervals import Box, vanishes
from .mapping import Mapping, laminar_floor
from .special import varpi
from .symbolic import Expr, power, substitute, summands, to_node

LOSS = sp.Dummy("loss")
PROGRESS = sp.Dummy("along")  # 0 at the start of the transition, 1 at its end
REST = sp.Dummy("rest")  # 1 - PROGRESS
_F1, _F2, _RISE1, _RISE2 = _ENDS = sp.symbols("f1 f2 rise1 rise2", cls=sp.Dummy)

Order = tuple[Expr, ...]  # the inputs that a quantity is differentiated by


@dataclass(frozen=True)
class Flow:
    """Formulas for each regime. The turbulent law enters them through the symbols of `jets`."""

    mapping: Mapping

    @property
    def regimes(self) -> Regimes:
        assert self.mapping.law.regimes
        return self.mapping.law.regimes

    @cached_property
    def by(self) -> Expr:
        """The input that measures the flow; None if there is none."""
        name = self.mapping.law.flow
        return self.mapping.symbol(name) if name else None

    @cached_property
    def jets(self) -> dict[Order, Expr]:
        """A symbol for the turbulent value and for each derivative of it that may be needed."""
        inputs = self.mapping.inputs
        orders = [(), *((x,) for x in inputs)]
        orders += [(self.by, x) for x in inputs if self.by is not None and x != self.by]
        return {order: sp.Dummy(f"jet{index:02}") for index, order in enumerate(orders)}

    def turbulent(self, loss: bool, order: Order) -> Expr:
        return self._as_loss(self.jets[()], self.jets[order], order) if loss else self.jets[order]

    def laminar(self, loss: bool, order: Order) -> Expr:
        expr = self.mapping.laminar
        if loss:
            expr = sp.Add(*summands(expr * self.by**2, lambda term: term.has(self.by)))
        return partial(expr, order[0]) if order else expr

    def blend(self, loss: bool, order: Order) -> Expr:
        """With the jets taken at the end of the transition."""
        value = self._blend(order)
        return self._as_loss(self._blend(()), value, order) if loss else value

    def _as_loss(self, value: Expr, derived: Expr, order: Order) -> Expr:
        if order == (self.by,):
            return self.by * (2 * value + self.by * derived)
        return self.by**2 * derived

    @property
    def progress(self) -> Expr:
        start, end = sp.Rational(self.regimes.start), sp.Rational(self.regimes.end)
        if self.regimes.blend == "log":
            return sp.log(self.by / start) / sp.log(end / start)
        # Unexpanded, because the difference is exact and its expansion is not.
        return sp.Mul(1 / (end - start), self.by - start, evaluate=False)

    @property
    def _shape(self) -> Expr:
        """Written so that little is rounded near either end."""
        if self.regimes.blend == "log":
            return _F1 * sp.exp(PROGRESS * sp.log(_F2 / _F1))
        chord = _F2 - _F1
        bulge = REST * (_RISE1 - chord) - PROGRESS * (_RISE2 - chord)
        cubic = self.regimes.blend == "cubic"
        return PROGRESS * _F2 + REST * (_F1 + PROGRESS * bulge if cubic else _F1)

    def _ends(self, order: Order) -> dict[Expr, Expr]:
        start, end = sp.Rational(self.regimes.start), sp.Rational(self.regimes.end)
        laminar = self.laminar(False, order)
        return {
            _F1: substitute(laminar, {self.by: start}),
            _RISE1: (end - start) * substitute(partial(laminar, self.by), {self.by: start}),
            _F2: self.jets[order],
            _RISE2: (end - start) * self.jets[(self.by, *order)],
        }

    def _blend(self, order: Order) -> Expr:
        shape = self._shape.xreplace({REST: 1 - PROGRESS})

        def weight(expr: Expr) -> Expr:
            return sp.factor(expr).xreplace({PROGRESS - 1: -REST}) if expr.is_polynomial() else expr

        if not order:
            return self._shape.xreplace(self._ends(()))
        if order != (self.by,):
            rates = self._ends(order)
            result = sp.Add(*(weight(shape.diff(end)) * rates[end] for end in _ENDS))
            return result.xreplace(self._ends(()))
        slope = shape.diff(PROGRESS)
        if slope.is_polynomial():
            slope = sp.Add(*(weight(slope.diff(end)) * end for end in _ENDS))
        return slope.xreplace(self._ends(())) * self.progress.diff(self.by)

    def refusal(self, extra: str, reason: str, cure: str) -> LawError:
        return self.mapping.law.place.error(
            f"--with {extra} does not suit this law: {reason}", cure
        )

    def check_gradient(self) -> None:
        mapping = self.mapping
        form = mapping.form
        parts = [form.formula] if isinstance(form, Explicit) else [form.a, form.b, form.h, form.c1]
        for part, symbol in itertools.product(parts, mapping.inputs):
            mapping.establish(
                partial(part, symbol),
                f"--with gradient does not suit this law: the derivative by {symbol} is infinite",
                "Leave that point out of the ranges.",
                positive=False,
            )

    def check_loss(self, extra: str) -> None:
        law, form = self.mapping.law, self.mapping.form
        if self.by is None or law.inputs[self.mapping.inputs.index(self.by)].signed:
            reason = "it has no Reynolds number, so there is no loss f*Re*|Re|"
            cure = "Call that input Re, or name it in 'regimes'; its range must not be negative."
            raise self.refusal(extra, reason, cure)
        usual = isinstance(form, Implicit) and form.power == -sp.S.Half
        if not (law.meaning or usual or law.unknown == "f" and not law.convention):
            reason = f"{law.unknown} is not known to be a friction factor"
            raise self.refusal(extra, reason, "If it is one, set 'convention: darcy' or 'fanning'.")
        if law.regimes:
            at_rest = substitute(self.laminar(True, ()), {self.by: sp.S.Zero})
            if at_rest != 0:
                reason = f"the laminar loss is not 0 at {self.by} = 0"
                raise self.refusal(extra, reason, f"Use a laminar law such as 64/{self.by}.")

    def laminar_inverse(self) -> Expr:
        factor, rest = self.laminar(True, ()).as_independent(self.by, as_Add=False)
        base, exponent = rest.as_base_exp()
        if base != self.by:
            reason = f"the laminar law is not a single power of {self.by}"
            raise self.refusal("inverse", reason, f"Use a laminar law such as 64/{self.by}.")
        return power(LOSS / factor, 1 / exponent)

    def turbulent_inverse(self) -> Expr:
        """The flow from the loss, where f enters the logarithm only as f Re²; else None."""
        form = self.mapping.form
        if not isinstance(form, Implicit) or form.power != -sp.S.Half:
            return None
        parts = (form.a, form.b * self.by, form.c1, form.h)
        if not all(vanishes(part.diff(self.by), self.mapping.box) for part in parts):
            return None
        a, b, c1, h = (substitute(part, {self.by: sp.S.One}) for part in parts)
        return c1 * sp.sqrt(LOSS) * (h - sp.log(a + b / (c1 * sp.sqrt(LOSS))))

    def check_monotonic(self) -> None:
        """Refuse a loss that falls as the flow rises, at any point of a fine grid."""
        slope = (self.by,)
        low, high = self.mapping.box[self.by]
        self._check_rising(self.turbulent(True, slope), np.geomspace(float(low), float(high), 41))
        if not self.mapping.law.regimes:
            return
        start, end = float(self.regimes.start), float(self.regimes.end)
        laminar = np.geomspace(float(laminar_floor(self.mapping)), start, 5)
        self._check_rising(self.laminar(True, slope), laminar)
        if self.regimes.blend == "jump":
            rise = self.jets[()] - self.laminar(False, ())
        else:
            rise = self.blend(True, slope).xreplace({REST: 1 - PROGRESS})
            rise = rise.xreplace({PROGRESS: self.progress})
        self._check_rising(rise, np.linspace(start, end, 201))

    def _check_rising(self, rise: Expr, flows: np.ndarray) -> None:
        others = _grid({x: ends for x, ends in self.mapping.box.items() if x != self.by})
        values = {x.name: column[:, None] for x, column in others.items()}
        floor = float(self.mapping.box[self.by][0])
        turbulent = self._turbulent_values({**values, self.by.name: np.maximum(flows, floor)})
        labels = {jet: sp.Symbol(f"{jet.name}'") for jet in turbulent}
        known = {labels[jet].name: value for jet, value in turbulent.items()}
        result = approximate(
            to_node(rise.xreplace(labels)), {**values, self.by.name: flows, **known}
        )
        falling = np.argwhere(~(np.atleast_2d(result) >= 0))
        if len(falling):
            row, column = falling[0]
            point = [flows[column] if x == self.by else others[x][row] for x in self.mapping.inputs]
            where = describe_point(self.mapping.law.input_names, point)
            raise self.refusal(
                "inverse",
                f"the loss is not monotonic, as it falls with rising flow at {where}",
                "Widen or move the transition, choose another blend, or narrow the ranges.",
            )

    def _turbulent_values(self, values: dict[str, np.ndarray]) -> dict[Expr, np.ndarray]:
        """The turbulent value and slope, in floats."""
        form, labels = self.mapping.form, {x: sp.Symbol(f"{x.name}'") for x in KNOWN}

        def at(expr: Expr) -> np.ndarray:
            return np.asarray(approximate(to_node(expr.xreplace(labels)), values))

        if isinstance(form, Implicit):
            z = varpi(at(form.x1), at(form.x2))
            u = at(form.x1) + z
            known = {ROOT: z, FALL_BY_X1: 1 / (1 + u), RISE_BY_X2: u / (1 + u)}
            known[FALL_BY_A] = known[FALL_BY_X1] / at(form.b)
            known[VALUE] = (at(form.c1) * z) ** at(1 / form.power)
            values = {**values, **{labels[x].name: value for x, value in known.items()}}
        return {self.jets[order]: at(derivative(form, order)) for order in ((), (self.by,))}


def _grid(box: Box) -> dict[Expr, np.ndarray]:
    """About a thousand points, corners included."""
    count = max(2, min(33, int(1000 ** (1 / max(1, len(box))))))
    axes = [
        np.geomspace(float(low), float(high), count)
        if low > 0
        else np.linspace(float(low), float(high), count)
        for low, high in box.values()
    ]
    points = np.array(list(itertools.islice(itertools.product(*axes), 4096)))
    return {symbol: points[:, index] for index, symbol in enumerate(box)}
