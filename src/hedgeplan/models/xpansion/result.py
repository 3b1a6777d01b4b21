"""Antares-Xpansion's `out.json`: the solution, its costs and the iterations."""

import json
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from hedgeplan._version import __version__
from hedgeplan.problem.scaling import INFINITE
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.store.artifacts import atomic_write, to_json

_ENDINGS = {
    "optimal": ("OPTIMAL", "relative gap"),
    "iteration_limit": ("limit reached", "maximum iterations"),
    "time_limit": ("limit reached", "timelimit"),
    "precision_limit": ("limit reached", ""),
}
_CLOCK = "%d-%m-%Y %H:%M:%S"


def write_result(
    path: Path,
    problem: TwoStageProblem,
    plan: Mapping[str, float],
    facts: Mapping[str, Any],
    history: Sequence[tuple[float, float]],
    gap: float,
) -> None:
    """`history` has the two bounds of each iteration. A solve keeps no plan but its best, which the last one gets."""
    first, total, weeks = problem.first_stage, facts["objective"], _subproblems(problem)
    x = np.array([plan.get(name, np.nan) for name in first.names])
    investment = first.cost_of(x, problem.nominal_features) if plan else np.nan
    costs = {"investment_cost": investment, "operational_cost": total - investment, "overall_cost": total}
    steps = [*history[:-1], (facts["lower_bound"], total)]
    iterations: dict[str, dict[str, Any]] = {
        str(number): _bounds(*bounds)
        | dict.fromkeys([*costs, "master_duration", "subproblem_duration"])
        | {"cumulative_number_of_subproblem_resolutions": number * weeks, "candidates": []}
        for number, bounds in enumerate(steps, 1)
    }
    candidates = [
        {"name": name, "invest": plan[name], "min": lower, "max": upper}
        for name, lower, upper in candidate_bounds(problem)
        if plan
    ]
    last = iterations[str(len(steps))]
    last |= costs | {"candidates": candidates, "master_duration": 0.0, "subproblem_duration": 0.0}
    status, criterion = _ENDINGS.get(facts["status"], ("ERROR", ""))
    if status == "OPTIMAL" and last["relative_gap"] > gap:
        criterion = "absolute gap"
    end = datetime.now()
    write_json(
        path,
        {
            "begin": (end - timedelta(seconds=facts["seconds"])).strftime(_CLOCK),
            "end": end.strftime(_CLOCK),
            "run_duration": facts["seconds"],
            "nbWeeks": weeks,
            "options": {
                "LOG_LEVEL": 0,
                "MASTER_NAME": problem.settings.get("master_name", "master"),
                "PROBLEM_FORMAT": "MPS",
                "SOLVER_NAME": "HIGHS",
            },
            "iterations": iterations,
            "solution": costs
            | {key: last[key] for key in ("lb", "ub", "optimality_gap", "relative_gap")}
            | {"iteration": len(steps), "problem_status": status, "stopping_criterion": criterion}
            | {"values": {candidate["name"]: candidate["invest"] for candidate in candidates}},
        },
        status=facts["status"],
    )


def candidate_bounds(problem: TwoStageProblem) -> Iterator[tuple[str, float, float]]:
    first = problem.first_stage
    asked = set(problem.candidates or first.names)
    bounds = zip(first.names, map(_finite, first.lower), map(_finite, first.upper), strict=True)
    return (entry for entry in bounds if entry[0] in asked)


def write_json(path: Path, content: Mapping[str, Any], **ours: Any) -> None:
    # Scripts look the two versions up, but neither program ran.
    versions = {"antares": {"version": ""}, "antares_xpansion": {"version": ""}}
    whole = {**versions, "hedgeplan": {"version": __version__, **ours}, **content}
    with atomic_write(path) as temporary:
        temporary.write_text(json.dumps(json.loads(to_json(whole)), indent="\t") + "\n", encoding="utf-8")


def _bounds(lower: float, upper: float) -> dict[str, Any]:
    lower, upper = _finite(lower), _finite(upper)
    relative = (upper - lower) / (max(abs(lower), abs(upper)) or 1.0)
    return {"lb": lower, "ub": upper, "best_ub": upper, "optimality_gap": upper - lower, "relative_gap": relative}


def _finite(value: float) -> float:
    """JSON has no infinity, and Xpansion writes 1e20."""
    return float(np.clip(value, -INFINITE, INFINITE))


def _subproblems(problem: TwoStageProblem) -> int:
    """A study says so itself, which spares collecting its years from the workers."""
    return int(problem.settings.get("subproblems") or len(problem.recourse.blocks))
