"""A law as a short program: named steps, each one formula or one equation.

An equation is solved by trying values of its unknown. That trial value has a name of its own, and
the steps that depend on it are the equation's inner steps. So no step depends on itself.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from ..support.errors import Place
from .arithmetic import is_too_large
from .conditions import limits_from, narrowed
from .model import Interval, Law, Regimes
from .syntax import COMPARISONS, Node, named


def shown(name: str) -> str:
    """Return a name without its primes.

    Primes keep our own names and copies apart from the user's names, and are never printed.
    """
    return name.replace("'", "")


@dataclass(frozen=True)
class Step:
    """One step of a program: `name` is `node`; or, if there is a `trial`, the value of that at which `node` is 0."""

    name: str
    node: Node
    place: Place
    root: Interval | None = None  # where it must lie; a constant may be anything
    trial: str = ""
    label: str = ""  # what the user calls it, if not by its name
    is_rearranged: bool = False  # it is what algebra has left of an equation, to be searched for
    is_narrow: bool = False  # and its interval is so narrow that the middle will do for a guess
    in_single: Fraction | None = None  # for a number that single precision lacks, one that will do
    is_along: bool = False  # it says how far along its transition a blend is

    @property
    def implicit(self) -> bool:
        return bool(self.trial)

    @property
    def ends(self) -> tuple[Node, ...]:
        return (self.root.low, self.root.high) if self.root else ()

    @property
    def nodes(self) -> tuple[Node, ...]:
        return (self.node, *self.ends)

    @cached_property
    def uses(self) -> list[str]:
        """Return the names in the step, but for its own trial value, in the order in which they appear."""
        found = (part.name for node in self.nodes for part in node.walk() if part.op == "name")
        return [name for name in dict.fromkeys(found) if name != self.trial]

    def substitute(self, meanings: Mapping[str, Node]) -> Step:
        node, *ends = (node.substitute(meanings) for node in self.nodes)
        trial = meanings[self.trial].name if self.trial in meanings else self.trial
        root = self.root and replace(self.root, low=ends[0], high=ends[1])
        return replace(self, node=node, root=root, trial=trial)


@dataclass(frozen=True)
class Transition:
    """The steps that one `regimes` became."""

    regimes: Regimes
    start: str
    end: str
    laminar: str
    blend: str  # empty for a jump
    turbulent: str

    def renamed(self, meanings: Mapping[str, Node]) -> Transition:
        old = (self.start, self.end, self.laminar, self.blend, self.turbulent)
        return Transition(self.regimes, *(meanings[x].name if x in meanings else x for x in old))


@dataclass(frozen=True)
class Requirement:
    """A condition of `requires`."""

    node: Node
    words: str
    needs_result: bool

    @property
    def message(self) -> str:
        return f"the law requires {self.words}"


@dataclass(frozen=True, eq=False)
class Program:
    law: Law
    steps: Mapping[str, Step]  # those in use, each after the ones that it uses
    transitions: Mapping[str, Transition]  # by the step that chooses among the regimes
    requirements: tuple[Requirement, ...] = ()
    notes: tuple[str, ...] = ()  # how its equations have been rearranged, in words
    slopes_cancel: bool = False  # as rearranged, its derivatives may lose digits

    @property
    def wanted(self) -> list[str]:
        """Return the unknown, and the names that the requirements test."""
        return [
            self.law.unknown,
            *(x for item in self.requirements for x in sorted(item.node.names)),
        ]

    @property
    def may_lack_a_root(self) -> bool:
        """Return whether a point without a root is only invalid: the law is partial, or has a
        condition on its result.
        """
        return self.law.partial or any(item.needs_result for item in self.requirements)

    @cached_property
    def edges(self) -> list[Node]:
        """Return every comparison in the requirements."""
        parts = (part for item in self.requirements for part in item.node.walk())
        return list(dict.fromkeys(part for part in parts if part.op in COMPARISONS))

    @cached_property
    def numbers(self) -> dict[str, Node]:
        """Return the steps that are only a number, such as the ends of a transition."""
        return {
            name: x.node for name, x in self.steps.items() if x.node.op == "number" and not x.root
        }

    @cached_property
    def trials(self) -> dict[str, str]:
        """Return, for each trial value, the step that it is tried for."""
        return {step.trial: step.name for step in self.steps.values() if step.trial}

    @cached_property
    def sources(self) -> dict[str, set[str]]:
        """Return, for each name, itself and every name that it depends on; a root not on its own trial."""
        found = {name: {name} for name in (*self.law.input_names, *self.trials)}
        for name, step in self.steps.items():
            found[name] = {name}.union(*(found[used] - {step.trial} for used in step.uses))
        return found

    @cached_property
    def open_trials(self) -> dict[str, set[str]]:
        """Return, for each name, the trial values that it changes with."""
        return {name: found & self.trials.keys() for name, found in self.sources.items()}

    def is_inner(self, name: str) -> bool:
        return bool(self.open_trials[name])

    def moving(self, name: str) -> set[str]:
        """Return an equation's trial value, and those of the equations that are solved at each of them."""
        found = {self.steps[name].trial}
        for step in reversed(list(self.steps.values())):
            if step.trial and self.open_trials[step.name] & found:
                found.add(step.trial)
        return found

    def inner(self, name: str) -> list[Step]:
        """Return the steps that are worked out anew at each trial value of this one."""
        moving = self.moving(name)
        return [step for step in self.steps.values() if self.open_trials[step.name] & moving]

    def givens(self, name: str) -> list[str]:
        """Return the names that an equation and its inner steps use, and that stay as they are meanwhile."""
        moving = self.moving(name)
        used = (x for step in (*self.inner(name), self.steps[name]) for x in step.uses)
        return [x for x in dict.fromkeys(used) if not self.open_trials[x] & moving]

    def written_out(self, name: str) -> Node | None:
        """Return the equation with its inner steps in their places.

        Return None unless all of them are constants, and the result is small enough for algebra.
        """
        meanings: dict[str, Node] = {}
        for step in self.inner(name):
            if step.root:
                return None
            meanings[step.name] = step.node.substitute(meanings)
            if is_too_large(meanings[step.name]):
                return None
        node = self.steps[name].node.substitute(meanings)
        return None if is_too_large(node) else node

    def flattened(self, name: str) -> Program | None:
        """Return the program with this equation written out, and so without its inner steps."""
        if not (node := self.written_out(name)):
            return None
        inner = {step.name for step in self.inner(name)}
        steps = {key: step for key, step in self.steps.items() if key not in inner}
        return replace(self, steps=steps | {name: replace(steps[name], node=node)})

    @cached_property
    def switches(self) -> list[Node]:
        """Return every comparison at which the result may have a kink or a jump."""
        parts = (part for step in self.steps.values() for part in step.node.walk())
        return list(dict.fromkeys(part.switch for part in parts if part.switch))

    @cached_property
    def outcomes(self) -> list[str]:
        """Return the steps whose value may be the result itself, in the order of the cases."""

        def leaves(node: Node) -> Iterator[str]:
            if node.op == "if":
                yield from itertools.chain(*map(leaves, node.args[1:]))
            elif node.name in self.steps:
                step = self.steps[node.name]
                yield from [step.name] if step.root else leaves(step.node)

        return list(leaves(named(self.law.unknown)))

    @cached_property
    def domain(self) -> dict[str, tuple[Fraction, Fraction]]:
        """Return the ranges, widened to take in all the regimes of a flow, short of rest itself; and
        narrowed to what the requirements leave of each input by itself.
        """
        ranges = {item.name: (item.low, item.high) for item in self.law.inputs}
        for regimes in (transition.regimes for transition in self.transitions.values()):
            start, end = regimes.start, regimes.end
            if regimes.by in ranges and isinstance(start, Fraction) and isinstance(end, Fraction):
                low, high = ranges[regimes.by]
                ranges[regimes.by] = (min(low or Fraction(1), start / 10**9), max(high, end))
        holding = [(item.node, True) for item in self.requirements]
        limits = limits_from(holding, self.law.place)
        return {name: narrowed(limits, name, *ends) for name, ends in ranges.items()}
