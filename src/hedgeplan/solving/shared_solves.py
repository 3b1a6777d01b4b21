"""Solves that several jobs of a study need, such as the stochastic plan of a fold, kept in a folder for all of them."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from hedgeplan.algorithms.objective import Objective
from hedgeplan.algorithms.result import COLD_START, RESULT_PARTS, Result
from hedgeplan.errors import InputError
from hedgeplan.lp.program import Status
from hedgeplan.solving.memory import key_of
from hedgeplan.store.artifacts import Provenance
from hedgeplan.store.snapshots import digest, read_snapshot, write_snapshot


@dataclass(frozen=True)
class SharedSolves:
    """Only optima are kept, and without their cuts. Two jobs that solve the same at once write the same."""

    folder: Path
    settings: Any
    """Those of the solver."""

    def result_of(self, objective: Objective, solve: Callable[[], Result], rivals: Iterable[Objective] = ()) -> Result:
        if rivals:  # That search needs the cuts.
            return solve()
        file = self.folder / f"{digest((key_of(objective), self.settings))}.cuts"
        with suppress(InputError):
            return replace(read_snapshot(file, RESULT_PARTS), status=Status.OPTIMAL)
        # Without its cuts for the job that solves it too, so that no result depends on which job came first.
        result = replace(solve(), warm_start=COLD_START)
        if result.status is Status.OPTIMAL:
            write_snapshot(file, replace(result, history=result.history[-1:]), Provenance(), {})
        return result
