"""Random laws, each with a twin in plain Python. Nothing here comes from the package.

A formula is made twice at once: as text for the law file, and as a function of a dict of values.
An equation is made of terms that rise with its unknown, so it has one root at most.
"""

import json
import math
import operator
import random
from collections.abc import Callable
from dataclasses import dataclass, field

OPERATORS = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "and": lambda a, b: a and b,
    "or": lambda a, b: a or b,
}
FUNCTIONS = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "atan", "tanh")},
    "ln": math.log,
    "abs": abs,
    "min": min,
    "max": max,
    "sign": lambda x: (x > 0) - (x < 0),
}
ROWS_AT_ENDS = 6  # the first of a law with ends
INPUTS = {"a": (0.5, 20), "b": (0.1, 5), "c": (1, 100)}


@dataclass(frozen=True)
class Formula:
    text: str
    value: Callable

    def op(self, symbol, other):
        other = other if isinstance(other, Formula) else number(other)
        return Formula(
            f"({self.text} {symbol} {other.text})",
            lambda at: OPERATORS[symbol](self.value(at), other.value(at)),
        )

    def __add__(self, other):
        return self.op("+", other)

    def __sub__(self, other):
        return self.op("-", other)

    def __mul__(self, other):
        return self.op("*", other)

    def __truediv__(self, other):
        return self.op("/", other)

    def __pow__(self, power):
        return Formula(f"({self.text}^{power})", lambda at: self.value(at) ** power)


def number(x):
    return Formula(f"({x!r})" if x < 0 else repr(x), lambda at: x)


def name(text):
    return Formula(text, lambda at: at[text])


def call(text, *args, function=None):
    function = function or FUNCTIONS[text]
    return Formula(
        f"{text}({', '.join(x.text for x in args)})",
        lambda at: function(*(x.value(at) for x in args)),
    )


def choice(test, then, otherwise):
    return Formula(
        f"if({test.text}, {then.text}, {otherwise.text})",
        lambda at: then.value(at) if test.value(at) else otherwise.value(at),
    )


def positive_root(excess):
    """The root of a rising function, by bisection in the logarithm."""
    low, high = 1e-150, 1e100
    while low < (middle := math.sqrt(low) * math.sqrt(high)) < high:
        low, high = (middle, high) if excess(middle) < 0 else (low, middle)
    return low


def colebrook(Re, K):
    y = 7.0
    for _ in range(60):
        y = -2 * math.log10(K / 3.7 + 2.51 * y / Re)
    return y**-2


def haaland(Re, K):
    return (1.8 * math.log10((K / 3.7) ** 1.11 + 6.9 / Re)) ** -2


def all_regimes(Re, K):
    """Laminar flow, Colebrook's equation, and the cubic that meets both with their slopes."""
    if not 2000 <= Re < 4000:
        return 64 / Re if Re < 2000 else colebrook(Re, K)
    end, t = colebrook(4000, K), (Re - 2000) / 2000
    w = 2 * 2.51 / math.log(10) / (4000 * K / 3.7 + 2.51 / math.sqrt(end))
    slope = -end * w / (1 + w)  # by t
    return (1 - t) ** 2 * (1 + t) * 0.032 + t**2 * ((3 - 2 * t) * end + (t - 1) * slope)


USED = {"colebrook": colebrook, "haaland": haaland, "colebrook_all_regimes": all_regimes}


@dataclass
class Twin:
    """A law file, and points with the results that it must give there; NaN where it has none."""

    kind: str
    text: str
    rows: list  # of (inputs, result, the error that rounding explains)
    solve_for: str | None = None


@dataclass
class Maker:
    dice: random.Random
    file: dict = field(default_factory=dict)
    tests: list = field(default_factory=list)
    parts: list = field(default_factory=list)  # named so far, and positive
    count: int = 0

    def short(self, low, high):
        return float(f"{low * (high / low) ** self.dice.random():.2g}")

    def declare(self, key, stem, entry, value):
        """Add a constant or a step. Its value is worked out once for each point."""
        self.count += 1
        own = f"{stem}{self.count}"
        self.file.setdefault(key, {})[own] = entry(own)

        def remembered(at):
            if own not in at:
                at[own] = value(at)
            return at[own]

        return Formula(own, remembered)

    def constant(self, formula):
        return self.declare("constants", "k", lambda own: formula.text, formula.value)

    def with_cases(self, tests, formulas):
        def entry(own):
            cases = [{"equation": f"{own} = {x.text}"} for x in formulas]
            for case, test in zip(cases, tests, strict=False):
                case["when"] = test.text
            return {"cases": cases}

        def value(at):
            first = next((k for k, test in enumerate(tests) if test.value(at)), -1)
            return formulas[first].value(at)

        return self.declare("steps", "s", entry, value)

    def solved(self, side, target):
        """Add a step u with side(u) = target."""

        def value(at):
            goal, trial = target.value(at), side(name("trial"))
            return positive_root(lambda u: trial.value({**at, "trial": u}) - goal)

        return self.declare(
            "steps", "u", lambda own: f"{side(name(own)).text} = {target.text}", value
        )

    def friction(self, Re, laws=tuple(USED)):
        law = self.dice.choice(laws)
        self.file.setdefault("uses", {})[f"of_{law[-7:]}"] = law
        K = self.dice.choice([number(0), number(0.002), name("b") / 100])
        return call(f"of_{law[-7:]}", Re, K, function=USED[law])

    def test(self, may_join=True):
        """A condition on the inputs; often one that the law has already."""
        if self.tests and self.dice.random() < 0.5:
            return self.dice.choice(self.tests)
        if may_join and self.dice.random() < 0.2:
            return self.test(False).op(self.dice.choice(["and", "or"]), self.test(False))
        own = self.dice.choice(list(INPUTS))
        relation = self.dice.choice(["<", "<=", ">", ">="])
        self.tests.append(name(own).op(relation, self.short(*INPUTS[own])))
        return self.tests[-1]

    def positive(self, depth):
        """A formula of the inputs that is above 0."""
        dice = self.dice
        if depth <= 0:
            plain = [number(self.short(0.2, 9)), name(dice.choice(list(INPUTS)))]
            return dice.choice(plain + self.parts[-2:])

        def part():
            return self.positive(depth - dice.choice([1, 1, 2]))

        def named(formula):
            self.parts.append(formula)
            return formula

        ways = [
            (6, lambda: choice(self.test(), part(), part())),
            (3, lambda: part().op(dice.choice("+*/"), part())),
            (1, lambda: call(dice.choice(["min", "max"]), part(), part())),
            (1, lambda: call("sqrt", part())),
            (1, lambda: call("abs", part() - part()) + 1),
            (2, lambda: named(self.constant(part()))),
            (2, lambda: named(self.with_cases([self.test(), self.test()], [part(), part(), part()]))),
            (0.4, lambda: named(self.solved(lambda u: u**3 + u, part()))),
            (0.4, lambda: named(self.constant(self.friction(name("c") * 4000) * 40))),
        ]  # fmt: skip
        return self.one_of(ways)

    def one_of(self, ways):
        weights, makers = zip(*ways, strict=True)
        return self.dice.choices(makers, weights)[0]()

    def rising(self, x, depth=1):
        """A formula that is 0 at x = 0, and rises with x without bound or jump."""
        dice, knee = self.dice, self.short(0.3, 5)
        if depth <= 0:
            powers = [x, x**2, x**3, x**0.5, x**1.85, x + call("atan", x), x * call("ln", x + 2)]
            return dice.choice(powers) * self.positive(dice.choice([0, 0, 1]))

        def part():
            return self.rising(x, depth - 1)

        def loss():
            f = self.friction(x * 2000, ["colebrook_all_regimes"])
            return self.with_cases([], [f]) * x**2 * 30

        ways = [
            (4, lambda: part() + part()),
            (1, lambda: self.constant(part()) + part()),
            (2, lambda: choice(self.test(), part(), part())),
            (1, lambda: choice(x.op("<", knee), x * knee, x**2) + part()),
            (1, lambda: call(dice.choice(["min", "max"]), part(), part())),
            (1, lambda: self.with_cases([x.op("<", knee)], [x * knee, x**2]) + part()),
            (1, lambda: self.with_cases([self.test()], [part(), part()])),
            (0.5, lambda: self.solved(lambda u: u**3 + u, x) + part()),
            (0.7, lambda: self.friction(x * 5000 + 4000, ["colebrook", "haaland"]) * x * 50 + part()),
            (0.4, lambda: loss() + part()),
        ]  # fmt: skip
        return self.one_of(ways)

    def odd(self, x):
        """A formula that has the sign of x, and rises with it."""
        size = self.constant(call("abs", x))

        def term():
            ways = [
                (2, lambda: x),
                (2, lambda: x * call("abs", x)),
                (1, lambda: x * size**0.85),
                (1, lambda: x**3),
                (1, lambda: call("sign", x) * size**1.75),
                (1, lambda: x + call("tanh", x)),
                (1, lambda: choice(x.op("<", 0), x * 3, x)),
                (1, lambda: (number(24) / size + 0.4) * x * size),
                (0.4, lambda: self.friction(size * 2000, ["colebrook_all_regimes"]) * x * size * 30),
            ]  # fmt: skip
            return self.one_of(ways) * self.positive(self.dice.choice([0, 0, 1]))

        whole = term() + term()
        return Formula(whole.text, lambda at: whole.value(at) if x.value(at) else 0.0)  # its limit

    def point(self):
        def value(own):
            low, high = INPUTS[own]
            edges = [float(x.text[1:-1].split()[-1]) for x in self.tests if x.text[1] == own]
            inside = low * (high / low) ** self.dice.random()
            return self.dice.choice([inside] * 8 + [low, high, *edges[:2]])

        return {own: min(max(value(own), INPUTS[own][0]), INPUTS[own][1]) for own in INPUTS}

    def text(self, **keys):
        inputs = keys.pop("more", {}) | INPUTS
        file = {"name": "twin", **keys, **self.file, "inputs": inputs}
        return "".join(f"{key}: {json.dumps(value)}\n" for key, value in file.items())


def rounding(side, at, x):
    """How far x may be off, if the side of its equation is off in its twelfth digit."""
    here = side.value({**at, "x": x})
    for way in (1e-12 * (abs(x) or 1e-3) * 3**k for k in range(26)):
        changes = (abs(side.value({**at, "x": x + move}) - here) for move in (-way, way))
        if min(changes) > 1e-12 * abs(here):
            break
    return way


def rows_of(make, side, roots):
    """Choose each root, and work out the y that has it."""
    rows = []
    for x in roots:
        at = make.point()
        x = x.value(dict(at)) if isinstance(x, Formula) else x
        rows.append(((side.value({**at, "x": x}), *at.values()), x, rounding(side, at, x)))
    return rows


def sizes(make, count=40):
    return [0.05 * 400 ** make.dice.random() for _ in range(count)]


def equation(make, side):
    return make.dice.choice([f"y = {side.text}", f"{side.text} = y", f"{side.text} - y = 0"])


def range_of(rows):
    values = [point[0] for point, _, _ in rows]
    return [float(f"{x:.3g}") for x in (min(values) * 0.98, max(values) * 1.02)]


def conditions(make):
    """A closed form, full of repeated and nested conditions."""
    formula = make.positive(3) + make.positive(3) * name("a")
    rows = []
    for _ in range(60):
        at = make.point()
        result = formula.value(dict(at))
        rows.append((tuple(at.values()), result, 1e-11 * result))
    return make.text(equation=f"x = {formula.text}", unknown="x"), rows


def positive_unknown(make):
    side = make.rising(name("x"))
    rows = rows_of(make, side, sizes(make))
    return make.text(equation=equation(make, side), unknown="x", more={"y": range_of(rows)}), rows


def signed_unknown(make):
    """A flow that may reverse, and is driven by y less a constant term."""
    constant = make.dice.choice([make.positive(1), name("b") - 2, name("a") * 9.81, number(0)])
    side = make.odd(name("x")) + constant
    roots = [x * make.dice.choice([-1, 1]) for x in sizes(make)] + [0.0] * 4
    rows = rows_of(make, side, roots)
    reach = max(map(abs, range_of(rows))) * 1.05
    keys = {"unknown": "x", "root": ["-inf", "inf"], "more": {"y": [-reach, reach]}}
    return make.text(equation=equation(make, side), **keys), rows


def with_ends(make):
    """Roots at the ends of their interval, and points whose root is past one."""
    x, is_signed = name("x"), make.dice.random() < 0.5
    side = make.odd(x) + make.positive(0) if is_signed else make.rising(x)
    lows = [number(-3), number(0) - name("b")] if is_signed else [number(0.2), name("b") / 20]
    low = make.dice.choice(lows)
    high = make.dice.choice([number(6), name("a"), *[number(0), name("a") - 0.5] * is_signed])

    def at_share(share):
        return low + (high - low) * share

    inside = [at_share(make.dice.random()) for _ in range(30)]
    rows = rows_of(make, side, [*[low, high] * (ROWS_AT_ENDS // 2), *inside])
    past = [high + way for way in (1e-5, 1e-3, 0.1, 2)] + [low - 1e-5, low - 0.004]
    rows += [(point, math.nan, 0) for point, _, _ in rows_of(make, side, past * 2)]
    reach = max(map(abs, range_of(rows))) * 1.05
    keys = {"root": [low.text, high.text], "partial": True, "unknown": "x"}
    more = {"y": [-reach, reach] if is_signed else range_of(rows)}
    return make.text(equation=equation(make, side), more=more, **keys), rows


def with_a_jump(make):
    """An equation that jumps up, and so has no root for the values in between."""
    x, is_signed = name("x"), make.dice.random() < 0.4
    place = make.dice.choice([0.0, 0.0, 1.5]) if is_signed else make.short(0.3, 5)
    smooth, gap = make.odd(x) if is_signed else make.rising(x), make.positive(0)
    side = smooth + choice(x.op("<", place), number(0), gap)
    rows = rows_of(make, side, [x * make.dice.choice([1, 1 - 2 * is_signed]) for x in sizes(make)])
    for _ in range(8):
        at = make.point()
        y = (smooth + gap * make.dice.uniform(0.05, 0.95)).value({**at, "x": place or 1e-100})
        rows.append(((y, *at.values()), math.nan, 0))
    reach = max(map(abs, range_of(rows))) * 1.05
    keys = {"root": ["-inf" if is_signed else 0, "inf"], "partial": True, "unknown": "x"}
    more = {"y": [-reach, reach] if is_signed else range_of(rows)}
    return make.text(equation=equation(make, side), more=more, **keys), rows


def with_a_forbidden_root(make):
    """Two roots, of which `requires` allows one."""
    x, least = name("x"), make.dice.choice([name("b"), number(2), call("sqrt", name("a"))])
    side = (x / least + least / x) * make.positive(1)
    is_above = make.dice.random() < 0.5
    factors = [1.1 * 10 ** make.dice.random() for _ in range(40)]
    rows = rows_of(make, side, [least * k if is_above else least / k for k in factors])
    requires = x.op(">" if is_above else "<", least).text
    keys = {"requires": requires, "partial": True, "unknown": "x", "more": {"y": range_of(rows)}}
    return make.text(equation=equation(make, side), **keys), rows


def in_a_step(make):
    """The root is a step, and the result is worked out from it."""
    side = make.rising(name("x"))
    rows = rows_of(make, side, sizes(make))
    step = equation(make, side)
    make.file.setdefault("steps", {})["x"] = {"equation": step, "root": [0, "inf"]}
    rows = [(point, point[1] / x, 2 * point[1] / x * error / x) for point, x, error in rows]
    return make.text(equation="t = a/x", unknown="t", more={"y": range_of(rows)}), rows


def turned_round(make):
    """A closed form for y, which is then solved for its input x."""
    x, kind = name("x"), make.dice.choice(["positive", "from 0", "signed"])
    side = (make.odd(x) if kind == "signed" else make.rising(x)) + make.positive(1)
    low = {"positive": 0.05, "from 0": 0.0, "signed": -20.0}[kind]
    roots = [x * make.dice.choice([1, math.copysign(1, low)]) for x in sizes(make)]
    rows = rows_of(make, side, [*roots, *[20.0] * 3, *[low] * 3 * (kind != "from 0")])
    keys = {"unknown": "y", "root": ["-inf", "inf"], "more": {"x": [low, 20]}}
    return make.text(equation=f"y = {side.text}", **keys), rows


KINDS = (
    *(conditions, positive_unknown, signed_unknown, with_ends, conditions),
    *(with_a_jump, in_a_step, turned_round, signed_unknown, with_ends, with_a_forbidden_root),
)


def random_twin(seed):
    kind = KINDS[seed % len(KINDS)]
    text, rows = kind(Maker(random.Random(seed)))
    return Twin(kind.__name__, text, rows, "x" if kind is turned_round else None)
