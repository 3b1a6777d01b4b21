"""Plans that adapt in stages: what to build now, which signs to watch, what to build on each, and what that saves."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from hedgeplan.analysis.recommendation import YEAR
from hedgeplan.analysis.summary import half_width, mean, paired_difference, total_cost
from hedgeplan.problem.rules import Branch, leads_to
from hedgeplan.problem.tree import SCENARIO, Condition
from hedgeplan.report.charts import Figure
from hedgeplan.report.findings import Finding
from hedgeplan.report.results import Results
from hedgeplan.report.tree_drawing import Node, drawing
from hedgeplan.report.wording import amount, cost, futures, number, percent, series
from hedgeplan.store.plans import stored_decisions

_MOST_DRAWN = 32
"""Branches in one stage."""
_IN_A_NODE = 4
_INVISIBLE = 1e-4
"""Of the most that the plan builds in the same unit."""
_MOST_COLUMNS, _MOST_OPEN_ROWS = 8, 24


def decided_later(results: Results, strategy: str) -> set[str]:
    return {name for branch in results.metadata(f"plans/{strategy}").get("branches", ()) for name in branch["plan"]}


def parts(results: Results) -> Iterator[Figure | Finding]:
    if not (trees := _trees(results)):
        return
    yield trees[0].summary()
    reading = (
        "Read from left to right. Each box is a decision: the sign that leads to it, its chance in the futures that "
        "the plan was made on, and its largest new investments. Follow one box in each column. The blue path is the "
        "one with every unknown at its nominal value, which is what the other figures show of this plan."
    )
    views = {tree.name: [drawing(tree.nodes())] for tree in trees}
    yield Figure("tree", "The tree of decisions", reading, views, 1, "New capacity in each branch, with its chance.")
    for tree in trees:
        yield from tree.tables(is_leading=tree is trees[0])
    yield from _savings(results, trees)


def decision_table(results: Results) -> pd.DataFrame:
    """For the workbook: every variable of every branch."""
    units = results.metadata("report/variables")["units"]
    rows = [
        (tree.strategy, number_, k, tree.condition(branch), branch["probability"], name, units.get(name, ""), value)
        for tree in _trees(results)
        for number_, stage in enumerate(tree.stages, 1)
        for k, branch in enumerate(stage, 1)
        for name, value in branch["plan"].items()
        if name not in results.arbitrary
    ]
    return pd.DataFrame(rows, columns=["strategy", "stage", "branch", "if", "chance", "variable", "unit", "value"])


def findings(results: Results) -> Iterator[Finding]:
    """For the terminal."""
    for tree in _trees(results)[:1]:
        yield tree.summary()
        yield from (table for table in tree.tables(is_leading=True) if not table.is_folded)


@dataclass(frozen=True, eq=False)
class _Tree:
    results: Results
    strategy: str
    now: Mapping[str, float]
    branches: Sequence[Branch]

    @property
    def name(self) -> str:
        return self.results.name_of(self.strategy)

    @cached_property
    def stages(self) -> list[list[Branch]]:
        positions = dict.fromkeys(branch["position"] for branch in self.branches)
        return [[branch for branch in self.branches if branch["position"] == position] for position in positions]

    def summary(self) -> Finding:
        built = self._words(self._built(self.now))
        sentences = [f"Build now: {series(built)}." if built else "Build nothing now."]
        for number_, stage in enumerate(self.stages, 1):
            earlier = self._limits(self.stages[number_ - 2]) if number_ > 1 else {}
            signs = [self._sign(name, ends) for name, ends in self._limits(stage).items() if ends != earlier.get(name)]
            watch = f"watch {series(signs)}" if signs else "there is no new sign to watch"
            sentences.append(f"Before stage {number_}, {watch}. {self._what_depends(stage)}")
        saving = _saving(self.results, self.strategy, self.results.footing.distributions[0])
        sentences.append(_verdict(self.results, saving))
        sentences += self.results.metadata(f"plans/{self.strategy}").get("findings", ())
        if (chosen := self.results.recommended) and chosen != self.strategy:
            sentences.append(f"The recommended plan is not this one, but “{self.results.name_of(chosen)}”.")
        reading = "The plan takes it that these signs can be read in time, and that what waits can still be built then."
        return Finding(f"The plan “{self.name}” adapts in stages", sentences, reading=reading)

    def nodes(self) -> list[Node]:
        nodes, previous = [Node(None, ["Now"], self._lines(self.now), 1.0, is_nominal=True)], list[Branch]()
        for number_, stage in enumerate(self.stages, 1):
            if len(stage) > _MOST_DRAWN:
                break
            start = len(nodes) - len(previous)
            for k, branch in enumerate(stage, 1):
                parent = next((j for j, other in enumerate(previous) if leads_to(other, branch)), None)
                known = {} if parent is None else previous[parent]["when"]
                signs = self._signs({name: ends for name, ends in branch["when"].items() if ends != known.get(name)})
                heading = [f"Stage {number_}, branch {k}", *signs]
                lines, chance = self._lines(branch["plan"]), branch["probability"]
                nodes.append(Node(0 if parent is None else start + parent, heading, lines, chance, branch["nominal"]))
            previous = stage
        return nodes

    def tables(self, *, is_leading: bool) -> Iterator[Finding]:
        for number_, stage in enumerate(self.stages, 1):
            amounts, units = self._amounts(stage)
            title = f"What to build in stage {number_}" + ("" if is_leading else f" of “{self.name}”")
            conditions = list(map(self.condition, stage))
            cells = amounts.map(lambda value: number(value) if value else "")
            if len(stage) <= min(_MOST_COLUMNS, len(amounts)):
                sentences = [
                    f"Branch {k}, with a chance of {percent(branch['probability'])}: {condition}."
                    for k, (branch, condition) in enumerate(zip(stage, conditions, strict=True), 1)
                ]
                headings = ["New capacity", "Unit", *(f"Branch {k}" for k in range(1, len(stage) + 1))]
                rows = [[name, units[name], *row] for name, *row in cells.itertuples()]
            else:
                sentences, headings = [], ["Branch", "If", "Chance", "Build"]
                rows = [
                    [
                        str(k),
                        condition,
                        percent(branch["probability"]),
                        "; ".join(self._words(self._built(branch["plan"]))) or "nothing",
                    ]
                    for k, (branch, condition) in enumerate(zip(stage, conditions, strict=True), 1)
                ]
            yield Finding(title, sentences, headings, rows, is_folded=len(rows) > _MOST_OPEN_ROWS or not is_leading)

    def condition(self, branch: Branch) -> str:
        return ", and ".join(self._signs(branch["when"])) or "In any case"

    def _built(self, plan: Mapping[str, float]) -> pd.DataFrame:
        """`new`, `unit` and `cost` by the label of what is built, with the dearest first."""
        parts = self._parts[self._parts.variable.isin(plan)]
        new = parts.variable.map(plan) - parts.existing
        table = parts.assign(new=new * parts.installed, cost=(new * parts.unit_cost).abs())
        table = table.groupby("label", sort=False).agg({"new": "sum", "cost": "sum", "unit": "first"})
        is_visible = table.new.abs() > _INVISIBLE * table.unit.map(self._largest)
        return table[is_visible].sort_values("cost", ascending=False, kind="stable")

    @cached_property
    def _parts(self) -> pd.DataFrame:
        """A variable counts once, for what it builds first."""
        results = self.results
        parts = results.parts[results.parts.is_main & ~results.parts.variable.isin(results.arbitrary)]
        parts = parts.drop_duplicates("variable")
        label = parts["item"].map(results.label)
        is_shared = parts.sector.groupby(label).transform("nunique") > 1
        return parts.assign(label=label.mask(is_shared, label + " (" + parts.sector + ")"))

    @cached_property
    def _largest(self) -> pd.Series:
        plans = pd.DataFrame([self.now, *(branch["plan"] for branch in self.branches)])
        return (
            (self._parts.variable.map(plans.abs().max()) * self._parts.installed.abs()).groupby(self._parts.unit).max()
        )

    def _amounts(self, stage: Sequence[Branch]) -> tuple[pd.DataFrame, dict[str, str]]:
        """A column per branch. The rows whose spending differs most come first."""
        built = [self._built(branch["plan"]) for branch in stage]
        new, spent = (
            pd.concat([t[name] for t in built], axis=1, ignore_index=True).fillna(0) for name in ("new", "cost")
        )
        order = (spent.min(axis=1) - spent.max(axis=1)).sort_values(kind="stable").index
        return new.loc[order], {name: unit for table in built for name, unit in table.unit.items()}

    def _what_depends(self, stage: Sequence[Branch]) -> str:
        amounts, units = self._amounts(stage)
        ends = {name: (number(row.min()), number(row.max())) for name, row in amounts.iterrows()}
        moving = [
            f"{name} ({low} to {high} {units[name]}".strip() + ")" for name, (low, high) in ends.items() if low != high
        ]
        if moving:
            return f"What depends on the branch is {series(moving)}."
        return "Every branch builds the same." if len(amounts) else "No branch builds anything."

    def _lines(self, plan: Mapping[str, float]) -> list[str]:
        words = self._words(self._built(plan)) or ["nothing"]
        return (
            words if len(words) <= _IN_A_NODE else [*words[: _IN_A_NODE - 1], f"and {len(words) - _IN_A_NODE + 1} more"]
        )

    @staticmethod
    def _words(built: pd.DataFrame) -> list[str]:
        return [f"{row.Index} ({amount(row.new, row.unit)})" for row in built.itertuples()]

    @staticmethod
    def _limits(stage: Sequence[Branch]) -> dict[str, list[Any]]:
        """By parameter: its thresholds, or its groups."""
        limits = {name: [branch["when"][name] for branch in stage] for name in stage[0]["when"]}
        groups = {n: dict.fromkeys(tuple(e["one_of"]) for e in ends if "one_of" in e) for n, ends in limits.items()}
        return {n: list(groups[n]) or sorted({e["above"] for e in ends if "above" in e}) for n, ends in limits.items()}

    def _sign(self, name: str, limits: Sequence[Any]) -> str:
        if isinstance(limits[0], tuple):
            return f"which {name} comes"
        return f"whether {self.results.label(name)} is above {self._value(name, *limits)}"

    def _signs(self, condition: Condition) -> list[str]:
        signs = []
        for name, ends in condition.items():
            if "one_of" in ends:
                signs.append(
                    f"{'Future' if name == SCENARIO else self.results.label(name)} {series(ends['one_of'], 'or')}"
                )
            else:
                words = "from " if len(ends) == 2 else "above " if "above" in ends else "at most "
                signs.append(f"{self.results.label(name)} {words}{self._value(name, *ends.values(), last='to')}")
        return signs

    def _value(self, name: str, *values: float, last: str = "or") -> str:
        is_relative = name in self.results.metadata(f"plans/{self.strategy}").get("multipliers", ())
        return series([f"{value:,.15g}" for value in values], last) + " times nominal" * is_relative


def _trees(results: Results) -> list[_Tree]:
    """The recommended one first, and then the cheapest."""
    trees = [_Tree(results, name, *stored_decisions(results.paths[f"plans/{name}"])) for name in results.plans]
    first = results.footing.distributions[0]
    trees = [tree for tree in trees if tree.branches]
    return sorted(trees, key=lambda t: (t.strategy != results.recommended, _mean_cost(results, t.strategy, first)))


def _test(results: Results, strategy: str, distribution: str) -> pd.DataFrame:
    """As the recommendation has it: where there are folds, each year meets a plan that was made without it."""
    unseen = results.table(f"unseen/{strategy}/{distribution}")
    return results.simulations[strategy, distribution] if unseen.empty else unseen


def _mean_cost(results: Results, strategy: str, distribution: str) -> float:
    table = _test(results, strategy, distribution)
    return mean(total_cost(table, count_penalty=True), table.probability)


@dataclass(frozen=True)
class _Saving:
    distribution: str
    against: str
    value: float
    half_width: float
    share: float
    scenarios: int


def _saving(results: Results, strategy: str, distribution: str) -> _Saving | None:
    """Against the plan without stages that is cheapest in the same test."""
    costs = {
        name: _mean_cost(results, name, distribution) for name in results.plans if not decided_later(results, name)
    }
    if not costs:
        return None
    best = min(costs, key=costs.__getitem__)
    plain, adapting = (_test(results, name, distribution) for name in (best, strategy))
    paired = paired_difference(plain, adapting, is_exact=distribution in results.exact)
    value, size = paired["with_penalty_mean"], abs(costs[best]) or float("nan")
    width = paired["with_penalty_half_width"]
    if results.footing.unseen_years:  # The years are the sample then, however many futures each has.
        saved = total_cost(plain, count_penalty=True) - total_cost(adapting, count_penalty=True)
        years = plain[plain.probability > 0].groupby(YEAR).probability
        width = max(width, half_width(pd.Series([mean(saved[p.index], p) for _, p in years])))
    return _Saving(distribution, best, value, width, abs(value) / size, len(plain))


def _verdict(results: Results, saving: _Saving | None) -> str:
    if saving is None:
        return "The study has no plan without stages, so it cannot say what adapting saves."
    is_exact, unit = saving.distribution in results.exact, results.cost_unit
    where = f"In {'all' if is_exact else f'{saving.scenarios:,} fresh draws'} of {futures(saving.distribution)}"
    if results.footing.unseen_years:
        where, is_exact = f"{where}, each in a year that the plans had not seen", False
    rival = f"the best plan without stages, “{results.name_of(saving.against)}”"
    if not abs(saving.value) < float("inf"):
        return f"{where}, it cannot be compared with {rival}, since one or both cannot always be operated."
    size = f"{cost(abs(saving.value), unit, 3)} on average ({percent(saving.share)})"
    sentence = (
        f"{where}, adapting saves {size} against {rival}."
        if saving.value >= 0
        else f"{where}, it costs {size} more than {rival}."
    )
    if is_exact:
        return sentence
    interval = f"The 95% interval of the saving is {_interval(saving)} {unit}".strip()
    if abs(saving.value) <= saving.half_width:
        return f"{sentence} {interval}, so the test cannot tell the two apart."
    return f"{sentence} {interval}." + " Its branches may fit their few futures too well." * (saving.value < 0)


def _interval(saving: _Saving) -> str:
    return " to ".join(cost(saving.value + sign * saving.half_width, digits=3) for sign in (-1, 1))


def _savings(results: Results, trees: Sequence[_Tree]) -> Iterator[Finding]:
    rows = [
        [
            tree.name,
            name,
            results.name_of(s.against),
            cost(s.value, digits=3),
            _interval(s) if s.half_width else "exact",
        ]
        for tree in trees
        for name in results.footing.distributions
        if (s := _saving(results, tree.strategy, name))
    ]
    saving = f"Mean saving ({results.cost_unit})" if results.cost_unit else "Mean saving"
    reading = (
        "Both plans meet the same futures, and unserved demand is charged at its penalty. The plan in stages follows "
        "its tree, and sees no more of a future than its signs. A negative saving is a loss."
    )
    if len(rows) > 1:
        headings = ["Plan", "Futures", "Best plan without stages", saving, "95% interval"]
        yield Finding("What adapting saves", [], headings, rows, reading)
