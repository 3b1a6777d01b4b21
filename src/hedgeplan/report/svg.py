"""The figures as SVG files, for papers. Text stays text, so it can be searched and edited."""

import re
from collections.abc import Iterable
from html import escape
from itertools import chain, count
from pathlib import Path

import vl_convert

from hedgeplan.report.charts import Figure, specification
from hedgeplan.report.palette import HATCHES
from hedgeplan.report.wording import printable
from hedgeplan.store.artifacts import atomic_write


def write_figures(folder: Path, figures: Iterable[Figure]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    taken: set[str] = set()
    for figure in figures:
        for view in figure.views:
            name = _file_name(f"{figure.name} {view}" if len(figure.views) > 1 else figure.name, taken)
            with atomic_write(folder / f"{name}.svg") as temporary:
                temporary.write_text(drawn(figure, view), "utf-8")


def drawn(figure: Figure, view: str) -> str:
    drawing = vl_convert.vegalite_to_svg(specification(figure.views[view], figure.columns))
    title = escape(printable(f"{figure.title}. {view}".strip()))
    hatches = "".join(pattern for paint, pattern in HATCHES.items() if paint in drawing)
    return drawing.replace(">", f"><title>{title}</title><defs>{hatches}</defs>", 1)


def _file_name(title: str, taken: set[str]) -> str:
    stem = re.sub(r"[^a-z0-9.]+", "-", title.casefold().replace("%", "pct")).strip("-")[:100]
    name = next(name for name in chain([stem], (f"{stem}-{k}" for k in count(2))) if name not in taken)
    taken.add(name)
    return name
