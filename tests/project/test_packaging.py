"""Installing as a user would, outside the checkout."""

import shutil
import sys
import sysconfig

import pytest
from helpers import ROOT, need, run


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_does_the_main_job(route, tmp_path):
    need("git", "gcc", "gfortran")
    source = tmp_path / "source"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "docs", "tests")
    )
    if route == "wheel":  # by way of the sdist
        run(f"{sys.executable} -m build --no-isolation --outdir ../dist", source)
        package, flags = "dist/*.whl", "--verify"
    else:
        run(
            "git init -q && git add . && git -c user.name=test -c user.email=test@example.org commit -qm test",
            source,
        )
        package, flags = f"git+file://{source}", ""
    run(
        f"{sys.executable} -m pip install -q --no-deps --no-build-isolation --target site {package}",
        tmp_path,
    )
    shutil.rmtree(source)
    # With -S the dependencies are found, but the editable install of the checkout is not.
    path = f"{tmp_path}/site:{sysconfig.get_path('purelib')}"
    output = run(
        f"{sys.executable} -S site/bin/colebrook-gen generate classic {flags} -o out",
        tmp_path,
        PYTHONPATH=path,
    )
    assert len(list((tmp_path / "out").iterdir())) == 4
    assert ("colebrook: passed\n" in output) == bool(flags)
