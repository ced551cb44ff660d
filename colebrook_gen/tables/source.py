"""What all kinds of table have in common: rows of cells, a block at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

Row = Sequence[Any]  # of text, numbers, or None

HEAD_ROWS = 60  # the header is sought among so many
BLOCK_ROWS = 50_000
MOST_COLUMNS = 2000


@dataclass(frozen=True)
class Block:
    rows: list[Row]
    start: int  # how many rows come before it
    lines: list[str] | None = None  # as they stand in a text file, without their ends
    share: float | None = None  # of the table, that has been read after it


class Source(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def delimiter(self) -> str:
        """Nothing, unless it is a text file."""

    @property
    def head(self) -> list[Row]: ...

    def blocks(self) -> Iterator[Block]:
        """All the rows, those of the head too."""


def text_of(cell: Any) -> str:
    return "" if cell is None else str(cell).strip()


def is_blank(row: Row) -> bool:
    """Or only a remark."""
    texts = [text for text in map(text_of, row) if text]
    return not texts or len(texts) == 1 and texts[0].startswith("#")
