"""Wasserstein DRO without a grid: prices and demands move anywhere in their ranges, and all else is as sampled.

Cost is convex in a demand, so that either stays at a sample's value or goes to an end of its range. A sample thus
becomes a group of points, of which the dearest counts. `price_ball` moves the prices.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hedgeplan.abridgement import listed
from hedgeplan.algorithms.objective import Objective
from hedgeplan.algorithms.result import Result
from hedgeplan.arrays import Floats, Ints
from hedgeplan.errors import InputError, NoOptimumError
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.planned import Planned
from hedgeplan.methods.price_ball import PriceBall
from hedgeplan.problem.dependence import Dependence, harder_end
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.progress import log
from hedgeplan.recourse.operator import Operator
from hedgeplan.risk.groups import MeanOfMaxima
from hedgeplan.solving.attempts import solve
from hedgeplan.uncertainty.parameters import Parameter
from hedgeplan.uncertainty.radius import Radius
from hedgeplan.uncertainty.scenarios import Scenarios
from hedgeplan.uncertainty.support import Metric

MOST_POINTS = 20_000
"""Beyond so many, the points are sought on demand."""
_UNPROVEN = "Plans are compared in the worst cases that were found for this one. Another plan may have a dearer one."
_MOST_NAMED = 5
_NO_MOVE = 1e-4
"""As a share of the range."""


def movable(
    problem: TwoStageProblem, scenarios: Scenarios, wanted: Sequence[Parameter], *, demands: bool = True
) -> tuple[list[Parameter], list[Parameter], Dependence]:
    """The prices and the demands among `wanted`. Of two that multiply each other, only the first."""
    batches = problem.batches(scenarios, problem.features_of(scenarios))
    dependence = Dependence(problem, [batch.block for batch in batches])
    as_prices: list[Parameter] = []
    as_demands: list[Parameter] = []
    is_one_block = sum(len(b.members) for b in batches) == len(scenarios) and all(b.weight == 1 for b in batches)
    for p in (p for p in wanted if p.high > p.low and p in problem.uncertainty.in_plans):
        if is_one_block and dependence.are_prices([*as_prices, p]):
            as_prices.append(p)
        elif demands and dependence.are_demands([*as_demands, p]):
            as_demands.append(p)
    return as_prices, as_demands, dependence


class ContinuousBall:
    """Without `named`, all prices move, and those of `screened` that can."""

    def __init__(
        self,
        problem: TwoStageProblem,
        reference: Scenarios,
        named: Sequence[Parameter],
        metric: Metric,
        radius: Radius,
        also_feasible: Scenarios | None = None,
        screened: Sequence[Parameter] = (),
    ) -> None:
        self.problem, self._reference = problem, reference.as_planned(problem.uncertainty)
        self._also_feasible = also_feasible and also_feasible.as_planned(problem.uncertainty)
        every = [] if named else movable(problem, self._reference, problem.uncertainty.second_stage, demands=False)[0]
        wanted = named or list(dict.fromkeys([*every, *screened]))
        prices, demands, dependence = movable(problem, self._reference, wanted)
        left = [p for p in wanted if p not in (*prices, *demands) and (p.high > p.low or p.choices)]
        _refuse(problem, left if named else [])
        self._notes = [f"{_names(left)} cannot move without a grid, and stay as sampled."] if left else []
        if not (prices or demands):
            self._notes.append("There is no price that could move, so this is the stochastic plan.")
        self._moving = [self._widened(p) for p in (*prices, *demands)]
        self._prices, self._demands = self._moving[: len(prices)], self._moving[len(prices) :]
        self._scales = np.array([p.scale if metric == "native" else 1 / (p.high - p.low) for p in self._moving])

        values = reference.table(self._moving)
        furthest = np.maximum([p.high for p in self._moving] - values, values - [p.low for p in self._moving])
        self._largest = float(reference.probabilities @ furthest @ self._scales)
        self._radius = radius.between(0.0, self._largest)
        self._spent = spent = min(self._radius, self._largest)
        self._ball = PriceBall(problem, self._prices, self._scales[: len(prices)], dependence.in_costs, spent)

        self._ends = [self._adverse_ends(p) if spent else [] for p in self._demands]
        self._is_proven = not spent or len(reference) * math.prod(1 + len(e) for e in self._ends) <= max(
            MOST_POINTS, 3 * len(reference)
        )
        stay = [np.nan] * len(demands)
        moves = (
            list(itertools.product(*([np.nan, *ends] for ends in self._ends)))
            if self._is_proven
            else [stay, [ends[-1] for ends in self._ends]]
        )
        self._owners = np.tile(np.arange(len(reference)), len(moves))
        self._moves = np.repeat(np.array(moves, dtype=float), len(reference), axis=0)
        """For each point, the value of each demand, or NaN where it is the sample's."""

    def plan(self, options: SolveOptions) -> Planned:
        result = solve(dual := self._objective(), options)
        while not self._is_proven and result.status is Status.OPTIMAL:
            try:
                if not self._add_dearer_points(result, options):
                    break
                (wider := solve(on_more := self._objective(), options)).plan()
                result, dual = wider, on_more
            except NoOptimumError as error:  # At the time limit, the last plan is the best that there is.
                is_late = error.status == Status.TIME_LIMIT
                result = (
                    replace(result, status=Status.TIME_LIMIT)
                    if is_late
                    else Result.without_plan(error.status, str(error))
                )
        answer = replace(result, x=None if result.x is None else self._plan(result.x), costs=None)
        return Planned(
            answer, dual, result, partial(self._details, result), caveat="" if self._is_proven else _UNPROVEN
        )

    def _details(self, result: Result) -> dict[str, Any]:
        names, notes = [p.name for p in self._moving], self._notes
        details = {"radius": self._radius, "smallest_radius": 0.0, "largest_radius": self._largest, "parameters": names}
        if not self._is_proven:
            details["proven"] = False
            notes = [
                *notes,
                f"{len(self._demands)} demands have too many combinations to try them all. The lower bound is proven, "
                "but a dearer worst case than the one that was found may exist.",
            ]
        if result.x is not None and self._spent and result.status is not Status.TIME_LIMIT:
            before = self._reference.probabilities @ self._reference.table(self._moving)
            means = list(
                zip(self._moving, before.tolist(), (before + self._worst_shifts(result)).tolist(), strict=True)
            )
            details["worst_case"] = {p.name: {"reference_mean": old, "worst_mean": new} for p, old, new in means}
            notes = [_in_words(means), *notes]
        return details | {"findings": notes}

    def _plan(self, x: Floats) -> Floats:
        return x[: len(self.problem.first_stage.names)]

    def _widened(self, p: Parameter) -> Parameter:
        values = self._reference.table([p])
        wide = replace(p, low=min(p.low, float(values.min())), high=max(p.high, float(values.max())))
        if wide != p:
            self._notes.append(
                f"The range of {p.name} is widened to {wide.low:g} to {wide.high:g}, to hold the scenarios."
            )
        return wide

    def _adverse_ends(self, p: Parameter) -> list[float]:
        """Both, unless signs prove one to be the worse. Only where that gives too many is a declared one believed."""
        is_large = len(self._reference) * 3 ** len(self._demands) > MOST_POINTS
        end = harder_end(self.problem, self._reference, p) or (p.adverse if is_large else None)
        return {"low": [p.low], "high": [p.high], None: [p.low, p.high]}[end]

    def _points(self, owners: Ints, moves: Floats) -> tuple[Scenarios, Floats]:
        """And how far each demand has moved in them."""
        points = self._reference.take(owners)
        columns = [points.names.index(p.name) for p in self._demands]
        shifts = np.nan_to_num(moves - points.values[:, columns])
        points.values[:, columns] += shifts
        return replace(points, probabilities=points.probabilities * np.isnan(moves).all(axis=1)), shifts

    def _distances(self, shifts: Floats) -> Floats:
        return np.abs(shifts) @ self._scales[len(self._prices) :]

    @property
    def _risk(self) -> MeanOfMaxima:
        return MeanOfMaxima(self._owners, self._reference.probabilities)

    def _objective(self) -> Objective:
        problem, (points, shifts) = self.problem, self._points(self._owners, self._moves)
        if self._spent:
            problem, points = self._ball.dual(points, self._distances(shifts))
        guard = self._also_feasible
        if guard:  # Prices do not bear on what is feasible, and outside the box they would make the dual unbounded.
            guard = guard.of(
                [p for p in self.problem.uncertainty.in_plans if p.name not in {q.name for q in self._prices}]
            )
        return Objective(problem, points, self._risk, guard)

    def _add_dearer_points(self, result: Result, options: SolveOptions) -> bool:
        """From each sample's dearest point, changes one demand at a time while that raises the cost."""
        samples = np.arange(len(self._reference))

        def costs(moves: Floats) -> Floats:
            points, shifts = self._points(samples, moves)
            problem, points = self._ball.dual(points, self._distances(shifts))
            return Operator(problem).operate(result.plan(), points)[0]

        assert result.costs is not None
        dearest = np.flatnonzero(replace(self._risk, probabilities=np.ones(len(samples))).weights(result.costs))
        moves = self._moves[dearest[np.argsort(self._owners[dearest])]]
        best = known = costs(moves)
        noise = options.tolerance(result.objective) / 10 + 1e-8 * abs(result.objective)
        for k, ends in enumerate(self._ends):
            for end in (np.nan, *ends):
                tried = np.where(np.arange(len(self._ends)) == k, end, moves)
                found = costs(tried)
                moves, best = np.where((found > best)[:, None], tried, moves), np.maximum(found, best)
        new = np.flatnonzero(best > known + noise)
        self._owners, self._moves = np.r_[self._owners, new], np.r_[self._moves, moves[new]]
        log.info("%d dearer points", len(new))
        return bool(len(new))

    def _worst_shifts(self, result: Result) -> Floats:
        """Of each mean. The worst case mixes the moves that pay at a little more and a little less than lam."""
        points, shifts = self._points(self._owners, self._moves)
        problem, points = self._ball.dual(points, self._distances(shifts), apart=True)
        operator, x, count = Operator(problem), self._plan(result.plan()), len(self._prices)

        def moves_at(lam: float) -> tuple[float, Floats]:
            costs, slopes = operator.cuts(np.r_[x, np.full(1 + 2 * count, lam)], points)
            weights = self._risk.weights(costs)
            distances = -weights @ slopes[:, len(x) :]
            rises = (distances[1::2] - distances[2::2]) / self._scales[:count]
            return float(distances.sum()), np.r_[rises, weights @ shifts]

        def bracket(sign: int) -> tuple[float, Floats]:
            least = 1e-6 * abs(result.objective) / self._largest
            for step in 0.002 * 4.0 ** np.arange(8):
                found = moves_at(max(max(result.plan()[-1], least) * math.exp(sign * step), least))
                if sign * (found[0] - self._spent) <= 0 or (sign < 0 and result.plan()[-1] <= least):
                    break
            return found

        (short, near), (long, far) = bracket(1), bracket(-1)
        return near + (far - near) * (np.clip((self._spent - short) / (long - short), 0, 1) if long > short else 0)


def _refuse(problem: TwoStageProblem, left: Sequence[Parameter]) -> None:
    if nominal := [p for p in left if p not in problem.uncertainty.in_plans]:
        raise InputError(
            f"dro.parameters: {_names(nominal)} is of the first stage, which stays nominal. "
            "Set uncertainty.first_stage to sampled, or leave it out."
        )
    if left:
        raise InputError(
            f"dro.parameters: {_names(left)} cannot move on a continuous support, which takes parameters that enter "
            "only costs or only right-hand sides, and jointly affinely. Leave that out, or choose another support."
        )


def _names(parameters: Sequence[Parameter]) -> str:
    return listed([p.name for p in parameters], 4 * _MOST_NAMED)


def _in_words(means: Sequence[tuple[Parameter, float, float]]) -> str:
    shares = {p: abs(new - old) / (p.high - p.low) for p, old, new in means}
    moves = [
        f"{p.name} {'rises' if new > old else 'falls'} from {old:.4g} to {new:.4g}"
        + (f" ({new / old - 1:+.1%})" if old > 0 else "")
        for p, old, new in sorted(means, key=lambda mean: -shares[mean[0]])
        if shares[p] > _NO_MOVE
    ]
    if not moves:
        return "No change within the radius makes this plan dearer."
    return f"In the worst case, on average, {listed(moves, _MOST_NAMED)}."
