"""Five countries over two investment periods, where the plants of the second wait for its demand.

Each branch is one listed demand in three daily weather years. The networks come from `shared/continent`.
"""

import logging
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import hedgeplan
from benchmarks.comparisons import NO_LIMIT, Benchmark, Disagreement, Timings, duration, time_grows
from benchmarks.continent import SHARED
from benchmarks.timing import Report, Timing
from benchmarks.workloads import Timed
from hedgeplan.problem.two_stage import TwoStageProblem

_PERIODS = {2030: 1.0, 2040: 0.7}
"""With their discount factors."""
_BRANCHES = (1, 2, 4)
_DEMAND = 0.9, 1.5


def write_networks(folder: Path) -> None:
    """Every extendable asset can be built again in the second period, and each period has the limit on CO2."""
    import pypsa

    logging.getLogger("pypsa").setLevel(logging.ERROR)
    command = [sys.executable, str(SHARED / "networks.py"), str(folder), "--countries=5", "--years=3", "--step=24"]
    subprocess.run(command, check=True, capture_output=True)
    first, second = _PERIODS
    for file in folder.glob("*.nc"):
        n = pypsa.Network(file)
        for kind, size in {"Generator": "p_nom", "StorageUnit": "p_nom", "Link": "p_nom", "Store": "e_nom"}.items():
            component = n.components[kind]
            again = component.static[component.static[f"{size}_extendable"]]
            again = again.assign(build_year=second, **{size: 0.0, f"{size}_min": 0.0})
            series = {name: table.filter(again.index, axis=1) for name, table in component.dynamic.items()}
            n.add(kind, again.index, suffix=f" {second}", **again.drop(columns=f"{size}_opt"))
            for name, table in series.items():
                component.dynamic[name] = component.dynamic[name].join(table.add_suffix(f" {second}"))
        n.periods = list(_PERIODS)
        n.investment_period_weightings["objective"] = list(_PERIODS.values())
        n.storage_units["cyclic_state_of_charge_per_period"] = n.stores["e_cyclic_per_period"] = True
        n.global_constraints["investment_period"] = float(first)
        n.add("GlobalConstraint", f"CO2 {second}", **n.global_constraints.loc["CO2"].drop("mu").replace(first, second))
        n.export_to_netcdf(file)
    row = f"demand,Load,p_set,{second},{_DEMAND[0]},{_DEMAND[1]}"
    (folder / "uncertainty.csv").write_text(f"parameter,component,attribute,period,low,high\n{row}\n")


def solved(problem: TwoStageProblem, branches: int) -> hedgeplan.Solution:
    demands = np.linspace(*_DEMAND, 2 * branches + 1)[1::2]
    years = problem.uncertainty.categories[0].choices
    table = pd.DataFrame([(demand, year) for demand in demands for year in years], columns=["demand", "network"])
    stages = [{"period": max(_PERIODS), "knowing": {"demand": branches}}]
    return hedgeplan.solve(problem, scenarios=table, config=hedgeplan.load_config(None, {"stages": stages}))


def ours(branches: int, _: Report) -> Timed:
    """In CPU seconds on one core, with scaling and the check. The answer has those of reading the networks."""
    with TemporaryDirectory() as folder:
        write_networks(Path(folder))
        started = time.process_time()
        problem = hedgeplan.load(folder)
        reading = time.process_time() - started

    def run() -> Timing:
        started = time.process_time()
        solution = solved(problem, branches)
        if solution.status != "optimal" or len(solution.branches) != branches:
            raise Disagreement(f"the plan in {branches} branches ended as {solution.status}")
        return Timing(time.process_time() - started, reading)

    return run


def lines(t: Timings) -> Iterator[list[str]]:
    for branches in _BRANCHES[1:]:
        timing, what = t[f"ours, {branches}"], f"5 countries in 2 periods, {branches} branches of 3 daily years"
        yield [
            *time_grows(what, timing, "1 branch", t["ours, 1"])[:-1],
            f"reading takes {duration(timing.answer)} more",
        ]


STAGES = Benchmark({f"ours, {branches}": (partial(ours, branches), NO_LIMIT) for branches in _BRANCHES}, lines)
