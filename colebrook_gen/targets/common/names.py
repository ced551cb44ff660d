"""Identifiers that are legal and distinct in one language. The user's names have first choice."""

import itertools
import re
from collections.abc import Collection, Iterable

from ...ir.language import Kernel, Term
from ...support.text import identifier, unused_name

_LONGEST = 56  # Fortran and MATLAB allow 63
# Macros of the C library that a name in capitals could run into.
_MACRO = re.compile(r"(M|FP|FLT|L?DBL|SIZE|U?INT\w*|HUGE|MATH|WCHAR|WINT|PTRDIFF|SIG)_[A-Z0-9_]+")


class Names:
    """The identifiers of one generated file.

    Call it with a variable, or with a word for a template's own variable.
    """

    def __init__(
        self,
        solver: str,
        kernel: Kernel,
        reserved: Collection[str],
        reserved_globally: Collection[str],
        ignores_case: bool,
    ) -> None:
        self._fold = str.lower if ignores_case else str
        self._taken = set(reserved)
        self._given: dict[str, str] = {}
        clash = not self._free(solver) or self._fold(solver) in reserved_globally
        self.solver = f"{solver}_law" if clash else solver
        self._taken |= {
            self._fold(self.solver + suffix) for suffix in ("", "_mod", "_nan", "_inline")
        }
        for function, suffix in itertools.product(
            kernel.functions, ("", "_array", "_block", "_der")
        ):
            self._taken.add(self._fold(self.function(function.name) + suffix))
        public = [t for r in kernel.routines for t in (*r.function.inputs, *r.function.outputs)]
        for term in sorted(public, key=lambda term: not self._free(term.name.lstrip("@"))):
            self(term)

    def _is_taken(self, name: str) -> bool:
        return self._fold(name) in self._taken

    def _free(self, name: str) -> bool:
        legal = name == identifier(name, "x") and not _MACRO.fullmatch(name)
        return legal and not self._is_taken(name)

    def function(self, suffix: str) -> str:
        return f"{self.solver}_{suffix}" if suffix else self.solver

    def __call__(self, item: Term | str, role: str = "") -> str:
        """Return a variable's identifier; with a `role`, a second one that belongs to it, such as Re_safe."""
        key = f"{item.printed if isinstance(item, Term) else '#' + item}#{role}"
        if key not in self._given:
            stem = identifier(f"{self(item)}_{role}" if role else key, "x")[:_LONGEST]
            stem = stem.lower() if _MACRO.fullmatch(stem) else stem
            escaped = f"{stem}_"  # as in lambda_
            if self._is_taken(stem) and not self._is_taken(escaped):
                stem = escaped
            self._given[key] = unused_name(stem, self._is_taken)
            self._taken.add(self._fold(self._given[key]))
        return self._given[key]

    def each(self, items: Iterable[Term]) -> list[str]:
        return [self(item) for item in items]

    def listed(self, items: Iterable[Term], pattern: str = "{}", role: str = "") -> str:
        """List each name once, as variables of separate branches may share one."""
        names = dict.fromkeys(self(item, role) for item in items)
        return ", ".join(pattern.replace("{}", name) for name in names)
