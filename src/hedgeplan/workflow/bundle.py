"""The workflow, configs and examples that come with the package."""

import hashlib
from pathlib import Path

from hedgeplan.places import BUNDLE, PACKAGE
from hedgeplan.store.artifacts import atomic_write

UNPACKED = Path(".hedgeplan")


def files_in(folder: Path) -> list[Path]:
    """Relative to it, and without what tools leave there."""
    found = (path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return sorted(path for path in found if not any(part.startswith((".", "__pycache__")) for part in path.parts))


def unpack(study: Path) -> Path:
    """The study's copy of the workflow, renewed if the installed code is not what it was copied with.

    Snakemake reruns a job whose script is newer than its results. The dates of installed files would rerun all after
    a reinstallation, and might miss an upgrade. Those of this copy change exactly when the code does.
    """
    copy = study / UNPACKED
    workflow = {Path("Snakefile"): BUNDLE / "Snakefile"} | {
        folder / file: BUNDLE / folder / file
        for folder in (Path("workflow"), Path("scripts"))
        for file in files_in(BUNDLE / folder)
    }
    library = [PACKAGE / file for file in files_in(PACKAGE) if file.parts[0] != "bundle"]
    fingerprint = hashlib.sha256(b"".join(map(Path.read_bytes, [*library, *workflow.values()]))).hexdigest()
    stamp = copy / "fingerprint"
    if stamp.is_file() and stamp.read_text() == fingerprint and all((copy / file).is_file() for file in workflow):
        return copy
    contents = {copy / file: source.read_bytes() for file, source in workflow.items()}
    for file, content in (contents | {copy / ".gitignore": b"*\n", stamp: fingerprint.encode()}).items():
        with atomic_write(file) as temporary:
            temporary.write_bytes(content)
    return copy
