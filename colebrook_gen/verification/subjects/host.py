"""The process that a Python function or a library runs in. It is a script, on the standard library.

Its argument is a folder with job.json and points.bin. To results.txt it writes a line when it is
ready, then one for each point. A line that starts with ! tells what happened instead.
"""

import array
import contextlib
import ctypes
import importlib
import importlib.util
import inspect
import json
import os
import signal
import sys
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

Call = Callable[[Sequence[float]], float | str]


def words(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def misfit(function: Callable[..., Any], count: int) -> str:
    """Why it cannot take so many arguments, if it cannot."""
    try:
        inspect.signature(function).bind(*range(count))
    except TypeError as error:
        return f"{error}; it takes {inspect.signature(function)}"
    except ValueError:
        pass  # a built-in that does not tell
    return ""


def guarded(function: Callable[..., Any]) -> Call:
    def call(point: Sequence[float]) -> float | str:
        try:
            with warnings.catch_warnings(action="ignore"):
                result = function(*point)
                return float(result.item() if hasattr(result, "item") else result)
        except (Exception, SystemExit) as error:
            return words(error)

    return call


def _python(source: str, name: str, count: int, path: list[str]) -> Call | str:
    is_file = source.lower().endswith(".py")
    sys.path[:] = [str(Path(source).resolve().parent if is_file else Path.cwd()), *path]
    try:
        spec = importlib.util.spec_from_file_location("_audited", source) if is_file else None
        if spec and spec.loader:
            found: Any = sys.modules.setdefault(spec.name, importlib.util.module_from_spec(spec))
            spec.loader.exec_module(found)
        else:
            found = importlib.import_module(source)
    except (Exception, SystemExit) as error:
        return f"load {words(error)}"
    for part in name.split("."):
        if not hasattr(found, part):
            return f"name {' '.join(x for x in dir(found) if callable(getattr(found, x, 0)))}"
        found = getattr(found, part)
    if not callable(found):
        return "name "
    return f"signature {reason}" if (reason := misfit(found, count)) else guarded(found)


def _library(file: str, symbol: str, way: str, single: bool = False) -> Call | str:
    """`way` is how it takes its inputs: by value, by reference, or as an array."""
    # ctypes would insist on every symbol, also those of routines that are never called.
    lazily = ctypes.CDLL(None).dlopen if os.name == "posix" else None
    try:
        handle = None
        if lazily:
            lazily.restype = ctypes.c_void_p
            handle = lazily(os.fsencode(file), os.RTLD_LAZY)
        function = getattr(ctypes.CDLL(file, handle=handle), symbol)
    except OSError as error:
        return f"load {error}"
    except AttributeError:
        return "name "
    real = ctypes.c_float if single else ctypes.c_double
    function.restype = real

    def call(point: Sequence[float]) -> float:
        if way == "array":
            function((real * len(point))(*point), ctypes.byref(result := real()))
            return result.value
        numbers = [real(x) for x in point]
        return float(function(*(numbers if way == "value" else map(ctypes.byref, numbers))))

    return call


def main(folder: Path) -> None:
    job = json.loads((folder / "job.json").read_text())
    points, count = array.array("d", (folder / "points.bin").read_bytes()), job["inputs"]
    with contextlib.suppress(ImportError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with (folder / "results.txt").open("wb", buffering=0) as results:

        def tell(outcome: float | str) -> None:
            line = f"!{' '.join(outcome.split())}" if isinstance(outcome, str) else repr(outcome)
            results.write(f"{line}\n".encode(errors="replace"))

        call = _python(**job["python"]) if "python" in job else _library(**job["library"])
        tell(call if isinstance(call, str) else 0.0)
        if callable(call):
            for start in range(0, len(points), count):
                if hasattr(signal, "setitimer"):
                    # Processor time, which a busy machine does not stretch.
                    signal.setitimer(signal.ITIMER_PROF, job["patience"])
                tell(call(points[start : start + count]))
    os._exit(0)  # whatever threads they have left running


if __name__ == "__main__":
    main(Path(sys.argv[1]))
