"""Rewrites of one law into another, before it is planned: --use, --set, --for, and stand-ins.

So the kernel, the targets and the verifier know nothing of them.
"""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ..law import catalogue
from ..law.catalogue import LawLike
from ..law.model import Inversion, Law
from ..law.ranges import Ranges
from .swapping import with_used
from .unknowns import solved_for
from .values import with_values


def load(
    law: LawLike,
    ranges: Ranges | None = None,
    *,
    use: Mapping[str, LawLike] | None = None,
    unknown: str | None = None,
    values: Mapping[str, Any] | None = None,
) -> Law:
    """Read a law by its built-in name or alias, or from a file. `./name` is always a file.

    `ranges`, such as {"Re": (4000, 1e8)}, take the place of its own. `use` swaps laws that it uses, `values`
    sets constants or fixes inputs, and `unknown` is an input to solve for.
    """
    law, ranges = catalogue.load(law), dict(ranges or {})
    if use:
        law = with_used(law, {name: catalogue.load(other) for name, other in use.items()})
    # The old result has a range only once it is an input.
    later = {law.unknown: ranges.pop(law.unknown)} if unknown and law.unknown in ranges else None
    return _rewritten(law, unknown, later, ranges, values or {})


def _rewritten(
    law: Law, unknown: str | None, later: Ranges | None, ranges: Ranges, values: Mapping[str, Any]
) -> Law:
    law = with_values(catalogue.load(law, ranges), values)
    if not unknown or unknown == law.unknown:
        return catalogue.load(law, later)
    solved, item = solved_for(law, unknown), law.inputs[law.input_names.index(unknown)]
    inversion = Inversion(law, item, partial(_rewritten, law, unknown, later))
    return replace(catalogue.load(solved, later), inversion=inversion)
