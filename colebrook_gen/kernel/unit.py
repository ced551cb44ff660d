"""What all the routines of one kernel share."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property

import sympy as sp

from ..derivation.formulas.symbolic import Expr
from ..derivation.formulas.symbolic import text as formula_text
from ..derivation.mapping import Mapping
from ..derivation.ranges.intervals import Between
from ..derivation.steps.forms import Branch, Family, Root
from ..ir.finishing import finished
from ..ir.language import Function, Kind, Term, var
from ..law.notation import short
from ..law.program import shown
from ..support.text import unused_name
from .dialects import Dialect
from .expressions import base_two, own_functions
from .expressions.builder import Builder, start_function
from .expressions.lanes import Lanes, Range
from .helpers import Helpers, Outline
from .options import SINGLE, Options
from .roots.equation import Equation
from .varpi import general_path, table_path
from .varpi.plain_domain import widened
from .varpi.solver import FamilySolver


@dataclass
class KernelContext:
    mapping: Mapping
    options: Options
    scalar_dialect: Dialect | None
    array_dialect: Dialect | None
    last_resort: bool = False  # no other code takes the points that the branch-free form leaves
    helpers: Helpers = field(default_factory=Helpers)
    inlines: dict[str, Function] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.real = Kind.F32 if self.options.precision == SINGLE else Kind.F64
        self.inputs = self.variables(self.mapping.inputs)
        self.steps = self.mapping.steps.copy()
        # The constants that generic code picks by its type: the one for double, and the one for single.
        self.by_type: dict[Expr, tuple[Expr, Expr]] = {}
        for step in self.mapping.program.steps.values():
            symbol, single = self.mapping.symbol(step.name), step.in_single
            if single and self.real == Kind.F32:
                self.steps.numbers[symbol] = sp.Rational(single)
            elif single and self.generic:
                self.by_type[symbol] = self.steps.numbers.pop(symbol), sp.Rational(single)
        self._families: dict[Family, FamilySolver] = {}
        self._equations: dict[tuple[Expr, Branch | None], Equation] = {}

    @property
    def shares(self) -> bool:
        return bool(self.scalar_dialect and self.scalar_dialect.shares)

    @property
    def branch_free(self) -> bool:
        return bool(self.scalar_dialect and self.scalar_dialect.branch_free)

    @property
    def generic(self) -> bool:
        return bool(self.scalar_dialect and self.scalar_dialect.generic)

    def variables(self, symbols: Iterable[Expr]) -> dict[Expr, Term]:
        found: dict[Expr, Term] = {}
        for x in symbols:
            name = shown(x.name)
            if x in self.mapping.inputs:
                name = f"@{name}"
            elif name == self.mapping.law.unknown:
                name = f"@@{name}"
            taken = {term.name for term in found.values()}
            found[x] = var(unused_name(name, taken.__contains__), self.real)
        return found

    def start(
        self, variables: dict[Expr, Term], dialect: Dialect | None, guarded: bool = True
    ) -> Builder:
        code = start_function(self.real, variables, guarded)
        code.inlines = self.inlines if dialect and dialect.inline_functions else None
        code.square_root = base_two.square_root if dialect and dialect.own_square_root else None
        code.by_bits = own_functions.rough if code.inlines is not None else None
        code.divides = bool(self.mapping.warnings) or self.mapping.law.holds_in_part
        return code

    def lanes(
        self, kind: type[Lanes], dialect: Dialect | None, box: dict[Expr, Range], guarded: bool
    ) -> Lanes:
        code = self.start(self.inputs, dialect, guarded)
        ranges = {x: Between(*sorted(ends)) for x, ends in self.by_type.items()}
        return kind(**{f.name: getattr(code, f.name) for f in fields(code)}, box=box, ranges=ranges)

    def family_solver(self, family: Family) -> FamilySolver:
        if family not in self._families:
            solver = FamilySolver(family, self.options)
            if solver.is_short:
                wider, reach = widened(family, SINGLE if self.generic else self.options.precision)
                solver = FamilySolver(wider, self.options, family, reach)
            self._families[family] = solver
        return self._families[family]

    @property
    def cells(self) -> range:
        """Return the cells of the table of L that any of the law's ϖ solves can come to."""
        spans = [table_path.cells_needed(x.region) for x in self._families.values() if x.region]
        return range(min(x.start for x in spans), max(x.stop for x in spans))

    @property
    def domains(self) -> tuple[str, ...]:
        """Return where the plain method's solvers hold, in words."""
        texts = []
        for solver in self._families.values():
            if solver.is_short and solver.region:
                box = ((x, float(a), float(b)) for x, (a, b) in solver.family.box.items())
                text = " and ".join(
                    f"{short(low)} <= {formula_text(x)} <= {short(high)}"
                    for x, low, high in (*solver.region.limits, *box)
                )
                if not self.mapping.alone:
                    name = shown(solver.family.name)
                    is_turbulent = name.endswith(("_turbulent", "_end"))
                    part = "the turbulent law" if is_turbulent else f"the equation of {name}"
                    text = f"{part} is limited, to {text.replace('_end', '') if is_turbulent else text}"
                texts.append(shown(text))
        return tuple(dict.fromkeys(texts))

    def equation(self, step: Expr, branch: Branch | None = None) -> Equation:
        """Return the equation of a general root, or of one of its branches."""
        if (step, branch) not in self._equations:
            root = branch.root if branch else self.steps.forms[step]
            assert isinstance(root, Root)
            steps = self.steps.on_branch(branch) if branch else self.steps
            # Without branches there is no bracket to make up for a poor guess.
            brief = self.options.method == "plain" and not self.branch_free
            precision, name = self.options.precision, shown(root.trial.name)
            partial = self.mapping.law.partial
            self._equations[step, branch] = Equation(
                root, name, steps, precision, brief, self.generic, partial
            )
        return self._equations[step, branch]

    @cached_property
    def searched(self) -> set[Expr]:
        """Return the steps that may be worked out at a trial value, where to fail is no error."""
        steps = self.mapping.steps
        roots = (form for form in steps.forms.values() if isinstance(form, Root))
        return {x for root in roots for x in steps.given(root.parameters).needed([root.excess])}

    def need_general_path(self, family: Family) -> None:
        for function in general_path.helpers(self.real, family.form):
            self.helpers.add(function)

    def helper(self, outline: Outline, write: Callable[[Builder], None]) -> Function:
        """Return a private function, written once."""
        if function := self.helpers.find(outline):
            return function
        variables = self.variables(outline.parameters)
        code = self.start(variables, self.scalar_dialect)
        results = tuple(var(name, self.real) for name in outline.outputs)
        code.taken |= set(outline.outputs)
        write(code)
        name, inputs = self.helpers.unused(outline.name), tuple(variables.values())
        body = tuple(code.body)
        function = finished(Function(name, outline.summary, inputs, results, body, outline.quiet))
        self.helpers.add(function, outline)
        return function
