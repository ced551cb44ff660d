"""Finding a compiler that works, and giving each its own flags."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import assert_verified, need, run, true_classic, ulps, write_solver

import colebrook_gen as cg
from colebrook_gen.support import compilers
from colebrook_gen.support.toolchains import toolchain_of
from colebrook_gen.support.tools import Tool


def program(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


@pytest.fixture
def only_a_stub(tmp_path, monkeypatch):
    """As on a Mac without the command line tools."""
    program(tmp_path / "bin/gcc", "echo 'note: no developer tools were found'; exit 1")
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    for variable in ("CC", "CXX", "FC", "CFLAGS", "CXXFLAGS"):
        monkeypatch.delenv(variable, raising=False)


def test_one_that_cannot_build_counts_as_missing(only_a_stub, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "ziglang", None)
    result = cli("generate", "classic", "--verify", "-o", "out", "-l", "c")
    assert "gcc cannot build an empty program" in result.err and '".[cc]"' in result.err
    report = cg.verify("classic", samples=5)
    assert report.passed and '".[cc]"' in report.not_checked["c"]
    with pytest.warns(RuntimeWarning, match="slower NumPy code"):
        assert cg.compile("colebrook_371")(1e5, 0.0) == pytest.approx(
            float(true_classic(1e5, 0)), rel=1e-15
        )


def test_the_extra_brings_one(only_a_stub):
    assert set(assert_verified("classic", "c,cpp", samples=10).toolchains) == {"c", "cpp"}
    solver = cg.compile("colebrook_all_regimes", "gradient")
    assert solver.ufunc and ulps(solver(1e5, 1e-4)[0], true_classic(1e5, 1e-4)) <= 4


@pytest.mark.parametrize("spelling", ["{} -w", '"{}" -w', "{}"])
def test_its_path_may_hold_a_space(spelling, tmp_path, monkeypatch):
    need("gcc")
    path = program(tmp_path / "Program Files/my cc", f'exec {shutil.which("gcc")} "$@"')
    monkeypatch.setenv("CC", spelling.format(path))
    assert compilers.find_c_compiler(None).command[0] == str(path)
    assert_verified("classic", "c", samples=5, method="plain")


def test_a_clang_for_msvc_takes_its_flags(tmp_path):
    need("clang")
    command = (shutil.which("clang"), "--target=x86_64-pc-windows-msvc")
    toolchain = toolchain_of(Tool(command, ()))
    (tmp_path / "a.c").write_text("int f(void) { return 1; }\n")
    subprocess.run(
        [*command, "-Werror", *toolchain.library_object("a.c", "a.obj")], cwd=tmp_path, check=True
    )
    assert (toolchain.maths_library, toolchain.library_suffix, toolchain.extension_suffix) == (
        [],
        ".dll",
        ".pyd",
    )


def test_cl_is_looked_for(only_a_stub, tmp_path):
    program(
        tmp_path / "bin/cl",
        'for word; do case $word in -Fe*) : > "${word#-Fe}";; -o) exit 2;; esac; done',
    )
    assert Path(compilers.find_c_compiler(None).command[0]).name == "cl"
    assert Path(compilers.find_c_compiler(None, like_gcc=True).command[0]).stem == "zig"


def test_mingw_uses_no_register_that_it_would_misalign(tmp_path):
    need("x86_64-w64-mingw32-gcc")
    write_solver(tmp_path, "colebrook_all_regimes", "c", extras="gradient")
    text = run(
        "x86_64-w64-mingw32-gcc -O2 -Wall -Wextra -Werror -S -o - colebrook_all_regimes.c", tmp_path
    )
    assert "vfmadd" in text and "%ymm" not in text and "%zmm" not in text
