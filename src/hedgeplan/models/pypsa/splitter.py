"""One year's LP, split into what is built and how it is operated."""

import numpy as np
import pandas as pd
from scipy import sparse

from hedgeplan.arrays import Bools, Floats, Ints
from hedgeplan.errors import InputError
from hedgeplan.models.pypsa.demand import demand_in
from hedgeplan.models.pypsa.library import Network
from hedgeplan.models.pypsa.names import NO_SNAPSHOT, Names
from hedgeplan.models.pypsa.program import METER_ROW, Program
from hedgeplan.models.pypsa.settings import NetworkSettings
from hedgeplan.problem.blocks import Block, Duration, Entries, Linear, Timeline
from hedgeplan.problem.demand import HOURS_SHORT, UNSERVED_ENERGY, Demand
from hedgeplan.problem.formulas import Formulas, constants, is_finite, is_zero, overwrite, replaced, times
from hedgeplan.problem.two_stage import SHEDDABLE_DEMAND, SHORTAGE, FirstStage

EMISSIONS = "emissions"
_GLOBAL = "GlobalConstraint."


class Splitter:
    def __init__(self, program: Program, place: str) -> None:
        self._program = p = program
        self._width, self._place = p.cost.shape[1], place
        self._is_global = np.array([family.startswith(_GLOBAL) for family in p.rows.families])[p.rows.series]
        self._meter = p.rows.where(METER_ROW)
        self._is_built = self._built_columns()
        for name in p.columns.at(np.flatnonzero(p.is_integer & ~self._is_built)[:1]):
            raise InputError(f"{place}: {name} is an integer in operation, which must be linear. Make it continuous.")

        self._operating_entries = self._per_row(~self._is_built[p.entry_columns])
        self._plan_entries = self._per_row(self._is_built[p.entry_columns])
        self._has_certain_entries = self._per_row(_varies(p.entries)) == 0
        self._sides = sides = _nominal(p.sides)
        self._has_lower, self._has_upper = (p.senses != "<") & (sides > -np.inf), (p.senses != ">") & (sides < np.inf)
        is_open = self._has_lower | self._has_upper
        is_open[self._meter] = False
        is_certain = (self._operating_entries == 0) & self._has_certain_entries & ~_varies(p.sides)
        holds_for_zero = ~(self._has_lower & (sides > 0)) & ~(self._has_upper & (sides < 0))
        self._is_first = is_open & is_certain & (self._plan_entries > 0)
        self._is_second = is_open & ~self._is_first & ~(is_certain & holds_for_zero)

        self._unit_size, counts = self._modules()
        self._plan = np.setdiff1d(np.flatnonzero(self._is_built), counts)
        self._operation = np.flatnonzero(~self._is_built)
        self._position = np.full(len(self._is_built), -1)
        self._position[self._plan] = np.arange(len(self._plan))
        self._position[self._operation] = np.arange(len(self._operation))

    def first_stage(self) -> FirstStage:
        """A row with one capacity is a bound. A global constraint stays a row, so that it has a name and a price."""
        p, plan = self._program, self._plan
        rows, values = np.flatnonzero(self._is_first), _nominal(p.entries)
        selected = self._is_first[p.entry_rows]
        at = np.searchsorted(rows, p.entry_rows[selected]), self._position[p.entry_columns[selected]]
        matrix = sparse.csr_array((values[selected], at), shape=(len(rows), len(plan)))
        row_lower = np.where(self._has_lower, self._sides, -np.inf)[rows]
        row_upper = np.where(self._has_upper, self._sides, np.inf)[rows]

        lower, upper = _nominal(p.lower[plan]), _nominal(p.upper[plan])
        lower = np.where((self._unit_size[plan] > 0) & ~p.is_integer[plan], np.maximum(lower, 0.0), lower)
        single = (np.diff(matrix.indptr) == 1) & ~self._is_global[rows]
        columns, entries = matrix.indices[matrix.indptr[:-1][single]], matrix.data[matrix.indptr[:-1][single]]
        ends = np.array([row_lower[single], row_upper[single]]) / entries
        np.maximum.at(lower, columns, np.where(entries > 0, *ends))
        np.minimum.at(upper, columns, np.where(entries < 0, *ends))
        none, others = constants(np.zeros(1), self._width), np.flatnonzero(~single)
        return FirstStage(
            *(p.columns.at(plan), p.cost[plan], none, none, lower + 0.0, upper, self._unit_size[plan]),
            *(p.rows.at(rows[others]), matrix[others], row_lower[others], row_upper[others]),
        )

    def block(self, network: Network, shedding: pd.Index, name: str, settings: NetworkSettings) -> Block:
        p, operation = self._program, self._operation
        (lower, as_lower), (upper, as_upper) = self._bounds(p.lower, ">", "<"), self._bounds(p.upper, "<", ">")
        is_kept = self._is_second.copy()
        is_kept[as_lower] = is_kept[as_upper] = False
        rows = np.flatnonzero(is_kept)

        def entries(columns: Bools) -> Entries:
            selected = np.flatnonzero(is_kept[p.entry_rows] & columns[p.entry_columns])
            at = np.searchsorted(rows, p.entry_rows[selected]), self._position[p.entry_columns[selected]]
            return Entries.sorted(at[0].astype(np.int32), at[1].astype(np.int32), p.entries[selected])

        demand = demand_in(network, p, rows, operation, shedding, settings, self._place)
        limits = np.flatnonzero((self._is_global & (self._operating_entries > 0))[rows])
        return Block(
            columns=p.columns.at(operation),
            rows=p.rows.at(rows),
            cost=p.cost[operation],
            constant=constants(np.zeros(1), self._width),
            lower=lower[operation],
            upper=upper[operation],
            row_lower=overwrite(p.sides[rows], ~self._has_lower[rows], -np.inf),
            row_upper=overwrite(p.sides[rows], ~self._has_upper[rows], np.inf),
            technology=entries(self._is_built),
            recourse=entries(~self._is_built),
            shortage_columns=np.isin(operation, p.columns.where("Generator.p", shedding)),
            # An uncertain limit on capacities. A CO2 limit is none of these, since PyPSA dispatches under it too.
            planning_rows=((self._operating_entries == 0) & (self._plan_entries > 0))[rows],
            outputs=self._shortage(demand) | self._emissions(),
            name=name,
            balances=self._balances(network)[rows],
            timeline=Timeline(_places(p.rows)[:, rows], _places(p.columns)[:, operation]),
            demand=demand,
            limits={row.removeprefix(_GLOBAL): int(k) for row, k in zip(p.rows.at(rows[limits]), limits, strict=True)},
        )

    def _balances(self, network: Network) -> Floats:
        """By the weights that PyPSA divides its marginal prices by."""
        rows, weights = self._program.rows, network.snapshot_weightings.objective
        if network.has_periods:
            weights = weights.mul(network.investment_period_weightings.objective, level=0)
        is_balance = np.array([family.endswith("nodal_balance") for family in rows.families])[rows.series]
        return np.where(is_balance, weights.to_numpy(float)[rows.snapshots], 0.0)

    def _per_row(self, entries: Bools) -> Ints:
        return np.bincount(self._program.entry_rows[entries], minlength=len(self._program.senses))

    def _built_columns(self) -> Bools:
        """Capacities, integers without snapshots, and any other variable that shares no row with operation."""
        p = self._program
        is_capacity = np.array([family.endswith("_nom") for family in p.columns.families])[p.columns.series]
        is_built = p.columns.snapshots == NO_SNAPSHOT
        while True:
            meets_operation = np.zeros_like(is_built)
            meets_operation[p.entry_columns[self._per_row(~is_built[p.entry_columns])[p.entry_rows] > 0]] = True
            if not (leaving := is_built & meets_operation & ~is_capacity & ~p.is_integer).any():
                return is_built
            is_built &= ~leaving

    def _modules(self) -> tuple[Floats, Ints]:
        """PyPSA writes `capacity = size * n_mod`. Here the size belongs to the capacity, and the count goes."""
        p = self._program
        unit_size, values, counts = p.is_integer.astype(float), _nominal(p.entries), []
        uses = np.bincount(p.entry_columns, minlength=len(unit_size))
        is_count = np.array([family.endswith(".n_mod") for family in p.columns.families])[p.columns.series]
        is_count &= (uses == 1) & is_zero(p.cost)
        for entry in np.flatnonzero(is_count[p.entry_columns] & self._is_first[p.entry_rows]):
            row, count = p.entry_rows[entry], p.entry_columns[entry]
            (capacity,) = np.flatnonzero((p.entry_rows == row) & (p.entry_columns != count))
            unit_size[p.entry_columns[capacity]] = -values[entry] / values[capacity]
            self._is_first[row] = False
            counts.append(count)
        return unit_size, np.array(counts, dtype=int)

    def _bounds(self, bounds: Formulas, sense: str, opposite: str) -> tuple[Formulas, Ints]:
        """One side's bounds, with the rows that they replace: those of one operating variable and no capacity.

        A series stays whole, so that a year has the rows of every other whatever its hours without sun.
        """
        p = self._program
        has_capacity = np.bincount(p.rows.series, self._plan_entries, len(p.rows.families))[p.rows.series] > 0
        is_single = self._is_second & (self._operating_entries == 1) & ~has_capacity & self._has_certain_entries
        is_single &= ~self._is_global
        values = _nominal(p.entries)
        is_this_side = p.senses[p.entry_rows] == np.where(values > 0, sense, opposite)
        entries = np.flatnonzero(is_single[p.entry_rows] & is_this_side & ~is_finite(bounds)[p.entry_columns])
        columns, firsts = np.unique(p.entry_columns[entries], return_index=True)
        rows = p.entry_rows[entries[firsts]]
        return replaced(bounds, columns, times(p.sides[rows], 1 / values[entries[firsts]])), rows

    def _shortage(self, demand: Demand) -> dict[str, Linear | Duration]:
        p, hours, size, shed = self._program, demand.hours, len(self._operation), demand.shedding
        power = sparse.csr_array((shed.megawatts, (shed.cells % len(hours), shed.positions)), (len(hours), size))
        nothing, zero = constants(np.zeros(len(self._plan)), self._width), constants(np.zeros(1), self._width)
        unserved = Linear(nothing, constants(hours @ power, self._width), zero)
        return {
            SHORTAGE: unserved,
            SHEDDABLE_DEMAND: Linear(nothing, constants(np.zeros(size), self._width), p.demand),
            UNSERVED_ENERGY: unserved,
            HOURS_SHORT: Duration(power, hours, demand.short_above),
        }

    def _emissions(self) -> dict[str, Linear | Duration]:
        p = self._program
        if not len(self._meter):
            return {}
        selected = np.flatnonzero(p.entry_rows == self._meter[0])
        at = self._position[p.entry_columns[selected]], np.arange(len(selected))
        placing = sparse.csr_array((np.ones(len(selected)), at), (len(self._operation), len(selected)))
        nothing = constants(np.zeros(len(self._plan)), self._width)
        return {EMISSIONS: Linear(nothing, placing @ p.entries[selected], -p.sides[self._meter])}


def _places(names: Names) -> Ints:
    return np.array([names.series, np.maximum(names.snapshots, 0)], dtype=np.int32)


def _nominal(formulas: Formulas) -> Floats:
    """Every monomial is 1 there."""
    return formulas.sum(axis=1)


def _varies(formulas: Formulas) -> Bools:
    return ~is_zero(formulas[:, 1:])
