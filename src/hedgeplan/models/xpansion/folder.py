"""Where a study's `lp` folder is, and what to say when Xpansion left no MPS files in it."""

from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

from hedgeplan.models.mps.archives import is_archive, members, unpacked
from hedgeplan.models.xpansion.options import options_files

GET_MPS = "Run Xpansion with --keepMps --problem-format MPS"
_MARKS = ("structure.txt", "master.mps", "master.svf")


def is_study(path: Path) -> bool:
    if is_archive(path):
        return any(member.name in _MARKS for member in members(path))
    if not path.is_dir():
        return path.suffix.lower() in (".json", ".svf") or path.name.lower() == "options.txt"
    return _is_marked(lp_folder(path)) or bool(options_files(path)) or any(path.glob("*.svf"))


def lp_folder(path: Path) -> Path:
    """Xpansion's output has it below itself."""
    is_output = path.is_dir() and _is_marked(path / "lp") and not (_is_marked(path) or options_files(path))
    return path / "lp" if is_output else path


def opened(path: Path, *, with_programs: bool) -> AbstractContextManager[Path]:
    if not is_archive(path):
        return nullcontext(lp_folder(path))
    return unpacked(path, _MARKS.__contains__, lambda name: with_programs or ".mps" not in name)


def in_binary_format(path: Path) -> str:
    return f"{path}: .svf is the Xpress solver's own format, which nothing else reads. {GET_MPS}."


def _is_marked(folder: Path) -> bool:
    return any((folder / name).is_file() for name in _MARKS)
