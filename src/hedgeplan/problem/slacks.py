"""Blocks whose rows may be missed at a price: load that a test sheds, and yearly limits that are exceeded."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, Ints
from hedgeplan.problem.blocks import Block, Duration, Entries, Linear, Timeline
from hedgeplan.problem.demand import HOURS_SHORT, UNSERVED_ENERGY, Shedding, indexed
from hedgeplan.problem.extensions import below
from hedgeplan.problem.formulas import Formulas, constants, overwrite, replaced
from hedgeplan.problem.two_stage import SHORTAGE

EXCESS = "excess"


def with_slacks(
    block: Block, names: Sequence[str], rows: Ints, sign: float, cost: Floats, lower: Floats, upper: Formulas
) -> Block:
    """A further column in each of the rows, with the coefficient `sign`. It counts in no output."""
    count, width, old = len(rows), block.cost.shape[1], block.recourse

    def longer(output: Linear | Duration) -> Linear | Duration:
        if isinstance(output, Linear):
            return replace(output, on_operation=below(output.on_operation, constants(np.zeros(count), width)))
        nothing = sparse.csr_array((len(output.hours), count))
        return replace(output, amounts=sparse.hstack([output.amounts, nothing], format="csr"))

    if timeline := block.timeline:
        series, steps = timeline.rows[:, rows]
        places = np.array([timeline.columns[0].max(initial=0) + 1 + series, steps], dtype=timeline.columns.dtype)
        timeline = Timeline(timeline.rows, np.hstack([timeline.columns, places]))
    added = len(block.columns) + np.arange(count, dtype=old.columns.dtype)
    values = below(old.values, constants(np.full(count, sign), width))
    return replace(
        block,
        columns=(*block.columns, *names),
        cost=below(block.cost, constants(cost, width)),
        lower=below(block.lower, constants(lower, width)),
        upper=below(block.upper, upper),
        recourse=Entries(np.r_[old.rows, rows.astype(old.rows.dtype)], np.r_[old.columns, added], values),
        shortage_columns=np.r_[block.shortage_columns, np.zeros(count, dtype=bool)],
        outputs={name: longer(output) for name, output in block.outputs.items()},
        timeline=timeline,
    )


def with_lost_load(block: Block) -> Block:
    """Each bus may shed its demand, if the network has no generators for that."""
    demand, size = block.demand, len(block.columns)
    if not (demand and demand.lost_load) or len(demand.shedding.positions):
        return block
    assert block.balances is not None
    lost, balances = demand.lost_load, demand.lost_load.balances
    rows, steps = balances.positions, balances.cells % len(demand.hours)
    names = [f"Generator.p[{lost.buses[k]} lost load, {t}]" for k, t in zip(lost.bus_of_balance, steps, strict=True)]
    sides = block.row_upper[rows]
    upper = overwrite(sides, (sides < 0).sum(axis=1) > 0, np.inf)  # A load that feeds in may outgrow the others.
    cost = lost.price * balances.megawatts * block.balances[rows]
    block = with_slacks(block, names, rows, 1.0, cost, np.zeros(len(rows)), upper)

    added, unserved, hours = size + np.arange(len(rows)), block.outputs[SHORTAGE], block.outputs[HOURS_SHORT]
    assert isinstance(unserved, Linear) and isinstance(hours, Duration)
    power = sparse.csr_array((balances.megawatts, (steps, added)), hours.amounts.shape)
    unserved = replace(unserved, on_operation=constants(demand.hours @ power, block.cost.shape[1]))
    hours = replace(hours, amounts=power)
    return replace(
        block,
        shortage_columns=np.arange(len(block.columns)) >= size,
        outputs={**block.outputs, SHORTAGE: unserved, UNSERVED_ENERGY: unserved, HOURS_SHORT: hours},
        demand=replace(demand, shedding=Shedding(added, balances.cells, balances.megawatts)),
    )


def with_priced_limits(block: Block, prices: Mapping[str, float]) -> Block:
    """What goes over such a limit is charged, and what stays under it is paid back."""
    names = [name for name in prices if name in block.limits]
    rows, free = np.array([block.limits[name] for name in names], dtype=int), np.full(len(names), np.inf)
    sides = overwrite(block.row_upper, ~block.has_upper, 0.0) + overwrite(block.row_lower, block.has_upper, 0.0)
    block = replace(
        block,
        row_lower=replaced(block.row_lower, rows, sides[rows]),
        row_upper=replaced(block.row_upper, rows, sides[rows]),
        limits={name: row for name, row in block.limits.items() if name not in prices},
    )
    columns, cost = [indexed(EXCESS, name) for name in names], np.array([prices[name] for name in names])
    return with_slacks(block, columns, rows, -1.0, cost, -free, constants(free, block.cost.shape[1]))
