"""The share of the sweep that every run has: the sizing unknowns of the pipe laws, and a seeded few of the rest."""

import random

import pytest
from helpers import need
from random_laws import KINDS
from trials import Case, every_input, try_built_in, try_random_law, variations

SIZING = {
    "pipe_head_loss": "Q D L ks",
    "pipe_pressure_drop": "Q D L ks Km rise",
    "duct_pressure_drop": "Q a L",
    "gas_outlet_pressure": "mdot p1 D L",
    "part_full_flow": "fill D S",
    "hazen_williams_loss": "Q D",
}
LANGUAGES = ("c", "python", "fortran")
PAIRS = [(law, name) for law, names in SIZING.items() for name in names.split()]
SIZED = [Case(*pair, languages=(LANGUAGES[k % 3],)) for k, pair in enumerate(PAIRS)]
ONCE_WRONG = [
    Case("pipe_diameter", "ks", ("c",)),
    Case("part_full_flow", "ks", ("c",)),
    Case("part_full_flow", "S", ("fortran",), values={"D": 0.3}),
    Case("epanet", "K", ("python",), values={"Re": 3000}),
]
OTHERS = [x for x in (*every_input(), *variations()) if not x.law.startswith(("pipe", *SIZING))]


@pytest.mark.slow
@pytest.mark.parametrize("case", SIZED, ids=str)
def test_each_sizing_unknown_gives_back_its_input(case):
    need("gcc", "gfortran")
    assert try_built_in(case) == (
        "refused: several solutions" if case.unknown == "fill" else "code"
    )


@pytest.mark.slow
@pytest.mark.parametrize("case", random.Random(0).sample(OTHERS, 8), ids=str)
def test_other_inputs_give_code_or_a_true_refusal(case):
    need("gcc", "gfortran")
    assert try_built_in(case).startswith(("code", "refused"))


@pytest.mark.slow
@pytest.mark.parametrize("case", ONCE_WRONG, ids=str)
def test_cases_that_were_once_wrong(case):
    need("gcc", "gfortran")
    assert try_built_in(case) == "code"


# The later ones showed an unused argument, a lost sign, two searches for one, an overflow,
# and a first run that refused a gradient at rest.
SEEDS = [*range(33), 40, 260, 303, 410, 3440]


@pytest.mark.parametrize(
    "seed", [pytest.param(k, marks=[pytest.mark.slow] * (k >= len(KINDS))) for k in SEEDS]
)
def test_random_laws_agree_with_their_twins(seed):
    need("gcc", "gfortran")
    assert try_random_law(seed) == KINDS[seed % len(KINDS)].__name__
