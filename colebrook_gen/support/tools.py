"""Finding compilers and other tools, and running them."""

import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .errors import ToolError

_SECONDS = 300
_COMPILERS = {"CFLAGS": "CC", "CXXFLAGS": "CXX", "FFLAGS": "FC"}


class MissingTool(ToolError):
    """A language cannot be built on this machine."""


@dataclass(frozen=True)
class Tool:
    command: tuple[str, ...]
    flags: tuple[str, ...]

    @staticmethod
    def find(what: str, variable: str, candidates: Sequence[str], flags: str) -> "Tool":
        """The command in the environment variable, or else the first candidate on the PATH."""
        chosen = _split(os.environ.get(variable, ""), variable)
        for command in [chosen] if chosen else [(candidate,) for candidate in candidates]:
            if path := shutil.which(command[0]):
                return Tool((os.path.abspath(path), *command[1:]), _split(flags, "the flags"))
        tried = f"{variable}={shlex.join(chosen)}" if chosen else ", ".join(candidates)
        raise MissingTool(
            f"no {what} was found (tried {tried})", f"Install {candidates[0]}, or set {variable}."
        )

    def run(self, folder: Path, *arguments: str) -> None:
        execute([*self.command, *self.flags, *arguments], folder)

    def __str__(self) -> str:
        try:
            version = execute([*self.command, "--version"], Path()).strip().partition("\n")[0]
        except ToolError:
            version = ""
        return f"{version or Path(self.command[0]).name} {shlex.join(self.flags)}".strip()


def _split(text: str, what: str) -> tuple[str, ...]:
    try:
        return tuple(shlex.split(text, posix=os.name == "posix"))
    except ValueError as error:
        raise ToolError(f"cannot read {what}, {text}: {error}", "Check its quotes.") from None


def compiler_flags(variable: str, given: str | None) -> str:
    """Those given; else the variable's, with -O2 unless they or the compiler's name a level."""
    if given is not None:
        return given
    flags, compiler = os.environ.get(variable, ""), os.environ.get(_COMPILERS[variable], "")
    return flags if re.search(r"(^|\s)-O", f"{compiler} {flags}") else f"-O2 {flags}".strip()


def execute(command: Sequence[str], folder: Path) -> str:
    shown = shlex.join([Path(command[0]).name, *command[1:]])
    try:
        done = subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            timeout=_SECONDS,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise ToolError(f"could not run {shown}: {error}", "Check that it runs by hand.") from None
    if done.returncode:
        raise ToolError(
            f"{shown} failed with status {done.returncode}",
            "Check the compiler and its flags: CC, CFLAGS, FC and FFLAGS.",
            excerpt="\n".join(f"  {line}" for line in done.stdout.splitlines()[:40]),
        )
    return done.stdout


def find_c_compiler(flags: str | None) -> Tool:
    return Tool.find("C compiler", "CC", ("gcc", "clang", "cc"), compiler_flags("CFLAGS", flags))


def find_cpp_compiler(flags: str | None) -> Tool:
    return Tool.find(
        "C++ compiler", "CXX", ("g++", "clang++", "c++"), compiler_flags("CXXFLAGS", flags)
    )


def find_node() -> Tool:
    return Tool.find("Node.js", "NODE", ("node", "nodejs"), "")


def find_fortran_compiler(flags: str | None) -> Tool:
    candidates = ("gfortran", "flang", "flang-new", "flang-new-19", "ifx")
    return Tool.find("Fortran compiler", "FC", candidates, compiler_flags("FFLAGS", flags))


def find_octave() -> Tool:
    return Tool.find("GNU Octave", "OCTAVE", ("octave-cli", "octave"), "")


def processor_details() -> dict[str, str]:
    """The model and the features, where the system tells them."""
    details = Path("/proc/cpuinfo")
    text = details.read_text() if details.exists() else ""
    return dict(re.findall(r"^(model name|flags|Features|CPU part)\s*: (.*)", text, re.MULTILINE))
