"""The recommendation in a planner's words. Its numbers are those of the headline table, unless it says otherwise."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.analysis.recommendation import CLOSE, TieBreak
from hedgeplan.report.headline import Footing, Measure, best_first, measures
from hedgeplan.report.wording import amount, futures, number, percent, series
from hedgeplan.report.wording import cost as cost_in_words
from hedgeplan.uncertainty.distributions import GIVEN

_ROUNDING = 1e-9
_PLAN = re.compile(r"\{([^{}]+)\}")
_CHOICE = "the half of the futures that the choice was made on"


@dataclass(frozen=True)
class Advice:
    table: pd.DataFrame
    """Of `recommend`, with the `plan_shifts`."""
    footing: Footing
    name: Callable[[str], str] = str
    findings: Sequence[str] = ()
    """On unseen years, the margin, limits and the standard. `{strategy}` in them stands for its name."""

    def in_full(self, purposes: Mapping[str, str], assumptions: Mapping[str, str]) -> list[str]:
        """`purposes` completes "the plan that ..." for each strategy, and `assumptions` describes each distribution."""
        if not self.table.recommended.any():
            return self.reasons()
        return [
            f"Take {self.name(self._plan.strategy)}, the plan that {purposes[self._plan.strategy]}.",
            *self._figures(),
            *self.reasons(),
            *(f"In {futures(name)}, {assumed}" for name, assumed in assumptions.items()),
            basis(self.footing),
        ]

    def reasons(self) -> list[str]:
        """Why this plan and no other, or else why none."""
        findings = [_PLAN.sub(self._named, sentence) for sentence in self.findings]
        if not self.table.recommended.any():
            return [*self._refusal(), *findings]
        return [*self._merit(), *self._doubts(), *findings, *self._runner_up(), *self._safer(), *self._others()]

    def _named(self, match: re.Match[str]) -> str:
        return self.name(match[1]) if match[1] in self.table.strategy.to_numpy() else match[0]

    @cached_property
    def _plan(self) -> Any:
        return self.table[self.table.recommended].iloc[0]

    @cached_property
    def _rivals(self) -> pd.DataFrame:
        return best_first(self.table[self.table.eligible & ~self.table.recommended])

    @cached_property
    def _measures(self) -> dict[str, Measure]:
        return measures(self.table, self.footing)

    def _is_below(self, cost: float, other: float) -> bool:
        return bool(other - cost > _ROUNDING * abs(self._plan.expected_cost))

    def _refusal(self) -> list[str]:
        safest, is_inoperable = self.table.loc[self.table.choice_shortage_rate.idxmin()], np.isinf(self.table.regret)
        faults = [f"is short in more than {percent(self.footing.limit)} of the futures"] * (not is_inoperable.all())
        remedies = ["Plan on more scenarios", "add a more cautious strategy"]
        remedies += ["raise your limit on shortage"] * len(faults)
        if is_inoperable.any():
            faults.append("cannot be operated in some future")
            remedies.append("let the model shed demand at a price")
        return [
            f"No plan can be recommended: each {series(faults, 'or')}.",
            f"{self.name(safest.strategy)} comes closest, at {self._risk(safest)}.",
            f"{series(remedies, 'or')}.",
        ]

    def _figures(self) -> Iterator[str]:
        plan, footing, cost = self._plan, self.footing, self._measures["expected_cost"].with_unit
        penalty = ", with unserved demand at its penalty" * footing.charges_shortage
        if footing.unseen_years:
            yield from self._unseen_figures(penalty)
            return
        yield (
            f"In {futures(footing.distributions[0])} its expected cost is {cost(plan.expected_cost)}{penalty}, "
            f"and its cost in a bad case {cost(plan.cost_p95)}."
        )
        where = f" in {futures(plan.shortage_distribution)}, the least favourable" * (len(footing.distributions) > 1)
        limit = f"; your limit is {percent(footing.limit)}" * (footing.limit < 1)
        if plan.shortage_risk:
            yield f"Its risk of shortage is {percent(plan.shortage_risk)}{where}{limit}."
        else:
            yield f"It {'served all demand' if footing.has_shortage else 'could be operated'} in every test future."
        if emissions := self._measures.get("emissions"):
            yield f"Its emissions are {emissions.with_unit(plan.emissions)} on average."

    def _unseen_figures(self, penalty: str) -> Iterator[str]:
        plan, footing, cost = self._plan, self.footing, self._measures["expected_cost"].with_unit
        where = f", in {futures(footing.distributions[0])}" * (footing.distributions[0] != GIVEN)
        error = plan.expected_cost_half_width
        interval = f", give or take {cost_in_words(error, digits=2)} (95% interval)" * bool(error > 0)
        yield (
            f"In years that it was not made on{where}, its expected cost is {cost(plan.expected_cost)}{interval}"
            f"{penalty}. Its cost in a bad case is {cost(plan.cost_p95)}."
        )
        limit = f"; your limit is {percent(footing.limit)}" * (footing.limit < 1)
        if plan.shortage_risk:
            hours = (
                f", for {number(plan.hours_short)} hours {footing.span} on average" if plan.get("hours_short") else ""
            )
            yield f"Its risk of shortage there is {percent(plan.shortage_risk)}{hours}{limit}."
        else:
            yield f"It {'served all demand' if footing.has_shortage else 'could be operated'} in all of those years."
        if emissions := self._measures.get("emissions"):
            yield f"Its emissions are {emissions.with_unit(plan.emissions)} on average."

    def _merit(self) -> Iterator[str]:
        plan, names = self._plan, self.footing.distributions
        among = " within your limit on shortage" * (self.footing.limit < 1)
        if not self.table.get("meets_standard", self.table.eligible | True).all():
            among = " that meets your standard"
        among = among or " that can always be operated" * (not self.table.eligible.all())
        is_least = not self._is_below(self._rivals.regret.min(), plan.regret)
        if self._rivals.empty:
            yield f"It is the only plan{among if len(self.table) > 1 else ' of this study'}."
        elif len(names) > 1:
            regret = amount(plan.regret, self.footing.cost_unit)
            claim = f"it costs on average at most {regret} more than the best" if plan.regret else "it is the cheapest"
            least = " That is its worst regret, and no other such plan has less." * bool(plan.regret and is_least)
            yield f"Whichever distribution is right ({series(names, 'or')}), {claim} plan{among}.{least}"
        elif is_least:
            yield f"No plan{among} is cheaper on average{' in unseen years' * bool(self.footing.unseen_years)}."
        if tie_break := plan.get("tie_break"):
            why = "it is short least" if tie_break == TieBreak.SHORTAGE else "it is the simplest of those short least"
            yield (
                f"It is tied with {series([self.name(name) for name in self.table.strategy[self.table.tied]])}: the "
                f"costs differ by less than the solver's gap, or by less than both the test's interval and "
                f"{percent(CLOSE)}. Among these plans, {why}."
            )

    def _doubts(self) -> Iterator[str]:
        """Where the table that a reader sees would lead to another choice."""
        plan, limit = self._plan, self.footing.limit
        if plan.shortage_risk > limit + _ROUNDING:
            yield f"Take care: its risk of shortage is above your limit of {percent(limit)}, at {self._risk(plan)}."
        if self._rivals.empty:
            return
        if self._is_below((rival := self._rivals.iloc[0]).regret, plan.regret) and not plan.get("tie_break"):
            yield f"Take care: it led in {_CHOICE}, but over all of them {self.name(rival.strategy)} does better."
        charged = self._rivals.sort_values("regret_with_penalty").iloc[0]
        is_better = self._is_below(charged.regret_with_penalty, plan.regret_with_penalty)
        if is_better and not (self.footing.count_penalty or (charged.tied and plan.get("tie_break"))):
            yield (
                "Take care: these costs do not charge for shortage. If they did, "
                f"{self.name(charged.strategy)} would do better."
            )

    def _runner_up(self) -> Iterator[str]:
        if self._rivals.empty:
            return
        plan, rival = self._plan, self._rivals.iloc[0]
        changes: dict[str, list[str]] = {"lower": [], "raise": []}
        compared = ["shortage_risk", "cost_p95", "emissions", *["regret"] * (len(self.footing.distributions) > 1)]
        for measure in filter(None, map(self._measures.get, compared)):
            old, new = plan[measure.column], rival[measure.column]
            if measure.text(old) != measure.text(new):
                change = f"the {measure.title.lower()} from {measure.text(old)} to {measure.with_unit(new)}"
                changes["lower" if new < old else "raise"].append(change)
        gain = f"It would lower {series(changes['lower'])}." if changes["lower"] else "It would be no safer."
        loss = f" It would raise {series(changes['raise'])}." if changes["raise"] else ""
        yield f"The runner-up, {self.name(rival.strategy)}, {self._costs(rival)}. {gain}{loss}"
        if len(self.footing.distributions) > 1 and self._is_below(rival.expected_cost, plan.expected_cost):
            yield (
                f"So the runner-up is the cheaper plan if you trust {futures(self.footing.distributions[0])}. "
                f"Its worst regret arises in {futures(rival.regret_distribution)}."
            )

    def _safer(self) -> Iterator[str]:
        safer = self._rivals[self._rivals.shortage_risk <= self._plan.shortage_risk / 2]
        if self._plan.shortage_risk and len(safer) and safer.index[0] != self._rivals.index[0]:
            best = safer.iloc[0]
            yield (
                f"The best plan with at most half the risk of shortage is {self.name(best.strategy)}, at "
                f"{percent(best.shortage_risk)}. It {self._costs(best)}."
            )

    def _others(self) -> Iterator[str]:
        table, plan = self.table, self._plan
        if table.tied.any() and not plan.get("tie_break"):
            tied = series([self.name(strategy) for strategy in table.strategy[table.tied]])
            yield f"The tests do not show the recommended plan to be better than {tied}."
        if (is_inoperable := np.isinf(table.regret)).any():
            names = list(map(self.name, table.strategy[is_inoperable]))
            unmade = ", or cannot be made without that year" * bool(self.footing.unseen_years)
            yield f"Ruled out, since there are futures in which the plan cannot be operated{unmade}: {series(names)}."
        if (misses := ~table.get("meets_standard", table.eligible | True) & ~is_inoperable).any():
            yield f"Ruled out for missing your standard: {series(list(map(self.name, table.strategy[misses])))}."
        if len(short := table[~table.eligible & ~is_inoperable & ~misses]):
            names = [f"{self.name(row.strategy)} ({self._risk(row)})" for row in short.itertuples()]
            yield f"Ruled out for being short too often: {series(names)}."
        if plan.plan_shift_share > 0:
            yield (
                f"Had it been made for another distribution, {percent(plan.plan_shift_share)} of its investment "
                "would go elsewhere."
            )

    def _costs(self, other: Any) -> str:
        cost, theirs = self._plan.expected_cost, other.expected_cost
        if not (self._is_below(cost, theirs) or self._is_below(theirs, cost)):
            return "has the same expected cost"
        difference = amount(abs(theirs - cost), self.footing.cost_unit, 2)
        where = f" in {futures(self.footing.distributions[0])}" * (len(self.footing.distributions) > 1)
        return f"would cost {difference} {'more' if theirs > cost else 'less'} on average{where}"

    def _risk(self, row: Any) -> str:
        """With the rate that decided, where the headline figure is on the other side of the limit."""
        limit = self.footing.limit + _ROUNDING
        if (row.shortage_risk <= limit) == (row.choice_shortage_rate <= limit):
            return percent(row.shortage_risk)
        return f"{percent(row.shortage_risk)}, but {percent(row.choice_shortage_rate)} in {_CHOICE}"


def basis(footing: Footing) -> str:
    if years := footing.unseen_years:
        return (
            f"Each strategy's plan was made again without some years, and tested in those. The interval rests on only "
            f"{len(years)} years, and allows for none that is unlike them all. "
            "For the plan that you get, none of them is left out."
        )
    if footing.has_years:
        return "These figures are for the years that the plans were made on, and so flatter them."
    if footing.is_exact:
        return "These figures cover every future of the tests, and so have no sampling error."
    if not footing.held_out:
        return "These figures cover all test futures, and the choice was made on them."
    return "These figures cover all test futures. The choice was made on half of them, and checked on the other half."
