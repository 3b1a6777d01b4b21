"""What `check`, a solve and the report say of how the networks were taken."""

from collections.abc import Sequence

from hedgeplan.models.base import AS_TAKEN
from hedgeplan.models.pypsa.compiled_year import Head
from hedgeplan.progress import log


def account_of(heads: Sequence[Head], coarse: Sequence[Head], step: str | None) -> dict[str, dict[str, list[str]]]:
    """As settings of the problem. It also logs what may make the plan another than the user expects."""

    def of_all(part: str) -> list[str]:
        """What only some years have says so."""
        lists = [getattr(head.set_up, part) for head in heads]
        counts = {words: sum(words in entries for entries in lists) for entries in lists for words in entries}
        return [words + f", in {count} of the years" * (count < len(heads)) for words, count in counts.items()]

    workflows = list(dict.fromkeys(head.set_up.workflow or "none" for head in heads))
    account = {
        "workflow": workflows * (workflows != ["none"]),
        "added": of_all("added"),
        "left_out": of_all("left_out"),
    }
    if account["workflow"]:
        log.info("The set-up of %s is followed. `hedgeplan check` lists what it adds.", " and ".join(workflows))
    for words in of_all("warnings"):
        log.warning("Of the workflow's set-up, this is left out: %s.", words)
    if step:
        planned, tested = (sum(head.snapshots for head in each) for each in (coarse, heads))
        if planned == tested:
            log.warning("pypsa.step has no effect, since no two snapshots fit into %s.", step)
        account["steps"] = [
            f"plans are made on {planned:,} snapshots of {step}, and tested on the networks' {tested:,}"
        ]
    return {AS_TAKEN: {key: entries for key, entries in account.items() if entries}}
