"""The procedures of a Fortran file, and the types of their arguments."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from .call import split_list

# For statements without their blanks, which fixed form ignores.
_WORDS = (
    "pure|impure|elemental|recursive|doubleprecision|real|integer|logical|complex|character|type"
)
_PREFIX = rf"(?:(?:{_WORDS})(?:\*\d+|\((?:[^()]|\([^()]*\))*\))?)*"
_OPENING = re.compile(
    rf"{_PREFIX}(function(?=\w+(?:\*\d+)?\((?:[a-z]|\)))|subroutine)(\w+)(?:\*\d+)?(?:\(([\w,*]*)\))?(?:(?:result|bind)\(.*\))?"
    r"|(module(?!procedure)|program|blockdata|(?:abstract)?interface)(\w*)(?:\(.*\))?"
)
_TYPE = r"(?:doubleprecision|real|integer|logical|complex|character|type|class)(?:\*\d+|\*?\((?:[^()]|\([^()]*\))*\))?"
_DECLARATION = re.compile(rf"({_TYPE}|dimension)((?:,.*(?=::))?)(::)?([a-z].*)")
_IMPLICIT = re.compile(rf"({_TYPE})\(([a-z](?:[-,][a-z])*)\)(?:,|$)")
_CLOSING = re.compile(
    r"end((function|subroutine|module|program|blockdata|interface)[\w()*/+=.-]*)?"
)


@dataclass
class ProgramUnit:
    kind: str
    name: str
    arguments: list[str]
    first: int  # its lines, counted from 0
    parent: "ProgramUnit | None"
    last: int = -1
    contains: int = -1
    statements: list[str] = field(default_factory=list)  # its own, without blanks

    def variable(self, name: str) -> "FortranVariable":
        declared, shape, attributes = "", "", ""
        for text in self.statements:
            found = _DECLARATION.fullmatch(text)
            if not found or not found[3] and re.match(r"\w*(\(.*\))?=", found[4] + found[2]):
                continue
            for entity in split_list(f"{found[4]})", 0)[0]:
                if own := re.fullmatch(rf"{name}(\(.*\))?(\*\d+)?", entity):
                    attributes += found[2]
                    dimension = re.search(r"dimension(\(.*?\))", found[2])
                    shape = own[1] or (dimension[1] if dimension else shape)
                    declared = declared if found[1] == "dimension" else found[1] + (own[2] or "")
        return FortranVariable(name, declared or self._implicit_type(name[0]), shape, attributes)

    def _implicit_type(self, letter: str) -> str:
        """Return the implicit type of names with this first letter; "" for a real whose kind no statement gives."""
        for text in self.statements:
            rules = (
                _IMPLICIT.findall(text[len("implicit") :]) if text.startswith("implicit") else []
            )
            for spelled, letters in rules:
                if any(span[0] <= letter <= span[-1] for span in letters.split(",")):
                    return str(spelled)
        if self.parent:
            return self.parent._implicit_type(letter)
        return "integer" if "i" <= letter <= "n" else ""


@dataclass(frozen=True)
class FortranVariable:
    name: str
    type: str  # without blanks
    shape: str
    attributes: str


def _statements(lines: list[str], fixed: bool) -> Iterator[tuple[int, int, str]]:
    """Yield each statement's first and last line, and its text in lower case without blanks or label."""
    first = last = 0
    text, goes_on = "", False
    for index, line in enumerate(lines):
        kept = line[:72] if fixed and line[72:].strip().isalnum() else line
        code = re.sub(r"'[^']*'|\"[^\"]*\"", "''", kept)
        continues = goes_on
        if fixed:
            code = re.sub(r"^( {0,5}\d*)\t([1-9])?", lambda m: "     " + (m[2] or " "), code)
            continues = code[:5].isspace() and code[5:6] not in " 0"
            is_comment = code[:1] in "cC*dD" or code.lstrip()[:1] == "!" and not continues
            code = "" if is_comment else code[6:]
        code = "".join(code.partition("!")[0].split()).lower()
        if not code or line.startswith("#"):
            continue
        if not continues:
            yield from ((first, last, part.lstrip("0123456789")) for part in text.split(";"))
            first, text = index, ""
        text, last, goes_on = text + code.strip("&"), index, code.endswith("&")
    yield from ((first, last, part.lstrip("0123456789")) for part in text.split(";"))


def units_in(lines: list[str], fixed: bool) -> Iterator[ProgramUnit]:
    unit: ProgramUnit | None = None
    for first, last, text in _statements(lines, fixed):
        expected = not unit or unit.contains >= 0 or "interface" in unit.kind + text[:17]
        if expected and (found := _OPENING.fullmatch(text)):
            arguments = found[3].split(",") if found[3] else []
            unit = ProgramUnit(found[1] or found[4], found[2] or found[5], arguments, first, unit)
            yield unit
        elif unit and text == "contains":
            unit.contains = last  # a type's comes before the module's own
        elif unit and _CLOSING.fullmatch(text):
            unit.last, unit = last, unit.parent
        elif unit:
            unit.statements.append(text)


def modules_in(lines: list[str], fixed: bool) -> tuple[list[str], list[str]]:
    """Return the modules that a file defines, and those that it uses."""
    texts = [text for _, _, text in _statements(lines, fixed)]
    defined = (re.fullmatch(r"module(?!procedure)(\w+)", text) for text in texts)
    used = (re.fullmatch(r"use(?:,non_intrinsic)?(?:::)?(\w+)(?:,.*)?", text) for text in texts)
    return [found[1] for found in defined if found], [found[1] for found in used if found]
