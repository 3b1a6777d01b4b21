"""The cuts or the interior point of unfinished solves, as files named by a digest of the solve's inputs."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hedgeplan.errors import InputError
from hedgeplan.progress import log
from hedgeplan.store.artifacts import Provenance
from hedgeplan.store.snapshots import digest, read_snapshot, write_snapshot

SAVE_EVERY = 30.0


@dataclass
class SavedCuts:
    folder: Path
    save_every: float
    _unread: set[Path] = field(init=False)

    def __post_init__(self) -> None:
        self._unread = set(self.files())

    def files(self) -> list[Path]:
        return list(self.folder.glob(f"cuts-{'[0-9a-f]' * 32}.parquet"))

    def save(self, inputs: Any, state: Any) -> None:
        try:
            write_snapshot(self._path(inputs), state, Provenance(), {})
        except InputError as error:
            log.warning("The solve goes on without saving its progress. %s", error)

    def load(self, inputs: Callable[[], Any], classes: Iterable[type]) -> Any:
        if not self._unread or (path := self._path(inputs())) not in self._unread:
            return None
        self._unread.remove(path)
        try:
            return read_snapshot(path, classes)
        except InputError as error:
            log.warning("The solve starts without its saved progress. %s", error)
            return None

    def _path(self, inputs: Any) -> Path:
        return self.folder / f"cuts-{digest(inputs)}.parquet"


@contextmanager
def saving_cuts(folder: Path, save_every: float) -> Iterator[SavedCuts]:
    """For solves that resume from `folder`. Its cuts are removed once all of them have ended."""
    store = SavedCuts(folder, save_every)
    yield store
    for path in store.files():
        path.unlink(missing_ok=True)
    with suppress(OSError):
        folder.rmdir()
