"""A plan in stages by name: what is decided now, and a list of branches, each with its condition and its decisions."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from hedgeplan.abridgement import listed
from hedgeplan.arrays import Floats
from hedgeplan.errors import InputError, suggestion
from hedgeplan.problem.plan import Plan, named, plan_vector, spelled
from hedgeplan.problem.staged import StagedProblem, staged
from hedgeplan.problem.tree import (
    SCENARIO,
    Condition,
    Groups,
    Split,
    Stage,
    Thresholds,
    check_size,
    in_symbols,
    learning,
)
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios

Branch: TypeAlias = Mapping[str, Any]
"""`position` of its stage, `when`, `probability`, whether it is `nominal`, and `plan`."""
Rule: TypeAlias = tuple[TwoStageProblem, Floats]
"""Any plan, with the problem in which it is a vector. For a plan without stages that is the model's own."""


def decisions(problem: TwoStageProblem, x: Floats) -> tuple[dict[str, float], list[Branch]]:
    """What is decided now, and the branches."""
    if not isinstance(problem, StagedProblem):
        return named(problem.first_stage, x), []
    tree, names = problem.tree, problem.model.first_stage.names
    plans: list[dict[str, float]] = [{} for _ in range(tree.starts[-1])]
    for j, node, value in zip(problem.originals, problem.nodes, x.tolist(), strict=True):
        plans[node][names[j]] = value
    chances, nominal = tree.node_probabilities.tolist(), tree.paths[problem.nominal_leaf].tolist()
    places = [(position, when) for position, stage in enumerate(tree.stages) for when in stage.conditions]
    return plans[0], [
        {"position": k, "when": when, "probability": chances[node], "nominal": node in nominal, "plan": plans[node]}
        for node, (k, when) in enumerate(places, 1)
    ]


def nominal_path(plan: Plan, branches: Sequence[Branch]) -> dict[str, float]:
    """All that is built if every parameter turns out nominal."""
    return {**plan, **{name: v for branch in branches if branch["nominal"] for name, v in branch["plan"].items()}}


def paths(plan: Plan, branches: Sequence[Branch]) -> list[dict[str, float]]:
    """All that is built on the way to each branch of the last stage."""
    leaves = [branch for branch in branches if branch["position"] == branches[-1]["position"]]
    ways = ([branch["plan"] for branch in branches if leads_to(branch, leaf)] for leaf in leaves)
    return [{name: value for part in (plan, *way) for name, value in part.items()} for way in ways]


def leads_to(branch: Branch, later: Branch) -> bool:
    """Whether every future of the later branch is in this one."""

    def holds(wide: Mapping[str, Any], narrow: Mapping[str, Any]) -> bool:
        if "one_of" in wide:
            return set(wide["one_of"]) >= set(narrow["one_of"])
        is_above = narrow.get("above", -np.inf) >= wide.get("above", -np.inf)
        return bool(is_above and narrow.get("at_most", np.inf) <= wide.get("at_most", np.inf))

    is_earlier = branch["position"] <= later["position"]
    return is_earlier and all(holds(limits, later["when"][name]) for name, limits in branch["when"].items())


def plan_in(problem: TwoStageProblem, x: Floats, scenario: Scenarios) -> dict[str, float]:
    """All that is built in one scenario."""
    if isinstance(problem, StagedProblem):
        x = x[problem.on_path(problem.tree.leaves_of(scenario)[0])]
    return named(problem.without_stages.first_stage, x)


def rule_from(problem: TwoStageProblem, plan: Plan, branches: Sequence[Branch], source: object = "plan") -> Rule:
    """The reverse of `decisions`. A user may have edited them, so all is checked. `source` names them in errors."""
    if not branches:
        return problem, plan_vector(problem, plan, source)
    stages, ordered = list[Stage](), list[Branch]()
    check_size(max(np.unique([b["position"] for b in branches], return_counts=True)[1]), 0, source)
    for position in sorted({branch["position"] for branch in branches}):
        given, place = [b for b in branches if b["position"] == position], f"{source}, position {position}"
        variables = dict.fromkeys(n for branch in given for n in spelled(problem.first_stage, branch["plan"], place))
        known = learning(stages[-1].known if stages else (), _splits(problem, [b["when"] for b in given], place))
        stages.append(stage := Stage(tuple(variables), known))
        check_size(len(stage), sum(len(each) * len(each.variables) for each in stages), place)
        ordered += _in_order(stage, given, place)
    parts = [spelled(problem.first_stage, plan, source), *(stage.variables for stage in stages)]
    seen: set[str] = set()
    for part in parts:
        if twice := sorted(seen.intersection(part)):
            raise InputError(f"{source}: {listed(twice)} is decided in two stages. Keep it in one.")
        seen.update(part)

    chances = np.nan_to_num([branch.get("probability", 0.0) for branch in ordered[-len(stages[-1]) :]], posinf=0.0)
    if not ((chances > 0).all() and np.isclose(chances.sum(), 1.0)):  # They change no cost in any scenario.
        chances = np.full(len(chances), 1 / len(chances))
    whole, values = staged(problem, stages, chances), dict(plan)
    for branch, when in zip(ordered, (when for stage in stages for when in stage.conditions), strict=True):
        names = spelled(problem.first_stage, branch["plan"], source)
        values |= {f"{n} | {in_symbols(when)}": v for n, v in zip(names, branch["plan"].values(), strict=True)}
    return whole, plan_vector(whole, values, source)


def _splits(problem: TwoStageProblem, conditions: Sequence[Condition], place: str) -> list[Split]:
    uncertainty, splits = problem.uncertainty, list[Split]()
    is_named = {p.name: bool(p.choices) for p in uncertainty.parameters} or {SCENARIO: True}
    for name in dict.fromkeys(name for condition in conditions for name in condition):
        if name not in is_named:
            raise InputError(f"{place}: unknown parameter '{name}' in a condition. {suggestion(name, is_named)}")
        limits = [condition[name] for condition in conditions if name in condition]
        if not all(map(_are_names if is_named[name] else _are_ends, limits)):
            form = '{"one_of": ["a", "b"]}' if is_named[name] else '{"above": 1, "at_most": 2}, or with one of these'
            raise InputError(f"{place}: a condition on {name} cannot be read. Write it as {form}.")
        if is_named[name]:
            groups = tuple(dict.fromkeys(tuple(limit["one_of"]) for limit in limits))
            if len({member for group in groups for member in group}) < sum(map(len, groups)):
                raise InputError(f"{place}: the groups of {name} overlap. Put each name in one.")
            splits.append(Groups(name, groups))
        else:
            splits.append(Thresholds(name, tuple(sorted({float(end) for limit in limits for end in limit.values()}))))
    return splits


def _are_ends(limits: Any) -> bool:
    is_known = isinstance(limits, Mapping) and limits.keys() <= {"above", "at_most"}
    return is_known and all(type(end) in (int, float) and abs(end) < 1e300 for end in limits.values())


def _are_names(limits: Any) -> bool:
    names = limits.get("one_of") if isinstance(limits, Mapping) and len(limits) == 1 else None
    return isinstance(names, list) and bool(names) and all(isinstance(name, str) for name in names)


def _in_order(stage: Stage, branches: Sequence[Branch], place: str) -> list[Branch]:
    """Every future must fall into exactly one."""
    conditions = stage.conditions
    for when in conditions:
        if (count := sum(branch["when"] == when for branch in branches)) != 1:
            raise InputError(
                f"{place}: there are {count} branches for {in_symbols(when)}. Give one for each combination of "
                "ranges, and repeat in its condition all that earlier stages know."
            )
    for branch in (branch for branch in branches if branch["when"] not in conditions):
        raise InputError(f"{place}: the branch for {in_symbols(branch['when'])} overlaps others. Remove it.")
    return sorted(branches, key=lambda branch: conditions.index(branch["when"]))
