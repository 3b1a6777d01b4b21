"""A table under nearly the name that hedgeplan reads would be left out unnoticed, and change the result."""

import re
from difflib import get_close_matches
from pathlib import Path

_TABLE = re.compile(r"(?![.~]).*\.(csv|tsv|txt|xlsx?|parquet|json|ya?ml)", re.IGNORECASE)


def is_like_weights(file: Path) -> bool:
    return _is_like(file, "weight|probabilit", "weights", "probabilities")


def is_like_uncertainty(file: Path) -> bool:
    return _is_like(file, "^uncertain", "uncertainty")


def _is_like(file: Path, part: str, *names: str) -> bool:
    stem = file.stem.casefold()
    return bool(_TABLE.fullmatch(file.name) and (re.search(part, stem) or get_close_matches(stem, names, cutoff=0.85)))
