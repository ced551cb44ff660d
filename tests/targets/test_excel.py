"""The workbook of plain formulas."""

import io
import math
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import (
    assert_verified,
    make_law,
    mp,
    need,
    run,
    target_of,
    true_loss,
    true_regimes,
    ulps,
)

import colebrook_gen as cg


@pytest.mark.slow
@pytest.mark.parametrize("law", ["pipe_pressure_drop", "spalding"])
def test_libreoffice_recalculates_it(law):
    need("soffice")
    assert_verified(law, "excel", samples=40)


def test_its_layout_and_its_text():
    law = make_law(
        "f = x/y - 1e-20", "{x: [1, 2], y: {range: [1, 2], unit: m}}", "title: '=1+1 <b> & _x0041_'"
    )
    [content] = cg.generate(law, "excel", extras="gradient").values()
    book = openpyxl.load_workbook(io.BytesIO(content))
    assert book.sheetnames == ["law", "gradient", "About the law"]
    names, cells = book["gradient"].iter_rows()
    assert [x.value for x in names[:5]] == ["x", "y [m]", "f", "df_dx", "df_dy"]
    assert [x.data_type for x in cells] == ["n", "n", *"f" * (len(cells) - 3), "n"]
    about = [x for (x,) in book["About the law"].iter_rows() if x.value]
    assert {x.data_type for x in about} == {"s"}
    text = "\n".join(x.value for x in about)
    assert "=1+1 <b> & _x" in text and "y, 1 to 2 m" in text


def test_it_is_for_people_and_shows_its_values_in_a_preview():
    [content] = cg.generate("pipe_head_loss", "excel").values()
    sheet = openpyxl.load_workbook(io.BytesIO(content), data_only=True).worksheets[0]
    assert (
        sheet["D1"].value == "ks [m]\nroughness\nif empty: 0" and "head loss" in sheet["F1"].value
    )
    assert sheet["F2"].value == pytest.approx(float(true_loss(-0.41, 0.5, 1000, 4.6e-5)), rel=1e-14)
    typed, result, step = (sheet[x].fill.fgColor.rgb for x in ("A2", "F2", "G2"))
    assert len({typed, result, step}) == 3 and sheet["E2"].fill.fgColor.rgb == typed
    steps = sheet.column_dimensions["G"]
    assert steps.hidden and steps.outlineLevel == 1 and steps.max == sheet.max_column - 1
    assert "copy all of row 2" in sheet.cell(1, sheet.max_column).value  # a fill skips the steps


@pytest.mark.slow
def test_an_empty_cell_takes_its_default_if_it_has_one(tmp_path):
    need("soffice")
    [content] = cg.generate("pipe_head_loss", "excel").values()
    for name, cells in (("defaults", ("D2", "E2")), ("none", ("C2",)), ("no_step", ("K2",))):
        book = openpyxl.load_workbook(io.BytesIO(content))
        for cell in cells:
            book.worksheets[0][cell] = None
        book.save(tmp_path / f"{name}.xlsx")
    run(
        "soffice -env:UserInstallation=file://$PWD/p --headless --convert-to xlsx --outdir o *.xlsx",
        tmp_path,
    )
    first, *others = (
        openpyxl.load_workbook(tmp_path / f"o/{x}.xlsx", data_only=True).worksheets[0]["F2"].value
        for x in ("defaults", "none", "no_step")
    )
    assert first == pytest.approx(float(true_loss(-0.41, 0.5, 1000, 0)), rel=1e-13)
    assert others == ["#N/A", "#N/A"]


@pytest.mark.slow
def test_a_wide_one_points_to_vba(cli):
    assert "-l vba" in cli("generate", "part_full_flow", "-l", "excel").err
    assert not cli("generate", "classic", "-l", "excel").err


def test_it_replaces_only_a_workbook_that_nobody_changed(cli):
    path = Path("f.xlsx")
    for law in ("haaland", "classic"):
        assert cli("generate", law, "-l", "excel", "--name", "f").status == 0
    assert cli("generate", "classic", "-l", "excel", "--name", "f", "--check").status == 0
    ours = path.read_bytes()
    assert ours == cg.generate("classic", "excel", name="f")["f.xlsx"]
    openpyxl.load_workbook(path).save(path)
    for content in (path.read_bytes(), ours.replace(b"LN(", b"ln(")):
        path.write_bytes(content)
        result = cli("generate", "haaland", "-l", "excel", "--name", "f")
        assert result.status == 2 and "changed" in result.err and path.read_bytes() == content


def test_a_law_that_needs_branches_is_pointed_to_vba():
    equation = "if(x < 2, f + 0.99*sin(f) - y^3, y^3 - f - 0.99*sin(f)) = 0"
    with pytest.raises(cg.LawError, match="no fixed number of steps.*\nUse -l vba"):
        cg.generate(make_law(equation, "{x: [1, 3.5], y: [1, 9]}"), "excel")


def recalculated(target, folder, routine, *inputs):
    need("soffice")
    for name, content in target.files().items():
        (folder / name).write_bytes(content)
    [found], _ = target.build(folder).run(routine, "scalar", np.array(np.broadcast_arrays(*inputs)))
    return found.tolist()


def worst_root(function, targets, found):
    def error(y, x):
        here, step = function(mp.mpf(x)), mp.mpf(x) * 1e-12  # this near, one secant is exact
        return ulps(x, x - (here - y) * step / (function(x + step) - here))

    return max(map(error, targets, found))


# LibreOffice sets a difference below 16 ULP to 0, where a search would then stop.
@pytest.mark.slow
def test_a_root_gets_its_last_digits(tmp_path):
    loss = partial(true_loss, D=0.03, L=70, ks=0.009)
    flows = np.linspace(2010, 3990, 60) * math.pi * 0.03 * 1e-6 / 4
    heads = [float(mp.nstr(loss(Q), 14)) for Q in flows]
    target = target_of(cg.load("pipe_head_loss", unknown="Q"), "excel")
    found = recalculated(target, tmp_path, 0, heads, 0.03, 70, 0.009, 1e-6)
    assert worst_root(loss, heads, found) < 4


@pytest.mark.slow
def test_the_inverse_gets_its_last_digits(tmp_path):
    def loss(Re):
        return true_regimes(Re, mp.mpf(0.05)) * Re**2

    losses = [float(mp.nstr(loss(mp.mpf(Re)), 14)) for Re in np.linspace(2010, 3990, 100)]
    target = target_of("colebrook_all_regimes", "excel", extras="inverse")
    assert worst_root(loss, losses, recalculated(target, tmp_path, 1, losses, 0.05)) < 4
