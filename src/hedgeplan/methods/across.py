"""The plan of least worst regret across distributions.

min over x of   max over d of   c'x + E_d Q(x) - (the optimum under d)
"""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np

from hedgeplan.arrays import Floats
from hedgeplan.decomposition.cuts import CutPool, HeadStart
from hedgeplan.decomposition.objective import Plain
from hedgeplan.decomposition.on_scenarios import Choice, Decomposed, expectation
from hedgeplan.lp.program import Status
from hedgeplan.lp.result import Result
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.risk.groups import WorstMeanRegret
from hedgeplan.uncertainty.scenarios import Scenarios

_REGRET_PRECISION = 1e-9


class RegretAcross:
    """An `Objective`. A regret is no more precise than the optima that it is measured from."""

    def __init__(
        self, problem: TwoStageProblem, tables: Mapping[str, Scenarios], unfixed: TwoStageProblem | None = None
    ) -> None:
        self.problem, self._tables, self._unfixed = problem, tables, unfixed
        self.near: Sequence[Floats] = ()
        """For each distribution, the plan for another sample of it."""

    def solve(self, options: SolveOptions) -> Result:
        started, optima, learned = time.monotonic(), [], []
        for (name, table), near in zip_longest(self._tables.items(), self.near):
            log.info("the optimum under %s", name)
            alone = replace(expectation(self._unfixed or self.problem, table), near=near)
            optima.append(alone.solve(options.less(0, time.monotonic() - started)))
            if optima[-1].x is None:
                return replace(optima[-1], detail=f"Regret needs the optimum under {name}. {optima[-1].detail}".strip())
            learned.append(None if self._unfixed else alone.learned(optima[-1]))  # A fix can change the scaling.
        tables, least = list(self._tables.values()), np.array([optimum.objective for optimum in optima])
        owners = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
        self._risk = WorstMeanRegret(owners, np.concatenate([table.probabilities for table in tables]), least)
        doubt = max((o.objective - o.lower_bound for o in optima if o.status is Status.OPTIMAL), default=0.0)
        precision = max(doubt, _REGRET_PRECISION * float(np.abs(least).max()))
        self._pooled = Decomposed(self.problem, self._pool(), (Choice(self._risk),), None, _joined(learned), precision)
        log.info("across all %d distributions", len(tables))
        spent = time.monotonic() - started
        result = self._pooled.solve(options.less(0, spent))
        status = next((own.status for own in (result, *optima) if own.status is not Status.OPTIMAL), Status.OPTIMAL)
        return replace(
            result, status=status, history=tuple(replace(s, seconds=spent + s.seconds) for s in result.history)
        )

    def details(self, result: Result) -> dict[str, Any]:
        if result.x is None or result.costs is None:
            return {}
        investment = self.problem.first_stage.cost_of(result.x, self.problem.nominal_features[:, None])
        regrets = dict(zip(self._tables, self._risk.regrets(investment + result.costs).tolist(), strict=True))
        unit = self.problem.units.get("cost", "")
        shown = {name: float(f"{max(regret, 0):.4g}") for name, regret in regrets.items()}
        each = ", ".join(f"{regret:,.15g} {unit}".strip() + f" under {name}" for name, regret in shown.items())
        return {
            "regrets": regrets,
            "optima": dict(zip(self._tables, self._risk.optima.tolist(), strict=True)),
            "findings": [f"On its own scenarios it costs more than the best plan for each distribution by {each}."],
        }

    def final(self, result: Result, options: SolveOptions) -> tuple[Plain, Result]:
        return self._pooled.final(result, options)

    def _pool(self) -> Scenarios:
        """The label of a listed scenario names its blocks, so it stays."""
        parameters, named, is_listed = (
            self.problem.uncertainty.in_plans,
            self._tables.items(),
            self.problem.recourse.is_listed,
        )
        return Scenarios(
            tuple(p.name for p in parameters),
            np.vstack([table.table(parameters) for _, table in named]),
            tuple(label if is_listed else f"{name} {label}" for name, table in named for label in table.labels),
            self._risk.probabilities / len(named),
        )


def _joined(learned: Sequence[HeadStart | None]) -> HeadStart | None:
    """A cut on a scenario holds in the pool too. The start is the mean of the plans, which hedges a little already."""
    starts = [start for start in learned if start]
    if len(starts) < len(learned) or len({start.cost_unit for start in starts}) > 1:
        return None
    pools = [start.cuts for start in starts]
    firsts = np.cumsum([0, *(pool.scenarios for pool in pools)])
    owners = np.concatenate([first + pool.owners for first, pool in zip(firsts, pools, strict=False)])
    slopes, intercepts = np.vstack([pool.slopes for pool in pools]), np.concatenate([pool.intercepts for pool in pools])
    feasibility = [cut for pool in pools for cut in pool.feasibility_cuts]
    cuts = CutPool(int(firsts[-1]), slopes, intercepts, owners, np.zeros_like(owners), feasibility)
    return HeadStart(
        cuts, np.mean([start.plan for start in starts if start.plan is not None], axis=0), starts[0].cost_unit
    )
