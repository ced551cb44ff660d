"""Where a table's header is, which column holds each name, and in which unit."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ..law.quantities import check_name, placed
from ..law.typography import normalise
from ..support.errors import LawError, nearest
from ..support.text import printable, shortened
from ..units.names import is_refused
from ..units.reading import conversion, read_unit
from .source import Row, Source, is_blank, text_of

_IN_BRACKETS = re.compile(r"(.*?)[ _]*(?:\[(.*)\]|\((.*)\))")
_AFTER_THE_NAME = re.compile(r"(\w+?)(?: ?[,/] ?| in | |_)(.+)")


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    unit: str = ""


@dataclass(frozen=True)
class Layout:
    header: int  # the row's index
    unit_row: int | None
    columns: dict[str, Column]
    titles: list[str]  # all the cells of the header
    width: int  # what is added comes after so many cells

    @property
    def first_data_row(self) -> int:
        return 1 + (self.header if self.unit_row is None else self.unit_row)


def split_header(text: str) -> tuple[str, str]:
    """D [mm] is D and mm. So are D (mm); D, mm; D in mm and D_mm, if the last part is a unit."""
    text = printable(text).lstrip("# ")
    if match := _IN_BRACKETS.fullmatch(text):
        return normalise(match[1]), re.sub(r"^in (?=\w)", "", (match[2] or match[3] or "").strip())
    return normalise(text), ""


def _is_unit(text: str) -> bool:
    try:
        read_unit(text)
    except LawError:
        return any(map(is_refused, re.findall("[A-Za-z]+", text)))
    return not text[:1].isdigit()


@dataclass(frozen=True)
class Wanted:
    """The columns to look for."""

    units: Mapping[str, str]  # by name
    chosen: Mapping[str, tuple[str, str]]  # the header that the user named, and perhaps its unit

    @staticmethod
    def of(units: Mapping[str, str], columns: Mapping[str, str], law: str) -> "Wanted":
        chosen = {}
        for key, header in columns.items():
            name, unit = split_header(key)
            check_name(name, units, law)
            chosen[name] = printable(str(header)), unit
        return Wanted(units, chosen)

    def _fitness_of(self, row: Row) -> int:
        cells = [printable(text_of(cell)) for cell in row]
        stems = {split_header(cell)[0].lower() for cell in cells}
        stems |= {match[1].lower() for x in cells if (match := _AFTER_THE_NAME.fullmatch(x))}
        named = {split_header(header)[0].lower() for header, _ in self.chosen.values()}
        found = len(stems & (named | {name.lower() for name in self.units}))
        return 100 * found + min(99, sum(map(bool, cells))) if found else 0

    def fitness(self, rows: list[Row]) -> int:
        return max(map(self._fitness_of, rows), default=0) // 100

    def locate(self, source: Source) -> Layout:
        filled = [k for k, row in enumerate(source.head) if any(map(text_of, row))]
        if not filled:
            raise LawError(
                "the table is empty", "It needs a header, and rows below it.", source.name
            )
        header = max(filled, key=lambda k: self._fitness_of(source.head[k]))
        titles = [printable(text_of(cell)) for cell in source.head[header]]
        below = [k for k in filled if k > header and not is_blank(source.head[k])]
        with placed(source.name):
            found = {name: self._column(name, titles) for name in self.units}
            columns = {name: column for name, column in found.items() if column}
            units = _units_in(source.head[below[0]], columns) if below else {}
            columns = {name: self._with_unit(name, x, units) for name, x in columns.items()}
        rows = [source.head[k] for k in below]
        # Some programs end each row with a delimiter.
        padded = (len(row) for row in rows if not any(map(text_of, row[len(titles) :])))
        width = max([len(titles), *padded])
        return Layout(header, below[0] if units else None, columns, titles, width)

    def _column(self, name: str, titles: list[str]) -> Column | None:
        if name in self.chosen:
            return self._chosen_column(name, titles)
        claimed = {self._chosen_column(other, titles).index for other in self.chosen}
        found = []
        for index, title in enumerate(titles):
            stem, unit = split_header(title)
            if stem.lower() != name.lower() and stem not in self.units:
                match = _AFTER_THE_NAME.fullmatch(title)
                # Without brackets, a unit must be of the right kind: h_in is no height in inches.
                if match and match[1] == name and self._suits(name, match[2], title):
                    stem, unit = match[1], match[2]
            is_another = stem != name and stem in self.units
            if stem.lower() == name.lower() and not is_another and index not in claimed:
                found.append(Column(index, title, unit))
        if len(found) > 1:
            first, second = found[:2]
            choice = first.header if first.header != second.header else first.index + 1
            raise LawError(
                f"both '{first.header}' and '{second.header}' could be {name}",
                f'Say which is meant, as in --column "{name}={choice}".',
            )
        return found[0] if found else None

    def _suits(self, name: str, unit: str, title: str) -> bool:
        if title == f"{name}_in" or not self.units[name] or not _is_unit(unit):
            return False
        return read_unit(unit).powers == read_unit(self.units[name]).powers

    def _chosen_column(self, name: str, titles: list[str]) -> Column:
        """By its header, with or without the unit; or by its number."""
        header = self.chosen[name][0]
        stems = [split_header(title)[0] for title in titles]
        for spellings, sought in (
            (titles, header),
            (stems, header),
            ([title.lower() for title in titles], header.lower()),
            ([stem.lower() for stem in stems], header.lower()),
            ([str(k + 1) for k in range(len(titles))], header),
        ):
            places = [k for k, spelling in enumerate(spellings) if spelling == sought]
            if len(places) > 1:
                cure = (
                    f"Give its whole header, or its number, as in --column {name}={places[0] + 1}."
                )
                raise LawError(f"several columns are called '{header}'", cure)
            if places:
                title = titles[places[0]]
                match = _AFTER_THE_NAME.fullmatch(title)
                last_word = match[2] if match and self._suits(name, match[2], title) else ""
                return Column(places[0], title, split_header(title)[1] or last_word)
        raise LawError(f"there is no column '{header}'", nearest(header, titles, listed(titles)))

    def _with_unit(self, name: str, column: Column, in_row: Mapping[int, str]) -> Column:
        own, below = column.unit, in_row.get(column.index, "")
        if not self.units[name] and not _is_unit(own):
            own = ""  # as in f (measured)
        unit = self.chosen.get(name, ("", ""))[1] or below or own
        try:
            conversion(unit, self.units[name], name)
            has_two = below and own and unit == below and _is_unit(own)
            if has_two and read_unit(own).size != read_unit(below).size:
                raise LawError(f"the row below it says {below}", "Keep one of the two.")
        except LawError as error:
            example = f'--column "{name} [{self.units[name] or "-"}]={column.header}"'
            cure = f"{error.cure} You can also name its unit, as in {example}."
            raise LawError(f"the column '{column.header}': {error.cause}", cure) from None
        return replace(column, unit=unit)


def _units_in(row: Row, columns: Mapping[str, Column]) -> dict[int, str]:
    """By column, if the row holds units, and not data."""
    cells = {
        x.index: printable(text_of(row[x.index])) for x in columns.values() if x.index < len(row)
    }
    cells = {index: text for index, text in cells.items() if text}
    if any(re.match(r"[-+−]?[.,]?\d", text) and text != "1" for text in cells.values()):
        return {}
    units = {index: re.sub(r"^\[(.*)\]$|^\((.*)\)$", r"\1\2", x) for index, x in cells.items()}
    is_bracketed = units != cells
    return units if is_bracketed or any(x != "1" and _is_unit(x) for x in units.values()) else {}


def listed(titles: list[str]) -> str:
    return f"Its columns are {shortened(', '.join(filter(None, titles)), 300)}."
