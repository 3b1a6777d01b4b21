"""Answers in sentences and a small table, which the page and the terminal both show."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    title: str
    sentences: Sequence[str]
    headings: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    reading: str = ""
    is_folded: bool = False
    """Whether the page keeps the table closed until a reader opens it."""
    name: str = ""
    """Of its anchor in the page."""
    is_grid: bool = False
    """Whether its table is all numbers, and keeps its columns on a phone."""
