"""Taking a root's equation apart into its regimes, and keeping the one whose conditions hold at its result."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce

import numpy as np

from ...law import notation
from ...law.conditions import Path, opposite, outcome_of
from ...law.draft import Draft
from ...law.model import POSITIVE, Interval
from ...law.program import Program, Step, shown
from ...law.syntax import UNDEFINED, ZERO, Node, apply, named, number
from ..kinds.recognition import Misfit
from ..ranges.classified import Classified
from ..ranges.contexts import pruned
from ..steps.forms import RARE_SHARE, Root
from .solving import Regime

_MOST_REGIMES = 6
_MARGIN = Fraction(1, 10**4)  # around a transition, so that rounding puts no root beyond its ends


@dataclass(frozen=True)
class Elimination:
    program: Program
    doubtful: list[str]  # the steps whose new form must be held against the old one


def eliminated(found: Classified, may_scale: bool) -> Elimination | None:
    """Return the program with each general root rearranged where algebra helps; None if it nowhere does."""
    program, doubtful, notes, done = found.program, [], [], set[str]()
    draft, cancels = Draft.resuming(program), program.slopes_cancel
    for name, step in reversed(list(program.steps.items())):
        is_root = isinstance(found.forms.get(name), Root) and not step.is_rearranged
        if is_root and not (program.open_trials[name] & done or _is_rare(found, step)):
            trial = draft.branched()
            try:
                rewrite = _Rewrite(found, trial, step, may_scale)
                notes.append(rewrite.written())
            except Misfit:
                continue
            draft, done = trial, done | {step.trial}
            doubtful += [name] * rewrite.is_doubtful
            cancels |= rewrite.slopes_cancel
    if not notes:
        return None
    program = replace(
        draft.finished(program), notes=(*program.notes, *notes), slopes_cancel=cancels
    )
    return Elimination(program, doubtful)


def _is_rare(found: Classified, step: Step) -> bool:
    """Return whether so few points need a root that rearranging it would not pay.

    Arrays skip a rare search, but would work out its closed forms at every point.
    """
    survey = found.rough_survey
    return len(survey.rows_needing(step)) < RARE_SHARE * len(survey.points)


@dataclass
class _Rewrite:
    """The rewriting of one root as a choice among closed or simpler solutions, one for each regime."""

    found: Classified
    draft: Draft
    step: Step
    may_scale: bool
    is_doubtful: bool = False
    slopes_cancel: bool = False

    def __post_init__(self) -> None:
        self.program, self.name = self.found.program, shown(self.step.trial)
        self.edges: list[Node | None] = []  # the values of the unknown at which the regime changes
        form = self.found.forms[self.step.name]
        self.is_signed = isinstance(form, Root) and form.bounds.signed

    def written(self) -> str:
        """Add the steps, and say in words what was done. Raise Misfit if the outer regimes need a search too."""
        known: Path = () if self.is_signed else ((apply(">", named(self.step.trial), ZERO), True),)
        paths = [path[len(known) :] for path in self._paths(known)]
        choices, words, left, tried, titles = [], [], [], known, self._titles(paths)
        for path, title in zip(paths, titles, strict=True):
            whole, title = (*known, *path), self.name + title
            regime = Regime(self.found, self.draft, self.step, whole, title, self.may_scale)
            moves = any(regime.moves(test) for test, _ in path)
            try:
                if moves and self.is_signed:
                    raise Misfit
                # A regime that is only tried may give a result that `root` does not allow.
                value, how = regime.solved(
                    self._loosened if moves else self.step.root, len(paths) > 1
                )
                tests = [regime.at(test, value) for test in self._tests(path, tried)]
            except Misfit:
                if path in (paths[0], paths[-1]):
                    raise
                left.append(path)
                continue
            self.is_doubtful |= moves or regime.is_doubtful
            self.slopes_cancel |= regime.slopes_cancel
            self.edges += [regime.edge(test) for test, _ in path if regime.moves(test)]
            if not (moves and value == UNDEFINED):
                choices.append((tests, value))
                tried += tuple((test, False) for test in tests if not (moves or tests[1:]))
                where = " and ".join(notation.text(test) for test in self._tests(path, known))
                words.append(f"Where {where}, {how}." if where else f"{how[0].upper()}{how[1:]}.")
        edges = self._edges_in_order()
        # Across a jump, a regime may give a root where the law has none.
        is_continuous = bool(edges) and all(map(self._is_continuous_at, edges))
        if left:
            name = self.name + ("_transition" if "_transition" in titles else "_between")
            node = self._fallback(name, edges, left[0] if is_continuous and not left[1:] else ())
            words.append(f"Anywhere else {self.name} is searched for.")
        elif self.edges and not edges:
            raise Misfit  # at a kink, rounding might fail the tests of both its sides
        else:
            is_whole = not edges or is_continuous and len(choices) == len(paths)
            node = choices.pop()[1] if is_whole else UNDEFINED
        for tests, value in reversed(choices):
            test = reduce(lambda a, b: apply("and", a, b), tests)
            parts = (opposite(test), node, value) if value == UNDEFINED else (test, value, node)
            node = apply("if", *parts)
        self.draft.add(
            replace(self.step, node=node, trial="", root=self.step.root if self.edges else None)
        )
        return shown(" ".join(words))

    @property
    def _loosened(self) -> Interval:
        return replace(POSITIVE, has_zero=bool(self.step.root and self.step.root.has_zero))

    def _paths(self, path: Path) -> Iterator[Path]:
        """Yield the outcomes of the conditions that lead to each regime, in the order of the cases."""
        if len(path) > _MOST_REGIMES:
            raise Misfit
        if test := Regime(self.found, self.draft, self.step, path, "").open_test():
            for holds in (True, False):
                yield from self._paths((*path, (test, holds)))
        else:
            yield path

    def _tests(self, path: Path, known: Path) -> list[Node]:
        """Return the conditions on a path, without those that `known` or the later ones imply."""
        return [
            test if holds else opposite(test)
            for k, (test, holds) in enumerate(path)
            if outcome_of(test, (*known, *path[k + 1 :])) is None
        ]

    def _titles(self, paths: list[Path]) -> list[str]:
        """Return the suffix that names each regime's result, such as _laminar."""
        flows = {rule.regimes.by for rule in self.program.law.rules if rule.regimes}
        if len(paths) > _MOST_REGIMES:
            raise Misfit
        if len(paths) in (2, 3) and all(shown(test.args[0].name) in flows for test, _ in paths[-1]):
            return ["_laminar", *["_transition"] * (len(paths) - 2), "_turbulent"]
        return [f"_case{k + 1}" for k in range(len(paths))] if paths[1:] else [""]

    def _fallback(self, name: str, edges: list[Node], path: Path) -> Node:
        """Add a search on the original equation, for the regimes that algebra could not solve.

        It keeps between the first and the last of the `edges`, if any, and drops the cases that `path` rules
        out.
        """
        draft, step, root = self.draft, self.step, self.step.root
        if edges:
            low, high = (
                Step(draft.fresh(f"{self.name}_{end}"), apply("*", number(by), x), step.place)
                for end, by, x in (("low", 1 - _MARGIN, edges[0]), ("high", 1 + _MARGIN, edges[-1]))
            )
            root = Interval(draft.add(low), draft.add(high))
        trial = named(draft.primed(step.trial))
        meanings = draft.copy([step.node], step.trial, trial, draft.primed)
        search = replace(step.substitute(meanings), name=draft.fresh(name), root=root)
        search = replace(search, is_rearranged=True, is_narrow=bool(edges))
        draft.add(search)
        numbers = {
            new.name: x for old, new in meanings.items() if (x := self.program.numbers.get(old))
        }
        path = tuple((test.substitute(meanings), holds) for test, holds in path)
        for own in (
            draft.steps[x]
            for x in (search.name, *(x.name for x in meanings.values()))
            if x in draft.steps
        ):
            draft.add(replace(own, node=pruned(own.node, path, self.program.numbers | numbers)))
        return named(search.name)

    def _edges_in_order(self) -> list[Node]:
        """Return the values of the unknown at which the regime changes; none unless all are known, in one order."""
        values = {x: self.found.rough_survey.value(x) for x in self.edges if x}
        edges = sorted(values, key=lambda x: np.nan_to_num(values[x]).sum())
        is_mixed = any((values[a] > values[b]).any() for a, b in itertools.pairwise(edges))
        return [] if is_mixed or None in self.edges else edges

    def _is_continuous_at(self, edge: Node) -> bool:
        survey = self.found.rough_survey
        trials = survey.value(edge) * np.array([[1 - 1e-13], [1 + 1e-13], [1 + 1e-8]])
        below, above, beyond = survey.residual(self.step.name)(np.arange(trials.shape[1]), trials)
        return not (abs(above - below) > 1e-3 * abs(beyond - above) + 1e-14 * abs(above)).any()
