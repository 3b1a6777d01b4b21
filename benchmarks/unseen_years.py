"""How a study's advice fares in weather that it has not seen: `python -m benchmarks.unseen_years PART`.

The networks are those of `shared/continent` beside the project. This calls the library as a study's jobs do, with only
the stochastic plan and the margin, since DRO on the years hardly differs from the first.
"""

import argparse
import runpy
import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

import hedgeplan
from benchmarks import pages
from hedgeplan.analysis.simulation import operate, simulate
from hedgeplan.analysis.summary import total_cost
from hedgeplan.analysis.verdict import verdict
from hedgeplan.arrays import Floats
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.base import Inputs
from hedgeplan.methods.expected import ReliabilityConfig
from hedgeplan.methods.margin import MarginConfig
from hedgeplan.methods.planned import Planned
from hedgeplan.methods.registry import METHODS
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.problem.years import nominal_years
from hedgeplan.solving.shared_solves import SharedSolves
from hedgeplan.uncertainty.folds import FOLDS, dealt
from hedgeplan.uncertainty.scenarios import Scenarios

SHARED = Path(__file__).parents[2] / "shared/continent"
SYSTEMS = {"ES,PT,FR": (1984, 4), "GB,IE,NL": (1988, 3), "NO,SE,DK,FI": (1992, 4), "IT,AT,CH": (1996, 5)}
SYSTEMS |= {"PL,CZ,SK,HU": (2000, 4)}
_FIRST_YEAR, _ALL_YEARS, _OTHER_YEARS = 1980, 24, 8
_AUTO = MarginConfig()


@cache
def _source() -> tuple[Any, pd.DataFrame]:
    return runpy.run_path(str(SHARED / "networks.py"))["network"], pd.read_parquet(SHARED / "weather.parquet")


def networks(countries: str, years: Sequence[str], step: int = 24) -> Iterator[Any]:
    build, weather = _source()
    for year in years:
        network = build(countries.split(","), weather[weather.year == int(year)].reset_index(drop=True), step)
        network.name = year
        yield network


def following(first: int, count: int) -> list[str]:
    """After the last year of the weather comes its first."""
    return [str(_FIRST_YEAR + (first - _FIRST_YEAR + k) % _ALL_YEARS) for k in range(count)]


def _table(problem: TwoStageProblem, years: Sequence[str]) -> Scenarios:
    return nominal_years(problem, years, np.ones(len(years)))


def _planned(problem: TwoStageProblem, years: Sequence[str], method: str, settings: Any, **more: Any) -> Planned:
    inputs = Inputs(problem, settings, [_table(problem, years)], 0, **more)
    return METHODS[method].plan(inputs, SolveOptions(memory=more.get("shared")))


def _mean_cost(problem: TwoStageProblem, x: Floats, years: Sequence[str]) -> float:
    return float(total_cost(operate(problem, x, _table(problem, years)), count_penalty=True).mean())


def study(problem: TwoStageProblem, years: Sequence[str]) -> tuple[str, dict[str, Planned]]:
    """The recommended method, and the plan of each."""
    folds, plans, seen, unseen = dealt(years, FOLDS), {}, {}, {}
    with TemporaryDirectory() as folder:
        more = {"folds": folds, "shared": SharedSolves(Path(folder), None)}
        for method, settings in {"expected": None, "margin": _AUTO}.items():
            plans[method], tests = _planned(problem, years, method, settings, **more), []
            seen[method, ""] = simulate(problem, plans[method].result.plan(), _table(problem, years))
            for held in folds:
                fold = _planned(problem, [year for year in years if year not in held], method, settings, **more)
                tests.append(simulate(problem, fold.result.plan(), _table(problem, held)))
            unseen[method, ""] = pd.concat(tests, ignore_index=True).assign(probability=1 / len(years))
    table, _ = verdict(seen, unseen, None, 1.0, 0, exact={""}, solver=SolveOptions())
    print(table[["strategy", "expected_cost", "seen_cost", "hours_short"]], file=sys.stderr)
    return table.strategy[table.recommended].item(), plans


def systems(names: Sequence[str]) -> str:
    """The excess over a plan that is made on the other years themselves."""
    lines, excesses = [], []
    for countries in names or SYSTEMS:
        first, count = SYSTEMS[countries]
        years = following(first, count + _OTHER_YEARS)
        problem, others = hedgeplan.load(list(networks(countries, years))), years[count:]
        recommended, plans = study(problem, years[:count])
        hindsight = _planned(problem, others, "expected", None).result.objective
        costs = [_mean_cost(problem, plans[method].result.plan(), others) for method in (recommended, "expected")]
        excesses.append([cost / hindsight - 1 for cost in costs])
        advice = f"Margin of {plans['margin'].details()['margin']:.1%}" if recommended == "margin" else "Stochastic"
        lines.append([countries, f"{count} from {first}", advice, *(f"{excess:.1%}" for excess in excesses[-1])])
        print(*lines[-1], sep="; ", file=sys.stderr)
    lines.append(["Mean", "", "", *(f"{excess:.1%}" for excess in np.mean(excesses, axis=0))])
    return pages.table(["Countries", "Years", "Recommended", "Its excess", "That of the stochastic plan"], lines)


def co2_price(_: Sequence[str]) -> str:
    """Three countries on 1980 to 1983, with a price of 300 a tonne in place of the limit, in the next twelve years."""
    years, priced = following(1980, 16), []
    for network in networks("DE,FR,NL", years):
        network.remove("GlobalConstraint", "CO2")
        gas = network.generators.carrier == "gas"
        network.generators.loc[gas, "marginal_cost"] += 300 * 0.2 / network.generators.efficiency[gas]
        priced.append(network)
    recommended, plans = study(problem := hedgeplan.load(priced), years[:4])
    lines = [
        [
            method + " (recommended)" * (method == recommended),
            f"{plan.details().get('margin', 0):.1%}",
            f"{_mean_cost(problem, plan.result.plan(), years[4:]) / 1e9:.2f}",
        ]
        for method, plan in plans.items()
    ]
    return pages.table(["Method", "Margin", "Billions a year"], lines)


def standard(_: Sequence[str]) -> str:
    """At most 3 hours in each of three countries, with lost load at 1,000, against the least margin that does that."""
    years = following(1980, 4)
    made = list(networks("DE,FR,NL", years, step=3))
    for network in made:
        network.generators.loc[network.generators.carrier == "load", "marginal_cost"] = 1000.0
    problem, lines = hedgeplan.load(made), []

    def meets(name: str, planned: Planned) -> bool:
        table = simulate(problem, planned.result.plan(), _table(problem, years))
        hours, cost = table.filter(like="hours_short[").mean(), total_cost(table, count_penalty=True).mean()
        lines.append([name, f"{cost / 1e9:.3f}", *(f"{value:g}" for value in hours)])
        print(*lines[-1], sep="; ", file=sys.stderr)
        return bool(hours.max() <= 3)

    meets("`--max-hours 3`", _planned(problem, years, "expected", ReliabilityConfig(max_hours=3)))
    # A margin that fails and is dearer already settles it, since a greater one costs more.
    for percent in range(1, 20):
        passes = meets(f"`--margin {percent}%`", _planned(problem, years, "margin", MarginConfig(size=f"{percent}%")))
        if passes or float(lines[-1][1]) > float(lines[0][1]):
            break
    return pages.table(["Plan", "Billions a year", *(f"Hours in {region}" for region in problem.regions)], lines)


def stresses(names: Sequence[str]) -> str:
    """More demand against less wind, sun and inflow. A plan is made on each third of 1992 to 2003."""
    years, sizes, lines = following(1992, 12), (0.04, 0.08, 0.14), []
    for countries in names or ("DE,DK,PL", "RO,BG,GR"):
        with TemporaryDirectory() as folder:
            rows = ["demand,Load,p_set,", "weather,Generator,p_max_pu,solar", "weather,Generator,p_max_pu,*wind"]
            for network in networks(countries, years):
                network.export_to_netcdf(Path(folder, f"{network.name}.nc"))
            rows += ["weather,StorageUnit,inflow,hydro"] * ("hydro" in set(network.storage_units.carrier))
            table = ["parameter,component,attribute,carrier,low,high", *(f"{row},0.5,1.5" for row in rows)]
            Path(folder, "uncertainty.csv").write_text("\n".join(table))
            problem = hedgeplan.load(folder)

        def cost(start: int, name: str, value: float, problem: TwoStageProblem = problem) -> float:
            some = _table(problem, years[start : start + 4])
            harsher = replace(some, names=(*some.names, name), values=np.c_[some.values, np.full(4, value)])
            x = METHODS["expected"].plan(Inputs(problem, None, [harsher], 0), SolveOptions(gap=1e-3)).result.plan()
            return _mean_cost(problem, x, years[:start] + years[start + 4 :])

        for name, sign in (("demand", 1), ("weather", -1)):
            means = (np.mean([cost(start, name, 1 + sign * size) for start in (0, 4, 8)]) for size in sizes)
            lines.append([countries, name, *(f"{mean / 1e9:.2f}" for mean in means)])
    return pages.table(["Countries", "Stress", *(f"{size:.0%}" for size in sizes)], lines)


if __name__ == "__main__":
    parts = {"systems": systems, "co2-price": co2_price, "standard": standard, "stresses": stresses}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("countries", nargs="*", help="some of the part's systems, such as GB,IE,NL")
    arguments = parser.parse_args()
    print(parts[arguments.part](arguments.countries))
