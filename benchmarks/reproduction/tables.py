"""The paper's tables, with our figure beside each of theirs."""

import re

import numpy as np
import pandas as pd

from benchmarks.pages import table
from benchmarks.reproduction import published
from benchmarks.reproduction.results import Results
from benchmarks.workloads import PAPER, ROOT
from hedgeplan.methods.adverse import cost_parameters
from hedgeplan.models.energyscope.reader import read_case

STAGES = {
    "Designs": r"designs/",
    "Screening": r"screen|compare_learners|select_parameters|collect_metrics",
    "Stochastic plans and their gap": r"saa/|plans/stochastic",
    "DRO": r"dro_cuts|plans/dro",
    "Simulation": r"simulation/",
    "All else": r"",
}
_COSTS = [f"{cost}_{kind}" for cost in ("investment", "operation", "total") for kind in ("mean", "std")]


def both(ours: float, theirs: float, form: str = ",.0f") -> str:
    return f"{ours:{form}} ({theirs:{form}})"


def sizes(results: Results) -> str:
    first, (block,) = results.problem.first_stage, results.problem.recourse.blocks
    whole, protections = int(np.count_nonzero(first.unit_size)), len(cost_parameters(results.problem))
    rows = []
    for strategy, (continuous, integer, constraints, seconds) in published.TABLE_2.items():
        copies = PAPER.stochastic.ladder[-1].samples if strategy.startswith("stochastic") else 1
        more = protections if strategy == "robust" else 0
        columns = len(first.names) - whole + copies * int((~block.shortage_columns).sum()) + more + (more > 0)
        height = len(first.rows) + copies * len(block.rows) + more
        time = both(results.solve(strategy)["seconds"], seconds, ",.2f")
        rows.append([strategy, both(columns, continuous), both(whole, integer), both(height, constraints), time])
    return table(["Plan", "Continuous variables", "Integer variables", "Constraints", "Seconds"], rows)


def costs(results: Results) -> str:
    rows = []
    for distribution, figures in published.TABLE_3.items():
        for strategy, theirs in zip(published.STRATEGIES, figures, strict=True):
            ours = results.summary.loc[(strategy, distribution), _COSTS].tolist()
            changes = [f"{ours[k] / theirs[k] - 1:+.1%}" for k in (4, 5)]
            rows.append([distribution, strategy, *map(both, ours, theirs), *changes])
    headings = ["Investment", "deviation", "Operation", "deviation", "Total", "deviation"]
    return table(["Tested on", "Plan", *headings, "Total differs by", "Deviation differs by"], rows)


def shortages(results: Results) -> str:
    case = read_case(ROOT / "config/cases/switzerland")
    heat = sum(demand for (end_use, _), demand in case.demands.items() if end_use.startswith("HEAT"))
    rows = []
    for distribution, figures in published.TABLE_4.items():
        for strategy, theirs in zip(published.STRATEGIES, figures, strict=True):
            row = results.summary.loc[strategy, distribution]
            ours = 100 * row.shortage_rate, 100 * row.shortage_when_short / heat, row.imports_summed_power_mean
            rows.append([distribution, strategy, *(both(*pair, ".2f") for pair in zip(ours, theirs, strict=True))])
    return table(["Tested on", "Plan", "Scenarios short, %", "Heat then missing, %", "Imports, GW"], rows)


def fits(results: Results) -> str:
    means = results.metrics[results.metrics.model == "xgboost"].groupby("target")[["rmse", "r2", "mae"]].mean()
    rows = [
        [target, *(both(*pair, ".3f") for pair in zip(means.loc[target], theirs, strict=True))]
        for target, theirs in published.TABLE_5.items()
        if target in means.index
    ]
    return table(["Target", "RMSE", "R²", "MAE"], rows)


def dro_solves(results: Results) -> str:
    rows = []
    for reference, times in published.TABLE_6.items():
        for radius, seconds in zip(published.RADII, times, strict=True):
            strategy = f"dro-{reference}-{radius}"
            solve, tests = results.solve(strategy), results.summary.loc[strategy]
            shown = f"min = {solve['radius']:.4f}" if radius == "min" else radius
            totals = " / ".join(f"{tests.total_mean[name]:,.0f}" for name in published.DISTRIBUTIONS)
            investment, short = f"{tests.investment_mean['uniform']:,.0f}", f"{tests.shortage_rate['uniform']:.0%}"
            rows.append(
                [reference, shown, solve["iterations"], both(solve["seconds"], seconds), investment, totals, short]
            )
    headings = ["Investment", "Total: uniform / lognormal / triangular", "Short, uniform"]
    return table(["Reference", "Radius", "Iterations", "Seconds", *headings], rows)


def capacities(results: Results) -> str:
    return table(
        ["Plan", *results.power.columns],
        ([name, *(f"{gw:.2f}" for gw in row)] for name, row in results.power.iterrows()),
    )


def ranking(results: Results) -> str:
    place = {name: k + 1 for k, name in enumerate(published.RANKING)}
    rows = [
        [
            k + 1,
            row.parameter,
            f"{row.gain:.3f}",
            f"{row.mean_rank:.1f}",
            f"{row.best_rank:.0f} to {row.worst_rank:.0f}",
            place.get(row.parameter, ""),
        ]
        for k, row in enumerate(results.ranking.itertuples())
        if k < 8 or row.parameter in place
    ]
    return table(["Place", "Parameter", "Gain", "Mean rank", "Ranks", "Place in the paper"], rows)


def gaps(results: Results) -> str:
    rows = [
        [
            row.distribution,
            f"{row.lower_bound:,.0f} ± {row.lower_bound_half_width:.0f}",
            f"{row.upper_bound:,.0f} ± {row.upper_bound_half_width:.0f}",
            both(row.relative_gap, published.SAA_GAP, ".2%"),
            f"{row.relative_gap_upper:.2%}",
            f"{row.paired_gap:.3%}",
            f"{row.paired_gap_upper:.3%}",
            f"{row.shortage_rate:.2%}",
        ]
        for row in results.table("saa/gap").query("final").itertuples()
    ]
    return table(
        ["Distribution", "Lower bound", "Upper bound", "Gap", "at most", "Paired gap", "at most", "Short"], rows
    )


def stages(results: Results) -> str:
    jobs = results.jobs()
    stage = [next(name for name, pattern in STAGES.items() if re.match(pattern, path)) for path in jobs.index]

    def line(name: str, of_stage: pd.DataFrame) -> list[object]:
        share = f"{of_stage.s.sum() / jobs.s.sum():.0%}"
        return [
            name,
            len(of_stage),
            f"{of_stage.s.sum():,.0f}",
            share,
            f"{of_stage.s.max():.0f}",
            f"{of_stage.max_rss.max():.0f}",
        ]

    rows = [line(name, jobs[np.equal(stage, name)]) for name in STAGES]
    headings = ["Stage", "Jobs", "Seconds, summed", "Share", "Longest job, s", "Largest job, MB"]
    return table(headings, [*rows, line("Whole study", jobs)])
