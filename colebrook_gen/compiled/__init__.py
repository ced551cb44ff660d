"""`compile`: the C kernel as a Python callable that behaves like a NumPy ufunc."""

import ctypes
import inspect
import os
import tempfile
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..derivation.mapping import derive
from ..kernel.options import make_options, one_of
from ..law.catalogue import LawLike
from ..support.arrays import Array
from ..support.errors import ToolError
from ..support.templates import render_text
from ..targets.c import C
from ..support.tools import MissingTool, Tool, execute, find_c_compiler
from ..targets.common.target import Job
from ..targets.python import Python, load_module

_ROUTINES = ("value", "gradient", "loss", "loss_gradient", "inverse")
_CHUNK = 1 << 16
_LIBRARY_FLAGS = ("-fPIC", "-fno-lto", "-fvisibility=default")
_building = threading.Lock()

Solve = Callable[..., None]  # takes the inputs and then the outputs, as contiguous arrays


def compile(law: LawLike, routine: str = "value") -> "CompiledLaw":
    """Build a law's value, or its gradient, loss, loss_gradient or inverse, for use from Python."""
    suffix = one_of("routine", routine, _ROUTINES).replace("value", "")
    job = Job(derive(law), make_options(extras=suffix.split("_")))
    c, python = C(job), Python(job)
    function = next(r.function for r in python.kernel.routines if r.function.name == suffix)
    names = [term.name.lstrip("@") for term in function.inputs]
    defaults = job.mapping.law.defaults
    compiled = CompiledLaw(
        Sources(
            tuple(c.files().items()),
            c.names.function(suffix) + "_array",
            python.source,
            python.names.function(suffix),
        ),
        tuple(map(python.names, function.inputs)),
        tuple(float(defaults[name]) for name in names if name in defaults),
        len(function.outputs),
    )
    compiled.sources.solver()  # so that a failing compiler is reported here
    return compiled


@dataclass(frozen=True)
class Sources:
    """All that another process needs to build the solver for its own processor."""

    c_files: tuple[tuple[str, str], ...]
    c_function: str
    python_text: str
    python_function: str

    def solver(self) -> Solve:
        with _building:
            return _solver(self)


@cache
def _solver(sources: Sources) -> Solve:
    """Built once a process, in a folder of its own, so there is no cache on disk to go stale."""
    try:
        compiler = find_c_compiler(None)
    except MissingTool as missing:
        _say_once(f"{missing.cause}, so the slower NumPy code is used. {missing.cure}")
        return _numpy_solver(sources)
    with tempfile.TemporaryDirectory(prefix="colebrook-gen-", ignore_cleanup_errors=True) as name:
        function = getattr(_library(compiler, sources, Path(name)), sources.c_function)
    function.restype = None

    def solve(*arrays: Array) -> None:
        # ctypes releases the GIL for the call.
        function(ctypes.c_size_t(len(arrays[0])), *(ctypes.c_void_p(a.ctypes.data) for a in arrays))

    return solve


@cache
def _workers(process: int) -> ThreadPoolExecutor:
    """Kept, as starting a thread costs as much as 1e5 points; by process, as a fork has none."""
    return ThreadPoolExecutor(thread_name_prefix="colebrook-gen")


@cache
def _say_once(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=5)


def _library(compiler: Tool, sources: Sources, folder: Path) -> ctypes.CDLL:
    for name, text in sources.c_files:
        (folder / name).write_bytes(text.encode())
    source = next(name for name, _ in sources.c_files if name.endswith(".c"))
    # After the user's flags, which may be meant for a program and not for a library.
    compiler.run(folder, *_LIBRARY_FLAGS, "-c", source, "-o", "solver.o")
    # Linked without the user's flags: -ffast-math would turn on flush-to-zero for the process.
    execute([*compiler.command, "-shared", "solver.o", "-o", "solver.so", "-lm"], folder)
    try:
        return ctypes.CDLL(str(folder / "solver.so"))
    except OSError as error:
        cure = "Check CC and CFLAGS, and that TMPDIR allows programs to run."
        raise ToolError(f"the solver was built, but does not load: {error}", cure) from None


@cache
def _arguments() -> Any:
    """The generated Python's own reading of arguments, so that the two agree."""
    imports = "import contextlib\nfrom typing import Any\n"
    return load_module("arguments", imports + render_text("python/arguments.py"))


def _numpy_solver(sources: Sources) -> Solve:
    module = load_module(sources.python_function, sources.python_text)
    function = getattr(module, sources.python_function)
    count = len(inspect.signature(function).parameters)

    def solve(*arrays: Array) -> None:
        with _building, warnings.catch_warnings(action="ignore"):  # the caller warns, once
            results = np.atleast_2d(function(*arrays[:count]))
        for output, result in zip(arrays[count:], results, strict=True):
            output[...] = result

    return solve


@dataclass(frozen=True)
class CompiledLaw:
    """Call it as f(Re, K), or f(Re, K, out=array, threads=2). Invalid points give NaN."""

    sources: Sources
    parameters: tuple[str, ...]
    defaults: tuple[float, ...]  # of the last parameters
    nout: int
    threads: int = 1

    # What pandas, xarray and Dask ask of a ufunc.
    signature = None

    @property
    def nin(self) -> int:
        return len(self.parameters)

    @property
    def __name__(self) -> str:
        return f"compiled_{self.sources.python_function}"

    def __repr__(self) -> str:
        return f"<compiled law {self.sources.python_function}{self.__signature__}>"

    @cached_property
    def __signature__(self) -> inspect.Signature:
        kind, empty = inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.empty
        defaults = (empty,) * (self.nin - len(self.defaults)) + self.defaults
        pairs = zip(self.parameters, defaults, strict=True)
        return inspect.Signature([inspect.Parameter(name, kind, default=d) for name, d in pairs])

    def __call__(self, /, *args: Any, **named: Any) -> Any:
        # An input that is called out or threads has the first claim on its name.
        unbound = self.parameters[len(args) :]
        out, threads = (None if k in unbound else named.pop(k, None) for k in ("out", "threads"))
        bound = self.__signature__.bind(*args, **named)
        bound.apply_defaults()
        if threads is not None:
            if threads < 1:
                raise ValueError("threads must be at least 1")
            return replace(self, threads=threads)(*bound.args, out=out)
        outputs = out if isinstance(out, tuple) else () if out is None else (out,)
        if outputs and len(outputs) != self.nout:
            raise ValueError(f"out must be {self.nout} array(s)")
        inputs = [_arguments()._pure(self.sources.python_function, item) for item in bound.args]
        containers = [item for item in (*inputs, *outputs) if _dispatches(item)]
        for item in containers:
            options: dict[str, Any] = {"out": outputs} if outputs else {}
            if type(item).__module__.startswith("dask.array"):
                options["dtype"] = np.float64  # or Dask finds it by a trial call, on invalid zeros
            result = item.__array_ufunc__(self, "__call__", *inputs, **options)
            if result is not NotImplemented:
                return result
        if containers:
            raise TypeError(f"{self.__name__} cannot combine these kinds of array")
        results = self._solve(inputs, outputs or (None,) * self.nout)
        if polars := [item for item in inputs if _is_polars(item) and not outputs]:
            results = tuple(_like_polars(result, polars) for result in results)
        return results if self.nout > 1 else results[0]

    def _solve(self, inputs: list[Any], given: tuple[Any, ...]) -> tuple[Any, ...]:
        name = self.sources.python_function
        shared: Any = ["contig", "aligned", "overlap_assume_elementwise"]
        points = np.nditer(
            [*(_arguments()._floats(name, item) for item in inputs), *given],
            [
                "external_loop",
                "buffered",
                "ranged",
                "grow_inner",
                "zerosize_ok",
                "delay_bufalloc",
                "copy_if_overlap",
            ],
            [["readonly", *shared]] * self.nin
            + [["writeonly", "allocate", "no_broadcast", *shared]] * self.nout,
            [np.float64] * (self.nin + self.nout),
            casting="same_kind",
            buffersize=_CHUNK,
        )
        solve = self.sources.solver()

        def work(part: np.nditer) -> bool:
            invalid = False
            for arrays in part:
                solve(*arrays)
                invalid |= bool(np.isnan(arrays[self.nin].min()))
            return invalid

        size = points.itersize
        count = min(self.threads, -(-size // _CHUNK))
        with points:
            parts = [points.copy() for _ in range(count)]
            for index, part in enumerate(parts):
                part.iterrange = (size * index // count, size * (index + 1) // count)  # type: ignore[misc]
            others = _workers(os.getpid()).map(work, parts[1:])
            invalid = any([*map(work, parts[:1]), *others])
            made = points.operands[self.nin :]
        for part in parts:
            part.close()
        results = [new if own is None else own for own, new in zip(given, made, strict=True)]
        if (mask := _arguments()._mask(inputs)) is not None:
            results = [_masked(result, mask) for result in results]
            invalid = bool(np.isnan(np.ma.filled(results[0], 0)).any())
        if invalid:
            warnings.warn(f"{name}: NaN for invalid input", RuntimeWarning, stacklevel=3)
        return tuple(
            result[()] if own is None and not result.ndim else result
            for own, result in zip(given, results, strict=True)
        )


def _is_polars(item: Any) -> bool:
    return type(item).__module__.startswith("polars.series")


def _like_polars(result: Any, series: list[Any]) -> Any:
    """A Series with the first one's name, and null wherever one of them is."""
    if result.shape != series[0].shape:
        return result
    nulls = np.any([np.broadcast_to(item.is_null(), result.shape) for item in series], axis=0)
    return type(series[0])(series[0].name, result).scatter(np.flatnonzero(nulls), None)


def _dispatches(item: Any) -> bool:
    """Whether it takes over a ufunc's call. Polars would, but only that of a true ufunc."""
    own = getattr(type(item), "__array_ufunc__", None)
    return own not in (None, np.ndarray.__array_ufunc__) and not _is_polars(item)


def _masked(result: Any, mask: Any) -> Any:
    masked = result if np.ma.isMA(result) else np.ma.array(result)
    masked.mask = np.ma.getmaskarray(masked) | mask
    return masked
