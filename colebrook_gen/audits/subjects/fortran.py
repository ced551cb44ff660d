"""A procedure in a Fortran file. Our caller is put into a module with it, where the compiler checks the call."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from ...support.compilers import find_fortran_compiler
from ...support.errors import LawError, ToolError
from ...support.templates import render_text
from ...support.tools import Tool
from .building import CALL, DIGITS, build, built, compile_source
from .call import Argument, Role
from .fortran_syntax import FortranVariable, ProgramUnit, modules_in, units_in
from .subject import AuditRequest, Declaration, Subject, source_text
from .suggestion import DeclaredParameter

FIXED_FORM = (".f", ".for", ".f77", ".ftn")
SUFFIXES = (*FIXED_FORM, ".f90", ".f95", ".f03", ".f08")
_MOST_ATTEMPTS = 8
_MISSING_MODULE = re.compile(r"(?:module file|for module) [‘'](\w+)")


@dataclass(frozen=True)
class _Local:
    """A variable of our caller."""

    type: str
    shape: str
    value: str
    keyword: str
    counts: bool  # toward the precision


def _check_preprocessor(request: AuditRequest, lines: list[str], compiler: Tool) -> None:
    """Refuse a file whose directives would be passed over, so that both sides of an #if are built."""
    is_on = request.path.suffix.isupper() or "-cpp" in compiler.flags
    if not is_on and any(re.match(r"#\s*(?:if|define|include)", line) for line in lines):
        raise LawError(f"{request.source} needs the preprocessor", "Add -cpp to FFLAGS.")


def open_source(request: AuditRequest) -> Subject:
    compiler = find_fortran_compiler(None)
    lines, fixed = _lines(request.path), _is_fixed(request.path, compiler)
    _check_preprocessor(request, lines, compiler)
    others = _files_with_modules(request, compiler)
    # A file with a module must come before those that use it.
    request = replace(request, using=[x for x in request.using if x not in others])
    places = [f"-I{folder}" for folder in (request.folder, request.path.parent, *request.folders)]
    before = ("-J", str(request.folder), *places, *map(str, others))
    _check_their_own(request, compiler, before)
    units = [u for u in units_in(lines, fixed) if not (u.parent and "interface" in u.parent.kind)]
    procedures = [u for u in units if u.kind in ("function", "subroutine", "interface") and u.name]
    unit = next((u for u in procedures if u.name == request.call.last_name.lower()), None)
    if not unit:
        raise request.not_found([u.name for u in procedures])
    module = unit.parent if unit.parent and unit.parent.kind == "module" else None
    # Our caller needs Fortran 2008, whatever theirs is.
    newer = replace(
        compiler, flags=tuple(x for x in compiler.flags if not re.match("-std=f|-pedantic", x))
    )
    copy, call = request.folder / f"audited{request.path.suffix}", request.call
    dummies = _dummies(request, unit)
    for variables in itertools.islice(_typings(call.arguments, dummies), _MOST_ATTEMPTS):
        caller = render_text(
            "audit/caller.f",
            name=unit.name,
            variables=variables,
            out=call.out,
            place=call.part if isinstance(call.part, int) else 0,
            is_function=unit.kind == "function" or unit.kind == "interface" and call.out is None,
            symbols=(CALL, DIGITS),
            fixed=fixed,
        )
        if module and module.contains >= 0:
            whole = [*lines[: module.last], caller, *lines[module.last :]]
        else:
            start, end = ["      module colebrook_gen_copy", "      contains"], "      end module"
            whole = [*lines, *start, *lines[unit.first : unit.last + 1], caller, end]
        copy.write_bytes("\n".join([*whole, ""]).encode("latin-1"))
        try:
            path = build(request, newer, *before, str(copy))
        except ToolError:
            continue
        if subject := built(request, path, compiler):
            return subject
    raise _mismatch(request, unit, "its arguments, or its result, are of other types")


def _lines(path: Path) -> list[str]:
    return re.split(r"\r?\n", source_text(path))


def _is_fixed(path: Path, compiler: Tool) -> bool:
    flags = (*compiler.command, *compiler.flags)
    return (
        "-ffixed-form" in flags or path.suffix.lower() in FIXED_FORM and "-ffree-form" not in flags
    )


def _files_with_modules(request: AuditRequest, compiler: Tool) -> list[Path]:
    """Return the files with the modules that the user's file needs, each after those that it uses itself."""

    def modules(path: Path) -> tuple[list[str], list[str]]:
        return modules_in(_lines(path), _is_fixed(path, compiler))

    named = [path for path in request.files if path.suffix.lower() in SUFFIXES]
    homes: dict[str, Path] = {}
    if any(modules(path)[1] for path in (request.path, *named)):
        for path in (request.path, *named, *request.neighbours(SUFFIXES)):
            homes = dict.fromkeys(modules(path)[0], path) | homes
    seen, ordered = set(), []

    def visit(path: Path) -> None:
        if path not in seen:
            seen.add(path)
            for name in filter(homes.__contains__, modules(path)[1]):
                visit(homes[name])
            ordered.append(path)

    for path in (request.path, *named):
        visit(path)
    return ordered[: ordered.index(request.path)] + [
        path for path in ordered[ordered.index(request.path) + 1 :] if path not in named
    ]


def _check_their_own(request: AuditRequest, compiler: Tool, before: tuple[str, ...]) -> None:
    """Compile the user's file by itself, so that the compiler's errors point to its own lines."""
    try:
        compile_source(request, compiler, "-fsyntax-only", *before, request.source)
    except ToolError as error:
        if found := _MISSING_MODULE.search(error.excerpt):
            raise request.missing("module", found[1]) from None
        raise


def _dummies(request: AuditRequest, unit: ProgramUnit) -> list[FortranVariable]:
    """Return the dummy variable for each argument of the call.

    For a generic name they are guessed from the call.
    """
    call = request.call
    if unit.kind == "interface":
        return [
            FortranVariable("", "integer" if x.is_whole else "real(wp)", "", "")
            for x in call.arguments
        ]
    declared = {name: unit.variable(name) for name in unit.arguments if name != "*"}
    names = [
        x.keyword.lower() or "".join(unit.arguments[k : k + 1])
        for k, x in enumerate(call.arguments)
    ]
    left_out = [
        x for x in declared.values() if x.name not in names and "optional" not in x.attributes
    ]
    if left_out or not {*names} <= declared.keys():
        raise _mismatch(request, unit, f"it takes {len(declared)} argument(s)")
    if unit.kind == "subroutine" and call.out is None:
        raise _mismatch(request, unit, "it is a subroutine")
    for argument, name in zip(call.arguments, names, strict=True):
        if (argument.varies or argument.role == Role.OUT) and declared[name].type.startswith(
            "integer"
        ):
            raise _mismatch(request, unit, f"{name} is declared or implicitly an integer")
    return [declared[name] for name in names]


def _typings(
    arguments: tuple[Argument, ...], dummies: list[FortranVariable]
) -> Iterator[list[_Local]]:
    """Yield the ways to declare our caller's variables.

    A kind that goes by a name is tried as each of the usual ones.
    """

    def spellings(declared: str) -> list[str]:
        if declared.startswith("character"):
            return ["character(len=32)"]
        if re.fullmatch(r"[a-z]+(\*\d+|\((kind=)?\d+\))?", declared):
            return [declared.replace("doubleprecision", "double precision")]
        if declared.startswith(("integer", "logical")):
            return [declared[:7], f"{declared[:7]}(cg_long)"]
        # An included file may have an IMPLICIT statement.
        return ["real(cg_double)", "real(cg_float)"] if declared else ["real", "real(cg_double)"]

    types = list(dict.fromkeys(dummy.type for dummy in dummies))
    for choice in itertools.product(*map(spellings, types)):
        chosen = dict(zip(types, choice, strict=True))
        pairs = enumerate(zip(arguments, dummies, strict=True), 1)
        yield [_local(k, argument, dummy, chosen[dummy.type]) for k, (argument, dummy) in pairs]


def _local(place: int, argument: Argument, dummy: FortranVariable, spelled: str) -> _Local:
    value = f"cg_x({place})"
    if spelled.startswith("character"):
        value = f"'{argument.text}'"
    elif spelled.startswith("logical"):
        value = f".{argument.text}." if argument.role == Role.TRUTH else f"{value} /= 0"
    shape = "" if not dummy.shape else "(1)" if ":" in dummy.shape else "(64)"
    return _Local(
        spelled, shape, value, argument.keyword, argument.varies or argument.role == Role.OUT
    )


def _mismatch(request: AuditRequest, unit: ProgramUnit, reason: str) -> LawError:
    dummies = [unit.variable(name) for name in unit.arguments if name != "*"]
    texts = (
        f"{x.type or 'real'} {x.name}{x.shape}".replace("doublep", "double p") for x in dummies
    )
    says_intents = any("intent" in x.attributes for x in dummies)
    parameters = [
        DeclaredParameter(
            x.name, "out)" in x.attributes if says_intents else _is_assigned(unit, x.name)
        )
        for x in dummies
    ]
    text = f"{unit.kind} {unit.name}({', '.join(texts)})"
    declared = Declaration(text, unit.name, parameters, unit.kind != "subroutine")
    return request.mismatch(reason, [declared], _wrapper(request, unit), request.source)


def _is_assigned(unit: ProgramUnit, name: str) -> bool:
    return any(re.search(rf"(?:^|\)){name}(?:\(\w*\))?=(?!=)", text) for text in unit.statements)


def _wrapper(request: AuditRequest, unit: ProgramUnit) -> str:
    """Return a wrapper for the user to fill in, which suits both fixed and free form."""
    module = unit.parent if unit.parent and unit.parent.kind == "module" else None
    inputs, arguments = ", ".join(request.inputs), ", ".join(unit.arguments)
    external = f" and {unit.name}" if unit.kind == "function" and not module else ""
    calling = [f"audited = {unit.name}({arguments})"]
    if unit.kind == "subroutine":
        calling = [f"call {unit.name}({arguments})", "audited = ! the result"]
    lines = [f"double precision function audited({inputs})"]
    lines += [f"use {module.name}"] if module else []
    lines += [f"double precision {inputs}"]
    lines += [f"! Declare {arguments}{external} as it does, and set them.", *calling, "end"]
    return "\n".join(f"      {line}" for line in lines)
