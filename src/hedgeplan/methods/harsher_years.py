"""Planning with a margin on demand, and choosing that margin from years that were left out.

A plan with the margin m meets a year much as the plan without one meets that year with its demand divided by 1 + m. So
one plan for each fold, and a few dispatches, give what every margin would cost in each year that was left out.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from hedgeplan.algorithms.interior.evaluator import evaluator_for
from hedgeplan.algorithms.objective import expectation
from hedgeplan.algorithms.result import Result
from hedgeplan.arrays import Bools, Floats
from hedgeplan.errors import InputError
from hedgeplan.lp.program import Status
from hedgeplan.lp.solve_options import SolveOptions
from hedgeplan.methods.base import Inputs
from hedgeplan.methods.planned import Planned
from hedgeplan.methods.tested import as_tested
from hedgeplan.problem.banking import banked
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.extensions import with_parameters
from hedgeplan.problem.formulas import Formulas, times
from hedgeplan.problem.plan import rounding_of
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.problem.years import nominal_years, without_years, years_in
from hedgeplan.progress import log
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.solving.attempts import solve
from hedgeplan.uncertainty.folds import FOLDS, dealt
from hedgeplan.uncertainty.scenarios import Scenarios

_STEPS = (0.02, 0.04, 0.06, 0.09, 0.13, 0.19, 0.28, 0.42, 0.65, 1.0)
"""The margins that are tried in a year, outward from 0, and those that lower demand as much."""
_CHOICES = np.arange(201) / 200
_BLUR = 0.35
"""The worst of a few years is milder than what will come. So each year also counts as harsher and milder than it was,
by a normal spread of this share of that among the years. From 0.25 to 0.5 did about equally well."""
_QUANTILES = ndtri((np.arange(400) + 0.5) / 400)
_PROBES = (0.05, 0.005)
"""The price of a margin is taken at the first of these that has a plan."""
_FAILURE = 10.0
"""A year in which a plan cannot be operated counts as so many times the plan's cost."""
_CHANGE = "change in demand"


def with_margin(inputs: Inputs, margin: float | None, options: SolveOptions) -> Planned:
    """None lets the folds choose."""
    if not inputs.problem.regions:
        raise InputError("The method margin raises the loads of PyPSA networks, and this model has none. Use expected.")
    is_chosen = margin is None
    if margin is None and (margin := inputs.found.get("margin")) is None:
        margin = chosen_margin(inputs, replace(options, memory=inputs.shared))
    while True:
        log.info("the plan with a margin of %g%%", 100 * margin)
        objective = expectation(harsher(inputs.problem, margin), inputs.tables[0])
        result = solve(objective, options)
        if not (is_chosen and margin and result.status is Status.INFEASIBLE):
            break
        margin = np.floor(100 * margin) / 200
    findings = [f"Its objective is the cost with all demand raised by {100 * margin:g}%."]
    findings += ["That margin was chosen by leaving years out."] * is_chosen
    return Planned.of(objective, result, margin=float(margin), findings=findings)


def harsher(problem: TwoStageProblem, margin: float) -> TwoStageProblem:
    def raised(block: Block, sides: Formulas) -> Formulas:
        return times(sides, 1 + margin * _is_demand(block))

    return replace(problem, recourse=problem.recourse.mapped(partial(_with_sides, raised))) if margin else problem


def chosen_margin(inputs: Inputs, options: SolveOptions) -> float:
    """On the years alone, with all other parameters nominal."""
    problem, table = (inputs.unbanked or inputs.problem).without_stages, inputs.tables[0]
    weights = dict.fromkeys(problem.uncertainty.categories[0].choices, 0.0)
    for year, probability in zip(years_in(problem, table), table.probabilities, strict=True):
        weights[year] += probability
    weights = {year: weight for year, weight in weights.items() if weight > 0}
    given: list[Sequence[str]] = [fold for held in inputs.folds if (fold := [year for year in held if year in weights])]
    if len(folds := given if given[1:] else dealt(list(weights), FOLDS)) < 2:
        raise InputError("margin: auto needs two or more years, to test on some. Give more, or a margin such as 5%.")
    years = nominal_years(problem, list(weights), list(weights.values()))

    def planned(held: Sequence[str], margin: float) -> Result:
        kept = without_years(problem, years, held)
        return solve(expectation(harsher(banked(problem, [kept]), margin), kept), options)

    test, curves, slope, cost = _Test(problem), {}, None, 0.0
    for number, held in enumerate(folds, 1):
        log.info("choosing the margin: fold %d of %d", number, len(folds))
        x = (result := planned(held, 0.0)).plan()[: len(problem.first_stage.names)]
        if slope is None:
            probes = ((planned(held, probe).objective - result.objective) / probe for probe in _PROBES)
            slope, cost = next(filter(np.isfinite, probes), None), abs(result.objective)
        if slope is None:
            return 0.0
        for year in held:
            curves[weights[year], year] = _curve(partial(test.cost, x, year), slope, cost)
    return least_cost_margin([weight for weight, _ in curves], list(curves.values()), options.tolerance(cost))


def least_cost_margin(weights: Sequence[float], curves: Sequence[Floats], noise: float, blur: float = _BLUR) -> float:
    """Each curve has a row of margins and a row of one year's costs. Of margins within `noise`, the least is taken."""
    needed = np.array([margins[costs.argmin()] for margins, costs in curves])
    spread = np.sqrt(np.cov(needed, aweights=weights))
    at = _CHOICES[:, None] - blur * spread * _QUANTILES
    costs = np.average([_extended(at, *curve).mean(axis=1) for curve in curves], axis=0, weights=weights)
    return float(_CHOICES[(costs <= costs.min() + noise).argmax()])


def _curve(operation_cost: Callable[[float], float], slope: float, size: float) -> Floats:
    """The cost is convex, so each side ends once it rises: above 0 at all, and below 0 as fast as a margin costs."""

    def cost(margin: float) -> float:
        return min(operation_cost(margin), _FAILURE * size) + slope * margin

    costs = {0.0: cost(0.0)}
    for margins, steepness in ((_STEPS, 0.0), ([1 / (1 + step) - 1 for step in _STEPS], abs(slope))):
        last = 0.0
        for margin in margins:
            costs[margin] = cost(margin)
            if costs[margin] - costs[last] > steepness * abs(margin - last) and costs[last] < _FAILURE * size:
                break
            last = margin
    return np.array(sorted(costs.items())).T


def _extended(at: Floats, margins: Floats, costs: Floats) -> Floats:
    """Straight between the points, and beyond the ends."""
    slopes = np.diff(costs) / np.diff(margins)
    beyond = slopes[0] * np.minimum(at - margins[0], 0) + slopes[-1] * np.maximum(at - margins[-1], 0)
    return np.interp(at, margins, costs) + beyond


class _Test:
    """The demand of a year is a parameter here, so that each dispatch starts from the last."""

    def __init__(self, problem: TwoStageProblem) -> None:
        def changing(block: Block, sides: Formulas) -> Formulas:
            rows = np.flatnonzero(_is_demand(block))
            nominal = sides[rows].sum(axis=1)  # Every multiplier is 1 here.
            return sides + sparse.csr_array((nominal, (rows, 0 * rows + 1 + problem.features.parameters)), sides.shape)

        self._problem, tested = problem, as_tested(problem, enforce_cap=True)
        varying, _ = with_parameters(tested, Scenarios.nominal(), {_CHANGE: np.zeros(1)})
        self._units = scale(replace(varying, recourse=varying.recourse.mapped(partial(_with_sides, changing))))
        self._evaluator = evaluator_for(self._units.problem)

    def cost(self, x: Floats, year: str, margin: float) -> float:
        """Of operating the plan in that year, as if it had been made with the margin."""
        alone, units = nominal_years(self._problem, [year], [1.0]), self._units
        eased = replace(alone, names=(*alone.names, _CHANGE), values=np.c_[alone.values, 1 / (1 + margin) - 1])
        (cost,) = self._evaluator.operations(eased, x / units.plan_unit, _cost, rounding_of(x) / units.plan_unit)
        return float(np.nan_to_num(cost, nan=np.inf, posinf=np.inf)) * units.cost_unit


def _cost(chunk: Chunk) -> float:
    return float(chunk.costs[0])


def _is_demand(block: Block) -> Bools:
    return np.isin(np.arange(len(block.rows)), block.demand.balances if block.demand else ())


def _with_sides(change: Callable[[Block, Formulas], Formulas], block: Block) -> Block:
    return replace(block, row_lower=change(block, block.row_lower), row_upper=change(block, block.row_upper))
