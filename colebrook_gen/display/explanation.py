"""The derivation, as steps that a person can follow: for `show` and for reports."""

from dataclasses import dataclass

import sympy as sp

from ..derivation.formulas.symbolic import Expr, to_node
from ..derivation.mapping import Mapping
from ..derivation.steps.forms import Explicit, Family, Root, Varpi
from ..derivation.varpi.schemes import EPSILON, Q, T, correction_series, householder_factor
from ..kernel.dialects import BITS
from ..kernel.options import Options
from ..kernel.unit import KernelContext
from ..kernel.varpi.solver import FamilySolver
from ..law import notation
from ..law.model import Law, where_it_holds
from ..law.program import shown
from ..law.syntax import Node, apply, named, number


@dataclass(frozen=True)
class Section:
    title: str
    formulas: dict[str, Node]  # by a key that is stable for JSON
    remark: str = ""


def _equal(left: str | Node, right: Expr | Node) -> Node:
    right = right if isinstance(right, Node) else to_node(right)
    return apply("=", named(left) if isinstance(left, str) else left, right)


def explain(mapping: Mapping, options: Options) -> list[Section]:
    sections = [_as_written(mapping.law, mapping.share)]
    if mapping.program.notes:
        sections.append(Section("Elimination", {}, " ".join(dict.fromkeys(mapping.program.notes))))
    steps, solvers = mapping.program.steps, dict[Family, str]()
    equations = [name for name, step in steps.items() if step.root]
    single, last = len(equations) == 1, mapping.solving(mapping.program.outcomes[-1])
    if not single or not steps[mapping.law.unknown].root:
        closed = {name: step.node for name, step in steps.items() if not step.implicit}
        formulas = {f"step {shown(name)}": _equal(name, node) for name, node in closed.items()}
        kinds = "; ".join(f"{name}: {kind}" for name, kind in mapping.kinds.items())
        remark = f"Each step is worked out only where it is used. Their kinds are {kinds}. {_established(mapping)}"
        sections.append(Section("Steps", formulas, remark))
    # The last equation's formulas have the plain keys, and the others' have their step's name too.
    for name in sorted(equations, key=lambda name: name != last):
        form = mapping.forms[name]
        if isinstance(form, Varpi) and form.family in solvers:
            pairs = zip(form.family.parameters, form.argument_nodes, strict=True)
            values = ", ".join(f"{shown(x.name)} = {notation.text(a)}" for x, a in pairs)
            found = [Section("ϖ", {}, f"By the solver of {solvers[form.family]}, with {values}.")]
        elif isinstance(form, Varpi):
            solvers[form.family] = shown(name)
            found = _family(form.family, options)
        elif isinstance(form, Root):
            found = [_root(mapping, name, options)]
        elif isinstance(form, Explicit) and (single or steps[name].implicit):
            remark = "The unknown is explicit, so this is emitted as it stands."
            if single:
                remark += " " + _established(mapping)
            found = [Section("Closed form", {"solution": _equal(name, form.formula)}, remark)]
        else:
            continue
        prefix = "" if name == last else f"{shown(name)} "
        for s in found:
            title = s.title if single else f"{s.title}, for {shown(name)}"
            formulas = {prefix + key: node for key, node in s.formulas.items()}
            sections.append(Section(title, formulas, s.remark))
    return sections


def _as_written(law: Law, share: float) -> Section:
    formulas = {}
    for rule in reversed(law.rules):
        for index, case in enumerate(rule.cases, 1):
            key = "equation" if case is law.cases[-1] else f"equation {rule.name} {index}"
            formulas[key] = apply("when", case.equation, case.when) if case.when else case.equation
    formulas |= {f"constant {name}": _equal(name, node) for name, node in law.constants}
    remarks = [f"{law.unknown} is the {law.meaning}."] if law.meaning else []
    remarks += [f"It uses another law, written out above: {use}." for use in law.uses]
    remarks += [*law.regimes_in_words, *where_it_holds(law, share)]
    return Section("Equation", formulas, " ".join(remarks))


def _established(mapping: Mapping) -> str:
    if mapping.law.holds_in_part:
        return f"Dense sampling finds one value at each of {mapping.survey.valid.sum()} points where the law holds."
    defined = (
        "Interval arithmetic could not show" if mapping.warnings else "Interval arithmetic shows"
    )
    return (
        f"{defined} that the closed forms are defined all over the ranges. Dense sampling finds a "
        f"valid result at each of {len(mapping.survey.points)} points where they are."
    )


def _root(mapping: Mapping, name: str, options: Options) -> Section:
    equation = KernelContext(mapping, options, None, None).equation(mapping.symbol(name))
    guess, root = equation.guess, equation.root
    good = f", good to {guess.error:.0e}" if guess.error < 1 else ""
    way = f"a fitted guess of {len(guess.terms)} terms{good}, then Halley's steps"
    way = "Newton's steps" if root.is_narrow else way
    remarks = [f"A general root: {root.proof}.", f"The code takes {way} inside a bracket."]
    if inner := dict.fromkeys(shown(step.name) for step in mapping.program.inner(name)):
        remarks.append(f"At each trial value it works out {', '.join(inner)}.")
    residual = _equal(number(0), mapping.program.steps[name].node)
    return Section("Root", {"residual": residual}, " ".join([*remarks, root.hint]).strip())


def _family(family: Family, options: Options) -> list[Section]:
    form = family.form
    how = "Interval arithmetic" if family.has_root else "Dense sampling"
    y, c1, x1, x2 = map(named, ("y", "c1", "x1", "x2"))
    omega = apply("ω", apply("+", x1, x2))
    lambert = apply("W", apply("exp", apply("+", x1, x2)))
    inside = apply("+", named("c2"), apply("*", named("c3"), y))
    generic = apply("-", named("c0"), apply("*", c1, apply("ln", inside)))
    return [
        Section(
            "Generic form",
            {"family": _equal(y, generic), "y": _equal(y, family.unknown**form.power)}
            | {name: _equal(name, getattr(form, name)) for name in ("c0", "c1", "c2", "c3")},
        ),
        Section(
            "Mapping",
            {name: _equal(name, getattr(form, name)) for name in ("x1", "x2")},
            f"With y = c1 z, z + ln(x1 + z) = x2. Proof: {family.proof}. {how} "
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
        _scheme(family, options),
    ]


def _scheme(family: Family, options: Options) -> Section:
    u, z, x1, x2, s = sp.symbols("u z x1 x2 s")
    shared = {"u": _equal("u", x1 + z), "q": _equal("q", 1 / (1 + u))}
    solver, form = FamilySolver(family, options), family.form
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
    if options.method == "nearest":
        remark = (
            "The fast scheme with a tail on each number, and a test that its rounding is certain; "
            "else one step in pairs of doubles, good to about 2^-100."
        )
        return Section("Scheme: nearest", {"s": _equal("s", form.s)}, remark)
    if not solver.region:
        return Section("Scheme: general", {}, "The ranges lie beyond the reach of the fast path.")
    if options.method == "plain":
        remark = "A fitted guess, then Halley's step on a + b z = exp(-z), by the language's own log and exp."
        constants = {"a": _equal("a", form.roughness), "b": _equal("b", 1 / form.s)}
        return Section("Scheme: plain", constants, remark)
    plan = solver.plan(BITS)
    series = named("t")
    for k, coefficient in enumerate(correction_series(plan.order, Q)[1:], start=2):
        series = apply("+", series, apply("*", to_node(coefficient), to_node(T**k)))
    residual = _equal("t", Q * (u - s * sp.exp(-z)))
    return Section(
        "Scheme: fast",
        {"s": _equal("s", form.s), **shared, "t": residual, "step": _equal("d", series)},
        f"A guess z, good to {plan.error:.0e} for x1 + z >= {solver.region.least_u:g}; one "
        f"exponential; and the series above, to order {plan.order}. The root is z - d.",
    )
