"""What each compiler wants: its flags, its files' endings and its libraries."""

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
    system: str  # that it builds for: linux, darwin or windows; any other counts as linux
    links_as_msvc: bool = False
    driver: str = ""  # cl, flang or zig, whose flags differ from gcc's

    @property
    def program_suffix(self) -> str:
        return ".exe" if self.system == "windows" else ""

    @property
    def library_suffix(self) -> str:
        return ".dll" if self.system == "windows" else ".so"

    @property
    def extension_suffix(self) -> str:
        """Return the file ending of a compiled module for Python."""
        return ".pyd" if self.system == "windows" else ".so"

    @property
    def maths_library(self) -> list[str]:
        return [] if self.links_as_msvc else ["-lm"]

    def output(self, path: str) -> list[str]:
        return [f"-Fe{path}"] if self.driver == "cl" else ["-o", path]

    def library_object(self, source: str, path: str) -> list[str]:
        """Return the flags that compile one object of a library.

        They follow the user's, which may be meant for a program.
        """
        if self.driver == "cl":
            return ["-MD", "-c", source, f"-Fo{path}"]
        visible = ["-fno-lto", "-fvisibility=default"]
        return [*self._position_independent, *visible, "-c", source, "-o", path]

    @property
    def _position_independent(self) -> list[str]:
        return [] if self.system == "windows" else ["-fPIC"]

    @property
    def extension_flags(self) -> list[str]:
        if self.driver == "cl":
            return ["-O2", "-std:c11", "-w"]
        # Python's headers say that they are for 64 bits only to Microsoft's compiler.
        is_wide_windows = self.system == "windows" and sys.maxsize > 2**32
        return ["-O3", "-std=gnu11", "-w", *(["-DMS_WIN64="] if is_wide_windows else [])]

    @property
    def shared_flags(self) -> list[str]:
        """Return the flags for a library that may use names which are only there once it is loaded."""
        if self.driver == "cl":
            return ["-LD"]
        later = ["-undefined", "dynamic_lookup"] if self.system == "darwin" else []
        return [*self._position_independent, "-shared", *later]

    @property
    def python_library(self) -> list[str]:
        """Return the flags that link to Python.

        Only on Windows does a module link to it. Where the import library is missing, the DLL may
        do.
        """
        if self.system != "windows":
            return []
        home = Path(sys.base_prefix)
        name = f"python{sys.version_info.major}{sys.version_info.minor}"
        places = (home / "libs" / f"{name}.lib", home / f"{name}.dll")
        # Python does not look on the PATH for gcc's own libraries.
        whole = [] if self.links_as_msvc or self.driver == "zig" else ["-static"]
        return [*whole, *[str(path) for path in places if path.exists()][:1]]

    @property
    def foreign_words(self) -> list[str]:
        """Return flags that let code for Windows build elsewhere."""
        words = ("__declspec(x)", "__stdcall", "__cdecl")
        return [] if self.system == "windows" else [f"-D{word}=" for word in words]

    def only_exporting(self, names: Sequence[str], folder: Path) -> list[str]:
        """Return flags that export these, and drop what they do not reach.

        A list of them goes into the folder.
        """
        if self.system == "darwin":
            listed = [] if self.driver == "zig" else [f"-Wl,-exported_symbol,_{x}" for x in names]
            return ["-Wl,-dead_strip", *listed]
        if self.system == "windows":
            (listing := folder / "exports.def").write_text("\n".join(["EXPORTS", *names, ""]))
            goes_to_linker = self.links_as_msvc and self.driver != "cl"
            return [f"-Wl,-def:{listing}" if goes_to_linker else str(listing)]
        sections = [] if self.driver == "flang" else ["-ffunction-sections", "-fdata-sections"]
        (listing := folder / "exports.map").write_text(
            f"{{ global: {'; '.join(names)}; local: *; }};"
        )
        return [*sections, "-Wl,--gc-sections", f"-Wl,--version-script={listing}"]

    def unresolved(self, words: str) -> list[str]:
        """Return the names that a linker complains of; only those of Windows do, in a library."""
        pattern = r"(?:undefined reference to [`']|undefined symbol: |unresolved external symbol )([\w$]+)"
        return list(dict.fromkeys(re.findall(pattern, words))) if self.system == "windows" else []

    @property
    def keeps_names_mangled(self) -> list[str]:
        """Return the flags that keep C++ names mangled in the linker's complaints."""
        is_gnu = self.system == "windows" and not self.links_as_msvc and self.driver != "zig"
        return ["-Wl,--no-demangle"] if is_gnu else []


def toolchain_of(compiler: Tool) -> Toolchain:
    return _toolchain_of(compiler.command)


@cache
def _toolchain_of(command: tuple[str, ...]) -> Toolchain:
    """Tell a compiler's toolchain by what it builds for, which a cross compiler does not share with this machine."""
    name = Path(command[0]).stem.lower()
    if name in ("cl", "clang-cl"):
        return Toolchain("windows", links_as_msvc=True, driver="cl")
    driver = "flang" if "flang" in name else "zig" if name == "zig" or "ziglang" in command else ""
    try:
        target = execute([*command, "-dumpmachine"], Path())
    except ToolError:
        target = "windows-msvc" if sys.platform == "win32" else sys.platform
    if re.search("windows|mingw", target):
        return Toolchain("windows", "msvc" in target, driver)
    return Toolchain(
        "darwin" if re.search("darwin|apple|macos", target) else "linux", False, driver
    )
