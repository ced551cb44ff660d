"""Finding a tool, and running it."""

import contextlib
import os
import re
import shlex
import shutil
import signal
import subprocess
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .errors import ToolError

Watch = Callable[[int], str]  # from the seconds so far, to the cause of a failure or ""

_SECONDS = 900  # at its first use, zig builds a C library
_BUILD_CURE = "Check the compiler and its flags: CC, CFLAGS, FC and FFLAGS."


class MissingTool(ToolError):
    """Raised where a language cannot be built on this machine."""


@dataclass(frozen=True)
class Tool:
    command: tuple[str, ...]
    flags: tuple[str, ...]

    @staticmethod
    def find(what: str, variable: str, candidates: Sequence[str], flags: str = "") -> "Tool":
        """Return the command in the environment variable, or else the first candidate on the PATH."""
        if found := Tool.named_by(what, variable, flags) or next(
            on_the_path(candidates, flags), None
        ):
            return found
        cause = f"no {what} was found (tried {', '.join(candidates)})"
        raise MissingTool(cause, f"Install {candidates[0]}, or set {variable}.")

    @staticmethod
    def named_by(what: str, variable: str, flags: str) -> "Tool | None":
        """Return the command that an environment variable names.

        Its path may hold spaces, with or without quotes.
        """
        text = os.environ.get(variable, "").strip()
        if not text:
            return None
        ends = [len(text), *reversed([match.start() for match in re.finditer(" ", text)])]
        for end in ends:
            if path := shutil.which(text[:end].strip("\"'")):
                command = (os.path.abspath(path), *split_words(text[end:], variable))
                return Tool(command, split_words(flags, "the flags"))
        first, *others = split_words(text, variable)
        if path := shutil.which(first):
            return Tool((os.path.abspath(path), *others), split_words(flags, "the flags"))
        raise MissingTool(
            f"no {what} was found (tried {variable}={text})", f"Correct or unset {variable}."
        )

    def run(self, folder: Path, *arguments: str) -> None:
        execute([*self.command, *self.flags, *arguments], folder)

    def __str__(self) -> str:
        try:
            version = execute([*self.command, "--version"], Path()).strip().partition("\n")[0]
        except ToolError:
            version = ""
        return f"{version or Path(self.command[0]).name} {shlex.join(self.flags)}".strip()


def on_the_path(names: Sequence[str], flags: str) -> Iterator[Tool]:
    for path in filter(None, map(shutil.which, names)):
        yield Tool((os.path.abspath(path),), split_words(flags, "the flags"))


def split_words(text: str, what: str) -> tuple[str, ...]:
    try:
        # On Windows a backslash is a part of a path.
        return tuple(shlex.split(text if os.name == "posix" else text.replace("\\", "\\\\")))
    except ValueError as error:
        raise ToolError(f"cannot read {what}, {text}: {error}", "Check its quotes.") from None


def execute(
    command: Sequence[str], folder: Path, cure: str = _BUILD_CURE, watch: Watch | None = None
) -> str:
    """Run a command, and return what it printed.

    `watch` is for a program that would stay open after a failure: it is stopped once that names one.
    """
    shown = shlex.join([Path(command[0]).name, *command[1:]])
    try:
        process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            errors="replace",
            start_new_session=bool(watch),
        )
    except OSError as error:
        raise ToolError(f"could not run {shown}: {error}", "Check that it runs by hand.") from None
    try:
        printed = _printed(process, watch or (lambda seconds: ""))
    except TimeoutError as failure:
        raise ToolError(f"{Path(command[0]).name} was stopped: {failure}", cure) from None
    finally:
        if process.poll() is None:
            stop(process)
    if process.returncode:
        excerpt = "\n".join(f"  {line}" for line in printed.splitlines()[:40])
        raise ToolError(f"{shown} failed with status {process.returncode}", cure, excerpt=excerpt)
    return printed


def _printed(process: subprocess.Popen[str], watch: Watch) -> str:
    """Wait for a program's end, and return what it printed."""
    for seconds in range(1, _SECONDS):
        with contextlib.suppress(subprocess.TimeoutExpired):
            return process.communicate(timeout=1)[0]
        if failure := watch(seconds):
            raise TimeoutError(failure)
    raise TimeoutError(f"it did not end in {_SECONDS} s")


def stop(process: subprocess.Popen[Any]) -> None:
    """End a program; if it has a session of its own, with whatever it has started."""
    if os.name == "posix":
        with contextlib.suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
    with process:  # which closes its pipes, and waits for it
        process.kill()


def find_node() -> Tool:
    return Tool.find("Node.js", "NODE", ("node", "nodejs"))


def find_octave() -> Tool:
    return Tool.find("GNU Octave", "OCTAVE", ("octave-cli", "octave"))


def processor_details() -> dict[str, str]:
    """Return the model and the features, where the system tells them."""
    details = Path("/proc/cpuinfo")
    text = details.read_text() if details.exists() else ""
    return dict(re.findall(r"^(model name|flags|Features|CPU part)\s*: (.*)", text, re.MULTILINE))
