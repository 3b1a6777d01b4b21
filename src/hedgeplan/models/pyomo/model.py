"""`hedgeplan.Model`: a declaration that can compile itself."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from hedgeplan.models.pyomo.declaration import Declaration

if TYPE_CHECKING:
    from hedgeplan.problem.two_stage import TwoStageProblem


@dataclass(frozen=True, eq=False)
class Model(Declaration):
    """A `ConcreteModel` that minimises a linear cost, and what its components mean.

    Names are Pyomo's: `area[wheat]` is one variable, and `area` is all of them.
    """

    def compile(self) -> "TwoStageProblem":
        """The model as it is now, for any number of calls. Raises `InputError` with every fault."""
        from hedgeplan.models.pyomo.from_declaration import compile_declared

        return compile_declared(self)
