"""Where and when a network's block has demand, and sheds it.

A cell is one region in one step. Cells are counted region by region.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hedgeplan.arrays import Floats, Ints

UNSERVED_ENERGY, HOURS_SHORT = "unserved_energy", "hours_short"
LONGEST_STEP = 3.0
"""In hours. Longer snapshots hide the peaks in which load is lost."""


def indexed(quantity: str, name: str) -> str:
    """A simulation's column for one region or limit."""
    return f"{quantity}[{name}]"


@dataclass(frozen=True, eq=False)
class Shedding:
    """Columns or rows, with the cell of each, and the MW in one of its units."""

    positions: Ints
    cells: Ints
    megawatts: Floats


@dataclass(frozen=True, eq=False)
class LostLoad:
    """What a test may shed in a network that has no generators for it."""

    balances: Shedding
    buses: tuple[str, ...]
    bus_of_balance: Ints
    price: float
    """Per MWh."""


@dataclass(frozen=True, eq=False)
class Demand:
    """In the model's units, also in a block that is scaled."""

    regions: tuple[str, ...]
    load: Floats
    """The nominal MW, with a row per region and a column per step."""
    hours: Floats
    """What each step stands for."""
    years: float
    """Of all investment periods, or else 1."""
    longest_step: float
    """In hours of one year."""
    short_above: float
    """In MW. Less is the solver's noise."""
    balances: Ints
    """The rows whose side is a demand."""
    shedding: Shedding
    lost_load: LostLoad | None = None

    def shed_by_cell(self, column_units: Floats) -> sparse.csr_array:
        """From the operation to the MW that each cell sheds."""
        columns = self.shedding.positions
        entries = self.shedding.megawatts * column_units[columns], (self.shedding.cells, columns)
        return sparse.csr_array(entries, (self.load.size, len(column_units)))

    def by_region(self, y: Floats, column_units: Floats) -> dict[str, Floats]:
        """The hours short and the unserved energy of each region. `y` has a column per scenario."""
        shed = (self.shed_by_cell(column_units) @ y).reshape(*self.load.shape, y.shape[1])
        amounts = {HOURS_SHORT: shed > self.short_above, UNSERVED_ENERGY: np.maximum(shed, 0.0)}
        return {
            indexed(quantity, region): self.hours @ by_step
            for quantity, values in amounts.items()
            for region, by_step in zip(self.regions, values, strict=True)
        }
