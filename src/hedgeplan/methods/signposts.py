"""`knowing: auto`: the parameters and thresholds that a stage does best to wait for.

Screening comes first: a threshold is promising if the designs on its two sides spend differently on the stage's
variables. The few best get their value of information: what a plan that knows them saves in fresh scenarios.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hedgeplan.abridgement import listed
from hedgeplan.arrays import Floats, Ints, summing_matrix, sums
from hedgeplan.deadline import OutOfTime, share_of_time
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.base import Fresh
from hedgeplan.methods.stochastic import solve_expected
from hedgeplan.problem.staged import staged
from hedgeplan.problem.tree import MOST_BRANCHES, Split, Stage, Thresholds, learning, observations
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.recourse.operator import Operator
from hedgeplan.solving.designs import solve_designs
from hedgeplan.uncertainty.parameters import Parameter, Uncertainty
from hedgeplan.uncertainty.scenarios import Scenarios

_MOST_THRESHOLDS, _SHORTLIST = 3, 3
"""For one stage, and for each of them."""
_PARTS = 6
"""Thresholds are tried between so many equally likely ranges."""
_MOST_DESIGNS = 200
_TESTS_PER_SCENARIO, _MOST_TESTS = 10, 1000
_STANDARD_ERRORS = 1.0


class Designs(NamedTuple):
    scenarios: Scenarios
    plans: Floats
    """The best one for each scenario alone, in a row. NaN where there is none."""


@dataclass(frozen=True, eq=False)
class PlanningSample:
    """The tables of scenarios that a tree is made for. Scenarios without probability do not count."""

    uncertainty: Uncertainty
    tables: Sequence[Scenarios]
    fewest: int
    """In each branch."""

    @cached_property
    def pooled(self) -> Scenarios:
        parameters = self.uncertainty.in_plans
        every = Scenarios(
            tuple(p.name for p in parameters),
            np.vstack([table.table(parameters) for table in self.tables]),
            tuple(label for table in self.tables for label in table.labels),
            np.concatenate([table.probabilities for table in self.tables]) / len(self.tables),
        )
        return every.take(np.flatnonzero(every.probabilities > 0))

    def labels(self) -> list[str]:
        """Of all scenarios that a model lists."""
        of_tables = [table.labels for joint in self.uncertainty.distributions.values() for table in joint.tables]
        return list(dict.fromkeys(str(label) for labels in (*of_tables, self.pooled.labels) for label in labels))

    def counts(self, stage: Stage) -> Ints:
        return np.bincount(stage.branches_of(self.pooled, self.uncertainty), minlength=len(stage))

    def probabilities(self, stage: Stage) -> Floats:
        p = self.pooled.probabilities
        return sums(stage.branches_of(self.pooled, self.uncertainty), p / p.sum(), len(stage))

    def fills(self, known: Sequence[Split]) -> bool:
        stage = Stage((), tuple(known))
        return math.prod(map(len, known)) <= MOST_BRANCHES and bool(self.counts(stage).min() >= self.fewest)

    def ranges(self, name: str, count: int) -> Thresholds:
        """As nearly equally likely as the scenarios allow, and fewer if they have fewer values."""
        values, owners = np.unique(observations(name, self.pooled, self.uncertainty), return_inverse=True)
        below = np.cumsum(sums(owners, self.pooled.probabilities, len(values)))
        count, last, thresholds = min(count, len(values)), -1, []
        for k in range(1, count):
            nearest = np.abs(below - below[-1] * k / count).argmin()
            last = int(np.clip(nearest, last + 1, len(values) - 1 - (count - k)))
            thresholds.append(_round_between(values[last], values[last + 1]))
        return Thresholds(name, tuple(thresholds))


def _round_between(low: float, high: float) -> float:
    """A number with few digits, near the middle."""
    middle = (low + high) / 2
    rounded = (float(f"{middle:.{digits}g}") for digits in range(1, 16))
    return next((value for value in rounded if abs(value - middle) <= (high - low) / 4), float(low))


class Signposts:
    def __init__(
        self,
        problem: TwoStageProblem,
        sample: PlanningSample,
        options: SolveOptions,
        fresh: Fresh | None,
        designs: Designs | None,
    ) -> None:
        self._problem, self._sample = problem.with_paid_shortage().relaxed(), sample
        self._options = replace(options, checkpoints=None, memory=None, time_limit=None)
        self._fresh, self._given_designs = fresh, designs
        self._near: Floats | None = None

    def worth_knowing(
        self, earlier: Sequence[Stage], stage: Stage, waiting: Sequence[str], candidates: Sequence[Parameter]
    ) -> tuple[tuple[Split, ...], str]:
        """All that the stage then knows, and the end of a sentence. `waiting` are its variables and all later ones."""
        known, savings, is_cut_short = stage.known, list[str](), True
        unit, weights = self._problem.units.get("cost", ""), self._tests.probabilities
        with suppress(OutOfTime), share_of_time(0.4):
            costs = None
            for _ in range(_MOST_THRESHOLDS):
                if not (shortlist := self._shortlist(replace(stage, known=known), candidates)):
                    break
                costs = self._costs(earlier, waiting, known) if costs is None else costs
                tried = {split: self._costs(earlier, waiting, learning(known, [split])) for split in shortlist}
                best = min(tried, key=lambda split: weights @ tried[split])
                # Where a plan cannot be operated, there is no saving to measure.
                is_known = np.isfinite(costs) & np.isfinite(tried[best])
                saved = np.subtract(costs, tried[best], out=np.zeros(len(costs)), where=is_known)
                error = saved.std() / math.sqrt(len(saved)) if self._fresh else 0.0
                noise = self._options.tolerance(float(weights @ np.where(is_known, costs, 0.0)))
                if weights @ saved <= max(_STANDARD_ERRORS * error, noise):
                    break
                amount = f"{float(f'{weights @ saved:.3g}'):,.15g} {unit}".strip()
                savings.append(f"{best.name} at {best.values[0]:.15g}, which saves about {amount}")
                known, costs = learning(known, [best]), tried[best]
            is_cut_short = False
        ending = " The time limit ended that search." if is_cut_short else ""
        if not savings:
            return known, f"nothing more was found worth knowing with {len(self._sample.pooled)} scenarios.{ending}"
        caveat = "The plan takes these as known by then. If one is not, list those that are in `among`."
        return known, f"the thresholds most worth knowing are: {'; then '.join(savings)}. {caveat}{ending}"

    def halves(self, stage: Stage, candidates: Sequence[Parameter]) -> tuple[tuple[Split, ...], str]:
        """As `worth_knowing`, for the halves of all candidates. If the scenarios are too few, screening chooses."""
        if self._sample.fills(known := learning(stage.known, (self._sample.ranges(p.name, 2) for p in candidates))):
            return known, ""
        known, left = stage.known, list(candidates)
        while shortlist := self._shortlist(replace(stage, known=known), left, parts=2):
            known, left = learning(known, shortlist[:1]), [p for p in left if p.name != shortlist[0].name]
        return known, (
            f"{len(self._sample.pooled)} scenarios are too few to wait for every parameter of its period. "
            f"It leaves out {listed([p.name for p in left])}. More samples bring in more."
        )

    def _shortlist(self, stage: Stage, candidates: Sequence[Parameter], parts: int = _PARTS) -> list[Thresholds]:
        """The most promising threshold of each of the most promising parameters."""
        sample, first = self._sample, self._problem.first_stage
        splits = [Thresholds(p.name, (value,)) for p in candidates for value in sample.ranges(p.name, parts).values]
        if not (splits := [split for split in splits if sample.fills(learning(stage.known, [split]))]):
            return []
        scenarios, plans = self._designs
        is_solved, is_decided = np.isfinite(plans).all(axis=1), np.isin(first.names, stage.variables)
        prices = self._problem.unit_costs[is_decided]
        spending = plans[is_solved][:, is_decided] * (prices if prices.any() else 1.0)

        def explained(known: Sequence[Split]) -> float:
            """The sum of squares between branches, but for a constant."""
            split = Stage((), tuple(known))
            branches = split.branches_of(scenarios, sample.uncertainty)[is_solved]
            totals, counts = summing_matrix(branches, len(split)) @ spending, np.bincount(branches, None, len(split))
            return float(((totals**2).sum(axis=1) / np.maximum(counts, 1)).sum())

        before, best = explained(stage.known), dict[str, Thresholds]()
        gains = {split: explained(learning(stage.known, [split])) - before for split in splits}
        for split in sorted(gains, key=gains.__getitem__, reverse=True):
            if gains[split] > 1e-12 * before:
                best.setdefault(split.name, split)
        return list(best.values())[:_SHORTLIST]

    def _costs(self, earlier: Sequence[Stage], waiting: Sequence[str], known: Sequence[Split]) -> Floats:
        """In each test scenario, of the plan of least mean cost that knows so much."""
        log.info("what it is worth to know %s", ", ".join(split.name for split in known) or "nothing")
        stage, pooled = Stage(tuple(waiting), tuple(known)), self._sample.pooled
        problem = staged(self._problem, [*earlier, stage], self._sample.probabilities(stage))
        near = None if self._near is None else self._near[problem.originals]
        result = solve_expected(problem, pooled, self._options, near)
        if result.status is Status.TIME_LIMIT:
            raise OutOfTime
        if result.x is None:
            return np.full(len(self._tests), np.inf)
        self._near = result.x[problem.on_path(problem.nominal_leaf)]
        return Operator(problem).operate(result.x, self._tests)[0]

    @cached_property
    def _tests(self) -> Scenarios:
        """Scenarios that are all there are need no others."""
        count = min(_TESTS_PER_SCENARIO * len(self._sample.pooled), _MOST_TESTS)
        return self._fresh.draw(count, "signposts") if self._fresh else self._sample.pooled

    @cached_property
    def _designs(self) -> Designs:
        if self._given_designs:
            return self._given_designs
        pooled, size = self._sample.pooled, len(self._problem.first_stage.names)
        some = pooled.take(np.unique(np.linspace(0, len(pooled) - 1, _MOST_DESIGNS).astype(int)))
        found = solve_designs(self._problem, some, self._options)
        return Designs(some, np.array([np.full(size, np.nan) if design.x is None else design.x for design in found]))
