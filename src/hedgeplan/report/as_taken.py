"""What was added to PyPSA networks, or left out, as `hedgeplan check` lists it."""

from collections.abc import Iterator

from hedgeplan.models.base import AS_TAKEN
from hedgeplan.report.findings import Finding
from hedgeplan.report.results import Results

_SENTENCES = {
    "workflow": "The networks' set-up is that of {}.",
    "added": "Added to them: {}.",
    "left_out": "Left out: {}.",
    "steps": "To save time, {}. The costs and shortages of the plans come from those tests. Ranges, bounds and "
    "sampling gaps are those of the longer snapshots.",
}


def networks(results: Results) -> Iterator[Finding]:
    if account := results.metadata("report/variables").get(AS_TAKEN):
        sentences = [text.format("; ".join(account[key])) for key, text in _SENTENCES.items() if key in account]
        yield Finding("How the networks were taken", sentences)
