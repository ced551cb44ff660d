"""A function in a C file, static or not."""

import itertools
import re

from ...support.errors import ToolError
from ...support.templates import render_text
from ...support.tools import find_c_compiler
from .library import built, c_wrapper
from .subject import CALL, Request, Subject

_REALS = ("double", "float", "long double")
_MIXED_INPUTS = 3  # up to so many, each may have a type of its own


def open_source(request: Request) -> Subject:
    compiler, count = find_c_compiler(None), len(request.inputs)
    lists = [[kind.format(x)] * count for x in _REALS for kind in ("{}", "{} *", "const {} *")]
    if count <= _MIXED_INPUTS:
        lists += [list(x) for x in itertools.product(_REALS, repeat=count) if len({*x}) > 1]
    signatures = [(result, types) for types in lists for result in _REALS]
    is_name = re.fullmatch(r"[A-Za-z_]\w*", request.name, re.ASCII)
    caller = request.folder / "caller.c"
    caller.write_text(
        render_text(
            "audit/caller.c", name=request.name if is_name else "", signatures=signatures, call=CALL
        )
    )
    code = re.sub(r"/\*.*?\*/|//[^\n]*", " ", request.text(), flags=re.DOTALL)
    definitions = dict(
        re.findall(r"^\s*(?:\w+[\s*]+)+(\w+)\s*(\([^;{}]*\))\s*{", code, re.MULTILINE)
    )
    try:
        path = request.build(compiler, "-include", str(request.path), str(caller))
    except ToolError:
        request.build(compiler, request.source)  # if their own file is at fault, this says so
        if request.name not in definitions:
            raise request.not_found([x for x in definitions if x != "if"]) from None
        raise
    if subject := built(request, path, str(compiler)):
        return subject
    takes = " ".join(definitions.get(request.name, "").split())
    reason = f"it takes {takes}" if takes else "it has other arguments, or another result"
    head = f'#include "{request.source}"'
    wrapper = c_wrapper(request, head, takes.strip("()") or "its arguments")
    raise request.mismatch(reason, wrapper, "audit.c")
