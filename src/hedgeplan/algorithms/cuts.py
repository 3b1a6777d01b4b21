"""All that is known about the second stage: cuts for each scenario, and feasibility cuts.

None of it depends on the attitude to risk, so one pool can start many solves on the same scenarios.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hedgeplan.arrays import Floats, Ints
from hedgeplan.recourse.feasibility import FeasibilityCut

_MOST_NUMBERS = 10_000_000
_FEWEST_CUTS_PER_SCENARIO = 20


@dataclass(eq=False)
class CutPool:
    """Cut `k` says that `Q_s(x) >= intercepts[k] + slopes[k]'x` for the scenario `s = owners[k]`."""

    scenarios: int
    slopes: Floats
    intercepts: Floats
    owners: Ints
    last_used: Ints
    feasibility_cuts: list[FeasibilityCut] = field(default_factory=list)
    uses: int = 0

    @classmethod
    def empty(cls, scenarios: int, plan_size: int) -> "CutPool":
        """Each scenario starts with a cut that says nothing."""
        nothing = np.zeros((scenarios, plan_size)), np.full(scenarios, -np.inf)
        return cls(scenarios, *nothing, np.arange(scenarios), np.zeros(scenarios, dtype=int))

    @classmethod
    def joined(cls, pools: Sequence["CutPool"]) -> "CutPool":
        """For their tables of scenarios, one below the other."""
        firsts = np.cumsum([0, *(pool.scenarios for pool in pools)])
        owners = np.concatenate([first + pool.owners for first, pool in zip(firsts, pools, strict=False)])
        slopes, intercepts = np.vstack([pool.slopes for pool in pools]), np.concatenate([p.intercepts for p in pools])
        feasibility = [cut for pool in pools for cut in pool.feasibility_cuts]
        return cls(int(firsts[-1]), slopes, intercepts, owners, np.zeros_like(owners), feasibility)

    def times(self, cost: float, plan: Floats | float) -> "CutPool":
        """A copy, for costs and plans that are so many times as large."""
        return replace(
            self,
            slopes=self.slopes * (cost / plan),
            intercepts=self.intercepts * cost,
            last_used=self.last_used.copy(),
            feasibility_cuts=[replace(cut, slope=cut.slope / plan) for cut in self.feasibility_cuts],
        )

    def copy(self) -> "CutPool":
        return replace(self, last_used=self.last_used.copy(), feasibility_cuts=[*self.feasibility_cuts])

    def best(self, x: Floats) -> tuple[Floats, Floats]:
        """For each scenario, the value at `x` and the slope of its highest cut there."""
        values = self.slopes @ x + self.intercepts
        costs, highest = np.full(self.scenarios, -np.inf), np.zeros(self.scenarios, dtype=int)
        np.maximum.at(costs, self.owners, values)
        attaining = np.flatnonzero(values == costs[self.owners])
        np.maximum.at(highest, self.owners[attaining], attaining)
        self.uses += 1
        self.last_used[highest] = self.uses
        return costs, self.slopes[highest]

    def add(self, x: Floats, costs: Floats, slopes: Floats) -> None:
        """Keeps the cuts that tell something new. A full pool drops those that were unused for longest."""
        known, _ = self.best(x)
        finite = np.flatnonzero(np.isfinite(costs))
        new = finite[costs[finite] > known[finite] + 1e-12 * np.abs(costs[finite])]
        if not len(new):
            return
        room = max(_MOST_NUMBERS // max(len(x), 1), _FEWEST_CUTS_PER_SCENARIO * self.scenarios)
        kept = slice(None) if len(self.owners) < room else np.sort(np.argsort(-self.last_used)[: room * 3 // 4])
        self.slopes = np.concatenate([self.slopes[kept], slopes[new]])
        self.intercepts = np.concatenate([self.intercepts[kept], costs[new] - slopes[new] @ x])
        self.owners = np.concatenate([self.owners[kept], new])
        self.last_used = np.concatenate([self.last_used[kept], np.full(len(new), self.uses)])
