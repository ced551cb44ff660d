"""Laws of several steps: cases, general roots, and the corpus of laws that simulators use."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import (
    CLASSIC,
    EXTRAS,
    INSIDE,
    LANGUAGES,
    ROOT,
    assert_verified,
    in_turn,
    law_text,
    make_law,
    mp,
    need,
    need_every_language,
    python_solver,
    true_classic,
    ulps,
)
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st

import colebrook_gen as cg
from colebrook_gen.law.functions import ELEMENTARY

CORPUS = sorted((ROOT / "tests/corpus").glob("*.yaml"))
KINDS = {
    "closed form": "churchill coil_white modelica plate_martin serghides "
    "sewer_flow sonnad_goudar telemac_nikuradse tsal",
    "ϖ": "aga calculix dimensional friction_velocity pipe_slope tespy",
    "root": "afzal buckingham_reiner charnock gerg mckeon_viscous openfoam_rough pipe_diameter spalding",
    "root and ϖ": "fittings fittings_diameter pump",
}
RANDOM = settings(max_examples=6, phases=[Phase.generate], suppress_health_check=list(HealthCheck))


def corpus(name):
    return cg.load(ROOT / f"tests/corpus/{name}.yaml")


@pytest.fixture
def overflow_allowed(monkeypatch):
    """Far outside its ranges, a part of such a law may itself overflow."""
    monkeypatch.setenv(
        "FFLAGS", "-Og -std=f2008 -Wall -Wextra -Wno-compare-reals -Werror -fcheck=all"
    )


@pytest.mark.slow
@pytest.mark.parametrize("path", CORPUS, ids=lambda path: path.stem)
def test_the_corpus_with_its_gradients(path, request):
    need_every_language()
    if path.stem == "gerg":
        request.getfixturevalue("overflow_allowed")
    [kind] = (kind for kind, names in KINDS.items() if path.stem in names.split())
    kinds = {"closed form", *cg.derive(path).for_derivatives.kinds.values()}
    assert kinds == {"closed form", *kind.split(" and ")}
    place = KINDS[kind].split().index(path.stem)
    # Between them, the laws of each kind take every language.
    assert_verified(path, LANGUAGES[place % 5 :: len(KINDS[kind].split())], extras="gradient")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["calculix", "plate_martin", "mckeon_viscous", "openfoam_rough"])
def test_each_kind_in_single_precision(name, overflow_allowed):
    need("gcc", "gfortran")
    assert_verified(corpus(name), "c,fortran", precision="single")


ODD_LAWS = {
    "a signed root": (
        "Q*abs(Q)*(1 + 1/(1 + Q^2)) + Q = h",
        "{h: [-100, 100]}",
        "unknown: Q\nroot: [-inf, inf]",
    ),
    "a negative root": ("f = -x*exp(f)", "{x: [0, 9]}", "root: [-inf, 0]"),
    "a signed closed form": ("2*f + 1 = ln(x)", "{x: [0.1, 9]}", "root: [-9, 9]"),
    "a pole beside the root": ("x/(f - 1) = f", "{x: [1e-3, 1e3]}", ""),
    "a root beside an edge": ("f + ln(f - x) = x - 5", "{x: [1, 100]}", ""),
    "a residual of either slope": (
        "if(x > 0, 1, -1)*(f + exp(f) - 3 - x^2) = 0",
        "{x: [-2, 1]}",
        "",
    ),
    "a kink at the root": ("max(f, 3*f - 2) + min(f^2, 1) = x", "{x: [0.1, 9]}", ""),
    "the side not taken is undefined": (
        "f = if(K > 0 and ln(K) < -5 or 2e3 <= Re < 4e3, 2 + sqrt(max(Re/2000 - 1, 0)), if(K > 0, -ln(K), 1))",
        "{Re: [1e3, 1e4], K: [0, 0.1]}",
        "",
    ),
    "an edge that a product would miss": (
        "f = if(x < 49, 1, 1 + (x/49 - 1)^2.5)",
        "{x: [1, 99]}",
        "",
    ),
    "a step without inputs": ("f = c*x", "{x: [1, 9]}", "steps: {c: c + exp(c) = 3}"),
    "a kink inside the family": (
        "1/sqrt(f) = -2*lg(abs(K)/3.7 + 2.51/(max(Re, 2300)*sqrt(f)))",
        "{Re: [0, 1e8], K: [-0.1, 0.1]}",
        "",
    ),
    "regimes around a root": (
        "1/sqrt(f) = 1.92*lg(Re*sqrt(f)) - 7/(Re*sqrt(f))^0.55",
        "{Re: [1, 1e7]}",
        "regimes: {by: Re, laminar: 64/Re, transition: [2000, 4000]}",
    ),
    "a root of a step": ("f + ln(1 + f) + f^3 = g", "{x: [1, 99]}", "steps: {g: g*tanh(g) = x}"),
}


@pytest.mark.slow
@pytest.mark.parametrize("name, languages", in_turn(ODD_LAWS))
def test_odd_laws(name, languages):
    need_every_language()
    assert_verified(make_law(*ODD_LAWS[name]), languages, samples=40, extras="gradient")


@pytest.mark.parametrize("name", ODD_LAWS)
def test_odd_laws_without_branches(name):
    assert_verified(make_law(*ODD_LAWS[name]), "autodiff", samples=40)


@pytest.mark.slow
def test_every_function_and_its_derivative_against_mpmath_itself():
    need_every_language()
    # By way of atan, so that sinh and cosh do not overflow far outside the range.
    terms = (f"{name}({'atan(x)' if name in ('sinh', 'cosh') else 'x'})^2" for name in ELEMENTARY)
    law = make_law("f = " + " + ".join(terms), "{x: [-0.9, 0.9]}")
    assert_verified(law, LANGUAGES, samples=20, extras="gradient")

    def true(x):
        return sum(
            getattr(mp, name)(mp.atan(x) if name in ("sinh", "cosh") else x) ** 2
            for name in ELEMENTARY
        )

    value, slope = python_solver(law, extras="gradient").law_gradient(0.625)
    assert ulps(value, true(0.625)) <= 8 and ulps(slope, mp.diff(true, 0.625)) <= 16


def hermite(x, x1, y1, slope1, x2, y2, slope2):
    rows = [
        [[p**k for k in range(4)], [k * p ** (k - 1) for k in range(4)]]
        for p in map(mp.mpf, (x1, x2))
    ]
    coefficients = mp.lu_solve(mp.matrix(rows[0] + rows[1]), [y1, slope1, y2, slope2])
    return sum(c * x**k for k, c in enumerate(coefficients))


@pytest.mark.slow
@pytest.mark.parametrize("blend", ["cubic", "linear", "log", "log-cubic"])
def test_each_blend_against_one_worked_out_apart(blend):
    to, back = (mp.log, mp.exp) if "log" in blend else (mp.mpf, mp.mpf)

    def true(Re, K):
        x1, x2 = to(2000 - 1000 * mp.mpf(K)), to(4000)
        laws = (lambda x: to(64 / back(x)), lambda x: to(true_classic(back(x), K)))
        y1, y2 = laws[0](x1), laws[1](x2)
        slopes = map(mp.diff, laws, (x1, x2)) if "cubic" in blend else [(y2 - y1) / (x2 - x1)] * 2
        slope1, slope2 = slopes
        return back(hermite(to(Re), x1, y1, slope1, x2, y2, slope2))

    more = f"regimes: {{by: Re, laminar: 64/Re, transition: [2000 - 1000*K, 4000], blend: {blend}}}"
    value, _, by_roughness = python_solver(make_law(more=more), extras="gradient").law_gradient(
        3e3, 2**-7
    )
    step = mp.mpf("1e-20")
    assert ulps(value, true(3000, 2**-7)) <= 8
    assert (
        ulps(by_roughness, (true(3000, 2**-7 + step) - true(3000, 2**-7 - step)) / (2 * step)) <= 32
    )


def test_closed_forms_keep_the_users_names_and_their_doubt():
    source = cg.generate("serghides", "c")["serghides.c"]
    assert all(f"const double {name} = " in source for name in "ABC")
    assert "could not be proved defined" in source and not cg.derive("haaland").warnings


def test_a_lone_gap_is_filled_with_its_limit():
    assert python_solver(make_law("f = sin(x)/x", "{x: [0, 3]}")).law(0.0) == 1


def test_a_lone_singularity_is_a_warning_and_gives_nan(cli):
    Path("law.yaml").write_text(law_text("f = cos(x)/x", "{x: [0, 1]}"))
    result = cli("generate", "law.yaml", "-l", "python", "--verify")
    assert (
        result.status == 0 and "law.yaml:1: warning: the formula is undefined at x=0" in result.err
    )
    with pytest.raises(ValueError, match="x must be positive"):
        python_solver(cg.load("law.yaml")).law(0.0)


@pytest.mark.filterwarnings("ignore:.*NaN for")
@pytest.mark.parametrize(
    "equation, without_root",
    [
        ("if(f < 5, f, f + 3) = x", 6.0),
        ("f^3/(1 + f^3 + f) = x/4", 5.0),
        ("1/(9 - f)^3 + f/1e9 = x*(4 - x)/9", 4.0001),
    ],
)
def test_a_jump_or_a_pole_is_never_returned_as_a_root(equation, without_root):
    solve = python_solver(make_law(equation, "{x: [1, 3]}", "root: [0, 12]")).law
    inside, outside = solve([2, without_root])
    assert inside > 0 and np.isnan(outside)


def test_two_roots_are_both_printed_and_the_suggested_line_works():
    text = (ROOT / "tests/corpus/charnock.yaml").read_text().replace("root: [0, 10]", "")
    with pytest.raises(cg.LawError, match=r"two roots, 0\.\d+ and \d+\.\d+, at U=") as caught:
        cg.derive(cg.parse(text))
    line = caught.value.cure.partition("add ")[2].partition(" or ")[0]
    assert assert_verified(cg.parse(text + line), "python").checks


def test_show_names_each_kind_and_how_the_root_was_established(cli):
    assert json.loads(cli("show", "aga", "--json").out)["kinds"] == {"Ft": "ϖ", "F": "closed form"}
    for law, words in (
        ("mckeon_viscous", "interval arithmetic proves"),
        ("spalding", "dense sampling"),
    ):
        assert words in " ".join(cli("show", law).out.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    "law, point",
    [("spalding", "Rey=1000"), ("modelica", "Re=3000 K=0.01"), ("aga", "Re=1e7 K=1e-5 Df=0.96")],
)
def test_every_command_takes_every_kind(law, point, cli):
    need("gcc")
    loaded = cg.load(law)
    expected = pytest.approx(float(loaded.checks[0].value), rel=1e-13)
    assert json.loads(cli("solve", law, *point.split(), "--json").out)[loaded.unknown] == expected
    first, *others = point.split()
    back = cli("solve", law, f"{loaded.unknown}={loaded.checks[0].value}", *others, "--json")
    assert any(
        float(x) == pytest.approx(float(first.partition("=")[2]))
        for x in json.loads(back.out)["solutions"]
    )
    assert cg.compile(law)(*map(float, loaded.checks[0].point)) == expected
    for command in (
        f"show {law} --latex",
        f"compare {law} {law}",
        f"plot {law} -o a.png",
        f"bench {law} -l python --points 100",
        f"verify {law} -l python --samples 20 --report a.html",
    ):
        assert cli(*command.split()).status == 0, command


def test_a_step_of_the_family_shares_its_solver_and_its_fast_path():
    source = cg.generate(corpus("calculix"), "c")["calculix.c"]
    # Once for one point, and once for a block.
    assert source.count("Solve g + log2") == source.count("Solve s a + g") == 1


def test_a_declared_name_wins_over_a_new_function():
    law = make_law(
        "f = min(2 + tan) + or*abs(if)", "{min: [1, 2], tan: [1, 2], or: [1, 2], if: [-1, 1]}"
    )
    assert python_solver(law).law(min=2.0, tan=1.0, or_=3.0, if_=-0.5) == 7.5


def test_a_long_chain_of_constants_is_not_written_out():
    chain = ", ".join(f"y{k + 1}: -2*lg(K/3.7 + 2.51*y{k}/Re + 0*y{k})" for k in range(12))
    law = make_law(
        "f = 1/y12^2", "{Re: [1e5, 1e8], K: [0.01, 0.05]}", f"constants: {{y0: 7, {chain}}}"
    )
    assert ulps(python_solver(law).law(1e6, 2**-6), true_classic(1e6, 2**-6)) <= 8


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, languages",
    [
        ("churchill", "matlab"),
        ("modelica", "fortran"),
        ("calculix", "python,fortran77"),
        ("mckeon_viscous", "c"),
    ],
)
def test_the_loss_and_its_inverse(name, languages):
    need_every_language()
    law = corpus(name)
    assert_verified(law, languages, extras="gradient,loss" if name == "calculix" else EXTRAS)


def decimals(low, high):
    return st.decimals(low, high, places=2).map(str)


@pytest.mark.slow
@RANDOM
@given(
    decimals("0.1", 2),
    decimals("0.1", 1),
    st.sampled_from(["{}", "atan({})", "min({}, 1)", "sqrt(1 + {})"]),
    st.integers(2, 5),
)
def test_random_closed_forms(a, b, shape, decade):
    need("gcc")
    law = make_law(
        f"f = if(Re < 3e{decade}, {a}/Re^{b}, {shape.format('A')} + K^{a})",
        "{Re: [10, 1e7], K: [0, 0.1]}",
        f"constants: {{A: ln(1 + Re)^{b}}}",
    )
    assert_verified(law, "python,c")


@pytest.mark.slow
@RANDOM
@given(
    decimals(1, 9),
    decimals("0.2", 2),
    st.sampled_from(["f^{b}", "exp({b}*f/9)", "ln(1 + f)^{b}", "atan({b}*f)"]),
    st.integers(1, 4),
)
def test_random_roots(a, b, term, decades):
    need("gcc")
    law = make_law(f"f + {a}*K*{term.format(b=b)} = Re/f", f"{{Re: [1, 1e{decades}], K: [0, 1]}}")
    assert_verified(law, "python,c")


@pytest.mark.slow
@RANDOM
@given(decimals(1, 9), st.integers(1000, 3000), st.integers(3500, 9000))
def test_random_cases_and_steps(a, start, end):
    need("gcc")
    text = f"""
cases:
  - {{when: Re <= {start}, equation: f = {a}/Re}}
  - {{when: Re < {end} or K*Re < {a}, equation: f = g*(1 + K)}}
  - {{equation: {CLASSIC}}}
steps: {{g: 1/sqrt(g) = -2*log10{INSIDE.replace("Re", str(end)).replace("(f)", "(g)")}}}
inputs: {{Re: [1, 1e8], K: [0, 0.05]}}
"""
    law = cg.parse(text)
    assert list(cg.derive(law).kinds.values()).count("ϖ") == 2
    assert_verified(law, "python,c")


@pytest.mark.slow
def test_functions_as_spreadsheets_and_programs_write_them():
    need("soffice")
    law = make_law(
        "f = POWER(2 + x, 1.5)*PI() + pow(3, x) + Sign(x)*cosh(x) + SINH(x)/9", "{x: [-1.25, 3]}"
    )
    solve = python_solver(law).law
    for x in map(mp.mpf, (-1.25, 0, 2)):
        true = (2 + x) ** 1.5 * mp.pi + 3**x + mp.sign(x) * mp.cosh(x) + mp.sinh(x) / 9
        assert ulps(solve(float(x)), true) <= 8
    odd = make_law("f = sinh(x)*cosh(x)", "{x: [-9, 9]}", "root: [-inf, inf]")
    assert_verified(odd, "modelica,autodiff", samples=20, extras="gradient")
    assert_verified(odd, "vba", samples=20)
