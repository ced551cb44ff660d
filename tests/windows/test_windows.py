"""The main routes, under a Windows CPython."""

import fcntl
import json
import sys

import pytest
import wine
from helpers import ROOT, need, true_classic

import colebrook_gen as cg

BODY = "double y = 7; for (int i = 0; i < 60; i++) y = -2*log10(K/3.7 + 2.51*y/Re); return 1/(y*y);"
SOURCES = {
    "old.c": "#include <math.h>\nextern int pipes; void plot(int);\nvoid other(void) { plot(pipes); }\n"
    f"__declspec(dllexport) double fric(double Re, double K) {{ {BODY} }}\n",
    "old.f90": "double precision function fric(Re, K)\ndouble precision Re, K, y\nif (K == 0) stop 'smooth'\n"
    "y = 7\ndo i = 1, 60\ny = -2*log10(K/3.7d0 + 2.51d0*y/Re)\nend do\nfric = 1/y**2\nend\n"
    "subroutine other\ncall nowhere\nend\n",
    "pipes.csv": "Re;K\r\n100000;0,0001\r\n",
}
SCRIPT = """
import json, os, sys, tempfile
os.mkdir("temp")
tempfile.tempdir = os.path.abspath("temp")
import colebrook_gen as cg
from colebrook_gen.cli import main

def command(text):
    sys.argv[1:] = text.split()
    try:
        main()
    except SystemExit as stop:
        return stop.code

found = {"system": sys.platform}
found["generate"] = command("generate classic -o out")
report = cg.verify("classic", samples=20)
found["verify"] = [report.passed, sorted(report.toolchains), str(report)]
audit = lambda name: cg.verify("classic", function=os.path.abspath(name) + ":fric", samples=10, rtol=1e-13)
found["c"] = audit("old.c").verdict
found["fortran"] = sorted({f.note for f in audit("old.f90").measurements[0].failures})
solver = cg.compile("classic")
found["compile"] = [solver(1e5, 1e-4), solver([1e5] * 99, 1e-4)[-1], solver.ufunc is not None]
found["table"] = command("solve classic --table pipes.csv -o answers.csv")
json.dump(found, open("found.json", "w"))
"""


@pytest.fixture
def home():
    need(*wine.TOOLS)
    if sys.version_info[:2] != (3, 11):
        pytest.skip("the Windows interpreter borrows the standard library of Python 3.11")
    # Not right below pyvenv.cfg, or it would take itself for a part of that venv.
    folder = ROOT / ".venv-tests" / "share" / "windows"
    folder.parent.mkdir(parents=True, exist_ok=True)
    with open(folder.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        wine.install(folder)
    return folder


def test_the_main_routes(home, tmp_path, monkeypatch):
    """In one process, as starting one is slow."""
    monkeypatch.delenv("FFLAGS")
    for name, text in {**SOURCES, "script.py": SCRIPT}.items():
        (tmp_path / name).write_bytes(text.encode())
    status, printed = wine.python(home, tmp_path, "script.py")
    assert status == 0, printed
    found, true = json.loads((tmp_path / "found.json").read_text()), float(true_classic(1e5, 1e-4))
    assert (found["system"], found["generate"], found["table"]) == ("win32", 0, 0)
    for name, text in cg.generate("classic").items():
        assert (tmp_path / "out" / name).read_bytes() == text.encode()
    assert found["verify"][:2] == [True, ["c", "fortran", "python"]], found["verify"][2]
    assert found["c"] == "passed"
    assert found["fortran"] and all("STOP smooth" in note for note in found["fortran"])
    assert found["compile"] == [
        pytest.approx(true, rel=1e-15, abs=0),
        pytest.approx(true, rel=1e-15, abs=0),
        True,
    ]
    assert (
        (tmp_path / "answers.csv")
        .read_bytes()
        .startswith(b"Re;K;f;note\r\n100000;0,0001;0,01851386607747")
    )
    assert not list((tmp_path / "temp").iterdir())
