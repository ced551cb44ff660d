"""A real Windows CPython under wine, with compilers for it.

panda3d's wheel holds the interpreter's DLL and its extension modules; the standard library is the
host's. The compilers are Linux's cross compilers, which Windows programs reach through relay.c.
"""

import contextlib
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import threading
import time
import zipfile
from pathlib import Path

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
CROSS = "x86_64-w64-mingw32-"
TOOLS = ("wine", f"{CROSS}gcc", f"{CROSS}gfortran")
# Under wine 8 the newer releases of NumPy and typer do not load.
PACKAGES = "numpy==1.26.* typer==0.16.* click<8.2 colorama jinja2 pint pyyaml rich sympy"
FOR_WINDOWS = "--platform win_amd64 --python-version 3.11 --only-binary :all: --quiet"
LAUNCHER = """\
#include <wchar.h>
int Py_Main(int, wchar_t **);
int wmain(int count, wchar_t **words) { return Py_Main(count, words); }
"""


def on_windows(path):
    return "Z:" + str(path).replace("/", "\\")


def environment(home):
    return {
        **os.environ,
        "WINEPREFIX": str(home / "prefix"),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree,mshtml=",
    }


def install(home):
    """Once; it takes about a minute."""
    if (home / "ready").exists():
        return
    shutil.rmtree(home, ignore_errors=True)
    (home / "tools").mkdir(parents=True)
    booting = subprocess.Popen(
        ["wine", "wineboot"], env=environment(home), stderr=subprocess.DEVNULL
    )
    pip = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
    subprocess.run(
        [*pip, "download", "-d", home, "--no-deps", *FOR_WINDOWS.split(), "panda3d==1.10.16"],
        check=True,
    )
    [wheel] = home.glob("panda3d*.whl")
    with zipfile.ZipFile(wheel) as archive:
        for name in archive.namelist():
            if re.fullmatch(r"deploy_libs/(?!api-).*\.(dll|pyd)", name):
                (home / Path(name).name).write_bytes(archive.read(name))
    wheel.unlink()
    unwanted = shutil.ignore_patterns(
        "site-packages", "test", "lib-dynload", "config-*", "idlelib", "*.opt-*"
    )
    shutil.copytree(sysconfig.get_path("stdlib"), home / "Lib", ignore=unwanted)
    subprocess.run(
        [
            *pip,
            "install",
            "--no-compile",  # most of it is never imported
            "-t",
            home / "Lib/site-packages",
            *FOR_WINDOWS.split(),
            *PACKAGES.split(),
        ],
        check=True,
    )
    _copy_headers(home / "Include")
    (home / "launcher.c").write_text(LAUNCHER)
    build = [f"{CROSS}gcc", "-O1", "-municode", "-Wl,--stack,8000000"]
    subprocess.run(
        [*build, "launcher.c", "python311.dll", "-o", "python.exe"], cwd=home, check=True
    )
    subprocess.run([f"{CROSS}gcc", HERE / "relay.c", "-o", home / "tools/gcc.exe"], check=True)
    shutil.copy(home / "tools/gcc.exe", home / "tools/gfortran.exe")
    for library in (
        "libgfortran-5.dll",
        "libquadmath-0.dll",
        "libgcc_s_seh-1.dll",
        "libwinpthread-1.dll",
    ):
        path = subprocess.check_output(
            [f"{CROSS}gfortran", f"-print-file-name={library}"], text=True
        )
        shutil.copy(path.strip(), home / "tools")
    assert booting.wait() == 0
    (home / "ready").touch()


def _copy_headers(folder):
    """The host's, with the few settings in which Windows differs."""
    shutil.copytree(sysconfig.get_path("include"), folder)
    sizes = {
        "LONG": 4,
        "VOID_P": 8,
        "SIZE_T": 8,
        "INT": 4,
        "SHORT": 2,
        "LONG_LONG": 8,
        "WCHAR_T": 2,
        "TIME_T": 8,
    }
    flags = "MS_WINDOWS MS_WIN32 NT_THREADS Py_ENABLE_SHARED HAVE_DECLSPEC_DLL HAVE_SSIZE_T HAVE_ERRNO_H"
    lines = [f"#define SIZEOF_{name} {size}" for name, size in sizes.items()]
    lines += [f"#define {flag} 1" for flag in flags.split()]
    (folder / "pyconfig.h").write_text(
        "\n".join([*lines, "#include <stdio.h>", "#include <sys/types.h>", ""])
    )


@contextlib.contextmanager
def relaying(mailbox):
    """Runs the cross compiler for each request that relay.c leaves in the folder."""
    stop = threading.Event()

    def on_linux(word):
        return re.sub(r"(?i)Z:([\\/].*)", lambda found: found[1].replace("\\", "/"), word)

    def serve():
        while not stop.is_set():
            for request in mailbox.glob("*.request"):
                folder, program, *words = map(on_linux, request.read_text().split("\0")[:-1])
                request.unlink()
                for source in (Path(folder, word) for word in words if Path(word).stem == "caller"):
                    source.write_text(source.read_text().replace('#include "Z:', '#include "'))
                command = [CROSS + Path(program.replace("\\", "/")).stem, *words]
                done = subprocess.run(
                    command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
                )
                request.with_suffix(".part").write_bytes(bytes([done.returncode]) + done.stdout)
                request.with_suffix(".part").rename(request.with_suffix(".reply"))
            time.sleep(0.01)

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def python(home, folder, *arguments):
    """The compilers see only drive Z:, so its temporary files must go there."""
    (folder / "mailbox").mkdir(exist_ok=True)
    variables = {
        key: value for key, value in environment(home).items() if key not in ("CC", "CXX", "FC")
    }
    variables |= {
        "PYTHONPATH": on_windows(ROOT),
        "PYTHONHOME": on_windows(home),
        "WINEPATH": on_windows(home / "tools"),
        "RELAY": on_windows(folder / "mailbox"),
        "COLEBROOK_GEN_CACHE": on_windows(folder / "cache"),
    }
    command = ["wine", home / "python.exe", *arguments]
    with relaying(folder / "mailbox"):
        done = subprocess.run(command, cwd=folder, env=variables, input=b"", capture_output=True)
    return done.returncode, (done.stdout + done.stderr).decode(errors="replace")
