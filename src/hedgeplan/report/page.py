"""The report as one HTML file that needs no network."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import jinja2
import vl_convert

from hedgeplan.models.presentation import readable
from hedgeplan.report import answer, commitments, holdings, regions
from hedgeplan.report.advice import basis
from hedgeplan.report.charts import Figure, specification
from hedgeplan.report.figures import Section
from hedgeplan.report.palette import HATCHES
from hedgeplan.report.results import Results
from hedgeplan.report.svg import can_draw, file_names, heading
from hedgeplan.report.tree import decided_later

_vega = cache(vl_convert.javascript_bundle)


def write_page(path: Path, results: Results, sections: Sequence[Section]) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("hedgeplan.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    sections = _without_repeats(sections, results)
    summary, figures = results.table("summary"), [figure for section in sections for figure in section.figures]
    chosen, committed = results.recommended, any(results.committed_costs.values())
    caveats = answer.caveats(results)
    sectors = holdings.by_sector(results, chosen) if chosen else []
    page = environment.get_template("page.html").render(
        model=_title(results.metadata("strategies")["config"]["model"]),
        study=results.settings["name"],
        where=regions.scope(results),
        plans=results.plans.shape[1],
        futures=summary.groupby("distribution", sort=False).samples.max().to_dict(),
        answer=answer.answer(results),
        largest=holdings.largest_investments(results, chosen) if chosen else "",
        assumed="" if results.places else next(iter(answer.assumed(results)), ""),
        has_penalty=results.footing.charges_shortage,
        has_radius=bool(chosen and results.strategies.radius_entry[chosen]),
        is_staged=bool(chosen and decided_later(results, chosen)),
        has_by_products=not results.parts.is_main.all(),
        safe=commitments.safe_share(results),
        sectors=sectors[: holdings.MOST_SECTORS],
        more_sectors=len(sectors[holdings.MOST_SECTORS :]),
        reasons=answer.reasons(results),
        basis=basis(results.footing),
        name_of=results.name_of,
        outlooks=answer.outlooks(results),
        committed=committed,
        gap=answer.proven_gap(results),
        files=file_names(figures),
        comparison=answer.comparison(results),
        glossary=answer.glossary(results),
        findings=answer.findings(results),
        warnings=[sentence for strategy, sentence in caveats if strategy == chosen],
        caveats=[sentence for strategy, sentence in caveats if strategy != chosen],
        sections=sections,
        charts=[[specification(panels, figure.columns) for panels in figure.views.values()] for figure in figures],
        headings=[[heading(figure, view) for view in figure.views] for figure in figures],
        left_out=results.metadata("strategies").get("left_out", {}),
        settings=results.settings,
        origin=results.origin,
        hatches="".join(HATCHES.values()),
        vega=_vega() if can_draw() else "",
    )
    path.write_text(page, "utf-8")


def _without_repeats(sections: Sequence[Section], results: Results) -> list[Section]:
    """Some figures are only files: the solver's progress, and the recommended plan's ranges a second time."""
    names = {figure.name for section in sections for figure in section.figures}
    unshown = {"convergence", *[f"ranges-{results.recommended}"] * ("commitments" in names)}
    kept = ([p for p in section.parts if not (isinstance(p, Figure) and p.name in unshown)] for section in sections)
    return [replace(section, parts=parts) for section, parts in zip(sections, kept, strict=True)]


def _title(location: str | Sequence[str]) -> str:
    """Every Xpansion study has the same names inside, so the folder around them says more."""
    if not isinstance(location, str):
        return f"{_title(location[0])} and {len(location) - 1} more" if location[1:] else _title(location[0])
    model = Path(location)
    names = [model.stem if len(model.suffix) <= len(".xlsx") else model.name, *reversed(model.parent.parts)]
    return readable(next((name for name in names if name not in ("lp", "options")), names[0]))
