"""What the rules that compare strategies read alike."""

from itertools import product

import pandas as pd

from hedgeplan.analysis.summary import Simulations
from hedgeplan.errors import NoOptimumError
from hedgeplan.store.artifacts import read_artifact, read_metadata
from hedgeplan.workflow.job import Job


def read_simulations(job: Job, name: str = "simulations") -> tuple[Simulations, dict[str, str], set[str]]:
    """Those of the strategies that have a plan, how each one's solve ended, and the distributions that are whole."""
    pairs = product(job.settings["strategies"], job.settings["simulation.distributions"])
    simulations, statuses, whole = {}, {}, set()
    for (strategy, distribution), path in zip(pairs, job.input[name], strict=True):
        if len(table := read_artifact(path)):
            facts = read_metadata(path)
            simulations[strategy, distribution], statuses[strategy] = table, facts["plan_status"]
            whole |= {distribution} if facts["whole"] else set()
    if not simulations:
        raise NoOptimumError("infeasible", "No strategy has a plan. The warnings above, and their logs, say why.")
    return simulations, statuses, whole


def ranked(recommendation: pd.DataFrame) -> list[str]:
    """The strategies from the best: the recommended one, or else the one that is least often short."""
    table = recommendation.assign(rate=recommendation.choice_shortage_rate.mask(recommendation.eligible, 0.0))
    return table.sort_values(["recommended", "rate", "choice_regret"], ascending=[False, True, True]).strategy.tolist()
