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

from .derivation.mapping import derive
from .law.catalogue import LawLike
from .options import make_options, one_of
from .special import Array
from .targets.c import C, find_compiler
from .targets.common.program import MissingTool, Tool, execute
from .targets.common.target import Job
from .targets.python import Python, load_module

_ROUTINES = ("value", "gradient", "loss", "loss_gradient", "inverse")
_CHUNK = 1 << 16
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
        compiler = find_compiler(None)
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
    compiler.run(folder, "-fPIC", "-c", source, "-o", "solver.o")
    # Linked without the user's flags: -ffast-math would turn on flush-to-zero for the process.
    execute([*compiler.command, "-shared", "solver.o", "-o", "solver.so", "-lm"], folder)
    return ctypes.CDLL(str(folder / "solver.so"))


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

    def __call__(
        self, *args: Any, out: Any = None, threads: int | None = None, **named: Any
    ) -> Any:
        if threads is not None:
            if threads < 1:
                raise ValueError("threads must be at least 1")
            return replace(self, threads=threads)(*args, out=out, **named)
        bound = self.__signature__.bind(*args, **named)
        bound.apply_defaults()
        outputs = out if isinstance(out, tuple) else () if out is None else (out,)
        if outputs and len(outputs) != self.nout:
            raise ValueError(f"out must be {self.nout} array(s)")
        containers = [
            item
            for item in (*bound.args, *outputs)
            if getattr(type(item), "__array_ufunc__", None)
            not in (None, np.ndarray.__array_ufunc__)
        ]
        for item in containers:
            options: dict[str, Any] = {"out": outputs} if outputs else {}
            if type(item).__module__.startswith("dask.array"):
                options["dtype"] = np.float64  # or Dask finds it by a trial call, on invalid zeros
            result = item.__array_ufunc__(self, "__call__", *bound.args, **options)
            if result is not NotImplemented:
                return result
        if containers:
            raise TypeError(f"{self.__name__} cannot combine these kinds of array")
        results = self._solve(bound.args, outputs)
        return results if self.nout > 1 else results[0]

    def _solve(self, inputs: tuple[Any, ...], given: tuple[Any, ...]) -> tuple[Any, ...]:
        shared: Any = ["contig", "aligned", "overlap_assume_elementwise"]
        points = np.nditer(
            [*map(np.asarray, inputs), *(given or [None] * self.nout)],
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
            results = given or points.operands[self.nin :]
        for part in parts:
            part.close()
        if masks := [np.ma.getmaskarray(x) for x in inputs if isinstance(x, np.ma.MaskedArray)]:
            mask = np.any([np.broadcast_to(m, results[0].shape) for m in masks], axis=0)
            results = tuple(np.ma.MaskedArray(result, mask) for result in results)
            invalid = bool(np.isnan(results[0].filled(0)).any())
        if invalid:
            message = f"{self.sources.python_function}: NaN for invalid input"
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        return tuple(result if given or result.ndim else result[()] for result in results)
