"""A folder that a study shares with its user, who may add files to it, or edit those of the study."""

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from hedgeplan.abridgement import listed
from hedgeplan.progress import log
from hedgeplan.store.artifacts import atomic_write

RECORD = ".written.json"
"""The digest of each file that the study last wrote into the folder."""


@contextmanager
def replacing_files(folder: Path) -> Iterator[Path]:
    """Yields an empty folder, whose files then take the place of those that the last call put into `folder`.

    Other files stay. One that is in the way, and is not as the study wrote it, is renamed to `<name>.edited-1`.
    """
    folder.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder, prefix=".new-") as staging:
        yield Path(staging)
        files = (path for path in Path(staging).rglob("*") if path.is_file())
        new = {path.relative_to(staging).as_posix(): _digest(path) for path in files}
        old = json.loads((folder / RECORD).read_text("utf-8")) if (folder / RECORD).is_file() else {}
        kept = []
        for name in old | new:
            path = folder / name
            if path.is_file() and _digest(path) not in (old.get(name), new.get(name)):
                copies = (path.with_stem(f"{path.stem}.edited-{k}") for k in count(1))
                kept.append(path.rename(next(copy for copy in copies if not copy.exists())).name)
            if name in new:
                path.parent.mkdir(parents=True, exist_ok=True)
                Path(staging, name).replace(path)
            else:
                path.unlink(missing_ok=True)
    if kept:
        log.warning("What may hold changes of yours is kept beside the new version: %s.", listed(kept))
    with atomic_write(folder / RECORD) as temporary:
        temporary.write_text(json.dumps(new, indent=1), "utf-8")


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
