"""The one Benders loop, stabilised by a trust region.

It opens with one scenario in the master until a plan is feasible in all, goes on with whole units
relaxed, and ends with the integer master. An iteration is one plan that is priced without proving infeasible.
"""

import math
import time
from dataclasses import replace

import numpy as np

from hedgeplan.algorithms.benders.master import Master
from hedgeplan.algorithms.benders.opening_plans import opening_plans
from hedgeplan.algorithms.benders.plan_costs import PlanCosts
from hedgeplan.algorithms.benders.trust_region import TrustRegion
from hedgeplan.algorithms.conflict import NO_WHOLE_PLAN, explain, explain_unbounded, growing_without_end
from hedgeplan.algorithms.cuts import CutPool
from hedgeplan.algorithms.free_capacity import FreeCapacity
from hedgeplan.algorithms.objective import ScaledObjective, fingerprint
from hedgeplan.algorithms.recession import recession_problem
from hedgeplan.algorithms.result import COLD_START, Iteration, Result, WarmStart
from hedgeplan.arrays import Floats
from hedgeplan.deadline import OutOfTime, seconds_left
from hedgeplan.errors import SolverError
from hedgeplan.lp.program import Outcome, Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.progress import Bounds, report_bounds

_STUCK = "The cuts no longer narrow the gap. Give the first-stage variables bounds, or widen the gap."
_FEWEST_ROUNDS = 100
"""That it gets before it gives way to another algorithm."""
_RELAXED_GAP = 1e-4
_RELATIVE_PRECISION = 1e-9
_ABSOLUTE_PRECISION = 1e-7
_MOST_REPEATS = 20
_IDLE_ROUNDS, _IDLE_ROUNDS_PER_VARIABLE = 500, 10


def solve_benders(objective: ScaledObjective, options: SolveOptions, start: WarmStart = COLD_START) -> Result:
    return _Benders(objective, options, start).solve()


def seconds_per_round(objective: ScaledObjective) -> float:
    """Fitted to the bundled cases and the public instances."""
    programs = sum(map(len, objective.tables)) * len(objective.problem.leading_blocks)
    return 5e-3 + 1.5e-4 * programs + 2e-7 * objective.entries


class _Verdict(Exception):
    """There is no optimum. It ends the solve from any depth."""

    def __init__(self, status: Status, detail: str = "") -> None:
        self.status, self.detail = status, detail


class _Stuck(Exception):
    """More rounds would not help."""


class _Benders:
    def __init__(self, objective: ScaledObjective, options: SolveOptions, start: WarmStart) -> None:
        self.started = self.last_saved = time.monotonic()
        self.options, self.start = options, start
        self.max_rounds = max(options.max_work / seconds_per_round(objective), _FEWEST_ROUNDS)
        self.free = FreeCapacity(objective.problem, *objective.tables)
        self.first = self.free.fixed()
        self.objective, self.problem = objective, replace(objective.problem, first_stage=self.first)
        self.pool = start.cuts.copy() if start.cuts else CutPool.empty(len(objective.scenarios), len(self.first.names))
        self.master = Master(self.problem, objective.risk, self.pool)
        self.costs = PlanCosts(objective, self.pool, self.master)

        self.lower_bound, self.upper_bound = -math.inf, math.inf
        self.plan: Floats | None = None
        self.plan_costs: Floats | None = None
        self.history: list[Iteration] = []
        self.known_bounded = False
        self.inputs: object = None
        self.last_tried: Floats | None = None
        self.repeats = self.attempts = self.last_progress = 0

    def solve(self) -> Result:
        gave_up = False
        try:
            region = self._open()
            if self.first.unit_size.any():
                self._descend(region, relaxed=True)
                region.restart(self.plan, self.upper_bound, self._tolerance(self.upper_bound))
            status = self._descend(region, relaxed=False)
        except _Verdict as verdict:
            return replace(Result.without_plan(verdict.status, verdict.detail), history=tuple(self.history))
        except OutOfTime:
            status = Status.TIME_LIMIT
        except _Stuck:
            if self.plan is None:
                raise SolverError(_STUCK) from None
            status, gave_up = Status.PRECISION_LIMIT, True
        if self.plan is None:
            raise OutOfTime
        self._record(self.history.pop().number if self.history else 0)
        x, detail = self.free.raised(self.plan), _STUCK if gave_up else ""
        bounds, learned = (self.upper_bound, self.lower_bound), WarmStart(x, self.pool)
        return Result(status, *bounds, x, tuple(self.history), detail, self.plan_costs, learned, gave_up)

    def _open(self) -> TrustRegion:
        """Centres the trust region on a first plan that is feasible in every scenario."""
        typical = self.objective.scenarios.typical()
        for x in opening_plans(self.problem, typical, self.pool, self.start.plan):
            self._note_attempt(x)
            if (cost := self._exact_cost(x)) < math.inf:
                self._record(0)
                return TrustRegion(self.first, self.problem.unit_costs, x, cost, self.start.initial_radius)
        raise _Verdict(Status.INFEASIBLE, explain(self.problem, typical, self.pool.feasibility_cuts))

    def _descend(self, region: TrustRegion, *, relaxed: bool) -> Status:
        """Until no plan can be better than the centre by the gap.

        Also if `relaxed`, since each cut that is missing after that costs the integer master a search.
        """
        while True:
            # A limit ends the relaxed phase at once, and the solve as soon as there is a plan to give.
            must_stop = self._limit(relaxed=relaxed) and (relaxed or math.isfinite(region.cost))
            if not must_stop and self._step(region, relaxed=relaxed):
                continue
            if region.is_exact:
                closed = self._is_closed(_ABSOLUTE_PRECISION)
                return Status.OPTIMAL if closed else self._limit(relaxed=relaxed) or Status.PRECISION_LIMIT
            region.confirm(self._exact_cost(region.centre))
            if not relaxed:
                region.restart(self.plan, self.upper_bound, math.inf)

    def _step(self, region: TrustRegion, *, relaxed: bool) -> bool:
        """Tries one plan that the cuts price below the centre. False if there is none."""
        if region.is_running_away and not region.is_exact:
            return False  # A scenario without weight may have become infeasible long ago.
        if region.is_running_away and not self.known_bounded:
            self._refuse_if_unbounded()
        step = None if self._is_closed() else self._promising_plan(region, relaxed=relaxed)
        if step is None or step.values is None:
            return False
        x = self.first.cleaned(step.values)
        self._note_attempt(x)
        cost, is_exact = self.costs.of_step(x, region.cost)
        if cost < region.cost - self._tolerance(cost):
            self.last_progress = self.attempts
        region.update(x, step.objective, cost, is_exact=is_exact)
        if is_exact:
            self._offer(x, cost)
        if math.isfinite(cost):
            self._record(self.history[-1].number + 1, region.cost if relaxed else math.inf)
        self._save(region.centre)
        return True

    def _promising_plan(self, region: TrustRegion, *, relaxed: bool) -> Outcome | None:
        """From the trust region, which grows until it holds one, unless no plan at all is left."""
        unit_size = self.first.unit_size * (not relaxed)
        size = region.cost if math.isfinite(region.cost) else self.master.estimate(region.centre)[0]
        # A plan that comes again shows that the solver cannot resolve the gap.
        tolerance = self._tolerance(size, relaxed=relaxed) * 10**self.repeats

        def minimise(box: tuple[Floats, Floats]) -> Outcome:
            return self.master.minimise(box, unit_size, region.cost - tolerance, tolerance, self.options)

        elsewhere: Floats | None = None
        while (step := minimise(region.box(unit_size))).values is None:
            if step.status is Status.TIME_LIMIT:
                return None
            if elsewhere is None or region.holds(elsewhere):
                if not region.holds_everything:
                    step = minimise(self.first.near_bounds)
                if step.status is Status.INFEASIBLE and self.plan is None:
                    raise _Verdict(Status.INFEASIBLE, NO_WHOLE_PLAN)
                self.lower_bound = max(self.lower_bound, step.bound)
                if step.values is None and step.status is not Status.UNBOUNDED:
                    return None
                elsewhere = None if step.values is None else self.first.cleaned(step.values)
            region.widen()
        return step

    def _exact_cost(self, x: Floats) -> float:
        cost = self.costs.exact(x)
        if cost == -math.inf:
            raise self._unbounded(explain_unbounded(self.problem, self.costs.unbounded_scenario))
        self._offer(x, cost)
        return cost

    def _offer(self, x: Floats, cost: float) -> None:
        if cost < self.upper_bound and np.array_equal(self.first.rounded(x), x):
            self.upper_bound, self.plan, self.plan_costs = cost, x, self.pool.best(x)[0]

    def _note_attempt(self, x: Floats) -> None:
        self.repeats += self.last_tried is not None and np.array_equal(x, self.last_tried)
        self.last_tried, self.attempts = x, self.attempts + 1
        is_idle = self.attempts - self.last_progress > _IDLE_ROUNDS + _IDLE_ROUNDS_PER_VARIABLE * len(x)
        if self.repeats > _MOST_REPEATS or is_idle or self.attempts > self.max_rounds:
            raise _Stuck

    def _tolerance(self, cost: float, *, relaxed: bool = False) -> float:
        share = _RELAXED_GAP if relaxed else _RELATIVE_PRECISION
        return max(self.options.tolerance(cost), share * abs(cost))

    def _is_closed(self, precision: float = 0.0) -> bool:
        allowed = max(self._tolerance(self.upper_bound), precision) * (1 + 1e-6)
        return self.plan is not None and self.upper_bound - self.lower_bound <= allowed

    def _limit(self, *, relaxed: bool) -> Status | None:
        """The relaxed phase leaves one iteration for a plan in whole units."""
        if seconds_left() <= 0:
            return Status.TIME_LIMIT
        spent = self.history[-1].number + relaxed
        return Status.ITERATION_LIMIT if spent >= (self.options.max_iterations or math.inf) else None

    def _refuse_if_unbounded(self) -> None:
        steepest = solve_benders(self.objective.on(recession_problem(self.problem)), SolveOptions())
        if steepest.objective < self.objective.risk.value(np.zeros(self.pool.scenarios)) - _ABSOLUTE_PRECISION:
            moving = np.flatnonzero(steepest.plan())
            raise self._unbounded(growing_without_end(self.first.names[j] for j in moving))
        self.known_bounded = True

    def _unbounded(self, why: str) -> _Verdict:
        """That was found with whole units relaxed, and holds only if some plan in whole units is feasible."""
        if self.first.unit_size.any() and self.plan is None:
            any_plan = solve_benders(self.objective.on(self.problem.without_costs()), SolveOptions())
            if any_plan.x is None:
                return _Verdict(Status.INFEASIBLE, NO_WHOLE_PLAN)
        return _Verdict(Status.UNBOUNDED, why)

    def _record(self, number: int, relaxed_cost: float = math.inf) -> None:
        self.lower_bound = max(self.lower_bound, self.master.quick_bound())
        if self.history and self.lower_bound - self._tolerance(self.lower_bound) / 100 > self.history[-1].lower_bound:
            self.last_progress = self.attempts
        bounds = min(self.lower_bound, self.upper_bound), self.upper_bound
        self.history.append(Iteration(number, *bounds, time.monotonic() - self.started))
        lower, upper, relaxed = (float(cost * self.problem.cost_unit) for cost in (*bounds, relaxed_cost))
        report_bounds(Bounds(number, lower, upper, self.options.gap, relaxed))

    def _save(self, centre: Floats) -> None:
        store = self.options.checkpoints
        if store and time.monotonic() - self.last_saved >= store.save_every:
            self.inputs = self.inputs or fingerprint(self.objective, self.objective.evaluator)
            store.save(self.inputs, WarmStart(centre, self.pool, self.start.initial_radius))
            self.last_saved = time.monotonic()
