"""One plan, explained on one table of scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from hedgeplan.analysis.effort import solves_within
from hedgeplan.analysis.explanation.alternatives import SCENARIOS_IN_A_PLAN, hedged_plan, informed_groups, spread_out
from hedgeplan.analysis.explanation.information import MOST_LEVELS, has_levels, information
from hedgeplan.analysis.explanation.regions import regions
from hedgeplan.analysis.explanation.sums import MOST_EXAMINED, Sums, beyond_a_threshold, failing_sides, group_means
from hedgeplan.analysis.simulation import operate
from hedgeplan.analysis.summary import mean, quantiles
from hedgeplan.arrays import Floats, Ints
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.tested import as_tested
from hedgeplan.problem.rules import Rule
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.solving.designs import solve_designs
from hedgeplan.uncertainty.sampling import random_stream
from hedgeplan.uncertainty.scenarios import Scenarios

HIGH_REGRET = 0.8
"""A regret is high above this quantile."""

_FEWEST_DESIGNS = 200
_MOST_SCENARIOS = 2000
_MOST_PLANS = 30
_MOST_GROUPS = 12
_MOST_CONSTRAINTS = 20
_MOST_IN_THE_RIVAL = 200
_SOLVES_A_DESIGN = 15
_ROUNDS_A_HEDGE = 40
_SOLVES_A_HEDGE = _ROUNDS_A_HEDGE * SCENARIOS_IN_A_PLAN


@dataclass(frozen=True, eq=False)
class Explainer:
    problem: TwoStageProblem
    scenarios: Scenarios
    is_whole: bool
    """Whether they are all that there are."""
    seed: int
    options: SolveOptions
    seconds: float
    """Roughly, for further solves."""
    enforce_cap: bool = True

    def explain(self, rule: Rule, simulation: pd.DataFrame, rivals: Sequence[pd.DataFrame] = ()) -> dict[str, Any]:
        """From the simulations of the plan and of others. Without others, a stochastic plan is made as its rival."""
        inputs, p = _inputs(self.problem, self.scenarios), self.scenarios.probabilities
        every = random_stream(self.seed, "explanation").permutation(np.flatnonzero(p > 0))
        # In a longer table of unique values, any parameter would tell the row, and seem worth as much as all.
        is_small = len(every) <= MOST_LEVELS or all(has_levels(values) for _, values in inputs.items())
        solves = solves_within(self.seconds, self.problem, self.scenarios)
        # A third of the solves go to designs. If those are too few to learn from, the plans at hand must do.
        count = min(solves // (3 * _SOLVES_A_DESIGN), _MOST_SCENARIOS)
        has_designs = count >= min(len(every), _FEWEST_DESIGNS)
        rows = every[:count] if has_designs else every

        def halves(size: int) -> tuple[Ints, Ints]:
            positions = np.arange(size)
            if size == 1 or (self.is_whole and is_small and size == len(every)):
                return positions, positions
            return positions[: size // 2], positions[size // 2 :]

        compared, some, (choosing, measuring) = inputs.iloc[rows], self.scenarios.take(rows), halves(len(rows))
        size = np.clip(solves // (3 * _ROUNDS_A_HEDGE), SCENARIOS_IN_A_PLAN, _MOST_IN_THE_RIVAL)
        plans = [] if rivals else hedged_plan(self.problem, some.take(choosing[:size]), self.options)
        optima = np.full(len(rows), np.inf)
        if has_designs:
            designs = solve_designs(self.problem.with_paid_shortage(), some, self.options)
            optima = np.array([design.objective for design in designs])
            solved = np.array([k for k in choosing if designs[k].x is not None], dtype=int)
            found = np.array([designs[k].x for k in solved]).reshape(len(solved), len(self.problem.first_stage.names))
            plans += self._informed(
                compared.iloc[solved], some.take(solved), found, solves - len(rows) * _SOLVES_A_DESIGN, len(rows)
            )
        tested = as_tested(self.problem, enforce_cap=self.enforce_cap)
        tables = [table.iloc[rows] for table in (simulation, *rivals)] + [operate(tested, x, some) for x in plans]
        costs = np.column_stack([t.investment_cost + t.operation_cost + t.penalty_cost for t in tables])

        regret = np.nan_to_num(costs[:, 0] - np.fmin(np.fmin.reduce(costs, axis=1), optima), nan=np.inf)
        high = quantiles(regret[choosing, None], p[rows][choosing], [HIGH_REGRET])[0, 0]
        noise = max(self.options.gap, 1e-9) * np.nan_to_num(np.abs(costs[:, 0])).max()
        # Among a few scenarios, the highest regret can itself be that quantile.
        high = np.fmax(high if (regret[choosing] > high + noise).any() else high - noise, noise)
        parameters = [u for u in self.problem.uncertainty.numeric if u.name in inputs]
        ranges = {u.name: (min(u.low, inputs[u.name].min()), max(u.high, inputs[u.name].max())) for u in parameters}
        short = simulation.short.to_numpy(dtype=bool)
        failed, failing, sides = every[short[every]], list[str](), Sums()
        if len(failed) and len(parameters) > 1 and not any(block.is_large for block in self.problem.leading_blocks):
            operated, examined = as_tested(rule[0], enforce_cap=self.enforce_cap), failed[:MOST_EXAMINED]
            failing, sides = failing_sides(operated, rule[1], self.scenarios.take(examined), self.scenarios)
        sums = sides | group_means(self.problem, inputs)
        ranges |= {name: (values.min(), values.max()) for name, (values, _) in sums.items()}
        with_sums = inputs.assign(**{name: values for name, (values, _) in sums.items()}).iloc[every]
        failures = beyond_a_threshold(sides, short, p)
        failures = failures or regions(with_sums, short[every], p[every], *halves(len(every)), ranges)
        regrets = regions(compared, (regret > high) | np.isinf(regret), p[rows], choosing, measuring, ranges)
        named = {name for region in failures + regrets for name in region["limits"]}
        values, baseline = information(compared, costs, p[rows], choosing, measuring)
        values, shortfalls = values.set_index("parameter"), simulation.iloc[failed].dropna(subset="shortage")
        described = {u.name: {"kind": u.kind, "nominal": u.nominal} for u in parameters}
        described |= {name: {"kind": "multiplier", "nominal": 1.0, **facts} for name, (_, facts) in sums.items()}
        certain = dict.fromkeys((name for name in self.problem.uncertainty.names if name not in inputs), 0.0)
        return {
            "information": values.value.to_dict() | certain,
            "information_half_width": values.half_width.to_dict() | certain,
            "information_from": baseline if baseline <= len(rivals) else None,
            "has_operable_plan": bool(np.isfinite(costs).all(axis=0).any()),
            "failures": failures,
            "regrets": regrets,
            "shortage_rate": np.average(short, weights=p),
            "short_scenarios": len(failed),
            "shortage_when_short": mean(shortfalls.shortage, shortfalls.probability),
            "shortage_share_when_short": mean(shortfalls.shortage_share, shortfalls.probability),
            "largest_shortage": shortfalls.shortage.max(),
            "shortage_unit": self.problem.units.get("shortage", ""),
            "failing_constraints": failing[:_MOST_CONSTRAINTS],
            "high_regret": high,
            "regret_against": "optimum" if has_designs else "plans",
            "plans": len(tables),
            "scenarios": len(every),
            "compared_scenarios": len(rows),
            "held_out": not np.array_equal(choosing, measuring),
            "parameters": {name: facts | {"range": ranges[name]} for name, facts in described.items() if name in named},
        }

    def _informed(
        self, inputs: pd.DataFrame, scenarios: Scenarios, designs: Floats, solves: int, tests: int
    ) -> list[Floats]:
        """Stochastic plans for one who knows a parameter, and then designs. Each will take `tests` solves."""
        spending = designs * self.problem.unit_costs
        groups = informed_groups(inputs, spending, min(solves // (_SOLVES_A_HEDGE + tests), _MOST_GROUPS))
        count = min((solves - len(groups) * _SOLVES_A_HEDGE) // tests, _MOST_PLANS)
        samples = (scenarios.take(rows[:SCENARIOS_IN_A_PLAN]) for rows in groups)
        hedged = [x for sample in samples for x in hedged_plan(self.problem, sample, self.options)]
        return [*hedged, *designs[spread_out(spending, count - len(hedged))]]


def _inputs(problem: TwoStageProblem, scenarios: Scenarios) -> pd.DataFrame:
    """The parameters that vary. A model that only lists its scenarios has one unknown: which of them comes."""
    uncertainty = problem.uncertainty
    if not uncertainty.parameters:
        return pd.DataFrame({"scenario": list(map(str, scenarios.labels))})
    table = pd.DataFrame(scenarios.table(uncertainty.parameters), columns=list(uncertainty.names))
    table = table.assign(**scenarios.chosen(uncertainty))
    return table.loc[:, table.nunique() > 1]
