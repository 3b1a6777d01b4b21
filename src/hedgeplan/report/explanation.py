"""An explanation of a plan, in a planner's words."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hedgeplan.abridgement import listed
from hedgeplan.report.findings import Finding
from hedgeplan.report.wording import amount, number, percent

Facts = Mapping[str, Any]
Label = Callable[[str], str]

_MOST_NAMED = 3
_MOST_CHOICES = 6
_NEAR = 0.005
_ENDLESS = "It is infinite where the plan cannot be operated."


def findings_of(facts: Facts, cost_unit: str, label: Label) -> list[Finding]:
    rate, high = facts["shortage_rate"], facts["high_regret"]
    tested = f"{facts['scenarios']:,} {facts.get('distribution', '')}".strip()
    failures = [f"It is short in {percent(rate) if rate else 'none'} of the {tested} futures."]
    if rate:
        failures += _sentences("Short", facts["failures"], facts, label)
    best = "plan for that future" if facts["regret_against"] == "optimum" else f"of the {facts['plans']} plans tried"
    regrets = [
        f"In one future, regret is what the plan costs over the best {best}, with shortage at its penalty. "
        + (f"It is high above {amount(high, cost_unit)}." if high and high < math.inf else _ENDLESS),
        *_sentences("High regret", facts["regrets"], facts, label),
    ]
    reading = "The regions were found on half of the futures, and measured on the other half." * facts["held_out"]
    return [
        _information(facts, cost_unit, label),
        Finding("When the plan is short", failures),
        Finding("When you would regret it", regrets, reading=reading),
    ]


def worth_knowing(facts: Facts) -> dict[str, float]:
    """The values of information that chance does not explain, from the greatest."""
    margins = facts["information_half_width"]
    return {name: value for name, value in facts["information"].items() if value > (margins[name] or 0.0)}


def _information(facts: Facts, cost_unit: str, label: Label) -> Finding:
    sentences = [
        f"Knowing {'the scenario' if name == 'scenario' else label(name)} before building would save about "
        + amount(value, cost_unit, 2)
        + (f", give or take {number(margin, 2)}." if (margin := facts["information_half_width"][name]) else ".")
        for name, value in list(worth_knowing(facts).items())[:_MOST_NAMED]
    ]
    reading = (
        f"These are lower estimates: one who knew could choose among {facts['plans']} plans here, and in truth among "
        "all. Each is for one unknown alone, so they do not add up."
    )
    reading += " With more explain.effort, more plans are tried." * (facts["regret_against"] == "plans")
    none = "No single unknown was shown to be worth finding out before building."
    if not facts.get("has_operable_plan", True):
        none = "No plan that was tried can be operated in every future, so knowledge has no price. Give shortage one."
    return Finding("What is worth finding out", sentences or [none], reading=reading)


def _sentences(what: str, regions: Sequence[Facts], facts: Facts, label: Label) -> list[str]:
    sentences = []
    for region in regions:
        parts = [f"{label(k)} is {_within(ends, facts['parameters'].get(k))}" for k, ends in region["limits"].items()]
        when = f"when {' and '.join(parts)}" if parts else "whatever the unknowns are"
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
