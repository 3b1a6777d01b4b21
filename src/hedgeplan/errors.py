"""Errors that are meant for the user: each says where the fault is and how to mend it."""

from collections.abc import Iterable
from difflib import get_close_matches


class HedgeplanError(Exception):
    """Base of every error that hedgeplan raises on purpose."""


class InputError(HedgeplanError):
    """Bad input. `faults` holds one sentence for each thing that is wrong."""

    def __init__(self, *faults: str) -> None:
        super().__init__(*faults)
        self.faults = faults

    def __str__(self) -> str:
        return "\n".join(self.faults)


class NoOptimumError(HedgeplanError):
    """A step needs the plan of a problem that is infeasible or unbounded; `status` says which."""

    def __init__(self, status: str, message: str) -> None:
        super().__init__(message)
        self.status = status

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.status, str(self))


class SolverError(HedgeplanError):
    """A solve failed numerically."""


class WorkerError(HedgeplanError):
    """A process that shared the work has failed, or was killed."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The sentence that follows "unknown name": the nearest known one, or the choices."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    if nearest := get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.6):
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    choices = list(by_folded.values())
    if not choices:
        return "None is defined."
    return f"Choose from: {', '.join(choices[:12])}{', ...' if len(choices) > 12 else '.'}"
