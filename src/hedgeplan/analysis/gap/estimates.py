"""How far a plan made on a sample may be from the true optimum (Mak, Morton and Wood, 1999).

Any plan is short in some fresh scenario, which would make its true cost infinite. So all that is
estimated here is for the problem in which shortage is paid for at its penalty.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hedgeplan.analysis.simulation import operate
from hedgeplan.analysis.summary import half_width, margin
from hedgeplan.arrays import Floats
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.stochastic import solve_deterministic, solve_expected
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.solving.designs import design_table
from hedgeplan.uncertainty.sampling import Sampler
from hedgeplan.uncertainty.scenarios import Scenarios


@dataclass(frozen=True)
class Assessment:
    """Of the plan `x`. Each `purpose` has samples of its own."""

    problem: TwoStageProblem
    x: Floats
    sampler: Sampler
    distribution: str
    purpose: str
    options: SolveOptions

    def replicate(self, samples: int, number: int) -> pd.DataFrame:
        """One row: the proven bound on a new sample's optimum, and the plan's cost on that same sample."""
        scenarios = self._draw(self.sampler, samples, f"replication {number}")
        result = solve_expected(self.problem.with_paid_shortage(), scenarios, self.options, near=self.x)
        result.plan()  # Without an optimum there is no bound to average.
        row = {
            "replication": number,
            "samples": samples,
            "status": str(result.status),
            "lower_bound": result.lower_bound,
            "plan_cost": self._costs(self.x, scenarios).cost.mean(),
        }
        return pd.DataFrame([row])

    def evaluate(self, samples: int) -> pd.DataFrame:
        """The plan's cost in fresh scenarios."""
        return self._costs(self.x, self._fresh(samples, "evaluation"))

    def values(self, samples: int) -> pd.DataFrame:
        """One row: what the plan saves over the deterministic one, and what foresight would save on top."""
        scenarios = self._fresh(samples, "values")
        hedged = self._costs(self.x, scenarios).cost
        plain = replace(self, problem=self.problem.without_stages)
        nominal = solve_deterministic(plain.problem, self.options).x
        naive = np.nan if nominal is None else plain._costs(nominal, scenarios).cost
        _, firsts, repeats = np.unique(scenarios.values, axis=0, return_index=True, return_inverse=True)
        designs = design_table(plain.problem.with_paid_shortage(), scenarios.take(firsts), self.options)
        foresight = designs.objective.to_numpy()[repeats.ravel()]
        savings = {
            "value_of_stochastic_solution": naive - hedged,
            "value_of_perfect_information": hedged - foresight,
        }
        row: dict[str, float] = {}
        for name, saving in savings.items():
            row |= {name: saving.mean(skipna=False), f"{name}_half_width": half_width(saving)}
        return pd.DataFrame([row])

    def _fresh(self, samples: int, purpose: str) -> Scenarios:
        # Latin hypercube and Sobol points depend on each other, so one sample of them gives no interval.
        return self._draw(replace(self.sampler, method="monte-carlo"), samples, purpose)

    def _draw(self, sampler: Sampler, samples: int, purpose: str) -> Scenarios:
        parameters = self.problem.uncertainty.in_plans
        return sampler.draw(self.distribution, parameters, samples, f"{self.purpose} {purpose}")

    def _costs(self, x: Floats, scenarios: Scenarios) -> pd.DataFrame:
        table = operate(self.problem.with_paid_shortage(), x, scenarios)
        cost = (table.investment_cost + table.operation_cost + table.penalty_cost).fillna(np.inf)
        return pd.DataFrame({"scenario": table.scenario, "cost": cost, "short": table.short})


def estimate_gap(replications: pd.DataFrame, evaluation: pd.DataFrame, confidence: float) -> pd.DataFrame:
    """One row, with two estimates of the same gap.

    `relative_gap` is the distance between the bounds, as in Guevara et al. (2020). `paired_gap`
    compares plan and optimum on each replication's own sample, so most of the noise cancels.
    """
    lower, upper = replications.lower_bound.mean(), evaluation.cost.mean()
    excess = (replications.plan_cost - replications.lower_bound).clip(lower=0)
    size = abs(upper if np.isfinite(upper) else lower) or abs(lower) or 1.0
    # Each bound may fail half as often, so that both hold together at the confidence asked for.
    lower_margin, upper_margin = (
        half_width(costs, confidence) for costs in (replications.lower_bound, evaluation.cost)
    )
    limits = {
        "relative_gap_upper": (max(upper - lower, 0) + lower_margin + upper_margin) / size,
        "paired_gap_upper": (excess.mean(skipna=False) + margin(excess, confidence)) / size
        if np.isfinite(upper)
        else np.inf,
    }
    row = {
        "samples": replications.samples.iloc[0],
        "replications": len(replications),
        "evaluation_samples": len(evaluation),
        "confidence": confidence,
        "lower_bound": lower,
        "lower_bound_half_width": lower_margin,
        "upper_bound": upper,
        "upper_bound_half_width": upper_margin,
        "relative_gap": (upper - lower) / size,
        "paired_gap": excess.mean(skipna=False) / size,
        **{name: np.inf if np.isnan(limit) else limit for name, limit in limits.items()},
        "shortage_rate": evaluation.short.mean(),
        "status": next((status for status in replications.status if status != "optimal"), "optimal"),
    }
    return pd.DataFrame([row])


def gap_table(
    distribution: str, estimates: Sequence[pd.DataFrame], values: pd.DataFrame, target: float
) -> pd.DataFrame:
    """A row for each step of the ladder that was climbed. The last is the final assessment."""
    table = pd.concat([*estimates[:-1], estimates[-1].join(values)], ignore_index=True)
    table.insert(0, "distribution", distribution)
    table.insert(1, "final", table.index == len(table) - 1)
    return table.assign(target_met=meets(table, target))


def units(cost: str) -> dict[str, str]:
    estimated = ["lower_bound", "upper_bound", "value_of_stochastic_solution", "value_of_perfect_information"]
    return dict.fromkeys(["cost", "plan_cost", *estimated, *(f"{name}_half_width" for name in estimated)], cost)


def meets(estimate: pd.DataFrame, target: float) -> pd.Series:
    return estimate.paired_gap_upper <= target
