"""A function in Python, or in MATLAB's language."""

import re
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ...kernel.options import DOUBLE, SINGLE
from ...law.model import Law
from ...support.errors import LawError
from ...support.templates import render_text
from ...support.text import printable, shortened
from ...support.tools import find_octave
from . import host
from .process import Isolated
from .subject import Outcome, Point, Request, Subject


@dataclass(frozen=True)
class InProcess:
    """A callable of the library's user."""

    label: str
    function: host.Call
    precision = None
    toolchain = ""

    @staticmethod
    def of(function: Callable[..., Any], law: Law) -> "InProcess":
        label = printable(getattr(function, "__name__", "function"))
        if reason := host.misfit(function, len(law.inputs)):
            raise LawError(
                f"{label} cannot be called as {label}({', '.join(law.input_names)}): {reason}",
                "Wrap it in a function that takes the law's inputs in that order.",
            )
        return InProcess(label, host.guarded(function))

    def call(self, points: Sequence[Point]) -> list[Outcome]:
        outcomes = map(self.function, points)
        return [shortened(printable(x), 200) if isinstance(x, str) else x for x in outcomes]

    def allow(self, seconds: float) -> None:
        """It cannot be stopped."""


def open_python(request: Request) -> Subject:
    job = {
        "source": request.source,
        "name": request.name,
        "count": len(request.inputs),
        "path": sys.path,
    }
    subject = Isolated(request, {"python": job}).ready()
    if subject.refusal:
        is_file = request.source.lower().endswith(".py")
        head = (
            "" if is_file else f"from {request.source} import {request.name.partition('.')[0]}\n\n"
        )
        wrapper = f"{head}def audited({', '.join(request.inputs)}):\n    return {request.name}(...)"
        raise request.mismatch(subject.refusal, wrapper, request.source if is_file else "audit.py")
    return subject


def open_octave(request: Request) -> Subject:
    octave, law = find_octave(), request.law
    header = r"^\s*function\s+(?:(?:\w+|\[[^\]]*\])\s*=\s*)?(\w+)\s*(?:\(([^)]*)\))?"
    text, path = request.text(), request.path
    functions = dict(re.findall(header, text, re.MULTILINE))
    code = re.sub(r"^\s*[%#]\{\s*$.*?^\s*[%#]\}\s*$|[%#][^\n]*", "", text, flags=re.M | re.S)
    # The first function of a function file goes by the file's name too.
    main = next(iter(functions), None) if re.match(header, code) else None
    name = main if main and request.name == path.stem else request.name
    if name not in functions:
        raise request.not_found(list(functions))
    way = "script" if not main else "main" if name == main and path.stem.isidentifier() else "local"
    # Only a function of the same file can hand out a local one, and it must end as the others do.
    for picker, end in (("host_with_end", "end"), ("host_without_end", "")):
        start = f"function handle = {picker}(), handle = @{name}; {end}\n"
        (request.folder / f"{picker}.m").write_bytes((start + text).encode("latin-1"))
    places = {"folder": path.parent, "path": path, "stem": path.stem}
    quoted = {key: str(value).replace("'", "''") for key, value in places.items()}
    script = request.folder / "host.txt"
    source = render_text("audit/host.m", name=name, way=way, count=len(law.inputs), **quoted)
    script.write_text(source, encoding="utf-8")
    command = (*octave.command, "--quiet", "--no-history", "--norc", str(script))
    subject = Isolated(request, {}, DOUBLE, str(octave), command, patience=1).ready()
    # Only a call tells whether further arguments are optional, and what the precision is.
    [outcome] = subject.call([tuple(float(item.low + item.high) / 2 for item in law.inputs)])
    takes, inputs = functions[name], ", ".join(request.inputs)
    further = re.findall(r"\w+", takes)[len(law.inputs) :]
    if subject.refusal or any(f"'{x}' undefined" in str(outcome) for x in further):
        wrapper = (
            f"function result = audited({inputs})\n    result = {name}({takes});  % set these\nend"
        )
        raise request.mismatch(f"it takes ({takes})", wrapper, request.source)
    subject.precision = SINGLE if (request.folder / "single.txt").exists() else DOUBLE
    return subject
