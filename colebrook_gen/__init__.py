"""Turn a Colebrook-like friction law into fast, verified code in Python, C, Fortran and more."""

import importlib
from typing import TYPE_CHECKING, Any

from .support.about import __version__
from .support.errors import DataError, Error, LawError, ToolError

if TYPE_CHECKING:
    from .compiled import compile
    from .derivation.mapping import derive
    from .derivation.varpi.special import omega, varpi
    from .fitting import fit
    from .law.catalogue import parse
    from .law.model import Law
    from .rewrites import load
    from .studies.generating import generate
    from .studies.verifying import verify
    from .tables.library import solve
    from .verification.report import Report

__all__ = [
    "DataError",
    "Error",
    "Law",
    "LawError",
    "Report",
    "ToolError",
    "__version__",
    "compile",
    "derive",
    "fit",
    "generate",
    "load",
    "omega",
    "parse",
    "solve",
    "varpi",
    "verify",
]

# Imported on first use: sympy alone would double the start-up time of the command.
_HOMES = {
    "Law": "law.model",
    "Report": "verification.report",
    "compile": "compiled",
    "derive": "derivation.mapping",
    "fit": "fitting",
    "generate": "studies.generating",
    "load": "rewrites",
    "omega": "derivation.varpi.special",
    "parse": "law.catalogue",
    "solve": "tables.library",
    "varpi": "derivation.varpi.special",
    "verify": "studies.verifying",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
