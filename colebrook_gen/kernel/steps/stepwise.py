"""Lowering a law's steps, each where it is first needed, together with its derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import sympy as sp

from ...derivation.formulas.symbolic import Expr
from ...derivation.formulas.written import Condition, If
from ...derivation.steps.chain_rule import Steps, parts_of
from ...derivation.steps.forms import Bounds, Explicit, Jet, Root, Varpi
from ...ir.language import Term
from ..expressions.builder import Builder
from ..unit import Unit
from ..varpi.solver import Order

CHOSEN = "chosen"  # the name of an `if` that is not a step


@dataclass
class Stepwise(ABC):
    """For one routine. What differs between code with and without branches is left open."""

    unit: Unit
    steps: Steps
    results: Sequence[Expr]
    _sure: dict[Expr, frozenset[Expr]] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        pending = [x for expr in self.results for x in self.steps.folded(expr).free_symbols]
        wanted = set()
        while pending:
            if (symbol := pending.pop()) in self.steps.forms and symbol not in wanted:
                wanted.add(symbol)
                pending += [x for part in self.parts(symbol) for x in part.free_symbols]
                pending.append(self.steps.owners[symbol])
        self.wanted = self.steps.in_order(wanted)

    def parts(self, symbol: Expr) -> list[Expr]:
        form = self.steps.forms[symbol]
        return (
            [form.step] if isinstance(form, Jet) else [self.steps.folded(x) for x in parts_of(form)]
        )

    def formula(self, symbol: Expr) -> Expr:
        return self.steps.folded(getattr(self.steps.forms[symbol], "formula", symbol))

    def members(self, step: Expr) -> list[Expr]:
        """The step, and those of its derivatives that the routine needs."""
        return [x for x in self.wanted if self.steps.owners[x] == step]

    def sure(self, expr: Expr) -> frozenset[Expr]:
        """The steps that it needs whatever the conditions come to."""
        if expr not in self._sure:
            if expr in self.steps.forms:
                found = frozenset([expr]).union(*map(self.sure, self.parts(expr)))
            elif isinstance(expr, If):
                condition, then, otherwise = map(self.sure, expr.args)
                found = condition | then & otherwise
            else:
                lazy = isinstance(expr, Condition) and expr.op in ("and", "or")
                found = frozenset().union(*map(self.sure, expr.args[:1] if lazy else expr.args))
            self._sure[expr] = found
        return self._sure[expr]

    def prepare(self, code: Builder, exprs: Iterable[Expr]) -> None:
        for symbol in self.steps.in_order(frozenset().union(*map(self.sure, exprs))):
            if symbol not in code.known:
                self.define(code, self.steps.owners[symbol])

    def values(self, code: Builder, exprs: Sequence[Expr]) -> list[Term]:
        exprs = [self.steps.folded(expr) for expr in exprs]
        self.resolve(code, exprs)
        return [code.lower(expr) for expr in exprs]

    def resolve(self, code: Builder, exprs: Sequence[Expr]) -> None:
        """Work out the steps and the `if`s in them; those on one condition share one branch."""
        self.prepare(code, exprs)
        while choices := list(dict.fromkeys(x for expr in exprs for x in _outermost(expr, code))):
            together = [x for x in choices if x.args[0] == choices[0].args[0]]
            names = {self.formula(x): x.name for x in reversed(self.wanted)}
            if (unknown := self.unit.mapping.unknown) in self.wanted:
                names[self.formula(unknown)] = "result"
            terms = self.choose(code, together, [names.get(x, CHOSEN) for x in together])
            code.known.update(zip(together, terms, strict=True))

    def define(self, code: Builder, step: Expr) -> None:
        form, members = self.steps.forms[step], self.members(step)
        if isinstance(form, Varpi):
            jets = {x: jet.order for x in members if isinstance(jet := self.steps.forms[x], Jet)}
            self.varpi(code, step, form, {step: (), **jets})
        elif isinstance(form, Root):
            self.root(code, step, form)
        elif step in self.steps.numbers:
            code.known[step] = code.number(self.steps.numbers[step])
        else:
            assert isinstance(form, Explicit)
            self.prepare(code, self.parts(step))
            self.conditions(code, step, [self.steps.folded(x) for x in form.conditions])
        while pending := [x for x in members if x not in code.known]:
            ready = [x for x in pending if not self.formula(x).free_symbols & set(pending)]
            self.closed_forms(code, step, ready)

    def closed_forms(self, code: Builder, step: Expr, symbols: list[Expr]) -> None:
        self.resolve(code, [self.formula(x) for x in symbols])
        own = self.unit.mapping.program.steps.get(step.name)
        if own and own.label and step in symbols:
            code.comment(f"{own.label[0].upper()}{own.label[1:]}.")
        for symbol in symbols:
            is_result = symbol == self.unit.mapping.unknown
            code.known[symbol] = code.define(
                "result" if is_result else symbol.name, self.formula(symbol)
            )
            if bounds := getattr(self.steps.forms[symbol], "bounds", None):
                self.bound(code, symbol, bounds)

    def folded_bounds(self, code: Builder, bounds: Bounds) -> Bounds:
        ends = [self.steps.folded(x) for x in (bounds.low, bounds.high)]
        self.resolve(code, ends)
        return Bounds(*ends)

    @abstractmethod
    def choose(self, code: Builder, choices: list[Expr], hints: list[str]) -> list[Term]:
        """The values of `if`s on one condition."""

    @abstractmethod
    def conditions(self, code: Builder, step: Expr, conditions: list[Expr]) -> None:
        """The step is NaN unless these are positive."""

    @abstractmethod
    def bound(self, code: Builder, step: Expr, bounds: Bounds) -> None:
        """The step, which is known, is NaN unless it is within its bounds."""

    @abstractmethod
    def varpi(self, code: Builder, step: Expr, solve: Varpi, orders: dict[Expr, Order]) -> None: ...

    @abstractmethod
    def root(self, code: Builder, step: Expr, root: Root) -> None: ...


def _outermost(expr: Expr, code: Builder) -> list[Expr]:
    if expr in code.known or not expr.has(If):
        return []
    return (
        [expr] if isinstance(expr, If) else [x for arg in expr.args for x in _outermost(arg, code)]
    )


def sign_test(code: Builder, condition: Expr) -> Term:
    """That it is positive. The sign alone is tested, so a constant factor need not be applied."""
    factor, rest = condition.as_independent(*condition.atoms(sp.Symbol), as_Add=False)
    return code.define("term", rest).binary(">" if factor > 0 else "<", 0)
