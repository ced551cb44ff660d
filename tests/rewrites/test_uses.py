"""Laws that use laws, and `--use`."""

import pickle
import re
from pathlib import Path

import pytest
from helpers import (
    CLASSIC,
    assert_verified,
    code_lines,
    law_text,
    make_law,
    mp,
    need,
    python_solver,
    run,
    true_classic,
    true_regimes,
)

import colebrook_gen as cg

PIPE = {"Q": 0.01, "D": 0.1, "L": 100, "ks": 1e-4}
USES = "uses: {friction: colebrook}"
MINE = """
equation: 1/sqrt(f) = -2*log10(eD/a + 2.51/(Re*sqrt(f)))
convention: darcy
constants: {a: 3.7}
inputs: {eD: [0, 0.1], Re: [1e3, 1e13]}
"""
# Darcy-Weisbach with 100 m of each of two diameters, by a law that uses a law that uses a law.
SERIES = """
equation: H = loss(Q, 0.1, 100, 1e-4) + loss(Q, D, 100, 1e-4) + g
unknown: H
root: [-inf, inf]
uses: {loss: pipe_head_loss}
constants: {g: 1, V: 2, f: 3, loss_g: 4}
inputs: {Q: [-0.1, 0.1], D: [0.02, 0.5]}
"""


def head(Q, D, L=100, ks=1e-4):
    V = 4 * mp.mpf(Q) / (mp.pi * mp.mpf(D) ** 2)
    return true_regimes(abs(V) * D / 1e-6, mp.mpf(ks) / D) * L / D * V * abs(V) / mp.mpf("19.62")


def test_a_used_law_gives_the_code_that_it_would_if_it_were_typed_in():
    texts = [
        cg.generate(law, "c")["law.c"]
        for law in (make_law("f = friction(Re, K)", more=USES), make_law())
    ]
    assert code_lines(texts[0]) == code_lines(texts[1])
    assert "Uses:      friction(Re, K) is colebrook, Colebrook-White" in texts[0]


@pytest.mark.slow
def test_pipes_in_series_keep_their_names_apart():
    law = cg.parse(SERIES)
    for Q in (0.01, -2e-4, 1e-5):
        assert cg.solve(law, Q=Q, D=0.05) == pytest.approx(
            float(head(Q, 0.1) + head(Q, 0.05) + 1), rel=1e-14
        )
    assert cg.solve(law, Q=0.01, D=0.1, **{"loss.g": 19.62}) == pytest.approx(
        float(head(0.01, 0.1) + 1), rel=1e-14
    )
    with pytest.raises(cg.LawError, match="requires loss_ks_2 < D|requires loss_ks < D"):
        cg.solve(law, Q=0.01, D=1e-5)
    assert_verified(law, "python", samples=20)


@pytest.mark.slow
def test_a_pump_on_its_system_curve_calls_a_law_with_the_unknown():
    need("gcc")
    more = "unknown: Q\nuses: {loss: pipe_head_loss}"
    law = make_law("40 - 9000*Q^2 = H + loss(Q, 0.1, 100, 1e-4)", "{H: [1, 35]}", more)
    Q = cg.solve(law, H=20)
    assert pytest.approx(float(20 + head(Q, 0.1)), rel=1e-14) == 40 - 9000 * Q**2
    assert_verified(law, "c", samples=20)


def test_a_used_laws_conditions_hold_only_where_it_is_used(cli):
    Path("mine.yaml").write_text(MINE + "requires: Re >= 4000\n")
    laminar = cg.load("pipe_head_loss", use={"friction": "mine.yaml"})
    assert cg.solve(laminar, Q=1e-5, D=0.1, L=100) == pytest.approx(
        float(head(1e-5, 0.1)), rel=1e-14
    )
    Path("law.yaml").write_text(law_text("f = 2*mine(K, Re)", more="uses: {mine: mine.yaml}"))
    assert "requires Re >= 4000" in cli("solve", "law.yaml", "Re=2000").err


@pytest.mark.parametrize(
    "other, h, words",
    [
        ("colebrook_174", 1.793925381263379, ""),
        ("colebrook_fanning", 1.79371632229813, ""),
        ("colebrook_all_regimes", 1.79371632229813, ""),
        ("mine.yaml", 1.79371632229813, ""),  # by its names, not its order
        ("percent.yaml", 1.79371632229813, "taken to give the Darcy"),
        ("smooth.yaml", float(head(0.01, 0.1, ks=0)), "does not take K"),
        ("dodge_metzner", None, "needs n"),
        ("log_law", None, "no friction factor"),
    ],
)
def test_another_friction_law(cli, other, h, words):
    Path("mine.yaml").write_text(MINE)
    Path("percent.yaml").write_text(
        law_text(CLASSIC.replace("K", "k/100"), "{Re: [1e3, 1e9], k: {range: [0, 9], unit: '%'}}")
    )
    Path("smooth.yaml").write_text(
        law_text(CLASSIC.replace("K/3.7 + ", ""), "{Re: [1e3, 1e9]}", "convention: darcy")
    )
    answer = cli(
        "solve",
        "pipe_head_loss",
        *(f"{x}={y}" for x, y in PIPE.items()),
        "--use",
        f"friction={other}",
    )
    assert words in answer.err and ("warning" in answer.err) == bool(h and words)
    assert float(answer.out.split()[2]) == pytest.approx(h, rel=1e-14) if h else answer.status == 2


def test_the_flow_and_the_diameter_take_another_friction_law():
    V = 4 * 0.01 / (mp.pi * 0.1**2)
    f = (-1.8 * mp.log10((1e-3 / 3.7) ** 1.11 + 6.9 / (V * 0.1 / 1e-6))) ** -2
    pipe = {"S": float(f / 0.1 * V**2 / (2 * 9.81)), "ks": 1e-4}
    for name, given, true in (("pipe_flow", {"D": 0.1}, 0.01), ("pipe_diameter", {"Q": 0.01}, 0.1)):
        solve = getattr(python_solver(cg.load(name, use={"friction": "haaland"})), name)
        assert solve(**pipe, **given) == pytest.approx(true, rel=1e-14)


def test_a_change_in_a_used_file_is_seen(cli):
    need("colebrook-gen", "gcc")
    Path("laws").mkdir()
    Path("laws/mine.yaml").write_text(MINE)
    Path("laws/top.yaml").write_text(law_text("f = mine(K, Re)", more="uses: {mine: mine.yaml}"))
    assert cli("generate", "laws/top.yaml", "-l", "python").status == 0
    assert "mine(eD, Re) is mine.yaml" in cli("show", "laws/top.yaml").out
    before, digest = pickle.dumps(cg.compile("laws/top.yaml")), cg.load("laws/top.yaml").digest
    Path("laws/mine.yaml").write_text(MINE.replace("3.7", "7.4"))
    assert cli("generate", "laws/top.yaml", "-l", "python", "--check").status == 1
    assert cg.load("laws/top.yaml").digest != digest
    assert cg.compile("laws/top.yaml")(1e5, 2e-3) == pytest.approx(
        pickle.loads(before)(1e5, 1e-3), rel=1e-15
    )
    assert pickle.loads(before)(1e5, 1e-3) == pytest.approx(
        float(true_classic(1e5, 1e-3)), rel=1e-15
    )


@pytest.mark.slow
def test_the_header_repeats_the_command(cli, tmp_path):
    need("colebrook-gen")
    Path("mine.yaml").write_text(MINE)
    flags = "--use friction=mine.yaml --set g=32.2ft/s2 --set nu=1.3cSt --range D=1in:1m -l python --method plain"
    assert cli("generate", "manning", *flags.split()).status == 0
    command = re.search(r"regenerate with:\n(.*?)\n#\n", Path("manning.py").read_text(), re.DOTALL)[
        1
    ]
    assert "up to date" in run(" ".join(command.replace("#", "").split()) + " --check", tmp_path)


@pytest.mark.parametrize(
    "files, place, words",
    [
        ({"b": law_text("f = 64/Ree", "{Re: [1, 2]}")}, "b.yaml:1", "'Ree' is not declared"),
        (
            {"b": law_text("f = b(Re)", "{Re: [1, 2]}", "uses: {b: a.yaml}")},
            "b.yaml:3",
            "a.yaml -> b.yaml -> a.yaml",
        ),
        ({}, "a.yaml:3", "cannot read the file"),
        ({"b": law_text("f = x*y", "{x: [1, 2], y: [1, 2]}")}, "a.yaml:1", "Write b(x, y)"),
        ({"b": law_text("f = ln(x - 5)", "{x: [6, 9]}")}, "b.yaml:1", "is undefined"),
    ],
)
def test_an_error_names_the_file_that_has_it(cli, files, place, words):
    for name, text in {
        "a": law_text("f = b(Re)", "{Re: [1, 2]}", "uses: {b: b.yaml}"),
        **files,
    }.items():
        Path(f"{name}.yaml").write_text(text)
    answer = cli("show", "a.yaml")
    assert answer.status == 2 and answer.err.startswith(place) and words in answer.err


@pytest.mark.parametrize("calls", ["b(x)", "b(x) + b(2*x) + b(3*x)"])
def test_a_chain_or_a_fan_past_the_limits_is_refused(cli, calls):
    for k in range(200):
        Path(f"{k}.yaml").write_text(
            law_text(f"f = {calls}", "{x: [1, 2]}", f"uses: {{b: {k + 1}.yaml}}")
        )
    Path("200.yaml").write_text(law_text("f = x", "{x: [1, 2]}"))
    for start in (0, 180) if "+" in calls else (0,):
        assert "limit" in cli("show", f"{start}.yaml").err


def test_text_takes_only_built_in_laws(tmp_path):
    (tmp_path / "mine.yaml").write_text(MINE)
    with pytest.raises(cg.LawError, match="no built-in law"):
        make_law("f = mine(K, Re)", more=f"uses: {{mine: {tmp_path}/mine.yaml}}")


def test_a_new_file_keeps_its_calls_and_stand_ins(cli):
    assert cli("new", "mine.yaml", "--from", "pipe_head_loss").status == 0
    law = cg.load("mine.yaml", use={"friction": "colebrook_174"})
    V = 0.04 / (mp.pi * 0.01)
    assert cg.solve(law, V=float(V), D=0.1, L=100, ks=1e-4) == pytest.approx(
        1.793925381263379, rel=1e-14
    )


@pytest.mark.slow
def test_a_fit_of_a_used_laws_constant_writes_a_file_that_stands_alone(cli):
    Path("mine.yaml").write_text(MINE)
    rows = (
        f"{float(4 * Q / mp.pi / 0.01)},{float(head(Q, 0.1, ks=2e-4))}"
        for Q in (0.005, 0.01, 0.02, 0.04)
    )
    Path("data.csv").write_text("\n".join(["Velocity (m/s),h", *rows]))
    command = "fit pipe_head_loss data.csv --use friction=mine.yaml --for friction.a D=0.1 L=100 ks=1e-4 -o out.yaml"
    assert re.search(r"friction.a +1.85", cli(*command.split()).out)
    Path("mine.yaml").unlink()
    assert cg.solve("out.yaml", Q=0.01) == pytest.approx(float(head(0.01, 0.1, ks=2e-4)), rel=1e-10)
