"""Fixed-form Fortran 77, with the two extensions that every compiler has: long names, IMPLICIT NONE."""

import textwrap
from collections.abc import Iterable

from ..ir import analysis
from ..ir.language import Function, Invoke, Kind, Let, Repeat, Term
from ..kernel.options import DOUBLE
from ..kernel.plan import LIBRARY, Dialect
from .common.printer import shortest
from .fortran import Fortran, FortranPrinter


class FixedFormPrinter(FortranPrinter):
    width = 72
    infix = {"<": ".LT.", "<=": ".LE.", ">": ".GT.", ">=": ".GE.", "and": ".AND.", "or": ".OR."}

    def literal(self, term: Term) -> str:
        text = shortest(term)
        return text.replace("e", "D") if "e" in text else f"{text}D0"

    def special(self, term: Term) -> str:
        if term.op == "within":
            misses = self.names.function("misses")
            return (
                " + ".join(f"{misses}({', '.join(test)})" for test in self.tests(term)) + " .EQ. 0"
            )
        if term.op == "cast":
            return f"{'real' if term.kind == Kind.F32 else 'dble'}({self.terms(term.args)})"
        return super().special(term)

    def declarations(self, variables: Iterable[Term], shape: str = "") -> list[str]:
        return [f"double precision {text}" for text in [self.names.listed(variables)] if text]

    def externals(self, function: Function) -> list[str]:
        called = [
            self.names.function(s.function)
            for s in analysis.flatten(function.body)
            if isinstance(s, Invoke) and len(s.targets) == 1
        ] + [self.names.function("nan")] * analysis.can_fail(function.body)
        tests = any(term.op == "within" for term in analysis.terms(function.body))
        return [f"double precision {name}" for name in dict.fromkeys(called)] + [
            f"integer {self.names.function('misses')}"
        ] * tests

    @property
    def nan(self) -> str:
        return f"{self.names.function('nan')}()"

    def results(self) -> list[str]:
        single = len(self.function.outputs) == 1
        return [self.names.function(self.function.name)] if single else super().results()

    def let(self, statement: Let) -> list[str]:
        if statement.value.op != "choose":
            return super().let(statement)
        condition, then, otherwise = map(self.term, statement.value.args)
        start = f"{self.indent}{self.term(statement.target)} = "
        if statement.value.args[2] == statement.target:
            return [f"if ({condition}) {start.strip()} {then}"]
        return [f"if ({condition}) then", start + then, "else", start + otherwise, "end if"]

    def repeat(self, statement: Repeat) -> list[str]:
        label = 10 * (
            1
            + [s for s in analysis.flatten(self.function.body) if isinstance(s, Repeat)].index(
                statement
            )
        )
        start = f"do {label} {self.names('attempt')} = 1, {statement.count}"
        return [start, *self.nested(statement.body), f"{label}:continue"]

    def wrap(self, line: str) -> list[str]:
        code, _, note = line.partition("\t")
        margin = code[: len(code) - len(code.lstrip())]
        label, _, code = code.strip().upper().rpartition(":")
        comments = [f"C     {margin}{part}" for part in textwrap.wrap(note, 66 - len(margin))]
        parts = textwrap.wrap(
            code,
            self.width,
            initial_indent=f"{label:>5} {margin}",
            subsequent_indent=f"     &{margin}  ",
            break_on_hyphens=False,
        )
        return comments + parts or ["C"]


class Fortran77(Fortran):
    language = "fortran77"
    precisions = (DOUBLE,)
    interfaces = ("scalar",)
    file_ending = ".f"
    double_kind = "kind(1d0)"

    def dialects(self) -> tuple[Dialect, None]:
        return LIBRARY, None

    def files(self) -> dict[str, str]:
        printer = FixedFormPrinter(self.kernel, self.names)
        return {self.names.solver + self.file_ending: self.render("solver.f", p=printer)}


TARGET = Fortran77
