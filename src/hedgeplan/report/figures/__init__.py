"""The figures of a study, by section. Each is left out if its artifact is."""

from dataclasses import dataclass

from hedgeplan.report.charts import Figure
from hedgeplan.report.figures import capacities, costs, latitude, sankey, screening, solves, years
from hedgeplan.report.results import Results

_SECTIONS = {
    ("plans", "What the plans build"): (capacities.by_strategy, capacities.by_radius, capacities.paths, sankey.flows),
    ("costs", "What they cost, and risk"): (costs.against_risk, costs.distributions, costs.against_radius),
    ("years", "Other weather years"): (years.other_years,),
    ("latitude", "Room for manoeuvre"): (latitude.ranges, latitude.flexibility),
    ("drivers", "Which unknowns matter"): (screening.gains, screening.ranks),
    ("accuracy", "How exact the results are"): (solves.sampling_gap, solves.convergence),
}


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    figures: list[Figure]


def sections_of(results: Results) -> list[Section]:
    sections = [
        Section(name, title, [figure for make in makers for figure in make(results) if figure.views])
        for (name, title), makers in _SECTIONS.items()
    ]
    return [section for section in sections if section.figures]
