"""A sheet of an Excel workbook. This needs the extra `excel`."""

import io
import itertools
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from ..support.errors import Error, LawError, missing_extra, nearest
from .source import BLOCK_ROWS, HEAD_ROWS, Block, Row

MOST_ROWS = 1_048_576  # Excel's own limit
_MOST_UNPACKED_MB = 100
_MOST_CELLS = 20_000_000  # with the empty ones between the others


def import_openpyxl() -> Any:
    try:
        import openpyxl
    except ImportError:
        raise missing_extra("workbooks", "openpyxl", "excel") from None
    return openpyxl


class Sheet:
    """By default, the one sheet that has the wanted header."""

    delimiter = ""

    def __init__(self, path: Path, fitness: Callable[[list[Row]], int], title: str | None) -> None:
        self.path, self.name = path, str(path)
        with self._reading(), zipfile.ZipFile(path) as archive:
            megabytes = sum(part.file_size for part in archive.infolist()) / 1e6
        if megabytes > _MOST_UNPACKED_MB:
            cause = f"this unpacks to {megabytes:,.0f} MB, and the limit is {_MOST_UNPACKED_MB} MB"
            raise LawError(cause, "Save the sheet as CSV, which may have any length.", self.name)
        with self._reading(), closing(self.open(read_only=True, data_only=True)) as book:
            heads = {x.title: list(itertools.islice(_rows(x), HEAD_ROWS)) for x in book.worksheets}
        self.title = self._chosen(title, {name: fitness(head) for name, head in heads.items()})
        self.head = heads[self.title]

    def _chosen(self, title: str | None, ratings: dict[str, int]) -> str:
        if title is not None and title not in ratings:
            cure = nearest(title, ratings, f"It has {', '.join(ratings)}.")
            raise LawError(f"there is no sheet '{title}'", cure, self.name)
        best = [name for name, rating in ratings.items() if rating == max(ratings.values())]
        if title is None and len(best) > 1 and ratings[best[0]]:
            cause = f"the sheets {', '.join(best)} all have such columns"
            raise LawError(cause, f'Say which is meant, as in --sheet "{best[0]}".', self.name)
        return title or best[0]

    def open(self, **options: bool) -> Any:
        with self._reading():
            # From memory, as openpyxl goes by a file's ending.
            return import_openpyxl().load_workbook(io.BytesIO(self.path.read_bytes()), **options)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles and extensions
                yield
        except (Error, OSError):
            raise
        except Exception as error:  # a damaged workbook may raise nearly anything
            cause = f"this cannot be read as a workbook: {error}"
            raise LawError(cause, "Save it again as .xlsx, or as CSV.", self.name) from None

    def blocks(self) -> Iterator[Block]:
        with closing(self.open(read_only=True, data_only=True)) as book:
            stated, start, cells = book[self.title].max_row, 0, 0
            rows = _rows(book[self.title])
            while True:
                with self._reading():
                    block = list(itertools.islice(rows, BLOCK_ROWS // 10))
                if not block:
                    return
                cells += sum(map(len, block))
                if cells > _MOST_CELLS or start > MOST_ROWS:
                    cause = f"the sheet spans more than the limit of {_MOST_CELLS:,} cells"
                    raise LawError(cause, "Save it as CSV, which may have any length.", self.name)
                share = min(1, (start + len(block)) / stated) if stated else None
                yield Block(block, start, share=share)
                start += len(block)


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for row in sheet.iter_rows(values_only=True):
        length = len(row)
        while length and row[length - 1] is None:
            length -= 1
        yield row[:length]
