"""An explanation of a plan, in a planner's words."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from hedgeplan.abridgement import listed
from hedgeplan.report.findings import Finding
from hedgeplan.report.wording import amount, brief, number, percent, series

Facts = Mapping[str, Any]
Label = Callable[[str], str]

_MOST_NAMED = 3
_MOST_CHOICES = 6
_NEAR = 0.005
_ENDLESS = "It is infinite where the plan cannot be operated."


def findings_of(facts: Facts, cost_unit: str, label: Label, name_of: Label = str) -> list[Finding]:
    """`label` gives the words for a parameter or for what a constraint is about, and `name_of` those for a plan."""
    high, failures = facts["high_regret"], list(_shortages(facts, label))
    best = "plan for that future" if facts["regret_against"] == "optimum" else f"of the {facts['plans']} plans tried"
    regrets = [
        f"In one future, regret is what the plan costs over the best {best}, with shortage at its penalty. "
        + (f"It is high above {amount(high, cost_unit)}." if high and high < math.inf else _ENDLESS),
        *_sentences("High regret", facts["regrets"], facts, label),
    ]
    reading = "These conditions were found on half of the futures, and measured on the other half." * facts["held_out"]
    return [
        _information(facts, cost_unit, label, name_of),
        Finding("When the plan is short", failures),
        Finding("When you would regret it", regrets, reading=reading),
    ]


def worth_knowing(facts: Facts) -> dict[str, float]:
    """The values of information that chance does not explain, from the greatest."""
    margins = facts["information_half_width"]
    return {name: value for name, value in facts["information"].items() if value > (margins[name] or 0.0)}


def baseline_of(facts: Facts, name_of: Label) -> str:
    """The plan that a saving is measured from. It need not be the one that is explained."""
    if facts.get("information_from") == 0:
        return name_of(facts["strategy"]) if "strategy" in facts else "this plan"
    best = "the plan that is cheapest on average in these futures"
    return f"{name_of(facts['baseline'])}, {best}" if facts.get("baseline") else best


def _shortages(facts: Facts, label: Label) -> Iterator[str]:
    tested, rate = f"{facts['scenarios']:,} {facts.get('distribution', '')}".strip(), facts["shortage_rate"]
    if not rate:
        yield f"It is short in none of the {tested} futures."
        return
    count = f"{facts['short_scenarios']:,} of the {tested} futures, which is " if "short_scenarios" in facts else ""
    yield f"It is short in {count}{percent(rate)}{f' of the {tested} futures' * (not count)}."
    if (size := facts.get("shortage_when_short") or 0) > 0:  # It is unknown where the plan cannot be operated.
        unit, share = facts["shortage_unit"], facts["shortage_share_when_short"]
        yield (
            f"It then leaves {amount(size, unit, 2)} unserved on average, or {percent(share)} of the demand, and "
            f"{amount(facts['largest_shortage'], unit, 2)} at most."
        )
    if subjects := list(dict.fromkeys(map(label, facts.get("failing_constraints", ())))):
        yield f"It fails at {series(subjects)}."
    yield from _sentences("Short", facts["failures"], facts, label)


def _subject(name: str, facts: Facts, label: Label) -> str:
    if not (members := facts["parameters"].get(name, {}).get("sum_of")):
        return label(name)
    kinds = {member.partition(".")[0] for member in members}
    what = kinds.pop().replace("_", " ") if len(kinds) == 1 else "unknown"
    if group := facts["parameters"][name].get("group"):
        return f"the mean of all {len(members)} unknowns of the kind “{group.replace('_', ' ')}”"
    return f"the summed {what} behind {label(facts['parameters'][name]['constraint'])}"


def _information(facts: Facts, cost_unit: str, label: Label, name_of: Label) -> Finding:
    sentences = [
        f"Knowing {'the scenario' if name == 'scenario' else label(name)} before building would save about "
        + amount(value, cost_unit, 2)
        + (f", give or take {brief(margin, 2)}." if (margin := facts["information_half_width"][name]) else ".")
        for name, value in list(worth_knowing(facts).items())[:_MOST_NAMED]
    ]
    reading = (
        f"A saving is measured from {baseline_of(facts, name_of)}. "
        f"These are lower estimates: one who knew could choose among {facts['plans']} plans here, and in truth among "
        "all. Each is for one unknown alone, so they do not add up."
    )
    none = "No single unknown was shown to be worth finding out before building."
    if not facts.get("has_operable_plan", True):
        none = "No plan that was tried can be operated in every future, so knowledge has no price. Give shortage one."
    return Finding("What is worth finding out", sentences or [none], reading=reading)


def _sentences(what: str, regions: Sequence[Facts], facts: Facts, label: Label) -> list[str]:
    sentences = []
    for region in regions:
        parts = [
            f"{_subject(k, facts, label)} is {_within(ends, facts['parameters'].get(k))}"
            for k, ends in region["limits"].items()
        ]
        when = f"when {' and '.join(parts)}" if parts else "whatever the unknowns are"
        if parts and min(region["coverage"], region["density"]) == 1:
            sentences.append(f"{what} exactly {when}.")
            continue
        sentences.append(
            f"{what} {when}: that is {percent(region['coverage'])} of such futures, "
            f"and it happens in {percent(region['density'])} of the futures there."
        )
    return sentences or ["No simple range of the unknowns sets such futures apart."]


def _within(ends: Sequence[Any], parameter: Facts | None) -> str:
    if parameter is None:
        return ends[0] if len(ends) == 1 else f"one of {listed(ends, _MOST_CHOICES)}"
    (low, high), (least, most) = ends, parameter["range"]
    is_multiplier = parameter["kind"] == "multiplier"
    if low > least and high < most:
        if is_multiplier:
            return f"between {number(100 * low)}% and {number(100 * high)}% of forecast"
        return f"between {number(low, 4)} and {number(high, 4)}"
    end, word, side = (low, "over", "above") if low > least else (high, "under", "below")
    if not is_multiplier:
        return f"{word} {number(end, 4)}"
    if abs(end - 1) < _NEAR * (most - least):
        return f"{side} forecast"
    if (end > 1) == (side == "above"):
        return f"more than {percent(abs(end - 1))} {side} forecast"
    return f"{word} {number(100 * end)}% of forecast"
