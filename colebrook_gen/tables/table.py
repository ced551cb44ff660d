"""A table as a law sees it: for each block of rows, an array for each name."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from ..law import notation
from ..law.model import Law
from ..law.quantities import placed
from ..support.arrays import Array
from ..support.errors import LawError
from .layout import Column, Wanted, listed
from .numbers import Notes, Numbers
from .opening import Columns, open_table
from .source import Block, is_blank, text_of

_TOTALS = re.compile(r"(?:(?:grand )?totals?|sum|summe|average|mean):?", re.IGNORECASE)
_LAST_ROWS = 5  # among which such a row is looked for


@dataclass(frozen=True)
class Reading:
    """What decides where a table could be read in two ways."""

    columns: Mapping[str, str] = field(default_factory=dict)  # a header for a name
    decimal: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Batch:
    block: Block
    is_data: Any  # for each row; not a title, the header or an empty row
    values: dict[str, Array]  # NaN wherever a row has no such number
    notes: Notes  # why a row of data lacks one


class Table:
    """`units` has the names that it may have columns for, and the unit that each is wanted in."""

    def __init__(self, table: Any, units: Mapping[str, str], law: Law, reading: Reading) -> None:
        wanted = Wanted.of(units, reading.columns, law.name)
        self.law, self.units = law, dict(units)
        self.source = open_table(table, wanted.fitness, reading.sheet)
        self.layout = wanted.locate(self.source)
        self.columns = dict(self.layout.columns)  # those that are read
        self.numbers = Numbers(self.source.delimiter, reading.decimal)

    def missing(self, names: list[str]) -> LawError:
        return LawError(
            f"there is no column for {', '.join(names)}",
            f'Name one, as in --column "{names[0]}=its header"; or give one value for all rows, '
            f"as in {names[0]}=1. {listed(self.layout.titles)}",
            self.source.name,
        )

    def also_read(self, name: str, index: int) -> None:
        """A column that the law does not know, in whatever unit it has."""
        self.columns[name], self.units[name] = Column(index, self.layout.titles[index]), ""

    @property
    def first_row_number(self) -> int:
        """A file's rows are counted as a spreadsheet does; those of a data frame from its first data."""
        return 0 if isinstance(self.source, Columns) else 1

    def refuse_twins(self, given: Mapping[str, Fraction]) -> None:
        """A value that is given must not also have a column."""
        for name in given.keys() & self.columns.keys():
            raise LawError(
                f"{name} is given, but the table has the column '{self.columns[name].header}' too",
                "Leave the value out, or rename the column.",
                self.source.name,
            )

    def how_it_is_read(
        self, given: Mapping[str, Fraction], defaults: Mapping[str, Fraction]
    ) -> str:
        """In one line, so that a default or a unit never comes in unseen."""

        def in_its_unit(name: str, value: Fraction) -> str:
            return f"{name} = {notation.short(value)} {self.units.get(name, '')}".rstrip()

        parts = []
        for name, column in self.columns.items():
            unit = column.unit or self.units[name]
            is_shown = not unit or unit in column.header and bool(column.unit)
            parts.append(f"{name} from '{column.header}'" + ("" if is_shown else f", in {unit}"))
        parts += [in_its_unit(name, value) for name, value in given.items()]
        parts += [f"{in_its_unit(name, value)} by default" for name, value in defaults.items()]
        return f"Taking {'; '.join(parts)}."

    def batches(self) -> Iterator[Batch]:
        for block in self.source.blocks():
            with placed(self.source.name):
                batch = self._batch(block)
            yield batch

    def _batch(self, block: Block) -> Batch:
        width, first = self.layout.width, max(0, self.layout.first_data_row - block.start)
        count, first = len(block.rows), min(first, len(block.rows))
        cells = {name: block.column(x.index)[first:] for name, x in self.columns.items()}
        self.numbers.learn(cells.values())
        values = {}
        notes: Notes = {}
        for name, column in reversed(self.columns.items()):
            found, lacking = self.numbers.read(cells[name], name, column.unit, self.units[name])
            values[name] = np.concatenate([np.full(first, np.nan), found])
            notes |= {first + k: note for k, note in lacking.items()}
        # In a text file, a stray delimiter moves every cell after it.
        for k in np.flatnonzero(block.lengths > width).tolist() if self.source.delimiter else ():
            if k >= first and any(map(text_of, block.rows[k][width:])):
                notes[k] = "the row has more cells than the header"
        for k in range(max(first, count - _LAST_ROWS), count):
            if any(_TOTALS.fullmatch(text_of(cell)) for cell in block.rows[k]):
                notes[k] = "this row sums up the others"
        is_data = np.arange(len(block.rows)) >= first
        for k in list(notes):
            if is_blank(block.rows[k]) and not isinstance(self.source, Columns):
                is_data[k] = False
                del notes[k]
        for column_values in values.values():
            column_values[list(notes)] = np.nan
        return Batch(block, is_data, values, notes)
