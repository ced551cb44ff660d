"""`solve` on each row of a table."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ..compiled import in_python, quietly
from ..law.model import Input, Law
from ..rewrites.givens import Givens
from ..rewrites.stand_ins import after_the_search, with_stand_ins
from ..rewrites.unknowns import laws_for
from ..support.arrays import Array
from ..support.errors import LawError
from ..support.text import unused_name
from ..units.reading import conversion
from ..units.unit import Conversion
from .headers import quantities_of, split_header
from .numbers import Notes, converted
from .table import Batch, Reading, Table

ALL_DIGITS = 17
_DIGITS_IN_A_NOTE = 6


@dataclass(frozen=True)
class Answers:
    """The results and the notes for one block of rows."""

    batch: Batch
    results: Array  # a row of them for each new column; NaN where there is none
    notes: Notes


@dataclass
class Counts:
    rows: int = 0
    without_result: int = 0
    noted: int = 0  # they have a result, and a note on it

    def __str__(self) -> str:
        parts = [f"{self.rows - self.without_result:,} with a result"]
        if self.noted:
            parts.append(f"{self.noted:,} of them with a note")
        if self.without_result:
            parts.append(f"{self.without_result:,} with no result")
        return f"{self.rows:,} row(s): {', '.join(parts)}."


def why_invalid(law: Law, solver: Callable[..., Any], point: list[float]) -> str:
    """Say why the law has no value at a point, in the words of the generated code."""
    for item, x in zip(law.inputs, point, strict=True):
        if x < 0 and not item.signed:
            return f"{item.name} must not be negative"
    try:
        solver(*point)
    except ValueError as error:
        return str(error).partition("): ")[2]
    return "the law has no value here"


class Question:
    """A law's result for each row; or, if the table has that, the one input that it lacks."""

    def __init__(
        self,
        law: Law,
        table: Any,
        givens: Givens,
        unit: str,
        reading: Reading,
        digits: int = ALL_DIGITS,
        also: Iterable[str] = (),
    ) -> None:
        self.table = Table(table, quantities_of(law), law, reading)
        self.counts = Counts()
        self.digits = digits
        self.table.keep_one_of_each(givens.values)
        given = self.table.with_fluid(givens).values
        self._leave_out_an_idle_result(law, given)
        known = [*given, *self.table.known]
        law, final = with_stand_ins(law, known), after_the_search(law, known)
        self.law, self._final = law, final and in_python(final)
        absent = [item for item in law.inputs if item.name not in known]
        self.sought = self._sought(absent, has_result=law.unknown in known)
        if not self.sought:
            self.table.columns.pop(law.unknown, None)
        self.table.check_columns()
        if not self.table.columns:
            raise self.table.missing([item.name for item in absent or law.inputs])
        self.name = self.sought.name if self.sought else law.unknown
        self.name, own_unit = (
            (final.unknown, final.unit) if final else (self.name, law.units[self.name])
        )
        self.unit, self.is_unit_chosen = unit or own_unit, bool(unit)
        self._conversion = conversion(unit, own_unit, self.name).inverse
        defaults = {x.name: x.default for x in absent if x != self.sought and x.default is not None}
        self.summary = self.table.how_it_is_read(given, defaults)
        self.warnings = self.table.warnings(
            [*defaults, *([self.sought.name] if self.sought else [])]
        )
        self._fixed = {name: float(value) for name, value in {**given, **defaults}.items()}
        self._solver = in_python(law)
        self.others = {
            name: other for name, other in laws_for(law, also).items() if name != self.name
        }
        self._other_solvers = [in_python(other) for other in self.others.values()]

    def _leave_out_an_idle_result(self, law: Law, given: Mapping[str, Fraction]) -> None:
        """Drop a column of the result that was not asked for.

        A column such as "Head loss" may only be there to compare with, unless an input is lacking.
        """
        columns = self.table.columns
        fixed = {law.stand_ins.get(name, name) for name in (*given, *self.table.known)}
        if all(item.name in fixed or item.default is not None for item in law.inputs):
            for name in [x for x in columns if law.stand_ins.get(x, x) == law.unknown]:
                if name != law.unknown or not columns[name].is_by_name:
                    del columns[name]

    def _sought(self, absent: list[Input], has_result: bool) -> Input | None:
        required = [item for item in absent if item.default is None]
        if len(required) > (1 if has_result else 0):
            raise self.table.missing([item.name for item in required])
        candidates = (required or absent) if has_result else []
        if len(candidates) > 1:
            raise LawError(
                f"it has {self.law.unknown}, so an input is solved for; but it lacks "
                + " and ".join(item.name for item in candidates),
                f"Give all but one of them, as in {candidates[-1].name}="
                f"{float(candidates[-1].default or 0):g}.",
                self.table.source.name,
            )
        return candidates[0] if candidates else None

    @property
    def headers(self) -> list[str]:
        """Return the headers of the new columns, without a unit: the result, the others that are
        asked for, and the note.
        """
        taken = {split_header(title)[0] for title in self.table.layout.titles}
        names = [f"{name}_solved" if name in taken else name for name in (self.name, *self.others)]
        return [unused_name(name, taken.__contains__) for name in (*names, "note")]

    def answers(self) -> Iterator[Answers]:
        for batch in self.table.batches():
            values = {
                name: np.full(len(batch.is_data), x) for name, x in self._fixed.items()
            } | batch.values
            results, notes = self._answer(batch, values)
            lacking = batch.is_data & np.isnan(results)
            self.counts.rows += int(batch.is_data.sum())
            self.counts.without_result += int(lacking.sum())
            self.counts.noted += len(notes) - int(lacking.sum())
            inputs = [values[name] for name in self.law.input_names]
            others = (
                np.where(np.isnan(results), np.nan, quietly(f, *inputs))
                for f in self._other_solvers
            )
            answers = quietly(self._final, *inputs) if self._final else results
            results = np.array([converted(answers, self._conversion), *others])
            if self.digits < ALL_DIGITS:
                results = np.array(
                    [[float(f"{x:.{self.digits}g}") for x in row] for row in results.tolist()]
                )
            yield Answers(batch, results, notes)

    def _answer(self, batch: Batch, values: dict[str, Array]) -> tuple[Array, Notes]:
        """Answer a block. An input that is sought is added to `values`."""
        law, count, notes = self.law, len(batch.is_data), dict(batch.notes)
        is_read = batch.is_data.copy()
        is_read[list(notes)] = False
        rows, results = np.flatnonzero(is_read), np.full(count, np.nan)
        if self.sought:
            results[rows] = self._search(self.sought, values, rows, notes)
            values[self.sought.name] = results
        else:
            inputs = [values[name][rows] for name in law.input_names]
            results[rows] = quietly(self._solver, *inputs)
            points = np.column_stack(inputs)[np.isnan(results[rows])].tolist()
            for row, point in zip(rows[np.isnan(results[rows])].tolist(), points, strict=True):
                notes[row] = why_invalid(law, self._solver, point)
        for item in law.inputs:
            x, words = values[item.name], f"{item.name} is outside the range {item.range_text}"
            outside = ((x < float(item.low)) | (x > float(item.high))) & ~np.isnan(results)
            for row in np.flatnonzero(outside).tolist():
                notes[row] = f"{notes[row]}. {words}" if row in notes else words
        return results, notes

    def _search(
        self, item: Input, values: Mapping[str, Array], rows: Any, notes: Notes
    ) -> list[float]:
        """Return the first solution for each of these rows, and note the others."""
        from ..studies.searching import InputSearch  # it needs sympy, which a plain table does not

        search = InputSearch(
            self.law, item, lambda columns: quietly(self._solver, *columns), values
        )
        firsts = []
        for row, outcome in zip(rows.tolist(), search.outcomes(rows), strict=True):
            first, *others = outcome.solutions or [np.nan]
            firsts.append(first)
            parts = [outcome.note]
            if others:
                digits = min(self.digits, _DIGITS_IN_A_NOTE)
                by, label = (
                    (Conversion(), f"{item.name} = ") if self._final else (self._conversion, "")
                )
                texts = (f"{label}{converted(x, by):.{digits}g}" for x in others)
                parts.append(f"other solutions: {' and '.join(texts)}")
            if note := ". ".join(filter(None, parts)):
                notes[row] = note
        return firsts
