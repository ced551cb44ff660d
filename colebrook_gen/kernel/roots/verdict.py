"""The tests by which every generated search decides that it has found a root.

A trial value is a root if the equation is finite there, and Halley's step from it is short and straight. Where
rounding keeps the step from ever being so, the bracket shuts, and then the equation must be 0 to within its own
rounding, or change sign without a jump. So an overflow, a pole, a jump or the end of a bracket is no root.
"""

from ...ir.language import Kind, Term, both, call, const, within
from ..expressions.builder import Builder
from ..expressions.floats import PRECISIONS, rounding_share
from .bracket import ShutBracket
from .equation import Equation
from .guess import tolerance

NO_ROOT_FOUND = "the equation has no root where one is sought"
KINK_ULP = 8  # a step may cross a kink, so there it must be this short to be the last
_JUMP_ULP = 4096  # a jump in the excess that moves the root by less is rounding


def at_most(size: Term, limit: Term) -> Term:
    """Return the test that a size is within a limit. NaN fails it, and raises no exception."""
    return Term("within", Kind.BOOL, (size, const(0, size.kind), limit))


def is_last(code: Builder, equation: Equation, doubt: Term, at_jump: bool = False) -> Term:
    """Return the test that a step was the last one needed.

    `at_jump` allows for rounding, where no further step could do better.
    """
    slack = _JUMP_ULP / KINK_ULP if at_jump else 1
    return at_most(doubt, equation.by_precision(code, lambda p: slack * tolerance(p)))


def rounding_of(code: Builder, equation: Equation, size: Term) -> Term:
    """Return how far rounding may take a sum whose terms have this size."""
    return equation.by_precision(code, lambda p: float(rounding_share(p))) * size


def give_if_root(
    code: Builder, equation: Equation, shut: ShutBracket, lowest: Term, term_size: Term
) -> None:
    """Return an end of a shut bracket if it is a root, and else fail.

    `lowest` is where the bracket started, which for a root that may be 0 stands for that.
    `term_size` is the size of the equation's terms that do not change with the trial value.
    """
    # An input may be -0, which a test on bits would take for a large limit.
    size = term_size if term_size.op in ("abs", "const") else call("abs", term_size)
    rounding = code.let("rounding", rounding_of(code, equation, size))
    bounds, least = equation.root.bounds, code.number(4 * PRECISIONS[code.real].smallest)
    is_apart = shut.low.binary(">", lowest) if bounds.has_zero else None  # from 0
    if bounds.signed:
        is_apart = code.let("is_apart", call("abs", shut.x).binary(">", least))
    for end, miss in zip((shut.low, shut.high), shut.misses, strict=True):
        with code.branch(at_most(miss, rounding)) as met:
            met.give(met.choose("met", is_apart, end, met.number(0)) if is_apart else end)
    code.require(
        within(*((miss, 0, PRECISIONS[code.real].largest) for miss in shut.misses)), NO_ROOT_FOUND
    )
    is_short = is_last(code, equation, shut.trial.doubt, at_jump=True)
    if bounds.signed and is_apart:
        # Beside 0 no step is short beside the trial value; but rounding does not start at 0 itself.
        noise = rounding_of(code, equation, code.number(equation.typical_size))
        is_short = is_short.binary(
            "or", both(is_apart, at_most(call("abs", shut.trial.step), noise))
        )
    code.require(is_short, NO_ROOT_FOUND)
    code.give(shut.x)
