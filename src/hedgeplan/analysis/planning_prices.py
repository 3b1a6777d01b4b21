"""The prices of the solve that made a plan. They pay for its investments, which those of a fixed plan do not.

A row's dual value in that solve is its price in its scenario, times the weight that the solve gave the scenario. So a
mean under the solve's own weights is a plain sum of dual values.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from hedgeplan.algorithms import interior
from hedgeplan.algorithms.interior.dispatch import Dispatch
from hedgeplan.algorithms.result import COLD_START
from hedgeplan.arrays import Floats
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.planned import Planned
from hedgeplan.problem.blocks import Block

SCARCE_ABOVE = 10
"""An hour is scarce if its price is above so many times the mean price of all markets that are pooled with its own."""
COLUMNS = ["mean", "mean_outside_scarcity", "scarcity_hours", "scarcity_share"]

_GAP = 1e-5
_LAST_INDEX = re.compile(r",[^,]*\]$")


@dataclass(frozen=True, eq=False)
class _Year:
    """One block of the solve. The arrays have a row per market and a column per step."""

    weight: float
    hours: Floats
    demand: Floats
    """In energy."""
    paid: Floats
    """Demand times its dual value, which has the weight in it."""
    limits: dict[str, float]


@dataclass(frozen=True, eq=False)
class PlanningPrices:
    years: list[_Year]

    @classmethod
    def of(cls, planned: Planned, markets: Mapping[str, int], limits: list[str]) -> "PlanningPrices":
        """`markets` numbers the balances, as in `Bus.nodal_balance[FR]`, from 0. Those of one number share a price.

        The objective is solved again by the interior-point method, whose prices lie in the middle where many are
        right. Whole units stay as they are in the plan.
        """
        objective, x = planned.objective, planned.optimum.plan()
        first, is_whole = objective.problem.first_stage, objective.problem.first_stage.unit_size > 0
        lower, upper = np.where(is_whole, x, first.lower), np.where(is_whole, x, first.upper)
        held = replace(objective.problem, first_stage=replace(first, lower=lower, upper=upper)).relaxed()
        scaled = replace(objective, problem=held).scaled()
        options = SolveOptions(gap=_GAP, absolute_gap=_GAP * abs(planned.full_cost))
        result = interior.solve(scaled, options.scaled(scaled.units), COLD_START)
        if result.status is not Status.OPTIMAL or not isinstance(result.dispatch, Dispatch):
            raise SolverError(f"The solve for the prices ended as {result.status}.")
        return cls(result.dispatch.with_duals(partial(_read, markets, limits, scaled.units.cost_unit)))

    def pooled(self, members: list[int]) -> pd.DataFrame:
        """The `COLUMNS` for each of these markets, and last for all together. Means are weighted by demand."""
        years = [replace(y, demand=_and_sum(y.demand[members]), paid=_and_sum(y.paid[members])) for y in self.years]
        paid = np.sum([y.paid.sum(axis=1) for y in years], axis=0)
        demand = np.sum([y.weight * y.demand.sum(axis=1) for y in years], axis=0)
        usual, scarce = abs(paid[-1] / (demand[-1] or np.inf)), np.zeros((3, len(members) + 1))
        for year in years:
            is_scarce = year.paid > SCARCE_ABOVE * usual * year.weight * year.demand
            is_scarce &= year.demand > 0
            scarce += [
                (is_scarce * values).sum(axis=1)
                for values in (year.paid, year.weight * year.demand, year.weight * year.hours)
            ]
        with np.errstate(invalid="ignore", divide="ignore"):
            columns = paid / demand, (paid - scarce[0]) / (demand - scarce[1]), scarce[2], scarce[0] / paid
        return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))

    def of_limit(self, row: str) -> float:
        """What the plan would save if the limit were one unit looser in every scenario. NaN if no scenario has it."""
        duals = [year.limits[row] for year in self.years if row in year.limits]
        return abs(sum(duals)) if duals else np.nan


def _and_sum(values: Floats) -> Floats:
    return np.vstack([values, values.sum(axis=0)])


def _read(
    markets: Mapping[str, int],
    limits: list[str],
    cost_unit: float,
    block: Block,
    features: Floats,
    weight: float,
    duals: Floats,
) -> _Year:
    assert block.units is not None and block.balances is not None and block.timeline
    units, rows = block.units[: len(block.rows)], np.flatnonzero(block.balances)
    duals, (series, steps) = duals * cost_unit / units, block.timeline.rows[:, rows]
    _, firsts, of_row = np.unique(series, return_index=True, return_inverse=True)
    market = np.array([markets.get(_LAST_INDEX.sub("]", block.rows[row]), -1) for row in rows[firsts]])[of_row]
    power = ((block.row_lower @ features) * units)[rows].clip(min=0) * (market >= 0)
    hours = np.zeros(block.timeline.steps)
    hours[steps] = block.balances[rows]
    demand, paid = np.zeros((2, max(markets.values()) + 1, len(hours)))
    np.add.at(demand, (market, steps), power * block.balances[rows])
    np.add.at(paid, (market, steps), power * duals[rows])
    wanted = set(limits)
    return _Year(weight, hours, demand, paid, {row: duals[k] for k, row in enumerate(block.rows) if row in wanted})
