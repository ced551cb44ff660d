"""What the tests share."""

import math
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import mpmath
import numpy as np
import pytest

import colebrook_gen as cg
from colebrook_gen.kernel.options import make_options
from colebrook_gen.support.modules import load_module
from colebrook_gen.targets import choose_targets
from colebrook_gen.targets.common.target import Job, Target

ROOT = Path(__file__).parent.parent
INSIDE = "(K/3.7 + 2.51/(Re*sqrt(f)))"
CLASSIC = f"1/sqrt(f) = -2*log10{INSIDE}"
INPUTS = "{Re: [1e3, 1e13], K: {range: [0, 0.1], default: 0}}"
LANGUAGES = ("python", "c", "fortran", "fortran77", "matlab")
EXTRAS = "gradient,loss,inverse"
STRICT_C = "-pedantic -Wall -Wextra -Wdouble-promotion -Werror"
TRAPS = "-ffpe-trap=invalid,zero,overflow -fcheck=all"
# These take half the time of -O2 with AVX-512, which test_embedding.py has.
STRICT_FLAGS = {
    "CC": "gcc",
    "FC": "gfortran",
    "CFLAGS": f"-O1 -DCOLEBROOK_GEN_NO_AVX512 -std=c99 {STRICT_C}",
    "CXXFLAGS": f"-O1 -std=c++11 {STRICT_C}",
    "FFLAGS": f"-Og -std=f2008 -Wall -Wextra -Wno-compare-reals -Werror {TRAPS}",
}
PATH = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]

is_quick = False  # set by --quick

mp = mpmath.MPContext()
mp.dps = 150


def need(*tools):
    """Commands, or paths of files. In CI a missing one is a failure."""
    for tool in tools:
        if is_quick and tool not in ("gcc", "gfortran", "colebrook-gen"):
            pytest.skip(f"the quick run does without {tool}")
        if not (os.path.exists(tool) if os.path.isabs(tool) else shutil.which(tool, path=PATH)):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{tool} is not installed")


def need_every_language():
    need("gcc", "gfortran", "octave-cli")


def in_turn(cases, languages=LANGUAGES, each=2):
    """Each case with a few languages, so that every language gets a share of the cases."""
    return [
        pytest.param(
            case,
            [languages[(k + 2 * j) % len(languages)] for j in range(each)],
            id=getattr(case, "name", None) or str(case),
        )
        for k, case in enumerate(cases)
    ]


def law_text(equation=CLASSIC, inputs=INPUTS, more=""):
    return f"equation: {equation}\ninputs: {inputs}\n{more}\n"


def make_law(*args, **kwargs):
    return cg.parse(law_text(*args, **kwargs))


def assert_verified(law, languages, samples=60, **choices):
    report = cg.verify(law, languages, samples=samples, **choices)
    assert report.passed, str(report)
    return report


def python_solver(law, **choices):
    [source] = cg.generate(law, "python", **choices).values()
    return load_module("solver", source)


def target_of(law, language, **choices):
    job = Job(cg.derive(law), make_options(**choices))
    return choose_targets(language, job.options)[0](job)


def solver(law, **choices):
    law = cg.load(law)
    return getattr(python_solver(law, **choices), law.name)


def write_solver(folder, law, languages, **choices):
    files = cg.generate(law, languages, **choices)
    for name, text in files.items():
        (folder / name).write_text(text)
    return files


def run(command, folder, **environment):
    done = subprocess.run(
        ["bash", "-ec", command],
        cwd=folder,
        env={**os.environ, "PATH": PATH, **environment},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout


def in_browser(address, folder):
    """The page as Chromium has it once its scripts have run."""
    flags = "--headless --disable-gpu --disable-quic --no-first-run --no-proxy-server"
    flags += " --disable-background-networking --disable-component-update --disable-sync"
    if os.geteuid() == 0:
        flags += " --no-sandbox"
    return run(f"chromium {flags} --user-data-dir=profile --dump-dom {address}", folder)


def run_cli(*arguments, folder=None, **environment):
    """In a process of its own."""
    command = [sys.executable, "-m", "colebrook_gen", *arguments]
    environment = {**os.environ, **environment}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


def true_classic(Re, K):
    """By mpmath's own root finder, apart from the package's reference."""
    Re, K = mp.mpf(Re), mp.mpf(K)
    a, b = K / mp.mpf("3.7"), mp.mpf("2.51") / Re
    start = 7.0
    for _ in range(30 if Re >= 1e3 else 0):  # in floats, which spares mpmath half its steps
        start = -2 * math.log10(float(a) + float(b) * start)
    y = mp.findroot(lambda y: y + 2 * mp.log10(a + b * y), (start, start * (1 + 1e-14)))
    return 1 / y**2


def true_regimes(Re, K):
    """colebrook_all_regimes, with the cubic worked out here."""
    if not 2000 <= Re < 4000:
        return 64 / mp.mpf(Re) if Re < 2000 else true_classic(Re, K)
    start, end, t = mp.mpf("0.032"), true_classic(4000, K), (mp.mpf(Re) - 2000) / 2000
    slope = 2000 * mp.diff(lambda x: true_classic(x, K), 4000, h=mp.mpf(10) ** -40)
    return (1 - t) ** 2 * (1 + t) * start + t**2 * ((3 - 2 * t) * end + (t - 1) * slope)


def true_loss(Q, D, L, ks, nu=1e-6):
    V = 4 * mp.mpf(Q) / (mp.pi * mp.mpf(D) ** 2)
    f = true_regimes(abs(V) * D / nu, mp.mpf(ks) / D)
    return f * L / D * V * abs(V) / (2 * mp.mpf("9.81"))


def ulps(result, true):
    return float(abs(mp.mpf(float(result)) - true) / float(np.spacing(abs(float(true)))))


def tamper(monkeypatch, change):
    render = Target.render
    monkeypatch.setattr(Target, "render", lambda *args, **values: change(render(*args, **values)))


def code_lines(text):
    return [
        line for line in re.sub(r"/\*.*?\*/", "", text, flags=re.S).splitlines() if line.strip()
    ]
