"""A table of weights under another name than `weights.csv` would leave all scenarios equally likely, unnoticed."""

import re
from pathlib import Path

_NAME = re.compile(r"(?![.~]).*(weight|probabilit).*\.(csv|tsv|txt|xlsx?|parquet|json|ya?ml)", re.IGNORECASE)


def is_like_weights(file: Path) -> bool:
    return bool(_NAME.fullmatch(file.name))
