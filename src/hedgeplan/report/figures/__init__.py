"""The figures of a study, by section. Each is left out if its artifact is."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from hedgeplan.report import questions
from hedgeplan.report.charts import Figure
from hedgeplan.report.figures import answers, capacities, costs, latitude, sankey, screening, solves, years
from hedgeplan.report.findings import Finding
from hedgeplan.report.results import Results

_SECTIONS: dict[tuple[str, str], Sequence[Callable[[Results], Iterable[Figure | Finding]]]] = {
    ("plans", "What the plans build"): (capacities.by_strategy, capacities.by_radius, capacities.paths, sankey.flows),
    ("costs", "What they cost, and risk"): (costs.against_risk, costs.distributions, costs.against_radius),
    ("years", "Other weather years"): (years.other_years,),
    ("ties", "What about our own plan?"): (questions.ties,),
    ("policy", "What does the policy cost?"): (questions.variants, questions.caps, answers.variants),
    ("explanation", "What is worth finding out, and when does the plan fail?"): (
        questions.explanation,
        answers.information,
    ),
    ("prices", "What prices does it imply?"): (questions.prices,),
    ("latitude", "Room for manoeuvre"): (latitude.ranges, latitude.flexibility),
    ("drivers", "Which unknowns matter"): (screening.gains, screening.ranks),
    ("accuracy", "How exact the results are"): (solves.sampling_gap, solves.convergence),
}


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    figures: list[Figure]
    findings: list[Finding]


def sections_of(results: Results) -> list[Section]:
    sections = []
    for (name, title), makers in _SECTIONS.items():
        parts = [part for make in makers for part in make(results)]
        figures = [part for part in parts if isinstance(part, Figure) and part.views]
        sections.append(Section(name, title, figures, [part for part in parts if isinstance(part, Finding)]))
    return [section for section in sections if section.figures or section.findings]
