"""Calling code that may crash, stop or never return. host.py has the format of the files."""

import json
import math
import os
import re
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ...kernel.options import Precision
from ...support.errors import LawError, ToolError
from ...support.text import printable, shortened
from ...support.tools import stop
from . import host
from .subject import AuditRequest, Declaration, Outcome, Point
from .suggestion import DeclaredParameter

ENDLESS = "it did not return"
_LOADING_SECONDS = 60
_FIRST_CALL_SECONDS = 10  # Python may compile or import there
_PATIENCE_SECONDS = 2.0
# Once it is known to hang, a call that takes this long, and far longer than usual, is another hang.
_SHORT_PATIENCE_SECONDS, _TIMES_USUAL = 0.05, 300
# After so much time is lost, and so many points are known, those beside a failure are left out.
_TROUBLE_SECONDS, _KNOWN_POINTS = 10, 12
_LONGEST_LOG = 1 << 26
# They come before the name that is missing, and may be long enough to push it out of a message.
_LOADERS_PATHS = re.compile(r"^.*: (?=undefined symbol: )")


@dataclass
class Isolated:
    request: AuditRequest
    job: Mapping[str, Any]
    precision: Precision | None = None
    toolchain: str = ""
    command: Sequence[str] = (sys.executable, "-P", "-B", host.__file__)
    patience: float = _PATIENCE_SECONDS
    tool_folder: Path | None = None  # where a compiler keeps the libraries that its code needs
    refusal: str = ""  # the host's, if it could not get ready
    _deadline: float = math.inf  # it moves on by the time that loading takes
    _waiting: subprocess.Popen[bytes] | None = None  # a host that has loaded, for more points
    _lost: float = 0.0
    _fatal: dict[Point, bool] = field(default_factory=dict)

    @property
    def label(self) -> str:
        return printable(self.request.name)

    def allow(self, seconds: float) -> None:
        self._deadline, self._lost = time.monotonic() + seconds, 0.0

    @property
    def declaration(self) -> Declaration:
        """Return the declaration of an interpreted function whose signature does not fit."""
        text, parameters = json.loads(self.refusal)
        return Declaration(text, self.request.name, [DeclaredParameter(**x) for x in parameters])

    def has_name(self) -> bool:
        self._launch([])
        return not self.refusal.startswith("name")

    def ready(self) -> "Isolated":
        """Load the function once, and raise if that fails.

        `refusal` then tells of a signature that does not fit.
        """
        self._launch([])
        kind, _, words = self.refusal.partition(" ")
        if kind == "name":
            raise self.request.not_found([x for x in words.split() if not x.startswith("_")])
        if kind == "module":
            error = self.request.missing("module", words)
            raise LawError(error.cause, "Install it; or name its folder with --using PATH.")
        if kind == "load" and host.WAITS in words:
            cure = 'Put the code that asks under if __name__ == "__main__":'
            raise LawError(f"cannot load {self.request.source}: {host.WAITS}", cure)
        if kind == "load":
            raise LawError(f"cannot load {self.request.source}: {words}", "Check that it runs.")
        self.refusal = words
        return self

    def call(self, points: Sequence[Point]) -> list[Outcome]:
        outcomes: dict[Point, Outcome] = {}
        pending = list(dict.fromkeys(points))
        while pending and time.monotonic() < self._deadline:
            if self._lost > _TROUBLE_SECONDS and len(self._fatal) >= _KNOWN_POINTS:
                pending = self._clear_of_trouble(pending)
            start = time.monotonic()
            found, ending = self._launch(pending) if pending else ([], "")
            outcomes.update(zip(pending, found, strict=False))
            self._fatal.update(dict.fromkeys(pending[: len(found)], False))
            del pending[: len(found)]
            if pending and ending:
                outcomes[pending[0]], self._fatal[pending[0]] = ending, True
                self._lost += time.monotonic() - start
                del pending[0]
        return [outcomes.get(point) for point in points]

    def _clear_of_trouble(self, pending: list[Point]) -> list[Point]:
        """Return the pending points whose nearest neighbour, among those that have been run, did return."""
        points = np.array([*self._fatal, *pending])
        places = np.column_stack([np.searchsorted(np.sort(x), x) for x in points.T])
        known, fatal = places[: len(self._fatal)], list(self._fatal.values())
        nearest = (abs(known - place).sum(axis=1).argmin() for place in places[len(known) :])
        return [point for point, k in zip(pending, nearest, strict=True) if not fatal[k]]

    def _launch(self, points: Sequence[Point]) -> tuple[list[Outcome], str]:
        """Run the host on these points.

        Return the outcomes up to where it ended, and how it ended, if it did.
        """
        folder, count = self.request.folder, len(self.request.call.arguments)
        results, log = folder / "results.txt", folder / "printed.txt"
        is_python = "python" in self.job
        patience = self.patience
        if is_python and not self._fatal:
            patience = max(patience, _FIRST_CALL_SECONDS)
        [middle] = self.request.call.values([self.request.law.middle])
        job = {**self.job, "inputs": count, "patience": patience, "middle": middle}
        (folder / "job.json").write_text(json.dumps(job))
        np.array(points, dtype=float).tofile(folder / "points.bin")
        results.write_bytes(b"")
        process, self._waiting = self._resumed() or self._started(log, is_python), None
        is_done = False
        try:
            stalled, busy = self._watch(process, results, log, patience, len(points))
            status = process.poll()
            is_done = is_python and results.read_bytes().count(b"\n") > len(points)
        finally:
            if is_done and not results.read_bytes().startswith(b"!"):
                self._waiting = process
            else:
                stop(process)
        ready, *lines = results.read_text(encoding="utf-8", errors="replace").split("\n")[:-1] or [
            ""
        ]
        ending = ENDLESS if stalled else "" if status is None else _ending(status, log)
        if not ready:
            self.refusal = f"load {ending}"
        self.refusal = printable(ready[1:]) if ready.startswith("!") else self.refusal
        if ending == ENDLESS and lines:
            usual = _TIMES_USUAL * busy / len(lines)
            self.patience = min(self.patience, max(_SHORT_PATIENCE_SECONDS, usual))
        elif ending == ENDLESS:
            self.patience = max(_SHORT_PATIENCE_SECONDS, self.patience / 4)
        found: list[Outcome] = [
            shortened(printable(line[1:]), 200) if line.startswith("!") else float(line)
            for line in lines
        ]
        return found, ending

    def _resumed(self) -> subprocess.Popen[bytes] | None:
        """Tell the host that waits to go on, so that a slow import is not repeated."""
        if self._waiting and self._waiting.stdin and self._waiting.poll() is None:
            self._waiting.stdin.write(b"\n")
            return self._waiting
        return None

    def _stop_waiting(self) -> None:
        if self._waiting:
            stop(self._waiting)
        self._waiting = None

    def _started(self, log: Path, is_python: bool) -> subprocess.Popen[bytes]:
        folder, paths = self.request.folder, [os.environ.get("PATH"), self.tool_folder]
        log.write_bytes(b"")
        try:
            with log.open("ab") as printed:
                process = subprocess.Popen(
                    [*self.command, str(folder)],
                    bufsize=0,
                    # A Python function keeps the user's folder; old codes write files, such as fort.6.
                    cwd=None if is_python else folder,
                    env={**os.environ, "PATH": os.pathsep.join(str(x) for x in paths if x)},
                    stdin=subprocess.PIPE if is_python else subprocess.DEVNULL,
                    stdout=printed,
                    stderr=printed,
                    start_new_session=True,
                )
        except OSError as error:
            raise ToolError(f"could not run {self.command[0]}: {error}", "Check it.") from None
        self.request.cleanup.callback(self._stop_waiting)
        return process

    def _watch(
        self,
        process: subprocess.Popen[bytes],
        results: Path,
        log: Path,
        patience: float,
        count: int,
    ) -> tuple[bool, float]:
        """Wait for `count` results. Return whether the host stood still, and the seconds in which they came."""
        lines, first = 0, None
        start = last = time.monotonic()
        # The host counts processor time itself; this is for code that waits, and for Octave.
        limit = 1 + patience * (2 if self.command[-1] == host.__file__ else 1)
        with results.open("rb") as told:
            # A call that has begun may end, so that one that never does is seen.
            while lines <= count and last < self._deadline and process.poll() is None:
                time.sleep(0.002)
                if more := told.read().count(b"\n"):
                    lines, last = lines + more, time.monotonic()
                    self._deadline += 0 if first else last - start
                    first = first or last
                elif time.monotonic() - last > (limit if lines else _LOADING_SECONDS):
                    return True, last - (first or last)
                if log.stat().st_size > _LONGEST_LOG:
                    os.truncate(log, 0)
        return False, last - (first or last)


def _ending(status: int, log: Path) -> str:
    if -status == getattr(signal, "SIGPROF", None):
        return ENDLESS
    with log.open("rb") as printed:
        printed.seek(max(0, log.stat().st_size - 1000))
        lines = printed.read().decode(errors="replace").strip("\0 \n").splitlines()
    how = f"it stopped the program (status {status})"
    if status < 0:
        how = f"it crashed ({signal.strsignal(-status) or -status})"
    if any("stdin" in line for line in lines) and any("End of file" in line for line in lines):
        return host.WAITS  # in gfortran's words
    if not lines:
        return how
    last = _LOADERS_PATHS.sub("", printable(lines[-1]))
    return f"{how}, after printing '{shortened(last, 120)}'"
