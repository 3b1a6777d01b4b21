"""How many solves a stage can afford unasked. It goes by the model's size, so results do not depend on the machine."""

from hedgeplan.problem.two_stage import TwoStageProblem
from hedgeplan.uncertainty.scenarios import Scenarios

_ENTRIES_A_SECOND = 5e6
_OVERHEAD = 700
_STEEP_FROM = 30_000


def solves_within(seconds: float, problem: TwoStageProblem, scenarios: Scenarios) -> int:
    """Roughly how many scenarios a fixed plan can be operated in."""
    one = scenarios.alone(0)
    sizes = [batch.block.entries for batch in problem.batches(one, problem.features_of(one))]
    return int(seconds * _ENTRIES_A_SECOND / sum(_OVERHEAD + size * (1 + size / _STEEP_FROM) for size in sizes))
