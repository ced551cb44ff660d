"""`derive`: a law to its steps, each of a known kind; or the reason why it has no one value."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np

from ..law import limits
from ..law.catalogue import LawLike, load
from ..law.editing import with_zero_allowed
from ..law.model import Law
from ..law.planning import program_of
from ..law.program import Program, Requirement, shown
from ..law.syntax import Node
from ..support.arrays import Array
from ..support.errors import LawError
from .cures import cure_for
from .deadline import deadline
from .elimination.agreement import agrees
from .elimination.regimes import eliminated
from .formulas.symbolic import Box, Expr, symbol_for
from .formulas.written import as_written
from .kinds.classification import Classifier
from .kinds.sharing import share_families
from .ranges.classified import Classified
from .ranges.contexts import Context, without_dead_cases
from .ranges.establishing import Establisher
from .ranges.intervals import Meanings
from .ranges.refusals import SIGNED
from .ranges.survey import Survey
from .ranges.twins import ForbiddenRoots, SeveralRoots
from .rest import SIZE, turned_by_ends, with_signs_apart, without_poles
from .steps.chain_rule import Steps
from .steps.forms import Bounds, Explicit, Family, Form, Implicit, Root, Varpi

_MOST_ELIMINATIONS = 3


def _coefficient(name: str) -> property:
    doc = "None unless the law's last equation is of the ϖ family."
    return property(lambda self: getattr(self.form, name, None), doc=doc)


@dataclass(frozen=True, eq=False)
class Mapping:
    """A law in sympy. `inputs` are its symbols, positive ones where the range is not negative."""

    law: Law
    inputs: tuple[Expr, ...]
    _established: Establisher = field(repr=False)

    c0, c1, c2, c3, x1, x2 = map(_coefficient, ("c0", "c1", "c2", "c3", "x1", "x2"))

    @property
    def program(self) -> Program:
        return self._established.program

    @property
    def for_derivatives(self) -> "Mapping":
        """Return the mapping to take a gradient from: this one, or one without a rearranging that would cost digits."""
        if not self.program.slopes_cancel:
            return self
        return replace(_derive(self.law, str(self.law.place), may_scale=False), law=self.law)

    @property
    def steps(self) -> Steps:
        return self._established.found.steps

    @property
    def forms(self) -> dict[str, Form]:
        """Return the form of each of the program's own steps, by name."""
        return self._established.forms

    @property
    def kinds(self) -> dict[str, str]:
        """Return the kind of each equation: closed form, ϖ or root."""
        words = {Explicit: "closed form", Varpi: "ϖ", Root: "root"}
        equations = [step.name for step in self.program.steps.values() if step.root]
        solvers = {name: self.solving(name) for name in equations}
        parts = {solver for name, solver in solvers.items() if solver != name}
        return {shown(x): words[type(self.forms[solvers[x]])] for x in equations if x not in parts}

    def solving(self, name: str) -> str:
        """Return the name of the step that searches for this one.

        That is the step itself, unless it has been split into a sign and a size.
        """
        uses = self.program.steps[name].uses
        return next((x for x in uses if x.startswith(f"{shown(name)}{SIZE}'")), name)

    @property
    def contexts(self) -> dict[str, Context]:
        return self._established.found.contexts

    @property
    def survey(self) -> Survey:
        return self._established.survey

    def at(self, points: Array, quick: bool = False) -> Survey:
        return self._established.found.survey.at(points, quick)

    @property
    def share(self) -> float:
        """Return the share of the ranges in which the law has a value."""
        return self._established.share

    def share_using(self, name: str) -> float:
        """Return the share of the valid points that need this step."""
        if not self.contexts[name].path:
            return 1.0
        survey = self._established.even_survey
        return float(survey.used[name][survey.valid].mean()) if survey.valid.any() else 1.0

    def condition(self, node: Node) -> Expr:
        """Return a test of the law, on the symbols of its steps."""
        return self.steps.folded(as_written(node, self._established.found.symbols))

    def requirement(self, item: Requirement) -> Expr:
        return self.condition(item.node)

    @property
    def meanings(self) -> Meanings:
        return self._established.meanings

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._established.warnings)

    def symbol(self, name: str) -> Expr:
        return self._established.found.symbols[name]

    @property
    def unknown(self) -> Expr:
        return self.symbol(self.law.unknown)

    @property
    def domain(self) -> Box:
        return self._established.box

    @property
    def alone(self) -> Family | None:
        """Return the family, if the whole law is one equation of it."""
        form = self.forms[self.law.unknown]
        plain = isinstance(form, Varpi) and form.bounds == Bounds()
        if plain and isinstance(form, Varpi) and form.family.parameters == self.inputs:
            return form.family
        return None

    # The rest is about the law's last equation: its only one, as a rule, or that of turbulent flow.

    @property
    def last(self) -> Form:
        return self.forms[self.solving(self.program.outcomes[-1])]

    @property
    def form(self) -> Form | Implicit:
        return self.last.family.form if isinstance(self.last, Varpi) else self.last

    @property
    def proof(self) -> str:
        if isinstance(self.last, Explicit):
            return "explicit: the unknown stands in one place, and is isolated directly"
        return getattr(getattr(self.last, "family", self.last), "proof", "")

    @property
    def box(self) -> Box:
        """Return the ranges of the inputs over which the law's last equation is used.

        They are the declared ones, less what `requires` and the earlier cases rule out.
        """
        context = self.contexts[self.program.outcomes[-1]]
        pairs = zip(self.inputs, self.law.inputs, strict=True)
        domain = self.domain
        ends = {x: (y.name, max(y.low, domain[x][0]), min(y.high, domain[x][1])) for x, y in pairs}
        return {x: context.narrowed(*ends[x]) for x in ends}

    @property
    def sign(self) -> int:
        return self.last.family.sign if isinstance(self.last, Varpi) else 1

    @property
    def laminar(self) -> Expr:
        transition = self.program.transitions.get(self.law.unknown)
        return getattr(transition and self.forms[transition.laminar], "formula", None)


@contextmanager
def bounded_algebra(law: Law) -> Iterator[None]:
    """Turn algebra that runs away into an error about the law."""
    try:
        with deadline(limits.ALGEBRA_SECONDS):
            yield
    except (TimeoutError, RecursionError):
        raise law.place.error(
            f"the equation is too intricate: the limit is {limits.ALGEBRA_SECONDS} s of processor time",
            "Name its parts under 'constants', or compute one yourself as an input.",
        ) from None
    except OverflowError:
        raise law.place.error(
            "a number or an exponent is too large",
            f"The limits are {limits.EXPONENT} for exponents, and {limits.EXACT_BITS} bits "
            "for the exact value of a power.",
        ) from None


def derive(law: LawLike) -> Mapping:
    """Find the kind of each step, and establish that the law has one value all over its ranges."""
    law = load(law)
    try:
        mapping = _derive(law, str(law.place))
    except SeveralRoots as refusal:
        if not law.inversion:
            raise
        cure = cure_for(law.inversion, refusal, lambda other: _derive(other, str(other.place)))
        raise LawError(refusal.cause, cure, refusal.where) from None
    except LawError as refusal:
        # A tank may run empty: its flow is 0 at one end of the ranges, and positive elsewhere.
        if refusal.cure.endswith(SIGNED) and (wider := with_zero_allowed(law)) != law:
            with suppress(LawError):
                return derive(wider)
        raise
    # An equal law may differ in its notes.
    return mapping if mapping.law is law else replace(mapping, law=law)


@lru_cache(maxsize=256)
def _derive(law: Law, place: str, may_scale: bool = True) -> Mapping:
    with bounded_algebra(law):
        written = _classified(without_dead_cases(without_poles(program_of(law))))
        sized = _with_signs_apart(written, signed=True)
    try:
        with bounded_algebra(law):
            if mapping := _by_elimination(sized, may_scale):
                return mapping
    except SeveralRoots:
        if law.inversion and sized is written:
            raise
    except (LawError, ForbiddenRoots):
        pass  # a refusal is worded for the law as it is written
    with bounded_algebra(law):
        if (turned := _with_signs_apart(sized, signed=False)) is not written:
            with suppress(LawError):
                return _established(Establisher(turned))
        return _established(Establisher(written))


def _classified(program: Program) -> Classifier:
    classifier = Classifier(
        program, {x.name: symbol_for(x.name, not x.signed) for x in program.law.inputs}
    )
    classifier.classify()
    return classifier


def _with_signs_apart(found: Classifier, signed: bool) -> Classifier:
    program = with_signs_apart(found, signed)
    return _classified(program) if program else found


def _by_elimination(found: Classifier, may_scale: bool) -> Mapping | None:
    """Rearrange the general roots, as long as that helps. Return None if it does not, or changes a result."""
    stages: list[tuple[Classified, list[str]]] = []
    while len(stages) < _MOST_ELIMINATIONS and (elimination := eliminated(found, may_scale)):
        stages.append((found, elimination.doubtful))
        found = _with_signs_apart(_classified(without_dead_cases(elimination.program)), signed=True)
    if not stages:
        return None
    establisher = Establisher(_with_signs_apart(found, signed=False))
    roots = (name for name, form in establisher.forms.items() if isinstance(form, Root))
    has_guesses = all(np.isfinite(establisher.survey[name]).any() for name in roots)
    is_right = has_guesses and all(agrees(establisher, *stage) for stage in stages)
    return _established(establisher) if is_right else None


def _established(establisher: Establisher, may_turn: bool = True) -> Mapping:
    found = establisher.found
    share_families(found)
    try:
        establisher.establish()
    except ForbiddenRoots as fenced:
        return _established(Establisher(_classified(fenced.program)), may_turn)
    if may_turn and (turned := turned_by_ends(found)):
        return _established(Establisher(_classified(turned)), may_turn=False)
    law = found.program.law
    return Mapping(law, tuple(found.symbols[name] for name in law.input_names), establisher)
