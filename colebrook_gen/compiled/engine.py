"""What a compiled law runs on: a ufunc, the bare library, or the generated NumPy code."""

import ctypes
import inspect
import threading
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np

from ..support.arrays import Array
from ..support.compilers import find_c_compiler
from ..support.modules import load_module
from ..support.templates import render_text
from ..support.tools import MissingTool
from .building import load_extension, load_solver
from .workers import share

_CHUNK = 1 << 16
_building = threading.Lock()


@dataclass(frozen=True)
class Sources:
    """All that another process needs to build the solver for its own processor."""

    c_files: tuple[tuple[str, str], ...]
    c_function: str
    python_text: str
    python_function: str
    units: tuple[tuple[str, float, float], ...] = ()  # of the inputs, if any has one


@dataclass(frozen=True)
class Engine:
    # Takes the inputs and then the outputs, as contiguous arrays; says whether a point was invalid.
    solve: Callable[..., bool]
    extension: ModuleType | None = None
    ufunc: Any = None

    def run(
        self, inputs: Sequence[Any], outputs: tuple[Any, ...], where: Any, threads: int
    ) -> tuple[tuple[Any, ...], bool]:
        """Return the outputs, made where they are None; and whether a point was invalid."""
        if self.extension and threads == 1:
            options = {"signature": (np.float64,) * len(inputs) + (None,) * len(outputs)}
            made, invalid = self.extension.watched(
                self.ufunc, *inputs, out=outputs, where=where, **options
            )
            return made if isinstance(made, tuple) else (made,), bool(invalid)
        if where is True:
            return self._in_chunks(inputs, outputs, threads)
        *inputs, where = np.broadcast_arrays(
            *inputs, where, *(x for x in outputs if x is not None)
        )[: len(inputs) + 1]
        values, invalid = self._in_chunks(
            [x[where] for x in inputs], (None,) * len(outputs), threads
        )
        made = tuple(np.empty(where.shape) if x is None else x for x in outputs)
        for output, value in zip(made, values, strict=True):
            output[where] = value
        return made, invalid

    def _in_chunks(
        self, inputs: Sequence[Any], outputs: tuple[Any, ...], threads: int
    ) -> tuple[tuple[Any, ...], bool]:
        shared: Any = ["contig", "aligned", "overlap_assume_elementwise"]
        flags: Any = (
            "external_loop buffered ranged grow_inner zerosize_ok delay_bufalloc copy_if_overlap"
        )
        uses: Any = [["readonly", *shared]] * len(inputs)
        uses += [["writeonly", "allocate", "no_broadcast", *shared]] * len(outputs)
        arrays, types = [*inputs, *outputs], [np.float64] * (len(inputs) + len(outputs))
        # NumPy's annotations of nditer differ from one release to the next.
        points: Any = np.nditer(
            arrays, flags.split(), uses, types, casting="same_kind", buffersize=_CHUNK
        )
        size = points.itersize
        count = min(threads, -(-size // _CHUNK))

        def work(part: np.nditer) -> bool:
            invalid = False
            for arrays in part:
                invalid |= self.solve(*arrays)
            return invalid

        with points:
            parts = [points.copy() for _ in range(count)]
            for index, part in enumerate(parts):
                part.iterrange = (size * index // count, size * (index + 1) // count)
            invalid = share(work, parts)
            made = points.operands[len(inputs) :]
        for part in parts:
            part.close()
        return made, invalid


def engine_of(sources: Sources, inputs: int, outputs: int) -> Engine:
    with _building:
        return _engine(sources, inputs, outputs)


@cache
def _engine(sources: Sources, inputs: int, outputs: int) -> Engine:
    try:
        compiler = find_c_compiler(None)
    except MissingTool as missing:
        _say_once(f"{missing.cause}, so the slower NumPy code is used. {missing.cure}")
        return _numpy_engine(sources)
    files = dict(sources.c_files)
    header = next(name for name in files if name.endswith(".h"))
    files["the-shim.c"] = render_text(
        "compiled/shim.c", header=header, function=sources.c_function, arrays=inputs + outputs
    )
    function = load_solver(compiler, files)
    function.restype = None

    def solve(*arrays: Array) -> bool:
        if extension:
            return bool(extension.watched(ufunc, *arrays)[1])
        # ctypes releases the GIL for the call.
        pointers = (ctypes.c_void_p * len(arrays))(*(array.ctypes.data for array in arrays))
        function(ctypes.c_size_t(len(arrays[0])), pointers)
        return bool(np.isnan(arrays[inputs].min()))

    extension, address = load_extension(compiler), ctypes.cast(function, ctypes.c_void_p).value
    ufunc = extension and extension.make_ufunc(address, inputs, outputs, sources.python_function)
    return Engine(solve, extension, ufunc)


def _numpy_engine(sources: Sources) -> Engine:
    module = load_module(sources.python_function, sources.python_text)
    function = getattr(module, sources.python_function)
    count = len(inspect.signature(function).parameters)

    def solve(*arrays: Array) -> bool:
        with _building, warnings.catch_warnings(action="ignore"):  # the caller warns, once
            results = np.atleast_2d(function(*arrays[:count]))
        for output, result in zip(arrays[count:], results, strict=True):
            output[...] = result
        return bool(np.isnan(arrays[count].min()))

    return Engine(solve)


@cache
def _say_once(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=6)
