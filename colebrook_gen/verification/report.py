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
    note: str = ""  # what happened, in the place of a number
    excuse: str = ""  # why it is only noted, and does not fail
    cure: str = ""
    cancels: bool = False  # the formula as written loses this much

    @property
    def passed(self) -> bool:
        return self.error <= self.allowed or bool(self.excuse)

    @property
    def measured(self) -> bool:
        """Whether the tolerance is held against it."""
        return self.inside and not self.excuse and self.allowed > 0

    @property
    def where(self) -> str:
        return describe_point(self.names, self.point)

    def __str__(self) -> str:
        if math.isnan(self.expected) and self.inside:
            return f"{self.note or repr(self.result)} at {self.where}"
        if math.isnan(self.expected):
            return f"{self.result!r} for the invalid input {self.where}"
        if not math.isfinite(self.error):
            return f"{self.note or repr(self.result)} at {self.where}, where the true value is {self.expected!r}"
        return f"{self.error:.3g} ULP at {self.where}; {self.allowed:.3g} allowed"

    def to_json(self) -> dict[str, Any]:
        numbers = {key: getattr(self, key) for key in ("result", "expected", "error", "allowed")}
        point = dict(zip(self.names, self.point, strict=True))
        return {"input": point, **numbers, "passed": self.passed, "note": self.note or self.excuse}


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
        return sorted((f for f in self.findings if f.measured), key=lambda f: -f.error)

    @property
    def worst(self) -> Finding:
        return (self.ranked or self.findings)[0]

    @property
    def shown(self) -> Finding:
        """The point that the verdict rests on."""
        return (self.failures or [self.worst])[0]

    @property
    def noted(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.excuse]

    @property
    def failures(self) -> list[Finding]:
        """The worst first, and those inside the ranges before the others."""
        failed = (f for f in self.findings if not f.passed)
        return sorted(failed, key=lambda f: (not f.inside, -f.error / (f.allowed or 1)))

    def to_json(self) -> dict[str, Any]:
        failures = self.failures
        return {
            **{key: getattr(self, key) for key in ("language", "interface", "routine", "quantity")},
            "points": len(self.findings),
            "passed": not failures,
            "worst_ulp": self.worst.error,
            "worst": self.worst.to_json(),
            "noted_points": len(self.noted),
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
    def notes(self) -> list[str]:
        """What does not fail but is worth knowing, each kind once."""
        kinds: dict[str, dict[str, None]] = {}
        for finding in (f for m in self.measurements for f in m.noted):
            kinds.setdefault(finding.excuse, {})[finding.where] = None
        return [
            f"note: {kind}, at {len(points)} point(s) such as {next(iter(points))}"
            for kind, points in kinds.items()
        ]

    @property
    def cures(self) -> list[str]:
        """What to do about the failures."""
        failures = [f for m in self.measurements for f in m.failures]
        cures = [f.cure for f in failures if f.cure]
        if cancelling := [f.error / f.allowed for f in failures if f.cancels]:
            # Twice the worst that was seen, as another seed may find worse.
            enough = 2 ** math.ceil(math.log2(2 * max(cancelling) * self.law.tolerance))
            cures.append(
                "The formula as written cancels, and loses these digits. "
                f"Rearrange it, or accept that with tolerance: {enough}"
            )
        if self.toolchains and any(not (f.cure or f.cancels) for f in failures):
            cures.append(
                "The paper's scheme loses these digits: use --method fast, or raise 'tolerance'."
                if self.options.method == "clamond"
                else "Try without flags such as -ffast-math. A miss of a few ULP calls for a higher "
                "'tolerance'; more is a fault of colebrook-gen, so please report it."
            )
        if not all(check.passed for check in self.checks):
            cures.append("Compare the equation and the check with their source, digit by digit.")
        return list(dict.fromkeys(cures))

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
            "notes": self.notes,
            "cures": self.cures,
        }

    def __str__(self) -> str:
        lines = [
            *self.notes,
            f"{self.law.name}: {self.verdict}",
            *self.problems,
            self.diagnosis,
            *self.cures,
        ]
        return "\n".join(line for line in lines if line)

    def _repr_html_(self) -> str:
        from ..display.page import report_fragment

        return report_fragment(self)
