"""Regimes, the loss and its inverse, as a simulator meets them."""

import numpy as np
import pytest
from helpers import (
    CLASSIC,
    EXTRAS,
    assert_verified,
    make_law,
    mp,
    python_solver,
    true_classic,
    ulps,
)

import colebrook_gen as cg


def regimes(transition, blend):
    return make_law(
        more=f"regimes: {{by: Re, laminar: 64/Re, transition: {transition}, blend: {blend}}}"
    )


@pytest.fixture(scope="module")
def cubic():
    return python_solver(regimes("[2000, 4000]", "cubic"), extras=EXTRAS)


def test_zero_flow_and_reversed_flow(cubic):
    assert cubic.law_loss_gradient(0.0, 1e-3) == (0, 64, 0)
    assert cubic.law_inverse(0.0, 1e-3) == 0
    for flow in (500.0, 3000.0, 1e6):
        loss, by_flow, by_roughness = cubic.law_loss_gradient(flow, 1e-3)
        assert cubic.law_loss_gradient(-flow, 1e-3) == (-loss, by_flow, -by_roughness)
        assert cubic.law_inverse(-loss, 1e-3) == pytest.approx(-flow, rel=2e-15)


@pytest.mark.parametrize("edge", [2000, 4000])
def test_the_cubic_matches_value_and_slope_at_both_ends(cubic, edge):
    below, above = (cubic.law_gradient(edge + step, 1e-3) for step in (-1e-7, 1e-7))
    assert below == pytest.approx(above, rel=1e-7, abs=1e-15)


def test_the_slope_survives_in_the_fully_rough_limit(cubic):
    true = mp.diff(lambda flow: true_classic(flow, 0.05), mp.mpf(1e13))
    assert ulps(cubic.law_gradient(1e13, 0.05)[1], true) <= 16


@pytest.mark.parametrize("flow", [0.0, 1e-300, 1e-160, 1e-30, -1e-9, 1e-3])
def test_a_law_for_all_regimes_has_the_laminar_loss_near_rest(flow):
    solver = python_solver("churchill", extras=EXTRAS)
    for loss, slope, _ in (solver.churchill_loss_gradient(x, 0.01) for x in (flow, [flow])):
        assert (loss, slope) == (
            pytest.approx(64 * flow, rel=2e-15, abs=0),
            pytest.approx(64, rel=4e-15),
        )
    assert solver.churchill_inverse(64 * flow, 0.01) == pytest.approx(flow, rel=4e-15, abs=0)


def test_a_loss_that_falls_faster_than_the_flow_is_flat_at_rest():
    solver = python_solver(make_law("f = 0.11*(68/Re + K)^0.25"), extras="gradient,loss")
    assert solver.law_loss_gradient(0.0, 0.01) == (0, 0, 0)


@pytest.mark.parametrize("flow", [1e-3, 1e-30, 1e-160, 1e-300])
def test_the_classic_loss_near_rest(flow):
    def true(Re):
        """With w = 1/(Re sqrt(f)), which stays near 0.4."""
        inside = mp.mpf(0.01) / mp.mpf("3.7")
        return mp.findroot(lambda w: inside + mp.mpf("2.51") * w - 10 ** (-w * Re / 2), 0.4) ** -2

    solver = python_solver("classic", extras="gradient,loss")
    for loss, slope, _ in (solver.colebrook_loss_gradient(x, 0.01) for x in (flow, np.array(flow))):
        assert ulps(loss, true(mp.mpf(flow))) <= 16 and ulps(slope, mp.diff(true, flow)) <= 16


@pytest.mark.parametrize(
    "equation", ["f = 0.01 + sqrt(K) + 1/Re", CLASSIC.replace("K/", "sqrt(K)/")]
)
def test_where_a_derivative_is_infinite_the_gradient_is_invalid(equation):
    law = make_law(equation)
    assert "a derivative of it, is undefined" in str(
        assert_verified(law, "python", extras="gradient")
    )
    with pytest.raises(ValueError, match="K must be positive"):
        python_solver(law, extras="gradient").law_gradient(1e5, 0.0)


def test_inside_a_jump_the_flow_stays_at_the_jump():
    solver = python_solver(regimes(2300, "jump"), extras="inverse")
    assert [solver.law_inverse(loss) for loss in (64 * 2300, 2e5, -2e5)] == [2300, 2300, -2300]
    with pytest.raises(ValueError):
        solver.law_inverse(2e5, 500.0)  # so rough that there is no turbulent law to jump to


@pytest.mark.parametrize(
    "law, choices, reason",
    [
        ("fully_rough", {"extras": "loss"}, "no Reynolds number"),
        ("aga_smooth", {"extras": "inverse"}, "not known to be a friction factor"),
        ("haaland", {"method": "clamond"}, "explicit"),
        ("classic", {"iterations": 3}, "--method clamond"),
        ("classic", {"extras": "gradiant"}, "Did you mean 'gradient'"),
        ("classic", {"precision": "single"}, "python has no single precision"),
        (regimes(500, "jump"), {"extras": "inverse"}, "not monotonic"),
        (regimes("[300, 320]", "cubic"), {"extras": "inverse"}, "not monotonic"),
        (
            make_law(more="regimes: {by: Re, laminar: 9/Re^2, transition: 9}"),
            {"extras": "loss"},
            "not 0 at Re = 0",
        ),
    ],
)
def test_an_option_that_makes_no_sense_is_refused(law, choices, reason):
    with pytest.raises(cg.LawError, match=reason):
        cg.generate(law, "python", **choices)
