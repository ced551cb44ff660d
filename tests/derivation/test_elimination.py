"""Solving each regime by itself, with each equation giving the quantity that it can."""

import numpy as np
import pytest
from helpers import (
    ROOT,
    assert_verified,
    make_law,
    mp,
    need,
    python_solver,
    solver,
    true_loss,
    true_regimes,
)

import colebrook_gen as cg
from colebrook_gen.kernel.options import DOUBLE
from colebrook_gen.reference.routines import Reference
from colebrook_gen.verification.judging import Judge

CASES = ROOT / "tests/cases"
G = mp.mpf("9.81")


@pytest.mark.slow
@pytest.mark.parametrize("friction", ["colebrook", "colebrook_174"])
@pytest.mark.parametrize(
    "name, words, searches",
    [
        ("L", "L is isolated", 0),
        ("ks", "that of f_turbulent gives ks", 1),
        ("Q", "the equation of f_turbulent is a closed form", 1),
        ("D", "one equation, with nothing nested", 2),
    ],
)
def test_show_says_what_was_eliminated(name, words, searches, friction, cli):
    shown = cli("show", "pipe_head_loss", "--for", name, "--use", f"friction={friction}").out
    assert words in " ".join(shown.split("Elimination")[1].split())
    assert shown.count("\nRoot, for") == searches


@pytest.mark.slow
@pytest.mark.parametrize("law, name", [("pipe", "Q"), ("pipe", "D"), ("duct", "Q")])
def test_with_fittings_each_root_is_rearranged_once(law, name):
    mapping = cg.derive(cg.load(f"{law}_pressure_drop", unknown=name))
    roots = {x for x, kind in mapping.kinds.items() if kind == "root"}
    assert {x.removeprefix(f"{name}_").removeprefix("size_") for x in roots} == {
        "ratio",
        "transition",
    }


@pytest.mark.slow
def test_a_flow_that_is_written_as_it_is_taught_is_a_closed_form():
    kinds = cg.derive(CASES / "roots/flow_as_taught.yaml").kinds
    [root] = (x for x, kind in kinds.items() if kind == "root")
    assert root.endswith("_transition")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["pipe_flow", "pipe_diameter"])
def test_the_tool_agrees_with_algebra_by_hand(name):
    dice = np.random.default_rng(0)
    D, nu, Re = (a * (b / a) ** dice.random(500) for a, b in ((0.01, 2), (1e-7, 1e-4), (1, 1e6)))
    Q, ks = Re * np.pi * D * nu / 4 * dice.choice([-1, 1], 500), D * dice.choice([0, 0.03], 500)
    S = solver("pipe_head_loss")(Q, D, 1.0, ks, nu)
    inputs = (S, D, ks, nu) if name == "pipe_flow" else (Q, S, ks, nu)
    by_hand = solver(CASES / f"by_hand/{name}.yaml")(*inputs)
    assert solver(name)(*inputs) == pytest.approx(by_hand, rel=1e-14, abs=0)


@pytest.mark.slow
def test_the_plain_length_is_the_head_loss_turned_round():
    def body(law):
        text = cg.generate(law, "c", method="plain")[f"{law.name}.c"]
        return text[text.index("#include") :]

    loss, length = body(cg.load("pipe_head_loss")), body(cg.load("pipe_head_loss", unknown="L"))
    assert length.count("\n") <= loss.count("\n") + 10
    assert length.count("Re < 2000") == 1 and length.count("for (") == loss.count("for (")


@pytest.mark.slow
def test_a_regime_whose_own_result_is_out_of_range_hides_no_other():
    """Laminar flow would have this loss too, at a viscosity beyond the range."""
    law = cg.load("pipe_head_loss", {"nu": (1e-7, 6e-6)}, values={"Q": -0.41}, unknown="nu")
    h = float(true_loss(-0.41, 20, 8, 0.2, nu=2e-7))
    assert solver(law)(20.0, 8.0, 0.2, h) == pytest.approx(2e-7, rel=1e-9)


def test_a_square_root_is_not_negative():
    law = make_law("y = if(a < 5, sqrt(x), x) + 3", "{x: [0.1, 20], a: [1, 9]}", "unknown: y")
    solve = solver(cg.load(law, unknown="x"))
    assert solve(5.0, 2.0) == 4
    with pytest.raises(ValueError):
        solve(2.0, 2.0)


@pytest.mark.slow
def test_a_pump_on_a_system_curve():
    solve = solver(CASES / "code/pump.yaml")
    for Q in (1e-4, 2.4e-4, 0.02):  # laminar, in the transition, and turbulent
        H0 = float(10 + 1e4 * mp.mpf(Q) ** 2 + true_loss(Q, 0.1, 300, 1e-4))
        assert solve(H0, 1e4, 10.0, 0.1, 300.0, 1e-4) == pytest.approx(Q, rel=1e-11)


@pytest.mark.slow
def test_a_tank_drains_until_it_is_empty():
    solve = solver(CASES / "code/tank.yaml")
    assert solve(5.0, 1.0, 0.05, 10.0) == pytest.approx(-0.00820659757243283, rel=2e-15)
    assert solve(0.0, 1.0, 0.05, 10.0) == 0


@pytest.mark.slow
def test_a_sewer_that_is_dry_or_nearly_so():
    solve = solver("part_full_flow")
    assert solve(0.0, 0.3, 0.005, 0.0015) == 0
    for fill in (1e-4, 0.002, 0.01, 0.02, 0.03, 0.5):
        angle = 4 * mp.asin(mp.sqrt(fill))
        area = mp.mpf(0.3) ** 2 * (angle - mp.sin(angle)) / 8
        Dh, V = 8 * area / (0.3 * angle), solve(fill, 0.3, 0.005, 0.0015) / area
        Re = V * Dh / 1.31e-6
        f = 64 / Re if Re < 2000 else true_regimes(Re, 0.0015 / Dh)
        assert float(f / Dh * V**2 / (2 * G)) == pytest.approx(0.005, rel=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize("law, name", [("pipe_head_loss", "ks"), ("pipe_pressure_drop", "Q")])
def test_each_is_verified_at_the_edge_of_its_roots(law, name):
    need("gcc")
    assert_verified(cg.load(law, unknown=name), "c", samples=20)


@pytest.mark.slow
def test_the_reference_at_the_edge_of_its_roots():
    smooth = true_loss(572.0, 1.7, 327.0, 0, 4e-7)
    roughness = Reference(cg.load("pipe_head_loss", unknown="ks"))
    [found] = roughness.outputs("", (572.0, 1.7, 327.0, float(smooth * (1 + 4e-16)), 4e-7))
    assert 0 < found < 1e-20
    flow = Reference(cg.load("pipe_pressure_drop", unknown="Q"))
    flow.outputs(
        "", (2e4, 0.1, 100, 998, 1e-3, 1e-4, 4.5, 0)
    )  # the next search starts from this root
    assert flow.outputs("", (4.2e11, 11.2, 5569, 6414, 5.9e-6, 2.2e-5, 12.5, 7339)) is None
    laminar = 2.3362516038659094e-5, 1.2358484918684802, 1.3708457778452448e-4, 0.1, 8.98e-7
    depth = Reference(cg.load("part_full_flow", {"fill": (0.001, 0.9)}, unknown="fill"))
    assert depth.outputs("", laminar)[0] == pytest.approx(0.006551, rel=1e-3)


@pytest.mark.slow
def test_a_gradient_within_rounding_of_the_end_of_the_transition():
    """Either side's derivative is right there, and the blend's is far worse conditioned."""
    law = cg.load("pipe_head_loss", unknown="Q")
    point = (
        -59.51536274193599,
        0.04475798241273168,
        72.09829547226282,
        0.007352727115908702,
        2.5465516998592054e-5,
    )
    judge = Judge(Reference(law), DOUBLE, "gradient", law.input_names, point, True)
    *others, by_nu = python_solver(law, extras="gradient").pipe_head_loss_Q_gradient(*point)
    assert all(x.passed for x in judge.findings([*others, by_nu]))
    assert not judge.findings([*others, by_nu * (1 + 1e-9)])[-1].passed
    # The blend, taken on beyond its end, has another root. The judge must not start from there.
    in_the_blend = judge.reference.outputs("gradient", (point[0] * (1 - 2.0**-50), *point[1:]))
    judge.reference.outputs("gradient", (point[0] * 1.4, *point[1:]))
    assert all(x.passed for x in judge.findings(list(map(float, in_the_blend))))
