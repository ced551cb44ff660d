"""Newton's or Halley's method inside a shrinking bracket: slow at worst, but it always ends."""

from collections.abc import Callable
from dataclasses import dataclass

from ...ir.language import Fail, Term, both, call, const, within
from ..expressions.builder import Builder
from ..expressions.floats import PRECISIONS, finite

# Bisection alone needs about 30 rounds to find the exponent and 53 for the digits. A step that
# does not halve the one before it gives way to bisection, so twice that is enough.
_ROUNDS = 200
_LONGEST_REACH = 1e8
_FIRST_SWING, _SWING_GROWTH, _WIDEST_SWING = 0.01, -1.5, 60


@dataclass(frozen=True)
class Trial:
    """What is known at a point x. All three are NaN where the equation is undefined."""

    excess: Term  # positive if the root lies below x
    step: Term  # x - step is the next estimate
    doubt: Term  # how far that may be from a root, relatively


@dataclass(frozen=True)
class Search:
    attempt: Callable[[Builder, Term], Trial]
    converged: Callable[[Builder, Term], Term]  # a test on the doubt
    found: Callable[[Builder, Term], None]  # returns the root
    # Returns what it can from x, low and high, once they are neighbours.
    closed: Callable[[Builder, Trial, Term, Term, Term], None] | None
    message: str
    partial: bool = False  # the equation may be undefined in places
    unit: float = 0  # a typical size, if the root may be 0 or negative

    def write(self, code: Builder, start: Term, lowest: Term, highest: Term) -> None:
        low, high, x = (
            code.mutable(*pair) for pair in (("low", lowest), ("high", highest), ("trial", start))
        )
        last = code.mutable("last_move", const(PRECISIONS[code.real].largest, code.real))
        reach = code.mutable("reach", const(2, code.real))
        if self.partial:
            anchor = code.mutable("last_defined", start)
            swing = code.mutable("swing", const(_FIRST_SWING, code.real))
        with code.repeat(_ROUNDS) as loop:
            trial = self.attempt(loop, x)
            with loop.branch(self.converged(loop, trial.doubt)) as done:
                self.found(done, x - trial.step)
            side, step, zero = trial.excess, trial.step, const(0, code.real)
            if self.partial:
                loop.comment("Where the equation is undefined, turn back.")
                defined = within(finite(trial.excess, signed=True))
                side = loop.choose("side", defined, trial.excess, x - anchor)
                step = loop.choose("usable_step", defined, step, zero)
                loop.choose(swing, defined, zero, _SWING_GROWTH * swing)
                loop.require(call("abs", swing).binary("<", _WIDEST_SWING), self.message)
                searching = call("abs", swing).binary(">", 0)
                loop.choose(side, searching, zero, side)
                loop.choose(anchor, defined, x, anchor)
            loop.choose(low, side.binary("<", 0), x, low)
            loop.choose(high, side.binary(">", 0), x, high)

            def inside(point: Term) -> Term:
                return both(low.binary("<", point), point.binary("<", high))

            middle = self._middle(loop, x, low, high, reach)
            if self.closed:
                with loop.branch(
                    middle.binary("<=", low).binary("or", middle.binary(">=", high))
                ) as shut:
                    self.closed(shut, trial, x, low, high)
            else:
                loop.require(inside(middle), self.message)
            if self.partial:
                loop.comment("Until a point is defined, look further and further to either side.")
                probe = loop.let("probe", start * call("exp", swing))
                loop.choose(middle, both(searching, inside(probe)), probe, middle)
            estimate = loop.let("estimate", x - step)
            gains = both(inside(estimate), call("abs", step).binary("<", 0.5 * last))
            gains = loop.let("gains", both(gains, call("abs", step).binary(">", 0)))
            following = loop.choose("following", gains, estimate, middle)
            loop.choose(
                reach, gains, reach, call("min", reach * reach, const(_LONGEST_REACH, code.real))
            )
            loop.assign(last, call("abs", following - x))
            loop.assign(x, following)
        code.body.append(Fail(self.message))

    def _middle(self, code: Builder, x: Term, low: Term, high: Term, reach: Term) -> Term:
        code.comment("Halve the bracket: in logarithms while it is wide, and not too far at once.")
        near, far, here = low, high, x
        mean = code.let("mean", 0.5 * low + 0.5 * high)
        if self.unit:
            sizes = [call("abs", end) for end in (low, high)]
            near, far = code.let("near", call("min", *sizes)), code.let("far", call("max", *sizes))
            here = code.choose(
                "here", call("abs", x).binary(">", 0), call("abs", x), const(self.unit, code.real)
            )
            here = code.let("here", call("min", here, far))
        least = const(PRECISIONS[code.real].smallest, code.real)
        size = code.let("geometric", call("sqrt", call("max", near, least)) * call("sqrt", far))
        size = code.let("size", call("max", call("min", size / reach, here) * reach, here / reach))
        wide = call("copysign", size, mean) if self.unit else size
        middle = code.choose("middle", near.binary("<", 0.5 * far), wide, mean)
        if self.unit:
            code.choose(
                middle, both(low.binary("<", 0), high.binary(">", 0)), const(0, code.real), middle
            )
        return middle
