"""Writing the laws that a law uses into it, as if they had been typed there."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce

from ..support.errors import Place
from . import limits
from .conditions import Path, opposite, uses
from .editing import as_step, changed, free_name, renamed, sources, with_constant, with_rule
from .model import POSITIVE, Law, Rule, Use
from .syntax import Node, apply, named, number


def written_out(law: Law) -> Law:
    """Return the law with steps and constants in the place of each call. It remembers how it was typed."""
    if not law.uses:
        return law
    typed = law
    _check_size(law)
    while found := next(_calls(law), None):
        law = _without_call(law, *found)
    return replace(law, typed=typed)


def _trees(law: Law) -> Iterator[tuple[Node, Place]]:
    yield from zip(dict(law.constants).values(), law.constant_places, strict=True)
    yield from ((node, rule.cases[-1].place) for rule in law.rules for node in rule.nodes)
    yield from ((node, law.requires_place or law.place) for node in law.requires)


def _calls(law: Law) -> Iterator[tuple[Node, Place]]:
    """Yield each call and its place; one in the arguments of another comes first."""
    for tree, place in _trees(law):
        yield from ((node, place) for node in reversed(list(tree.walk())) if node.op == "use")


def _check_size(law: Law) -> None:
    """Count before anything is written, as a fan of laws would grow without bound."""
    used = {use.name: use.law for use in law.uses}
    steps, constants = len(law.steps), len(law.constants)
    for call, place in dict(_calls(law)).items():
        steps += len(used[call.name].rules)
        constants += len(used[call.name].constants) + len(call.args)
        if steps > limits.STEPS_WITH_USES or constants > limits.CONSTANTS_WITH_USES:
            raise place.error(
                f"with the laws that it uses, this law is past the limit of {limits.STEPS_WITH_USES} "
                f"steps, or of {limits.CONSTANTS_WITH_USES} constants",
                "Generate a part of it by itself, and make that an input.",
            )


def _without_call(law: Law, call: Node, place: Place) -> Law:
    use = next(x for x in law.uses if x.name == call.name)
    host = _rule_that_is(law, call, use.law)
    law, used = _with_names_for(law, use, call, place, host.name if host else "")
    result = used.rules[-1]
    if host:
        root = host.cases[-1].root
        cases = tuple(x if root == POSITIVE else replace(x, root=root) for x in result.cases)
        rule = Rule(host.name, host.cases[:-1] + cases, host.regimes or result.regimes)
        guards = _guards_of_last_case(host)
        # The law's own steps may use its unknown, and may go on doing so.
        rule = as_step(rule) if _is_circular(used) and host.name != law.unknown else rule
        law = replace(law, steps=(*(rule if x == host else x for x in law.steps), *used.steps))
        law = with_rule(law, rule) if host.name == law.unknown else law
    else:
        # A circle through the call needs one step that is sought; one with a `root` is that already.
        plain = tuple(x for x in law.steps if not all(case.root.place for case in x.cases))
        behind = sources(replace(law, steps=plain), call)
        sought = {x.name for x in plain if x.name in behind and _holds(x, call)}
        law = replace(law, steps=tuple(as_step(x) if x.name in sought else x for x in law.steps))
        law = changed(law, lambda tree: tree.replaced(call, named(result.name)))
        # They come last, so that a step of the law that is sought through them is the outer one.
        result = as_step(result) if _is_circular(used) else result
        law = replace(law, steps=(*law.steps, result, *used.steps))
        guards = ()
    # Its conditions hold only where it is used.
    excuses = [
        opposite(test) if holds else test for test, holds in (*_guards(law, result.name), *guards)
    ]
    conditions = (reduce(lambda a, b: apply("or", a, b), [*excuses, x]) for x in used.requires)
    requires = tuple(dict.fromkeys([*law.requires, *conditions]))
    return replace(law, requires=requires, partial=law.partial or used.partial)


def _holds(rule: Rule, call: Node) -> bool:
    return any(call in node.walk() for node in rule.nodes)


def _is_circular(law: Law) -> bool:
    return any(law.unknown in sources(law, named(step.name)) for step in law.steps)


def _rule_that_is(law: Law, call: Node, used: Law) -> Rule | None:
    """Find a rule whose last case says only that it is this call. The used equation can then stand there."""
    if sum(node == call for node, _ in _calls(law)) > 1:
        return None
    for rule in law.rules:
        case, name = rule.cases[-1], named(rule.name)
        is_alias = case.equation.args in ((name, call), (call, name)) and not case.when
        is_alone = not used.regimes or not (rule.regimes or rule.cases[1:])
        roots = {x.root for x in used.cases}
        narrows = roots == {POSITIVE} and case.root.low.op == "number"
        fits = case.root == POSITIVE or roots == {case.root} or narrows
        # Where the arguments hold the rule's own value, conditions on them need a step of their own.
        is_plain = not (used.regimes or used.cases[0].when or used.steps)
        if is_alias and is_alone and fits and (is_plain or rule.name not in sources(law, call)):
            return rule
    return None


def _with_names_for(law: Law, use: Use, call: Node, place: Place, result: str) -> tuple[Law, Law]:
    """Return the law with the used law's constants and arguments; and the used law in names that suit it."""
    names: dict[str, str] = {}

    def new_name(name: str) -> str:
        names[name] = free_name(law, f"{use.name}_{name}", *names.values())
        return names[name]

    defaults = (number(x.default or 0) for x in use.law.inputs[len(call.args) :])
    for item, argument in zip(use.law.inputs, (*call.args, *defaults), strict=True):
        if argument.op == "name":
            names[item.name] = argument.name
        else:
            law = with_constant(law, new_name(item.name), argument, place)
    # A number is the same in each call, and can be set or fitted under a name such as friction.a.
    paths = dict(law.used_constants)
    inner_paths = {name: path for path, name in use.law.used_constants}
    for name, node in use.law.constants:
        if use.law.without_constants(node).names:
            new_name(name)
        else:
            path = f"{use.name}.{inner_paths.get(name, name)}"
            names[name] = paths[path] = paths.get(path) or new_name(name)
    for step in use.law.steps:
        new_name(step.name)
    names[use.law.unknown] = result or new_name(use.law.unknown)
    used = renamed(use.law, names)
    for (name, node), where in zip(used.constants, used.constant_places, strict=True):
        law = with_constant(law, name, node, where)
    taken_over = (x for x in use.law.derived if x.name in names)
    units = (replace(x, name=names[x.name], replaces="", headers=()) for x in taken_over)
    derived = {x.name: x for x in (*law.derived, *units)}
    return replace(law, used_constants=tuple(paths.items()), derived=tuple(derived.values())), used


def _guards_of_last_case(rule: Rule) -> Path:
    turbulent = [(apply("<", named(x.by), x.ends[1]), False) for x in [rule.regimes] if x]
    return (*turbulent, *((case.when, False) for case in rule.cases[:-1] if case.when))


def _guards(law: Law, name: str, seen: tuple[str, ...] = ()) -> Path:
    """Return the outcomes of conditions that hold wherever the law needs this name."""
    needs: list[tuple[str, Node, Path]] = [(user, node, ()) for user, node in law.constants]
    for rule in law.rules:
        for k, case in enumerate(rule.cases):
            path = _guards_of_last_case(replace(rule, cases=rule.cases[: k + 1]))
            needs.append(
                (rule.name, case.equation, (*path, (case.when, True)) if case.when else path)
            )
        others = (x for x in rule.nodes if x.op != "=")
        needs += [(rule.name, node, ()) for node in others]
    paths = [
        (*_guards(law, user, (*seen, name)), *outer, *inner)
        for user, node, outer in needs
        if user not in (name, *seen) and name != law.unknown
        for used, inner in uses(node)
        if used == name
    ]
    return tuple(x for x in paths[0] if all(x in path for path in paths)) if paths else ()
