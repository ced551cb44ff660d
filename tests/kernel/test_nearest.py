"""The correctly rounded solver: its results, its error budget, and the same bits everywhere."""

import math
import pickle
import re
from dataclasses import replace

import mpmath
import numpy as np
import pytest
from helpers import (
    CLASSIC,
    INSIDE,
    STRICT_C,
    assert_verified,
    in_turn,
    make_law,
    mp,
    need,
    python_solver,
    run,
    tamper,
    target_of,
    true_classic,
    true_regimes,
    write_solver,
)

import colebrook_gen as cg
from colebrook_gen.derivation.varpi.schemes import Q, correction_series
from colebrook_gen.ir.language import Kind, Let, var
from colebrook_gen.kernel.expressions.builder import start_function
from colebrook_gen.kernel.nearest import first
from colebrook_gen.kernel.options import DOUBLE
from colebrook_gen.kernel.pairs import wide
from colebrook_gen.law.catalogue import built_in_laws
from colebrook_gen.reference.routines import Reference
from colebrook_gen.support.modules import load_module
from colebrook_gen.verification.sampling import Sampler

LANGUAGES = ("python", "c", "fortran")
# From tests/benchmarks/hard_cases.py: the true result is nearly at a midpoint.
HARDEST = [
    (498317513444.72595, 1.511950865665078e-14),  # 3e-12 ULP from it
    (44445.36946255543, 0.08914662734731918),  # 9e-12 ULP from it
    (2387764.12024562, 0.0),  # 2e-11 ULP from it
    (1607437.9297068496, 2.794476134459506e-09),  # 4e-11 ULP from it
    (75687.7534290649, 0.009340668978398593),  # 4e-11 ULP from it
    (3678309.774141128, 7.069567793617351e-05),  # 1e-10 ULP from it
    (54596263.67336123, 0.01693552183913782),  # 1e-10 ULP from it
    (2910156094749.2734, 1.3654406723569744e-05),  # 2e-10 ULP from it
    (88573179704.75546, 0.012404144042787286),  # 3e-10 ULP from it
    (252822428421.6033, 0.0008297853793455414),  # 3e-10 ULP from it
    (71670.70852561366, 0.008168102232122136),  # 4e-10 ULP from it
    (1517986948803.4297, 3.2727041305639864e-08),  # 5e-10 ULP from it
]


def regimes(words, inputs="{Re: [0, 1e9], K: [0, 0.05]}"):
    return make_law(inputs=inputs, more=f"regimes: {{by: Re, {words}}}")


LAWS = {
    "classic": "classic",
    "y, with c0": "aga_smooth",
    "a square root": "schoenherr",
    "a reciprocal": make_law("1/f = 2 - 1.5*ln(K + 3/(Re*f))", "{Re: [10, 1e9], K: [0, 0.1]}"),
    "a square": make_law("sqrt(f) = 40 - ln(K + sqrt(f)/Re)", "{Re: [1, 1e6], K: [0, 9]}"),
    "negative c1": make_law("1/sqrt(f) = 2*lg(20 + K - 2.51/(Re*sqrt(f)))", "{Re: [1e3, 1e9], K: [0, 5]}"),
    "beyond the first stage": make_law(CLASSIC, "{Re: [1e-6, 1e60], K: [0, 3]}"),
    "negative c2": make_law(CLASSIC, "{Re: [1e3, 1e9], K: [-0.01, 0.1]}"),
    "powers and functions": make_law(
        "1/sqrt(f) = -2*lg((K/3.7)^1.11 + (2.51 + exp(-K))/(max(Re, 2300)^0.9*ln(Re)*sqrt(f)))",
        "{Re: [1e3, 1e8], K: [0, 0.1]}",
    ),
    "cubic": "colebrook_all_regimes",
    "linear": regimes("laminar: 64/Re + K/(1 + Re)^2, transition: [2000, 4000 - 1000*K], blend: linear"),
    "jump": regimes("laminar: 64/Re, transition: 2100.1, blend: jump"),
    "constants": make_law(
        inputs="{U: [0.001, 9], D: [0.01, 2], e: [0, 1e-4]}",
        more="constants: {Re: U*D/1.3e-6, K: e/D}\n"
        "regimes: {by: Re, laminar: 64/Re, transition: [2000, 4000]}",
    ),
}  # fmt: skip


@pytest.mark.slow
@pytest.mark.parametrize("name, languages", in_turn(LAWS, LANGUAGES))
def test_each_kind_of_law_is_correctly_rounded(name, languages):
    need("gcc", "gfortran")
    report = assert_verified(LAWS[name], languages, samples=100, method="nearest")
    assert all(0.4999 < m.worst.error <= 0.5 for m in report.measurements)


@pytest.mark.slow
def test_every_built_in_law_with_constant_c0_and_c1_is_taken():
    for law in built_in_laws():
        mapping = cg.derive(law)
        if mapping.alone and mapping.c0.is_number and mapping.c1.is_number:
            assert "doubt" in cg.generate(law, "c", method="nearest")[f"{law.name}.c"]


def test_the_hardest_cases_need_the_second_stage():
    need("gcc")
    true = [float(true_classic(*point)) for point in HARDEST]
    [source] = cg.generate("classic", "python", method="nearest").values()
    solve, compiled = (
        load_module("whole", source).colebrook,
        cg.compile("classic", method="nearest"),
    )
    for function in (solve, compiled, pickle.loads(pickle.dumps(compiled))):
        assert (
            [function(*point) for point in HARDEST] == true == list(function(*np.array(HARDEST).T))
        )
    hasty = load_module("hasty", re.sub(r"doubt = .*", "doubt = 0.0", source)).colebrook
    assert sum(hasty(*point) != f for point, f in zip(HARDEST, true, strict=True)) >= 3


def test_verify_fails_without_the_second_stage(monkeypatch):
    need("gcc")
    tamper(monkeypatch, lambda text: re.sub(r"double doubt = .*", "double doubt = 0.0;", text))
    report = cg.verify("classic", "c", method="nearest", samples=100)
    assert not report.passed and "where the nearest double is" in str(report)


@pytest.mark.slow
def test_the_python_is_typed(tmp_path):
    write_solver(tmp_path, "colebrook_all_regimes", "python", name="law", method="nearest")
    run("mypy --strict law.py", tmp_path)


def test_the_blend_against_one_worked_out_apart():
    solve = python_solver("colebrook_all_regimes", name="law", method="nearest").law
    for point in np.random.default_rng(0).uniform([1900, 0], [4100, 0.1], (20, 2)).tolist():
        assert solve(*point) == float(true_regimes(*point))


def test_each_stage_stays_within_its_bound():
    [source] = cg.generate("classic", "python", method="nearest").values()
    source = re.sub(
        r"if 0.0 <= gap.*", "return ratio_head, ratio_tail, doubt\n            if 0:", source
    )
    module = load_module(
        "opened", re.sub(r"result = (f_\w*) \+ (f_tail\w*)", r"return \1, \2", source)
    )
    law = cg.load("classic")
    for point in Sampler(law, DOUBLE, np.random.default_rng(0)).spread(400).tolist():
        true, (head, tail, doubt) = true_classic(*point), module.colebrook(*point)
        assert abs(mp.mpf(head) + tail - true) < doubt < 2.0**-62 * true
        assert abs(mp.fsum(module._slow(*point)) / true - 1) < 2.0**-100


def test_the_first_stages_exponential_by_intervals():
    """Follows the very statements, with an interval for each value and a bound on its error."""
    iv, code = mpmath.iv, start_function(Kind.F64, {}, guarded=False)
    pair = first.exp2_of_short(code, var("x", Kind.F64), by_bits=True)
    lets = {s.target: s.value for s in code.body if isinstance(s, Let)}
    rests, unit = iv.mpf([-1, 1]) / 128, 2.0**-53

    def size(x):
        return abs(x).b

    for entry in (1, 1.5, 1.99):
        # What is exact by its number of bits; an entry and its tail are rounded.
        given = {
            "rest": (rests, 0),
            "scale": (iv.mpf(1), 0),
            "entry": (iv.mpf(entry), entry * unit),
        }
        given |= {
            "linear": (1 + rests * 355 / 512, 0),
            "entry_tail": (rests * 128 * unit, 2 * unit**2),
        }

        def follow(term, given=given, entry=entry):
            if term.op == "var":
                return given.get(term.stem) or follow(lets[term])
            if term.op == "const":
                return iv.mpf(term.value), abs(term.value) * unit
            if [x.stem for x in term.args] == ["entry", "entry_head"]:
                return iv.mpf([-1, 1]) * 2.0**-26 * entry, 0
            (x, dx), (y, dy) = map(follow, term.args)
            value = {"+": x + y, "-": x - y, "*": x * y}[term.op]
            carried = size(x) * dy + size(y) * dx + dx * dy if term.op == "*" else dx + dy
            exact = term.op == "*" and term.args[0].stem == "scale"
            return value, carried + (0 if exact else unit * (size(value) + carried))

        tail, error = follow(pair.tail)
        t, least = size(rests) * iv.log(2), entry * iv.mpf(2) ** -size(rests)
        left_out = entry * t**8 / math.factorial(8) * iv.exp(t)
        assert size(tail / least) < first.EXP2_TAIL
        assert first.EXP2_ERROR / 2 < size((error + left_out) / least) < first.EXP2_ERROR


def test_what_the_series_leave_out():
    t = mp.log(2) / 128
    assert t ** (wide.WIDE_TERMS + 1) / mp.factorial(wide.WIDE_TERMS + 1) < 2.0**-54
    assert t ** (wide.ALL_TERMS + 1) / mp.factorial(wide.ALL_TERMS + 1) < 2.0**-116
    # The step's coefficients are positive and grow with q <= 1, each to under ten times the last.
    series = [c.as_poly(Q) for c in correction_series(13, Q)]
    for this, following in zip(series, series[1:], strict=False):
        assert (
            min((10 * this * (1 + Q) / 2 - following).all_coeffs()) >= 0 <= min(this.all_coeffs())
        )


BUILDS = [
    ("c", "gcc", "-O0 -DCOLEBROOK_GEN_NO_DISPATCH"),
    ("c", "gcc", "-O3 -march=native -ffp-contract=fast"),
    ("c", "gcc", "-O3 -march=native -ffp-contract=off -DCOLEBROOK_GEN_NO_DISPATCH"),
    ("c", "clang", "-O0 -ffp-contract=off"),
    ("c", "clang", "-O3 -march=native -ffp-contract=fast"),
    ("fortran", "gfortran", "-O0"),
    ("fortran", "gfortran", "-O3 -march=native"),
    ("python", "gcc", ""),
]


@pytest.mark.slow
@pytest.mark.parametrize("law, count", [("classic", 10**7), ("colebrook_all_regimes", 10**5)])
def test_the_same_bits_everywhere(law, count, tmp_path, monkeypatch):
    need("gcc", "clang", "gfortran", "aarch64-linux-gnu-gcc", "qemu-aarch64")
    sampler, few = Sampler(cg.load(law), DOUBLE, np.random.default_rng(0)), 20_000
    points = np.concatenate([HARDEST, sampler.odd(), sampler.beyond(5000), sampler.spread(count)]).T

    def built(language, compiler, flags):
        monkeypatch.setenv("FC" if language == "fortran" else "CC", compiler)
        target = target_of(law, language, method="nearest")
        target.write(tmp_path)
        return target.build(tmp_path, flags)

    expected = None
    for build in BUILDS:
        program = built(*build)
        results = program.run(0, "array", points)[0]
        expected = results if expected is None else expected
        assert np.array_equal(results, expected, equal_nan=True), build
        scalar = program.run(0, "scalar", points[:, :few])[0]
        assert np.array_equal(scalar, expected[:, :few], equal_nan=True), build
    program = built("c", "aarch64-linux-gnu-gcc", f"-O3 -static {STRICT_C}")
    emulated = replace(program, command=("qemu-aarch64", *program.command))
    results = emulated.run(0, "array", points[:, : 5 * few])[0]
    assert np.array_equal(results, expected[:, : 5 * few], equal_nan=True)
    assert np.isfinite(expected).mean() > 0.8


@pytest.mark.parametrize(
    "compiler, flags", [("gcc", "-funsafe-math-optimizations"), ("clang", "-Ofast")]
)
def test_it_refuses_to_build_with_fast_math(compiler, flags, monkeypatch):
    need(compiler)
    monkeypatch.setenv("CC", compiler)
    monkeypatch.setenv("CFLAGS", flags)
    with pytest.raises(cg.ToolError, match="rearranges the sums"):
        cg.verify("classic", "c", method="nearest")


@pytest.mark.parametrize(
    "law, language, choices, reason",
    [
        ("haaland", "c", {}, "not of the family"),
        ("spalding", "c", {}, "not of the family"),
        ("dodge_metzner", "c", {}, "c0 or c1 depends"),
        ("aga", "c", {}, "cases or steps"),
        (
            make_law(f"f^0.7 = -2*ln{INSIDE.replace('/(Re*sqrt(f))', '*f^0.7/Re')}"),
            "c",
            {},
            "is not y",
        ),
        (make_law(CLASSIC.replace("K/", "sin(K)/")), "c", {}, "sin is not"),
        (regimes("laminar: 64/Re, transition: [2000, 4000], blend: log"), "c", {}, "blend is log"),
        (regimes("laminar: 64/Re^0.99, transition: [2000, 4000]"), "c", {}, "not a rational"),
        ("classic", "fortran77", {}, "not for fortran77"),
        ("classic", "vba", {}, "not for vba"),
        ("classic", "c", {"precision": "single"}, "--precision single"),
        ("classic", "c", {"extras": "gradient"}, "--with"),
    ],
)
def test_what_is_refused(law, language, choices, reason):
    with pytest.raises(cg.LawError, match=reason):
        cg.generate(law, language, method="nearest", **choices)


REARRANGING = "-fassociative-math -fno-protect-parens -fno-signed-zeros -fno-trapping-math"


@pytest.mark.parametrize(
    "compiler, flags",
    [
        *(("gfortran", f"{level} {REARRANGING}") for level in ("-O0", "-O1", "-O2")),
        ("gfortran", "-Ofast -march=native"),
        ("gfortran", "-O2 -freciprocal-math"),
        ("flang-new-19", "-O2 -ffast-math"),
    ],
)
def test_fortran_is_right_or_gives_nan_whatever_the_flags(compiler, flags, tmp_path, monkeypatch):
    need(compiler)
    monkeypatch.setenv("FC", compiler)
    target = target_of("colebrook_all_regimes", "fortran", method="nearest")
    target.write(tmp_path)
    program, random = target.build(tmp_path, flags), np.random.default_rng(0)
    points = np.array([10 ** random.uniform(2, 9, 300), 10 ** random.uniform(-7, -1, 300)])
    reference = Reference(target.job.mapping.law)
    true = [float(reference.outputs("", point)[0]) for point in points.T.tolist()]
    for interface in target.interfaces:
        [results] = program.run(0, interface, points)[0]
        assert np.all(np.isnan(results) | (results == true))
        assert "-freciprocal" not in flags or np.all(results == true)
