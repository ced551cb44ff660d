"""What the languages of an audit share."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from ...kernel.options import Precision
from ...law.model import Law
from ...support.errors import LawError, ToolError, nearest
from ...support.text import identifier
from ...support.tools import SHARED, Tool, execute

Point = tuple[float, ...]
Outcome = float | str | None  # a result; what happened in its place; or it was not run
CALL = "colebrook_gen_call"  # void (const double *inputs, double *result), in a built library


class Subject(Protocol):
    @property
    def label(self) -> str: ...

    @property
    def precision(self) -> Precision | None:
        """None if the language does not tell."""

    @property
    def toolchain(self) -> str: ...

    def call(self, points: Sequence[Point]) -> list[Outcome]: ...

    def allow(self, seconds: float) -> None:
        """Starts the time for the calls that follow."""


@dataclass(frozen=True)
class Request:
    law: Law
    source: str
    name: str
    folder: Path  # to work in

    @property
    def path(self) -> Path:
        return Path(self.source).resolve()

    @property
    def inputs(self) -> list[str]:
        return [identifier(name, "x") for name in self.law.input_names]

    def text(self) -> str:
        """In Latin-1, which keeps every byte."""
        try:
            return self.path.read_bytes().removeprefix(b"\xef\xbb\xbf").decode("latin-1")
        except OSError as error:
            raise LawError(f"cannot read {self.source}: {error.strerror}", "Check it.") from None

    def not_found(self, names: Sequence[str]) -> LawError:
        listed = f"It has {', '.join(names[:12])}." if names else "Check the name."
        cure = nearest(self.name, names, listed)
        return LawError(f"{self.source} has no function '{self.name}'", cure)

    def mismatch(self, reason: str, wrapper: str, file: str) -> LawError:
        """`wrapper` defines a function `audited`, for the user to put into `file`."""
        call = f"{self.name}({', '.join(self.law.input_names)})"
        return LawError(
            f"{self.name} cannot be called as {call}: {reason}",
            f"Fill this in, {'add it to' if file == self.source else 'save it as'} {file}, "
            f"and audit {file}:audited.",
            excerpt="".join(f"\n{line}" for line in wrapper.splitlines()) + "\n",
        )

    def build(self, compiler: Tool, *arguments: str) -> Path:
        """A shared library, which lets a file have a main program and calls that lead nowhere.

        It is built where the user is, as their flags may name files.
        """
        path = self.folder / "audited.so"
        command = [*compiler.command, *arguments, *compiler.flags, "-w", "-fPIC", *SHARED]
        try:
            execute([*command, "-o", str(path), "-lm"], Path.cwd())
        except ToolError as error:
            cure = "Mend it, or set CC and CFLAGS, or FC and FFLAGS, as in your own build."
            raise ToolError(f"{self.source} does not build", cure, "", error.excerpt) from None
        return path
