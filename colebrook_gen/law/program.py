"""A law as a short program: named steps, each one formula or one equation.

Cases become nested `if`s over steps, and regimes become cases and steps, so nothing further on
needs to know either.
"""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property, lru_cache
from graphlib import CycleError, TopologicalSorter

from ..support.errors import Place
from ..support.text import shortened, unused_name
from . import limits
from .arithmetic import check_size
from .blends import BLENDS
from .model import POSITIVE, Case, Interval, Law, Regimes, Rule
from .parser import formula
from .syntax import UNDEFINED, Node, apply, named


@dataclass(frozen=True)
class Step:
    """`name` is `node`; or, if `implicit`, it is the root of `node`, in which it stands."""

    name: str
    node: Node
    place: Place
    root: Interval | None = None  # where it must lie; a constant may be anything
    implicit: bool = False
    label: str = ""  # what the user calls it, if not by its name

    @property
    def nodes(self) -> tuple[Node, ...]:
        return (self.node, self.root.low, self.root.high) if self.root else (self.node,)

    @cached_property
    def uses(self) -> list[str]:
        """The other names in it, in the order in which they appear."""
        found = (part.name for node in self.nodes for part in node.walk() if part.op == "name")
        return [name for name in dict.fromkeys(found) if name != self.name or not self.implicit]

    def substitute(self, meanings: Mapping[str, Node]) -> "Step":
        node, *ends = (node.substitute(meanings) for node in self.nodes)
        return replace(
            self, node=node, root=self.root and Interval(ends[0], ends[1], self.root.place)
        )


@dataclass(frozen=True)
class Transition:
    """The steps that one `regimes` became."""

    regimes: Regimes
    start: str
    end: str
    laminar: str
    blend: str  # empty for a jump
    turbulent: str


@dataclass(frozen=True)
class Program:
    law: Law
    steps: Mapping[str, Step]  # those in use, each after the ones that it uses; the result last
    transitions: Mapping[str, Transition]  # by the step that chooses among the regimes

    @cached_property
    def sources(self) -> dict[str, set[str]]:
        """For each name, itself and every name that it depends on."""
        found = {name: {name} for name in self.law.input_names}
        for name, step in self.steps.items():
            found[name] = {name}.union(*(found[used] for used in step.uses))
        return found

    @cached_property
    def switches(self) -> list[Node]:
        """Every comparison at which the result may have a kink or a jump."""
        parts = (part for step in self.steps.values() for part in step.node.walk())
        return list(dict.fromkeys(part.switch for part in parts if part.switch))

    @cached_property
    def outcomes(self) -> list[str]:
        """The steps whose value may be the result itself, in the order of the cases."""

        def leaves(node: Node) -> Iterator[str]:
            if node.op == "if":
                yield from itertools.chain(*map(leaves, node.args[1:]))
            elif node.name in self.steps:
                step = self.steps[node.name]
                yield from [step.name] if step.root else leaves(step.node)

        return list(leaves(named(self.law.unknown)))

    @cached_property
    def domain(self) -> dict[str, tuple[Fraction, Fraction]]:
        """The ranges, widened to take in all the regimes of a flow, short of rest itself."""
        ranges = {item.name: (item.low, item.high) for item in self.law.inputs}
        for regimes in (transition.regimes for transition in self.transitions.values()):
            start, end = regimes.start, regimes.end
            if regimes.by in ranges and isinstance(start, Fraction) and isinstance(end, Fraction):
                low, high = ranges[regimes.by]
                ranges[regimes.by] = (min(low or Fraction(1), start / 10**9), max(high, end))
        return ranges


def _in_order(uses: Mapping[str, list[str]], places: Mapping[str, Place], cure: str) -> list[str]:
    """Each name after those that it uses."""
    try:
        return [name for name in TopologicalSorter(uses).static_order() if name in uses]
    except CycleError as error:
        cycle = error.args[1]
        cause = f"these depend on each other in a circle: {shortened(' -> '.join(cycle), 120)}"
        raise places[cycle[0]].error(cause, cure) from None


@lru_cache(maxsize=64)
def _program(law: Law, places: tuple[Place, ...]) -> Program:
    return _Writer(law).program()


def program_of(law: Law) -> Program:
    # Equal laws may come from different lines or files.
    places = (case.place for rule in law.rules for case in rule.cases)
    return _program(law, (*places, *law.constant_places))


@dataclass
class _Writer:
    law: Law
    steps: dict[str, Step] = field(default_factory=dict)
    numbers: dict[str, Node] = field(default_factory=dict)
    transitions: dict[str, Transition] = field(default_factory=dict)

    def program(self) -> Program:
        law = self.law
        places = dict(zip(dict(law.constants), law.constant_places, strict=True))
        nodes = dict(law.constants)
        self.taken = {*law.input_names, *nodes, *(rule.name for rule in law.rules)}
        uses = {name: sorted(node.names) for name, node in nodes.items()}
        self.constants = dict.fromkeys(_in_order(uses, places, "Give one of them a value."))
        for name in self.constants:
            self._add(Step(name, nodes[name], places[name]))
            if not self.steps[name].uses:
                self.numbers[name] = self.steps.pop(name).node
        last = {rule.name: self._cases(rule) for rule in law.rules}
        order = self._order()
        for rule in sorted(law.rules, key=lambda rule: order.index(rule.name)):
            if rule.regimes:
                self._regimes(rule.name, rule.regimes, last[rule.name], rule.cases[-1].root)
        self._order()
        return Program(law, self._in_use(), self.transitions)

    def _fresh(self, stem: str) -> str:
        name = unused_name(stem, self.taken.__contains__)
        self.taken.add(name)
        return name

    def _add(self, step: Step) -> Node:
        self.steps[step.name] = step.substitute(self.numbers)
        for node in self.steps[step.name].nodes if step.root or step.name in self.constants else ():
            check_size(node, step.place)
        return named(step.name)

    def _order(self) -> list[str]:
        uses = {name: step.uses for name, step in self.steps.items()}
        places = {name: step.place for name, step in self.steps.items()}
        cure = "Make them one equation: a name under 'constants' may hold the unknown."
        return _in_order(uses, places, cure)

    def _in_use(self) -> dict[str, Step]:
        kept: dict[str, Step] = {}
        depths = dict.fromkeys(self.law.input_names, 0)

        def depth(node: Node) -> int:
            own = depths.get(node.name, 0)
            return 1 + max(map(depth, node.args)) if node.args else own

        for name in self._order():
            depths[name] = max(map(depth, self.steps[name].nodes))

        def keep(name: str) -> None:
            if name in self.steps and name not in kept:
                for used in self.steps[name].uses:
                    keep(used)
                kept[name] = self.steps[name]

        if depths[self.law.unknown] > limits.PROGRAM_DEPTH:
            raise self.law.place.error(
                f"the law is too large: the limit is {limits.PROGRAM_DEPTH} operations in a row",
                "Compute part of it yourself, as an input.",
            )
        keep(self.law.unknown)
        return kept

    def _holding(self, unknown: str, node: Node, place: Place) -> Node:
        """With the constants that hold the unknown written out."""
        written: dict[str, Node] = {}
        for step in (self.steps[name] for name in self.constants if name in self.steps):
            if {unknown, *written}.intersection(step.uses):
                written[step.name] = step.node.substitute(written)
                check_size(written[step.name], step.place)
        node = node.substitute(written)
        check_size(node, place)
        return node

    def _free_of(self, unknown: str, node: Node, what: str, place: Place, cure: str) -> Node:
        if unknown in self._holding(unknown, node, place).names:
            raise place.error(f"{what} holds the unknown, {unknown}", cure)
        return node

    def _equation(self, unknown: str, name: str, case: Case) -> Node:
        left, right = (self._holding(unknown, side, case.place) for side in case.equation.args)
        if unknown not in left.names | right.names:
            raise case.place.error(
                f"the unknown '{unknown}' does not appear in the equation",
                "Use it there, or say which name is the unknown with 'unknown:'.",
            )
        for end in (case.root.low, case.root.high):
            place = case.root.place or case.place
            self._free_of(unknown, end, "'root'", place, "Bound it by numbers or the inputs.")
        for alone, other in ((left, right), (right, left)):
            if alone == named(unknown) and unknown not in other.names:
                return self._add(Step(name, other, case.place, case.root))
        residual = apply("-", left, right).substitute({unknown: named(name)})
        return self._add(Step(name, residual, case.place, case.root, implicit=True))

    def _cases(self, rule: Rule) -> str:
        """Adds the steps of the rule's cases, and returns the name of what they give."""
        name = self._fresh(f"{rule.name}_turbulent") if rule.regimes else rule.name
        if rule.regimes:
            self._add(Step(rule.name, named(name), rule.regimes.place))
        if len(rule.cases) == 1 and not rule.cases[0].when:
            self._equation(rule.name, name, rule.cases[0])
            return name
        node = UNDEFINED
        for index, case in reversed(list(enumerate(rule.cases, 1))):
            value = self._equation(rule.name, self._fresh(f"{rule.name}_case{index}"), case)
            if case.when:
                cure = "Test it inside the equation, with if(condition, a, b)."
                when = self._free_of(rule.name, case.when, "'when'", case.place, cure)
                check_size(when.substitute(self.numbers), case.place)
            node = apply("if", when, value, node) if case.when else value
        self._add(Step(name, node, rule.cases[-1].place))
        return name

    def _regimes(self, name: str, regimes: Regimes, turbulent: str, root: Interval) -> None:
        place, flow = regimes.place, named(regimes.by)
        self._free_of(name, regimes.laminar, "the laminar law", place, "Write it as in 64/Re.")
        for node in (flow, *regimes.ends):
            cure = "Test it inside the equation, with if(condition, a, b)."
            self._free_of(name, node, "what decides the regime", place, cure)
        if regimes.by in self.numbers:
            raise place.error(f"regimes cannot go by '{regimes.by}', a number", "Name the flow.")
        root = root if root.low.op == "neg" else POSITIVE

        def add(stem: str, node: Node, label: str = "") -> Node:
            return self._add(
                Step(self._fresh(stem), node, place, root if label else None, False, label)
            )

        laminar = add(f"{name}_laminar", regimes.laminar, "the laminar law")
        start, end = (
            add(f"{flow.name}_{k}", x) for k, x in zip(("start", "end"), regimes.ends, strict=True)
        )
        if regimes.by in self._sources(start.name) | self._sources(end.name):
            cause = f"the transition depends on {regimes.by} itself"
            raise place.error(cause, "Write it in numbers and the other inputs.")
        node, blend = named(turbulent), ""
        if regimes.blend != "jump":
            parts = {"flow": flow, "start": start, "end": end}
            for side, law in (("start", laminar.name), ("end", turbulent)):
                value = parts[f"f_{side}"] = self._copy(law, regimes.by, parts[side], name, side)
                parts[f"slope_{side}"] = add(f"slope_{side}", apply("rate", value, parts[side]))
            for stem, text in BLENDS[regimes.blend].items():
                label = f"the {regimes.blend} blend" if stem == "blend" else ""
                tree = formula(text).substitute(parts)
                parts[stem] = add(f"{name}_blend" if label else stem, tree, label)
            node, blend = (
                apply("if", apply("<", flow, end), parts["blend"], node),
                parts["blend"].name,
            )
        self._add(Step(name, apply("if", apply("<", flow, start), laminar, node), place))
        self.transitions[name] = Transition(
            regimes, start.name, (end if blend else start).name, laminar.name, blend, turbulent
        )

    def _sources(self, name: str) -> set[str]:
        found, pending = set(), [name]
        while pending:
            found.add(name := pending.pop())
            pending += set(self.steps[name].uses if name in self.steps else ()) - found
        return found

    def _copy(self, name: str, by: str, value: Node, stem: str, side: str) -> Node:
        """The step, and all between it and `by`, again with `by` set to the value."""
        meanings, needed = {by: value}, self._sources(name)
        for step in [self.steps[used] for used in self._order() if used in needed and used != by]:
            if meanings.keys() & set(step.uses):
                fresh = self._fresh(f"{stem if step.name == name else step.name}_{side}")
                meanings[step.name] = named(fresh)
                self._add(replace(step.substitute(meanings), name=fresh))
        return meanings.get(name, named(name))
