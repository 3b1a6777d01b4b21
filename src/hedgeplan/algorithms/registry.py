"""The list of algorithms. Every config reads it, so an algorithm is imported only when a solve needs it."""

from importlib import import_module
from typing import TYPE_CHECKING, Protocol, cast

if TYPE_CHECKING:
    from hedgeplan.algorithms.objective import ScaledObjective
    from hedgeplan.algorithms.result import Result, WarmStart
    from hedgeplan.lp.solve_options import SolveOptions

ALGORITHMS = {
    "benders": "benders",
    "extensive": "extensive_form",
    "interior": "interior",
}
"""From a value of `solver.algorithm` to its module in this package."""


class Algorithm(Protocol):
    """A module with these four names. All that it takes and gives is scaled."""

    GIVES_EARLY_PLANS: bool
    """Whether it has a plan to give when a limit stops it."""
    TAKES_MAX_SHORTAGE: bool
    """Whether it keeps `objective.max_shortage`, and gives its dispatch. Otherwise the limit is priced for it."""

    def seconds(self, objective: "ScaledObjective", options: "SolveOptions", related: int) -> float:
        """Roughly, for `related` solves that differ only in their risk. Infinite if `auto` must not take it.

        It goes by sizes alone, so that a run can be repeated. Only the ratios between algorithms matter.
        """
        ...

    def solve(self, objective: "ScaledObjective", options: "SolveOptions", start: "WarmStart") -> "Result": ...


def algorithm(name: str) -> Algorithm:
    return cast(Algorithm, import_module(f"{__package__}.{ALGORITHMS[name]}"))
