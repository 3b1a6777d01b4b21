"""The recommendation in a planner's words."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from hedgeplan.abridging import listed
from hedgeplan.report.wording import amount, percent

_MOST_NAMED = 4
_ROUNDING = 1e-9


def advice(
    table: pd.DataFrame,
    purposes: Mapping[str, str],
    distributions: Sequence[str],
    limit: float,
    cost_unit: str,
    *,
    is_exact: bool,
    count_penalty: bool = False,
) -> list[str]:
    """Sentences from a table of `recommend`. `purposes` completes "the plan that ..." for each strategy."""
    money = partial(amount, unit=cost_unit)
    if not table.recommended.any():
        safest = table.loc[table.choice_shortage_rate.idxmin()]
        return [
            f"No plan can be recommended: each leaves demand unserved in more than {percent(limit)} of the scenarios.",
            f"{safest.strategy} comes closest, at {percent(safest.choice_shortage_rate)}.",
            "Plan on more scenarios, add a more cautious strategy, or raise recommendation.max_shortage_rate.",
        ]
    (plan,) = table[table.recommended].itertuples()
    sentences = [f"Take {plan.strategy}, the plan that {purposes[plan.strategy]}."]
    sentences += _reason(table, plan, distributions, money)
    spread = f", give or take {money(plan.total_std)} between scenarios" if math.isfinite(plan.total_std) else ""
    sentences.append(f"Under the {distributions[0]} distribution, expect it to cost {money(plan.total_mean)}{spread}.")
    sentences += ["These costs count unserved demand at its penalty."] if count_penalty else []
    sentences.append(_shortage(plan.shortage_rate, plan.choice_shortage_rate, limit))
    if len(unreliable := table[~table.eligible]):
        names = [f"{row.strategy} ({percent(row.choice_shortage_rate)})" for row in unreliable.itertuples()]
        when = "" if is_exact else " in the scenarios of the choice"
        sentences.append(f"Ruled out for being short too often{when}: {_series(names)}.")
    if table.tied.any():
        sentences.append(f"The tests do not show it to be better than {_series(table.strategy[table.tied].tolist())}.")
    if plan.plan_shift > 0:
        sentences.append(
            f"Had it been made for another distribution, {percent(plan.plan_shift_share)} of its investment "
            "would go elsewhere."
        )
    sentences.append(
        "These figures cover every scenario of the tests, and so have no sampling error."
        if is_exact
        else "It was chosen on half of the test scenarios, and these figures are from the other half."
    )
    return sentences


def _reason(table: pd.DataFrame, plan: Any, distributions: Sequence[str], money: Callable[[float], str]) -> list[str]:
    rivals = table[table.eligible & ~table.recommended].sort_values("worst_regret")
    if rivals.empty:
        return ["It is the only plan within your limit on shortage."]
    rival = rivals.iloc[0]
    if not math.isfinite(plan.worst_regret):
        return ["It is short least often. The plans share no feasible scenario, so their costs cannot be compared."]
    if len(distributions) == 1:
        return _cheapest(plan, rival, money)
    return [
        f"Whichever view of the future is right ({_series(distributions, 'or')}), it costs on average at most "
        f"{money(plan.worst_regret)} more than the best reliable plan for that view.",
        f"With the nearest rival, {rival.strategy}, you would risk {money(rival.worst_regret)}.",
    ]


def _cheapest(plan: Any, rival: Any, money: Callable[[float], str]) -> list[str]:
    lead = rival.worst_regret - plan.worst_regret
    claim = "Of the plans within your limit on shortage, it was the cheapest on average"
    if abs(lead) <= _ROUNDING * abs(plan.total_mean):
        return [f"{claim}, level with {rival.strategy}."]
    if lead > 0:
        return [f"{claim}.", f"The nearest, {rival.strategy}, costs {money(lead)} more."]
    return [f"{claim} when it was chosen.", f"In the other scenarios, {rival.strategy} cost {money(-lead)} less."]


def _shortage(rate: float, when_chosen: float, limit: float) -> str:
    if rate == when_chosen == 0:
        return "It served all demand in every test scenario."
    if rate == 0:
        return f"It was short in {percent(when_chosen)} of the scenarios of the choice, and in none of the others."
    if rate <= limit:
        return f"It leaves some demand unserved in up to {percent(rate)} of scenarios; your limit is {percent(limit)}."
    return (
        f"Take care: it met your limit of {percent(limit)} on shortage when it was chosen, "
        f"but was short in {percent(rate)} of the other scenarios."
    )


def _series(names: Sequence[str], last: str = "and") -> str:
    if len(names) > _MOST_NAMED + 1:
        return listed(names, _MOST_NAMED)
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
