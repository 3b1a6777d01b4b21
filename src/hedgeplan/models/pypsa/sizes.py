"""What the size of the networks decides: whether they fit into memory, and how much a study does unasked.

Both come from the counts of assets and snapshots, never from a clock, so every machine runs the same study.
"""

import math
from collections.abc import Sequence
from typing import Any

from hedgeplan.errors import InputError
from hedgeplan.models.base import EFFORT, TOO_SLOW, Omission, Outline
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.models.pypsa.years import Year
from hedgeplan.store.stages import Stage
from hedgeplan.uncertainty.parameters import Uncertainty

_BYTES_AT_START = 400e6
_BYTES_OF_THE_LARGEST = 250
"""For each coefficient of the largest year, which is built or solved while the others wait."""
_BYTES_OF_ALL = 300
"""For each coefficient of all years. docs/limits.md has the measurements."""

_COEFFICIENTS, _SECONDS = 160_000, 0.5
"""One node with eight technologies at three hours, and about what its dispatch takes to solve. The sample sizes below
are for it, and go down as the time goes up."""
_GROWTH = 1.5
"""Of the simplex method's time with the size."""
_PLANNING_SECONDS, _INTERIOR_GROWTH, _DISPATCH_SHARE = 1.3, 1.15, 0.4
"""What the interior-point method takes for each such scenario of a plan, how that grows, and the share of it that a
dispatch takes."""
_MOST_FOR_EVERY_PRICE = 50_000
"""Coefficients. That plan ties all steps of a year together, and so cannot be solved as a band."""
_FEWER_FOLDS, _LONG_PLAN = 3, 90.0
"""A margin is chosen within each fold, so its solves grow with the square of the folds."""


def effort_of(years: Sequence[Year]) -> dict[str, float]:
    """CPU seconds to `compile` a year, to `plan` for each scenario and to `operate` in one; and `megabytes`."""
    size = max(1, *(year.coefficients for year in years)) / _COEFFICIENTS
    plan = _PLANNING_SECONDS * size**_INTERIOR_GROWTH
    operate = min(_SECONDS * size**_GROWTH, _DISPATCH_SHARE * plan if size > 1 else math.inf)
    return {"compile": 4.5 + size, "plan": plan, "operate": operate, "megabytes": 1000 * memory_needed(years)}


def memory_needed(years: Sequence[Year]) -> float:
    """In GB."""
    sizes = [year.coefficients for year in years]
    return (_BYTES_AT_START + _BYTES_OF_THE_LARGEST * max(sizes) + _BYTES_OF_ALL * sum(sizes)) / 1e9


def check_memory(years: Sequence[Year], settings: NetworkSettings, machines: int = 1) -> None:
    import psutil

    needed, limit = memory_needed(years), settings.memory_gb or machines * psutil.virtual_memory().total / 1e9
    if needed > limit:
        whose = "this machine has" if machines == 1 else "the ranks have"
        whose = "pypsa.memory_gb allows" if settings.memory_gb else whose
        what = f"its {len(years)} networks need" if len(years) > 1 else "it needs"
        raise InputError(
            f"{years[0].place if len(years) == 1 else 'The model'}: with {sum(year.coefficients for year in years):,} "
            f"coefficients, {what} about {needed:.3g} GB of memory, and {whose} {limit:.3g} GB. Use fewer years, "
            "snapshots or nodes, or set pypsa.memory_gb to the memory of the machines that will solve it."
        )


def outline_of(years: Sequence[Year], uncertainty: Uncertainty) -> Outline:
    seconds = (effort := effort_of(years))["operate"]
    speed, count = _SECONDS / seconds, len(uncertainty.categories[0].outcomes().labels)
    why = f"one dispatch of these networks takes about {seconds:.1g} s" if seconds < 10 else "the networks are large"
    # Shedding some load is part of an optimum in PyPSA, so it is judged by its price.
    settings: dict[str, Any] = {"recommendation.max_shortage_rate": 1.0, EFFORT: effort}
    settings["dro.support"] = "scenarios"  # A grid would hold only the nominal year.
    omissions: list[Omission] = []

    def fewer(key: str, what: str, usual: int, at_one: int, least: int = 0, *, is_used: bool = True) -> int:
        """Without `least`, each year comes equally often."""
        size = max(least, round(at_one * speed)) if least else count * math.ceil(max(2, at_one * speed) / count)
        if size < usual:
            settings[key] = size
            if is_used:
                reason = f"{why}, so there are {size} in place of {usual:,}. Set {key} for more."
                omissions.append(Omission(f"A full set of {what}", reason, key))
        return min(size, usual)

    def without(key: str, value: object, stage: str, reason: str) -> None:
        settings[key] = value
        omissions.append(Omission(stage, f"{reason}. Set {key} to have it.", key))

    fewer("pypsa.single_year_plans", "plans for a single year", len(years), math.ceil(144 / len(years)), 2)
    if count > _FEWER_FOLDS and count * effort["plan"] > _LONG_PLAN:
        settings["pypsa.folds"] = _FEWER_FOLDS
        reason = f"a plan on all years takes minutes, so there are {_FEWER_FOLDS}. Set folds for more."
        omissions.append(Omission("A full set of folds", reason, "folds"))
    if uncertainty.numeric and max(year.coefficients for year in years) > _MOST_FOR_EVERY_PRICE:
        settings[TOO_SLOW] = ("every-price",)
        reason = "its solve would take hours on networks of this size. Set strategies.every-price.samples to have it."
        omissions.append(Omission("The every-price plan", reason, "strategies.every-price"))
    without("flexibility.enabled", False, Stage.FLEXIBILITY, "it takes many solves, and load shedding has a price here")
    if speed < 0.5:
        without("ranges.strategies", (), "The search for near-optimal ranges", why)
    elif speed < count / 2 and not uncertainty.numeric:
        without("ranges.exact", False, "The last step of the ranges", f"{why}, so they are outer bounds")
    if uncertainty.numeric:
        if speed < 0.05:
            without("screening.enabled", False, Stage.SCREENING, why)
        designs = fewer("designs.samples", "designs", 600, 24, 12, is_used=speed >= 0.05)
        settings["designs.chunk"] = math.ceil(designs / 4) if designs > 100 else 12
        settings["screening.select"] = 4 if speed > 10 else 2
        fewer("simulation.samples", "test scenarios", 1000, 72)
        fewer("dro.samples", "DRO reference scenarios", 300, 48)
        fewer("dro.feasibility_samples", "scenarios that a DRO plan must serve", 200, 12)
        fewer("stochastic.evaluation_samples", "scenarios behind the upper bound", 1000, 48)
        fewer("stochastic.value_samples", "scenarios behind the values of information", 50, 12, 2)
        samples = fewer("stochastic.ladder", "scenarios for the stochastic plan", 200, 24)
        if samples < 200:
            settings["stochastic.ladder"] = ({"samples": samples, "replications": 3 if speed > 2 else 2},)
    return Outline(uncertainty, settings, (*omissions, *_without_adverse_ends(uncertainty)))


def _without_adverse_ends(uncertainty: Uncertainty) -> list[Omission]:
    """To find an adverse end by its signs, each start of the workflow would have to build every network."""
    if unknown := [p.name for p in uncertainty.numeric if not p.adverse]:
        reason = f"uncertainty.csv does not say which end of {unknown[0]} is adverse. Give it in the column adverse."
    elif not uncertainty.numeric:
        reason = "there is no uncertainty.csv with parameters that could be adverse."
    else:
        return []
    return [Omission(f"The {name} plan", reason) for name in ("worst-case", "robust")]
