"""A function in a shared library: one that we built, or the user's own."""

import itertools
import math
import re
import statistics
from pathlib import Path

import numpy as np

from ...kernel.options import DOUBLE, SINGLE
from ...reference.routines import Reference
from ..sampling import Sampler
from .process import Isolated
from .subject import CALL, Outcome, Request, Subject

_PROBES, _PROBE_SECONDS = 7, 3
# How far from the law, as a factor, a result may be and yet show that the call was right.
_SURE, _LIKELY = 5, 1000


def built(request: Request, path: Path, toolchain: str) -> Subject | None:
    """None if the function's signature does not fit."""

    def routine(symbol: str) -> Isolated:
        job = {"library": {"file": str(path), "symbol": symbol, "way": "array"}}
        return Isolated(request, job, toolchain=toolchain)

    [digits] = routine(f"{CALL}_digits").ready().call([(1.0,) * len(request.inputs)])
    subject = routine(CALL)
    subject.precision = SINGLE if digits == SINGLE.digits else DOUBLE
    return subject if digits else None


def open_library(request: Request) -> Subject:
    """A library does not tell its signatures, so each usual one is tried."""
    symbol, law = _symbol(request), request.law
    sampler = Sampler(law, SINGLE, np.random.default_rng(0))
    points = [tuple(x) for x in sampler.spread(8 * _PROBES).tolist() if all(x)][:_PROBES]
    reference = Reference(law)
    truths = [reference.outputs("", point) for point in points]

    def distance(result: Outcome, true: float) -> float:
        if isinstance(result, float) and true and 0 < result / true < math.inf:
            return abs(math.log(result / true))
        return math.inf

    tried = []
    for order, way, precision in itertools.product(
        (1, -1), ("value", "reference"), (DOUBLE, SINGLE)
    ):
        how = {
            "file": str(request.path),
            "symbol": symbol,
            "way": way,
            "single": precision == SINGLE,
        }
        subject = Isolated(request, {"library": how}, precision, f"a library, called by {way}")
        probe = Isolated(request, subject.job, patience=0.1).ready()
        probe.allow(_PROBE_SECONDS)
        results = probe.call([point[::order] for point in points])
        pairs = zip(results, truths, strict=True)
        gap = statistics.median(distance(x, float(true[0])) for x, true in pairs if true)
        tried.append((gap, subject))
        if gap < math.log(_SURE) and len({*results}) > 1:
            return subject
    gap, subject = min(tried, key=lambda pair: pair[0])
    if gap < math.log(_LIKELY):
        return subject
    head = f"/* With CFLAGS={request.path} */\ndouble {symbol}(/* its parameters */);"
    reason = "on doubles or floats, by value or by reference, it gives nothing like the law"
    raise request.mismatch(reason, c_wrapper(request, head, "its arguments", symbol), "audit.c")


def _symbol(request: Request) -> str:
    """As it is, or as a Fortran compiler spells it."""
    name = re.escape(request.name.lower())
    spellings = rf"\0(_?{name}_{{0,2}}|__\w+_MOD_{name}|_Q(?:M\w+)?P{name}|\w+_mp_{name}_)(?=\0)"
    for symbol in dict.fromkeys([request.name, *re.findall(spellings, request.text(), re.ASCII)]):
        probe = Isolated(
            request, {"library": {"file": str(request.path), "symbol": symbol, "way": "value"}}
        )
        if probe.has_name():
            return str(symbol)
    raise request.not_found([])


def c_wrapper(request: Request, head: str, arguments: str, name: str = "") -> str:
    inputs = ", ".join(f"double {x}" for x in request.inputs)
    call = f"{name or request.name}(/* {arguments} */)"
    return f"{head}\n\ndouble audited({inputs})\n{{\n    return {call};\n}}"
