"""Finding compilers, and running what they build."""

import os
import re
import shlex
import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from ...ir.language import Kernel
from ...support.arrays import Array
from ...support.errors import ToolError

_SECONDS = 300


class MissingTool(ToolError):
    """A language cannot be built on this machine."""


class Program(Protocol):
    @property
    def toolchain(self) -> str:
        """The compiler, its version and its flags."""

    def run(
        self, routine: int, interface: str, inputs: Array, repeats: int = 1, batches: int = 1
    ) -> tuple[Array, float]:
        """The outputs, a row each as the inputs are; and the best batch's seconds a pass."""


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
    flags, compiler = os.environ.get(variable, ""), os.environ.get(f"{variable[0]}C", "")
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


@dataclass(frozen=True)
class Driver:
    """A program that reads input.bin and writes output.bin, both raw doubles.

    Input: routine, 1 for the array interface or 0, points, repeats, batches, then the inputs.
    Output: the best batch's seconds a pass, then the outputs.
    """

    command: tuple[str, ...]
    folder: Path
    kernel: Kernel
    toolchain: str

    @staticmethod
    def build(compiler: Tool, folder: Path, kernel: Kernel, *arguments: str) -> "Driver":
        program = "test-driver" + ".exe" * (os.name == "nt")
        compiler.run(folder, *arguments, "-o", program)
        return Driver((str(folder / program),), folder, kernel, str(compiler))

    def run(
        self, routine: int, interface: str, inputs: Array, repeats: int = 1, batches: int = 1
    ) -> tuple[Array, float]:
        count, rows = inputs.shape[1], len(self.kernel.routines[routine].function.outputs)
        with (self.folder / "input.bin").open("wb") as file:
            np.array([routine, interface == "array", count, repeats, batches], float).tofile(file)
            np.ascontiguousarray(inputs, dtype=float).tofile(file)
        output = self.folder / "output.bin"
        output.unlink(missing_ok=True)
        words = execute(self.command, self.folder)
        if not output.exists() or output.stat().st_size != 8 * (1 + rows * count):
            raise ToolError("the test program gave no results", "Check the compiler.", "", words)
        data = np.fromfile(output)
        return data[1:].reshape(rows, count), float(data[0])
