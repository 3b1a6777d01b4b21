"""The figures as SVG files, for papers. Text stays text, so it can be searched and edited."""

import mmap
import re
import textwrap
from collections.abc import Collection
from functools import cache
from html import escape
from itertools import chain, count
from pathlib import Path

import vl_convert

from hedgeplan.errors import InputError
from hedgeplan.report.charts import Figure, Spec, specification
from hedgeplan.report.palette import HATCHES
from hedgeplan.report.wording import printable

_LINE = 145
_ADDRESS_SPACE = 66 << 30
"""What the JavaScript engine of vl-convert reserves. If it cannot, it ends the process."""
CANNOT_DRAW = "The charts cannot be drawn under this `ulimit -v`: their library reserves 66 GB of address space."


@cache
def can_draw() -> bool:
    try:
        mmap.mmap(-1, _ADDRESS_SPACE, flags=mmap.MAP_PRIVATE, prot=0).close()
    except OSError:
        return False
    return True


def write_figures(folder: Path, figures: Collection[Figure]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for figure, names in zip(figures, file_names(figures), strict=True):
        for view, name in zip(figure.views, names, strict=True):
            (folder / name).write_text(drawn(figure, view), "utf-8")


def file_names(figures: Collection[Figure]) -> list[list[str]]:
    """For each view of each figure."""
    taken: set[str] = set()
    titles = ([f"{f.name} {view}" if len(f.views) > 1 else f.name for view in f.views] for f in figures)
    return [[f"{_file_name(title, taken)}.svg" for title in views] for views in titles]


def heading(figure: Figure, view: str) -> Spec:
    """What a file says to stand alone."""
    words = " ".join(filter(None, [view and f"{view}.", figure.notes.get(view), figure.footing]))
    lines = textwrap.wrap(printable(words), _LINE, break_on_hyphens=False)
    return {"text": printable(figure.title), "subtitle": lines, "fontSize": 17, "frame": "bounds", "offset": 14}


def drawn(figure: Figure, view: str) -> str:
    if not can_draw():
        raise InputError(CANNOT_DRAW)
    spec = specification(figure.views[view], figure.columns) | {"title": heading(figure, view)}
    drawing = vl_convert.vegalite_to_svg(spec)
    title = escape(printable(f"{figure.title}. {view}".strip()))
    hatches = "".join(pattern for paint, pattern in HATCHES.items() if paint in drawing)
    return drawing.replace(">", f"><title>{title}</title><defs>{hatches}</defs>", 1)


def _file_name(title: str, taken: set[str]) -> str:
    stem = re.sub(r"[^a-z0-9.]+", "-", title.casefold().replace("%", "pct")).strip("-")[:100]
    name = next(name for name in chain([stem], (f"{stem}-{k}" for k in count(2))) if name not in taken)
    taken.add(name)
    return name
