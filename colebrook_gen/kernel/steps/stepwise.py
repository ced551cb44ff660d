"""Lowering a law's steps, each where it is first needed, together with its derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp

from ...derivation.formulas.symbolic import Expr
from ...derivation.formulas.written import Conditional
from ...derivation.steps.chain_rule import Steps
from ...derivation.steps.forms import Bounds, Explicit, Jet, Root, Varpi
from ...ir.language import Term, either_precision
from ..expressions.builder import Builder
from ..expressions.floats import PRECISIONS, rounding_share
from ..unit import KernelContext
from ..varpi.solver import Order


@dataclass
class Stepwise(ABC):
    """The writer of one routine's steps. Its subclasses write them with branches, or without."""

    unit: KernelContext
    steps: Steps
    results: Sequence[Expr]
    _sure: dict[Expr, frozenset[Expr]] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        self.wanted = self.steps.needed(self.results)

    def formula(self, symbol: Expr) -> Expr:
        return self.steps.folded(getattr(self.steps.forms[symbol], "formula", symbol))

    def name(self, symbol: Expr) -> str:
        return "result" if symbol == self.unit.mapping.unknown else str(symbol.name)

    def members(self, step: Expr) -> list[Expr]:
        """Return the step, and those of its derivatives that the routine needs."""
        return [x for x in self.wanted if self.steps.owners[x] == step]

    def orders(self, step: Expr) -> dict[Expr, Order]:
        """Return a ϖ step and its needed derivatives, each with the parameters that it is taken by."""
        forms = {x: self.steps.forms[x] for x in self.members(step)}
        return {step: (), **{x: form.order for x, form in forms.items() if isinstance(form, Jet)}}

    def sure(self, expr: Expr) -> frozenset[Expr]:
        """Return the steps that an expression needs on every side of its conditions."""
        return self.steps.sure(expr, self._sure)

    def prepare(self, code: Builder, exprs: Iterable[Expr]) -> None:
        needed = frozenset().union(*map(self.sure, exprs))
        for symbol in self.steps.in_order(needed):
            if symbol not in code.known:
                step = self.steps.owners[symbol]
                members = [x for x in self.members(step) if x in needed or not self.waits(code, x)]
                with code.about(step.name):
                    self.define(code, step, members)

    def waits(self, code: Builder, symbol: Expr) -> bool:
        """Return whether a derivative is left until it is needed, and not worked out beside its step."""
        return False

    def values(self, code: Builder, exprs: Sequence[Expr]) -> list[Term]:
        exprs = [self.steps.folded(expr) for expr in exprs]
        self.resolve(code, exprs)
        return [code.lower(expr) for expr in exprs]

    def resolve(
        self, code: Builder, exprs: Sequence[Expr], hints: Mapping[Expr, str] | None = None
    ) -> None:
        """Write the steps and the `if`s that expressions need. Those on one condition share one branch."""
        self.prepare(code, exprs)
        while choices := list(dict.fromkeys(x for expr in exprs for x in _outermost(expr, code))):
            together = [x for x in choices if x.args[0] == choices[0].args[0]]
            names = {
                **(hints or {}),
                **{self.formula(x): self.name(x) for x in reversed(self.wanted)},
            }
            terms = self.choose(code, together, [names.get(x, "") for x in together])
            code.known.update(zip(together, terms, strict=True))

    def define(self, code: Builder, step: Expr, members: list[Expr]) -> None:
        form = self.steps.forms[step]
        if isinstance(form, Varpi):
            orders = {x: order for x, order in self.orders(step).items() if x in (step, *members)}
            if not orders.keys() <= code.known.keys():
                self.varpi(code, step, form, orders)
        elif isinstance(form, Root):
            if step not in code.known:
                self.root(code, step, form)
            code.bind(form.trial, code.known[step])  # its derivatives take the inner steps there
        elif step in self.steps.numbers:
            code.known[step] = code.number(self.steps.numbers[step])
        elif step in self.unit.by_type:
            double, single = map(float, self.unit.by_type[step])
            code.known[step] = code.mutable(step.name, either_precision(double, single, True))
        else:
            assert isinstance(form, Explicit)
            self.prepare(code, self.steps.parts(step))
            conditions = list(form.conditions)
            if form.term_size != 0:
                conditions[-1] += (
                    sp.Rational(rounding_share(PRECISIONS[code.real])) * form.term_size
                )
            elif conditions and form.bounds and not (form.bounds.signed or form.bounds.has_zero):
                # The test of the value itself then says the same.
                conditions = [x for x in conditions if x != form.formula]
            self.conditions(code, step, [self.steps.folded(x) for x in conditions])
        while pending := [x for x in members if x not in code.known]:
            ready = [x for x in pending if not self.formula(x).free_symbols & set(pending)]
            with code.about("final" if isinstance(form, Root) else step.name):
                self.closed_forms(code, step, ready)

    def closed_forms(self, code: Builder, step: Expr, symbols: list[Expr]) -> None:
        self.resolve(code, [self.formula(x) for x in symbols])
        own = self.unit.mapping.program.steps.get(step.name)
        if own and own.label and step in symbols:
            code.comment(f"{own.label[0].upper()}{own.label[1:]}.")
        for symbol in symbols:
            remark, is_minor = self.steps.remark(symbol), self.steps.is_minor(symbol)
            code.known[symbol] = code.define(
                self.name(symbol), self.formula(symbol), remark, is_minor
            )
            if bounds := getattr(self.steps.forms[symbol], "bounds", None):
                self.bound(code, symbol, bounds)

    def folded_bounds(self, code: Builder, bounds: Bounds) -> Bounds:
        ends = [self.steps.folded(x) for x in (bounds.low, bounds.high)]
        self.resolve(code, ends)
        return replace(bounds, low=ends[0], high=ends[1])

    @abstractmethod
    def choose(self, code: Builder, choices: list[Expr], hints: list[str]) -> list[Term]:
        """Write several `if`s on one condition, and return their values. A hint is a name for one, or empty."""

    @abstractmethod
    def conditions(self, code: Builder, step: Expr, conditions: list[Expr]) -> None:
        """Make a step NaN unless these conditions are positive."""

    @abstractmethod
    def bound(self, code: Builder, step: Expr, bounds: Bounds) -> None:
        """Make a step, which is known, NaN unless it is within its bounds."""

    @abstractmethod
    def varpi(self, code: Builder, step: Expr, solve: Varpi, orders: dict[Expr, Order]) -> None: ...

    @abstractmethod
    def root(self, code: Builder, step: Expr, root: Root) -> None: ...


def _outermost(expr: Expr, code: Builder) -> list[Expr]:
    if expr in code.known or not expr.has(Conditional):
        return []
    if isinstance(expr, Conditional):
        return [expr]
    return [x for arg in expr.args for x in _outermost(arg, code)]


def sign_test(code: Builder, condition: Expr) -> Term:
    """Return the test that an expression is positive.

    The sign alone is tested, so a constant factor need not be applied.
    """
    factor, rest = condition.as_independent(*condition.atoms(sp.Symbol), as_Add=False)
    return code.named(rest).binary(">" if factor > 0 else "<", 0)
