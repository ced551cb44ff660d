"""The short form, and the targets that are built on it."""

import inspect
import re
import shutil
import sys

import casadi
import numba
import numpy as np
import pytest
from helpers import (
    CLASSIC,
    EXTRAS,
    LANGUAGES,
    ROOT,
    STRICT_C,
    assert_verified,
    code_lines,
    make_law,
    mp,
    need,
    need_every_language,
    python_solver,
    run,
    true_classic,
    true_regimes,
    ulps,
    write_solver,
)

import colebrook_gen as cg
from colebrook_gen.reference.routines import Reference
from colebrook_gen.support.modules import load_module

ROUGH_ROOT = make_law(
    "1/sqrt(f) = -2*lg(K/3.7 + 2.51/(Re*sqrt(f))) + 7/(Re*sqrt(f))^0.55",
    "{Re: [4e3, 1e8], K: [0, 0.05]}",
)


def test_the_plain_c_is_short_and_has_no_tricks():
    classic = cg.generate("classic", "c", method="plain")["colebrook.c"]
    [_, whole] = cg.generate("colebrook_all_regimes", "c", method="plain", extras=EXTRAS).values()
    assert len(code_lines(classic)) <= 30 and len(whole.splitlines()) <= 300
    assert not re.search("#define|#if|memcpy|int64|<<|static const", classic + whole)


def test_the_classic_law_in_every_language():
    need_every_language()
    report = assert_verified("classic", LANGUAGES, samples=300, method="plain")
    assert max(m.worst.error for m in report.measurements) <= 4
    assert_verified("classic", "c,fortran", samples=300, method="plain", precision="single")


@pytest.mark.parametrize(
    "law, languages, extras",
    [
        ("colebrook_all_regimes", "c,fortran77,python", EXTRAS),
        ("serghides", "fortran,matlab,cpp", "gradient"),
        ("spalding", "c,fortran,python,matlab,cpp", "gradient"),
        (make_law(CLASSIC, "{Re: [1e-3, 1e6], K: [-1e-3, 3]}"), "c,python,autodiff,vba", ""),
        ("epanet", "cpp,autodiff", "loss,inverse"),
        ("colebrook", "modelica", "loss,inverse"),
        ("mckeon_viscous", "autodiff,modelica", ""),
        ("colebrook_all_regimes", "modelica", ""),
        ("churchill", "autodiff", "gradient"),
        ("virk", "c,fortran77", "gradient"),  # its guess needs a series
        ("colebrook_all_regimes", "vba", "gradient"),
    ],
)
def test_each_kind_of_law(law, languages, extras):
    need_every_language()
    need("g++", "soffice")
    assert_verified(law, languages, samples=40, method="plain", extras=extras)


def test_it_is_right_to_the_ends_of_its_stated_domain_and_refuses_beyond():
    [source] = cg.generate("classic", "python", method="plain").values()
    ends = re.search(r"Domain: +(\S+) <= Re <= (\S+) and (\S+) <= K <= (\S+)\. ", source)
    low, high, smooth, rough = map(float, ends.groups())
    assert low <= 1e3 and high >= 1e50 and smooth == 0 and rough >= 0.5
    solve, reference = load_module("plain", source).colebrook, Reference(cg.load("classic"))
    for Re in np.geomspace(low, high, 60).tolist():
        for K in (0.0, 1e-60, 1e-6, rough):
            assert ulps(solve(Re, K), mp.mpf(reference.outputs("", (Re, K))[0])) <= 4
    for point in ((low / 1.01, 0), (high * 1.01, 0), (1e5, rough * 1.01)):
        with pytest.raises(ValueError, match="outside the domain"):
            solve(*point)


def test_its_domain_follows_the_relative_roughness_and_not_the_box():
    law = make_law(
        "1/sqrt(f) = -2*log10(ks/(3.7*D) + 2.51*nu/(V*D*sqrt(f)))",
        "{V: [1, 9], D: [0.01, 5], ks: [0, 0.002], nu: [1e-7, 2e-6]}",
    )
    solve = python_solver(law, method="plain").law
    assert ulps(solve(2.0, 1.0, 0.5, 2.0**-20), true_classic(2**21, 0.5)) <= 4
    assert ulps(solve(2.0**-6, 64.0, 0.0, 2.0**-20), true_classic(2**20, 0)) <= 4
    for point in ((2.0, 1.0, 2.0, 1e-6), (1e-3, 0.01, 0.0, 1e-6)):
        with pytest.raises(ValueError, match="outside the domain"):
            solve(*point)
    assert_verified(law, "python,autodiff", method="plain")


@pytest.mark.parametrize("library", ["numpy", "torch"])
def test_autodiff_keeps_the_type_of_its_arguments(library):
    xp = pytest.importorskip(library, reason="PyTorch is too large to install for every run")
    [source] = cg.generate("colebrook_all_regimes", "autodiff", name="law").values()
    for dtype, close in ((xp.float32, 1e-6), (xp.float64, 1e-15)):
        f = load_module("law", source).law(xp.asarray([1e3, 1e5], dtype=dtype), 1e-4, xp=xp)
        assert f.dtype == dtype and f.tolist() == pytest.approx(
            [0.064, float(true_classic(1e5, 1e-4))], rel=close
        )


def test_numba_takes_the_functions_as_they_are():
    solver = python_solver("colebrook_all_regimes", name="law", method="plain", extras=EXTRAS)
    law, inverse = numba.njit(solver.law), numba.njit(solver.law_inverse)
    assert ulps(numba.njit(lambda Re: law(Re, 1e-4))(1e5), true_classic(1e5, 1e-4)) <= 4
    assert ulps(law(100_000), true_classic(1e5, 0)) <= 4
    assert inverse(solver.law_loss(-3000.0)) == pytest.approx(-3000, rel=1e-15)
    with pytest.raises(ValueError):
        law(-1.0, 0.0)
    root = numba.njit(python_solver(ROUGH_ROOT, method="plain").law)
    assert ulps(root(1e5, 1e-4), true_of(ROUGH_ROOT)(1e5, 1e-4)) <= 16


def test_the_python_forms_are_typed_and_keep_the_signature(tmp_path):
    write_solver(tmp_path, "epanet", "python,autodiff", method="plain", extras=EXTRAS)
    run("mypy --strict epanet.py epanet_autodiff.py", tmp_path)
    run(f"{sys.executable} -S -c 'import epanet; epanet.epanet(1e5, 0)'", tmp_path)
    solve = python_solver("classic", method="plain").colebrook
    assert list(inspect.signature(solve).parameters) == ["Re", "K"]
    assert ulps(solve([[1e5]], K=[0, 1e-4])[0, 1], true_classic(1e5, 1e-4)) <= 4


def true_of(law):
    if law == "colebrook_all_regimes":
        return true_regimes

    def root(Re, K):
        Re, c = mp.mpf(Re), [mp.mpf(x) for x in ("3.7", "2.51", "0.55")]

        def residual(y):
            return y + 2 * mp.log10(K / c[0] + c[1] * y / Re) - 7 * (y / Re) ** c[2]

        return mp.findroot(residual, 7) ** -2

    return root


def autodiff(law, **choices):
    [source] = cg.generate(law, "autodiff", name="law", **choices).values()
    return load_module("law_autodiff", source)


def by_jax(function):
    import jax

    jax.config.update("jax_enable_x64", True)

    def value(x):
        return function(x[0], x[1], xp=jax.numpy)

    # Compiling a general root's second derivatives would take a minute.
    ways = jax.jit(jax.vmap(jax.grad(value))), jax.vmap(jax.hessian(value))
    return lambda points: zip(*(np.array(way(np.array(points))) for way in ways), strict=True)


def by_casadi(function, kind):
    x = kind.sym("x", 2)
    both = casadi.Function("both", [x], casadi.hessian(function(x[0], x[1], xp=casadi), x)[::-1])
    return lambda points: [(a.full().ravel(), b.full()) for a, b in map(both, points)]


def by_torch(function):
    torch = pytest.importorskip("torch", reason="PyTorch is too large to install for every run")
    tools = torch.autograd.functional

    def both(point):
        x = torch.tensor(point, dtype=torch.float64)
        ways = (tools.jacobian, tools.hessian)
        return [way(lambda x: function(x[0], x[1], xp=torch), x).numpy() for way in ways]

    return lambda points: map(both, points)


LIBRARIES = {
    "jax": by_jax,
    "SX": lambda function: by_casadi(function, casadi.SX),
    "MX": lambda function: by_casadi(function, casadi.MX),
    "torch": by_torch,
}
TURBULENT = [(4001.0, 0.05), (1e5, 0.0), (1e5, 1e-4), (1e8, 1e-7), (1e8, 0.05)]
CASES = {
    "regimes": ("colebrook_all_regimes", [(30.0, 0.01), (2500.0, 0.0), (3900.0, 0.03), *TURBULENT, (1e13, 0.1)]),
    "root": (ROUGH_ROOT, TURBULENT),
}  # fmt: skip


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("case", CASES)
def test_derivatives_taken_through_it(case, library):
    law, points = CASES[case]
    found, step = LIBRARIES[library](autodiff(law).law)(points), mp.mpf(10) ** -30
    for point, (first, second) in zip(points, found, strict=True):
        results = {(1, 0): first[0], (0, 1): first[1]}
        results |= {(2, 0): second[0, 0], (1, 1): second[0, 1], (0, 2): second[1, 1]}
        for order, result in results.items():
            true = float(mp.diff(true_of(law), point, order, h=step))
            assert result == pytest.approx(true, rel=[1e-12, 1e-9][sum(order) - 1], abs=1e-80), (
                point,
                order,
            )


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("law", ["colebrook_all_regimes", "churchill"])
def test_the_loss_has_slope_64_at_rest(law, library):
    for first, second in LIBRARIES[library](autodiff(law, extras="loss").law_loss)(
        [(0.0, 0.01), (-1e-3, 0.0)]
    ):
        assert (
            list(first) == pytest.approx([64, 0], rel=1e-13, abs=1e-40)
            and np.isfinite(second).all()
        )


def test_derivatives_of_the_inverse_and_jax_in_single_precision():
    import jax

    solver = autodiff("colebrook_all_regimes", extras="loss,inverse")
    flows = [0.0, 500.0, -3000.0, 1e6]
    forward = by_casadi(solver.law_loss, casadi.SX)([(x, 1e-3) for x in flows])
    backward = by_casadi(solver.law_inverse, casadi.SX)(
        [(solver.law_loss(x, 1e-3), 1e-3) for x in flows]
    )
    for (one, _), (other, _) in zip(forward, backward, strict=True):
        assert one[0] * other[0] == pytest.approx(1, rel=1e-13)
    for law in ("colebrook_all_regimes", ROUGH_ROOT):
        narrow = autodiff(law).law(
            *jax.numpy.array([[1e5, -1], [1e-4, 0]], "float32"), xp=jax.numpy
        )
        assert narrow.dtype == "float32" and np.isnan(narrow[1])
        assert float(narrow[0]) == pytest.approx(float(true_of(law)(1e5, 1e-4)), rel=2e-6)


@pytest.mark.parametrize("case", CASES)
def test_cpp_on_floats_and_dual_numbers(case, tmp_path):
    need("g++", "/usr/include/ceres/jet.h")
    law, points = CASES[case]
    write_solver(tmp_path, law, "cpp", name="law")
    flags = f"-std=c++17 {STRICT_C} -isystem /usr/include/eigen3 -I."
    run(f"g++ {flags} {ROOT}/tests/programs/templates.cpp", tmp_path)
    words = " ".join(str(x) for point in points for x in point)
    for point, line in zip(
        points, run(f"echo {words} | ./a.out", tmp_path).splitlines(), strict=True
    ):
        narrow, *dual = map(float, line.split())
        orders = ((0, 0), (1, 0), (0, 1))
        true = [float(mp.diff(true_of(law), point, n, h=mp.mpf(10) ** -30)) for n in orders]
        assert dual == pytest.approx(true, rel=1e-12, abs=1e-80)
        assert narrow == pytest.approx(true[0], rel=2e-6)


@pytest.mark.skipif(not shutil.which("nvcc"), reason="nvcc is not installed")
def test_cpp_compiles_in_a_cuda_kernel(tmp_path):
    """It is not run."""
    write_solver(tmp_path, "colebrook_all_regimes", "cpp", name="law", extras=EXTRAS)
    write_solver(tmp_path, "spalding", "cpp")
    (tmp_path / "kernel.cu").write_text(
        '#include "law.hpp"\n#include "spalding.hpp"\n'
        "__global__ void solve(double *x, float *y)\n"
        "{ x[0] = law_inverse(x[0], x[1]) + law_gradient(x[0], x[1], x + 2); y[0] = spalding(y[0]); }\n"
    )
    run("nvcc -Werror all-warnings -ptx kernel.cu", tmp_path)


def test_odd_names_and_prose_in_the_new_targets():
    need("g++", "soffice")
    law = make_law(
        "1/sqrt(end) = -2*lg(T/(3.7*xp) + 2.51/(Dim*sqrt(end)))",
        "{Dim: [1e4, 1e8], T: [0, 0.01], xp: [1, 2]}",
        'name: ab12\nunknown: end\ntitle: \'é " */ </script:module> & """ _\'',
    )
    assert_verified(law, "cpp,autodiff,modelica,vba", samples=5)
    [(name, module)] = cg.generate(law, "vba").items()
    assert name == "ab12_law.bas" and module.isascii() and "CVErr(2036)" in module
    assert module.count("\n") == module.count("\r\n")


@pytest.mark.parametrize(
    "language, choices, reason",
    [
        ("vba", {"method": "clamond"}, "only the plain method"),
        ("c", {"method": "plain", "extras": "inline"}, "made of bits"),
        ("cpp", {"precision": "single"}, "no single precision"),
    ],
)
def test_what_does_not_go_together_is_refused(language, choices, reason):
    with pytest.raises(cg.LawError, match=reason):
        cg.generate("classic", language, **choices)
