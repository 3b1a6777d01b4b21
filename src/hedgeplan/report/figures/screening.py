"""Which parameters decide the design: Figures 2 and 3 of Guevara et al. (2020)."""

from collections.abc import Iterator

from hedgeplan.report.charts import Figure, axis, row_panel
from hedgeplan.report.figures.marks import boxes, leading, series_of, stacked
from hedgeplan.report.results import Results
from hedgeplan.report.wording import futures, number, series

_MOST_PARAMETERS = 10


def gains(results: Results) -> Iterator[Figure]:
    ranking, table = results.table("selection/ranking"), results.table("selection/gains")
    if ranking.empty or table.empty or not table.gain.any():
        return
    shown = ranking.nlargest(_MOST_PARAMETERS, "gain").parameter.tolist()
    # A target that is one variable has the colour of what that variable builds.
    items = results.parts[results.parts.is_main & results.parts.year.isna()].set_index("variable")["item"]
    wide = table.pivot_table("gain", "parameter", "target", "mean").loc[shown]
    wide = wide.rename(columns=items[~items.duplicated(keep=False)].to_dict()).T.groupby(level=0).sum().T
    rows, totals = list(map(results.label, shown)), wide.sum(axis=1)
    targets, notes = series_of(results, wide, leading(wide)), [number(total, 2) for total in totals]
    x = axis("Information gain", (0.0, 1.02 * totals.max() or 1.0))
    columns = ([f"{gain:.2f}" for gain in amounts] for amounts in targets.amounts)
    panel = row_panel("", [stacked(targets, rows, "")], x, rows, notes).with_table(
        ["Unknown", "Gain in all", *targets.series], zip(rows, notes, *columns, strict=True)
    )
    reading = (
        "The best plan was found for many futures, one at a time. The longer a bar, the more that unknown explains of "
        "how those plans differ. The colours show which investments it moves; each adds up to 1 over all unknowns. "
        + scope(results)
    )
    yield Figure(
        "gains", "The unknowns that change what is best to build", reading, {"": [panel]}, footing=_footing(results)
    )


def ranks(results: Results) -> Iterator[Figure]:
    ranking, table = results.table("selection/ranking"), results.table("selection/gains")
    if ranking.empty or table.empty or not table.gain.any():
        return
    shown = ranking.head(max(_MOST_PARAMETERS, ranking.selected.sum()))
    by_split = table.pivot_table("gain", "parameter", "split", "sum").rank(ascending=False).loc[shown.parameter]
    spread, rows = by_split.quantile([0, 0.25, 0.5, 0.75, 1], axis=1).T, list(map(results.label, shown.parameter))
    tips = [
        f"{label}\nMedian rank {median:g}, from {best:g} to {worst:g}"
        for label, (best, _, median, _, worst) in zip(rows, spread.to_numpy(), strict=True)
    ]
    x = axis("Rank (1 matters most)", (0.5, spread.max().max() + 0.5), integer=True)
    notes = [f"{rank:g}{', selected' * chosen}" for rank, chosen in zip(spread[0.5], shown.selected, strict=True)]
    panel = row_panel("", boxes(spread, tips, shown.selected.tolist()), x, rows, notes).with_table(
        ["Unknown", "Median rank", "Best", "Worst"],
        zip(rows, notes, map("{:g}".format, spread[0]), map("{:g}".format, spread[1]), strict=True),
    )
    reading = (
        f"The ranking was repeated on {by_split.shape[1]} random parts of the data. The box holds half of the ranks "
        "and the whiskers all of them, and the number is the median. A narrow mark on the left matters every time."
    )
    yield Figure("ranks", "How sure that ranking is", reading, {"": [panel]}, footing=_footing(results))


def scope(results: Results) -> str:
    """Which investments the ranking looks at. A target is a variable, an item, or a sum with a name of its own."""
    parts, targets = results.parts, results.table("selection/gains").target.unique()
    homes = [set(parts.sector[(parts.variable == name) & parts.is_main | (parts["item"] == name)]) for name in targets]
    if len(shared := set.intersection(*homes)) == 1 and parts.sector.nunique() > 1:
        return (
            f"The ranking looks at one sector only, {shared.pop()}: an unknown that moves only the others is not seen."
        )
    return f"The ranking looks at these investments: {series(list(map(results.label_of_variable, targets)))}."


def _footing(results: Results) -> str:
    drawn = results.settings.get("designs.distribution")
    return f"From the best plan for each of {futures(drawn) if drawn else 'the futures'}. {scope(results)}"
