"""The derivatives of a flow: where its blend bends sharply, with fittings, and at rest."""

import numpy as np
import pytest
from helpers import (
    LANGUAGES,
    ROOT,
    assert_verified,
    make_law,
    mp,
    need,
    need_every_language,
    python_solver,
    solver,
    target_of,
    true_loss,
    true_regimes,
    ulps,
)

import colebrook_gen as cg
from colebrook_gen.kernel.options import DOUBLE
from colebrook_gen.reference.routines import Reference
from colebrook_gen.verification.judging import Judge

pytestmark = pytest.mark.slow

# Without the pairs of doubles, the worst of these points is off by several hundred ULP.
ALLOWED = 64  # what `verify` allows a derivative, without its κ


def gradient(law, **choices):
    return getattr(python_solver(law, extras="gradient", **choices), f"{law.name}_gradient")


def at_the_bend(count):
    """A Reynolds number just above 2000, a relative roughness near 1, and a viscosity."""
    dice = np.random.default_rng(0)
    for a, b, c in dice.random((count, 3)).tolist():
        yield 2000 * (1 + 10 ** (-2 - 3 * a)), 0.8 + 0.19 * b, 1e-6 * (1 + c)


def slope_by_drive(loss, drive, start):
    """The derivative of a root by the other side of its equation."""
    with mp.workdps(60):
        step = mp.mpf(start) * mp.mpf(10) ** -12
        root = mp.findroot(lambda x: loss(x) / drive - 1, (start, start + step), tol=1e-50)
        return 1 / mp.diff(loss, root, h=step)


@pytest.mark.parametrize("name", ["Q", "D"])
def test_a_rough_pipe_at_the_start_of_its_transition(name):
    law = cg.load("pipe_head_loss", unknown=name)
    slopes, by_h = gradient(law), 1 + law.input_names.index("h")
    for Re, K, nu in at_the_bend(12):
        pipe = {"Q": Re * np.pi * 0.03 * nu / 4, "D": 0.03, "L": 70.0, "ks": 0.03 * K, "nu": nu}
        h, start = float(true_loss(**pipe)), pipe.pop(name)
        true = slope_by_drive(lambda x, pipe=pipe: true_loss(**pipe, **{name: x}), h, start)
        assert ulps(slopes(h=h, **pipe)[by_h], true) < ALLOWED
        assert ulps(slopes(h=np.array([h]), **pipe)[by_h][0], true) < ALLOWED


def test_a_rough_sewer_whose_section_comes_from_sines():
    slopes = gradient(cg.load("part_full_flow"))
    for (Re, K, nu), fill in zip(at_the_bend(12), [0.01, 0.05, 0.3, 0.8] * 3, strict=True):
        angle = 2 * mp.acos(1 - 2 * mp.mpf(fill))
        area = mp.mpf(0.07) ** 2 * (angle - mp.sin(angle)) / 8
        Dh = 8 * area / (0.07 * angle)
        ks, Q = float(K * Dh), float(Re * nu / Dh * area)

        def slope(Q, area=area, Dh=Dh, ks=ks, nu=nu):
            f = true_regimes(Q / area * Dh / nu, ks / Dh)
            return f / Dh * (Q / area) ** 2 / (2 * mp.mpf("9.81"))

        S = float(slope(Q))
        assert ulps(slopes(fill, 0.07, S, ks, nu)[3], slope_by_drive(slope, S, Q)) < ALLOWED


def steep_law(blend, flow):
    """Its ranges lie at the start of the transition, so that every sample does."""
    return make_law(
        "y = f*x^2",
        "{y: [1.2804e5, 1.3e5], a: [0.99999, 1.00001], c: [0.7, 0.8]}",
        f"unknown: x\nroot: [1, 1e5]\nconstants: {{Re: '{flow}'}}\nsteps:\n  f:\n"
        "    equation: f = c*(1 + 10/Re)\n"
        f"    regimes: {{by: Re, laminar: 64/Re, transition: [2000, 4000], blend: {blend}}}",
    )


@pytest.mark.parametrize(
    "blend, flow, languages, choices",
    [
        ("cubic", "x/a", LANGUAGES, {}),
        ("cubic", "x*cos(acos(a/2))*2", "c", {"method": "plain"}),
        ("cubic", "max(x, 1)*sqrt(a)", "c,fortran", {"precision": "single"}),
        ("log-cubic", "x*a^0.3", "python", {}),
    ],
)
def test_a_users_blend_in_each_kind_of_code(blend, flow, languages, choices):
    need_every_language()
    law = steep_law(blend, flow)
    assert_verified(law, languages, samples=200, extras="gradient", **choices)


def test_the_density_does_not_cancel_out_of_a_laminar_flow():
    D, L, rho, mu, Km, dp = 4.3, 320.0, 0.021, 1.4, 0.057, 2e-19
    found = gradient(cg.load("pipe_pressure_drop", unknown="Q"))(dp, D, L, rho, mu, 0.0, Km, 0.0)
    area = mp.pi * mp.mpf(D) ** 2 / 4
    viscous = 32 * mp.mpf(mu) * L / mp.mpf(D) ** 2
    V = 2 * dp / (viscous + mp.sqrt(viscous**2 + 2 * mp.mpf(Km) * rho * dp))
    assert ulps(found[4], -area * Km * V**2 / 2 / (viscous + Km * V * rho)) < ALLOWED


def test_the_slope_at_rest_of_a_wide_short_duct():
    slopes = gradient(cg.load("duct_pressure_drop", unknown="Q"))
    Q, by_dp, *_ = slopes(0.0, 20.0, 20.0, 0.01, 2e4, 1e-6, 0.0, 1000.0)
    fRe = 96 * sum(map(mp.mpf, ["1", "-1.3553", "1.9467", "-1.7012", "0.9564", "-0.2537"]))
    assert Q == 0 and ulps(by_dp, 2 * 20**4 / (fRe * 0.01 * 1e-6)) < ALLOWED


@pytest.mark.parametrize("name, unknown", [("duct_pressure_drop", None), ("pipe_head_loss", "Q")])
def test_single_precision_has_its_own_least_flow(name, unknown):
    need("gcc")
    assert_verified(cg.load(name, unknown=unknown), "c", samples=20, precision="single")


def test_an_excess_that_underflows_is_no_root():
    law = make_law(
        "c*x^3 + if(x < 0, 0, 8) + x^5 = y",
        "{y: [-100, 100], c: [1, 30]}",
        "unknown: x\nroot: [-inf, inf]\npartial: true",
    )
    with pytest.raises(ValueError):
        solver(law)(0.0, 20.0)


def test_minus_zero_has_no_root_where_zero_has_none():
    need("gcc")
    with pytest.warns(RuntimeWarning):
        assert np.isnan(cg.compile(steep_law("cubic", "max(x, 1)*a"))([0.0, -0.0], 1, 0.75)).all()


def test_either_side_of_a_kink_that_the_law_tests_twice():
    """Both the case and the regime ask for Re < 2000, and a linear blend has a kink there."""
    text = (
        (ROOT / "variants/pipe_head_loss.yaml").read_text().replace("blend: cubic", "blend: linear")
    )
    law = cg.load(cg.parse(text), unknown="Q")
    point = (
        3061991.893877243,
        0.0031921656736666254,
        23554.154929287906,
        9.9e-8,
        2.545897450305821e-5,
    )
    judge = Judge(Reference(law), DOUBLE, "gradient", law.input_names, point, True)
    value, *slopes = gradient(law)(*point)
    assert all(x.passed for x in judge.findings([value, *slopes]))
    sides = (gradient(law)(point[0] * (1 + k * 1e-12), *point[1:])[1] for k in (1, -1))
    assert not judge.findings([value, sum(sides) / 2, *slopes[1:]])[1].passed


def test_a_full_sewer_has_a_flow_though_no_slope_by_its_depth(tmp_path):
    need("gcc")
    target = target_of("part_full_flow", "c", extras="gradient")
    target.write(tmp_path)
    full = np.array([[1, 0.3, 0.005, 6e-4, 1e-6]]).T
    [[Q]], _ = target.build(tmp_path).run(0, "scalar", full)
    assert float(true_loss(Q, 0.3, 1, 6e-4)) == pytest.approx(0.005, rel=1e-14)
