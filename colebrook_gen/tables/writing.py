"""Writing a table again, with more columns: the result, any others that are asked for, and a note."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from typing import IO, Any

import numpy as np

from ..support.arrays import Array
from ..support.errors import LawError
from .answering import Answers, Question
from .delimited import DelimitedFile
from .numbers import commas_as_points
from .source import Formatted, Row, Unreadable, text_of
from .workbook import MOST_ROWS, Sheet, import_openpyxl

Added = list[float | str | None]  # the new cells of a row

# Without a leading 0, and short enough for a float: 007 and a long serial number are names.
_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9]\d{0,14}|\d+\.\d+|\d\.\d+[eE][-+]?\d\d?)")
_FORMULA = re.compile(r"\s*[-+=@]|[\t\r]")
_SIGNED_VALUE = re.compile(r"-|[-+][\d.,]+(?:[eE][-+]?\d+)?(?:%| [^\W\d][\w/]*)?")
_NOT_FOR_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def _above_the_data(question: Question, answers: Answers) -> dict[int, Added]:
    """Return what the header and the row of units get. A new column shows its unit if the table has any."""
    table, layout, (*names, note) = question.table, question.table.layout, question.headers
    units = [question.unit, *(law.unit for law in question.others.values())]
    headers = [x.header for x in table.columns.values() if x.unit]
    if layout.unit_row is None and (headers or question.is_unit_chosen or table.numbers.met_units):
        pattern = (
            "{} ({})" if headers and all(header.endswith(")") for header in headers) else "{} [{}]"
        )
        names = [
            pattern.format(name, unit) if unit else name
            for name, unit in zip(names, units, strict=True)
        ]
    added: dict[int | None, Added] = {
        layout.header: [*names, note],
        layout.unit_row: [*units, None],
    }
    block = answers.batch.block
    return {
        row - block.start: cells
        for row, cells in added.items()
        if layout.has_header and row is not None and 0 <= row - block.start < len(block.rows)
    }


def with_additions(question: Question, answers: Answers) -> Iterator[tuple[Row, Added | None]]:
    above, batch = _above_the_data(question, answers), answers.batch
    for k, (row, results) in enumerate(
        zip(batch.block.rows, answers.results.T.tolist(), strict=True)
    ):
        if batch.is_data[k]:
            yield row, [*(None if math.isnan(x) else x for x in results), answers.notes.get(k)]
        else:
            yield row, above.get(k)


def _padded(row: Row, added: Added | None, width: int) -> list[Any]:
    return [*row, *[None] * (width - len(row)), *added] if added else list(row)


def as_text(question: Question, blocks: Iterable[Answers], delimiter: str = ",") -> Iterator[str]:
    """Yield the answered table as text. A text file keeps its own dialect; `delimiter` is for a workbook."""
    source = question.table.source
    for answers in blocks:
        if isinstance(source, DelimitedFile):
            yield _lines_with_additions(question, answers, source)
            continue
        text = io.StringIO()
        width = question.table.layout.width
        rows = (_padded(row, added, width) for row, added in with_additions(question, answers))
        csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(
            [_kept_as_text(cell) for cell in row] for row in rows
        )
        yield text.getvalue()


def _kept_as_text(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    text = str(cell) if isinstance(cell, Formatted | Unreadable) else cell
    if isinstance(text, str) and _FORMULA.match(text) and not _SIGNED_VALUE.fullmatch(text):
        return f"'{text}"
    return text


def losses(question: Question) -> str:
    """Say what a copy of the question's workbook will lack; "" if nothing."""
    source = question.table.source
    return source.losses() if isinstance(source, Sheet) else ""


def _lines_with_additions(question: Question, answers: Answers, source: DelimitedFile) -> str:
    block, gap, width = answers.batch.block, source.delimiter, question.table.layout.width
    assert block.lines is not None

    def cell(text: Any) -> str:
        text = (text or "").encode(source.encoding, "replace").decode(source.encoding)
        return '"' + text.replace('"', '""') + '"' if gap in text or '"' in text else str(text)

    def texts_of(results: Array) -> list[str]:
        texts = list(map(repr, results.tolist()))
        if question.table.numbers.written_mark == ",":
            quote = '"' if gap == "," else ""
            texts = [f"{quote}{text.replace('.', ',')}{quote}" for text in texts]
        for k in np.flatnonzero(np.isnan(results)).tolist():
            texts[k] = ""
        return texts

    notes = [""] * len(block.lines)
    cells = {note: cell(note) for note in set(answers.notes.values())}
    for k, note in answers.notes.items():
        notes[k] = cells[note]
    columns, above = [*map(texts_of, answers.results), notes], _above_the_data(question, answers)
    for k, added in above.items():
        for column, text in zip(columns, added, strict=True):
            column[k] = cell(text)
    padded = block.lines.copy()
    for k in np.flatnonzero(block.lengths < width).tolist():
        padded[k] += gap * (width - block.lengths[k])
    lines = list(map(gap.join, zip(padded, *columns, strict=True)))
    for k in set(np.flatnonzero(~answers.batch.is_data).tolist()) - above.keys():
        lines[k] = block.lines[k]
    return source.newline.join(lines) + source.newline


def write_text(question: Question, blocks: Iterable[Answers], file: IO[bytes], suffix: str) -> None:
    source = question.table.source
    # Excel takes a file for UTF-8 only if it starts with the mark.
    encoding, mark = (
        (source.encoding, source.mark) if isinstance(source, DelimitedFile) else ("utf-8", "\ufeff")
    )
    file.write(mark.encode(encoding))
    for text in as_text(question, blocks, "\t" if suffix == ".tsv" else ","):
        file.write(text.encode(encoding, "surrogateescape"))


def write_workbook(question: Question, blocks: Iterable[Answers], file: IO[bytes]) -> None:
    source = question.table.source
    if isinstance(source, Sheet):
        _add_to_workbook(question, blocks, source).save(file)
        return
    openpyxl = import_openpyxl()
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet("Results")

    def typed(value: Any) -> Any:
        if not isinstance(value, str) or not value:
            return None if value == "" else value
        mark = question.table.numbers.written_mark
        text = commas_as_points(text_of(value)) if mark == "," else text_of(value)
        if _PLAIN_NUMBER.fullmatch(text):
            return float(text)
        return _as_text(openpyxl.cell.WriteOnlyCell(sheet), value)

    try:
        for answers in blocks:
            if answers.batch.block.start + len(answers.batch.is_data) > MOST_ROWS:
                raise LawError(f"a workbook holds at most {MOST_ROWS:,} rows", "Write a .csv file.")
            for row, added in with_additions(question, answers):
                sheet.append(list(map(typed, _padded(row, added, question.table.layout.width))))
    except BaseException:
        sheet.close()
        raise
    book.save(file)


def _add_to_workbook(question: Question, blocks: Iterable[Answers], source: Sheet) -> Any:
    """Add the answers to the workbook that was read.

    It keeps its other sheets, its formats and its formulas.
    """
    additions, width = {}, question.table.layout.width
    for answers in blocks:
        for k, (row, added) in enumerate(with_additions(question, answers)):
            width = max(width, len(row))
            if added:
                additions[answers.batch.block.start + k + 1] = added
    book = source.open(rich_text=True)
    sheet = book[source.title]
    # A formula that was never worked out has no value, but it takes up its column. The public
    # iter_rows would make every cell up to the last one that has a format, which may be billions.
    width = max([width, *(cell.column for cell in sheet._cells.values() if cell.value is not None)])
    width = max([width, *(merged.max_col for merged in sheet.merged_cells.ranges)])
    for row_number, added in additions.items():
        for column, value in enumerate(added, width + 1):
            if isinstance(value, str):
                _as_text(sheet.cell(row_number, column), value)
            else:
                sheet.cell(row_number, column, value)
    return book


def _as_text(cell: Any, text: str) -> Any:
    """Put text into a cell as text, also if it starts with =, or looks like an error."""
    cell.value = _NOT_FOR_XML.sub("\ufffd", text)
    cell.data_type = "s"
    return cell
