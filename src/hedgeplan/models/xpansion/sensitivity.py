"""The files of Antares-Xpansion's sensitivity analysis: `sensitivity_in.json` and `sensitivity_out.json`."""

import math
from pathlib import Path
from typing import Any

import pandas as pd

from hedgeplan.models.xpansion.result import candidate_bounds, write_json
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.text import read_json

_STATUS = {"optimal": 0, "infeasible": 1, "unbounded": 2}
_STOPPED = 4
"""Xpansion's code for a solve of unknown outcome."""


def read_request(path: Path) -> dict[str, Any]:
    """As values of the config's `ranges` keys. What the file leaves out is not asked for."""
    request = read_json(path, "it should be an object with epsilon, capex and projection.")
    faults = Faults()
    given = {
        faults.known_name(key, ["epsilon", "capex", "projection"], "key", str(path)): v for key, v in request.items()
    }
    epsilon, capex, names = given.get("epsilon"), given.get("capex", False), given.get("projection") or []
    if isinstance(epsilon, bool) or not isinstance(epsilon, int | float) or not 0 <= epsilon < 1e300:
        faults.add(f"{path}, key epsilon", "give a cost from 0 up, such as 1e4.")
    if capex not in (True, False):
        faults.add(f"{path}, key capex", "write true or false.")
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        faults.add(f"{path}, key projection", 'give a list of candidates, such as ["peak", "semibase"].')
    faults.raise_any()
    return {"ranges.epsilon": epsilon, "ranges.investment_cost": bool(capex), "ranges.candidates": names}


def write_answer(
    path: Path, optimum: float, epsilon: float, table: pd.DataFrame, plans: pd.DataFrame, problem: TwoStageProblem
) -> None:
    ends, bounds = table.set_index("quantity"), list(candidate_bounds(problem))
    solutions = [
        {
            "candidates": [{"invest": plan[name], "name": name} for name, _, _ in bounds],
            "objective": value if math.isfinite(value := ends[plan["end"]][plan["quantity"]]) else None,
            "optimization direction": plan["end"],
            "problem type": "capex" if plan["quantity"] == "investment_cost" else f"investment {plan['quantity']}",
            "status": _STATUS.get(plan["status"], _STOPPED),
            "system cost": plan["cost"],
        }
        for plan in plans.to_dict("records")
    ]
    answer = {
        "best benders cost": optimum,
        "epsilon": epsilon,
        "candidates bounds": [{"name": name, "lower bound": low, "upper bound": high} for name, low, high in bounds],
        "sensitivity solutions": sorted(solutions, key=lambda solution: solution["problem type"] != "capex"),
    }
    write_json(path, answer, exact=bool(table.exact.all()))
