"""Law files, good and bad."""

from fractions import Fraction

import pytest
from helpers import CLASSIC, INPUTS, INSIDE, ROOT, assert_verified, law_text, make_law
from hypothesis import given, settings
from hypothesis import strategies as st

import colebrook_gen as cg
from colebrook_gen.law.catalogue import built_in_laws
from colebrook_gen.law.starter import starter_text

CLEAN = f"""title: Café × 2
equation: {CLASSIC}
inputs:
  Re: [1e3, 1e13]
  K:
    range: [0, 0.1]
    default: 0.05
"""
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without bom": CLEAN.encode("utf-16-be"),
    "windows-1252": CLEAN.encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n").encode(),
    "tabs": CLEAN.replace("  ", "\t").replace(": ", ":\t").encode(),
    "no-break spaces": CLEAN.replace(" ", "\u00a0").encode(),
    "case": CLEAN.replace("equation", "Equation").replace("range", "RANGE").encode(),
    "quoted": CLEAN.replace("1e3", '"1e3"').replace("0.05", "'0.05'").encode(),
    "numbers": CLEAN.replace("1e3", "1D3").replace("1e13", "1E+13").replace("0.1", ".1").encode(),
    "typeset numbers": CLEAN.replace("1e13", "1×10¹³").encode(),
    "markers": f"---\n{CLEAN}...\n".encode(),
    "alias": CLEAN.replace("[0,", "[&zero 0,").replace("0.05", "0.05\nsource: ~").encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_reads_the_same_however_it_is_saved(how, tmp_path):
    (tmp_path / "law.yml").write_bytes(SAVED[how])
    assert cg.load(tmp_path / "law.yml") == cg.parse(CLEAN, "law.yml")


def test_numbers_are_exact_and_never_octal():
    [item] = make_law("f = x", "{x: [010, 2.51e1]}").inputs
    assert (item.low, item.high) == (10, Fraction(251, 10))


@pytest.mark.parametrize(
    "typed, meant",
    [
        ("1/√f = −2\u00a0×\u00a0log10(K/3.7 + 2.51/(Re·√f))", CLASSIC),
        ("1/sqrt(f) = -2 lg[K/3.7 + 2.51/(Re√f)]", CLASSIC),
        ("f = -K**2 + Re^-1^2", "f = -K^2 + Re^(-1^2)"),
        ("f = K² + LOG₁₀(Re)", "f = K^2 + log10(Re)"),
        ("f = 2·1.255 + 4·10³ + 1.5·2 + 3 · 7", "f = 2*1.255 + 4*10^3 + 1.5*2 + 3*7"),
        ("f = 1e-3·2 + 10³·2 + 4×100", "f = 0.001*2 + 10^3*2 + 4*100"),
        ("f = 2ᴷ + (1 + Re)ᴷ⁺¹", "f = 2^K + (1 + Re)^(K + 1)"),
        ("f = Re^1⁄4 + K^½ + K^2/2 + K^2 Re", "f = Re^(1/4) + K^(1/2) + K^2/2 + K^2*Re"),
    ],
)
def test_typography_is_read_as_meant(typed, meant):
    assert make_law(typed).equation == meant


@pytest.mark.parametrize(
    "typed, readings",
    [
        ("K/3·7 + 2·51/(Re√f)", "3.7 or 3*7"),
        ("0⋅316/Re^0.25", "0.316 or 0*316"),
        ("Re^0·25", "0.25 or 0*25"),
        ("2·51·10^3", "2.51 or 2*51"),
        ("1·5e3", "1.5 or 1*5"),
        ("4×10−3", "*10^(-3) or *10 + (-3)"),
        ("1.5 × 105", "10^5 or (105)"),
        ("2½ K", "(2 + 1/2) or 2*(1/2)"),
        ("0.316/Re^1/4", "^(1/4) or ^(1)/4"),
        ("10^-2K", "^(-2*K) or ^-2*K"),
        ("√8/Re", "sqrt(8/Re) or sqrt(8)/Re"),
        ("K/(3.7D-2)", "3.7e-2 or 3.7*D-2"),
        ("f(Re)", "f or f*Re"),
        ("\uf02d2*log10(K)", "minus sign"),
    ],
)
def test_what_can_be_read_in_two_ways_is_refused_with_both(typed, readings):
    with pytest.raises(cg.LawError) as caught:
        make_law(f"f = {typed}", more="constants: {D: 2}")
    assert readings in caught.value.cause


def cases(*starts):
    return f"inputs: {INPUTS}\ncases:\n" + "".join(
        f"- {{{x}, equation: f = 1 + K}}\n" for x in starts
    )


BAD = [
    (law_text(inputs="{Re: [1e3, 1e8], K: [0, 0·05]}"), 2, "0.05 or 0*05"),
    (law_text(f"1/sqrt(f) = -2*log{INSIDE}"), 1, "base 10 or base e"),
    (law_text("f = 64/Rey"), 1, "Did you mean 'Re'"),
    (law_text("f = K/3.7 Re"), 1, "implicit multiplication"),
    (law_text("f = 2,51/Re"), 1, "decimal comma"),
    (law_text("f = sinc(Re)"), 1, "unknown function"),
    (law_text("f = max(0,5)"), 1, "'0,5' may hold a decimal comma"),
    (law_text("f = max(Re)"), 1, "1 argument"),
    (law_text("f = pow(Re, 2, 3)"), 1, "Write pow(a, b)"),
    (law_text("f = if(Re < 5, 1)"), 1, "2 argument"),
    (law_text("f = if(Re, 1, 2)"), 1, "a number stands where a condition belongs"),
    (law_text("f = 2*(Re < 5)"), 1, "a condition stands where a number belongs"),
    (law_text("f = Re < 5"), 1, "a condition stands where a number belongs"),
    (law_text("f = if(Re == 5, 1, 2)"), 1, "cannot be tested"),
    (law_text("f = c", more="constants: {c: max(Re, K), d: 1}"), 3, 'quotes: "max(Re, K)"'),
    (law_text(more="root: [min(K, 1), inf]"), 3, 'quotes: "min(K, 1)"'),
    (law_text(more="root: [1, 1]"), 3, "'root' is empty"),
    (law_text(more="root: [K, 0.05]"), 3, "'root' is empty"),
    (law_text(more="root: [0, f]"), 3, "holds the unknown"),
    (law_text(more="root: [0, 0.05]"), 1, "no root in [0, 0.05] at"),
    (law_text("f + f^3 = 1e4 - Re"), 1, "no positive root at Re="),
    (law_text("f = ln(Re - 1e5)^2"), 1, "undefined at Re="),
    (law_text("f = a", more="steps: {a: a = b + 1, b: b^2 = a}"), 3, "circle"),
    (law_text("f = a", more="steps: {a: a = f/2}"), 1, "no positive root"),
    (cases("when: a < 1", "root: [0, 9]") + "\nsteps: {a: a = f/2}", 3, "'when' holds the unknown"),
    (law_text("f = a", more="steps: {a: Re = K}"), 3, "'a' does not appear"),
    (law_text(more="steps: {" + ", ".join(f"s{k}: s{k} = 1" for k in range(21)) + "}"), 3, "limit"),
    (law_text(more="cases: [{equation: f = 1}]"), 3, "both"),
    (cases("when: Re < 2e3", "when: Re > 2e3"), 4, "none holds at Re=2000 "),
    (cases("when: Re*K < 65", "when: Re*K >= 65.01"), 4, "none holds at Re="),
    (cases("root: [0, 9]", "when: Re > 2e3"), 3, "never be reached"),
    (cases("when: f < 1", "root: [0, 9]"), 3, "'when' holds the unknown"),
    (cases("when: Re", "root: [0, 9]"), 3, "a number stands where a condition belongs"),
    (cases(*["when: Re < 1"] * 21), 2, "limit"),
    (
        law_text(more="regimes: {by: Re, laminar: 64/Re, transition: [1e3, 1e4]}"),
        3,
        "blend: log-cubic",
    ),
    (
        law_text(
            more="regimes: {by: Re, laminar: 64/Re, transition: [2000, 4000 - 3e4*K], blend: log}"
        ),
        3,
        "end after it starts",
    ),
    (law_text("f = __import__('os').system('x')"), 1, "unknown function"),
    (law_text("f = (Re"), 1, "never closed"),
    (law_text("f = Re/0"), 1, "divides by zero"),
    (law_text("f + Re"), 1, "no '='"),
    (law_text("K = 1/Re"), 1, "does not appear"),
    (law_text(inputs="{Re: [1e13, 1e3], K: [0, 1]}"), 2, "reversed"),
    (law_text(inputs="{Re: [1, 2], K: [0, 0,05]}"), 2, "decimal comma"),
    (law_text(inputs="{Re: [1, 2], K: [0,05]}"), 2, "decimal comma"),
    (law_text(inputs="{Re: [1, 2], K: {range: [0, 1], default: 0,5}}"), 2, "decimal comma"),
    (law_text(inputs="{Re: [1, 2], K: {range: [0, 1], default: -1}}"), 2, "default of K"),
    (law_text(inputs="{Re: [1, 2], K: {range: [0, 1], default: 5}}"), 2, "default of K"),
    (law_text(inputs="{Re: [1, .inf], K: [0, 1]}"), 2, "unexpected"),
    (law_text(more="tolerence: 4"), 3, "Did you mean 'tolerance'"),
    (law_text(more="Equation: f = 1"), 3, "duplicate key"),
    (law_text(more="inputs: {}"), 3, "duplicate key"),
    (law_text(more="format: 2\nnovelty: 1"), 3, "Upgrade"),
    (law_text(more="name: ../escape"), 3, "not a path"),
    (law_text(more="constants: {a: b, b: a}"), 3, "circle"),
    (law_text(more="constants: {K: 1}"), 3, "both"),
    (law_text(more="title: !!python/object:os.system x"), 3, "tags"),
    (law_text(more="title: a: b"), 3, "not valid YAML"),
    (law_text(more="checks: [{K: 0, f: 0.02}]"), 3, "'Re' is missing"),
    (law_text(more="regimes: {by: Re, laminar: 64/Re, transition: 2000, blend: log}"), 3, "jump"),
    (law_text(more="regimes: {by: Re, laminar: -64/Re, transition: 2000}"), 3, "laminar law"),
    (law_text(f"1/sqrt(f) = 2*log10{INSIDE}"), 1, "c1*c3"),
    (law_text(inputs="{Re: [1e3, 1e8], K: [0, 5]}"), 1, "no positive root at Re=320000 K=5"),
    (law_text(inputs="{Re: [0, 1e8], K: [0, 1]}"), 1, "undefined at Re=0"),
    ("# nothing\n", 1, "empty"),
    ("- a list", 1, "key: value"),
    (law_text("f = 9**9**9**9"), 1, "too large"),
    (law_text("f = 9**(K/K*99999999999)"), 1, "too large"),
    (law_text("f = Re*((1.0000001^400)^400)^400"), 1, "too large"),
    (law_text("f = 1e999999999"), 1, "too large"),
    (law_text("f = " + "(" * 10_000 + "Re" + ")" * 10_000), 1, "too long"),
    (law_text("f = " + "(" * 100 + "Re" + ")" * 100), 1, "nested too deeply"),
    (law_text("f = " + "K+" * 900 + "Re"), 1, "too large"),
    (law_text(inputs="[" * 10_000), 2, "levels of nesting"),
    (law_text(more="#" * 200_000), 1, "too large"),
    (
        law_text(
            more="constants: {c0: f*f, "
            + ", ".join(f"c{k + 1}: c{k}*c{k}" for k in range(40))
            + "}"
        ),
        3,
        "too large",
    ),
    (
        "{a0: &a0 [x, x], "
        + ", ".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]" for k in range(40))
        + "}",
        1,
        "limit",
    ),
]


@pytest.mark.parametrize(
    "text, line, words", BAD, ids=[f"{k}-{bad[2]}" for k, bad in enumerate(BAD)]
)
def test_bad_input_names_the_line_the_cause_and_the_cure(text, line, words):
    with pytest.raises(cg.LawError) as caught:
        cg.derive(cg.parse(text, "bad.yaml"))
    assert str(caught.value).startswith(f"bad.yaml:{line}: ")
    assert words in str(caught.value)
    assert caught.value.cure


@settings(max_examples=300)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 4),
    st.text("[]{}():,-+*/^=.#&!|>'\" \n019efK√\0", max_size=4),
)
def test_a_damaged_file_is_read_or_refused_but_never_crashes(start, length, inserted):
    try:
        mapping = cg.derive(cg.parse(CLEAN[:start] + inserted + CLEAN[start + length :]))
    except cg.LawError as error:
        assert error.where.startswith("law.yaml:")
    else:
        assert mapping.proof


@pytest.mark.parametrize("equation", ["f = 1/(K - pi/100)^2", "f = 1/(K - K^1.0001 + 1e-9)"])
def test_a_closed_form_that_may_be_undefined_is_only_a_warning(equation):
    [warning] = cg.derive(make_law(equation)).warnings
    assert "could not be proved defined near" in warning


def test_an_unused_input_is_only_a_warning():
    assert "'K' is unused" in make_law("f = 64/Re").warnings[0]


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests/formats").glob("*/*.yaml")), ids=lambda p: p.stem
)
def test_every_format_version_still_opens(path):
    assert assert_verified(cg.load(path), "python").checks


def test_every_key_of_format_1_is_kept():
    law = cg.load(ROOT / "tests/formats/1/every_key.yaml")
    assert (law.aliases, law.tolerance, law.defaults) == (("kitchen_sink",), 4, {"K": 0})
    assert all([law.title, law.description, law.source, law.meaning, law.regimes, law.constants])


def test_a_new_file_states_the_law_it_starts_from():
    for law in (*built_in_laws(), *map(cg.load, (ROOT / "tests/corpus").glob("*.yaml"))):
        assert cg.parse(starter_text(law)).digest == law.digest
    assert cg.parse(starter_text(None)).equation == CLASSIC
