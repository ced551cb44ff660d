"""What a reviewer sees: the user's own steps, telling names, and nothing twice."""

import re

import pytest
from helpers import ROOT, assert_verified, code_lines, make_law, need, target_of

import colebrook_gen as cg
from colebrook_gen.ir.analysis import flatten, reassigned, terms
from colebrook_gen.ir.language import Kind, Let, Require

CORPUS = ROOT / "tests/corpus"
LAWS = [CORPUS / f"{name}.yaml" for name in ("pipe_diameter", "gerg", "fittings", "serghides")]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, most",
    [
        ("pipe_diameter", 70),
        ("spalding", 70),
        ("buckingham_reiner", 70),
        ("charnock", 70),
        ("gerg", 75),
    ],
)
def test_the_plain_form_of_a_root_is_short_and_has_one_loop(name, most):
    source = cg.generate(CORPUS / f"{name}.yaml", "c", method="plain")[f"{name}.c"]
    assert len(code_lines(source)) <= most
    assert source.count("for (int") == 1


@pytest.mark.parametrize("method", ["fast", "plain"])
def test_a_root_keeps_the_steps_as_the_user_named_them(method):
    source = cg.generate(CORPUS / "pipe_diameter.yaml", "c", method=method)["pipe_diameter.c"]
    trial = source[source.index("pipe_diameter_try_d(") :]
    assert re.findall(r"const double (V|Re|K|f) = ", trial)[:4] == ["V", "Re", "K", "f"]
    assert "V = 1.2732395447351628 * Q / (D*D);  /* 4*Q/(pi*D^2); goes as D^-2 */" in trial


@pytest.mark.slow
@pytest.mark.parametrize("law", ["colebrook_all_regimes", "churchill", *LAWS], ids=str)
def test_no_name_is_a_mere_number(law):
    for text in cg.generate(law, "c,python,modelica").values():
        assert not re.findall(r"\b[A-Za-z]\w*_\d+(?=(?:\[i\])? :?= )", text)


@pytest.mark.parametrize("language", ["c", "autodiff"])
@pytest.mark.parametrize("law", LAWS, ids=lambda path: path.stem)
def test_no_formula_and_no_test_stands_twice(law, language):
    kernel = target_of(law, language, extras="gradient").kernel
    bodies = [function.body for function in kernel.functions]
    bodies += [vector.body for routine in kernel.routines for vector in routine.vectors]
    for whole in bodies:
        changing = set(reassigned(whole))
        for body in (whole, *(s.body for s in flatten(whole) if hasattr(s, "body"))):
            level = [s for s in body if isinstance(s, Let | Require)]
            found = [x for x in terms(level) if x.args and x.op not in ("neg", "abs")]
            found = [x for x in found if x.kind != Kind.BOOL and changing.isdisjoint(x.walk())]
            found += [s.condition for s in level if isinstance(s, Require)]
            assert len(set(found)) == len(found)


def test_a_test_that_an_earlier_one_implies_is_left_out():
    law = make_law(
        "f = first + 1/sqrt(x) + ln(x + y) + 1/(2*x + 1) + 1/(y - 3)",
        "{x: [0.1, 1], y: [0, 1]}",
        "constants: {first: 1/x}",
    )
    source = cg.generate(law, "python", method="plain")["law.py"]
    assert sorted(
        re.findall(r'raise ValueError\("(.* must (?:be positive|not be zero))"', source)
    ) == [
        "x must be positive",
        "y - 3 must not be zero",
    ]


def brackets(line):
    depths = [line[:k].count("(") - line[:k].count(")") for k in range(len(line))]
    return max(depths, default=0)


@pytest.mark.slow
def test_no_expression_is_too_deep_for_excel():
    need("soffice")
    nest = "x"
    for k in range(2, 13):
        nest = f"1/(x + {k}) + x*exp(-({nest}))/3"
    deep = make_law(f"f = {nest}", "{x: [0.1, 1]}")
    assert_verified(deep, "vba", samples=5)
    for law in (deep, "spalding", "buckingham_reiner"):
        [module] = cg.generate(law, "vba", extras="gradient").values()
        lines = [
            x for x in module.replace(" _\r\n", "").splitlines() if not x.strip().startswith("'")
        ]
        assert max(brackets(line.partition("'")[0]) for line in lines) <= 8


def test_what_both_sides_of_a_choice_have_tested_is_not_tested_again():
    source = cg.generate(cg.load("pipe_head_loss", unknown="L"), "c", method="plain")
    text = source["pipe_head_loss_L.c"]
    assert "f = f_turbulent;" in text and "f > 0.0" not in text


def test_a_number_that_stands_for_a_parameter_is_not_tested():
    [text] = cg.generate("pipe_flow", "autodiff").values()
    assert "/ 4000.0" in text and "4000.0 < 0" not in text and "_usable_usable" not in text
