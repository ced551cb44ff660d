"""A law's steps in sympy, and their derivatives as further steps, by the chain rule."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import sympy as sp

from ..formulas.symbolic import Expr, partial, substitute
from ..formulas.written import NO_CASE
from .forms import Explicit, Form, Jet, Root, Varpi


def parts_of(form: Form) -> tuple[Expr, ...]:
    """The expressions that a step needs the values of."""
    if isinstance(form, Jet):
        return (form.step,)
    ends = (form.bounds.low, form.bounds.high) if form.bounds else ()
    if isinstance(form, Explicit):
        return (*form.conditions, form.formula, *ends)
    return (*(form.arguments if isinstance(form, Varpi) else form.parameters), *ends)


@dataclass
class Steps:
    """Each form comes after those that it uses."""

    sources: dict[Expr, frozenset[Expr]]  # itself, and every symbol that it depends on
    forms: dict[Expr, Form] = field(default_factory=dict)
    owners: dict[Expr, Expr] = field(default_factory=dict)  # the step that it is a derivative of
    rates: dict[tuple[Expr, Expr], Expr] = field(default_factory=dict)
    numbers: dict[Expr, Expr] = field(default_factory=dict)  # the steps that are constant

    @staticmethod
    def of(inputs: Iterable[Expr]) -> "Steps":
        return Steps({x: frozenset([x]) for x in (*inputs, NO_CASE)})

    def copy(self) -> "Steps":
        return replace(self, **{name: dict(value) for name, value in vars(self).items()})

    def add(self, symbol: Expr, form: Form, owner: Expr = None) -> Expr:
        used = set().union(*(part.free_symbols for part in parts_of(form)))
        self.forms[symbol] = form
        self.sources[symbol] = frozenset([symbol]).union(*(self.sources[x] for x in used))
        self.owners[symbol] = self.owners.get(owner, symbol)
        if isinstance(form, Explicit) and form.formula.free_symbols <= self.numbers.keys():
            self.numbers[symbol] = self.folded(form.formula)
        return symbol

    def share(self, symbol: Expr, solve: Varpi) -> None:
        """Put another family in the place of the step's own, in its derivatives too."""
        old = self.forms[symbol]
        assert isinstance(old, Varpi)
        new_names = dict(zip(solve.arguments, solve.family.parameters, strict=True))
        renamed = {
            x: new_names[a] for x, a in zip(old.family.parameters, old.arguments, strict=True)
        }
        self.forms[symbol] = solve
        for name, form in self.forms.items():
            if isinstance(form, Jet) and form.step == symbol:
                self.forms[name] = Jet(symbol, tuple(renamed[x] for x in form.order))

    def folded(self, expr: Expr) -> Expr:
        """With the constant steps as numbers."""
        constant = expr.free_symbols & self.numbers.keys()
        return substitute(expr, {x: self.numbers[x] for x in constant}) if constant else expr

    def in_order(self, symbols: Iterable[Expr]) -> list[Expr]:
        wanted = set(symbols)
        return [symbol for symbol in self.sources if symbol in wanted]

    def rate(self, symbol: Expr, by: Expr) -> Expr:
        """A number or a symbol that stands for the derivative."""
        if symbol == by or by not in self.sources[symbol]:
            return sp.Integer(symbol == by)
        if (symbol, by) not in self.rates:
            found = self._rate(symbol, by)
            if not (found.is_Symbol or found.is_number):
                found = self.add(self._derived(symbol, (by,)), Explicit(found), symbol)
            self.rates[symbol, by] = found
        return self.rates[symbol, by]

    def _rate(self, symbol: Expr, by: Expr) -> Expr:
        form = self.forms[symbol]
        if isinstance(form, Explicit):
            return self.total(form.formula, by)
        if isinstance(form, Root):
            return -self.total(form.residual, by, held=symbol) / partial(form.residual, symbol)
        step, order = (form.step, form.order) if isinstance(form, Jet) else (symbol, ())
        solve = self.forms[step]
        assert isinstance(solve, Varpi)
        moves = zip(
            solve.family.parameters, (self.total(x, by) for x in solve.arguments), strict=True
        )
        return sp.Add(*(self._jet(step, (*order, x)) * rate for x, rate in moves if rate != 0))

    def total(self, expr: Expr, by: Expr, held: Expr = None) -> Expr:
        """The derivative of an expression. One of an `if` is an `if`, and needs only one side."""
        moving = [
            x for x in self.in_order(expr.free_symbols) if by in self.sources[x] and x != held
        ]
        time = sp.Dummy(real=True)
        paths = {x: _Moving(x, self.rate(x, by), time) for x in moving}
        moved = expr.xreplace(paths).diff(time)
        return moved.xreplace({path: x for x, path in paths.items()})

    def _derived(self, symbol: Expr, order: tuple[Expr, ...]) -> Expr:
        """The primes keep it apart from the user's names, and are not printed."""
        name = f"d{symbol.name}_" + "_".join(f"d{x.name}" for x in order) + "'"
        while sp.Symbol(name, real=True) in self.forms:
            name += "'"
        return sp.Symbol(name, real=True)

    def _jet(self, step: Expr, order: tuple[Expr, ...]) -> Expr:
        jet = Jet(step, order)
        known = (symbol for symbol, form in self.forms.items() if form == jet)
        return next(known, None) or self.add(self._derived(step, order), jet, step)


class _Moving(sp.Function):  # type: ignore[misc]
    """A symbol that changes in time at a known rate."""

    is_real = True

    def _eval_derivative(self, x: Expr) -> Expr:
        return self.args[1]

    def _eval_is_positive(self) -> bool | None:
        return self.args[0].is_positive  # type: ignore[no-any-return]
