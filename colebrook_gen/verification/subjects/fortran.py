"""A function in a Fortran file. Our caller is put into a module with it, where the compiler checks the call."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from ...support.errors import ToolError
from ...support.templates import render_text
from ...support.tools import find_fortran_compiler
from .library import built
from .subject import CALL, Request, Subject

FIXED_FORM = (".f", ".for", ".f77", ".ftn")
_MIXED_INPUTS = 2  # up to so many, each may have a kind of its own
# For statements without their blanks, which fixed form ignores.
_WORDS = (
    "pure|impure|elemental|recursive|doubleprecision|real|integer|logical|complex|character|type"
)
_PREFIX = rf"(?:(?:{_WORDS})(?:\*\d+|\((?:[^()]|\([^()]*\))*\))?)*"
_OPENING = re.compile(
    rf"{_PREFIX}(function(?=\w+(?:\*\d+)?\((?:[a-z]|\)))|subroutine)(\w+)(?:\*\d+)?(?:\(([\w,*]*)\))?(?:(?:result|bind)\(.*\))?"
    r"|(module(?!procedure)|program|blockdata|(?:abstract)?interface)(\w*)(?:\(.*\))?"
)
_CLOSING = re.compile(
    r"end((function|subroutine|module|program|blockdata|interface)[\w()*/+=.-]*)?"
)


@dataclass
class _Unit:
    kind: str
    name: str
    arguments: list[str]
    first: int  # its lines, counted from 0
    parent: "_Unit | None"
    last: int = -1
    contains: int = -1


def _statements(lines: list[str], fixed: bool) -> Iterator[tuple[int, int, str]]:
    """The first and last line of each, and its text in lower case without blanks or label."""
    first = last = 0
    text, goes_on = "", False
    for index, line in enumerate(lines):
        code = re.sub(
            r"'[^']*'|\"[^\"]*\"",
            "''",
            line[:72] if fixed and line[72:].strip().isalnum() else line,
        )
        continues = goes_on
        if fixed:
            code = re.sub(r"^( {0,5}\d*)\t([1-9])?", lambda m: "     " + (m[2] or " "), code)
            continues = code[:5].isspace() and code[5:6] not in " 0"
            code = (
                ""
                if code[:1] in "cC*dD" or code.lstrip()[:1] == "!" and not continues
                else code[6:]
            )
        code = "".join(code.partition("!")[0].split()).lower()
        if not code or line.startswith("#"):
            continue
        if not continues:
            yield from ((first, last, part.lstrip("0123456789")) for part in text.split(";"))
            first, text = index, ""
        text, last, goes_on = text + code.strip("&"), index, code.endswith("&")
    yield from ((first, last, part.lstrip("0123456789")) for part in text.split(";"))


def _units(lines: list[str], fixed: bool) -> Iterator[_Unit]:
    unit: _Unit | None = None
    for first, last, text in _statements(lines, fixed):
        expected = not unit or unit.contains >= 0 or "interface" in unit.kind + text[:17]
        if expected and (found := _OPENING.fullmatch(text)):
            arguments = found[3].split(",") if found[3] else []
            unit = _Unit(found[1] or found[4], found[2] or found[5], arguments, first, unit)
            yield unit
        elif unit and text == "contains":
            unit.contains = last  # a type's comes before the module's own
        elif unit and _CLOSING.fullmatch(text):
            unit.last, unit = last, unit.parent


def open_source(request: Request) -> Subject:
    compiler = find_fortran_compiler(None)
    flags = " ".join((*compiler.command, *compiler.flags))
    fixed = (
        "-ffixed-form" in flags
        or request.path.suffix.lower() in FIXED_FORM
        and "-ffree-form" not in flags
    )
    places = ("-J", str(request.folder), "-I", str(request.path.parent))
    request.build(compiler, request.source, *places)  # for the compiler's words on their own lines
    lines = re.split(r"\r?\n", request.text())
    units = [u for u in _units(lines, fixed) if not (u.parent and "interface" in u.parent.kind)]
    callable_units = [
        u for u in units if u.kind in ("function", "subroutine", "interface") and u.name
    ]
    unit = next((u for u in callable_units if u.name == request.name.lower()), None)
    if not unit:
        raise request.not_found([u.name for u in callable_units])
    module = unit.parent if unit.parent and unit.parent.kind == "module" else None
    # Our caller needs Fortran 2008, whatever theirs is.
    newer = replace(
        compiler, flags=tuple(x for x in compiler.flags if not re.match("-std=f|-pedantic", x))
    )
    copy, count = request.folder / f"audited{request.path.suffix}", len(request.inputs)
    kinds = [(kind,) * count for kind in ("double", "float")]
    kinds += itertools.product(("double", "float"), repeat=count) if count <= _MIXED_INPUTS else ()
    for chosen in dict.fromkeys(kinds) if unit.kind != "subroutine" else ():
        caller = render_text("audit/caller.f", name=unit.name, kinds=chosen, call=CALL, fixed=fixed)
        if module and module.contains >= 0:
            whole = [*lines[: module.last], caller, *lines[module.last :]]
        else:
            start, end = ["      module colebrook_gen_copy", "      contains"], "      end module"
            whole = [*lines, *start, *lines[unit.first : unit.last + 1], caller, end]
        copy.write_bytes("\n".join([*whole, ""]).encode("latin-1"))
        try:
            path = request.build(newer, str(copy), *places)
        except ToolError:
            continue
        if subject := built(request, path, str(compiler)):
            return subject
    takes = f"({', '.join(unit.arguments)})"
    reason = f"it is a subroutine of {takes}" if unit.kind == "subroutine" else f"it takes {takes}"
    if unit.kind == "function" and len(unit.arguments) == count:
        reason = (
            f"one of {takes}, or its result, is not a real number; is it implicitly an integer?"
        )
    raise request.mismatch(reason, _wrapper(request, unit, module), request.source)


def _wrapper(request: Request, unit: _Unit, module: _Unit | None) -> str:
    """It suits either form."""
    inputs, arguments = ", ".join(request.inputs), ", ".join(unit.arguments)
    external = f" and {unit.name}" if unit.kind == "function" and not module else ""
    lines = [
        f"double precision function audited({inputs})",
        *([f"use {module.name}"] if module else []),
        f"double precision {inputs}",
        f"! Declare {arguments}{external} as it does, and set them.",
        *(
            [f"call {unit.name}({arguments})", "audited = ! the result"]
            if unit.kind == "subroutine"
            else [f"audited = {unit.name}({arguments})"]
        ),
        "end",
    ]
    return "\n".join(f"      {line}" for line in lines)
