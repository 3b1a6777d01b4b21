"""Explains the recommended plan."""

import pandas as pd

from hedgeplan.analysis.explanation.explainer import Explainer
from hedgeplan.store.artifacts import read_artifact, read_metadata
from hedgeplan.store.plans import read_rule
from hedgeplan.workflow.job import running
from hedgeplan.workflow.simulations import ranked

with running(globals()["snakemake"]) as job:
    settings, strategies = job.settings, ranked(read_artifact(job.input.recommendation))
    files = dict(zip(settings["strategies"], job.input.simulations, strict=True))
    tested, *rivals = (read_artifact(files[name]) for name in strategies)
    facts = Explainer(
        *(job.problem, job.scenarios(), read_metadata(job.input.scenarios)["whole"], settings["seed"], job.options),
        *(settings["explain.effort"], settings["simulation.enforce_cap"]),
    ).explain(read_rule(job.input.plans[settings["strategies"].index(strategies[0])], job.problem), tested, rivals)
    table = pd.DataFrame({"value": facts["information"], "half_width": facts["information_half_width"]}, dtype=float)
    facts |= {"strategy": strategies[0], "distribution": settings["tested_on"]}
    facts["baseline"] = None if facts["information_from"] is None else strategies[facts["information_from"]]
    job.write(table.reset_index(names="parameter"), dict.fromkeys(table, job.cost_unit), **facts)
