"""What Modelica's tools need beside the numbers: annotations, and a place in a library."""

import re
from pathlib import Path

import pytest
import rumoca
from helpers import CLASSIC, assert_verified, make_law, mp, true_classic

import colebrook_gen as cg


def with_blend(blend, transition="[2000, 4000]"):
    regimes = f"regimes: {{by: Re, laminar: 64/Re, transition: {transition}, blend: {blend}}}"
    return make_law(CLASSIC, "{Re: [10, 1e8], K: [0, 0.05]}", regimes)


@pytest.mark.parametrize(
    "law, orders",
    [
        (make_law(), ["2", "1"]),
        (with_blend("cubic"), ["1", "0"]),
        (with_blend("linear"), ["0", None]),
        (with_blend("jump", 2300), [None, None]),
        (make_law("f = 2 + x*abs(x)", "{x: [-1, 1]}"), ["1", "0"]),
        (make_law("f = 2 + max(x, 0.3)", "{x: [-1, 1]}"), ["0", None]),
    ],
)
def test_each_function_has_the_order_of_its_law(law, orders):
    files = cg.generate(law, "modelica", extras="gradient")
    found = (re.search(r"smoothOrder=(\d)", files[name]) for name in ("law.mo", "law_gradient.mo"))
    assert [match and match[1] for match in found] == orders
    assert ("derivative=law_der" in files["law.mo"]) == ("law_der.mo" in files) == bool(orders[0])


def test_the_derivative_function_gives_the_rate_of_change():
    source = "".join(cg.generate("classic", "modelica", extras="gradient").values())
    source += "model M parameter Real Re = 1e5; Real y; equation y = colebrook_der(Re, 1e-4, 50, 1e-7); end M;"
    result = rumoca.Session().loads(source, model="M").simulate(t=(0, 1), dt=1)
    true = mp.diff(
        lambda t: true_classic(1e5 + 50 * t, mp.mpf(1e-4) + 1e-7 * t), 0, h=mp.mpf(10) ** -30
    )
    assert result["y"][0] == pytest.approx(float(true), rel=1e-13, abs=0)


def test_a_namespace(cli):
    assert cli("generate", "classic", "-l", "modelica").status == 0
    Path("colebrook.mo").write_text("within Mine;\n" + Path("colebrook.mo").read_text())
    assert cli("generate", "classic", "-l", "modelica", "--namespace", "Plant.Pipes").status == 0
    assert "\nwithin Plant.Pipes;\nfunction colebrook" in Path("colebrook.mo").read_text()
    assert_verified("classic", "cpp,modelica", samples=2, namespace="Plant.Pipes")
    for language, namespace, words in (
        ("c", "A", "is for cpp"),
        ("cpp", "a.int", "keyword"),
        ("cpp", "a;", "cannot"),
    ):
        assert words in cli("generate", "classic", "-l", language, "--namespace", namespace).err
