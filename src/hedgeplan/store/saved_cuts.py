"""The cuts of unfinished solves, as files named by a digest of the solve's inputs."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hedgeplan.decomposition.cuts import CutPool, HeadStart
from hedgeplan.decomposition.recovery import recovering_from
from hedgeplan.errors import InputError
from hedgeplan.progress import log
from hedgeplan.recourse.feasibility import FeasibilityCut
from hedgeplan.store.artifacts import Provenance
from hedgeplan.store.snapshots import digest, read_snapshot, write_snapshot


def read_head_start(path: str | Path) -> HeadStart | None:
    return read_snapshot(path, [HeadStart, CutPool, FeasibilityCut])


@dataclass
class SavedCuts:
    folder: Path
    save_every: float
    _unread: set[Path] = field(init=False)

    def __post_init__(self) -> None:
        self._unread = set(self.files())

    def files(self) -> list[Path]:
        return list(self.folder.glob("cuts-*.parquet"))

    def save(self, inputs: Any, state: Any) -> None:
        try:
            write_snapshot(self._path(inputs), state, Provenance(), {})
        except InputError as error:
            log.warning("The solve goes on without saving its cuts. %s", error)

    def load(self, inputs: Any) -> HeadStart | None:
        if not self._unread or (path := self._path(inputs)) not in self._unread:
            return None
        self._unread.remove(path)
        try:
            return read_head_start(path)
        except InputError as error:
            log.warning("The solve starts without its saved cuts. %s", error)
            return None

    def _path(self, inputs: Any) -> Path:
        return self.folder / f"cuts-{digest(inputs)}.parquet"


@contextmanager
def saving_cuts(folder: Path, save_every: float) -> Iterator[None]:
    """Solves within resume from `folder`. Its cuts are removed once all of them have ended."""
    store = SavedCuts(folder, save_every)
    with recovering_from(store):
        yield
    for path in store.files():
        path.unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()
