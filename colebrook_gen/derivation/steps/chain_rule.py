"""A law's steps in sympy, and their derivatives as further steps, by the chain rule."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import sympy as sp

from ..formulas.symbolic import Expr, MadeUp, substitute
from ..formulas.written import (
    CONDITIONS,
    NO_CASE,
    Bracket,
    Condition,
    Conditional,
    Larger,
    Magnitude,
    Raised,
)
from .forms import Branch, Explicit, Form, Jet, Root, Varpi


def _parts_of(form: Form) -> tuple[Expr, ...]:
    if isinstance(form, Jet):
        return (form.step,)
    ends = (form.bounds.low, form.bounds.high) if form.bounds else ()
    if isinstance(form, Explicit):
        return (*form.conditions, form.formula, *ends)
    return (*(form.arguments if isinstance(form, Varpi) else form.parameters), *ends)


@dataclass
class Steps:
    """The steps of a law in sympy, with their derivatives as further steps.

    Each form comes after those that it uses.
    """

    sources: dict[Expr, frozenset[Expr]]  # itself, and every symbol that it depends on
    forms: dict[Expr, Form] = field(default_factory=dict)
    owners: dict[Expr, Expr] = field(default_factory=dict)  # the step that it is a derivative of
    rates: dict[tuple[Expr, Expr], Expr] = field(default_factory=dict)
    numbers: dict[Expr, Expr] = field(default_factory=dict)  # the steps that are constant
    names: set[str] = field(default_factory=set)  # those that we have made up

    @staticmethod
    def of(inputs: Iterable[Expr]) -> "Steps":
        return Steps({x: frozenset([x]) for x in (*inputs, NO_CASE)})

    def copy(self) -> "Steps":
        return replace(self, **{name: value.copy() for name, value in vars(self).items()})

    def add(self, symbol: Expr, form: Form, owner: Expr = None) -> Expr:
        used = set().union(*(part.free_symbols for part in _parts_of(form)))
        self.forms[symbol] = form
        self.owners[symbol] = self.owners.get(owner, symbol)
        if isinstance(root := self.forms[self.owners[symbol]], Root):
            # A root and its derivatives are taken where the trial value has come to rest.
            used |= {root.excess, self.owners[symbol]} - {symbol}
        found = frozenset([symbol]).union(*(self.sources[x] for x in used))
        self.sources[symbol] = found - {root.trial} if isinstance(root, Root) else found
        if isinstance(form, Explicit) and form.formula.free_symbols <= self.numbers.keys():
            self.numbers[symbol] = self.folded(form.formula)
        return symbol

    def add_trial(self, trial: Expr) -> None:
        self.sources[trial] = frozenset([trial])

    def new_symbol(self, name: str, positive: bool = False) -> Expr:
        """Make a symbol for a step of our own.

        The primes keep it apart from the user's names, and are not printed.
        """
        name += "'"
        while name in self.names:
            name += "'"
        self.names.add(name)
        return MadeUp(name, positive=True) if positive else MadeUp(name, real=True)

    def share(self, symbol: Expr, solve: Varpi) -> None:
        """Let a ϖ step, and its derivatives, use the solver of another family."""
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
        """Return an expression with the constant steps as numbers."""
        constant = expr.free_symbols & self.numbers.keys()
        return substitute(expr, {x: self.numbers[x] for x in constant}) if constant else expr

    def behind(self, step: Expr) -> frozenset[Expr]:
        """Return all that must be known to work a step out. A derivative is worked out beside its own step."""
        return self.sources[step] | self.sources[self.owners[step]]

    def in_order(self, symbols: Iterable[Expr]) -> list[Expr]:
        wanted = set(symbols)
        return [symbol for symbol in self.sources if symbol in wanted]

    def is_minor(self, symbol: Expr) -> bool:
        """Return whether the step may be written out where it is used."""
        return False

    def remark(self, symbol: Expr) -> str:
        """Return a comment for a step; "" if it needs none."""
        return ""

    def parts(self, symbol: Expr) -> list[Expr]:
        """Return the expressions that a step needs the values of, with the constant steps as numbers."""
        form = self.forms[symbol]
        return [form.step] if isinstance(form, Jet) else [self.folded(x) for x in _parts_of(form)]

    def needed(self, exprs: Iterable[Expr]) -> list[Expr]:
        """Return the steps that any of these expressions may need, in order."""
        pending, found = [x for expr in exprs for x in self.folded(expr).free_symbols], set()
        while pending:
            if (symbol := pending.pop()) in self.forms and symbol not in found:
                found.add(symbol)
                pending += [x for part in self.parts(symbol) for x in part.free_symbols]
                pending.append(self.owners[symbol])
        return self.in_order(found)

    def sure(self, expr: Expr, seen: dict[Expr, frozenset[Expr]]) -> frozenset[Expr]:
        """Return the steps that an expression needs on every side of its conditions. `seen` is a cache."""
        if expr not in seen:
            if expr in self.forms:
                is_derivative = self._is_at_root(expr) and self.owners[expr] != expr
                # The inner steps that a root's derivative uses come only after the root.
                parts = [self.owners[expr]] if is_derivative else self.parts(expr)
                found = frozenset([expr]).union(*(self.sure(x, seen) for x in parts))
            elif isinstance(expr, Conditional):
                condition, then, otherwise = (self.sure(x, seen) for x in expr.args)
                found = condition | then & otherwise
            elif isinstance(expr, Condition) and expr.op in ("and", "or"):
                found = self.sure(expr.args[0], seen)
            else:
                found = frozenset().union(*(self.sure(x, seen) for x in expr.args))
            seen[expr] = found
        return seen[expr]

    def term_size(self, expr: Expr, opened: bool = True) -> Expr:
        """Return the size that an expression would have if none of its terms cancelled.

        Its rounding error is in proportion to that. If `opened`, terms that cancel inside its steps count too.
        """
        size = partial(self.term_size, opened=opened)
        if opened and isinstance(form := self.forms.get(expr), Explicit):
            inside = size(formula := self.folded(form.formula))
            if inside.has(sp.Add) and inside != formula and not inside.has(Conditional):
                return inside
            return Magnitude(expr)
        if expr.is_Add or expr.is_Mul:
            return expr.func(*map(size, expr.args))
        if (
            isinstance(expr, Bracket | Magnitude)
            or isinstance(expr, Larger)
            and expr.args[1].is_number
        ):
            return Bracket(size(expr.args[0]))
        if expr.func == sp.exp:  # it magnifies the rounding of its argument
            return expr * Bracket(1 + size(expr.args[0]))
        if (expr.is_Pow or isinstance(expr, Raised)) and expr.args[1].is_negative:
            return Magnitude(expr) * Bracket(size(expr.args[0])) / Magnitude(expr.args[0])
        return Magnitude(expr)

    def parameters(self, exprs: Sequence[Expr], trial: Expr) -> list[Expr]:
        """Return what can be worked out before a search for the trial value, and handed to it.

        A step that only one side of an `if` needs is left to that side, as it may be undefined.
        """
        sure = frozenset().union(*(self.sure(self.folded(x), {}) for x in exprs))
        pending = [x for expr in exprs for x in self.folded(expr).free_symbols]
        found, seen, trials = set(), set(), {trial, NO_CASE}
        while pending:
            if (x := pending.pop()) in seen:
                continue
            seen.add(x)
            if x not in self.forms or trial not in self.behind(x) and self.owners[x] in sure:
                found.add(x)
                continue
            pending += [self.owners[x], *(y for part in self.parts(x) for y in part.free_symbols)]
            if isinstance(inner := self.forms[x], Root):
                trials.add(inner.trial)
        return self.in_order(found - trials)

    def given(self, symbols: Collection[Expr]) -> "Steps":
        """Return the steps of a function that takes these symbols as arguments, and so does not compute them."""
        return replace(self, forms={x: form for x, form in self.forms.items() if x not in symbols})

    def on_branch(self, branch: Branch) -> "Steps":
        """Return a copy in which a root's inner steps keep to one branch."""
        found = self.copy()
        found.names = self.names
        outcomes = {test: sp.Integer(holds) for test, holds in branch.outcomes.items()}
        for symbol, form in self.forms.items():
            if isinstance(form, Explicit) and branch.root.trial in self.sources[symbol]:
                found.forms[symbol] = replace(form, formula=form.formula.xreplace(outcomes))
        return found

    def rate(self, symbol: Expr, by: Expr, name: str = "") -> Expr:
        """Return the derivative of one symbol by another, as a number or as a step. A new step is called `name`."""
        if symbol == by or by not in self.sources[symbol]:
            return sp.Integer(symbol == by)
        if (symbol, by) not in self.rates:
            found = self._rate(symbol, by)
            if not found.is_number and (self._is_at_root(symbol) or not found.is_Symbol):
                own = self.new_symbol(name) if name else self._rate_symbol(symbol, by)
                found = self.add(own, Explicit(found), symbol)
            self.rates[symbol, by] = found
        return self.rates[symbol, by]

    def _is_at_root(self, symbol: Expr) -> bool:
        return isinstance(self.forms.get(self.owners[symbol]), Root)

    def _rate(self, symbol: Expr, by: Expr) -> Expr:
        form = self.forms[symbol]
        if isinstance(form, Root):
            return -self.rate(form.excess, by) / self.rate(form.excess, form.trial)
        if isinstance(form, Explicit):
            found, owner = self.total(form.formula, by), self.owners[symbol]
            if isinstance(root := self.forms[owner], Root):  # the trial value moves with the root
                found += self.total(form.formula, root.trial) * self.rate(owner, by)
            return found
        step, order = (form.step, form.order) if isinstance(form, Jet) else (symbol, ())
        solve = self.forms[step]
        assert isinstance(solve, Varpi)
        moves = zip(
            solve.family.parameters, (self.total(x, by) for x in solve.arguments), strict=True
        )
        return sp.Add(*(self._jet(step, (*order, x)) * rate for x, rate in moves if rate != 0))

    def total(self, expr: Expr, by: Expr) -> Expr:
        """Return the derivative of an expression. One of an `if` is an `if`, and needs only one side."""
        moving = [x for x in self.in_order(expr.free_symbols) if by in self.sources[x]]
        time = sp.Dummy(real=True)
        paths = {x: _Moving(x, self.rate(x, by), time) for x in moving}
        for product in expr.atoms(sp.Mul):
            if (rate := self._rate_through_rest(product, by)) is not None:
                paths[product] = _Moving(product, rate, time)
        moved = expr.xreplace(paths).diff(time)
        return moved.xreplace({path: x for x, path in paths.items()})

    def _rate_through_rest(self, product: Expr, by: Expr) -> Expr:
        """Differentiate Q*abs(Q)^0.852 and its like, where the product rule gives 0*inf at Q = 0.

        Return None for any other product.
        """

        def moves(expr: Expr) -> bool:
            return any(by in self.sources[x] for x in expr.free_symbols)

        steep = [x for x in product.args if moves(x) and self._is_steep(x)]
        others = [x for x in product.args if x not in steep]
        vanishing = [x for x in others if moves(x) and not x.is_positive]
        if not steep or not vanishing:
            return None
        rest, power = sp.Mul(*others), sp.Mul(*steep)
        is_moving = CONDITIONS[">"](Magnitude(vanishing[0]), 0)
        by_power = rest * self.total(self._with_steep_steps_opened(power), by)
        return self.total(rest, by) * power + Conditional(is_moving, by_power, 0)

    def _is_steep(self, expr: Expr) -> bool:
        """Return whether an expression holds a root of a magnitude, whose slope is infinite at 0."""
        if isinstance(form := self.forms.get(expr), Explicit):
            return not form.bounds and self._is_steep(form.formula)
        if expr.is_Pow or isinstance(expr, Raised):
            base, exponent = expr.args[0], self.folded(expr.args[1])
            if not exponent.is_number or 0 < exponent < 1:
                formulas = [part for x in self.needed([base]) for part in self.parts(x)]
                return any(x.has(Magnitude) for x in (base, *formulas))
            return False
        return not isinstance(expr, Conditional) and any(map(self._is_steep, expr.args))

    def _with_steep_steps_opened(self, expr: Expr) -> Expr:
        """Write out the steps in an expression whose slope is infinite at 0, so that it is never worked out there."""
        steep = {x: self.forms[x] for x in expr.free_symbols if self._is_steep(x)}
        closed = {x: form.formula for x, form in steep.items() if isinstance(form, Explicit)}
        return expr.xreplace({x: self._with_steep_steps_opened(closed[x]) for x in closed})

    def _rate_symbol(self, symbol: Expr, by: Expr) -> Expr:
        return self.new_symbol(f"d{symbol.name}_d{by.name}")

    def _jet(self, step: Expr, order: tuple[Expr, ...]) -> Expr:
        jet = Jet(step, order)
        known = (symbol for symbol, form in self.forms.items() if form == jet)
        name = f"d{step.name}_" + "_".join(f"d{x.name}" for x in order)
        return next(known, None) or self.add(self.new_symbol(name), jet, step)


class _Moving(sp.Function):  # type: ignore[misc]
    """A symbol that changes in time at a known rate."""

    is_real = True

    def _eval_derivative(self, x: Expr) -> Expr:
        return self.args[1]

    def _eval_is_positive(self) -> bool | None:
        return self.args[0].is_positive  # type: ignore[no-any-return]
