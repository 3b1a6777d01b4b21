"""What a model's variables mean to a reader, and the names and colours that its author gives them."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.stored import table_files
from hedgeplan.tables.typed import Column, read_table

COLOUR_NAMES = ("blue", "orange", "green", "purple", "sky", "red", "yellow", "black", "grey")
_COLUMNS = [Column("name"), Column("label", default=""), Column("colour", default="", choices=COLOUR_NAMES)]
_INDEXED = re.compile(r"(?P<group>[^.\[]+)(?:\[(?P<index>.+)\]|\.(?P<suffix>.+))")


@dataclass(frozen=True)
class Part:
    """What a unit of `variable` adds to `item`. The items of a group share a unit, and are drawn in one bar."""

    variable: str
    item: str
    group: str
    unit: str
    installed: float = 1.0
    available: float | None = None
    year: int | None = None
    is_main: bool = True
    """False for a by-product."""


@dataclass(frozen=True)
class Label:
    text: str
    colour: str = ""


class Labels:
    def __init__(self, given: Mapping[str, Label]) -> None:
        self.names = list(given)
        self._given = {name.casefold(): label for name, label in given.items()}

    def __getitem__(self, name: str) -> Label:
        given = self._given.get(name.casefold(), Label(""))
        return Label(given.text or readable(name), given.colour)

    def with_defaults(self, defaults: Mapping[str, Label]) -> "Labels":
        return Labels({**defaults, **self._given})


def readable(name: str) -> str:
    text = name.replace("_", " ").strip() or name
    return text[:1].upper() + text[1:]


def label_files(model: Path) -> list[Path]:
    """`labels.csv` in a model's folder, or `farm-labels.csv` beside `farm.py`; none if it is absent."""
    folder, name = (model, "labels") if model.is_dir() else (model.parent, f"{model.stem}-labels")
    return list(table_files(folder, [name.casefold()]).values())


def read_labels(files: Iterable[Path]) -> Labels:
    faults = Faults()
    rows = [row for path in files for row in read_table(path, _COLUMNS, ["name"], faults) or []]
    faults.raise_any()
    return Labels({row["name"]: Label(row["label"], row["colour"]) for row in rows})


def plain_parts(problem: TwoStageProblem) -> list[Part]:
    """For a model that says no more than its names: `area[wheat]` and `area.wheat` are wheat in the group area."""
    parts = []
    for name in problem.candidates or problem.first_stage.names:
        indexed = _INDEXED.fullmatch(name)
        item, group = (indexed["index"] or indexed["suffix"], indexed["group"]) if indexed else (name, "decisions")
        parts.append(Part(name, item, group, problem.units.get(name, "")))
    return parts
