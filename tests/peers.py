"""Other people's packages, which `make test` unpacks beside the environment."""

import importlib
import os
import sys
from pathlib import Path

import pytest

FOLDER = Path(sys.prefix, "peer")


def imported(name):
    if not (FOLDER / name.partition(".")[0]).exists() and not os.environ.get("CI"):
        pytest.skip(f"`make test` installs {name}")
    if str(FOLDER) not in sys.path:
        sys.path.append(str(FOLDER))
    return importlib.import_module(name)
