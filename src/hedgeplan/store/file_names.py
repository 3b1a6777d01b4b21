"""Names of files for labels that a user chose."""

import re
from collections.abc import Iterable
from itertools import chain, count

_LONGEST = 60


def file_stems(labels: Iterable[object]) -> list[str]:
    """Each as near to its label as is safe. They differ even where a file system ignores letter case."""
    stems: dict[str, str] = {}
    for label in labels:
        plain = re.sub(r"[^\w .+%-]|^\.", "_", str(label))[:_LONGEST] or "_"
        stem = next(s for s in chain([plain], (f"{plain}-{k}" for k in count(2))) if s.casefold() not in stems)
        stems[stem.casefold()] = stem
    return list(stems.values())
