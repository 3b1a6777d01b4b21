"""The artifacts of one study, and the names, order and colours that all parts of the report share."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.analysis.recommendation import with_headline
from hedgeplan.analysis.summary import QUANTILES, WITH_PENALTY, Simulations, costs_of, spread, without_noise
from hedgeplan.methods.given import ORIGINS
from hedgeplan.models.presentation import readable
from hedgeplan.report.headline import Footing
from hedgeplan.report.palette import Style, Styles, line_style
from hedgeplan.report.wording import border, shortened
from hedgeplan.store.artifacts import read_artifact, read_metadata
from hedgeplan.store.plans import stored_plan
from hedgeplan.uncertainty.distributions import GIVEN


class Results:
    """Reads only `files`, never what an earlier run left in `folder`. A table that is not among them is empty."""

    def __init__(self, folder: str | Path, files: Iterable[str | Path]) -> None:
        self.paths = {Path(file).relative_to(folder).as_posix().removesuffix(".parquet"): file for file in files}

    def table(self, name: str) -> pd.DataFrame:
        return read_artifact(self.paths[name]) if name in self.paths else pd.DataFrame()

    def metadata(self, name: str) -> dict[str, Any]:
        return read_metadata(self.paths[name]) if name in self.paths else {}

    def under(self, folder: str) -> list[str]:
        return [name for name in self.paths if name.rpartition("/")[0] == folder]

    @cached_property
    def cost_unit(self) -> str:
        return self.metadata("report/variables").get("units", {}).get("cost", "")

    @cached_property
    def settings(self) -> dict[str, Any]:
        """By dotted key."""
        return dict(_flattened(self.metadata("strategies").get("config", {})))

    @property
    def counts_penalty(self) -> bool:
        """Whether the study judges shortage by its price."""
        return bool(self.settings.get("recommendation.count_penalty"))

    @property
    def judged_cost(self) -> str:
        """Which of `cost_quantiles` the recommendation goes by."""
        return WITH_PENALTY if self.footing.charges_shortage else "total"

    @cached_property
    def simulations(self) -> Simulations:
        pairs = ((row.strategy, row.distribution) for row in self.table("summary").itertuples())
        return {pair: self.table("simulation/{}/{}".format(*pair)) for pair in pairs}

    @cached_property
    def exact(self) -> set[str]:
        """The distributions that were tested on all their scenarios."""
        rows = self.table("summary").drop_duplicates("distribution").itertuples()
        return {r.distribution for r in rows if self.metadata(f"simulation/{r.strategy}/{r.distribution}").get("whole")}

    @cached_property
    def headline(self) -> pd.DataFrame:
        """The table of `recommend`. That of an earlier release lacks the headline figures, so they are added."""
        if "expected_cost" in (table := self.table("recommendation")):
            return table
        return with_headline(table, self.simulations, exact=self.exact, count_penalty=self.counts_penalty)

    @cached_property
    def footing(self) -> Footing:
        facts, names = self.metadata("recommendation"), list(self.table("summary").distribution.unique())
        units = {name.casefold(): unit for name, unit in self.metadata("summary")["units"].items()}
        return Footing(
            names,
            facts["max_shortage_rate"],
            units["total_mean"],
            units.get("emissions_mean", ""),
            is_exact=self.exact == set(names),
            count_penalty=self.counts_penalty,
            has_shortage=facts.get("has_shortage", True),
            held_out=self.settings.get("recommendation.held_out", True),
            unseen_years=facts.get("unseen_years", ()),
            has_years=facts.get("has_years", False),
        )

    @cached_property
    def committed_costs(self) -> dict[str, float]:
        """What no plan can change, and so is in no plan's cost: its mean under each distribution."""
        summary = self.table("summary")
        return {} if summary.empty else summary.groupby("distribution", sort=False).committed_mean.first().to_dict()

    @cached_property
    def size_of_costs(self) -> float:
        """What the solver's gap is a share of."""
        return float(np.nan_to_num(self.strategies.objective.abs().median()))

    @cached_property
    def origin(self) -> dict[str, Any]:
        """The seed, and the versions that made the results."""
        facts = self.metadata("report/variables")
        return {"seed": self.settings.get("seed"), "hedgeplan": facts["package_version"], **facts["versions"]}

    @cached_property
    def _labels(self) -> pd.DataFrame:
        return self.table("report/labels").set_index("name")

    @property
    def arbitrary(self) -> list[str]:
        """The variables whose value in a plan means nothing, such as the capacity of vehicles."""
        return self.metadata("report/variables").get("arbitrary", [])

    def has_label(self, name: str) -> bool:
        return name in self._labels.index

    def label(self, name: str) -> str:
        return shortened(self._labels.label.get(name) or readable(name))

    def constraint(self, name: str) -> str:
        """In words: `balance[HEAT,1]` is "Balance: Heat, 1", unless the model has a label for it."""
        family, _, indices = name.removesuffix("]").partition("[")
        if self.has_label(name) or not indices:
            return self.label(name)
        words = ", ".join(self.label(index.strip(" '")) for index in indices.split(","))
        return f"{self.label(family.rpartition('.')[2])}: {words}"

    def subject(self, name: str) -> str:
        """The label of a name. For a constraint, that of what it is about: `balance[HEAT,1]` is about heat."""
        first = re.split(r"[,\]]", name.partition("[")[2])[0].strip("'")
        return self.label(first) if self.has_label(first) and not self.has_label(name) else self.constraint(name)

    def label_in(self, sector: str, item: str) -> str:
        """For where no heading says what it is. A network's store has the carrier of what it holds."""
        label = self.label(item)
        is_store = bool(self.places) and sector.startswith("Stor")
        return f"{label} storage" if is_store and "stor" not in label.casefold() else label

    @cached_property
    def places(self) -> dict[str, Any]:
        """Of PyPSA networks: the `nodes`, `regions`, main `carrier`, unit of `power`, and weighted `years`."""
        return self.metadata("report/variables").get("places", {})

    def place(self, one: str, other: str = "") -> str:
        """A region or a node, or the border between two."""
        return border(*(self.label(end) for end in (one, other) if end))

    def where(self, one: str, other: str = "") -> str:
        ends = sorted({self.label(end) for end in (one, other) if end})
        return f"between {ends[0]} and {ends[1]}" if len(ends) > 1 else f"in {ends[0]}"

    def label_of_variable(self, variable: str) -> str:
        """That of what it builds and where, unless other variables build the same."""
        return self._variable_labels.get(variable) or self.label(variable)

    @cached_property
    def _variable_labels(self) -> dict[str, str]:
        parts = self.parts[self.parts.is_main]
        labels = parts["item"].map(self.label) + parts.year.map(lambda year: "" if pd.isna(year) else f" {year:.0f}")
        if self.places and len(nodes := self.places["nodes"]) > 1:
            count = Counter(node["region"] for node in nodes.values())
            site = {name: node["region"] if count[node["region"]] == 1 else name for name, node in nodes.items()}
            ends = zip(
                parts.sector, parts["item"], parts.node.map(site), parts.to_node.map(site).fillna(""), strict=True
            )
            labels = pd.Series([f"{self.label_in(*end[:2])} {self.where(*end[2:])}" for end in ends], parts.index)
        is_unique = ~labels.duplicated(keep=False)
        return dict(zip(parts.variable[is_unique], labels[is_unique], strict=True))

    @cached_property
    def strategies(self) -> pd.DataFrame:
        """By name, with a `label` and a `family_label` that no other has."""
        table = self.table("strategies").set_index("strategy")
        method = table.method.map({name: method.label for name, method in ORIGINS.items() if method.label})
        usual = table.method.map(lambda name: ORIGINS[name].family or name)
        is_usual = method.notna() & ((table.family == usual) | (table.family == usual + "-" + table.distribution))
        # A name that the user chose is kept.
        assumed = table.distribution.map(lambda name: "" if name in ("", GIVEN) else f", {name}")
        family = (method + assumed).where(is_usual, table.family).map(readable)
        label = family + table.radius_entry.map(lambda entry: f", radius {entry}" if entry else "")
        label = label.mask(label.duplicated(keep=False), table.index.to_series())
        return table.assign(family_label=family, label=label)

    def name_of(self, strategy: str) -> str:
        return self.strategies.label.get(strategy, strategy)

    @cached_property
    def recommended(self) -> str | None:
        table = self.table("recommendation")
        return None if table.empty else next(iter(table.strategy[table.recommended]), None)

    @property
    def naming_the_recommended(self) -> str:
        return f"The recommended plan is “{self.name_of(self.recommended)}”." if self.recommended else ""

    def position_of_recommended(self, strategies: Iterable[str]) -> int | None:
        return next((row for row, name in enumerate(strategies) if name == self.recommended), None)

    @cached_property
    def plans(self) -> pd.DataFrame:
        """A row per variable, and a column per strategy that has a plan. One in stages is on its nominal path."""
        files = {name: self.paths.get(f"plans/{name}") for name in self.strategies.index}
        plans = {name: pd.Series(plan) for name, file in files.items() if file and (plan := stored_plan(file))}
        return pd.DataFrame(plans).rename_axis("variable")

    @cached_property
    def families(self) -> dict[str, pd.DataFrame]:
        """The strategies that have a plan, by the label of their family and by rising radius."""
        planned = self.strategies.loc[self.plans.columns]
        return {name: rows.sort_values("radius") for name, rows in planned.groupby("family_label", sort=False)}

    def family_style(self, family: str) -> Style:
        # Families with several radii are drawn most, so they get the first colours.
        return line_style(sorted(self.families, key=lambda name: len(self.families[name]) == 1).index(family))

    @cached_property
    def parts(self) -> pd.DataFrame:
        """`report/variables`, with the `sector` that names a group in one unit."""
        table = self.table("report/variables")
        table = table.assign(existing=table.get("existing", 0.0))  # An earlier release did not store it.
        if self.places:
            regions = {name: node["region"] for name, node in self.places["nodes"].items()}
            table = table.assign(region=table.node.map(regions), to_region=table.to_node.map(regions)).fillna(
                {"region": "", "to_region": ""}
            )
        sector = table.group.map(self.label)
        is_mixed = (table.unit.groupby(sector).transform("nunique") > 1) & (table.unit != "")
        return table.assign(sector=sector.mask(is_mixed, sector + " (" + table.unit + ")"))

    @cached_property
    def assets(self) -> pd.DataFrame:
        """Each part in each plan: what is `installed` and `available`, and what of the first is `existing` or `new`."""
        values = self.plans.reindex(self.parts.variable.unique()).rename_axis("variable").reset_index()
        table = self.parts.merge(values.melt("variable", var_name="strategy"), on="variable")
        value = table.value.fillna(table.existing)  # What cannot be extended is in no plan.
        existing = table.existing.where(table.existing.abs() < value.abs(), value)
        amounts = {"installed": value, "existing": existing, "new": value - existing}
        return table.assign(
            **{name: table.installed * amount for name, amount in amounts.items()},
            available=table.available * value,
            new_cost=table.get("unit_cost", 0.0) * amounts["new"],
        )

    @cached_property
    def capacities(self) -> pd.DataFrame:
        return summed(self.assets)

    @cached_property
    def styles(self) -> Styles:
        """Within a sector, what the plans build most gets the plain colours."""
        styles = Styles(self._labels.colour.to_dict())
        for _, table in self.capacities.groupby("sector", sort=False):
            built = table.installed.abs().groupby(table["item"], sort=False).sum()
            styles.together(built.sort_values(ascending=False, kind="stable").index)
        return styles

    @cached_property
    def cost_quantiles(self) -> pd.DataFrame:
        """Of the costs as the summary counts them."""
        rows = []
        for (strategy, distribution), table in self.simulations.items():
            costs = costs_of(table)
            for name, cost in costs.items():
                cost = cost.where(without_noise(cost, costs["total"]) != 0, 0.0)
                figures = spread(cost, table.probability, is_exact=distribution in self.exact)
                rows.append({"strategy": strategy, "distribution": distribution, "cost": name, **figures})
        return pd.DataFrame(rows, columns=["strategy", "distribution", "cost", "mean", "std", *QUANTILES])


def summed(assets: pd.DataFrame) -> pd.DataFrame:
    """By strategy, sector, item and year."""
    keys, amounts = ["strategy", "sector", "unit", "item", "year"], ["installed", "existing", "new", "available"]
    return assets.groupby(keys, sort=False, dropna=False)[amounts].sum(min_count=1).reset_index()


def _flattened(settings: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, _as_text(value) if isinstance(value, list) else value


def _as_text(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_as_text, value)) or "none"
    if isinstance(value, Mapping):
        return "(" + ", ".join(f"{key}: {_as_text(item)}" for key, item in value.items()) + ")"
    return str(value)
