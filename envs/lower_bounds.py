"""Prints each lower bound of pyproject.toml as an exact requirement."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
print("\n".join([*project["dependencies"], *extras["mpi"], *extras["pypsa"]]).replace(">=", "=="))
