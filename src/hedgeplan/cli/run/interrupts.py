"""Whether Ctrl-C was pressed, for any thread to ask."""

import os
import signal
from contextlib import suppress


class Interrupts:
    """A handler in Python would run only when the main thread wakes, and the jobs may have ended by then."""

    def __init__(self) -> None:
        self._received: set[int] = set()
        self._ends: tuple[int, ...] = os.pipe()
        for end in self._ends:
            os.set_blocking(end, False)
        self._earlier = signal.set_wakeup_fd(self._ends[1], warn_on_full_buffer=False)

    def __bool__(self) -> bool:
        self._read()
        return signal.SIGINT in self._received

    def close(self) -> None:
        signal.set_wakeup_fd(self._earlier)
        self._read()
        for end in self._ends:
            os.close(end)
        self._ends = ()

    def _read(self) -> None:
        if self._ends:
            with suppress(BlockingIOError):
                self._received.update(os.read(self._ends[0], 256))
