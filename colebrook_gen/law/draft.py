"""A program while it is being put together."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter

from ..support.errors import Place
from ..support.graphs import reached
from ..support.text import shortened, unused_name
from . import limits
from .arithmetic import check_size
from .model import Law, Rule
from .parser import formula
from .program import Program, Step, Transition
from .syntax import Node, named

_SHORT = 100  # symbols
_SIGN = formula("if(x > 0, 1, if(x < 0, -1, 0))")


def _in_order(uses: Mapping[str, list[str]], places: Mapping[str, Place], cure: str) -> list[str]:
    """Sort names so that each comes after those that it uses."""
    try:
        return [name for name in TopologicalSorter(uses).static_order() if name in uses]
    except CycleError as error:
        cycle = error.args[1]
        cause = f"these depend on each other in a circle: {shortened(' -> '.join(cycle), 120)}"
        raise places[cycle[0]].error(cause, cure) from None


def without_sign(node: Node) -> Node:
    """Write sign(x) as two conditions, so that its jump is seen as any other is."""
    node = replace(node, args=tuple(map(without_sign, node.args)))
    return _SIGN.substitute({"x": node.args[0]}) if node.op == "sign" else node


@dataclass
class Draft:
    """The steps of a program so far."""

    law: Law
    taken: set[str]
    steps: dict[str, Step] = field(default_factory=dict)
    transitions: dict[str, Transition] = field(default_factory=dict)
    numbers: dict[str, Node] = field(default_factory=dict)  # the constants that use no name
    constants: list[str] = field(default_factory=list)

    @staticmethod
    def resuming(program: Program) -> "Draft":
        """Start from a finished program, in order to rewrite it."""
        taken = {*program.sources, *dict(program.law.constants)}
        return Draft(program.law, taken, dict(program.steps), dict(program.transitions))

    def branched(self) -> "Draft":
        """Return a copy, in which a rewrite can be tried."""
        return Draft(self.law, set(self.taken), dict(self.steps), dict(self.transitions))

    def finished(self, program: Program) -> Program:
        """Return the program that was resumed, with the steps as they are now."""
        return replace(program, steps=self.in_use(program.wanted), transitions=self.transitions)

    @staticmethod
    def with_constants(law: Law) -> "Draft":
        nodes = dict(law.constants)
        places = dict(zip(nodes, law.constant_places, strict=True))
        draft = Draft(law, {*law.input_names, *nodes, *(rule.name for rule in law.rules)})
        uses = {name: sorted(node.names) for name, node in nodes.items()}
        draft.constants = _in_order(uses, places, "Give one of them a value.")
        sizes: dict[str, int] = {}
        # A blend puts the ends of the transition in the place of its flow, even one that --set has fixed.
        flows = {rule.regimes.by for rule in law.rules if rule.regimes}
        for name in draft.constants:
            sizes[name] = sum(sizes.get(part.name, 1) for part in nodes[name].walk())
            if sizes[name] > limits.CONSTANT_NODES:
                limit = f"{limits.CONSTANT_NODES:,} symbols, with its constants written out"
                cause = f"{name} is too large: the limit is {limit}"
                raise places[name].error(cause, "Compute part of it yourself, as an input.")
            draft.add(Step(name, nodes[name], places[name]))
            # A long one stays a step, as each use would repeat it, and uses of those again.
            is_short = len(list(draft.steps[name].node.walk())) <= _SHORT
            if is_short and not draft.steps[name].uses and name not in flows:
                draft.numbers[name] = draft.steps.pop(name).node
        return draft

    def add(self, step: Step) -> Node:
        step = step.substitute(self.numbers)
        root = step.root and replace(
            step.root, low=without_sign(step.root.low), high=without_sign(step.root.high)
        )
        self.steps[step.name] = replace(step, node=without_sign(step.node), root=root)
        if step.root or step.name in self.constants:
            for node in self.steps[step.name].nodes:
                check_size(node, step.place)
        return named(step.name)

    def fresh(self, stem: str) -> str:
        name = unused_name(stem, self.taken.__contains__)
        self.taken.add(name)
        return name

    def primed(self, name: str) -> str:
        """Return a new name that is printed as this one."""
        while name in self.taken:
            name += "'"
        self.taken.add(name)
        return name

    def sources(self, names: Iterable[str], short_of: str = "") -> set[str]:
        """Return the names and all that they depend on, but not what `short_of` does."""
        steps = self.steps
        return reached(names, lambda x: steps[x].uses if x in steps and x != short_of else ())

    def holds(self, node: Node, unknown: str) -> bool:
        return unknown in self.sources(node.names, short_of=unknown)

    def rules_in_order(self) -> list[Rule]:
        """Sort the rules so that each comes after the steps that it uses.

        Any step may use the unknown, which comes last. A step with a `root` of its own is like the
        unknown to the steps that it uses: they may use it in turn, and come before it. Of two such
        steps that use each other, the first is the outer one.
        """
        *steps, last = self.law.rules
        rules, uses = {rule.name: rule for rule in steps}, {}
        for rule in steps:
            used = self.sources(name for node in rule.nodes for name in node.names)
            uses[rule.name] = [name for name in rules if name in used and name != rule.name]
        # One that stands in its equation only through other steps can be nothing but their unknown.
        is_direct = {
            x.name: all(self.holds(case.equation, x.name) for case in x.cases) for x in steps
        }
        for rule in sorted(steps, key=lambda rule: is_direct[rule.name]):
            if not is_direct[rule.name] or all(case.root.place for case in rule.cases):
                for name in reached(uses[rule.name], uses.__getitem__):
                    uses[name] = [used for used in uses[name] if used != rule.name]
        places = {rule.name: rule.cases[0].place for rule in steps}
        cure = "Give the one that is to be sought a 'root' of its own, or make it the 'unknown'."
        return [*(rules[name] for name in _in_order(uses, places, cure)), last]

    def copy(
        self, nodes: Iterable[Node], old: str, new: Node, rename: Callable[[str], str]
    ) -> dict[str, Node]:
        """Add every step between the nodes and `old` once more, with `new` in its place.

        Returns the new name of each.
        """
        order = self._walk([name for node in nodes for name in sorted(node.names)], short_of=old)
        meanings, behind = {old: new}, {x.name: self.sources([x.name], short_of=old) for x in order}
        # What a copied slope is taken by is copied too. Else a root found through the copy would
        # move with it, and so spoil the slope that is taken at that root.
        own = {x.node.args[1].name for x in order if x.node.op == "rate" and old in behind[x.name]}
        for step in order:
            if step.trial and behind[step.name] & {old, *own}:
                meanings[step.trial] = named(self.primed(step.trial))
        for step in order:
            if meanings.keys() & set(step.uses) or step.name in own:
                meanings[step.name] = named(rename(step.name))
                self.add(replace(step.substitute(meanings), name=meanings[step.name].name))
        for name in [name for name in self.transitions if name in meanings]:
            self.transitions[meanings[name].name] = self.transitions[name].renamed(meanings)
        return meanings

    def _walk(self, names: Iterable[str], short_of: str = "") -> list[Step]:
        """Return the steps behind these names, each after those that it uses."""
        found: dict[str, Step] = {}
        pending = [(name, False) for name in reversed(list(names))]
        while pending:  # not by recursion, as the limit on depth is not checked yet
            name, is_ready = pending.pop()
            if is_ready:
                found.setdefault(name, self.steps[name])
            elif name in self.steps and name not in found and name != short_of:
                pending.append((name, True))
                pending += [(used, False) for used in reversed(self.steps[name].uses)]
        return list(found.values())

    def in_use(self, names: list[str]) -> dict[str, Step]:
        steps, depths = self._walk(names), dict[str, int]()

        def depth(node: Node) -> int:
            return 1 + max(map(depth, node.args)) if node.args else depths.get(node.name, 0)

        for step in steps:
            depths[step.name] = max(map(depth, step.nodes))
        if max(depths.values()) > limits.PROGRAM_DEPTH:
            raise self.law.place.error(
                f"the law is too large: the limit is {limits.PROGRAM_DEPTH} operations in a row",
                "Compute part of it yourself, as an input.",
            )
        whole = (k for k, x in self.transitions.items() if {k, x.start, x.end} <= depths.keys())
        self.transitions = {name: self.transitions[name] for name in whole}
        return {step.name: step for step in steps}

    def free_of(self, unknown: str, node: Node, what: str, place: Place, cure: str) -> None:
        if self.holds(node, unknown):
            raise place.error(f"{what} holds the unknown, {unknown}", cure)
