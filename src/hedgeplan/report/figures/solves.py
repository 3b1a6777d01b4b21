"""How near the plans are to optimal: the sampling gap, and the convergence of Benders."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from hedgeplan.report.charts import Figure, axis, layer, panel, row_panel
from hedgeplan.report.figures.marks import cost_axis
from hedgeplan.report.palette import COLOURS, INK, Style
from hedgeplan.report.results import Results
from hedgeplan.report.wording import amount, number, percent, with_margin, with_unit

_BOUNDS = {
    "lower_bound": ("Lower bound", Style(COLOURS["blue"], symbol="circle")),
    "upper_bound": ("Upper bound", Style(COLOURS["orange"], symbol="square")),
}
_POINT_SIZES = {"lower_bound": 30, "upper_bound": 64}
_PLANNING_COST = "A planning cost includes what is due under any plan, and is under the plan's own distribution."
_SMALLEST_GAP = 1e-6
"""Where a logarithmic axis draws a closed gap."""


def sampling_gap(results: Results) -> Iterator[Figure]:
    if (table := results.table("saa/gap")).empty:
        return
    unit, panels = results.cost_unit, []
    for distribution, steps in table.groupby("distribution", sort=False):
        marks, texts = [], []
        for offset, (column, (label, style)) in zip((-4, 4), _BOUNDS.items(), strict=True):
            each = {"y": range(len(steps)), "series": label, "style": style}
            bounds, margins = steps[column], steps[f"{column}_half_width"]
            texts.append([with_margin(b, m, 5) for b, m in zip(bounds, margins, strict=True)])
            tips = [f"{label}: {text} {unit}" for text in texts[-1]]
            marks.append(
                layer("rule", each | {"x": bounds - margins, "x2": bounds + margins}, yOffset=offset, size=1.5)
            )
            marks.append(layer("point", each | {"x": bounds, "tooltip": tips}, yOffset=offset, size=70))
        names = [f"{step.samples:,} scenarios, {'final' if step.final else 'trial'}" for step in steps.itertuples()]
        notes = [f"≤ {percent(gap)}" if gap < float("inf") else "unknown" for gap in steps.paired_gap_upper]
        title = results.name_of(f"stochastic-{distribution}")
        ends = [steps[bound] + side * steps[f"{bound}_half_width"].fillna(0) for bound in _BOUNDS for side in (-1, 1)]
        drawn = row_panel(title, marks, cost_axis(results, with_unit("Planning cost", unit), ends), names, notes)
        headings = ["Made on", *(with_unit(label, unit) for label, _ in _BOUNDS.values()), "Gap"]
        panels.append(drawn.with_table(headings, zip(names, *texts, notes, strict=True)))
    reading = (
        "A plan made on a sample of futures may miss the true optimum, which lies between the two bounds. The lines "
        f"are {percent(table.confidence.iloc[0])} confidence intervals, so the estimates can cross. The number is "
        "the most by which the plan costs more than the optimum, at that confidence."
    )
    yield Figure("sampling-gap", "The error that comes from sampling", reading, {"": panels}, 3, _PLANNING_COST)


def convergence(results: Results) -> Iterator[Figure]:
    histories = {name: _history(results, name) for name in results.plans}
    solved = {name: history for name, history in histories.items() if history.lower_bound.count()}
    histories = {name: history for name, history in solved.items() if history.lower_bound.count() > 1} or solved
    if not histories:
        return
    gaps, ends = [], []
    for name, history in histories.items():
        # A plan in whole units may be found only at the very end, so the gap is taken to the final cost.
        final, family = results.strategies.objective[name], results.strategies.family_label[name]
        below = final - history.lower_bound.dropna()
        gap = (below / (abs(final) or below.max() or 1.0)).clip(lower=_SMALLEST_GAP)
        tips = [f"{results.name_of(name)}\nIteration {k:.0f}: {percent(g)} below" for k, g in gap.items()]
        path = {"x": gap.index.tolist(), "y": (100 * gap).tolist(), "tooltip": tips, "detail": name}
        ends.append([results.name_of(name), f"{gap.index[-1]:.0f}", number(final, 5), percent(gap.iloc[-1])])
        gaps.append(path | {"series": family, "style": results.family_style(family)})

    name = max(histories, key=lambda name: (name == results.recommended, len(histories[name])))
    unit = results.cost_unit
    bounds = []
    for column, (label, style) in _BOUNDS.items():
        known, ink = histories[name][column].dropna(), replace(INK, symbol=style.symbol)
        tips = [f"{label} in iteration {k:.0f}: {amount(bound, unit, 6)}" for k, bound in known.items()]
        points = {"x": known.index, "y": known, "series": label, "style": ink}
        bounds.append(layer("line", points, strokeWidth=1))
        bounds.append(layer("point", points | {"tooltip": tips}, size=_POINT_SIZES[column]))
    # The first bounds are often so far off that they would flatten the rest.
    low, high = histories[name].stack().quantile([0.1, 0.95])
    high = max(high, histories[name].ffill().iloc[-1].max())
    limits = (low - 0.15 * (high - low), high + 0.15 * (high - low)) if high > low else None
    x, percentage = axis("Iteration", integer=True), axis("Lower bound, % below final cost", type="log")
    percentage["axis"] = {"values": [10.0**power for power in range(-4, 9)], "format": "~g"}
    lines = [
        layer("line", pd.DataFrame(gaps).drop(columns="tooltip"), strokeWidth=1.5),
        layer("point", gaps, size=24, strokeWidth=0),
    ]
    steps = ([f"{k:.0f}", *(number(bound, 6) for bound in row)] for k, row in histories[name].iterrows())
    panels = [
        panel(results.name_of(name), bounds, x, axis(with_unit("Planning cost", unit), limits)).with_table(
            ["Iteration", *(with_unit(label, unit) for label, _ in _BOUNDS.values())], steps
        ),
        panel("All plans", lines, x, percentage).with_table(
            ["Plan", "Iterations", with_unit("Planning cost", unit), "Last lower bound is below by at most"], ends
        ),
    ]
    reading = (
        "Benders decomposition raises a lower bound, which no plan can beat, until it meets the cost of the best plan "
        "found, the upper bound. The lower a line of the second panel ends, the nearer its plan is to optimal. "
        "A plan that was solved in one piece has a single iteration."
    )
    yield Figure("convergence", "How the solver converged", reading, {"": panels}, footing=_PLANNING_COST)


def _history(results: Results, strategy: str) -> pd.DataFrame:
    """By iteration. A bound that is not known yet is NaN."""
    steps = results.metadata(f"plans/{strategy}").get("history", [])
    return pd.DataFrame(steps, columns=["number", *_BOUNDS], dtype=float).set_index("number")
