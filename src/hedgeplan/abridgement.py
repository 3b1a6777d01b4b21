"""Messages of a size that can be read, whatever the input was."""

from collections.abc import Sequence

MOST_FAULTS = 100
LONGEST_FAULT = 1000


def listed(names: Sequence[str], most: int = 5, separator: str = ", ") -> str:
    """The first `most` names, and the number of the others: `a, b and 3 more`."""
    return separator.join(names[:most]) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def abridged(faults: Sequence[str], count: int | None = None) -> list[str]:
    """`count` is the number of all faults, where `faults` are only the first of them."""
    count = len(faults) if count is None else count
    shown = [_shortened(fault) for fault in faults[:MOST_FAULTS]]
    if count > MOST_FAULTS:
        shown[-1] = f"There are {count - MOST_FAULTS + 1:,} more faults. Mend these first."
    return shown


def _shortened(fault: str) -> str:
    """The place is at its start, and the fix at its end."""
    half = LONGEST_FAULT // 2
    return fault if len(fault) <= LONGEST_FAULT else f"{fault[: half - 5]} ... {fault[-half:]}"
