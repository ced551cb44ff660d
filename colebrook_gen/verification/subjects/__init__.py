"""Somebody's own function, made ready to be called on many points."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ...law.model import Law
from ...support.errors import LawError
from . import c, fortran, interpreted, library
from .subject import Request, Subject

_OPENERS: dict[str, Callable[[Request], Subject]] = {
    ".c": c.open_source,
    **dict.fromkeys((*fortran.FIXED_FORM, ".f90", ".f95", ".f03", ".f08"), fortran.open_source),
    ".m": interpreted.open_octave,
    ".py": interpreted.open_python,
    **dict.fromkeys((".so", ".dylib", ".dll"), library.open_library),
}


@contextmanager
def opened(function: str | Callable[..., Any], law: Law) -> Iterator[Subject]:
    """From `FILE:NAME` or `module:name`, which run in a process of their own; or a callable."""
    if not isinstance(function, str):
        yield interpreted.InProcess.of(function, law)
        return
    source, _, name = function.rpartition(":")
    if not source or not name:
        raise LawError(f"'{function}' does not name a function", "Write FILE:NAME or module:name.")
    path = Path(source)
    opener = _OPENERS.get(".so" if ".so" in path.suffixes else path.suffix.lower())
    if opener and not path.is_file():
        raise LawError(f"there is no file {source}", "Check the path.")
    if not opener and path.is_file():
        raise LawError(
            f"cannot audit a file such as {source}",
            'Give a .c, .f, .f90, .m or .py file, or a shared library (from C++, with extern "C").',
        )
    with tempfile.TemporaryDirectory(prefix="colebrook-gen-", ignore_cleanup_errors=True) as folder:
        yield (opener or interpreted.open_python)(Request(law, source, name, Path(folder)))
