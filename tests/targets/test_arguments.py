"""What Python users pass: units, labels, masks, symbols and text."""

from decimal import Decimal

import astropy.units
import casadi
import numpy as np
import pandas as pd
import pint
import polars as pl
import pytest
import sympy
import xarray as xr
from helpers import need, python_solver, true_classic

import colebrook_gen as cg

UNITS = pint.UnitRegistry()
RATIO = 0.045 * UNITS.mm / (0.1 * UNITS.m)
TRUE = pytest.approx(float(true_classic(1e5, 4.5e-4)), rel=1e-15)


@pytest.fixture(scope="module")
def generated():
    return python_solver("classic").colebrook


@pytest.fixture(params=["generated", "compiled"])
def solve(request, generated):
    need("gcc")
    return generated if request.param == "generated" else cg.compile("classic")


@pytest.mark.parametrize(
    "roughness",
    [
        RATIO,
        [RATIO, RATIO],
        RATIO * np.ones(2),
        0.045 * UNITS.percent,
        xr.DataArray(RATIO * np.ones(2)),
        0.45 * astropy.units.mm / astropy.units.m,
        casadi.DM(4.5e-4),
        Decimal("0.00045"),
        np.array([4.5e-4], dtype=object),
    ],
    ids=lambda item: type(item).__name__,
)
def test_a_pure_number_is_reduced(solve, roughness):
    assert np.ravel(solve(1e5, roughness))[0] == TRUE


@pytest.mark.parametrize(
    "roughness, cause",
    [
        (0.045 * UNITS.mm, "unit millimeter"),
        ([0.045 * UNITS.mm], "unit millimeter"),
        (0.01 * UNITS.degree, "unit degree"),
        (0.045 * astropy.units.mm, "unit mm"),
        (casadi.SX.sym("K"), "symbol"),
        (casadi.MX.sym("K"), "symbol"),
        (sympy.Symbol("K"), "symbol"),
        ("0.001", "text"),
        (np.array(["0.001"], dtype=object), "text"),
        (np.array([1], dtype="m8[s]"), "timedelta"),
    ],
    ids=lambda item: item if isinstance(item, str) else "",
)
def test_what_is_no_pure_number_is_refused(solve, roughness, cause):
    with pytest.raises(TypeError, match=cause):
        solve(1e5, roughness)


@pytest.mark.filterwarnings("error")
def test_a_mask_is_kept_and_what_it_hides_is_not_warned_of(solve):
    flows = np.ma.array([1e5, -1], mask=[False, True])
    for result in (solve(flows, [[4.5e-4]] * 2), solve([flows, flows], 4.5e-4)):
        assert result.mask.tolist() == [[False, True]] * 2 and result[1, 0] == TRUE
    assert solve(np.ma.masked) is np.ma.masked


def test_a_whole_number_of_any_size(solve):
    assert solve(10**20) == solve(1e20) and solve([10**20])[0] == solve([1e20])[0]


def test_labels_that_differ_are_never_paired_by_position(generated):
    flows = pd.Series({"a": 1e5, "b": 1e6})
    grid = xr.DataArray([1e5, 1e6], dims="x", coords={"x": [1, 2]})
    for first, second, cause in [
        (flows, pd.Series({"b": 0.0, "a": 0.01}), "indexes"),
        (flows.to_frame("x"), flows.to_frame("y") * 0, "indexes"),
        (grid, xr.DataArray([0, 0.01], dims="y"), "dimensions"),
        (grid, 0 * grid[::-1], "indexes"),
    ]:
        with pytest.raises(TypeError, match=f"different {cause}"):
            generated(first, second)
    for labelled in (flows, grid):
        result = generated(labelled, 0 * labelled + 4.5e-4)
        assert type(result) is np.ndarray and result[0] == TRUE


def test_a_polars_series_keeps_its_name_and_nulls():
    need("gcc")
    with pytest.warns(RuntimeWarning):
        result = cg.compile("classic")(pl.Series("pipe", [1e5, None, -1]), 4.5e-4)
    assert (result.name, result[0], result[1]) == ("pipe", TRUE, None) and np.isnan(result[2])
