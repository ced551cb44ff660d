"""The derivation, as steps that a person can follow: for `show` and for reports."""

from dataclasses import dataclass

import sympy as sp

from ..derivation.forms import Explicit, Implicit
from ..derivation.mapping import Mapping
from ..derivation.schemes import EPSILON, Q, T, correction_series, householder_factor
from ..derivation.symbolic import Expr, to_node
from ..kernel.options import Options
from ..kernel.plan import BITS
from ..kernel.turbulent import Turbulent
from ..law.syntax import Node, apply, named


@dataclass(frozen=True)
class Section:
    title: str
    formulas: dict[str, Node]  # by a key that is stable for JSON
    remark: str = ""


def _equal(left: str | Node, right: Expr | Node) -> Node:
    right = right if isinstance(right, Node) else to_node(right)
    return apply("=", named(left) if isinstance(left, str) else left, right)


def explain(mapping: Mapping, options: Options) -> list[Section]:
    law, form = mapping.law, mapping.form
    written = {"equation": law.written} | {f"constant {n}": _equal(n, v) for n, v in law.constants}
    remarks = [f"{law.unknown} is the {law.meaning}." * bool(law.meaning)]
    remarks += [f"Regimes: {law.regimes}." * bool(law.regimes)]
    sections = [Section("Equation", written, " ".join(filter(None, remarks)))]
    if isinstance(form, Explicit):
        remark = (
            "The law is explicit, so it is emitted as it stands. It is positive over the ranges."
        )
        return [
            *sections,
            Section("Closed form", {"solution": _equal(law.unknown, form.formula)}, remark),
        ]
    y, c1, x1, x2 = map(named, ("y", "c1", "x1", "x2"))
    omega = apply("ω", apply("+", x1, x2))
    lambert = apply("W", apply("exp", apply("+", x1, x2)))
    inside = apply("+", named("c2"), apply("*", named("c3"), y))
    family = apply("-", named("c0"), apply("*", c1, apply("ln", inside)))
    return [
        *sections,
        Section(
            "Generic form",
            {"family": _equal(y, family), "y": _equal(y, mapping.unknown**form.power)}
            | {name: _equal(name, getattr(form, name)) for name in ("c0", "c1", "c2", "c3")},
        ),
        Section(
            "Mapping",
            {name: _equal(name, getattr(form, name)) for name in ("x1", "x2")},
            f"With y = c1 z, z + ln(x1 + z) = x2. Proof: {mapping.proof}. Interval arithmetic "
            "shows that c1 c3 > 0, and that a positive root exists, over the declared ranges.",
        ),
        Section(
            "Solution",
            {
                "W": _equal(y, apply("*", c1, apply("-", lambert, x1))),
                "omega": _equal(y, apply("*", c1, apply("-", omega, x1))),
                "varpi": _equal(y, apply("*", c1, apply("ϖ", x1, x2))),
            },
            "In floats the first overflows and the second cancels; the third is what is computed.",
        ),
        _scheme(mapping, form, options),
    ]


def _scheme(mapping: Mapping, form: Implicit, options: Options) -> Section:
    u, z, x1, x2, s = sp.symbols("u z x1 x2 s")
    shared = {"u": _equal("u", x1 + z), "q": _equal("q", 1 / (1 + u))}
    turbulent = Turbulent(mapping, options)
    if options.method == "clamond":
        above, below = map(to_node, householder_factor(options.order))
        step = apply("/", apply("*", to_node(EPSILON * u), above), below)
        return Section(
            "Scheme: clamond",
            {"guess": _equal("z", apply("-", named("x2"), to_node(sp.Rational(1, 5))))}
            | shared
            | {"epsilon": _equal("epsilon", Q * (z + sp.log(u) - x2)), "step": _equal("d", step)},
            f"{options.iterations} Householder step(s) of order {options.order}, each from z to z - d.",
        )
    if not turbulent.region:
        return Section("Scheme: general", {}, "The ranges lie beyond the reach of the fast path.")
    plan = turbulent.plan(BITS)
    series = named("t")
    for k, coefficient in enumerate(correction_series(plan.order, Q)[1:], start=2):
        series = apply("+", series, apply("*", to_node(coefficient), to_node(T**k)))
    residual = _equal("t", Q * (u - s * sp.exp(-z)))
    return Section(
        "Scheme: fast",
        {"s": _equal("s", form.s), **shared, "t": residual, "step": _equal("d", series)},
        f"A guess z, good to {plan.error:.0e} for x1 + z >= {turbulent.region.least_u:g}; one "
        f"exponential; and the series above, to order {plan.order}. The root is z - d.",
    )
