"""How long a finished study would take on more cores, from its job graph and the measured time of each job."""

import heapq
import io
import re
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass, replace
from graphlib import TopologicalSorter
from pathlib import Path

import pandas as pd

from benchmarks.pages import table

CORES = (2, 16, 128)
SUBMISSION_SECONDS = 15
"""Assumed for each job that goes through SLURM: two starts of Snakemake, and the wait for the next status check."""
_SNAKEFILE = Path(__file__).parents[1] / "Snakefile"


@dataclass(frozen=True)
class Job:
    seconds: float
    needs: frozenset[str] = frozenset()
    rule: str = ""
    local: bool = False
    megabytes: float = 0
    granted_megabytes: int = 0
    granted_minutes: int = 0


def read_jobs(results: Path) -> dict[str, Job]:
    """By the path of their benchmark files. The graph is the one that Snakemake builds from the run's saved config."""
    from snakemake.api import SnakemakeApi
    from snakemake.settings.types import ConfigSettings, ResourceSettings

    results = results.resolve()
    study = results.parents[1]
    with SnakemakeApi() as api, redirect_stdout(io.StringIO()):
        config = ConfigSettings(configfiles=[results / "config.yaml"], replace_workflow_config=True)
        opened = api.workflow(ResourceSettings(cores=1), config, snakefile=_SNAKEFILE.resolve(), workdir=study)
        opened.dag().printd3dag()
        # The API only prints graphs, and without the files of their jobs.
        workflow = opened._workflow
        jobs = {}
        for job in (job for job in workflow.dag.jobs if job.benchmark):
            if not (study / job.benchmark).exists():
                raise SystemExit(f"{study / job.benchmark} is missing. Finish the run first.")
            measured = pd.read_csv(study / job.benchmark, sep="\t", na_values="-").iloc[0]
            jobs[str(job.benchmark)] = Job(
                float(measured.s),
                frozenset(str(other.benchmark) for other in workflow.dag.dependencies[job] if other.benchmark),
                job.rule.name,
                job.rule.name in workflow._localrules,
                float(measured.max_rss),
                job.resources.get("mem_mb"),
                job.resources.get("runtime"),
            )
    return after_trials(jobs)


def after_trials(jobs: Mapping[str, Job]) -> dict[str, Job]:
    """Snakemake learns of a ladder's next jobs only from a trial, which the finished graph no longer shows."""
    waiting = dict(jobs)
    for trial in jobs:
        if found := re.fullmatch(r"(.*/saa/([^/]+))/rung-(\d+)/trial/estimate\.tsv", trial):
            ladder, distribution, rung = found[1], re.escape(found[2]), int(found[3])
            later = (
                rf"{re.escape(ladder)}/rung-{rung}/(final/|values)|.*/{distribution}/rung-{rung + 1}\b"
                rf"|.*/plans/stochastic-{distribution}\.tsv"
            )
            for name in filter(re.compile(later).match, jobs):
                waiting[name] = replace(waiting[name], needs=waiting[name].needs | {trial})
    return waiting


def critical_path(jobs: Mapping[str, Job]) -> list[str]:
    """The chain of jobs, each needing the one before, that takes longest."""
    longest: dict[str, tuple[float, list[str]]] = {}
    for name in _sorter(jobs).static_order():
        seconds, chain = max((longest[need] for need in jobs[name].needs), default=(0.0, []))
        longest[name] = (seconds + jobs[name].seconds, [*chain, name])
    return max(longest.values())[1]


def makespan(jobs: Mapping[str, Job], cores: int) -> float:
    """List scheduling: a free core takes the job that has been ready longest. Snakemake knows no times either."""
    graph = _sorter(jobs)
    graph.prepare()
    now = 0.0
    ready: list[str] = []
    running: list[tuple[float, str]] = []
    while graph.is_active():
        ready += sorted(graph.get_ready())
        while ready and len(running) < cores:
            name = ready.pop(0)
            heapq.heappush(running, (now + jobs[name].seconds, name))
        now, finished = heapq.heappop(running)
        graph.done(finished)
    return now


def estimate(jobs: Mapping[str, Job]) -> str:
    submitted = {
        name: job if job.local else replace(job, seconds=job.seconds + SUBMISSION_SECONDS) for name, job in jobs.items()
    }
    path = [jobs[name] for name in critical_path(jobs)]
    times = [[cores, *(f"{makespan(graph, cores) / 60:.1f}" for graph in (jobs, submitted))] for cores in CORES]
    return "\n\n".join(
        [
            f"The study's {len(jobs)} jobs took {sum(job.seconds for job in jobs.values()) / 60:.1f} minutes in sum. "
            f"Its critical path takes {sum(job.seconds for job in path):.0f} s, and no number of cores is faster:",
            table(["Rule", "Seconds, measured"], [[f"`{job.rule}`", f"{job.seconds:.1f}"] for job in path]),
            table(["Cores", "Estimated minutes on one machine", "Estimated minutes through SLURM"], times),
            f"The last column adds an assumed {SUBMISSION_SECONDS} s to each submitted job, and no wait in the queue.",
        ]
    )


def use(jobs: Mapping[str, Job]) -> str:
    """What the jobs of each submitted rule used, beside what they ask for."""
    rows = []
    for rule in sorted({job.rule for job in jobs.values() if not job.local}):
        of_rule = [job for job in jobs.values() if job.rule == rule]
        megabytes, seconds = pd.Series([job.megabytes for job in of_rule]).max(), max(job.seconds for job in of_rule)
        granted = of_rule[0].granted_megabytes, of_rule[0].granted_minutes
        rows.append([f"`{rule}`", len(of_rule), f"{megabytes:.0f}", granted[0], f"{seconds:.0f}", granted[1]])
    return table(["Rule", "Jobs", "Largest, MB", "Asks for, MB", "Longest, s", "Asks for, minutes"], rows)


def _sorter(jobs: Mapping[str, Job]) -> TopologicalSorter[str]:
    return TopologicalSorter({name: job.needs for name, job in jobs.items()})
