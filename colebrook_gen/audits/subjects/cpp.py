"""A function in a C++ file. The compiler picks the first of several calls that fits its overloads."""

import itertools
import os
import re
from dataclasses import replace

from ...kernel.options import SINGLE
from ...support.compilers import find_cpp_compiler
from ...support.errors import ToolError
from ...support.templates import render_text
from ...support.toolchains import toolchain_of
from .building import CALL, DIGITS, THROWN, build, built, compile_source, include_flags
from .c import mismatch
from .c_syntax import CFunction, functions_in
from .call import Call, Role
from .subject import AuditRequest, Subject

SUFFIXES = (".cpp", ".cc", ".cxx", ".c++", ".hpp", ".hh", ".hxx", ".h")
_WHOLE_TYPE = re.compile(
    r"(?:(?:un)?signed|short|long|int|bool|(?:std::)?(?:size_t|u?int\d+_t)| )+"
)


def open_source(request: AuditRequest) -> Subject:
    compiler, call = find_cpp_compiler(None, like_gcc=True), request.call
    # Our caller needs C++11, whatever theirs is.
    older = re.compile(r"-std=\w+\+\+(98|03)|-pedantic")
    compiler = replace(compiler, flags=tuple(x for x in compiler.flags if not older.match(x)))
    flags = [*include_flags(request), *toolchain_of(compiler).foreign_words, "-fno-access-control"]
    functions = list(functions_in(request.text()))
    namesakes = [x for x in functions if re.split(r"\.|::", x.name)[-1] == call.last_name]
    # Its defaults may stand in a header, so one with more parameters may fit too.
    fitting = [x for x in namesakes if len(x.parameters) >= len(call.arguments)]
    if len(fitting) == 1 and not _suits(fitting[0], call):
        raise mismatch(
            request, "an integer stands where the law has a real number", fitting, "audit.cpp"
        )
    callee = re.sub(r"(?<!\))\.", "::", call.name)
    if len(namesakes) == 1 and call.name == call.last_name:
        callee = namesakes[0].name  # there is no other that could be meant
    caller = request.folder / "caller.cpp"
    values = {
        "file": request.path.as_posix(),
        "call": call,
        "callee": callee,
        "attempts": _attempts(call),
    }
    caller.write_bytes(
        os.fsencode(render_text("audit/caller.cpp", symbols=(CALL, DIGITS, THROWN), **values))
    )
    try:
        path = build(request, compiler, *flags, str(caller), exports=[THROWN])
        subject = built(request, path, compiler)
    except ToolError:
        own = str(request.folder / "own.o")
        compile_source(request, compiler, *flags, "-c", "-xc++", request.source, "-o", own)
        if not any(
            f"::{x.name}".endswith(f"::{callee}") and "::" in callee or x.name == callee
            for x in namesakes
        ):
            raise request.not_found([x.name for x in functions]) from None
        subject = None
    if not subject and not namesakes:
        raise request.not_found([x.name for x in functions])
    if not subject:
        raise mismatch(
            request, "no overload takes such arguments", fitting or namesakes, "audit.cpp"
        )
    if len(fitting) == 1:
        pairs = zip(call.arguments, fitting[0].parameters, strict=False)
        if any(argument.varies and parameter.type == "float" for argument, parameter in pairs):
            subject.precision = SINGLE
    return subject


def _suits(function: CFunction, call: Call) -> bool:
    pairs = zip(call.arguments, function.parameters, strict=False)
    return not any(x.varies and _WHOLE_TYPE.fullmatch(parameter.type) for x, parameter in pairs)


def _attempts(call: Call) -> list[tuple[str, list[str]]]:
    """Return the ways to try a call, the plainest first: a type for the reals, and the arguments, in the array x."""
    ways = itertools.product(
        ("double", "float", "long double"),
        ("x[{}]", "x + {}"),  # a number
        ("static_cast<int>(x[{}])", "x[{}]", "colebrook_gen_any(x[{}])"),  # one typed as an integer
        ("x[{}]", "x + {}"),  # out
        ("x + {}", "x[{}]", "colebrook_gen_any(0 * x[0])"),  # one that is not wanted
    )
    found: dict[tuple[str, tuple[str, ...]], None] = {}
    for real, number, whole, out, unwanted in ways:
        forms = {Role.NUMBER: number, Role.OUT: out, Role.UNWANTED: unwanted}
        texts = []
        for k, argument in enumerate(call.arguments):
            if argument.role in forms:
                texts.append((whole if argument.is_whole else forms[argument.role]).format(k))
            else:
                texts.append(f'"{argument.text}"' if argument.role == Role.TEXT else argument.text)
        found[real, tuple(texts)] = None
    return [(real, list(texts)) for real, texts in found]
