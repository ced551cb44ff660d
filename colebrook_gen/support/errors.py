"""Errors that the user can cure. The command prints them and exits with status 2."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches


class Error(Exception):
    """An error, with its cause, where it lies, and the cure."""

    def __init__(self, cause: str, cure: str = "", where: str = "", excerpt: str = "") -> None:
        super().__init__(cause, cure, where, excerpt)
        self.cause, self.cure, self.where, self.excerpt = cause, cure, where, excerpt

    def __str__(self) -> str:
        headline = f"{self.where}: {self.cause}" if self.where else self.cause
        return "\n".join(part for part in (headline, self.excerpt, self.cure) if part)


class LawError(Error, ValueError):
    """Raised where the law, or what was asked of it, is not valid."""


class DataError(LawError):
    """Raised where the measurements do not hold what was asked of them. The command exits with status 1."""


class OwnFault(Error):
    """Raised where a check finds that the code which we made is wrong. Nothing is then written."""

    @staticmethod
    def at(place: "Place", finding: str) -> "OwnFault":
        return OwnFault(
            f"the generated code is wrong, and the fault is colebrook-gen's, not the law's: {finding}",
            "Nothing was written. Please report it, with the law and the command.",
            str(place),
        )


class ToolError(Error):
    """Raised where a compiler, an optional package or the file system fails."""


@dataclass(frozen=True)
class Place:
    """A line of a law file."""

    file: str
    line: int

    def __str__(self) -> str:
        return f"{self.file}:{self.line}"

    def error(self, cause: str, cure: str, excerpt: str = "") -> LawError:
        return LawError(cause, cure, str(self), excerpt)


def missing_extra(things: str, package: str, extra: str) -> ToolError:
    return ToolError(
        f"{things} need {package}, which is not installed",
        f"Install the extra '{extra}' (colebrook-gen[{extra}]): in a checkout, pip install \".[{extra}]\"",
    )


def nearest(word: str, choices: Iterable[str], otherwise: str) -> str:
    """Return the cure for a misspelt word."""
    folded = {choice.lower(): choice for choice in choices}
    match = get_close_matches(word[:100].lower(), folded, n=1)
    return f"Did you mean '{folded[match[0]]}'? {otherwise}" if match else otherwise
