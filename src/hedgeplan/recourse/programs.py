"""Which solver holds a block's program between solves."""

from hedgeplan.lp.highs import Basis, LinearSolver, Program
from hedgeplan.problem.blocks import Block


class WarmPrograms:
    """Small blocks take turns in one solver. A large one keeps its own, where only what changed is passed on."""

    def __init__(self) -> None:
        self.shared = LinearSolver()
        self._resident: dict[Block, tuple[LinearSolver, Program]] = {}

    def loaded(self, block: Block, program: Program, basis: Basis | None) -> LinearSolver:
        """Without a `basis`, a large block goes on from its last one."""
        if not block.is_large:
            self.shared.load(program, basis)
            return self.shared
        if block in self._resident:
            solver, last = self._resident[block]
            solver.change(last, program, basis)
        else:
            solver = LinearSolver()
            solver.load(program, basis)
        self._resident[block] = solver, program
        return solver
