"""How each command's result looks."""

import textwrap
from collections.abc import Sequence
from typing import Any

from ..law import notation
from ..law.model import Law, describe_point
from ..studies.comparison import Comparison
from ..studies.timing import Benchmark
from ..verification.report import Report
from .console import print_table
from .explanation import Section


def print_derivation(law: Law, sections: Sequence[Section]) -> None:
    print(f"{law.name}: {law.title}" if law.title else law.name)
    print("Inputs: " + "; ".join(f"{item.name}, {item.range_text}" for item in law.inputs))
    if law.unit:
        print(f"Result: {law.unknown}, in {law.unit}")
    for section in sections:
        print(f"\n{section.title}")
        for formula in section.formulas.values():
            print(f"  {notation.text(formula)}")
        for line in textwrap.wrap(section.remark, 94):
            print(f"  {line}")


def print_latex(sections: Sequence[Section]) -> None:
    for section in (section for section in sections if section.formulas):
        rows = " \\\\\n".join(f"  {notation.latex(f)}" for f in section.formulas.values())
        print(f"% {section.title}\n\\begin{{gather*}}\n{rows}\n\\end{{gather*}}")


def derivation_json(law: Law, kinds: dict[str, str], sections: Sequence[Section]) -> dict[str, Any]:
    """Return a derivation as JSON: each formula's right side under its key, and the equation whole."""
    pairs = (pair for section in sections for pair in section.formulas.items())
    formulas = {key: node if key.startswith("equation") else node.args[1] for key, node in pairs}
    return {
        "name": law.name,
        "title": law.title,
        "unknown": law.unknown,
        "kinds": kinds,
        "requires": law.conditions,
        "partial": law.partial,
        "units": {name: unit for name, unit in law.units.items() if unit},
        "convention": law.convention or None,
        "inputs": {item.name: [float(item.low), float(item.high)] for item in law.inputs},
        **{key: notation.text(node) for key, node in formulas.items()},
        "latex": {key: notation.latex(node) for key, node in formulas.items()},
        "remarks": {section.title: section.remark for section in sections if section.remark},
    }


def print_report(report: Report) -> None:
    law = report.law
    meaning = f", the {law.meaning}" if law.meaning else ""
    precision = report.options.precision.name
    print(f"{law.name}: {law.unknown}{meaning}; tolerance {report.limit}, {precision} precision")
    if report.lead:
        print(*report.lead, "", sep="\n")
    first = "function" if report.audited else "language"
    rows = [[first, "interface", "quantity", "points", "worst ULP", "verdict", "worst input"]]
    for m in report.measurements:
        found = [f"{m.shown.error:.3g}", "FAILED" if m.failures else "ok", m.shown.where]
        rows.append([m.language, m.interface, m.label, str(len(m.findings)), *found])
    rows += [[language, "", "", "", "", "NOT CHECKED", ""] for language in report.not_checked]
    rows += [[language, "", "", "", "", "NOT BUILT", ""] for language in report.not_built]
    print_table(rows, numeric=(3, 4))
    if report.checks:
        good = sum(check.passed for check in report.checks)
        print(
            f"Known values: {good} of {len(report.checks)} comparisons agree ({len(law.checks)} values)."
        )
    for language, reason in report.not_checked.items():
        print(f"{language} was not checked: {reason}")
    print("\n".join(report.conclusion))


def print_benchmark(result: Benchmark) -> None:
    def number(value: float | None, unit: str = "") -> str:
        return "" if value is None else f"{value:.{2 if value < 100 else 0}f}{unit}"

    large = notation.short(result.points_large)
    print(f"{result.law} on {result.processor}; one thread; ns a point")
    measures = ["in cache", f"at {large}", "speed-up", f"at {large}", "over -O2", "worst ULP"]
    rows = [["code", "language", "call", "flags", *measures]]
    for r in result.rows:
        language = f"{r.language} single" if r.precision == "single" else r.language
        times = [number(x) for x in (r.ns_in_cache, r.ns_large)]
        ratios = [number(x, "x") for x in (r.speedup_in_cache, r.speedup_large, r.speedup_over_o2)]
        rows.append([r.code, language, r.interface, r.flags, *times, *ratios, f"{r.worst_ulp:.3g}"])
    print_table(rows, numeric=range(4, 10))
    print(
        "Speed-up is over the paper's scheme: for compiled arrays its -ffast-math build, for\n"
        "compiled scalars its -O2 build, and for the others its own language's."
    )
    for language, reason in result.not_run.items():
        print(f"{language} was not run: {reason}")


def print_comparison(comparison: Comparison) -> None:
    law = comparison.shared
    ranges = "; ".join(f"{item.name}, {item.range_text}" for item in law.inputs)
    meaning = f" ({law.meaning})" if law.meaning else ""
    print(f"Relative difference from {law.name}{meaning}, over {ranges}")
    rows = [["law", "largest", "typical", "largest at"]]
    for d in comparison.differences:
        where = describe_point(list(d.at), [float(f"{x:.4g}") for x in d.at.values()])
        rows.append([d.law, f"{100 * d.largest:+.3g}%", f"{100 * d.typical:.3g}%", where])
    print_table(rows, numeric=(1, 2))
    for note in comparison.notes:
        print(note)
