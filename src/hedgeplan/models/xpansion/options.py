"""The options file of Xpansion's Benders solver."""

import difflib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hedgeplan.abridgement import listed
from hedgeplan.errors import InputError
from hedgeplan.models.folders import files_in
from hedgeplan.models.mps.records import number
from hedgeplan.tables.faults import Faults
from hedgeplan.tables.text import read_json, read_text

_WEIGHT_KEYS = ("SLAVE_WEIGHT", "SLAVE_WEIGHT_VALUE")
_RELATIVE_GAP = 1e-6
_NO_TIME_LIMIT = 1e12
"""Both are Xpansion's defaults."""
WEIGHT_SUM = "WEIGHT_SUM"
_OTHER_ENDINGS = {".mps", ".svf", ".lp", ".zip", ".json", ".py", ".ipynb", ".md", ".pdf"}


@dataclass(frozen=True)
class Options:
    path: Path | None
    root: Path
    """The base of the other paths."""
    master_name: str
    structure_file: str
    weighting: str
    """CONSTANT, UNIFORM, or the name of a file."""
    divisor: float | None
    """Of CONSTANT weights, if the options give it."""
    settings: Mapping[str, Any]
    """The gaps and limits, as config keys."""

    @property
    def weights_file(self) -> Path | None:
        return None if self.weighting in ("CONSTANT", "UNIFORM") else self.root / self.weighting


def options_files(folder: Path) -> list[Path]:
    """Early releases wrote `options.txt`."""
    files = files_in(folder)
    in_json = [file for file in files if file.name.lower().startswith("options") and file.suffix.lower() == ".json"]
    return in_json or [file for file in files if file.name.lower() == "options.txt"]


def read_options(path: Path) -> Options:
    """From the file or its folder. A folder that has none gets Xpansion's defaults, and its weights file."""
    file = _chosen(path) if path.is_dir() else path
    values, faults = _values(file) if file else _weights_in(path), Faults()

    def text(key: str, default: str) -> str:
        value = values.get(key, default)
        if not isinstance(value, str) or not value.strip() or "\0" in value:
            faults.add(f"{file}, {key}", f"{json.dumps(value)} is not a name. Write one in quotation marks.")
            return default
        return value.strip()

    def amount(key: str, default: float, least: float, below: float = math.inf) -> float:
        value = number(str(values.get(key, default)).strip())
        if not (least <= value < below or value == below == math.inf):
            wanted = f"of at least {least:g}" + (f" and below {below:g}" if below < math.inf else "")
            faults.add(f"{file}, {key}", f"{json.dumps(values[key])} is not allowed. Give a number {wanted}.")
            return default
        return value

    settings: dict[str, Any] = {"solver.gap": amount("RELATIVE_GAP", _RELATIVE_GAP, 0, 1)}
    if "ABSOLUTE_GAP" in values:
        settings["solver.absolute_gap"] = amount("ABSOLUTE_GAP", 0, 0, 1e20)
    # With a limit of 0, Xpansion still makes one iteration.
    if 0 <= (iterations := amount("MAX_ITERATIONS", -1, -1)) < math.inf:
        settings["solver.max_iterations"] = max(int(iterations), 1)
    if (seconds := amount("TIME_LIMIT", _NO_TIME_LIMIT, 0)) < _NO_TIME_LIMIT:
        settings["solver.time_limit"] = seconds or 1e-9
    if str(values.get("DO_OUTER_LOOP")).lower() in ("true", "1"):
        faults.add(f"{file}, DO_OUTER_LOOP", "adequacy criteria are not supported. Set it to false to go without.")
    if str(values.get("MICRO_ITERATIONS")).lower() in ("true", "1"):
        faults.add(
            f"{file}, MICRO_ITERATIONS",
            "the subproblems lack the constraints that Xpansion adds to them as it solves, which is not supported. "
            "Give subproblems that hold them all, and set it to false.",
        )
    if number(str(values.get("CACHE_PROBLEMS"))) >= 2:
        faults.add(
            f"{file}, CACHE_PROBLEMS",
            "subproblems that are a skeleton and tables are not supported. Give an MPS file for each, and set it to 0.",
        )
    weighting = text("SLAVE_WEIGHT", "CONSTANT")
    weighting = weighting.upper() if weighting.upper() in ("CONSTANT", "UNIFORM") else weighting
    is_divided = weighting == "CONSTANT" and "SLAVE_WEIGHT_VALUE" in values
    for key in sorted(values.keys() - set(_WEIGHT_KEYS)):
        for meant in difflib.get_close_matches(key, _WEIGHT_KEYS, 1, 0.85):
            faults.add(f"{file}, {key}", f"there is no such option. Did you mean {meant}?")
    options = Options(
        path=file,
        root=(file.parent if file else path) / text("INPUTROOT", "."),
        master_name=text("MASTER_NAME", "master"),
        structure_file=text("STRUCTURE_FILE", "structure.txt"),
        weighting=weighting,
        divisor=amount("SLAVE_WEIGHT_VALUE", 1, 1e-12, 1e20) if is_divided else None,
        settings=settings,
    )
    faults.raise_any()
    return options


def _chosen(folder: Path) -> Path | None:
    files = options_files(folder)
    if len(files) > 1:
        names = listed([file.name for file in files])
        raise InputError(f"{folder}: there are {len(files)} options files: {names}. Name one as the model.")
    return files[0] if files else None


def weights_files(folder: Path) -> list[str]:
    """The user chooses the name of a weights file, so a line of WEIGHT_SUM also marks one."""
    texts = [file for file in files_in(folder) if not _OTHER_ENDINGS & set(file.suffixes)]
    return [file.name for file in texts if "weight" in file.name.lower() or _has_weight_sum(file)]


def _has_weight_sum(file: Path) -> bool:
    with file.open(encoding="utf-8-sig", errors="replace") as lines:
        return any(line.split()[:1] == [WEIGHT_SUM] for line in lines)


def _weights_in(folder: Path) -> dict[str, Any]:
    found = weights_files(folder)
    if found[1:]:
        raise InputError(
            f"{folder}: there are {len(found)} weights files, {listed(found)}, and no options file. Remove the others, "
            f'or add an options.json with {{"SLAVE_WEIGHT": "{found[0]}"}}.'
        )
    return {"SLAVE_WEIGHT": found[0]} if found else {}


def _values(path: Path) -> dict[str, Any]:
    if path.suffix.lower() == ".txt":
        lines = map(str.split, read_text(path).splitlines())
        return {words[0].upper(): " ".join(words[1:]) for words in lines if words}
    values = read_json(path, 'these are not Xpansion\'s options. Write them like {"SLAVE_WEIGHT": "UNIFORM"}.')
    return {key.strip().upper(): value for key, value in values.items() if value is not None}
