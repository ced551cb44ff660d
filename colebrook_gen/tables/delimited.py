"""CSV and TSV files. Their lines are kept as they are, so that they can be written again unchanged."""

import codecs
import csv
import io
import itertools
import os
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from ..law.document import wide_encoding
from ..support.errors import LawError
from .source import HEAD_ROWS, MOST_COLUMNS, EvenRows, Row, RowBlock

_DELIMITERS = (",", ";", "\t", "|")
_SAMPLE_BYTES = 1 << 20
_BLOCK_CHARACTERS = 1 << 21
_LONGEST_LINE = 100_000
_MARK = "\ufeff"


class DelimitedFile:
    """A text file. Its delimiter is the one with which `fitness` finds the most wanted headers."""

    may_lack_a_header = True

    def __init__(self, path: Path, fitness: Callable[[list[Row]], int]) -> None:
        self.path, self.name = path, str(path)
        with path.open("rb") as file:
            sample = file.read(_SAMPLE_BYTES)
        self.encoding = wide_encoding(sample) or _narrow_encoding(sample)
        text = sample.decode(self.encoding, "replace")
        if text.count("\0") > 10 + len(text) // 10 or re.search("[\x01-\x06]", text):
            raise LawError("this is not a text file", "Save it as CSV or as .xlsx.", self.name)
        self.mark = _MARK if text.startswith(_MARK) else ""
        self.newline = ending[0] if (ending := re.search(r"\r\n|\r|\n", text)) else "\n"
        lines = list(itertools.islice(io.StringIO(text.lstrip(_MARK), newline=""), HEAD_ROWS))
        self._check_length(lines)
        heads = {delimiter: _first_rows(lines, delimiter) for delimiter in _DELIMITERS}
        self.delimiter = max(heads, key=lambda x: (fitness(heads[x]), _evenness(heads[x])))
        self.head = heads[self.delimiter]

    def _check_length(self, lines: list[str]) -> None:
        if max(map(len, lines), default=0) > _LONGEST_LINE:
            cause = f"a line is longer than the limit of {_LONGEST_LINE:,} characters"
            raise LawError(cause, "Is this the right file?", self.name)

    def blocks(self) -> Iterator[RowBlock]:
        size, start = self.path.stat().st_size, 0
        # Bytes that are not of the encoding pass through as they are.
        with self.path.open(encoding=self.encoding, errors="surrogateescape", newline="") as file:
            file.read(len(self.mark))
            try:
                while lines := self._next_lines(file):
                    rows, lines = self._records(lines, file)
                    yield RowBlock(
                        rows, start, lines, os.lseek(file.fileno(), 0, os.SEEK_CUR) / size
                    )
                    start += len(rows)
            except (csv.Error, UnicodeError) as error:
                cause = f"this cannot be read after row {start}: {error}"
                raise LawError(cause, "Look for a quote that is never closed.", self.name) from None

    def _next_lines(self, file: io.TextIOWrapper) -> list[str]:
        text = file.read(_BLOCK_CHARACTERS) + file.readline(_LONGEST_LINE + 1)
        lines = io.StringIO(text.removesuffix("\x1a"), newline="").readlines()
        self._check_length(lines)
        return lines

    def _records(
        self, lines: list[str], file: io.TextIOWrapper
    ) -> tuple[list[Row] | EvenRows, list[str]]:
        """Return the cells and the text of each row. A cell in quotes may run over several lines."""
        bare = [line.rstrip("\r\n") for line in lines]
        joined = self.delimiter.join(bare)
        counts = set(map(str.count, bare, itertools.repeat(self.delimiter)))
        if len(counts) == 1 and '"' not in joined:
            return EvenRows(joined.split(self.delimiter), counts.pop() + 1), bare
        rows: list[Row] = list(_reader([*lines, "\n"], self.delimiter))
        if len(rows) == len(lines) + 1:
            return rows[:-1], bare
        count, rows, texts, first = len(lines), [], [], 0

        def with_the_following() -> Iterator[str]:
            yield from lines[:count]
            while line := file.readline(_LONGEST_LINE):
                lines.append(line)
                yield line
            raise csv.Error("the file ends inside a cell")

        reader = _reader(with_the_following(), self.delimiter)
        while first < count:
            rows.append(next(reader))
            texts.append("".join(lines[first : reader.line_num]).rstrip("\r\n"))
            first = reader.line_num
        return rows, texts


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _narrow_encoding(sample: bytes) -> str:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(sample)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def _first_rows(lines: list[str], delimiter: str) -> list[Row]:
    try:
        return [row[:MOST_COLUMNS] for row in _reader(lines, delimiter)]
    except csv.Error:
        return []


def _evenness(rows: list[Row]) -> tuple[bool, int]:
    """Rate a delimiter by how even it makes the rows.

    The true delimiter gives the rows one length. In a single column, a comma is a decimal one.
    """
    lengths = [len(row) for row in rows if row]
    return len(set(lengths)) == 1, min(lengths, default=0)
