"""`--for`, `--set`, stand-ins and `--also`."""

import json

import numpy as np
import pytest
from helpers import assert_verified, make_law, mp, need, python_solver, true_classic

import colebrook_gen as cg

PIPE = {"Q": 0.01, "D": 0.1, "L": 100, "ks": 1e-4}
HEAD, SPEED = 1.79371632229813, float(4 / mp.pi)
WORDS = [f"{name}={value}" for name, value in PIPE.items()]


@pytest.mark.slow
def test_the_head_loss_solved_for_flow_and_diameter_gives_them_back():
    need("gcc")
    flow, diameter = (cg.compile(cg.load("pipe_head_loss", unknown=name)) for name in "QD")
    random = np.random.default_rng(0)
    spans = (0.01, 2), (1e-7, 1e-4), (1e-3, 1e6)
    D, nu, Re = (low * (high / low) ** random.random(500) for low, high in spans)
    Q = Re * np.pi * D * nu / 4 * random.choice([-1, 1], 500)
    ks = D * random.choice([0, 1e-4, 0.03], 500)
    h = cg.compile("pipe_head_loss")(Q, D, 100, ks, nu)
    assert flow(h, D, 100, ks, nu) == pytest.approx(Q, rel=1e-13, abs=0)
    assert diameter(Q, h, 100, ks, nu) == pytest.approx(D, rel=1e-13, abs=0)
    assert flow(0, 0.1, 100) == 0
    with pytest.warns(RuntimeWarning):
        assert np.isnan(diameter([0.01, 0], [-2, 0], 100)).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "law, name, languages, extras",
    [
        ("pipe_head_loss", "Q", "c,autodiff", ""),
        ("pipe_head_loss", "D", "fortran,autodiff", ""),
        ("classic", "K", "javascript", "gradient"),
        ("classic", "Re", "c", ""),
    ],
)
def test_each_is_verified(law, name, languages, extras):
    need("gcc", "gfortran", "node")
    assert_verified(cg.load(law, unknown=name), languages, samples=20, extras=extras)


@pytest.mark.slow
def test_its_name_and_its_arguments():
    law = cg.load(
        "pipe_head_loss", use={"friction": "colebrook_174"}, unknown="D", values={"L": "100 m"}
    )
    solve = python_solver(law, method="plain").pipe_head_loss_D
    assert law.input_names == ("Q", "h", "ks", "nu")
    assert solve(0.01, 2.0, 1e-4) == pytest.approx(0.09788409209222529, rel=1e-14)


@pytest.mark.slow
def test_two_solutions_are_refused_with_a_range_that_cures_it(cli):
    refusal = cli("show", "colebrook_all_regimes", "--for", "Re")
    flags = [x.split() for x in refusal.err.split("add ")[1].strip().split(" or ")]
    assert refusal.status == 2 and "roots" in refusal.err and len(flags) == 2
    assert all(
        cli("show", "colebrook_all_regimes", "--for", "Re", *flag).status == 0 for flag in flags
    )


def test_other_values_for_constants(cli):
    for g in ("9.80665", "980.665 cm/s2"):
        assert cg.solve("pipe_head_loss", g=g, **PIPE) == pytest.approx(
            1.794329064639266, rel=1e-15
        )
    fixed = cg.load("pipe_head_loss", values={"g": 9.80665, "V": SPEED})
    assert python_solver(fixed).pipe_head_loss(0.1, 100.0, 1e-4) == pytest.approx(
        1.794329064639266, rel=1e-14
    )
    for words, cause in (
        ("Re=5", "worked out by the law"),
        ("h=1", "is the result"),
        ("gg=1", "Did you mean 'g'"),
    ):
        assert cause in cli("show", "pipe_head_loss", "--set", words).err


@pytest.mark.slow
def test_a_velocity_stands_in_for_the_flow_whatever_is_sought(cli):
    known = {"V": SPEED, "ks": 1e-4}
    assert cg.solve("pipe_head_loss", D=0.1, L=100, **known) == pytest.approx(HEAD, rel=1e-14)
    for law, values in (
        ("pipe_head_loss", {"h": HEAD, "L": 100}),
        *((x, {"S": HEAD / 100}) for x in ("pipe_flow", "pipe_diameter")),
    ):
        assert cg.solve(law, unit="mm", **known, **values) == pytest.approx(100, rel=1e-13)
    table = cg.solve("pipe_diameter", {"Velocity (m/s)": [SPEED]}, S=HEAD / 100, ks=1e-4, also="Q")
    assert [*table["D"], *table["Q"]] == pytest.approx([0.1, 0.01], rel=1e-13)
    assert "both Q and V are given" in cli("solve", "pipe_head_loss", *WORDS, "V=1").err
    both = cg.solve("pipe_head_loss", {"Q": [0.01], "V": [99]}, D=0.1, L=100, ks=1e-4)
    assert both["h"] == pytest.approx([HEAD], rel=1e-14)


def test_stand_ins_that_need_a_root_or_replace_the_result():
    more = """
constants:
  A: {value: pi*D^2/4, unit: m2, replaces: D}
  half: {value: f/2, replaces: f}
steps:
  s: {equation: s^3 + s = x, replaces: x}
"""
    law = make_law("f = D*x", "{D: {range: [0.1, 9], unit: m}, x: [1, 50]}", more)
    assert cg.solve(law, A=f"{np.pi * 1e4} cm2", s=2) == pytest.approx(20, rel=1e-14)
    assert cg.solve(law, half=10, x=10) == pytest.approx(2, rel=1e-14)
    with pytest.raises(cg.LawError, match="law.yaml:3: y cannot stand in for D"):
        make_law("f = D*x", "{D: [1, 2], x: [1, 2]}", "constants: {y: {value: 2*x, replaces: D}}")


def test_other_quantities_beside_the_answer(cli):
    true = {"h": HEAD, "V": SPEED, "Re": SPEED * 1e5, "f": float(true_classic(SPEED * 1e5, 1e-3))}
    assert cg.solve("pipe_head_loss", also="V,Re,f", **PIPE) == pytest.approx(true, rel=1e-14)
    printed = json.loads(cli("solve", "pipe_head_loss", *WORDS, "--also", "V,Re,f", "--json").out)
    assert {name: printed[name] for name in true} == pytest.approx(true, rel=1e-14)
    assert (
        cli("solve", "pipe_head_loss", *WORDS, "--also", "V", "--digits", "3").out
        == "h = 1.79 m\nV = 1.27 m/s\n"
    )
    table = cg.solve("pipe_head_loss", {"Q": [0.01, 0]}, D=0.1, L=100, ks=1e-4, also=["V", "f"])
    assert list(table) == ["Q", "h", "V", "f", "note"]
    assert table["f"] == pytest.approx([true["f"], np.nan], rel=1e-14, nan_ok=True)
    assert "no constant or step 'W'" in cli("solve", "pipe_head_loss", *WORDS, "--also", "W").err
