"""Finding the three files of an SMPS problem."""

from pathlib import Path
from typing import NamedTuple

from hedgeplan.abridgement import listed
from hedgeplan.errors import InputError
from hedgeplan.models.folders import files_in, refuse_unread
from hedgeplan.tables.faults import Faults

_ENDINGS = {"core": (".cor", ".core", ".mps"), "time": (".tim", ".time"), "stoch": (".sto", ".stoch", ".stoc")}
_ONE_STOCH_FILE = "One stoch file gives all outcomes and their probabilities. Name that file as the model"


class Triple(NamedTuple):
    core: Path
    time: Path
    stoch: Path


def is_smps(path: Path) -> bool:
    """An `.mps` file alone is not enough: an Xpansion folder has them too."""
    if not path.is_dir():
        return _role(path) is not None and (_ending(path) != ".mps" or is_smps(path.parent))
    return any(_role(file) and _ending(file) != ".mps" for file in files_in(path))


def find_triple(path: Path) -> Triple:
    """From the folder, or from one of the files. Several stoch files often share a core and a time file."""
    folder = path if path.is_dir() else path.parent
    if path.is_dir():
        refuse_unread(path, lambda file: file.parent != path and _role(file) == "stoch", _ONE_STOCH_FILE)
    faults, found = Faults(), {} if path.is_dir() else {_role(path): path}
    for role in ("stoch", "time", "core"):
        if role not in found:
            with faults.collecting():
                files = [file for file in files_in(folder) if _role(file) == role]
                found[role] = _partner(folder, role, files, next(iter(found.values()), None))
    faults.raise_any()
    if found["core"] != path and _ending(found["core"]) == ".mps":
        found["core"] = _core_beside(found["core"], found["time"], found["stoch"])
    return Triple(found["core"], found["time"], found["stoch"])


def _core_beside(mps: Path, time: Path, stoch: Path) -> Path:
    """An `.mps` file is often an extensive form. It is the core only if each `.cor` belongs to another time file."""
    files = files_in(mps.parent)
    taken = {_stem(file) for file in files if _role(file) == "time"} - {_stem(time)}
    cores = [file for file in files if _role(file) == "core" and _ending(file) != ".mps" and _stem(file) not in taken]
    if not cores:
        return mps
    for known in (stoch, time):
        if any(_stem(known).startswith(_stem(core)) for core in cores):
            return _partner(mps.parent, "core", cores, known)
    raise InputError(
        f"{mps.parent}: both {cores[0].name} and {mps.name} could be the core. Name one as the model, or remove one."
    )


def _partner(folder: Path, role: str, files: list[Path], known: Path | None) -> Path:
    if not files:
        raise InputError(f"{folder}: there is no {role} file. Add one that ends in {' or '.join(_ENDINGS[role][:2])}.")

    def fit(file: Path) -> tuple[int, bool]:
        shared = len(_stem(file)) if known and _stem(known).startswith(_stem(file)) else 0
        return shared, _ending(file) != ".mps"

    closest = max(map(fit, files))
    best = [file for file in files if fit(file) == closest]
    if len(best) > 1:
        names = listed([file.name for file in best], 6)
        fix = "Name one as the model" if role == "stoch" else "Name the right one like the stoch file"
        raise InputError(f"{folder}: there are {len(best)} {role} files: {names}. {fix}.")
    return best[0]


def _unpacked(file: Path) -> Path:
    return Path(file.name.lower().removesuffix(".gz"))


def _stem(file: Path) -> str:
    return _unpacked(file).stem


def _ending(file: Path) -> str:
    return _unpacked(file).suffix


def _role(file: Path) -> str | None:
    return next((role for role, endings in _ENDINGS.items() if _ending(file) in endings), None)
