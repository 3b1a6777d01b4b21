"""Which solver holds a block's program between solves."""

from hedgeplan.lp.highs import Basis, LinearSolver, Program, Status
from hedgeplan.problem.blocks import Block


class WarmPrograms:
    """Small blocks take turns in one solver. A large one keeps its own, where only what changed is passed on."""

    def __init__(self) -> None:
        self.shared = LinearSolver()
        self._resident: dict[Block, tuple[LinearSolver, Program]] = {}
        self._last_of_shape: dict[tuple[int, int], LinearSolver] = {}

    def solve(self, block: Block, program: Program, basis: Basis | None) -> tuple[Status, LinearSolver]:
        """Without a `basis`, a large block goes on from its last one, or else from that of a block of its shape."""
        if not block.is_large:
            self.shared.load(program, basis)
            return self.shared.solve(), self.shared
        shape = len(program.row_lower), len(program.cost)
        if is_warm := block in self._resident:
            solver, last = self._resident[block]
            solver.change(last, program, basis)
        else:
            solver, alike = LinearSolver(), self._last_of_shape.get(shape)
            solver.load(program, basis := basis or (alike and alike.basis()))
        self._resident[block], self._last_of_shape[shape] = (solver, program), solver
        return solver.solve() if is_warm or basis else solver.solve_cold(), solver
