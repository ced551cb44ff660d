"""A workbook of plain formulas, one step a column, for Excel and LibreOffice."""

import io
import re
import zipfile
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import mpmath
import numpy as np

from ..derivation.ranges.survey import Survey, inner_points
from ..ir import language as ir
from ..ir.language import Kind, Term
from ..ir.running import OPERATIONS
from ..kernel.dialects import Dialect, Logarithm
from ..kernel.options import DOUBLE
from ..kernel.routines.smooth_point import NoFixedSteps
from ..law.functions import ELEMENTARY
from ..law.model import Law
from ..law.notation import short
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
_MANY_COLUMNS = 300
_HOW_TO_USE = (
    "Type the inputs into the yellow cells; an empty one takes its default. The result is green.",
    "For more rows, copy all of row 2 and paste it below. The + above the last column shows the steps.",
    "Numbers that agree to 15 digits count as equal in a worksheet.",
)
_BY_MPMATH = {"pow": mpmath.power} | {x: getattr(mpmath, x) for x in (*ELEMENTARY, "exp", "log")}


@dataclass(frozen=True)
class FormulaColumn:
    letters: str
    title: str
    formula: str  # none for an input
    value: Any  # in the example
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
        self, kernel: ir.Kernel, names: Names, function: ir.Function, law: Law, example: list[float]
    ):
        super().__init__(kernel, names)
        self.function, self.law = function, law
        self._uses, self._tests = Counter[str](), list[Term]()
        self._values: dict[Term, Any] = dict(zip(function.inputs, example, strict=True))
        self.spellings = self._cells = {x: f"{_letters(k)}2" for k, x in enumerate(function.inputs)}
        self.columns: list[FormulaColumn] = []
        self._steps: list[FormulaColumn] = []
        self._add_inputs()
        self._add(function.body)
        self.columns += self._steps

    def _add_inputs(self) -> None:
        for x in self.function.inputs:
            item = next((item for item in self.law.inputs if item.name == x.stem), None)
            title = _title(x.stem, item.unit, item.description) if item else _title(x.stem)
            cell = self._cells[x]
            if item and item.default is not None:
                title += f"\nif empty: {short(item.default)}"
                default = self.literal(ir.const(float(item.default), Kind.F64))
                self._cells[x] = self._column(
                    f"{x.stem} used", f'IF({cell}="",{default},{cell})', self._values[x]
                )
            self.columns.append(FormulaColumn(cell[:-1], title, "", self._values[x]))
        self._numbers = f"COUNT({','.join(self._cells.values())})={len(self._cells)}"

    @np.errstate(all="ignore")
    def _value(self, term: Term) -> Any:
        """Work a term out in the example. mpmath gives the same last bits on every machine."""
        if term.op == "var":
            return self._values[term]
        if term.op == "nan":
            return np.nan
        if term.op == "const":
            return bool(term.value) if term.kind == Kind.MASK else float(term.value)
        args = list(map(self._value, term.args))
        value = np.asarray(OPERATIONS[term.op](*map(np.asarray, args))).item()
        if term.op in _BY_MPMATH and np.isfinite(value):
            with mpmath.workprec(120):
                return float(_BY_MPMATH[term.op](*args))
        return value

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
        if term.op in ("+", "-") and term.value:
            # LibreOffice sets a difference below 16 ULP to 0, even in brackets. So take most of each
            # side away first, which is exact, and leaves their difference large beside them.
            x, y = term.args
            most = 0.999 * y
            term = x.binary(term.op, most).binary(term.op, y - most)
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
        # Without the brackets, Excel would set a difference that is nearly 0 to 0.
        formula = f"({self.term(value)})" if value.op in "+-" else self.term(value)
        return self._column(name, formula, self._value(value))

    def _column(self, name: str, formula: str, value: Any) -> str:
        self._uses[name] += 1
        name += f" ({self._uses[name]})" if self._uses[name] > 1 else ""
        index = len(self.function.inputs) + len(self.function.outputs) + len(self._steps)
        if index + 1 >= _MOST_COLUMNS or len(formula) > _LONGEST_FORMULA:
            raise LawError("this law is too long for a worksheet", _USE_VBA)
        self._steps.append(FormulaColumn(_letters(index), name, formula, value, is_step=True))
        return f"{_letters(index)}2"

    def _add(self, body: Sequence[ir.Statement]) -> None:
        for statement in body:
            match statement:
                case ir.Let(target, value):
                    self._cells[target] = self._step(self.names(target), value)
                    self._values[target] = self._value(value)
                case ir.Repeat(count, steps):
                    self._add(steps * count)
                case ir.Require(condition):
                    self._tests.append(test := ir.var(f"is_valid {len(self._tests)}", Kind.MASK))
                    self._cells[test] = self._step("is_valid", condition)
                    self._values[test] = self._value(condition)
                case ir.Return(values):
                    self._add_results(values)

    def _add_results(self, values: Sequence[Term]) -> None:
        # An empty cell would count as 0, and a row may be filled without its folded steps.
        steps = f"{self._steps[0].letters}2:{self._steps[-1].letters}2"
        has_steps = f"COUNTA({steps})={len(self._steps)}"
        tests = ",".join([self._numbers, has_steps, *map(self.term, self._tests)])
        is_valid, law = all(map(self._value, self._tests)), self.law
        for output, value in zip(self.function.outputs, values, strict=True):
            is_result = output.stem == law.unknown
            title = _title(output.stem, law.unit, law.about_result) if is_result else output.stem
            formula = f"IF(AND({tests}),{self.term(value)},NA())"
            number = self._value(value) if is_valid else np.nan
            self.columns.append(FormulaColumn(_letters(len(self.columns)), title, formula, number))


def _title(name: str, unit: str = "", meaning: str = "") -> str:
    return _as_text(name + f" [{unit}]" * bool(unit) + f"\n{meaning}" * bool(meaning))


def _as_text(text: str) -> str:
    """Keep Excel from reading _x0041_ as a letter."""
    return re.sub(r"_(?=x[\dA-Fa-f]{4}_)", "_x005F_", text)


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
        law = self.job.mapping.law
        return {
            f.name or own: Worksheet(self.kernel, self.names, f, law, example).columns
            for f in functions
        }

    @property
    def warnings(self) -> list[str]:
        most = max(map(len, self._sheets.values()))
        warning = f"the worksheet has {most:,} columns, which makes it slow. {_USE_VBA}"
        return [warning] if most > _MANY_COLUMNS else []

    def files(self) -> dict[str, bytes]:
        sheets, inputs = self._sheets, len(self.job.mapping.law.inputs)
        lines = list(map(_as_text, self.header(130)))
        contents: list[Mapping[str, object]] = [
            *({"columns": x, "last": _letters(len(x))} for x in sheets.values()),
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
