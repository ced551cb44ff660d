"""A workbook of plain formulas, one step a column, for Excel and LibreOffice."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from ..derivation.ranges.survey import Survey, inner_points
from ..ir import language as ir
from ..ir.language import Kind, Term
from ..kernel.dialects import Dialect, Logarithm
from ..kernel.options import DOUBLE
from ..kernel.routines.smooth_point import NoFixedSteps
from ..law.functions import ELEMENTARY
from ..support.errors import LawError
from ..support.files import sealed
from ..support.templates import render_text
from .common.names import Names
from .common.office import NO_VALUE, in_two_parts, macro_program
from .common.printer import Printer, intervals
from .common.program import Runnable
from .common.target import Job, Target

_MOST_COLUMNS, _LONGEST_FORMULA, _LONGEST_TITLE = 16384, 8192, 31
_USE_VBA = "Use -l vba, which gives a worksheet function."
_HOW_TO_USE = (
    "Type the inputs into the first columns, in the units above, and fill row 2 down. The result",
    "comes next, and then its steps. Numbers that agree to 15 digits count as equal in a worksheet.",
)


@dataclass(frozen=True)
class FormulaColumn:
    letters: str
    name: str
    content: str  # a number, or a formula
    is_step: bool = False


def _letters(index: int) -> str:
    return (_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


class Worksheet(Printer):
    """The columns of one routine. A variable is spelled as the cell that last got its value."""

    formats = {
        **{op: f"{op.upper()}({{0}})" for op in (*ELEMENTARY, "exp", "sqrt", "abs")},
        **{op: f"{op.upper()}({{0}},{{1}})" for op in ("min", "max")},
        "log": "LN({0})",
        "pow": "POWER({0},{1})",
        "select": "IF({0},{1},{2})",
        "copysign": "IF({b}<0,-ABS({0}),ABS({0}))",
    }

    def __init__(
        self, kernel: ir.Kernel, names: Names, function: ir.Function, example: list[float]
    ):
        super().__init__(kernel, names)
        self.function, self._uses, self._tests = function, Counter[str](), list[str]()
        self.columns = [
            FormulaColumn(_letters(k), x.stem, repr(value))
            for k, (x, value) in enumerate(zip(function.inputs, example, strict=True))
        ]
        self.spellings = self._cells = {
            x: f"{column.letters}2" for x, column in zip(function.inputs, self.columns, strict=True)
        }
        self._steps: list[FormulaColumn] = []
        self._add(function.body)
        self.columns += self._steps

    def literal(self, term: Term) -> str:
        if term.kind == Kind.MASK:
            return "TRUE()" if term.value else "FALSE()"
        first, rest = in_two_parts(term)
        return f"({first.removesuffix('.0')}{rest})" if rest else first.removesuffix(".0")

    def term(self, term: Term) -> str:
        if term.op in ("and", "or", *ir.TESTS):
            word = "or" if term.op == "or" else "and"
            first, *others = dict.fromkeys(self._parts(term, word))
            return f"{word.upper()}({','.join([first, *others])})" if others else first
        if term.op == "exp" and term.value:  # it may overflow harmlessly, as in 1/(1 + exp(x))
            return f"EXP(MIN({self.term(term.args[0])},709))"
        return super().term(term).replace(" ", "")

    def _parts(self, condition: Term, word: str) -> Iterator[str]:
        """Yield the arguments of an AND or an OR. A cell is never infinite, so that needs no test."""
        if condition.op == word:
            yield from (part for side in condition.args for part in self._parts(side, word))
        elif condition.op in ir.TESTS and word == "and":
            for x, low, high in intervals(condition):
                text = self.term(x)
                yield f"{text}>0" if low.equals(DOUBLE.smallest) else f"{text}>={self.term(low)}"
                if not high.equals(DOUBLE.largest):
                    yield f"{text}<={self.term(high)}"
        else:
            yield self.term(condition)

    def _step(self, name: str, value: Term) -> str:
        """Return the cell that holds a value, in a new column unless it has one."""
        if value.op == "var":
            return self.term(value)
        self._uses[name] += 1
        name += f" ({self._uses[name]})" if self._uses[name] > 1 else ""
        index = len(self.function.inputs) + len(self.function.outputs) + len(self._steps)
        formula = self.term(value)
        if index >= _MOST_COLUMNS or len(formula) > _LONGEST_FORMULA:
            raise LawError("this law is too long for a worksheet", _USE_VBA)
        # Without the brackets, Excel would set a difference that is nearly 0 to 0.
        formula = f"({formula})" if value.op in "+-" else formula
        self._steps.append(FormulaColumn(_letters(index), name, formula, is_step=True))
        return f"{_letters(index)}2"

    def _add(self, body: Sequence[ir.Statement]) -> None:
        for statement in body:
            match statement:
                case ir.Let(target, value):
                    self._cells[target] = self._step(self.names(target), value)
                case ir.Repeat(count, steps):
                    self._add(steps * count)
                case ir.Require(condition):
                    self._tests.append(self._step("is_valid", condition))
                case ir.Return(values):
                    self._add_results(values)

    def _add_results(self, values: Sequence[Term]) -> None:
        count = len(self.function.inputs)
        # An empty cell would count as 0.
        tests = ",".join([f"COUNT(A2:{_letters(count - 1)}2)={count}", *self._tests])
        for output, value in zip(self.function.outputs, values, strict=True):
            formula = f"IF(AND({tests}),{self.term(value)},NA())"
            self.columns.append(FormulaColumn(_letters(len(self.columns)), output.stem, formula))


class Excel(Target):
    language = "excel"
    interfaces = slow_interfaces = ("scalar",)
    only_plain = True
    plain = Dialect(Logarithm.LIBRARY, plain=True, generic=True, branch_free=True)
    invalid = "an error value"
    reserved = ()
    input_digits = 14  # a worksheet cannot tell closer numbers apart

    def __init__(self, job: Job) -> None:
        try:
            super().__init__(job)
        except NoFixedSteps as error:
            raise LawError(error.cause, _USE_VBA, error.where) from None

    def spellings(self, op: str) -> Collection[str]:
        return []

    def _example(self) -> list[float]:
        """Return inputs for which the law has a value: those of its first check, or else round ones."""
        law, mapping = self.job.mapping.law, self.job.mapping
        if law.checks:
            return [float(x) for x in law.checks[0].point]
        ranges = {item.name: (item.low, item.high) for item in law.inputs}
        points = np.array([[float(f"{x:.2g}") for x in row] for row in inner_points(ranges, 50)])
        survey = Survey(mapping.program, {}, points, quick=True)
        return list(points[np.argmax(np.isfinite(survey.result))].tolist())

    @cached_property
    def _sheets(self) -> dict[str, list[FormulaColumn]]:
        functions, example = (routine.function for routine in self.kernel.routines), self._example()
        # Excel refuses two titles that differ only in their case, and one that is History.
        taken = {"history", *(routine.function.name for routine in self.kernel.routines)}
        own = self.names.solver[:_LONGEST_TITLE]
        own = f"{own}_value" if own.lower() in taken else own
        return {
            f.name or own: Worksheet(self.kernel, self.names, f, example).columns for f in functions
        }

    def files(self) -> dict[str, bytes]:
        sheets, inputs = self._sheets, len(self.job.mapping.law.inputs)
        # Excel would read _x0041_ as a letter.
        lines = [re.sub(r"_(?=x[\dA-Fa-f]{4}_)", "_x005F_", x) for x in self.header(130)]
        contents: list[Mapping[str, object]] = [
            *({"columns": x} for x in sheets.values()),
            {"lines": [*lines, "", *_HOW_TO_USE]},
        ]
        parts = {f"xl/worksheets/sheet{k + 1}.xml": x for k, x in enumerate(contents)}
        others = (
            "[Content_Types].xml",
            "_rels/.rels",
            "xl/workbook.xml",
            "xl/_rels/workbook.xml.rels",
        )
        # With no date and no compression, the bytes are the same on every machine.
        with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
            for part in (*others, "xl/styles.xml", *parts):
                (entry := zipfile.ZipInfo(part)).create_system = 0
                values = {
                    "titles": [*sheets, "About the law"],
                    "inputs": inputs,
                    **parts.get(part, {}),
                }
                archive.writestr(entry, render_text("excel/part.xml", part=part, **values))
        return {f"{self.names.solver}.xlsx": sealed(file.getvalue())}

    def build(self, folder: Path, flags: str | None = None) -> Runnable:
        widths = list(map(len, self._sheets.values()))
        driver = self.render("driver.bas", no_value=NO_VALUE, folder=folder.as_uri(), widths=widths)
        return macro_program(folder, self.kernel, driver, only_finite=True)


TARGET = Excel
