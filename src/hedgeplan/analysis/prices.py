"""Shadow prices: how a scenario's cost changes as the right-hand side of a constraint rises."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from itertools import groupby

import numpy as np
import pandas as pd

from hedgeplan.algorithms.interior.evaluator import evaluator_for
from hedgeplan.analysis.effort import solves_within
from hedgeplan.analysis.summary import quantiles
from hedgeplan.arrays import Bools, Floats, Ints, summing_matrix
from hedgeplan.errors import InputError, suggestion
from hedgeplan.methods.tested import as_tested, at_own_step
from hedgeplan.problem.blocks import Block
from hedgeplan.problem.plan import rounding_of
from hedgeplan.problem.scaling import scale
from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.recourse.batch_solver import Chunk
from hedgeplan.uncertainty.sampling import random_stream
from hedgeplan.uncertainty.scenarios import Scenarios

COLUMN = "shadow_price."
"""Starts the name of a price's column beside those of a simulation."""
MOST_PRICES = 50_000_000

_BY_DEFAULT = 4, 200
_STEP = 1e-4
"""In a scaled plan. It is well above the solver's tolerance."""
_BALANCES = [
    re.compile(name, re.IGNORECASE) for name in ("(system|nodal|energy|bus|busblock)_?balance", "balance", "demand")
]
"""Of a model that does not say which they are, those of the first pattern that has any."""
_CAP = re.compile("(emission|co2).*(cap|limit|budget)|^GlobalConstraint", re.IGNORECASE)
_LAST_INDEX = re.compile(r",[^,]*\]$")


class Prices:
    """Of the constraints that match `patterns`; without any, of the energy balances and the emissions cap."""

    def __init__(self, problem: TwoStageProblem, scenarios: Scenarios, patterns: Sequence[str] = ()) -> None:
        problem = at_own_step(problem)
        self._problem, self._scenarios, self._patterns = problem, scenarios, list(map(_wildcards, patterns))
        self._batches = batches = problem.batches(scenarios, problem.features_of(scenarios))
        blocks, alike = [batch.block for batch in batches], groupby(batches, lambda batch: batch.members[0])
        self._subproblem = {batch.block.name: k for _, group in alike for k, batch in enumerate(group, 1)}
        self._rows: dict[tuple[str, ...], Ints] = {}
        self._energy: dict[str, float] = {}
        for block in blocks:
            rows = self._chosen(block)
            self._energy |= zip(self._names(block), _energy(block)[rows].tolist(), strict=True)
        limits = problem.first_stage.rows
        self._limits = [k for k, row in enumerate(limits) if any(p.search(row) for p in self._patterns or [_CAP])]
        self._energy |= {limits[k]: 0.0 for k in self._limits}
        self.names = list(self._energy)
        self._has_limit = any(block.planning_rows[self._chosen(block)].any() for block in blocks)
        for text, pattern in zip(patterns, self._patterns, strict=True):
            if not any(pattern.fullmatch(row) for rows in (*self._rows, limits) for row in rows):
                families = dict.fromkeys(row.partition("[")[0] for row in (*blocks[0].rows, *limits))
                raise InputError(f"No constraint of the operation matches '{text}'. {suggestion(text, families)}")
        if len(self._energy) * len(scenarios) > MOST_PRICES:
            raise InputError(
                f"{len(self._energy):,} constraints in {len(scenarios):,} scenarios are above the limit of "
                f"{MOST_PRICES:,} prices. Choose fewer of either."
            )

    def of(self, x: Floats, *, enforce_cap: bool = True) -> pd.DataFrame:
        """A row per scenario, and a column per constraint. NaN where the plan cannot be operated.

        A cap that the operation ignores would have no price, so it gets the one that would make it hold.
        """
        prices = np.full((len(self._scenarios), len(self._energy)), np.nan)
        if self._energy and not enforce_cap:
            self._fill(prices, as_tested(self._problem, enforce_cap=False), x, limits_only=False)
        if self._energy and (enforce_cap or self._has_limit):
            self._fill(prices, as_tested(self._problem, enforce_cap=True), x, limits_only=not enforce_cap)
        if self._limits:
            problem = as_tested(self._problem, enforce_cap=enforce_cap)
            prices[:, -len(self._limits) :] = _prices_of_limits(problem, self._scenarios, x, self._limits)
        return pd.DataFrame(prices, columns=self.names)

    def overview(self, prices: pd.DataFrame, x: Floats) -> pd.DataFrame:
        """A row per constraint. Before them is the mean over time of each balance, which they are `part_of`.

        That mean is weighted by demand. Where supply must follow the shape of demand, no other mean is unique.
        """
        members: dict[str, list[str]] = {}
        for name, energy in self._energy.items():
            members.setdefault(_LAST_INDEX.sub("]", name) if energy else name, []).append(name)
        series = {name: rows for name, rows in members.items() if rows != [name]}
        demands, means = self._demands(x), {}
        for name, rows in series.items():
            demand = demands[rows].to_numpy()
            weights = np.where(demand.any(axis=1, keepdims=True), demand, [self._energy[row] for row in rows])
            means[name] = np.average(prices[rows], axis=1, weights=weights)
        part_of = {row: name for name, rows in series.items() for row in rows}
        table, p = pd.concat([pd.DataFrame(means, prices.index), prices], axis=1), self._scenarios.probabilities
        values = table.to_numpy(dtype=float)
        weights = np.isfinite(values) * p[:, None]
        with np.errstate(invalid="ignore"):
            mean = (weights * np.nan_to_num(values)).sum(axis=0) / weights.sum(axis=0)
        low, high = quantiles(values, p, (0.05, 0.95))
        parts = [part_of.get(name, "") for name in table]
        return pd.DataFrame({"constraint": table.columns, "part_of": parts, "mean": mean, "p5": low, "p95": high})

    def _demands(self, x: Floats) -> pd.DataFrame:
        demands = pd.DataFrame(np.zeros((len(self._scenarios), len(self._energy))), columns=self.names)
        for batch in self._batches:
            block, rows, matrix = batch.block, self._chosen(batch.block), batch.block.technology
            shift = summing_matrix(matrix.rows, len(block.rows), x[matrix.columns]) @ matrix.values
            sides = np.nan_to_num((block.row_lower - shift)[rows] @ batch.features, posinf=0.0, neginf=0.0)
            columns = demands.columns.get_indexer(self._names(block))
            demands.iloc[batch.members, columns] = np.abs(sides.T) * _energy(block)[rows]
        return demands

    def _fill(self, prices: Floats, problem: TwoStageProblem, x: Floats, *, limits_only: bool) -> None:
        scaled, position = scale(problem), {name: k for k, name in enumerate(self._energy)}
        plan = x / scaled.plan_unit, rounding_of(x) / scaled.plan_unit
        failed, touched = np.zeros(len(prices), dtype=bool), np.zeros(len(position), dtype=bool)
        wanted = {}
        for batch in self._batches:
            block, rows = batch.block, self._chosen(batch.block)
            columns = np.array([position[name] for name in self._names(block)], dtype=int)
            kept = block.planning_rows[rows] | (not limits_only)
            wanted[int(batch.members[0]), block.name] = rows[kept], columns[kept]
            touched[columns[kept]] = True
        read = partial(_prices_in, wanted, scaled.cost_unit)
        for scenarios, columns, found, costs in evaluator_for(scaled.problem).duals(
            self._scenarios, plan[0], read, plan[1]
        ):
            prices[np.ix_(scenarios, columns)] = found
            failed[scenarios] |= ~np.isfinite(costs)
        prices[np.ix_(failed, touched)] = np.nan

    def _names(self, block: Block) -> list[str]:
        """Where a scenario has several blocks, such as weeks, their rows are told apart."""
        rows = [block.rows[row] for row in self._chosen(block)]
        if max(self._subproblem.values()) == 1:
            return rows
        return [f"{row} in subproblem {self._subproblem[block.name]}" for row in rows]

    def _chosen(self, block: Block) -> Ints:
        def matching(pattern: re.Pattern[str]) -> Bools:
            return np.array([bool(pattern.search(row)) for row in block.rows], dtype=bool)

        if block.rows not in self._rows:
            if self._patterns:
                chosen = np.any([matching(pattern) for pattern in self._patterns], axis=0)
            else:
                by_name = (rows for rows in map(matching, _BALANCES) if rows.any())
                chosen = matching(_CAP) | (next(by_name, False) if block.balances is None else block.balances > 0)
            self._rows[block.rows] = np.flatnonzero(chosen)
        return self._rows[block.rows]


def _prices_in(
    wanted: Mapping[tuple[int, str], tuple[Ints, Ints]], cost_unit: float, chunk: Chunk
) -> tuple[Ints, Ints, Floats, Floats]:
    """`wanted` has each block's rows and their columns in the table, by its first scenario and its name."""
    block = chunk.batch.block
    assert block.units is not None and chunk.duals is not None
    rows, columns = wanted[int(chunk.batch.members[0]), block.name]
    per = block.units[rows] * np.where(_energy(block) > 0, _energy(block), 1.0)[rows]
    return chunk.scenarios, columns, chunk.duals[rows].T * (chunk.batch.weight * cost_unit / per) + 0.0, chunk.costs


def _prices_of_limits(problem: TwoStageProblem, scenarios: Scenarios, x: Floats, rows: Sequence[int]) -> Floats:
    """Of rows of the first stage. The plan follows such a limit with the one variable that is best on average."""
    first, scaled = problem.first_stage, scale(problem)
    matrix, rounding = first.matrix[rows].toarray(), rounding_of(x) + _STEP * scaled.plan_unit
    at_upper = matrix @ x >= first.row_upper[rows] - np.abs(matrix) @ rounding
    at_lower = matrix @ x <= first.row_lower[rows] + np.abs(matrix) @ rounding
    prices = np.zeros((len(scenarios), len(rows)))
    if not (binds := at_upper | at_lower).any():
        return prices
    # An optimal plan sits on a kink, and what counts is the slope beyond it.
    beyond = x / scaled.plan_unit + _STEP * np.sign(matrix[binds].sum(axis=0))
    slopes = (first.cost @ problem.features_of(scenarios)).T
    read = partial(_slopes_in, len(x))
    for members, part in evaluator_for(scaled.problem).duals(scenarios, beyond, read, rounding / scaled.plan_unit):
        slopes[members] += part * scaled.cost_unit / scaled.plan_unit
    mean = scenarios.probabilities @ np.nan_to_num(slopes)
    for k in np.flatnonzero(binds):
        free = np.flatnonzero(np.where(matrix[k] > 0, x < first.upper, x > first.lower) & (matrix[k] != 0))
        if len(free):
            best = free[np.argmin(mean[free] / matrix[k, free])]
            if at_lower[k] or mean[best] / matrix[k, best] < 0:
                prices[:, k] = slopes[:, best] / matrix[k, best]
    return np.where(np.isnan(slopes[:, :1]), np.nan, prices)


def _slopes_in(size: int, chunk: Chunk) -> tuple[Ints, Floats]:
    """Of the block's cost in the plan, a row per scenario. NaN where it cannot be operated."""
    assert chunk.duals is not None
    technology = chunk.batch.block.technology
    rents = (technology.values @ chunk.features) * chunk.duals[technology.rows]
    slopes = -chunk.batch.weight * (summing_matrix(technology.columns, size) @ rents).T
    return chunk.scenarios, np.where(np.isfinite(chunk.costs)[:, None], slopes, np.nan)


def few_of(problem: TwoStageProblem, scenarios: Scenarios, count: int | None, seed: int) -> Scenarios:
    """By default as many as take about a second."""
    count = count or int(np.clip(solves_within(1.0, problem, scenarios), *_BY_DEFAULT))
    return scenarios.take(np.sort(random_stream(seed, "prices").permutation(len(scenarios))[:count]))


def _energy(block: Block) -> Floats:
    return np.zeros(len(block.rows)) if block.balances is None else block.balances


def _wildcards(text: str) -> re.Pattern[str]:
    """Only `*` and `?` are special, and a name without an index stands for all its indices."""
    pattern = ".*".join(re.escape(part).replace(r"\?", ".") for part in re.split(r"\*+", text.strip()))
    return re.compile(rf"^{pattern}([\[(].*)?$", re.IGNORECASE)
