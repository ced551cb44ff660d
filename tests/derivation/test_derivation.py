"""The algebra."""

import time
from dataclasses import replace

import pytest
import sympy as sp
from helpers import INSIDE, make_law, mp, python_solver, true_classic, ulps

import colebrook_gen as cg
from colebrook_gen.derivation.deadline import deadline
from colebrook_gen.derivation.formulas.symbolic import to_sympy
from colebrook_gen.derivation.kinds.proof import prove
from colebrook_gen.derivation.varpi import schemes

SPELLINGS = [
    f"-2*log10{INSIDE} = f**-0.5",
    f"0 = -3/sqrt(f) - 6*lg{INSIDE}",
    f"sqrt(8/f) = -2*sqrt(8)*lg{INSIDE}",
    f"f = 0.25/log10{INSIDE}**2",
    f"sqrt(f) = -1/(2*log10{INSIDE})",
    f"1 + 2*sqrt(f)*log10{INSIDE} = 0",
    f"1/sqrt(f) = 2*log10(1/{INSIDE})",
    f"1/sqrt(f) = -4*ln{INSIDE}/ln(100)",
    f"1/sqrt(f) = -2*log2{INSIDE}/log2(10)",
    f"1/sqrt(f) = -log10({INSIDE}^2)",
    f"{INSIDE} = 10^(-1/(2*sqrt(f)))",
    "1/sqrt(f) = -2*lg(K/3.7) - 2*lg(1 + 9.287/(Re*K*sqrt(f)))",
    "1/sqrt(f) = 2*lg(Re*sqrt(f)) - 2*lg(K*Re*sqrt(f)/3.7 + 2.51)",
    "1/sqrt(f) = 2*lg(3.7*Re*sqrt(f)/(K*Re*sqrt(f) + 9.287))",
]


def code(law):
    source = cg.generate(law, "c")["law.c"]
    return source[source.index("#include") :]


def test_the_mapping_is_the_papers():
    mapping = cg.derive("classic")
    Re, K = mapping.inputs
    assert sp.simplify(mapping.x1 - sp.log(10) * K * Re / sp.Rational("18.574")) == 0
    assert sp.simplify(mapping.x2 - sp.log(sp.log(10) * Re / sp.Rational("5.02"))) == 0
    assert (mapping.c0, mapping.c1, mapping.c3) == (0, 2 / sp.log(10), sp.Rational("2.51") / Re)


def test_the_mapping_gives_its_sign_and_its_laminar_law():
    # Nothing in the package reads them, but users' programs may.
    classic, blended = cg.derive("classic"), cg.derive("colebrook_all_regimes")
    assert classic.sign == 1 and classic.laminar is None
    assert blended.laminar == 64 / blended.inputs[0]


@pytest.mark.parametrize("equation", SPELLINGS)
def test_equivalent_spellings_give_the_same_solver(equation):
    law = make_law(equation)
    assert code(law) == code(make_law())
    assert "0 = 0" in cg.derive(law).proof


def test_separate_inputs_and_named_constants():
    law = make_law(
        "x = -2*log10(eps/(a*D) + 2.51*x/Re)",
        "{Re: [1e3, 1e8], eps: [0, 0.005], D: [0.05, 4]}",
        "constants: {x: 1/sqrt(f), a: 3.7}",
    )
    assert ulps(python_solver(law).law(1e5, 2**-14, 0.5), true_classic(1e5, 2**-13)) <= 4


@pytest.mark.parametrize(
    "equation",
    [
        "1/sqrt(f) = -2*lg(K + 2.51/(Re*f))",
        f"1/sqrt(f) + f = -2*lg{INSIDE}",
        "1/sqrt(f) = -2*lg(K + f/100 + 2.51/(Re*sqrt(f)))",
        f"1/sqrt(f) = -2*lg{INSIDE} + ln(f)",
        f"1/sqrt(f) = -2*lg{INSIDE} + lg(1 + f^-0.5)",
        "f + sqrt(f) = Re",
    ],
)
def test_a_near_miss_of_the_family_is_a_general_root(equation):
    mapping = cg.derive(
        make_law(equation, "{Re: [1e4, 1e6], K: [0, 0.01]}", "root: [0, 0.5]" * ("lg" in equation))
    )
    assert mapping.kinds == {"f": "root"} and mapping.c1 is None


@pytest.mark.parametrize("coefficient", ["c0", "c1", "c2", "c3"])
def test_the_proof_rejects_a_wrong_coefficient(coefficient):
    mapping = cg.derive("colebrook_174")
    residual = to_sympy(
        mapping.law.residual, {x.name: x for x in (*mapping.inputs, mapping.unknown)}
    )
    altered = getattr(mapping.form, coefficient) * (1 + sp.Rational(1, 10**20))
    wrong = replace(mapping.form, **{coefficient: altered})
    assert not prove(residual, mapping.unknown, wrong, mapping.box)


def test_householder_of_order_4_is_the_papers_formula():
    u, e = sp.Symbol("u"), schemes.EPSILON
    above, below = schemes.householder_factor(4)
    paper = (1 + u + e / 2) / (1 + u + e + e**2 / 3)
    assert sp.simplify((above / below).subs(schemes.Q, 1 / (1 + u)) - paper) == 0


@pytest.mark.parametrize("order", [2, 3, 4, 5, 8])
def test_each_scheme_converges_at_its_order(order):
    offset = mp.mpf("1e-12")
    z, x2 = 2 + offset, 2 + mp.log(3)  # with x1 = 1, the root is 2
    u, w = 1 + z, mp.exp(x2 - z)

    def at(expr, values):
        return mp.mpf(sp.N(expr.subs({k: sp.Float(str(v), 150) for k, v in values.items()}), 150))

    values = {schemes.Q: 1 / (1 + u), schemes.EPSILON: (z + mp.log(u) - x2) / (1 + u)}
    above, below = schemes.householder_factor(order)
    steps = [u * at(schemes.EPSILON * above / below, values)]
    for weight, value, t in (
        (schemes.P, w / (1 + w), (u - w) / (1 + w)),
        (schemes.Q, 1 / (1 + u), (u - w) / (1 + u)),
    ):
        series = schemes.correction_series(order - 1, weight)
        steps.append(sum(at(c, {weight: value}) * t ** (k + 1) for k, c in enumerate(series)))
    for step in steps:
        assert offset ** (order + 1) < abs(step - offset) < offset**order


def test_runaway_algebra_is_stopped():
    with pytest.raises(TimeoutError), deadline(0.05):
        for _ in range(10**9):
            pass


def test_time_spent_waiting_is_not_counted():
    with deadline(0.2):
        for _ in range(60):
            time.sleep(0.01)
        finished = True
    assert finished
