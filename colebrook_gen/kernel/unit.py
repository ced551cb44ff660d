"""What all the routines of one kernel share."""

import itertools
from collections.abc import Callable, Hashable, Iterable, Iterator
from dataclasses import dataclass, field, fields, replace

from ..derivation.formulas.symbolic import Expr
from ..derivation.mapping import Mapping
from ..derivation.steps.forms import Family, Root
from ..ir.finishing import finished
from ..ir.language import Function, Kind, Term, var
from ..ir.sharing import through
from ..law.notation import short
from ..support.text import identifier
from .dialects import Dialect
from .expressions import base_two, own_functions
from .expressions.builder import Builder, start_function
from .expressions.lanes import Lanes, Range
from .options import SINGLE, Options
from .roots.solver import RootSolver
from .varpi import general_path
from .varpi.plain_domain import widened
from .varpi.solver import FamilySolver

_HELPER_STEM = 12  # characters, so that with the solver's own name Fortran's limit holds


@dataclass
class Unit:
    mapping: Mapping
    options: Options
    scalar_dialect: Dialect | None
    array_dialect: Dialect | None
    last_resort: bool = False  # no other code takes the points that the branch-free form leaves
    helpers: dict[Hashable, Function] = field(default_factory=dict)  # each before its callers
    inlines: dict[str, Function] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.real = Kind.F32 if self.options.precision == SINGLE else Kind.F64
        self.inputs = self.variables(self.mapping.inputs)
        self.steps = self.mapping.steps.copy()
        self._families: dict[Family, FamilySolver] = {}
        self._roots: dict[Root, RootSolver] = {}

    @property
    def shares(self) -> bool:
        return bool(self.scalar_dialect and self.scalar_dialect.shares)

    def shared_helpers(self) -> Iterator[Function]:
        """The helpers; but a family's value is taken from its parts, if those are needed too."""
        done = set()
        for key, function in self.helpers.items():
            both = [self.helpers.get((key[0], k)) for k in (1, 0)] if isinstance(key, tuple) else []
            if not (self.shares and both and both[0] and both[1]):
                yield function
            elif both[0] not in done:
                done.add(both[0])
                yield replace(both[0], shared=True)
                yield replace(through(both[1], both[0]), shared=True)

    def variables(self, symbols: Iterable[Expr]) -> dict[Expr, Term]:
        inputs = self.mapping.inputs
        marks = {**dict.fromkeys(inputs, "@"), self.mapping.unknown: "@@"}
        return {x: var(marks.get(x, "") + x.name.replace("'", ""), self.real) for x in symbols}

    def start(
        self, variables: dict[Expr, Term], dialect: Dialect | None, guarded: bool = True
    ) -> Builder:
        code = start_function(self.real, variables, guarded)
        code.inlines = self.inlines if dialect and dialect.inline_functions else None
        code.square_root = base_two.square_root if dialect and dialect.own_square_root else None
        code.by_bits = own_functions.rough if code.inlines is not None else None
        code.divides = bool(self.mapping.warnings)
        return code

    def lanes(
        self, kind: type[Lanes], dialect: Dialect | None, box: dict[Expr, Range], guarded: bool
    ) -> Lanes:
        code = self.start(self.inputs, dialect, guarded)
        return kind(**{f.name: getattr(code, f.name) for f in fields(code)}, box=box)

    def family_solver(self, family: Family) -> FamilySolver:
        if family not in self._families:
            solver = FamilySolver(family, self.options)
            if solver.is_short and solver.region:
                generic = self.scalar_dialect and self.scalar_dialect.generic
                wider = widened(family, SINGLE if generic else self.options.precision)
                solver = FamilySolver(wider, self.options, solver.region.stand_in)
            self._families[family] = solver
        return self._families[family]

    @property
    def domains(self) -> tuple[str, ...]:
        """Where the plain method's solvers hold, in words."""
        solvers = [solver for solver in self._families.values() if solver.is_short]
        texts = (
            " and ".join(
                f"{short(low)} <= {x.name} <= {short(high)}"
                for x, (low, high) in s.family.box.items()
            )
            + f", where {s.family.name} is solved for" * (not self.mapping.alone)
            for s in solvers
        )
        return tuple(text.replace("'", "") for text in dict.fromkeys(texts))

    def root_solver(self, root: Root, unknown: Expr) -> RootSolver:
        generic = bool(self.scalar_dialect and self.scalar_dialect.generic)
        return self._roots.setdefault(
            root, RootSolver(root, unknown, self.options.precision, self.last_resort, generic)
        )

    def need_general_path(self, family: Family) -> None:
        for function in general_path.helpers(self.real, family.form):
            self.helpers.setdefault(function.name, function)

    def helper(
        self,
        key: Hashable,
        pattern: str,
        summary: str,
        step: str,
        symbols: Iterable[Expr],
        outputs: Iterable[str],
        write: Callable[[Builder], None],
        quiet: bool = False,
    ) -> Function:
        """A private function, written once. `pattern` and `summary` have {} for the step's name."""
        if key not in self.helpers:
            variables = self.variables(symbols)
            code = self.start(variables, self.scalar_dialect)
            results = tuple(var(name, self.real) for name in outputs)
            code.taken |= {term.name for term in results}
            write(code)
            stem = pattern.format(identifier(step, "x")[:_HELPER_STEM].strip("_").lower())
            taken = {function.name for function in self.helpers.values()}
            names = itertools.chain([stem], (f"{stem}{count}" for count in itertools.count(2)))
            name = next(name for name in names if name not in taken)
            inputs = tuple(variables.values())
            self.helpers[key] = finished(
                Function(name, summary.format(step), inputs, results, tuple(code.body), quiet)
            )
        return self.helpers[key]
