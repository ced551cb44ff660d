"""What a verification found."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

from ..kernel.options import Options
from ..law.model import Law, describe_point


@dataclass(frozen=True)
class Finding:
    """One result. Errors are in units in the last place of the true value."""

    names: tuple[str, ...]
    point: tuple[float, ...]
    inside: bool  # the declared ranges
    result: float
    expected: float  # NaN where the input is invalid
    error: float
    allowed: float
    note: str = ""

    @property
    def passed(self) -> bool:
        return self.error <= self.allowed

    @property
    def where(self) -> str:
        return describe_point(self.names, self.point)

    def __str__(self) -> str:
        if math.isnan(self.expected):
            return f"{self.result!r} for the invalid input {self.where}"
        if not math.isfinite(self.error):
            return f"{self.note or repr(self.result)} at {self.where}, where the true value is {self.expected!r}"
        return f"{self.error:.3g} ULP at {self.where}; {self.allowed:.3g} allowed"

    def to_json(self) -> dict[str, Any]:
        numbers = {key: getattr(self, key) for key in ("result", "expected", "error", "allowed")}
        point = dict(zip(self.names, self.point, strict=True))
        return {"input": point, **numbers, "passed": self.passed, "note": self.note}


@dataclass(frozen=True)
class Measurement:
    """One quantity, from one interface of one language."""

    language: str
    interface: str
    routine: str
    quantity: str
    findings: tuple[Finding, ...] = field(repr=False)

    @property
    def label(self) -> str:
        return f"{self.routine}: {self.quantity}" if self.routine else self.quantity

    @property
    def ranked(self) -> list[Finding]:
        """Those inside the ranges, the largest raw error first."""
        return sorted((f for f in self.findings if f.inside), key=lambda f: -f.error)

    @property
    def worst(self) -> Finding:
        return self.ranked[0]

    @property
    def failures(self) -> list[Finding]:
        """The worst first, and those inside the ranges before the others."""
        failed = (f for f in self.findings if not f.passed)
        return sorted(failed, key=lambda f: (not f.inside, -f.error))

    def to_json(self) -> dict[str, Any]:
        failures = self.failures
        return {
            **{key: getattr(self, key) for key in ("language", "interface", "routine", "quantity")},
            "points": len(self.findings),
            "passed": not failures,
            "worst_ulp": self.worst.error,
            "worst": self.worst.to_json(),
            "failed_points": len(failures),
            "failures": [finding.to_json() for finding in failures[:20]],
        }


@dataclass(frozen=True)
class CheckResult:
    """A value from the law's `checks`, against one interface of one language."""

    language: str
    interface: str
    where: str
    expected: float
    result: float
    passed: bool
    source: str


@dataclass(frozen=True)
class Report:
    law: Law = field(repr=False)
    options: Options
    samples: int
    seed: int
    measurements: tuple[Measurement, ...]
    checks: tuple[CheckResult, ...]
    not_checked: Mapping[str, str] = field(default_factory=dict)  # language: why not
    toolchains: Mapping[str, str] = field(default_factory=dict)
    hashes: Mapping[str, str] = field(default_factory=dict)  # file name: SHA-256
    diagnosis: str = ""

    @property
    def passed(self) -> bool:
        """Whether something was checked, and nothing failed; see `not_checked` too."""
        return bool(self.measurements) and not self.problems

    @property
    def problems(self) -> list[str]:
        found = [
            f"{m.language} {m.interface}, {m.label}: {len(failures)} of {len(m.findings)} points "
            f"fail; worst: {failures[0]}"
            for m in self.measurements
            if (failures := m.failures)
        ]
        return found + [
            f"{c.language} {c.interface}: the check at {c.where} expects {c.expected!r}, "
            f"but the result is {c.result!r}"
            for c in self.checks
            if not c.passed
        ]

    @property
    def verdict(self) -> str:
        if not self.measurements:
            return "not checked"
        skipped = f", but {', '.join(self.not_checked)} not checked" if self.not_checked else ""
        return f"passed{skipped}" if self.passed else "FAILED"

    def to_json(self) -> dict[str, Any]:
        return {
            "law": self.law.name,
            "law_hash": self.law.digest,
            "convention": self.law.convention or None,
            "passed": self.passed,
            "tolerance": self.law.tolerance,
            "precision": self.options.precision.name,
            "method": self.options.method,
            "samples": self.samples,
            "seed": self.seed,
            "measurements": [measurement.to_json() for measurement in self.measurements],
            "checks": [asdict(check) for check in self.checks],
            "not_checked": dict(self.not_checked),
            "toolchains": dict(self.toolchains),
            "sha256": dict(self.hashes),
            "diagnosis": self.diagnosis or None,
        }

    def __str__(self) -> str:
        lines = [f"{self.law.name}: {self.verdict}", *self.problems, self.diagnosis]
        return "\n".join(line for line in lines if line)

    def _repr_html_(self) -> str:
        from ..display.page import report_fragment

        return report_fragment(self)
