"""The classic law's array routine, built for Linux and for Windows; the latter runs under wine."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import colebrook_gen as cg

MAIN = r"""
#include <math.h>
#include <stdio.h>
#include <x86intrin.h>
#include "colebrook.h"

int main(void)
{
    static double Re[2048], K[2048], f[2048];
    double best = 1e300;
    for (int i = 0; i < 2048; i++) Re[i] = pow(10, 3 + i * 997 % 2048 / 205.0), K[i] = pow(10, -1 - i / 256.0);
    for (int round = 0; round < 2000; round++) {
        const unsigned long long start = __rdtsc();
        colebrook_array(2048, Re, K, f);
        best = fmin(best, (__rdtsc() - start) / 2048.0);
    }
    printf("%g %.17g\n", best, f[1000]);
    return 0;
}
"""
BUILDS = {
    "Linux, gcc": "gcc",
    "Linux, clang": "clang",
    "Windows, gcc": "x86_64-w64-mingw32-gcc",
    "Windows, clang": "clang --target=x86_64-w64-mingw32 -L{libgcc}",
    "Windows, zig": f"{sys.executable} -m ziglang cc -target x86_64-windows-gnu",
}

with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    for name, text in {**cg.generate("classic", "c"), "main.c": MAIN}.items():
        Path(name).write_text(text)
    libgcc = Path(
        subprocess.check_output(["x86_64-w64-mingw32-gcc", "-print-libgcc-file-name"], text=True)
    ).parent
    commands = {}
    for k, (name, compiler) in enumerate(BUILDS.items()):
        build = compiler.format(libgcc=libgcc).split()
        subprocess.run(
            [*build, "-O2", "colebrook.c", "main.c", "-lm", "-o", f"{k}.exe"], check=True
        )
        commands[name] = ["wine", f"{k}.exe"] if "Windows" in name else [f"./{k}.exe"]
    cycles = {name: [] for name in BUILDS}
    for _ in range(7):
        for name, command in commands.items():
            with open("out.txt", "w") as out:
                subprocess.run(
                    command, stdout=out, env={**os.environ, "WINEDEBUG": "-all"}, check=True
                )
            cycles[name].append(float(Path("out.txt").read_text().split()[0]))
    for name, times in cycles.items():
        print(
            f"{name:16}{min(times):6.1f} cycles a point, {min(times) / min(cycles['Linux, gcc']):.2f} times Linux's"
        )
