"""Which solver holds a block's program between solves."""

from dataclasses import dataclass
from functools import cached_property

from hedgeplan.lp.program import Program, Status
from hedgeplan.lp.solver import Basis, LinearSolver, linear_solver
from hedgeplan.problem.blocks import Block
from hedgeplan.recourse.cold_start import first_basis
from hedgeplan.recourse.reduction import Reduction
from hedgeplan.workers.mirrors import Mirrored


@dataclass(frozen=True, eq=False)
class Residents(Mirrored):
    """The large blocks that stay in a solver of their own, in this process."""

    @cached_property
    def loaded(self) -> dict[Block, tuple[LinearSolver, Program]]:
        return {}


class WarmPrograms:
    """For one pass over a lane. Small blocks take turns in one solver, which is new so that no other lane shows in it.

    A large block keeps its own among the `residents`, where only what changed is passed on.
    """

    def __init__(self, residents: Residents) -> None:
        self._resident = residents.loaded

    @cached_property
    def shared(self) -> LinearSolver:
        return linear_solver(is_scaled=True)

    def solve(
        self, block: Block, reduction: Reduction, program: Program, basis: Basis | None, *, has_new_costs: bool
    ) -> tuple[Status, LinearSolver]:
        """Without a `basis`, a large block goes on from its last one."""
        if not block.is_large:
            self.shared.load(program, basis)
            return self.shared.solve_for_new_costs() if basis and has_new_costs else self.shared.solve(), self.shared
        if is_warm := block in self._resident:
            solver, last = self._resident[block]
            solver.change(last, program, basis)
        else:
            solver = linear_solver()
            solver.load(program, basis := basis or first_basis(block, reduction, program))
        self._resident[block] = solver, program
        return solver.solve() if is_warm or basis else solver.solve_cold(), solver
