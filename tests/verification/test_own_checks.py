"""The three checks on our own code. Each is shown to fail, by putting a fault back that it once let through."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, make_law, need, tamper, target_of

import colebrook_gen as cg
from colebrook_gen.derivation import rest
from colebrook_gen.derivation.mapping import _derive
from colebrook_gen.derivation.ranges.scanning import first_roots, scan
from colebrook_gen.ir import naming
from colebrook_gen.ir.wellformed import flaws
from colebrook_gen.kernel import lowering
from colebrook_gen.kernel.helpers import Helpers
from colebrook_gen.kernel.roots import search
from colebrook_gen.kernel.steps import branching
from colebrook_gen.reference.routines import Reference

CASES = ROOT / "tests/cases/code"
OURS = "the fault is colebrook-gen's"
STICKING = make_law(
    "F = 24*v + v*abs(v) + if(v < 0, -a, a)",
    "{F: [-90, 90], a: [1, 9]}",
    "unknown: v\nroot: [-inf, inf]\npartial: true",
)


@pytest.fixture(autouse=True)
def nothing_is_remembered():
    def forget():
        lowering.lower.cache_clear()
        _derive.cache_clear()

    forget()
    yield
    forget()


def share_names_between_sides(monkeypatch):
    monkeypatch.setattr(naming, "in_scope", lambda body: ())
    monkeypatch.setattr(branching, "_SIDES", ("side", "side"))


def take_any_shut_bracket(monkeypatch):
    monkeypatch.setattr(search, "give_if_root", lambda code, _, shut, *more: code.give(shut.x))


def test_a_name_with_two_meanings(monkeypatch, cli):
    share_names_between_sides(monkeypatch)
    result = cli("generate", str(CASES / "nested_if.yaml"))
    assert result.status == 2 and OURS in result.err and "names two values" in result.err
    assert not list(Path().iterdir())


def test_a_call_before_the_declaration(monkeypatch):
    in_order = Helpers.in_order
    monkeypatch.setattr(Helpers, "in_order", lambda *args: in_order(*args)[::-1])
    with pytest.raises(cg.Error, match="is called before it is declared"):
        cg.generate("colebrook_all_regimes", "c")


def test_a_value_that_is_not_set():
    kernel = target_of("classic", "c", method="plain").kernel
    [routine] = kernel.routines
    body = tuple(
        s for s in routine.function.body if getattr(s, "target", s) is s or s.target.stem != "b"
    )
    broken = replace(routine, function=replace(routine.function, body=body))
    assert not list(flaws(kernel))
    assert "b is used before it is set" in next(flaws(replace(kernel, routines=(broken,))))


@pytest.mark.parametrize("language", ["python", "c", "fortran", "javascript"])
def test_the_first_run_sees_a_clash_of_names_by_itself(language, monkeypatch):
    share_names_between_sides(monkeypatch)
    monkeypatch.setattr(lowering, "flaws", lambda kernel: ())
    with pytest.raises(cg.Error, match=f"{OURS}.*{language} gives .* at X="):
        cg.generate(CASES / "nested_if.yaml", language)


@pytest.mark.parametrize("law", [CASES / "no_root.yaml", STICKING], ids=["an end", "a jump at 0"])
@pytest.mark.parametrize("language", ["python", "c"])
def test_the_first_run_sees_a_false_root(law, language, monkeypatch):
    assert cg.generate(law, language)
    lowering.lower.cache_clear()
    take_any_shut_bracket(monkeypatch)
    with pytest.raises(cg.Error, match=f"{OURS}.* for the invalid input"):
        cg.generate(law, language)


def test_the_first_run_holds_the_code_to_the_law_as_it_is_written(monkeypatch):
    """The survey shares this rewrite with the code, and so agrees with it."""
    monkeypatch.setattr(rest, "_parity", lambda *args: rest._ODD)
    law = make_law("y = if(x < 0, 3*x, x) + x^3", "{y: [-9, 9]}", "unknown: x\nroot: [-inf, inf]")
    with pytest.raises(cg.Error, match=OURS):
        cg.generate(law, "c")


def test_the_first_run_sees_a_wrong_gradient(monkeypatch):
    tamper(monkeypatch, lambda text: text.replace("-2.0 *", "-2.5 *"))
    with pytest.raises(cg.Error, match=f"{OURS}.*python gradient gives"):
        cg.generate("classic", "python", extras="gradient")


def test_compile_caches_nothing_that_is_wrong(monkeypatch, tmp_path):
    need("gcc")
    monkeypatch.setenv("COLEBROOK_GEN_CACHE", str(tmp_path / "cache"))
    take_any_shut_bracket(monkeypatch)
    with pytest.raises(cg.Error, match=OURS):
        cg.compile(STICKING)
    assert not list((tmp_path / "cache").iterdir())


def test_a_formula_that_cancels_is_not_our_fault():
    assert cg.generate(make_law("f = sqrt(1 + x) - 1", "{x: [1e-15, 1]}"), "c")
    assert cg.generate("classic", "c", method="clamond", iterations=0)


@pytest.mark.parametrize(
    "residual, root",
    [
        (lambda x: np.log(x / 3), 3),
        (lambda x: 1 / (x - 3), None),
        (lambda x: np.where(x < 3, x - 3.01, x), None),
        (lambda x: np.where(np.isinf(np.exp(x)), 1.0, -1.0), None),
        (lambda x: x + 1, None),
    ],
    ids=["a root", "a pole", "a jump", "an overflow", "an end"],
)
@np.errstate(all="ignore")
def test_what_the_survey_takes_for_a_root(residual, root):
    problem = (lambda rows, x: residual(x + 0.0 * rows), np.zeros(1), np.full(1, np.inf))
    assert scan(*problem).roots.tolist() == pytest.approx([root] if root else [])
    assert first_roots(*problem) == pytest.approx([root or np.nan], nan_ok=True)


def test_what_the_reference_takes_for_a_root():
    flow = Reference(cg.load("pipe_pressure_drop", unknown="Q"))
    assert flow.outputs("", (1e12, 20, 0.01, 0.01, 1e-6, 0, 0, 0)) is None  # far beyond Q = 1000
    assert flow.outputs("", (-1e12, 20, 0.01, 0.01, 1e-6, 0, 0, 0)) is None
    sticking = Reference(STICKING)
    assert sticking.outputs("", (2, 5)) is None and float(sticking.outputs("", (30, 5))[0]) == 1
