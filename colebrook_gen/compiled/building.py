"""Building and loading the shared libraries: a law's solver, and the extension that serves all."""

import ctypes
import importlib.util
import os
import platform
import shutil
import sys
import sysconfig
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from types import ModuleType

import numpy as np

from ..support.about import data_folder
from ..support.errors import ToolError
from ..support.toolchains import toolchain_of
from ..support.tools import Tool, execute, processor_details
from .store import cached

# After the user's flags, which may be meant for a program and not for a library.
_LIBRARY_FLAGS = ("-fPIC", "-fno-lto", "-fvisibility=default")
_COMPILER_VARIABLES = (
    "CPATH C_INCLUDE_PATH LIBRARY_PATH COMPILER_PATH GCC_EXEC_PREFIX LD_RUN_PATH SDKROOT "
    "MACOSX_DEPLOYMENT_TARGET CCC_OVERRIDE_OPTIONS"
)
_EXTENSION = "colebrook_gen_extension"


@cache
def _identity(compiler: Tool) -> tuple[object, ...]:
    """All about the compiler and this machine that could change what is built."""
    programs = (os.stat(path) for path in map(shutil.which, compiler.command) if path)
    words = (*compiler.command, *compiler.flags)
    return (
        words,
        str(compiler),
        [(status.st_size, status.st_mtime_ns) for status in programs],
        [os.environ.get(name) for name in _COMPILER_VARIABLES.split()],
        (sys.platform, platform.machine(), platform.libc_ver()),
        any("native" in word for word in words) and (processor_details() or platform.node()),
    )


@contextmanager
def _library(
    compiler: Tool, files: Mapping[str, str], flags: Sequence[str], about: object = None
) -> Iterator[Path]:
    """The path of a copy of its own, so that the cache may be cleared while it is in use."""
    with tempfile.TemporaryDirectory(prefix="colebrook-gen-", ignore_cleanup_errors=True) as name:
        folder, sources = Path(name), [name for name in files if name.endswith(".c")]
        path = folder / "library.so"

        def build() -> bytes:
            for name, text in files.items():
                (folder / name).write_bytes(text.encode())
            compiler.run(folder, *_LIBRARY_FLAGS, *flags, "-c", *sources)
            # Linked without the user's flags: -ffast-math would turn on flush-to-zero for the process.
            objects = (f"{name[:-2]}.o" for name in sources)
            execute(
                [
                    *compiler.command,
                    *toolchain_of(compiler).shared_flags,
                    *objects,
                    "-o",
                    path.name,
                    "-lm",
                ],
                folder,
            )
            return path.read_bytes()

        path.write_bytes(cached((files, flags, _LIBRARY_FLAGS, about, _identity(compiler)), build))
        yield path


def load_solver(compiler: Tool, files: Mapping[str, str]) -> ctypes.CDLL:
    with _library(compiler, files, ()) as path:
        try:
            return ctypes.CDLL(str(path))
        except OSError as error:
            cure = "Check CC and CFLAGS, and that TMPDIR allows programs to run."
            raise ToolError(f"the solver was built, but does not load: {error}", cure) from None


@cache
def load_extension(compiler: Tool) -> ModuleType | None:
    """None without Python's headers, or where it does not build."""
    include = Path(sysconfig.get_path("include"))
    if not (include / "Python.h").exists():
        return None
    source = (data_folder("templates") / "compiled/extension.c").read_text()
    flags = ("-O3", "-std=gnu11", "-w", f"-I{include}", f"-I{np.get_include()}")
    about = (sys.version, sysconfig.get_config_var("EXT_SUFFIX"), np.__version__)
    try:
        with _library(compiler, {"extension.c": source}, flags, about) as path:
            spec = importlib.util.spec_from_file_location(_EXTENSION, path)
            return importlib.util.module_from_spec(spec) if spec else None
    except (ToolError, ImportError):
        return None
