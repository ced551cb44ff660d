"""That `verify` can fail, and says why; audits; reports."""

import json
import math
import os
import re
from pathlib import Path

import fluids.friction
import pytest
from helpers import CLASSIC, law_text, make_law, mp, need, python_solver, run, true_classic

import colebrook_gen as cg
from colebrook_gen.display.page import report_page
from colebrook_gen.reference.routines import Reference
from colebrook_gen.targets.common.target import Target

QUICK = ("--samples", "50")


def tamper(monkeypatch, change):
    render = Target.render
    monkeypatch.setattr(Target, "render", lambda *args, **values: change(render(*args, **values)))


@pytest.mark.parametrize("language", ["python", "c", "fortran"])
def test_a_constant_altered_by_1e_13_fails(language, cli, monkeypatch):
    need("gcc", "gfortran")
    tamper(
        monkeypatch, lambda text: text.replace("0.2702702702702703", repr(1 / 3.7 * (1 + 1e-13)))
    )
    result = cli("verify", "classic", "-l", language, *QUICK)
    assert result.status == 1
    for interface in ("scalar", "array"):
        assert re.search(rf"{language} {interface}, f: .* worst: \S+ ULP at Re=\S+ K=", result.out)


def test_a_number_for_invalid_input_fails(monkeypatch):
    need("gcc")
    tamper(monkeypatch, lambda text: text.replace("return (double)NAN", "return 0.02"))
    assert "0.02 for the invalid input" in str(cg.verify("classic", "c", samples=5))


def test_a_wrong_check_value_fails(cli):
    Path("law.yaml").write_text(law_text(more="checks: [{Re: 1e5, K: 1e-4, f: 0.018513866077473}]"))
    result = cli("verify", "law.yaml", "-l", "python", *QUICK)
    assert result.status == 1 and "check at Re=1e5 K=1e-4" in result.out


def test_one_step_of_the_papers_scheme_fails(cli):
    result = cli(
        "verify",
        "classic",
        "-l",
        "python",
        "--method",
        "clamond",
        "--iterations",
        "1",
        "--json",
        *QUICK,
    )
    report = json.loads(result.out)
    assert result.status == 1 and not report["passed"]
    assert report["measurements"][0]["worst"]["input"]["Re"] < 2000  # where the guess is poorest


def test_the_reference_agrees_with_mpmaths_own_solver_whatever_the_hint():
    for hint in (math.nan, 0.02, 1e-30):
        [value] = Reference(cg.load("classic")).outputs("", (1e5, 1e-4), hint)
        assert abs(mp.mpf(value) / true_classic(1e5, 1e-4) - 1) < 1e-34


def test_a_missing_compiler_is_reported_and_never_passed(cli, monkeypatch):
    need("gcc")
    monkeypatch.setenv("FC", "no-such-compiler")
    result = cli("generate", "classic", "--verify", "-o", "out")
    assert result.status == 0 and "fortran was not checked" in result.out
    assert len(os.listdir("out")) == 4
    assert cli("verify", "classic", "-l", "fortran").status == 2


def test_a_failing_compiler_is_quoted_and_nothing_is_written(cli, monkeypatch):
    need("gcc")
    monkeypatch.setenv("CFLAGS", "-fno-such-flag")
    result = cli("generate", "classic", "-l", "c", "--verify", "-o", "out")
    assert result.status == 2 and "unrecognized" in result.err and not os.listdir()


def audit(function, law="classic"):
    return cg.verify(law, function=function, samples=100)


def test_audits_of_fluids():
    assert audit(python_solver("classic").colebrook).passed
    clamond = audit(fluids.friction.Clamond)
    assert 4 < clamond.measurements[0].worst.error < 40 and "loses digits" in clamond.diagnosis
    assert audit(fluids.friction.Colebrook).measurements[0].worst.error > 40
    assert "the law haaland" in audit(fluids.friction.Haaland).diagnosis


def test_familiar_faults_are_named():
    assert (
        "Darcy factor where the law has Fanning"
        in audit(fluids.friction.Clamond, "colebrook_fanning").diagnosis
    )
    assert (
        "the law colebrook_371"
        in audit(lambda Re, K: fluids.friction.Clamond(Re, K * 3.7 / 3.71)).diagnosis
    )
    natural = python_solver(make_law(CLASSIC.replace("log10", "ln"))).law
    assert "ln in the place of log10" in audit(natural).diagnosis


def test_exceptions_and_nan_fail_with_their_input(cli):
    Path("mine.py").write_text(
        "print('hello')\ndef solve(Re, K):\n    return float('nan') if K else 1 / K\n"
    )
    result = cli("verify", "classic", "--function", "mine.py:solve", "--json", *QUICK)
    [measurement] = json.loads(result.out)["measurements"]
    assert result.status == 1 and measurement["failed_points"] == measurement["points"]
    assert all(
        ("ZeroDivisionError" in f["note"]) == (f["input"]["K"] == 0)
        for f in measurement["failures"]
    )
    for wrong in ("mine.py:solv", "nowhere:solve", "mine.py", "math:sqrt"):
        assert cli("verify", "classic", "--function", wrong).status == 2


@pytest.mark.parametrize(
    "equation, inputs, charts",
    [("f = 64/a", "a", 2), ("f = b/a", "ab", 2), ("f = c*b/a", "abc", 4)],
)
def test_a_page_for_any_number_of_inputs_with_its_text_escaped(equation, inputs, charts):
    ranges = "{" + ", ".join(f"{name}: [1, 9]" for name in inputs) + "}"
    law = make_law(equation, ranges, "title: <script>alert(1)</script>")
    report = cg.verify(law, "python", samples=50)
    for page in (report_page([report]), report._repr_html_()):
        assert page.count("<svg") == charts and page.index("passed") < page.index("<math")
        assert "<script" not in page and not re.search("src=|href=|url\\(", page)
        assert report.hashes["law.py"] in page
    assert "&lt;script" in law._repr_html_()


def test_a_failed_report_opens_in_a_browser(cli, tmp_path):
    need("chromium")
    for _ in range(2):  # it may replace its own page
        assert (
            cli(
                "verify",
                "classic",
                "--function",
                "fluids.friction:Haaland",
                "--report",
                "r.html",
                *QUICK,
            ).status
            == 1
        )
    flags = "--headless --disable-gpu --disable-quic --no-first-run"
    flags += " --disable-background-networking --disable-component-update --disable-sync"
    flags += " --no-sandbox" * (os.geteuid() == 0)
    page = run(f"chromium {flags} --user-data-dir=profile --dump-dom r.html", tmp_path)
    assert "colebrook: FAILED" in page and "<mfrac>" in page
