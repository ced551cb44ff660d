"""The three built-in pipe laws, against a head loss that is worked out here."""

import numpy as np
import pytest
from helpers import python_solver, solver, target_of, true_loss

import colebrook_gen as cg
from colebrook_gen.support.modules import load_module


def true_slope(Q, D, ks, nu):
    return float(true_loss(Q, D, 1, ks, nu))


FLUIDS_AND_PIPES = {
    "water": (0.2, 1e-4, 1e-6),
    "air": (0.3, 1.5e-4, 1.5e-5),
    "oil": (0.9, 0.0, 1e-3),
    "a rough tunnel": (8.0, 0.4, 1.3e-6),
}


@pytest.mark.slow
def test_they_are_each_others_inverses_in_all_regimes():
    head, flow, diameter = map(solver, ("pipe_head_loss", "pipe_flow", "pipe_diameter"))
    for D, ks, nu in FLUIDS_AND_PIPES.values():
        for Re in (0.1, -110, 1999.999, 2000, 2000.001, -2500, 3999.999, 4000, 4000.001, 1e5, -2e5):
            Q = Re * np.pi * D * nu / 4
            S = true_slope(Q, D, ks, nu)
            assert head(Q, D, 100.0, ks, nu) == pytest.approx(100 * S, rel=1e-14, abs=0)
            assert flow(S, D, ks, nu) == pytest.approx(Q, rel=1e-14, abs=0)
            assert diameter(Q, S, ks, nu) == pytest.approx(D, rel=1e-14, abs=0)
    assert head(0.0, 0.2, 100.0) == flow(0.0, 0.2) == 0
    for Q, S in ((0.0, 1.0), (1.0, 0.0), (1.0, -1.0)):
        with pytest.raises(ValueError, match="requires"):
            diameter(Q, S)


@pytest.mark.parametrize("name", ["pipe_head_loss", "pipe_flow", "pipe_diameter"])
def test_their_arrays_run_in_blocks(name):
    assert target_of(name, "c").kernel.routines[0].vectors


def test_without_a_bracket_the_roughest_transition_is_solved():
    flow, diameter = (
        getattr(load_module(name, *cg.generate(name, "autodiff").values()), name)
        for name in ("pipe_flow", "pipe_diameter")
    )
    Re, K = (
        x.ravel()
        for x in np.meshgrid([2001, 2300, 2770, 3000, 3700, 3999.9], [0, 0.03, 0.5, 0.8, 0.999])
    )
    Q = Re * np.pi * 0.2 * 1e-6 / 4
    S = [true_slope(x, 0.2, 0.2 * share, 1e-6) for x, share in zip(Q, K, strict=True)]
    assert diameter(Q, S, 0.2 * K) == pytest.approx(0.2, rel=1e-14, abs=0)
    assert flow(S, 0.2, 0.2 * K) == pytest.approx(Q, rel=1e-14, abs=0)


def test_the_flow_has_its_slope_at_rest():
    flow, slope, *_ = python_solver("pipe_flow", extras="gradient").pipe_flow_gradient(0.0, 0.01)
    assert (flow, slope) == (0, pytest.approx(2.4077362446653025e-3, rel=1e-14, abs=0))


def test_the_plain_form_takes_a_rough_pipe():
    head = solver("pipe_head_loss", method="plain")
    assert head(1.0, 1.0, 100.0, 0.005) == pytest.approx(0.25155057580153785, rel=1e-14, abs=0)
