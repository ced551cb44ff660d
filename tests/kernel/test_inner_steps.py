"""Steps that use the unknown, and so are solved anew at each trial value."""

import numpy as np
import pytest
from helpers import (
    CLASSIC,
    ROOT,
    assert_verified,
    make_law,
    mp,
    need,
    need_every_language,
    python_solver,
    target_of,
    true_classic,
    true_regimes,
    ulps,
)

import colebrook_gen as cg
from colebrook_gen.reference.routines import Reference

FITTINGS = ROOT / "tests/corpus/fittings.yaml"
HEAD = "H = (f*10/D + 1.5)*V^2/(2*9.81)"
STEPS = {
    "regimes": (
        f"{{equation: {CLASSIC}, regimes: {{by: Re, laminar: 64/Re, transition: [2000, 4000]}}}}",
        lambda Re, K: true_regimes(Re, K),
    ),
    "a root": (
        "1/sqrt(f) = 1.92*lg(Re*sqrt(f)) - 7/(Re*sqrt(f))^0.55",
        lambda Re, K: (
            mp.findroot(
                lambda y: mp.mpf("1.92") * mp.log10(Re / y) - 7 * (y / Re) ** mp.mpf("0.55") - y, 5
            )
            ** -2
        ),
    ),
    "cases": (
        "{cases: [{when: Re < 1024, equation: f = 64/Re}, {equation: f = (1024/Re)^0.25/16}]}",
        lambda Re, K: 64 / Re if Re < 1024 else mp.root(1024 / Re, 4) / 16,
    ),
}


def speed_law(step):
    more = f"unknown: V\nconstants: {{Re: V*D*1e5, K: 1e-4/D}}\nsteps:\n  f: {step}"
    return make_law(HEAD, "{H: [0.1, 50], D: [0.02, 1]}", more)


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind, languages, extras",
    [
        ("regimes", "c,autodiff", ""),
        ("regimes", "python", "gradient"),
        ("a root", "c,fortran,autodiff", ""),
        ("a root", "python", "gradient"),
        ("cases", "fortran77,matlab,c", "gradient"),
    ],
)
def test_each_kind_of_step_inside_a_root(kind, languages, extras):
    need_every_language()
    assert_verified(speed_law(STEPS[kind][0]), languages, samples=30, extras=extras)


@pytest.mark.slow
@pytest.mark.parametrize("kind", STEPS)
def test_against_a_head_that_is_worked_out_apart(kind):
    step, friction = STEPS[kind]
    law, D = speed_law(step), mp.mpf(1) / 32
    solve, reference = python_solver(law).law, Reference(law)
    for V in map(mp.mpf, (0.3125, 1, 4)):  # laminar, between, and turbulent
        f = friction(V * D * 10**5, mp.mpf("1e-4") / D)
        H = (f * 10 / D + 1.5) * V**2 / mp.mpf("19.62")
        assert ulps(solve(float(H), float(D)), V) <= 8
        assert abs(mp.mpf(reference.outputs("", (H, D))[0]) / V - 1) < 1e-34


@pytest.mark.slow
def test_the_gradient_against_differences_of_a_root_found_apart():
    def flow(H, L, D, ks, Km):
        def excess(V):
            return (true_classic(V * D * 10**6, ks / D) * L / D + Km) * V**2 / mp.mpf("19.62") - H

        return mp.findroot(excess, 2.7) * mp.pi * D**2 / 4

    point, step = (10.0, 100.0, 0.1, 1e-4, 5.0), mp.mpf(10) ** -30
    value, *rates = python_solver(FITTINGS, extras="gradient").fittings_gradient(*point)
    true = flow(*map(mp.mpf, point))
    assert ulps(value, true) <= 4
    for k, rate in enumerate(rates):
        moved = (mp.mpf(x) + step if j == k else mp.mpf(x) for j, x in enumerate(point))
        assert ulps(rate, (flow(*moved) - true) / step) <= 32


@pytest.mark.slow
def test_the_plain_targets():
    need("g++", "soffice")
    assert_verified(FITTINGS, "cpp,autodiff", samples=10, extras="gradient")
    assert_verified(FITTINGS, "modelica,vba", samples=10)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["fittings", "fittings_diameter", "pump"])
def test_the_blocks_take_nearly_every_point(name):
    law = cg.load(ROOT / f"tests/corpus/{name}.yaml")
    assert all(target_of(law, language).kernel.routines[0].vector for language in ("c", "fortran"))
    module, left = python_solver(law), []
    general = module._value_array
    module._value_array = lambda *inputs: left.append(len(inputs[0])) or general(*inputs)
    shares = np.random.default_rng(0).random((len(law.inputs), 2000))
    ends = [(float(x.low or x.high / 1e6), float(x.high)) for x in law.inputs]
    points = [low * (high / low) ** share for (low, high), share in zip(ends, shares, strict=True)]
    assert np.isfinite(getattr(module, name)(*points)).all() and sum(left) <= 20


@pytest.mark.slow
def test_each_case_has_its_own_trial_value():
    need("gcc")
    text = f"""
cases:
  - {{when: D < 0.2, equation: {HEAD}}}
  - {{equation: V = sqrt(19.62*H*D/(f*10))}}
unknown: V
constants: {{Re: V*D*1e6, K: 1e-4/D}}
steps: {{f: f = 0.25/log10(K/3.7 + 2.51/(Re*sqrt(f)))^2}}
inputs: {{H: [1, 50], D: [0.05, 1]}}
"""
    with_haaland = text.replace("2.51/(Re*sqrt(f))", "6.9/Re")  # which no algebra takes out
    assert [*cg.derive(cg.parse(with_haaland)).kinds.values()].count("root") == 2
    assert_verified(cg.parse(with_haaland), "python", samples=30)
    assert_verified(cg.parse(text), "python,c", samples=30)
