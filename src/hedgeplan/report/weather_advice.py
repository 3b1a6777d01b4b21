"""What the advice says of unseen years, the margin, brittle limits and the standard. `{name}` stands for a strategy."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from hedgeplan.analysis.brittle_limits import SHED_TO_KEEP
from hedgeplan.analysis.recommendation import YEAR
from hedgeplan.analysis.summary import Simulations
from hedgeplan.analysis.verdict import Standard, failure_rates, under_the_first
from hedgeplan.methods.hours_limit import is_met
from hedgeplan.problem.demand import HOURS_SHORT, UNSERVED_ENERGY, indexed
from hedgeplan.problem.slacks import EXCESS
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.report.headline import Footing
from hedgeplan.report.wording import amount, cost, number, percent, series

_WORTH_TELLING = 0.1
"""The share of a plan's shortage that a limit must cause."""
_HALF_A_DAY = 12


@dataclass(frozen=True, eq=False)
class WeatherAdvice:
    table: pd.DataFrame
    """Of `verdict`."""
    footing: Footing
    problem: TwoStageProblem
    seen: Simulations
    unseen: Simulations
    years: Mapping[str, pd.DataFrame]
    """By strategy, a row for each unseen year with all else nominal, or else for each of its own."""
    stochastic: str | None
    """The plan that a margin is measured from."""
    margins: Mapping[str, float]
    standard: Standard | None = None
    standard_plan: str | None = None
    why_untested: str = ""

    def findings(self) -> list[str]:
        return [*self._years(), *self._margin(), *self._limits(), *self._standard(), *self._prices(), *self._steps()]

    @cached_property
    def _rows(self) -> pd.DataFrame:
        return self.table.set_index("strategy")

    @cached_property
    def _recommended(self) -> str | None:
        return next(iter(self._rows.index[self._rows.recommended]), None)

    def _cost(self, value: float, digits: int = 3) -> str:
        return cost(value, self.footing.cost_unit, digits)

    def _years(self) -> Iterator[str]:
        if self.why_untested:
            yield f"Take care: nothing in this advice was tested on unseen weather, since {self.why_untested}."
        elif self.unseen and not self.footing.unseen_years:
            yield (
                "Take care: no strategy gave a plan that could be operated in all years that it was not made on. The "
                f"best failed in {percent(min(failure_rates(self.unseen).values()))} of them. So these figures are for "
                "the plans' own years. Plan on more years, or let the model shed demand at a price."
            )
        elif self.unseen and self._recommended:
            plan = self._rows.loc[self._recommended]
            risk = f"a risk of shortage of {percent(plan.seen_shortage_risk)}" if plan.seen_shortage_risk else ""
            yield (
                f"In its own years, with none left out, it costs {self._cost(plan.seen_cost, 4)}, with "
                f"{risk or 'no shortage'}. Those years flatter every plan, so the choice does not rest on them."
            )

    def _margin(self) -> Iterator[str]:
        """Of the recommended plan if it has one, and otherwise of the best that does."""
        rows = self._rows.loc[self._rows.index.isin(list(self.margins))]
        if rows.empty or self.stochastic not in self._rows.index:
            return
        name = rows.sort_values(["recommended", "regret"], ascending=[False, True]).index[0]
        plan, plain = self._rows.loc[name], self._rows.loc[self.stochastic]
        if not self.margins[name]:
            yield "No margin on demand was found to be worth its cost."
            return
        seen = "seen_cost" if self.footing.unseen_years else "expected_cost"
        sentence = (
            f"The plan {{{name}}} is made for {100 * self.margins[name]:g}% more demand. In its own years, that "
            f"margin costs {self._cost(max(plan[seen] - plain[seen], 0.0))} more than {{{self.stochastic}}}."
        )
        failing = [f"{{{each}}}" for each in (name, self.stochastic) if math.isinf(self._rows.expected_cost[each])]
        if self.footing.unseen_years and failing:
            sentence += f" What it saves in unseen years has no figure, since {series(failing)} failed in some of them."
        elif self.footing.unseen_years:
            saving = plain.expected_cost - plan.expected_cost
            change = f"saves {self._cost(saving)}" if saving > 0 else f"costs {self._cost(-saving)} more"
            sentence += f" In unseen years it {change}, with its own cost counted"
            if (hours := plain.get(HOURS_SHORT, 0)) > plan.get(HOURS_SHORT, 0):
                sentence += f", and the hours short fall from {number(hours)} to {number(plan[HOURS_SHORT])}"
                sentence += f" {self.footing.span}"
            sentence += "."
        yield sentence

    def _limits(self) -> Iterator[str]:
        """Of the recommended plan, or else of the stochastic one, whose brittleness is what a hedge is for."""
        tables = {
            name: self.years[name] for name in (self._recommended, self.stochastic) if name and name in self.years
        }
        for limit, unit in self.problem.limits.items():
            column = indexed(SHED_TO_KEEP, limit)
            for name, table in ((name, table) for name, table in tables.items() if column in table):
                if not (share := table[column].sum() / (table[UNSERVED_ENERGY].sum() or 1)) >= _WORTH_TELLING:
                    continue
                excess, kind = table[indexed(EXCESS, limit)], "unseen years" if self.unseen else "years"
                yield (
                    f"The yearly limit “{limit}” makes plans brittle. In {(table[column] > 0).sum()} of {len(table)} "
                    f"{kind}, {{{name}}} sheds load to keep it, which is {percent(share)} of all that it sheds. To "
                    f"serve that load, the limit would be exceeded by up to {amount(excess.max(), unit)}, in "
                    f"{table[YEAR][excess.idxmax()]}. A limit that holds on average needs less of a hedge."
                )
                break

    def _standard(self) -> Iterator[str]:
        if (standard := self.standard) is None:
            return
        tests = {"its own years": under_the_first(self.seen), "unseen years": under_the_first(self.unseen)}
        for name in dict.fromkeys(name for name in (self._recommended, self.standard_plan) if name in self._rows.index):
            parts = []
            for where, tables in ((where, tables) for where, tables in tests.items() if tables):
                hours = standard.hours(tables[str(name)])
                region = max(hours, key=lambda region: hours[region] - standard.limits[region])
                figure = f"{region} is short for {number(hours[region])} hours a year"
                verb = "meets" if is_met(hours, standard.limits) else "misses"
                parts.append(f"{verb} it in {where} ({figure}, with a limit of {number(standard.limits[region])})")
            yield f"As to your standard for hours of lost load, {{{name}}} {', and '.join(parts)}."

    def _steps(self) -> Iterator[str]:
        if (step := self.problem.longest_step) >= _HALF_A_DAY:
            yield (
                f"The plans were made on snapshots that stand for up to {number(step)} hours. A mean over so long "
                "hides day and night, so it overrates solar power and underrates batteries."
            )

    def _prices(self) -> Iterator[str]:
        """Those that only the tests have."""
        currency, demands = self.footing.cost_unit.partition(" ")[0], (b.demand for b in self.problem.leading_blocks)
        for lost_load in (demand.lost_load for demand in demands if demand and demand.lost_load):
            yield (
                "The networks have no load shedding of their own, so the tests value lost load at "
                f"{amount(lost_load.price, currency)} per MWh."
            )
        for limit, price in self.problem.mean_limits.items():
            unit = f"{currency} per {self.problem.limits.get(limit) or 'unit'}".strip()
            yield (
                f"The limit “{limit}” holds on average over the years. The tests charge {amount(price, unit)} for "
                "what a year has over it, and pay as much for what it has under it."
            )
