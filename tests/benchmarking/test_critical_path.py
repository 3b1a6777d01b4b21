"""The estimate of a study's time on more cores."""

import numpy as np
import pytest
from scipy.sparse.csgraph import bellman_ford, csgraph_from_dense

from benchmarks.critical_path import Job, after_trials, critical_path, makespan


def random_jobs(seed, size=25):
    random = np.random.default_rng(seed)
    seconds, needs = random.uniform(1, 30, size), np.tril(random.random((size, size)) < 0.1, -1)
    return seconds, needs, {str(k): Job(seconds[k], frozenset(map(str, np.flatnonzero(needs[k])))) for k in range(size)}


@pytest.mark.parametrize("seed", range(10))
def test_the_path_is_the_longest_and_schedules_keep_grahams_bounds(seed):
    seconds, needs, jobs = random_jobs(seed)
    longest = (seconds[:, None] - bellman_ford(csgraph_from_dense(-seconds * needs))).max()

    assert sum(jobs[name].seconds for name in critical_path(jobs)) == pytest.approx(longest)
    assert makespan(jobs, 1) == pytest.approx(seconds.sum())
    assert makespan(jobs, len(jobs)) == pytest.approx(longest)
    for cores in (2, 3, 5):
        shared = seconds.sum() / cores
        assert max(longest, shared) - 1e-9 <= makespan(jobs, cores) <= shared + (1 - 1 / cores) * longest + 1e-9


def test_what_a_trial_decides_waits_for_it():
    trial = "saa/uniform/rung-1/trial/estimate"
    waiting = ["saa/uniform/rung-1/final/evaluation", "sample/stochastic/uniform/rung-2", "plans/stochastic-uniform"]
    free = ["saa/uniform/rung-1/plan", "saa/uniform/rung-1/trial/evaluation", "saa/lognormal/rung-2/plan"]
    jobs = after_trials({f"benchmarks/{name}.tsv": Job(1) for name in [trial, *waiting, *free]})
    assert [name for name, job in jobs.items() if job.needs] == [f"benchmarks/{name}.tsv" for name in waiting]
