"""The figures of a study, by section. Each is left out if its artifact is."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from hedgeplan.report import as_taken, commitments, questions, regions, tree
from hedgeplan.report.charts import Figure
from hedgeplan.report.figures import answers, capacities, costs, flexibility, ranges, sankey, screening, solves, years
from hedgeplan.report.figures.map import where_to_build
from hedgeplan.report.figures.week import worst_week
from hedgeplan.report.findings import Finding
from hedgeplan.report.results import Results

_Maker = Callable[[Results], Iterable[Figure | Finding]]
_SECTIONS: dict[tuple[str, str], Sequence[_Maker]] = {
    ("stages", "What to build now, and what later"): (tree.parts,),
    ("places", "The places"): (where_to_build, regions.built, regions.supplied),
    ("reasons", "The reasons"): (costs.against_risk, costs.distributions),
    ("commitments", "Which investments are safe to commit to?"): (commitments.commitments, ranges.of_the_recommended),
    ("failure", "When it fails"): (
        regions.shortages,
        worst_week,
        questions.failures,
        years.other_years,
        flexibility.flexibility,
    ),
    ("plans", "The plans"): (
        capacities.by_strategy,
        regions.differences,
        capacities.by_region,
        capacities.by_radius,
        capacities.paths,
        sankey.flows,
        ranges.of_other_plans,
    ),
    ("policy", "Policies and prices"): (
        questions.ties,
        questions.variants,
        answers.variants,
        questions.caps,
        regions.prices,
        questions.prices,
    ),
    ("unknowns", "The unknowns"): (questions.information, answers.information, screening.gains, screening.ranks),
    ("method", "The method"): (as_taken.networks, costs.against_radius, solves.sampling_gap, solves.convergence),
}
_ALWAYS = ("reasons", "method")
"""The page has more to say in these."""


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    parts: list[Figure | Finding]

    @property
    def figures(self) -> list[Figure]:
        return [part for part in self.parts if isinstance(part, Figure)]


def sections_of(results: Results) -> list[Section]:
    sections = []
    for (name, title), makers in _SECTIONS.items():
        parts = [part for make in makers for part in make(results) if isinstance(part, Finding) or part.views]
        sections.append(Section(name, title, parts))
    return [section for section in sections if section.parts or section.name in _ALWAYS]
