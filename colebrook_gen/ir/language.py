"""The small language that every target prints."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import Enum
from functools import reduce

from ..law.syntax import COMPARISONS

TESTS = ("within", "not_negative")


class Kind(Enum):
    F64 = "double"
    F32 = "single"
    I64 = "bits of a double"
    I32 = "bits of a single, or an index"
    BOOL = "truth"
    MASK = "a named truth for `select`, which some languages keep as bits"


@dataclass(frozen=True)
class Term:
    """An expression. Its `op` is one of:

    var, const          a leaf; `value` is the name or the number
    + - * / neg         arithmetic, in exactly this order; for `value`, see `Block.mark_vanishing`
    exp exp2 log log2 sqrt pow abs min max copysign, and the law's table of functions
    rough_log           log, to within the error of fits.log1p_polynomial; of a normal number
    ldexp               args[0] times 2 to the whole number args[1]; only where there are no bits
    nan                 a quiet NaN
    < <= > >=           comparison of numbers that are not NaN; `value` is set if both are above 0
    and or              of conditions; both may be evaluated
    within              args are triples x, low, high (0 <= low); true if each x is in its
                        interval; false for NaN, and it raises no floating-point exception
    not_negative        true if args[0] is finite and 0 or more; as quiet as `within`
    choose              args[1] if args[0], else args[2]; both may be evaluated; a Let's whole value
    select              the same anywhere, and without a branch; a comparison with NaN does no harm
    cast bits unbits    convert a value; a float's bits as an integer, and back
    & | << >>           on integers that are not negative
    apply               the kernel's inline function named `value`
    lookup              the element with the index args[0], of the table named `value`
    """

    op: str
    kind: Kind
    args: tuple[Term, ...] = ()
    value: str | float | int = 0

    @property
    def name(self) -> str:
        return str(self.value)

    @property
    def printed(self) -> str:
        """Return the part of a variable's name that is printed. Variables that agree in it are one in the code."""
        return self.name.partition("~")[0]

    @property
    def stem(self) -> str:
        """Return a variable's name without the @ of an input or an output."""
        return self.printed.lstrip("@")

    @property
    def subjects(self) -> list[str]:
        """Return what a local variable was made for, from the outermost purpose in."""
        return self.name.split("~")[3:]

    def walk(self) -> Iterator[Term]:
        yield self
        for arg in self.args:
            yield from arg.walk()

    def equals(self, number: float) -> bool:
        return self.op == "const" and self.value == number

    @property
    def negative(self) -> bool:
        return self.op == "neg" or self.op == "const" and float(self.value) < 0

    def _like(self, other: Term | float) -> Term:
        return other if isinstance(other, Term) else const(other, self.kind)

    def binary(self, op: str, other: Term | float) -> Term:
        other = self._like(other)
        assert other.kind == self.kind or op in ("and", "or"), "conversions are explicit"
        kind = Kind.BOOL if op in (*COMPARISONS, "and", "or") else self.kind
        return Term(op, kind, (self, other))

    def __neg__(self) -> Term:
        if self.op == "const" and not isinstance(self.value, str):
            return const(0 - self.value, self.kind)
        return self.args[0] if self.op == "neg" else Term("neg", self.kind, (self,))

    def __add__(self, other: Term | float) -> Term:
        other = self._like(other)
        if self.equals(0) or other.equals(0):
            return other if self.equals(0) else self
        if other.op == "*" and other.args[0].negative:
            return self - (-other.args[0]) * other.args[1]
        return self.binary("-", -other) if other.negative else self.binary("+", other)

    def __sub__(self, other: Term | float) -> Term:
        other = self._like(other)
        if other.negative or other.equals(0) or self.equals(0):
            return self + -other
        return self.binary("-", other)

    def __mul__(self, other: Term | float) -> Term:
        other = self._like(other)
        if self.equals(0) or other.equals(1):
            return self
        if other.equals(0) or self.equals(1):
            return other
        return -other if self.equals(-1) else self.binary("*", other)

    def __truediv__(self, other: Term | float) -> Term:
        return self if self.equals(0) or self._like(other).equals(1) else self.binary("/", other)

    def __radd__(self, other: float) -> Term:
        return self._like(other) + self

    def __rsub__(self, other: float) -> Term:
        return self._like(other) - self

    def __rmul__(self, other: float) -> Term:
        return self._like(other) * self

    def __rtruediv__(self, other: float) -> Term:
        return self._like(other) / self


def const(value: float, kind: Kind) -> Term:
    return Term("const", kind, value=int(value) if kind in (Kind.I32, Kind.I64) else float(value))


def either_precision(double: float, single: float, generic: bool) -> Term:
    """Return a constant that is `double`; in `generic` code, it is `single` where the type is float."""
    return Term("const", Kind.F64, (const(single, Kind.F64),) if generic else (), double)


def var(name: str, kind: Kind) -> Term:
    """Make a variable.

    An input's name starts with @, an output's with @@. From a ~ on, a name is not printed.
    """
    return Term("var", kind, value=name)


def local(hint: str, slot: str, serial: int, subjects: Iterable[str], kind: Kind) -> Term:
    """Make a local variable. Its name is settled when the function is finished, and is the `hint` if that is free.

    Variables of separate branches that have one `slot` may share a name.
    """
    return var("~".join([hint, slot, str(serial), *subjects]), kind)


def call(op: str, *args: Term) -> Term:
    return Term(op, args[0].kind, args)


def convert(op: str, term: Term, kind: Kind) -> Term:
    if term.kind == kind:
        return term
    return const(float(term.value), kind) if term.op == "const" else Term(op, kind, (term,))


def within(*tests: tuple[Term, float, float]) -> Term:
    parts = [(x, const(low, x.kind), const(high, x.kind)) for x, low, high in tests]
    return Term("within", Kind.BOOL, tuple(term for part in parts for term in part))


def both(first: Term, second: Term) -> Term:
    if first.op == second.op == "within":
        return Term("within", Kind.BOOL, first.args + second.args)
    return first.binary("and", second)


def nan(kind: Kind) -> Term:
    return Term("nan", kind)


def select(condition: Term, then: Term, otherwise: Term) -> Term:
    return then if then == otherwise else Term("select", then.kind, (condition, then, otherwise))


def lookup(table: str, index: Term, kind: Kind = Kind.F64) -> Term:
    return Term("lookup", kind, (index,), table)


def horner(x: Term, coefficients: Iterable[Term]) -> Term:
    """Return the polynomial with these coefficients, lowest power first."""
    return reduce(
        lambda inner, c: c + (inner * x if inner.op == "const" else x * inner),
        reversed(list(coefficients)),
    )


@dataclass(frozen=True)
class Let:
    target: Term
    value: Term
    note: str = ""  # the closed form, shown beside it
    foldable: bool = False  # may be written out where it is used, if that is one place


@dataclass(frozen=True)
class Comment:
    text: str


@dataclass(frozen=True)
class Require:
    """A statement that makes every result NaN unless its condition holds."""

    condition: Term
    message: str


@dataclass(frozen=True)
class Assume:
    """A condition that the caller guarantees. It is not printed, and the tests that it implies are dropped."""

    condition: Term


@dataclass(frozen=True)
class Fail:
    """A statement that makes every result NaN."""

    message: str


@dataclass(frozen=True)
class Invoke:
    targets: tuple[Term, ...]
    function: str
    args: tuple[Term, ...]


@dataclass(frozen=True)
class Return:
    values: tuple[Term, ...]


@dataclass(frozen=True)
class If:
    """A branch that returns early. What its body assigns is not used after it."""

    condition: Term
    body: tuple[Statement, ...]


@dataclass(frozen=True)
class Choice:
    """A choice of one of two bodies. Each ends in a Return, whose values go to the targets."""

    condition: Term
    targets: tuple[Term, ...]
    body: tuple[Statement, ...]
    otherwise: tuple[Statement, ...]


@dataclass(frozen=True)
class Repeat:
    count: int
    body: tuple[Statement, ...]


@dataclass(frozen=True)
class Cut:
    """A mark where an array routine starts a new loop."""


Statement = Let | Comment | Require | Assume | Fail | Invoke | Return | If | Choice | Repeat | Cut


def steps_and_results(body: Iterable[Statement]) -> tuple[list[Statement], tuple[Term, ...]]:
    """Split a body that ends in a Return into the statements before that, and the values returned."""
    *steps, last = body
    assert isinstance(last, Return)
    return steps, last.values


@dataclass(frozen=True)
class Function:
    """A function of the kernel. `name` is a suffix to the solver's name."""

    name: str
    summary: str
    inputs: tuple[Term, ...]
    outputs: tuple[Term, ...]
    body: tuple[Statement, ...]
    quiet: bool = False  # its NaN is an answer, even in a language that raises errors
    shared: bool = False  # to be inlined, so that each caller pays only for the results it reads


@dataclass(frozen=True)
class Vector:
    """A routine's body without branches, for a block of points. It is right for those that pass the gate."""

    screen: tuple[Statement, ...]  # what the gate needs; safe for any input
    gate: Term
    safe_point: tuple[Term, ...]  # inputs that pass, to put in the place of those that do not
    body: tuple[Statement, ...]  # Let, Comment, Cut and Repeat, then one Return
    accept: Term | None = None  # what the results must pass as well, if they may be NaN
    summary: str = "One block, in short loops without branches, which compilers vectorise."


@dataclass(frozen=True)
class Routine:
    """A public function. Its array form tries each of `vectors` in turn, and then the function."""

    function: Function
    vectors: tuple[Vector, ...] = ()
    lender: Function | None = None  # a routine whose vectors give the same result, among others

    @property
    def vector(self) -> Vector | None:
        return next(iter(self.vectors), None)


@dataclass(frozen=True)
class LookupTable:
    name: str
    summary: str
    values: tuple[Term, ...]
    first: int = 0  # the index of the first value


@dataclass(frozen=True)
class Kernel:
    real: Kind
    tables: tuple[LookupTable, ...]
    inlines: tuple[Function, ...]  # branch-free, with one result
    helpers: tuple[Function, ...]  # each before its callers
    routines: tuple[Routine, ...]
    inlined: Vector | None = None  # the first routine for one point, where nothing stands behind it
    plain: bool = False  # to be printed without tests on bits
    domains: tuple[str, ...] = ()  # beyond which it gives no result, in words

    @property
    def functions(self) -> tuple[Function, ...]:
        return (*self.helpers, *(routine.function for routine in self.routines))
