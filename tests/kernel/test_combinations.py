"""Features together: conditions in conditions, other unknowns of real laws, used laws inside steps."""

import itertools
import re
import zipfile
from io import BytesIO

import numpy as np
import pytest
from helpers import (
    CLASSIC,
    ROOT,
    assert_verified,
    make_law,
    mp,
    need,
    python_solver,
    tamper,
    target_of,
    true_regimes,
)
from trials import results

import colebrook_gen as cg
from colebrook_gen.ir.language import Kind, var
from colebrook_gen.reference.routines import Reference
from colebrook_gen.targets.fortran import FortranPrinter

CASES = ROOT / "tests/cases/code"
PIPE = {"D": 0.1, "L": 100.0, "rho": 998.0, "mu": 1e-3, "ks": 1e-4, "Km": 4.5}
GAS = {"p1": 2e6, "D": 0.15, "L": 5000, "T": 288, "M": 0.016, "mu": 1.1e-5}


def assert_gives(law, points, true, languages=("python", "c", "fortran"), rel=1e-13):
    need("gcc", "gfortran")
    for language in languages:
        for label, outputs in results(law, language, points):
            assert outputs[0] == pytest.approx(true, rel=rel, abs=0, nan_ok=True), label


def test_an_if_inside_an_if():
    points = [(1, *pair) for pair in itertools.product((3000, 1000), repeat=2)]
    assert_gives(CASES / "nested_if.yaml", points, [2 + C for C in (20, 10, 12, 5)])


def test_the_end_of_a_bracket_is_no_root():
    points = [(T, 1.2, 1e5) for T in (1e-9, 0, -1e-9, 1e-30, 20)]
    assert_gives(CASES / "no_root.yaml", points, [np.nan] * 5)


def test_a_search_passes_through_a_0_at_which_the_law_is_undefined():
    more = "unknown: v\nroot: [-inf, inf]"
    law = make_law("y = (24/abs(v) + 1)*v*abs(v) + exp(v/9)", "{y: [-90, 90]}", more)
    speeds = np.array([-2, -1e-2, -1e-3, 1e-3, 1e-2, 2])
    values = 24 * speeds + speeds * abs(speeds) + np.exp(speeds / 9)
    assert_gives(law, values[:, None], speeds, ["python"], rel=1e-12)


@pytest.mark.slow
def test_the_flow_for_a_pressure_drop():
    law = cg.load("pipe_pressure_drop", unknown="Q")
    points = [
        (dp, *PIPE.values(), rise)
        for dp, rise in ((2e4, 0), (-2e4, 0), (0, 0), (0, -2e4 / 998 / 9.81))
    ]
    assert_gives(law, points, np.array([1, -1, 0, 1]) * 0.009701868608323739, ["c"])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["Km", "ks"])
def test_an_input_that_is_truly_0(name):
    solve = getattr(
        python_solver(cg.load("pipe_pressure_drop", unknown=name)), f"pipe_pressure_drop_{name}"
    )
    for Q in np.geomspace(1e-3, 0.1, 30).tolist():
        pipe, V = PIPE | {name: 0.0}, 4 * mp.mpf(Q) / mp.pi / mp.mpf(0.1) ** 2
        f = true_regimes(998 * V * 0.1 / 1e-3, mp.mpf(pipe["ks"]) / 0.1)
        dp = float((f * 100 / 0.1 + pipe["Km"]) * 998 * V**2 / 2)
        del pipe[name]
        assert 0 <= solve(Q=Q, dp=dp, **pipe) <= 1e-12 * PIPE[name] * 100
        with pytest.raises(ValueError):
            solve(Q=Q, dp=dp * (1 - 1e-9), **pipe)


@pytest.mark.slow
def test_a_slope_in_the_transition_does_not_move_with_the_root():
    """The friction factor is used inside the search for K, and again at its root."""
    text = f"""
equation: y = f
unknown: y
steps:
  K: {{equation: given = f, root: [1e-4, 0.1]}}
  f: {{equation: "{CLASSIC}", regimes: {{by: Re, laminar: 64/Re, transition: [2000, 4000]}}}}
partial: true
inputs: {{Re: [2500, 3900], given: [0.03, 0.1]}}
"""
    law, f = cg.parse(text.replace("y = f", "y = 2*f + 0*K")), float(true_regimes(3000, 0.01))
    assert_gives(law, [(3000, f)], [2 * f], ["python"])
    assert float(Reference(law).outputs("", (3000, f))[0]) == pytest.approx(2 * f, rel=1e-15)


@pytest.mark.slow
def test_normal_depth_in_a_sewer(cli):
    refusal = cli("generate", "part_full_flow", "--for", "fill")
    [(low, high)] = re.findall(r"--range fill=(\S+):(\S+)", refusal.err)
    assert (
        refusal.status == 2
        and "two roots" in refusal.err
        and float(low) <= 0.01
        and float(high) >= 0.88  # a laminar flow is greatest at 0.887
    )
    depth = cg.load("part_full_flow", {"fill": (low, high)}, unknown="fill")
    assert_gives(depth, [(0.03454982375659871, 0.3, 0.005, 0.0015, 1.31e-6)], [0.5], ["c"])


def test_a_constant_that_is_long_when_it_is_written_out():
    full = cg.load("part_full_flow", values={"fill": 1}, unknown="D")
    assert_gives(full, [(2 * 0.03454982375659871, 0.005, 0.0015, 1.31e-6)], [0.3], ["python"])


@pytest.mark.slow
def test_three_solutions_in_a_narrow_band():
    swapped = cg.load("pipe_head_loss", use={"friction": "fully_rough"}, unknown="Q")
    with pytest.raises(cg.LawError, match="roots.*\nNo useful range of Q"):
        cg.derive(swapped)


@pytest.mark.parametrize("width", [0.3, 0.01])
def test_a_narrow_dip_in_a_law_of_ones_own(width):
    dip = f"if(x < 40, x, if(x < 40 + {width}, 80 - x, x - 2*{width}))"
    with pytest.raises(cg.LawError, match="three roots"):
        cg.derive(make_law(f"y = a*{dip}", "{y: [1, 1e6], a: [1, 9]}", "unknown: x"))


@pytest.mark.parametrize("requires, root", [("x > a", 4), ("x < a", 1), ("abs(x/a - 3) < 2", 4)])
def test_a_root_that_breaks_requires_is_no_second_root(requires, root):
    more = f"unknown: x\npartial: true\nrequires: {requires}"
    law = make_law("y = x/a + a/x", "{y: [2.1, 5], a: [1, 9]}", more)
    assert_gives(law, [(2.5, 2)], [root], ["python"])
    for hint in (1.0, 4.0, np.nan):
        assert float(Reference(law).outputs("", (2.5, 2), hint)[0]) == root


@pytest.mark.slow
def test_within_rounding_of_the_edge_of_requires():
    need("gcc")
    assert_verified(cg.load("gas_outlet_pressure", unknown="L"), "c", samples=100)


@pytest.mark.slow
def test_a_gas_line_at_rest(cli):
    words = [f"{name}={value}" for name, value in GAS.items()]
    assert cli("solve", "gas_outlet_pressure", "p2=2e6", *words).out == "mdot = 0.0 kg/s\n"
    assert cli("solve", "gas_outlet_pressure", "mdot=0", *words).out == "p2 = 2000000.0 Pa\n"
    assert cg.solve("gas_outlet_pressure", {"mdot": [0.0]}, **GAS)["p2"] == [2e6]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, values, true",
    [
        ("step_uses", "Vol=10 H=5 D=0.05", 3154.778382216528),
        ("tank", "h=5 At=1 D=0.05 L=10", -0.00820659757243283),
    ],
)
def test_a_used_law_inside_a_step_that_is_sought(name, values, true, cli):
    answer = cli("solve", str(CASES / f"{name}.yaml"), *values.split())
    assert float(answer.out.split()[2]) == pytest.approx(true, rel=2e-15)


@pytest.mark.slow
def test_two_pipes_in_parallel():
    assert_gives(
        CASES / "parallel.yaml", [(0.05, 0.1, 100, 0.15, 200, 1e-4)], [4.691161088363237], ["c"]
    )


@pytest.mark.parametrize("name", ["gradient", "Gradient", "History"])
def test_no_sheet_takes_the_title_of_another(name):
    [book] = cg.generate(CASES / "gradient.yaml", "excel", extras="gradient", name=name).values()
    titles = re.findall(
        '<sheet name="(.*?)"', zipfile.ZipFile(BytesIO(book)).read("xl/workbook.xml").decode()
    )
    assert len({"history", *map(str.lower, titles)}) == 4


@pytest.mark.slow
def test_both_sheets_are_verified():
    need("soffice")
    assert_verified(CASES / "gradient.yaml", "excel", samples=5, extras="gradient")


@pytest.mark.slow
def test_a_macro_that_fails_ends_with_its_cause(monkeypatch):
    need("soffice")
    tamper(monkeypatch, lambda text: text.replace("getByIndex(driver_head(0))", "getByIndex(9)"))
    with pytest.raises(cg.ToolError, match="(?s)the macro failed at line.*IndexOutOfBounds"):
        cg.verify("haaland", "excel", samples=5)


def test_a_search_that_starts_beyond_a_bend():
    """The equation may cross 0 either way, and falls again before the end of its interval."""
    more = "unknown: x\nroot: [0.01, 1.5]\npartial: true\nrequires: (y - b)/a < 0.7"
    law = make_law("y = a*x*(2 - x) + b", "{y: [-9, 9], a: [-9, 9], b: [-9, 9]}", more)
    points = [(a * x * (2 - x) + 1, a, 1) for a in (-2, 2) for x in (0.0625, 0.25)]
    assert_gives(law, points, [0.0625, 0.25] * 2, ["python"])


def test_the_square_of_a_long_name_fits_a_line_of_fortran():
    target = target_of("classic", "fortran")
    printer, x = FortranPrinter(target.kernel, target.names), var("x", Kind.F64)
    printer.spellings[x] = "x" * 56 + "(i)"
    assert max(map(len, printer.wrap(" " * 12 + "y = 1 / " + printer.operand(x * x)))) <= 132
