"""Finding a law: a built-in name or the path of a file."""

import os
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

from ..support.about import data_folder
from ..support.errors import LawError, nearest
from . import limits
from .document import decode
from .model import Law
from .ranges import Ranges, with_ranges
from .reader import parse, parse_without_units

LawLike = Law | str | os.PathLike[str]


def read_text(path: Path) -> str:
    if os.path.isdir(path):
        raise LawError("this is a folder, not a law file", "Name a YAML file in it.", str(path))
    try:
        with path.open("rb") as file:
            return decode(file.read(limits.FILE_BYTES + 1), str(path))
    except OSError as error:
        cause = f"cannot read the file: {error.strerror}"
        raise LawError(cause, "Check the path and its permissions.", str(path)) from None


@cache
def _built_in(path: Path) -> Law:
    return replace(parse_without_units(read_text(path), str(path)), argument=path.stem)


def _built_in_files() -> list[Path]:
    return sorted(data_folder("variants").glob("*.yaml"))


def built_in_laws() -> tuple[Law, ...]:
    return tuple(map(_built_in, _built_in_files()))


def _built_in_called(name: str) -> Law | None:
    """Only files that could be the one are parsed, as to parse them all takes a while."""
    files = _built_in_files()
    likely = [x for x in files if x.stem == name] or [x for x in files if name in read_text(x)]
    return next((law for law in map(_built_in, likely) if name in (law.name, *law.aliases)), None)


def load(law: LawLike, ranges: Ranges | None = None) -> Law:
    """A law by its built-in name or alias, or from a file. `./name` is always a file.

    `ranges`, such as {"Re": (4000, 1e8)}, take the place of its own.
    """
    if ranges:
        return with_ranges(load(law), ranges)
    if isinstance(law, Law):
        return law
    if isinstance(law, str) and not re.search(r"[/\\.]", law):
        if found := _built_in_called(law.lower()):
            return found
        if not law or not os.path.exists(law):
            known = [name for item in built_in_laws() for name in (item.name, *item.aliases)]
            raise LawError(
                f"there is no built-in law or file called '{law}'",
                nearest(law, known, "'colebrook-gen list' shows the built-in laws."),
            )
    return parse(read_text(Path(law)), os.fspath(law))
