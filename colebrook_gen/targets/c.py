"""C99, which also builds as C++."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from ..ir import analysis
from ..ir.language import (
    Choice,
    Fail,
    Function,
    If,
    Invoke,
    Kind,
    Let,
    Repeat,
    Require,
    Return,
    Term,
    Vector,
    const,
)
from ..ir.loops import Loops, block_size
from ..kernel.builder import PRECISIONS
from ..kernel.options import DOUBLE, SINGLE
from ..kernel.plan import BITS, TABLE, Dialect
from ..law.functions import ELEMENTARY
from .common.printer import Printer, by_kind, operations, shortest
from .common.program import Driver, Program, Tool, compiler_flags
from .common.target import Target
from .common.words import word_list

_TYPES = {Kind.F64: "double", Kind.F32: "float", Kind.I64: "uint64_t", Kind.I32: "int32_t"}
_LIBRARY = {
    op: op for op in ("exp", "exp2", "log", "log2", "sqrt", "pow", "copysign", *ELEMENTARY)
} | {"abs": "fabs"}


class CPrinter(Printer):
    comment = "/* {} */"
    infix = {"and": "&&", "or": "||"}
    formats = {
        "max": "({a} > {b} ? {a} : {b})",
        "min": "({a} < {b} ? {a} : {b})",
        "choose": "({0} ? {1} : {2})",
        **{op: f"({{a}} {op} {{b}})" for op in ("&", "|", "<<", ">>")},
    }
    mutable: tuple[Term, ...] = ()
    declared: set[Term]

    @property
    def real(self) -> str:
        return _TYPES[self.kernel.real]

    @property
    def nan(self) -> str:
        return "NAN" if self.kernel.real == Kind.F32 else "(double)NAN"

    @property
    def largest(self) -> str:
        return self.literal(const(PRECISIONS[self.kernel.real].largest, self.kernel.real))

    @property
    def block_size(self) -> int:
        return block_size(self.kernel, 128)

    def indexed(self, array: str, items: Sequence[Term]) -> list[str]:
        return [f"{array}[{k}]" for k in range(len(items))]

    def unpacked(self, items: Sequence[Term], array: str) -> str:
        return ", ".join(f"*{self.names(item)} = {array}[{k}]" for k, item in enumerate(items))

    def private(self, suffix: str) -> str:
        return self.names(self.names.function(suffix))

    def literal(self, term: Term) -> str:
        if term.kind in (Kind.F64, Kind.F32):
            return shortest(term) + "f" * (term.kind == Kind.F32)
        value = int(term.value)
        if value < 0:
            return f"~({_TYPES[term.kind]}){~value}"
        if value >= 2**32:
            return f"UINT64_C({value:#x})"
        return f"{value:#x}" if value >= 4096 else str(value)

    def special(self, term: Term) -> str:
        if term.op in _LIBRARY:
            return f"{_LIBRARY[term.op]}{'f' * (term.kind == Kind.F32)}({self.terms(term.args)})"
        match term.op:
            case "nan":
                return self.nan
            case "cast":
                return f"({_TYPES[term.kind]}){self.operand(term.args[0])}"
            case "bits" | "unbits":
                real = _TYPES[term.args[0].kind if term.op == "bits" else term.kind]
                helper = f"bits_of_{real}" if term.op == "bits" else f"{real}_of_bits"
                return f"{self.private(helper)}({self.terms(term.args)})"
            case "apply":
                return f"{self.private(term.name)}({self.terms(term.args)})"
            case "lookup":
                return f"{self.private(term.name)}[{self.terms(term.args)}]"
            case "within":
                return f"!{self.private('outside')}({self.margin(term)})"
            case "select":
                margin = self.margin(term.args[0])
                return f"{self.private('pick')}({margin}, {self.terms(term.args[1:])})"
        return super().special(term)

    def margin(self, condition: Term) -> str:
        """An integer whose top bit is set unless the condition holds."""
        if condition.op == "within":
            return " | ".join(
                f"{self.private('margin')}({', '.join(t)})" for t in self.tests(condition)
            )
        if condition.op == "and":
            return " | ".join(map(self.margin, condition.args))
        if condition.op == "or":
            return "(" + " & ".join(f"({self.margin(part)})" for part in condition.args) + ")"
        sides = condition.args[:: -1 if condition.op in ("<=", ">") else 1]
        return "~" * ("=" not in condition.op) + f"{self.private('lead')}({self.terms(sides)})"

    def signature(self, function: Function) -> str:
        inputs, (_, *others) = (
            self.names.listed(function.inputs, f"{self.real} {{}}"),
            function.outputs,
        )
        if others and function in self.kernel.helpers:
            inputs += ", " + self.names.listed(others, f"{self.real} *{{}}")
        elif others:
            inputs += f", {self.real} {self.names('grad')}[{len(others)}]"
        return f"{self.real} {self.names.function(function.name)}({inputs})"

    def inline_signature(self, function: Function) -> str:
        inputs = ", ".join(f"{_TYPES[x.kind]} {self.names(x)}" for x in function.inputs)
        return f"{_TYPES[function.outputs[0].kind]} {self.private(function.name)}({inputs})"

    def wrap_comment(self, margin: str, words: str) -> list[str]:
        parts = textwrap.wrap(words, self.width - len(margin) - 6)
        lines = [f"{margin}{' *' if k else '/*'} {part}" for k, part in enumerate(parts)]
        return lines[:-1] + [f"{line} */" for line in lines[-1:]]

    def pointers(self, function: Function) -> str:
        inputs = self.names.listed(function.inputs, f"const {self.real} *{{}}")
        return f"{inputs}, {self.names.listed(function.outputs, f'{self.real} *{{}}')}"

    def array_signature(self, function: Function) -> str:
        name = self.names.function(function.name)
        return f"void {name}_array(size_t {self.names('n')}, {self.pointers(function)})"

    def _other_outputs(self) -> list[str]:
        others = self.function.outputs[1:]
        if self.function in self.kernel.helpers:
            return [f"*{self.names(output)}" for output in others]
        return [f"{self.names('grad')}[{index}]" for index in range(len(others))]

    def function_lines(self, function: Function) -> Iterator[str]:
        self.mutable, self.declared = analysis.reassigned(function.body), set()
        first = next((k for k, s in enumerate(function.body) if analysis.can_fail([s])), None)
        yield from self.lines(function.body[:first])
        if first is not None:
            yield from [""] * (first > 0)
            if others := self._other_outputs():
                yield " = ".join([*others, f"{self.nan};"])
            yield from self.lines(function.body[first:])

    def let(self, statement: Let) -> list[str]:
        target = statement.target
        start = f"{'' if target in self.mutable else 'const '}{_TYPES[target.kind]} "
        if target in self.declared or target in self.spellings:
            start = ""
        elif target in self.mutable:
            self.declared.add(target)
        return [f"{start}{self.term(target)} = {self.bare(statement.value)};"]

    def require(self, statement: Require) -> list[str]:
        condition = self.term(statement.condition)
        failed = condition[1:] if statement.condition.op == "within" else f"!({condition})"
        return [f"if ({failed}) return {self.nan};"]

    def fail(self, statement: Fail) -> list[str]:
        return [f"return {self.nan};"]

    def invoke(self, statement: Invoke) -> list[str]:
        first, *others = statement.targets
        arguments, before, after = self.terms(statement.args), [], []
        if others and any(helper.name == statement.function for helper in self.kernel.helpers):
            before = [f"{self.real} {self.terms(others)};"]
            arguments += ", " + self.names.listed(others, "&{}")
        elif others:
            array = self.names(first, "grad")
            before, arguments = [f"{self.real} {array}[{len(others)}];"], f"{arguments}, {array}"
            after = [
                f"const {self.real} {self.term(t)} = {array}[{k}];" for k, t in enumerate(others)
            ]
        call = f"{self.names.function(statement.function)}({arguments})"
        return [*before, f"const {self.real} {self.term(first)} = {call};", *after]

    def give(self, statement: Return) -> list[str]:
        first, *others = map(self.bare, statement.values)
        stores = zip(self._other_outputs(), others, strict=True)
        return [*(f"{place} = {value};" for place, value in stores), f"return {first};"]

    def branch(self, statement: If) -> list[str]:
        return [f"if ({self.term(statement.condition)}) {{", *self.nested(statement.body), "}"]

    def choice(self, statement: Choice) -> list[str]:
        targets = statement.targets
        self.declared.update(targets)
        return [
            f"{self.real} {self.terms(targets)};",
            f"if ({self.term(statement.condition)}) {{",
            *self.side(statement.body, targets),
            "} else {",
            *self.side(statement.otherwise, targets),
            "}",
        ]

    def repeat(self, statement: Repeat) -> list[str]:
        return self._loop(self.names("attempt"), statement.count, self.nested(statement.body))

    def _loop(self, index: str, count: int | str, lines: list[str]) -> list[str]:
        return [f"for (int {index} = 0; {index} < {count}; {index}++) {{", *lines, "}"]

    def _elements(self, variables: list[Term]) -> dict[Term, str]:
        return {variable: f"{self.names(variable)}[{self.names('i')}]" for variable in variables}

    def block(self, function: Function, vector: Vector, size: str) -> dict[str, str]:
        """The parts of the function that solves one block."""
        loops, (i, n, margins, some) = (
            Loops.of(vector, function.outputs),
            map(self.names, ("i", "n", "margins", "any")),
        )
        self.mutable, self.declared = (), set()
        self.spellings = self._elements([*function.inputs, *function.outputs, *loops.carried])

        def loop(lines: list[str], last: bool) -> list[str]:
            if last and vector.accept:
                tests = (
                    f"{margins}[{i}] |= {self.margin(vector.accept)};",
                    f"{some} |= {margins}[{i}];",
                )
                lines += [self.indent + line for line in tests]
            return ["COLEBROOK_GEN_INDEPENDENT"] * last + self._loop(i, n, lines)

        arrays = [
            f"{_TYPES[kind]} {self.names.listed(group, f'{{}}[{size}]')};"
            for kind, group in by_kind(loops.carried).items()
        ]
        screen = [*self.lines(vector.screen), f"{margins}[{i}] = {self.margin(vector.gate)};"]
        parts = {
            "screen": self.text(screen, 2),
            "loops": self.text(arrays + self.loops(loops, loop), 1),
        }
        self.spellings = {}
        return parts


def find_compiler(flags: str | None) -> Tool:
    return Tool.find("C compiler", "CC", ("gcc", "clang", "cc"), compiler_flags("CFLAGS", flags))


class C(Target):
    language = "c"
    precisions = (DOUBLE, SINGLE)
    reserved = word_list("c", "reserved")
    reserved_globally = word_list("c", "library")

    def spellings(self, op: str) -> list[str]:
        return [op, f"{op}f"] if op in ELEMENTARY else []

    def dialects(self) -> tuple[Dialect, Dialect]:
        scalar = BITS if self.job.options.precision == SINGLE else TABLE
        array = replace(BITS, inline_functions=True, own_square_root=True, own_functions=True)
        return replace(scalar, inline_functions=True), array

    def files(self) -> dict[str, str]:
        printer, used = CPrinter(self.kernel, self.names), operations(self.kernel)
        return {
            f"{self.names.solver}.{end}": self.render(
                f"solver.{end}", c=printer, used=used, Kind=Kind
            )
            for end in "hc"
        }

    def build(self, folder: Path, flags: str | None = None) -> Program:
        compiler = find_compiler(flags)
        driver = self.render("driver.c", c=CPrinter(self.kernel, self.names))
        (folder / "test-driver.c").write_text(driver)
        sources = (f"{self.names.solver}.c", "test-driver.c")
        return Driver.build(compiler, folder, self.kernel, *sources, "-lm")


TARGET = C
