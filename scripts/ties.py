"""Compares each given plan with the best of the others, and each plan with a `fix` with its free twin."""

import pandas as pd

from hedgeplan.analysis.summary import PAIRED, paired_difference
from hedgeplan.store.artifacts import read_artifact
from hedgeplan.workflow.job import running
from hedgeplan.workflow.simulations import ranked, read_simulations

with running(globals()["snakemake"]) as job:
    (simulations, _, whole), best = read_simulations(job), ranked(read_artifact(job.input.recommendation))
    rows = []
    for (strategy, name), table in simulations.items():
        against = job.settings["rivals"].get(strategy)
        against = next((other for other in best if other != strategy), None) if against == "" else against
        if against and (against, name) in simulations:
            difference = paired_difference(table, simulations[against, name], is_exact=name in whole)
            rows.append({"strategy": strategy, "against": against, "distribution": name, **difference})
    table = pd.DataFrame(rows, columns=["strategy", "against", "distribution", "scenarios", *PAIRED])
    job.write(table, dict.fromkeys(PAIRED, job.cost_unit))
