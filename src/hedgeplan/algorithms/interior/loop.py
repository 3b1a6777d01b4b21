"""The iterations. They know nothing of the structure of the program."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from hedgeplan.algorithms.interior.band.corner import Breakdown
from hedgeplan.algorithms.interior.feasible_plan import Plan, dust, feasible_plan
from hedgeplan.algorithms.interior.lower_bound import lower_bound
from hedgeplan.algorithms.interior.parts import Part
from hedgeplan.algorithms.interior.point import Point, Progress
from hedgeplan.algorithms.interior.saved_point import SavedPoint
from hedgeplan.algorithms.interior.step import Start, step
from hedgeplan.deadline import seconds_left
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import Checkpoints

Tolerance: TypeAlias = Callable[[float], float]
"""How far below a cost its lower bound may end."""

_PATIENCE = 20
"""So many iterations must bring the point a tenth nearer."""
_NO_ERROR = 1e-9
"""As a share of the first."""
_BLURRED = 10.0
"""A gap of more times the complementarity comes from residuals, which a proof may remove."""
_DIVERGED, _BEYOND_THE_GAP = 1e7, 1e-3
_AT_THE_OPTIMUM = 1e-5
"""The complementarity, as a share of the cost."""
_USUAL_START = Start()


@dataclass
class Found:
    """The best that is proven. At the precision limit the method has stalled, and the program may have no optimum."""

    status: Status = Status.PRECISION_LIMIT
    plan: Plan | None = None
    bound: float = -math.inf

    @property
    def cost(self) -> float:
        return self.plan.cost if self.plan else math.inf

    def is_within(self, tolerance: Tolerance) -> bool:
        return self.plan is not None and self.cost - self.bound <= tolerance(self.cost)

    def offer(self, plan: Plan | None) -> None:
        if plan and plan.cost < self.cost:
            self.plan = plan


@dataclass
class Run:
    """What the solves for one answer share: the count of iterations, its limit, and who is told of each."""

    most_iterations: float = math.inf
    report: Callable[[int, Progress], None] = lambda *_: None
    patience: float = math.inf
    """After so many iterations, another algorithm should take over from a search for whole units."""
    checkpoints: Checkpoints | None = None
    iterations: int = 0
    needs_proof: bool = True
    """Otherwise it also ends where the multipliers have lost their digits, and gives a plan only at the optimum."""

    def limit(self) -> Status | None:
        if seconds_left() <= 0:
            return Status.TIME_LIMIT
        return Status.ITERATION_LIMIT if self.iterations >= self.most_iterations else None


def minimise(point: Point, tolerance: Tolerance, run: Run, how: Start = _USUAL_START) -> Found:
    found, saved = Found(), SavedPoint(run.checkpoints, point, how)
    history = saved.begin()
    run.iterations += len(history)
    with suppress(Breakdown):
        while True:
            history.append(progress := point.measure())
            run.report(run.iterations, progress)
            allowed = tolerance(progress.cost)
            if max(min(progress.gap, _BLURRED * progress.complementarity), progress.complementarity / 2) <= allowed:
                _prove(point, progress, allowed, found)
                if found.is_within(tolerance):
                    return Found(Status.OPTIMAL, found.plan, found.bound)
                point.measure()
            is_done = not run.needs_proof and _is_beyond_proof(progress)
            if (limit := run.limit()) or is_done or _has_stalled(history, allowed):
                found.status = limit or found.status
                break
            step(point, history)
            run.iterations += 1
            saved.save_if_due(history)
        if math.isfinite(progress.gap) and (run.needs_proof or _is_at_the_optimum(progress)):
            _prove(point, progress, math.inf, found)
    if found.is_within(tolerance):
        found.status = Status.OPTIMAL
    return found


def _prove(point: Point, progress: Progress, allowed: float, found: Found) -> None:
    """A plan is sought only once the bound is near enough. The last attempt may keep its dust."""
    point.in_all(Part.drop_proximal_term)
    point.factor(progress.complementarity / max(point.inequalities, 1) or 1.0)
    found.bound = max(found.bound, lower_bound(point))
    if progress.cost - found.bound <= allowed:
        found.offer(feasible_plan(point, dust(point, progress)))
    if allowed == math.inf and found.plan is None:
        found.offer(feasible_plan(point, np.full(len(point.plan.cost), np.nan)))


def _is_at_the_optimum(progress: Progress) -> bool:
    return progress.complementarity <= _AT_THE_OPTIMUM * abs(progress.cost)


def _is_beyond_proof(progress: Progress) -> bool:
    return _is_at_the_optimum(progress) and progress.gap > _BLURRED**2 * progress.complementarity


def _has_stalled(history: list[Progress], allowed: float) -> bool:
    """Where a program has no optimum, the residuals stop falling, or the products grow without end."""
    measures = np.array([(p.primal_error, p.dual_error, p.complementarity) for p in history])
    shares = measures / np.maximum(measures[0], 1.0)
    shares[:, :2] *= shares[:, :2] > _NO_ERROR
    distances, last = shares.max(axis=1), history[-1]
    if not distances[-1] <= _DIVERGED * distances.min():
        return True
    if len(history) > 2 and max(last.complementarity, history[-2].complementarity) <= _BEYOND_THE_GAP * allowed:
        return True
    return bool(distances[-_PATIENCE:].min() > 0.9 * distances[:-_PATIENCE].min(initial=np.inf))
