"""Finding a compiler that works."""

import importlib.util
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from .errors import ToolError
from .toolchains import toolchain_of
from .tools import MissingTool, Tool, execute, on_the_path, split_words

_BRING_ONE = 'Install the extra that brings one: in a checkout, pip install ".[cc]"'


@dataclass(frozen=True)
class _Language:
    name: str
    variable: str
    candidates: tuple[str, ...]
    empty_program: tuple[str, str]  # a file's name and its text
    zig_command: str = ""


_MAIN = "int main(void) { return 0; }\n"
_LANGUAGES = {
    "CFLAGS": _Language("C", "CC", ("gcc", "clang", "cc", "cl"), ("empty.c", _MAIN), "cc"),
    "CXXFLAGS": _Language(
        "C++", "CXX", ("g++", "clang++", "c++", "cl"), ("empty.cpp", _MAIN), "c++"
    ),
    "FFLAGS": _Language(
        "Fortran",
        "FC",
        ("gfortran", "flang", "flang-new", "flang-new-19", "ifx"),
        ("empty.f90", "end\n"),
    ),
}


def compiler_flags(variable: str, given: str | None) -> str:
    """Return the flags that are given; else the variable's, with -O2 unless they or the compiler's name a level."""
    if given is not None:
        return given
    flags = os.environ.get(variable, "")
    compiler = os.environ.get(_LANGUAGES[variable].variable, "")
    if re.search(r"(^|\s)(-O|/O[12dx])", f"{compiler} {flags}"):
        return flags
    return f"-O2 {flags}".strip()


def find_c_compiler(flags: str | None, like_gcc: bool = False) -> Tool:
    """Find a C compiler. `like_gcc` leaves Microsoft's cl out."""
    return _find("CFLAGS", flags, like_gcc)


def find_cpp_compiler(flags: str | None, like_gcc: bool = False) -> Tool:
    return _find("CXXFLAGS", flags, like_gcc)


def find_fortran_compiler(flags: str | None) -> Tool:
    return _find("FFLAGS", flags, like_gcc=False)


def _find(variable: str, given: str | None, like_gcc: bool) -> Tool:
    """Find a compiler that works. One that the user has named is taken as it is, so that its faults show."""
    language, flags = _LANGUAGES[variable], compiler_flags(variable, given)
    what = f"{language.name} compiler"
    if named := Tool.named_by(what, language.variable, flags):
        return named
    names = [name for name in language.candidates if not (like_gcc and name == "cl")]
    broken = []
    for tool in on_the_path(names, flags):
        if _builds(tool.command, language.empty_program):
            return tool
        broken.append(Path(tool.command[0]).name)
    if zig := next(_zig(language, flags), None):
        return zig
    tried = f"tried {', '.join(names)}"
    if broken:
        tried += f"; {', '.join(broken)} cannot build an empty program"
    cure = f"Install {names[0]}, or set {language.variable}."
    raise MissingTool(
        f"no {what} was found ({tried})",
        f"{_BRING_ONE}. Or: {cure}" if language.zig_command else cure,
    )


def _zig(language: _Language, flags: str) -> Iterator[Tool]:
    package = importlib.util.find_spec("ziglang") if language.zig_command else None
    for folder in package and package.submodule_search_locations or ():
        if path := shutil.which("zig", path=folder):
            # By itself it would build for this very processor, unlike other compilers.
            usual = () if re.search("-march|-mcpu", flags) else ("-mcpu=baseline",)
            yield Tool((path, language.zig_command, *usual), split_words(flags, "the flags"))


@cache
def _builds(command: tuple[str, ...], program: tuple[str, str]) -> bool:
    name, text = program
    with tempfile.TemporaryDirectory(prefix="colebrook-gen-", ignore_cleanup_errors=True) as folder:
        Path(folder, name).write_text(text)
        try:
            execute(
                [*command, name, *toolchain_of(Tool(command, ())).output("empty.exe")], Path(folder)
            )
        except ToolError:
            return False
        return Path(folder, "empty.exe").exists()
