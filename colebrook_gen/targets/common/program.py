"""Running what a target builds."""

import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from ...ir.language import Kernel
from ...support.arrays import Array
from ...support.errors import ToolError
from ...support.toolchains import toolchain_of
from ...support.tools import Tool, Watch, execute

INTERFACES = ("scalar", "array", "inline")
_CURE = "Check the tool and its flags. If they are sound, the fault is ours: please report it."


class Runnable(Protocol):
    @property
    def toolchain(self) -> str:
        """Return the compiler, its version and its flags."""

    def run(
        self, routine: int, interface: str, inputs: Array, repeats: int = 1, batches: int = 1
    ) -> tuple[Array, float]:
        """Run a routine.

        Return its outputs, a row each as the inputs are; and the best batch's seconds a pass.
        """


@dataclass(frozen=True)
class Driver:
    """A program that reads input.bin and writes output.bin, both raw doubles.

    Input: routine, the interface's place in INTERFACES, points, repeats, batches, then the inputs.
    Output: the best batch's seconds a pass, then the outputs.
    """

    command: tuple[str, ...]
    folder: Path
    kernel: Kernel
    toolchain: str

    @staticmethod
    def build(compiler: Tool, folder: Path, kernel: Kernel, *arguments: str) -> "Driver":
        toolchain = toolchain_of(compiler)
        program = f"test-driver{toolchain.program_suffix}"
        compiler.run(folder, *arguments, *toolchain.output(program))
        return Driver((str(folder / program),), folder, kernel, str(compiler))

    @property
    def watch(self) -> Watch | None:
        """Return what tells of a failure, for a program that would not end after one."""
        return None

    def run(
        self, routine: int, interface: str, inputs: Array, repeats: int = 1, batches: int = 1
    ) -> tuple[Array, float]:
        count, rows = inputs.shape[1], len(self.kernel.routines[routine].function.outputs)
        with (self.folder / "input.bin").open("wb") as file:
            np.array([routine, INTERFACES.index(interface), count, repeats, batches], float).tofile(
                file
            )
            np.ascontiguousarray(inputs, dtype=float).tofile(file)
        output = self.folder / "output.bin"
        output.unlink(missing_ok=True)
        words = execute(self.command, self.folder, _CURE, self.watch)
        if not output.exists() or output.stat().st_size != 8 * (1 + rows * count):
            cause = self.watch and self.watch(sys.maxsize)
            raise ToolError(cause or "the test program gave no results", _CURE, "", words)
        data = np.fromfile(output)
        return data[1:].reshape(rows, count), float(data[0])
