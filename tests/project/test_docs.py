"""The docs' examples. A block marked sh or python is run; one that starts with a file's name is saved.

One marked output must be what the last command printed.
"""

import math
import re
import shutil
import sys

import pytest
from helpers import ROOT, need, run, true_regimes

import colebrook_gen as cg
from colebrook_gen.law.catalogue import built_in_laws

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
TABLE = re.compile(r"^`(\S+)`:\n\n```csv\n(.*?)^```", re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path):
    need("colebrook-gen", "gcc", "gfortran")
    text = page.read_text()
    for link in re.findall(r"\]\(([^)#:]+)[)#]", text):
        assert (page.parent / link).exists(), link
    for name, table in TABLE.findall(text):
        (tmp_path / name).write_text(table)
    for kind, code in BLOCK.findall(text):
        if named := re.match(r"(?:#|!|/\*) (\w+\.\w+)\b", code):
            (tmp_path / named[1]).write_text(code)
        elif kind == "sh":
            printed = run(code, tmp_path)
        elif kind == "output":
            assert code == printed
        elif kind == "python":
            (tmp_path / "example.py").write_text(code)
            run(f"{sys.executable} example.py", tmp_path)


def catalogue_entry(law):
    title = f"## `{law.name}`" + "".join(f", or `{alias}`" for alias in law.aliases)
    about = " ".join(
        filter(None, [f"{law.title}.", law.description, law.source and f"Source: {law.source}."])
    )
    lines = [
        *map(str, law.cases),
        *law.definitions,
        *([f"but {law.regimes}"] if law.regimes else []),
        *(f"requires {condition}" for condition in law.conditions),
    ]
    inputs = [f"{x.name}: {x.range_text}, {x.description}" for x in law.inputs]
    kinds = " and ".join(sorted(set(cg.derive(law).kinds.values())))
    said = f", the {law.meaning}," if law.meaning else f" in {law.unit}" if law.unit else ""
    gives = f"Gives {law.unknown}{said} to {law.tolerance:g} ULP, by {kinds}."
    return [
        title,
        about,
        "\n".join(f"    {line}" for line in (*lines, "", *inputs)).replace("    \n", "\n"),
        gives,
    ]


def test_the_catalogue_page_is_made_from_the_files(request):
    parts = [
        "# The built-in laws",
        "This page is made from the files in [variants/](../variants). Inputs are in the order of the\n"
        "arguments. A range is where the solver is verified, not where the physics holds.",
        *(part for law in built_in_laws() for part in catalogue_entry(law)),
    ]
    page, text = ROOT / "docs/catalogue.md", "\n\n".join(parts) + "\n"
    if request.config.getoption("--update-golden"):
        page.write_text(text)
    assert page.read_text() == text


def example(name, folder):
    need("colebrook-gen")
    return shutil.copytree(ROOT / "docs/examples" / name, folder / name)


def test_cmake_regenerates_when_the_law_changes(tmp_path):
    need("cmake", "make", "gcc")
    folder = example("cmake", tmp_path)
    build = "cmake -B build >&2 && cmake --build build >&2 && build/pressure_drop"
    assert "f = 0.018513866077472" in run(build, folder)
    law = folder / "friction.yaml"
    law.write_text(law.read_text().replace("-2*log10", "-4*log10").replace("2.51", "1.255"))
    assert "f = 0.004628466519368" in run(build, folder)  # a quarter


def test_fpm(tmp_path):
    need("fpm", "gfortran")
    assert "0.018513866077472" in run("bash run.sh", example("fpm", tmp_path), FFLAGS="")


def test_the_network_converges_quadratically_through_zero_and_reversed_flow(tmp_path):
    output = run("bash run.sh", example("network", tmp_path))
    residuals = [float(x) for x in re.findall(r"residual (\S+)", output)]
    steps = [(a, b) for a, b in zip(residuals, residuals[1:], strict=False) if a < 2 and b > 1e-13]
    assert len(steps) >= 2 and all(b < 0.1 * a * a for a, b in steps)
    assert residuals[-1] < 1e-12
    flows = [float(x) for x in re.findall(r"flow +(\S+) m3/s", output)]
    assert sum(abs(flow) < 1e-12 for flow in flows) == sum(flow < -1e-3 for flow in flows) == 1


def test_the_sized_network_meets_its_heads_by_the_equation_itself(tmp_path):
    output = run("bash run.sh", example("sizing", tmp_path))
    rows = re.findall(r"(\S+) m long, diameter (\S+) m, flow (\S+) m3/s, head loss (\S+)", output)
    drops = []
    for length, diameter, flow, drop in (map(float, row) for row in rows):
        speed = 4 * flow / (math.pi * diameter**2)
        f = float(true_regimes(abs(speed) * diameter / 1e-6, 1e-4 / diameter))
        assert drop == pytest.approx(f * length / diameter * speed * abs(speed) / 19.62, rel=1e-3)
        drops.append(drop)
    # The cheapest pipes use up all the head that there is.
    assert max(drops[0] + drops[1], drops[0] + drops[2]) == pytest.approx(30, abs=1e-4)


def test_the_readme_shows_the_plain_c_as_it_is_generated():
    [shown] = (code for kind, code in BLOCK.findall(PAGES[0].read_text()) if kind == "c")
    assert shown.count("\n") > 15
    assert shown in cg.generate("classic", "c", method="plain")["colebrook.c"]
