"""The small changes that every rewrite of one law into another is made of."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction

from ..support.errors import Place
from ..support.graphs import reached
from ..support.text import unused_name
from . import limits
from .model import Case, Interval, Law, Rule
from .syntax import ZERO, Node, apply, named, signed_number

Change = Callable[[Node], Node]
_JUST_BELOW_ZERO = signed_number(-Fraction(1, 10**30))
_OPPOSITES = {"+": "-", "-": "+", "*": "/", "/": "*"}


def rule_changed(rule: Rule, change: Change) -> Rule:
    """Apply a change to every tree of a rule, and to the names that it gives and goes by."""
    cases = tuple(
        Case(
            case.when and change(case.when),
            change(case.equation),
            replace(case.root, low=change(case.root.low), high=change(case.root.high)),
            case.place,
        )
        for case in rule.cases
    )
    if regimes := rule.regimes:
        start, end = (change(x) if isinstance(x, Node) else x for x in (regimes.start, regimes.end))
        by, laminar = change(named(regimes.by)).name, change(regimes.laminar)
        regimes = replace(regimes, by=by, laminar=laminar, start=start, end=end)
    return Rule(change(named(rule.name)).name, cases, regimes)


def changed(law: Law, change: Change) -> Law:
    """Apply a change to every tree of a law, and to the names of its unknown, constants and steps."""
    *steps, last = (rule_changed(rule, change) for rule in law.rules)
    constants = tuple((change(named(name)).name, change(node)) for name, node in law.constants)
    law = replace(
        law, steps=tuple(steps), constants=constants, requires=tuple(map(change, law.requires))
    )
    return with_rule(law, last)


def renamed(law: Law, names: Mapping[str, str]) -> Law:
    meanings = {old: named(new) for old, new in names.items()}
    return changed(law, lambda node: node.substitute(meanings))


def with_rule(law: Law, rule: Rule) -> Law:
    """Return the law with this rule for its unknown."""
    return replace(law, unknown=rule.name, cases=rule.cases, regimes=rule.regimes)


def with_zero_allowed(law: Law) -> Law:
    """Return the law in which each `root` that is written as starting at 0 takes in 0 itself."""

    def opened(rule: Rule) -> Rule:
        roots = (
            replace(x.root, low=_JUST_BELOW_ZERO) if x.root.low == ZERO else x.root
            for x in rule.cases
        )
        cases = (
            replace(x, root=r) if r.place else x for x, r in zip(rule.cases, roots, strict=True)
        )
        return replace(rule, cases=tuple(cases))

    *steps, last = map(opened, law.rules)
    return with_rule(replace(law, steps=tuple(steps)), last)


def equality(name: str, left: Node, right: Node, root: Interval, place: Place) -> Rule:
    """Return the rule that finds `name` from one equation."""
    return Rule(name, (Case(None, apply("=", left, right), root, place),), None)


def as_step(rule: Rule) -> Rule:
    """Give each case a `root` of its own, so that the steps that it uses may use it in turn."""
    cases = (replace(x, root=replace(x.root, place=x.root.place or x.place)) for x in rule.cases)
    return replace(rule, cases=tuple(cases))


def with_constant(law: Law, name: str, node: Node | None, place: Place | None = None) -> Law:
    """Add a constant, or give one another formula; or, with None, take it out."""
    places = dict(zip(dict(law.constants), law.constant_places, strict=True))
    found = {k: x for k, x in {**dict(law.constants), name: node}.items() if x}
    kept = tuple(places.get(k) or place or law.place for k in found)
    return replace(law, constants=tuple(found.items()), constant_places=kept)


def free_name(law: Law, stem: str, *taken: str) -> str:
    names = {*law.units, *dict(law.constants), *(x.name for x in law.steps), *taken}
    names |= {x.name for x in law.uses}
    return unused_name(stem[: limits.NAME_CHARACTERS - 3], names.__contains__)


def sources(law: Law, node: Node) -> set[str]:
    """Return the names in a tree, and all that the law works them out from, short of its unknown."""
    trees = {name: [tree] for name, tree in law.constants} | {x.name: x.nodes for x in law.steps}
    return reached(node.names, lambda name: (x for tree in trees.get(name, ()) for x in tree.names))


def isolated(node: Node, name: str, value: Node) -> Node | None:
    """Solve node = value for a name that stands once among sums and products. Return None for any other."""
    while node != named(name):
        holding = [k for k, arg in enumerate(node.args) if name in arg.names]
        if len(holding) != 1 or node.op not in (*_OPPOSITES, "neg"):
            return None
        other = node.args[-1 - holding[0]]
        if node.op == "neg":
            value = apply("neg", value)
        elif holding == [1] and node.op in "-/":
            value = apply(node.op, other, value)
        else:
            value = apply(_OPPOSITES[node.op], value, other)
        node = node.args[holding[0]]
    return value
