"""What each compiler's platform wants: its flags, its files' endings and its libraries."""

import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from .errors import ToolError
from .tools import Tool, execute


@dataclass(frozen=True)
class Toolchain:
    system: str  # linux, darwin or windows; any other counts as linux
    is_msvc: bool = False  # it links as Microsoft's does
    is_flang: bool = False

    @property
    def program_suffix(self) -> str:
        return ".exe" if self.system == "windows" else ""

    @property
    def library_suffix(self) -> str:
        return ".dll" if self.system == "windows" else ".so"

    @property
    def maths_library(self) -> list[str]:
        return [] if self.is_msvc else ["-lm"]

    @property
    def position_independent(self) -> list[str]:
        return [] if self.system == "windows" else ["-fPIC"]

    @property
    def shared_flags(self) -> list[str]:
        """For a library that may use names which are only there once it is loaded."""
        later = ["-undefined", "dynamic_lookup"] if self.system == "darwin" else []
        return [*self.position_independent, "-shared", *later]

    @property
    def foreign_words(self) -> list[str]:
        """Flags that let code for Windows build elsewhere."""
        words = ("__declspec(x)", "__stdcall", "__cdecl")
        return [] if self.system == "windows" else [f"-D{word}=" for word in words]

    def only_exporting(self, names: Sequence[str], folder: Path) -> list[str]:
        """Flags that export these, and drop what they do not reach. A list of them goes into the folder."""
        if self.system == "darwin":
            return ["-Wl,-dead_strip", *(f"-Wl,-exported_symbol,_{name}" for name in names)]
        if self.is_msvc:
            return [f"-Wl,-export:{name}" for name in names]
        sections = [] if self.is_flang else ["-ffunction-sections", "-fdata-sections"]
        sections.append("-Wl,--gc-sections")
        if self.system == "windows":
            (listing := folder / "exports.def").write_text("\n".join(["EXPORTS", *names, ""]))
            return [*sections, str(listing)]
        (listing := folder / "exports.map").write_text(
            f"{{ global: {'; '.join(names)}; local: *; }};"
        )
        return [*sections, f"-Wl,--version-script={listing}"]

    def unresolved(self, words: str) -> list[str]:
        """The names that a linker complains of; only those of Windows do, in a library."""
        pattern = r"(?:undefined reference to [`']|undefined symbol: |unresolved external symbol )([\w$]+)"
        return list(dict.fromkeys(re.findall(pattern, words))) if self.system == "windows" else []


def toolchain_of(compiler: Tool) -> Toolchain:
    return _toolchain_of(compiler.command)


@cache
def _toolchain_of(command: tuple[str, ...]) -> Toolchain:
    """By what it builds for, which a cross compiler does not share with this machine."""
    try:
        target = execute([*command, "-dumpmachine"], Path())
    except ToolError:
        target = {"win32": "windows"}.get(sys.platform, sys.platform)
    system = "darwin" if re.search("darwin|apple|macos", target) else "linux"
    if re.search("windows|mingw", target):
        system = "windows"
    return Toolchain(system, "msvc" in target, "flang" in Path(command[0]).name)
