"""From a law to its program.

Cases become nested `if`s over steps, and regimes become cases and steps, so nothing further on
needs to know either.
"""

from functools import lru_cache

from ..support.errors import Place
from .arithmetic import check_size
from .blends import BLENDS
from .draft import Draft, without_sign
from .model import POSITIVE, Case, Interval, Law, Regimes, Rule
from .parser import formula
from .program import Program, Requirement, Step, Transition, shown
from .syntax import UNDEFINED, Node, apply, named

_TEST_INSIDE = "Test it inside the equation with if(condition, a, b), or in a step of its own."


def program_of(law: Law) -> Program:
    # Equal laws may come from different lines or files.
    places = (case.place for rule in law.rules for case in rule.cases)
    return _program(law, (*places, *law.constant_places, law.requires_place))


@lru_cache(maxsize=64)
def _program(law: Law, places: tuple[Place | None, ...]) -> Program:
    draft = Draft.with_constants(law)
    for rule in draft.rules_in_order():
        name = _add_cases(draft, rule)
        if rule.regimes:
            _add_regimes(draft, rule.name, rule.regimes, name, rule.cases[-1].root)
    requirements = tuple(
        Requirement(
            without_sign(node).substitute(draft.numbers), words, draft.holds(node, law.unknown)
        )
        for node, words in zip(law.requires, law.conditions, strict=True)
    )
    for requirement in requirements:
        check_size(requirement.node, law.requires_place or law.place)
    tested = [name for requirement in requirements for name in sorted(requirement.node.names)]
    return Program(law, draft.in_use([law.unknown, *tested]), draft.transitions, requirements)


def _add_equation(draft: Draft, unknown: str, name: str, case: Case) -> Node:
    left, right = case.equation.args
    if not draft.holds(case.equation, unknown):
        raise case.place.error(
            f"the unknown '{unknown}' does not appear in the equation",
            "Use it there, or say which name is the unknown with 'unknown:'.",
        )
    for end in (case.root.low, case.root.high):
        place = case.root.place or case.place
        draft.free_of(unknown, end, "'root'", place, "Bound it by numbers or the inputs.")
    for alone, other in ((left, right), (right, left)):
        if alone == named(unknown) and not draft.holds(other, unknown):
            return draft.add(Step(name, other, case.place, case.root))
    trial = draft.primed(unknown)
    meanings = draft.copy([left, right], unknown, named(trial), draft.primed)
    residual = apply("-", left, right).substitute(meanings)
    if (
        name == draft.law.unknown
        and left.name in draft.law.input_names
        and right.name in draft.steps
    ):
        # As --for writes it. At the root that step is the input, so `requires` need not solve it again.
        draft.add(Step(right.name, left, case.place))
    return draft.add(Step(name, residual, case.place, case.root, trial))


def _add_cases(draft: Draft, rule: Rule) -> str:
    """Add the steps of a rule's cases. Return the name of what they give."""
    name = draft.fresh(f"{rule.name}_turbulent") if rule.regimes else rule.name
    if len(rule.cases) == 1 and not rule.cases[0].when:
        _add_equation(draft, rule.name, name, rule.cases[0])
        return name
    node = UNDEFINED
    for index, case in reversed(list(enumerate(rule.cases, 1))):
        value = _add_equation(draft, rule.name, draft.fresh(f"{rule.name}_case{index}"), case)
        if case.when:
            draft.free_of(rule.name, case.when, "'when'", case.place, _TEST_INSIDE)
            check_size(case.when.substitute(draft.numbers), case.place)
        node = apply("if", case.when, value, node) if case.when else value
    draft.add(Step(name, node, rule.cases[-1].place))
    return name


def _add_regimes(draft: Draft, name: str, regimes: Regimes, turbulent: str, root: Interval) -> None:
    place, flow = regimes.place, named(regimes.by)
    for node in (flow, *regimes.ends):
        draft.free_of(name, node, "what decides the regime", place, _TEST_INSIDE)
    draft.free_of(name, regimes.laminar, "the laminar law", place, "Write it as in 64/Re.")
    root = root if root.low.op == "neg" else POSITIVE

    def add(stem: str, node: Node, label: str = "") -> Node:
        return draft.add(Step(draft.fresh(stem), node, place, root if label else None, label=label))

    def at_end(law: str, side: str, end: Node) -> Node:
        """Return the laminar or the turbulent law, at that end of the transition."""

        def rename(step: str) -> str:
            return draft.fresh(f"{name if step == law else shown(step)}_{side}")

        return draft.copy([named(law)], regimes.by, end, rename).get(law, named(law))

    laminar = add(f"{name}_laminar", regimes.laminar, "the laminar law")
    start = add(f"{flow.name}_start", regimes.ends[0])
    end = add(f"{flow.name}_end", regimes.ends[1])
    if regimes.by in draft.sources([start.name, end.name]):
        cause = f"the transition depends on {regimes.by} itself"
        raise place.error(cause, "Write it in numbers and the other inputs.")
    node, blend = named(turbulent), ""
    if regimes.blend != "jump":
        parts = {"flow": flow, "start": start, "end": end}
        for side, law in (("start", laminar.name), ("end", turbulent)):
            value = parts[f"f_{side}"] = at_end(law, side, parts[side])
            parts[f"slope_{side}"] = add(f"slope_{side}", apply("rate", value, parts[side]))
        for stem, text in BLENDS[regimes.blend].items():
            tree = formula(text).substitute(parts)
            if stem == "blend":
                parts[stem] = add(f"{name}_blend", tree, f"the {regimes.blend} blend")
            else:
                step = Step(draft.fresh(stem), tree, place, is_along=stem == "along")
                parts[stem] = draft.add(step)
        node, blend = apply("if", apply("<", flow, end), parts["blend"], node), parts["blend"].name
    draft.add(Step(name, apply("if", apply("<", flow, start), laminar, node), place))
    last = end if blend else start
    draft.transitions[name] = Transition(
        regimes, start.name, last.name, laminar.name, blend, turbulent
    )
