"""`derive`: a law to its proved mapping, or the reason why there is none."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache

import sympy as sp

from ..law import limits
from ..law.catalogue import LawLike, load
from ..law.model import Law, describe_point
from ..support.errors import Place
from ..support.text import shortened
from .deadline import deadline
from .forms import Explicit, Implicit
from .intervals import Box, centre, find_failure, value_at
from .proof import prove
from .recognition import Misfit, recognise
from .symbolic import Expr, text, to_sympy

FAMILY = "y = c0 - c1*ln(c2 + c3*y)"


def _coefficient(name: str) -> property:
    return property(lambda self: getattr(self.form, name, None), doc="None for an explicit law.")


@dataclass(frozen=True)
class Mapping:
    """A law in sympy. `inputs` are its symbols, positive ones where the range is not negative."""

    law: Law
    inputs: tuple[Expr, ...]
    unknown: Expr
    form: Explicit | Implicit
    proof: str
    laminar: Expr | None

    c0, c1, c2, c3, x1, x2 = map(_coefficient, ("c0", "c1", "c2", "c3", "x1", "x2"))

    def symbol(self, name: str) -> Expr:
        return self.inputs[self.law.input_names.index(name)]

    @property
    def box(self) -> Box:
        """Where the equation has to hold: the declared ranges, less the regimes below it."""
        return _box(self.law, self.inputs)

    @property
    def sign(self) -> int:
        """The sign of c1, and so of z."""
        return 1 if value_at(self.c1, centre(self.box)) > 0 else -1

    def establish(
        self,
        expr: Expr,
        otherwise: str,
        cure: str,
        *,
        positive: bool = True,
        box: Box | None = None,
        place: Place | None = None,
    ) -> None:
        """Prove the expression defined and positive over the ranges, or refuse and name a point."""
        failure = find_failure(expr, box or self.box, positive)
        if failure:
            point = describe_point(self.law.input_names, [failure.point[x] for x in self.inputs])
            cause = (
                f"{otherwise} at" if failure.certain else f"cannot rule out that {otherwise} near"
            )
            raise (place or self.law.place).error(f"{cause} {point}", cure)


def _box(law: Law, inputs: tuple[Expr, ...]) -> Box:
    box = {}
    for symbol, item in zip(inputs, law.inputs, strict=True):
        floor = law.regimes.end if law.regimes and law.regimes.by == item.name else item.low
        box[symbol] = (floor, max(floor, item.high))
    return box


@contextmanager
def bounded_algebra(law: Law) -> Iterator[None]:
    """Turn algebra that runs away into an error about the law."""
    try:
        with deadline(limits.ALGEBRA_SECONDS):
            yield
    except (TimeoutError, RecursionError):
        raise law.place.error(
            f"the equation is too intricate: the limit is {limits.ALGEBRA_SECONDS} s of processor time",
            f"Write it closer to {FAMILY}, or compute part of it yourself as an input.",
        ) from None
    except OverflowError:
        raise law.place.error(
            "a number or an exponent is too large",
            f"The limits are {limits.EXPONENT} for exponents, and {limits.EXACT_BITS} bits "
            "for the exact value of a power.",
        ) from None


def derive(law: LawLike) -> Mapping:
    """Find c0..c3, x1 and x2, prove them, and establish that a root exists over the ranges."""
    law = load(law)
    return replace(_derive(law), law=law)  # an equal law may come from another file


@lru_cache(maxsize=64)
def _derive(law: Law) -> Mapping:
    inputs = tuple(
        sp.Symbol(item.name, real=True) if item.signed else sp.Symbol(item.name, positive=True)
        for item in law.inputs
    )
    unknown = sp.Symbol(law.unknown, positive=True)
    symbols = {symbol.name: symbol for symbol in (*inputs, unknown)}
    with bounded_algebra(law):
        residual = to_sympy(law.residual, symbols)
        if residual.has(sp.I, sp.zoo, sp.nan, sp.oo):
            raise law.place.error(
                "the equation divides by zero, or takes a root or logarithm of a negative number",
                "Check its signs and brackets.",
            )
        form, proof = _recognise(law, residual, unknown, _box(law, inputs))
        laminar = to_sympy(law.regimes.laminar, symbols) if law.regimes else None
        mapping = Mapping(law, inputs, unknown, form, proof, laminar)
        _establish_root(mapping, mapping.box)
        _check_defaults(mapping)
        _check_laminar(mapping)
    return mapping


def _recognise(
    law: Law, residual: Expr, unknown: Expr, box: Box
) -> tuple[Explicit | Implicit, str]:
    try:
        form = recognise(residual, unknown, box)
    except Misfit as misfit:
        raise law.place.error(
            f"'{shortened(text(misfit.term), 120)}' {misfit.reason}",
            f"A law must be explicit, or come to {FAMILY} with y a power of {law.unknown}.",
        ) from None
    if isinstance(form, Explicit):
        return form, "explicit: the unknown stands in one place, and is isolated directly"
    # An unproved mapping is refused only after the signs, which make for a better message.
    return form, prove(residual, unknown, form, box)


def _establish_root(mapping: Mapping, box: Box, note: str = "", place: Place | None = None) -> None:
    def establish(expr: Expr, otherwise: str, cure: str, positive: bool = True) -> None:
        mapping.establish(expr, note + otherwise, cure, positive=positive, box=box, place=place)

    form = mapping.form
    narrow = "Change the default." if note else "Narrow the ranges, or check the equation."
    parts = form.conditions if isinstance(form, Explicit) else (form.c2, form.c3, form.c1, form.c0)
    for part in parts:
        establish(part, f"{shortened(text(part))} is undefined", narrow, positive=False)
    if isinstance(form, Explicit):
        for condition in form.conditions:
            establish(condition, "the equation has no positive root", narrow)
        return
    establish(
        form.c1 * form.c3,
        f"c1*c3 = {shortened(text(form.c1 * form.c3))} is not positive",
        f"In {FAMILY}, c1 and c3 must have the same sign. Check the signs and the ranges.",
    )
    establish(form.power**2, f"the power of {mapping.law.unknown} is zero", narrow)
    establish(mapping.sign * form.c1, "c1 changes sign", narrow)
    establish(mapping.sign * (1 - form.roughness), "the equation has no positive root", narrow)
    if not mapping.proof:
        raise mapping.law.place.error(
            f"could not prove that the equation is of the form {FAMILY}",
            "Write it closer to that form, or give its 'coefficients'.",
        )


def _check_defaults(mapping: Mapping) -> None:
    regimes = mapping.law.regimes
    for symbol, item in zip(mapping.inputs, mapping.law.inputs, strict=True):
        if item.default is not None and not item.low <= item.default <= item.high:
            value = (
                max(item.default, regimes.end)
                if regimes and regimes.by == item.name
                else item.default
            )
            box = {**mapping.box, symbol: (value, value)}
            _establish_root(mapping, box, f"the default of {item.name} is invalid: ", item.place)


def _check_laminar(mapping: Mapping) -> None:
    regimes = mapping.law.regimes
    if regimes:
        mapping.establish(
            mapping.laminar,
            "the laminar law is not a positive number",
            "Check it, or narrow the ranges.",
            box={
                **mapping.box,
                mapping.symbol(regimes.by): (laminar_floor(mapping), regimes.start),
            },
            place=regimes.place,
        )


def laminar_floor(mapping: Mapping) -> Fraction:
    """The lowest positive flow at which the laminar law is known to hold."""
    regimes = mapping.law.regimes
    assert regimes
    low = mapping.law.inputs[mapping.law.input_names.index(regimes.by)].low
    return min(low or Fraction(1), regimes.start / 10**9)
